"""Tables and the chart of what pilot data measure."""

from cohortpower.inference import ICC_LABELS, IccEstimate
from cohortpower.pilot import PilotAnalysis
from cohortpower.pilot.averages import Average
from cohortpower.pilot.model_data import ModelData
from cohortpower.wording import significant
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, Estimate, IntervalChart, Reference
from cohortpower_app.tables import Column, Format, Table, Value
from cohortpower_app.views.pilot import visits

_LIMITS = ("95% low", "95% high")
_DOMAINS = {"a": "Frame A only", "ab": "Both frames", "b": "Frame B only"}
_EQUATIONS = {("a", "A"): "D-4", ("ab", "A"): "D-5", ("ab", "B"): "D-6", ("b", "B"): "D-7"}


def net_of(analysis: PilotAnalysis) -> str:
    """What the figures to plan with have been cleared of, if anything."""
    if analysis.data.binary:
        return "within exposure groups" if analysis.measures.icc_within_arms else ""
    terms = len(analysis.data.terms)
    return "net of the covariates" if terms > 1 else "net of the exposure" * terms


def _icc_rows(analysis: PilotAnalysis) -> list[tuple[str, IccEstimate, str]]:
    """Each estimate with its label and its part in planning."""
    measures = analysis.measures
    rows = [(f"Outcome, {ICC_LABELS[icc.method]}", icc) for icc in measures.iccs]
    if measures.icc_within_arms:
        rows.insert(0, (f"Outcome, {net_of(analysis)}", measures.icc_within_arms))
    found = [(*row, "Other estimators" if i else "For planning") for i, row in enumerate(rows)]
    if (inner := measures.subclusters) and inner.icc and inner.icc.estimate is not None:
        found = [
            ("Outcome, between clusters", measures.planning_icc, "For planning"),
            ("Outcome, further between subclusters", inner.icc, "For planning"),
            *((f"{label}, as one level", icc, "Other estimators") for label, icc in rows[:1]),
        ]
    if (icc := measures.exposure_icc) and icc.estimate is not None and icc.low != 1:
        found.append(("Exposure, ANOVA", icc, "For planning"))
    return found


def clustering_chart(analysis: PilotAnalysis, assumed: float | None = None) -> IntervalChart | None:
    """The ICCs, or a rate's CV. `assumed` is the scenario's. None if nothing can be estimated."""
    rates, lines = analysis.measures.rates, [Reference("x", 0.0)]
    if assumed is not None:
        name = "CV" if rates else "outcome ICC"
        lines.append(Reference("x", assumed, f"Your scenario's {name}: {significant(assumed)}"))
    if rates:
        row = Estimate("Outcome rate", rates.cv, rates.low, rates.high)
        axis = Axis("CV of the rate between clusters, with its 95% interval")
        title = "Variation between clusters in the pilot data"
        return None if rates.cv is None else IntervalChart(title, axis, [row], lines)
    rows = [
        Estimate(label, icc.estimate, icc.low, icc.high, color, part)
        for label, icc, part in _icc_rows(analysis)
        for color in [spec.BLUE if part == "For planning" else spec.GRAY]
        if icc.estimate is not None
    ]
    scale = " on the proportion scale" if analysis.data.binary else ""
    axis = Axis(f"ICC{scale}, with its 95% interval")
    return IntervalChart("ICCs in the pilot data", axis, rows, lines) if rows else None


def icc_table(analysis: PilotAnalysis) -> Table:
    note = "The first row is the one to plan with. " if analysis.measures.iccs else ""
    if (inner := analysis.measures.subclusters) and inner.icc and inner.icc.estimate is not None:
        note = "Plan with the first two rows together. "
    note += "ICCs are unweighted"
    note += ", are not adjusted for covariates," if analysis.data.binary else ""
    note += " and include differences between strata."
    if (gamma := analysis.regression.gamma) is not None:
        note += (
            f" After the covariates, Oman and Zucker's γ is {significant(gamma, 2)}; its square is "
            "an ICC."
        )
    return Table(
        "ICCs",
        [Column("Variable and estimator"), *(Column(c, "number") for c in ("ICC", *_LIMITS))],
        [[label, icc.estimate, icc.low, icc.high] for label, icc, _ in _icc_rows(analysis)],
        note,
    )


def _average_format(analysis: PilotAnalysis) -> Format:
    return "rate" if analysis.data.binary else "number"


def _averages(
    kind: str, format: Format, found: list[tuple[str, Average]], data: ModelData
) -> Table:
    """`kind` is "prevalence", "mean" or "rate". A mean has no count of events."""
    columns = [
        Column("Of"),
        Column("Count", "count"),
        Column("Measurements" if data.visits else "People", "count"),
        *(Column(label, format) for label in (kind.capitalize(), *_LIMITS)),
        Column("Design effect", "decimal"),
    ]
    rows = [[of, a.events, a.people, a.estimate, a.low, a.high, a.design_effect] for of, a in found]
    note = f"{kind.capitalize()}s are weighted; counts are not." if data.weighted else ""
    table = Table(f"{kind.capitalize()}s", columns, rows, note)
    return table.without("Count") if kind == "mean" else table


def average_tables(analysis: PilotAnalysis) -> list[Table]:
    """The outcome's prevalences, means or rates, and the exposure's prevalence."""
    data, own = analysis.data, [("Outcome", analysis.measures.prevalence)]
    shares = own if data.binary else []
    if exposure := analysis.measures.exposure:
        own.append((f"Outcome in the unexposed ({exposure.unexposed})", exposure.unexposed_risk))
        own.append((f"Outcome in the exposed ({exposure.exposed})", exposure.exposed_risk))
        shares.append(("Exposure", exposure.prevalence))
    tables = [_averages("prevalence", "rate", shares, data)]
    if not data.binary:
        tables.insert(0, _averages(data.outcome_type.average, "number", own, data))
    return tables


def domain_table(analysis: PilotAnalysis) -> Table:
    """Empty unless there are two frames."""
    domains, kind = analysis.measures.domains, analysis.data.outcome_type.average
    pooled = any(domain.sample == "both" for domain in domains)
    divisor = "known" if analysis.choices.domain_sizes else "estimated"
    note = (
        "Equations are the white paper's. Each sample is weighted by its own probabilities, and "
        f"its total is divided by the domain's {divisor} size."
    )
    note += (
        " Name the column of each row's sample, to compare the two samples in the overlap."
        if pooled
        else " If the two estimates for both frames disagree, the frames do not reach people alike."
    )
    columns = [Column("Domain"), Column("Sample"), Column("People", "count")]
    columns.append(Column("Estimated size", "count"))
    columns += [Column(c, _average_format(analysis)) for c in (kind.capitalize(), *_LIMITS)]
    rows: list[list[Value]] = [
        [
            _DOMAINS[d.domain],
            f"{d.sample.capitalize()} ({_EQUATIONS.get((d.domain, d.sample), 'D-8')})",
            *(d.people, d.size, d.estimate, d.low, d.high),
        ]
        for d in domains
    ]
    return Table(f"The outcome's {kind} in each domain of the two frames", columns, rows, note)


def spread_table(analysis: PilotAnalysis) -> Table:
    """A measurement's SDs, or a count's variation. Empty for a yes/no outcome."""
    measures, rates, net = analysis.measures, analysis.measures.rates, net_of(analysis)
    rows: list[list[Value]] = [["Overall", measures.total_sd]]
    if not rates:
        rows = [[net.capitalize(), measures.residual_sd], *rows] if net else rows
        known = [row for row in rows if row[1] is not None]
        note = "The first row is the one to plan with. It includes the variation between clusters."
        return Table(
            "Standard deviations", [Column("Outcome"), Column("SD", "number")], known, note
        )
    rows = [
        ["CV of the rate between clusters", rates.cv, rates.low, rates.high],
        [
            "CV between subclusters",
            measures.subclusters.rate_cv if measures.subclusters else None,
            None,
            None,
        ],
        ["Dispersion between people", rates.dispersion, None, None],
    ]
    note = (
        f"Both are unweighted{f' and {net}' if net else ''}. The CV is Hayes and Bennett's k, and "
        "includes differences between strata. The dispersion is the variance of a multiplier of "
        "each person's rate: 0 means Poisson counts."
    )
    columns = [Column("Of"), *(Column(label, "number") for label in ("Estimate", *_LIMITS))]
    return Table("Variation in the rate", columns, [r for r in rows if r[1] is not None], note)


def size_table(analysis: PilotAnalysis) -> Table:
    sizes = analysis.measures.sizes
    counted = [Column(label, "count") for label in ("Clusters", "Smallest", "Largest")]
    averaged = ("Median", "Mean", "Weighted size", "Variation in size (CV)")
    row = [analysis.clusters, sizes.smallest, sizes.largest, sizes.median, sizes.mean]
    row += [sizes.weighted, sizes.cv, analysis.measures.weight_cv]
    return Table(
        "Cluster sizes",
        [*counted, *(Column(c, "number") for c in (*averaged, "Variation in weights (CV)"))],
        [row] if analysis.data.clustered else [],
        "The weighted size is that of the average person's cluster.",
    )


def effects_table(analysis: PilotAnalysis) -> Table:
    measures, kind = analysis.measures, analysis.data.outcome_type
    levels = ", at each level" if measures.subclusters else ""
    rows: list[list[Value]] = [
        ["Unequal weights", "1 + CV² of the weights", measures.deff_weighting],
        ["Clustering", f"1 + ICC × (weighted size − 1){levels}", measures.deff_clustering],
        [f"The outcome's {kind.average}", "Observed", measures.prevalence.design_effect],
    ]
    if analysis.regression.design_effect:
        rows.append(
            [f"The exposure's {kind.effect}", "Observed", analysis.regression.design_effect]
        )
    return Table(
        "Design effects",
        [Column("Of"), Column("How it is found"), Column("Design effect", "decimal")],
        [row for row in rows if row[2] is not None],
        "An observed effect is the design-based variance over a simple random sample's. It counts "
        "weights, clusters and strata together.",
    )


def planning_tables(analysis: PilotAnalysis) -> list[Table]:
    makers = (domain_table, spread_table, icc_table, visits.table, size_table, effects_table)
    tables = [*average_tables(analysis), *(make(analysis) for make in makers)]
    return [table for table in tables if table.rows]
