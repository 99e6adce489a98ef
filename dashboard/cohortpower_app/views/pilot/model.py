"""The model fitted to pilot data: effects, tests side by side, and goodness of fit."""

import math

from cohortpower.inference import TESTS
from cohortpower.inference.decile_tests import SATURATED
from cohortpower.pilot import PilotAnalysis
from cohortpower.pilot.regression import BIAS_CORRECTED, SKIPPED, Coefficient, TermTest, Trust
from cohortpower.wording import significant
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, Estimate, IntervalChart, LineChart, Reference, Series
from cohortpower_app.tables import Column, Format, Table, Value, write

_LEVEL = 0.05
_SMALLEST_P = 0.001
_LARGEST_LOG_RATIO = 25.0
_LIMITS = ("95% low", "95% high")


def _effects(analysis: PilotAnalysis, *coefficients: float | None) -> list[float | None]:
    """Coefficients as the ratios, or the differences, that they stand for."""
    if not analysis.data.outcome_type.is_ratio:
        return list(coefficients)
    return [None if c is None or abs(c) > _LARGEST_LOG_RATIO else math.exp(c) for c in coefficients]


def _format(analysis: PilotAnalysis) -> Format:
    return "ratio" if analysis.data.outcome_type.is_ratio else "number"


def _effect_columns(analysis: PilotAnalysis) -> list[Column]:
    labels = (analysis.data.outcome_type.effect.capitalize(), *_LIMITS)
    return [Column(label, _format(analysis)) for label in labels]


def _p_cell(p_value: float | None, reason: str | None = None) -> Value:
    if reason == SKIPPED:
        return "not run"
    return f"<{_SMALLEST_P}" if p_value is not None and p_value < _SMALLEST_P else p_value


def _p_words(p_value: float) -> str:
    return f"p < {_SMALLEST_P}" if p_value < _SMALLEST_P else f"p = {significant(p_value)}"


def _labelled(analysis: PilotAnalysis) -> list[tuple[str, Coefficient]]:
    """The coefficients after the intercept, each named with what it compares."""
    labels: list[str] = []
    for term in analysis.data.terms:
        if term.name not in analysis.choices.covariates:
            labels += term.labels
        elif term.groups is None:
            labels.append(f"{term.name}, per unit")
        else:
            base = term.groups.names[0].removeprefix(f"{term.name} = ")
            own = term.groups.names[1:] if len(term.groups.names) == 2 else term.labels
            labels += [f"{label} against {base}" for label in own]
    found = list(zip(labels, analysis.regression.coefficients[1:], strict=True))
    for place, adjusted in enumerate(analysis.regression.visit_adjusted):
        found.insert(2 * place + 1, (f"{labels[place]}, with a term for each visit", adjusted))
    return found


def effect_sentence(analysis: PilotAnalysis) -> str:
    terms, choices, effect = (
        analysis.data.terms,
        analysis.choices,
        analysis.data.outcome_type.effect,
    )
    if not terms:
        return f"No exposure was chosen, so there is no {effect}."
    if analysis.regression.not_estimable:
        return f"The model has no {effect}s. The score tests do not need them, and still apply."
    label, first = _labelled(analysis)[0]
    found = _effects(analysis, first.estimate, first.low, first.high)
    entangled = choices.powers.get(terms[0].name, 1) > 1 or any(
        terms[0].name in pair for pair in choices.interactions
    )
    if entangled:
        return (
            f"With its powers or interactions in the model, {terms[0].name} has no single "
            f"{effect}: each one below holds the other terms at zero, or at their reference."
        )
    if len(terms[0].labels) > 1 or found[0] is None:
        return f"The {effect}s of {terms[0].name} are below; its coefficients are tested together."
    adjusted = "adjusted " if len(terms) > 1 else ""
    stated = f"The {adjusted}{effect} for {label} is {_with_interval(analysis, first)}."
    for by_visit in analysis.regression.visit_adjusted:
        stated += f" With a term for each visit, it is {_with_interval(analysis, by_visit)}."
    return stated


def _with_interval(analysis: PilotAnalysis, coefficient: Coefficient) -> str:
    found = _effects(analysis, coefficient.estimate, coefficient.low, coefficient.high)
    value, low, high = (write(number, _format(analysis)) for number in found)
    return value if None in found else f"{value} (design-based 95% interval {low} to {high})"


def _trusted(analysis: PilotAnalysis, trust: Trust) -> TermTest:
    tests = analysis.regression.tests
    return next(test for test in tests if (test.term, test.method) == (trust.term, trust.method))


def trust_sentence(analysis: PilotAnalysis) -> str:
    """About the exposure; empty without one."""
    if not analysis.regression.trust:
        return ""
    trust = analysis.regression.trust[0]
    test = _trusted(analysis, trust)
    verdict = f"It gives {_p_words(test.p_value)}." if test.p_value is not None else ""
    if verdict and analysis.regression.visit_adjusted:
        verdict = f"{verdict[:-1]}, but without the terms for the visits."
    if test.reason:
        skipped = test.reason == SKIPPED
        verdict = "It has not been run yet." if skipped else f"It has no result: {test.reason}."
    label = TESTS[trust.method].label
    return f"For {trust.term}, trust the {label} test, because {trust.because}. {verdict}"


def forest_chart(analysis: PilotAnalysis) -> IntervalChart | None:
    rows = [
        Estimate(label, value, low, high)
        for label, c in _labelled(analysis)
        for value, low, high in [_effects(analysis, c.estimate, c.low, c.high)]
    ]
    if all(row.value is None for row in rows):
        return None
    kind = analysis.data.outcome_type
    effect, null = kind.effect.capitalize(), Reference("x", float(kind.is_ratio))
    label = f"{effect}, with its design-based 95% interval"
    axis = Axis(label, "ratio", log=True) if kind.is_ratio else Axis(label)
    return IntervalChart(f"{effect}s in the pilot data", axis, rows, [null])


def coefficient_table(analysis: PilotAnalysis) -> Table:
    regression, intercept = analysis.regression, analysis.regression.coefficients[0]
    rows: list[list[Value]] = [
        [
            label,
            *(_effects(analysis, c.estimate, c.low, c.high) if c is not intercept else [None] * 3),
            *(c.estimate, c.se_design, c.se_sandwich, c.se_mancl_derouen),
        ]
        for label, c in [("Intercept", intercept), *_labelled(analysis)]
    ]
    scale = "Log odds" if analysis.data.binary else "Coefficient"
    errors = (scale, "SE, design-based", "SE, sandwich", "SE, Mancl–DeRouen")
    working = "independence"
    if regression.correlation is not None:
        working = f"exchangeable, estimated at {significant(regression.correlation, 2)}"
    note = (
        f"The working correlation is {working}. The design has {analysis.design_df:,} degrees of "
        "freedom (clusters less strata)."
    )
    return Table(
        "The weighted GEE" if analysis.data.weighted else "The GEE",
        [
            Column("Term"),
            *_effect_columns(analysis),
            *(Column(label, "number") for label in errors),
        ],
        rows,
        f"Not estimable: {regression.not_estimable}." if regression.not_estimable else note,
    )


def p_value_table(analysis: PilotAnalysis) -> Table:
    terms, tests = analysis.data.terms, analysis.regression.tests
    found = {(test.method, test.term): _p_cell(test.p_value, test.reason) for test in tests}
    methods = [method for method in TESTS if any(test.method == method for test in tests)]
    titles = (t.name + (f" ({len(t.labels)} together)" if len(t.labels) > 1 else "") for t in terms)
    reasons = dict.fromkeys(test.reason for test in tests if test.reason not in (None, SKIPPED))
    note = "The naive tests ignore clusters and weights, and are for comparison only."
    if reasons:
        note += f" A dash means no result: {'; or '.join(map(str, reasons))}."
    return Table(
        "P-values by every test that applies",
        [Column("Test"), *(Column(title, "number") for title in titles)],
        [[TESTS[m].label, *(found.get((m, term.name)) for term in terms)] for m in methods],
        note,
    )


def trust_table(analysis: PilotAnalysis) -> Table:
    rows: list[list[Value]] = []
    for trust in analysis.regression.trust:
        test = _trusted(analysis, trust)
        p_value = _p_cell(test.p_value, test.reason)
        rows.append([trust.term, TESTS[trust.method].label, trust.because, p_value])
    columns = [Column("Term"), Column("Test"), Column("Because"), Column("P-value", "number")]
    note = "This is a rule of thumb. The Test validity page checks a planned design by simulation."
    return Table("Which test to trust", columns, rows, note)


def interval_table(analysis: PilotAnalysis) -> Table:
    labels = {name: about.label for name, about in TESTS.items()}
    labels[BIAS_CORRECTED] = "Bias-corrected (Westgate and Braun)"
    return Table(
        f"The exposure's {analysis.data.outcome_type.effect} by each method",
        [Column("Method"), *_effect_columns(analysis)],
        [
            [labels[i.method], *_effects(analysis, i.estimate, i.low, i.high)]
            for i in analysis.regression.intervals
        ],
        "A score interval holds the effects that its test does not reject; a dash is no limit.",
    )


def model_tables(analysis: PilotAnalysis) -> list[Table]:
    makers = (coefficient_table, trust_table, p_value_table, interval_table)
    return [table for make in makers if (table := make(analysis)).rows]


def fit_sentence(analysis: PilotAnalysis) -> str:
    test = analysis.calibration.test()
    if test.reason == SKIPPED:
        return "The simulated score test of fit, the one to trust, has not been run yet."
    if test.reason == SATURATED:
        return f"The model's fit cannot be tested: {SATURATED}. It needs a covariate such as age."
    if test.p_value is None:
        return f"The model's fit cannot be tested: {test.reason}."
    verdict = "does not fit well" if test.p_value <= _LEVEL else "shows no clear lack of fit"
    groups = len(analysis.calibration.deciles)
    return (
        f"The model {verdict}: the simulated score test gives {_p_words(test.p_value)} over "
        f"{groups} groups of risk."
    )


def calibration_chart(analysis: PilotAnalysis) -> LineChart | None:
    deciles = analysis.calibration.deciles
    if len(deciles) < 2 or analysis.calibration.test().reason == SATURATED:
        return None
    predicted, observed = [d.predicted for d in deciles], [d.observed for d in deciles]
    # Broken at None, one series draws a whisker for each group.
    whiskers = [
        point
        for d in deciles
        if d.standard_error is not None
        for point in (
            (d.predicted, max(d.observed - 2 * d.standard_error, 0)),
            (d.predicted, min(d.observed + 2 * d.standard_error, 1)),
            (None, None),
        )
    ]
    ends = [min(predicted), max(predicted)]
    labels = [f"Group {number}" for number in range(1, len(deciles) + 1)]
    series = [
        Series("Perfect calibration", ends, ends, "dashed", spec.GRAY),
        Series(
            "± 2 standard errors",
            [x for x, _ in whiskers],
            [y for _, y in whiskers],
            color=spec.SKY,
        ),
        Series("Groups of risk", predicted, observed, "points", labels=labels),
    ]
    axes = Axis("Predicted risk", "rate"), Axis("Observed risk", "rate")
    return LineChart("Calibration in the pilot data", *axes, [s for s in series if s.x])


def decile_table(analysis: PilotAnalysis) -> Table:
    counts = [Column(label, "count") for label in ("People", "Events")]
    risks = ("Observed", "Predicted", "Difference", "SE of the difference")
    deciles = analysis.calibration.deciles
    return Table(
        "Deciles of risk",
        [Column("Group"), *counts, Column("Share", "percent"), *(Column(c, "rate") for c in risks)],
        [
            [
                *(str(number), d.people, d.events, d.share, d.observed, d.predicted),
                *(round(d.difference, 8), d.standard_error and round(d.standard_error, 8)),
            ]
            for number, d in enumerate(deciles, start=1)
        ],
        "Shares and risks are weighted, from the independence fit; standard errors are by the "
        "jackknife."
        + (" Tied risks share a group, so there are fewer than ten." if len(deciles) < 10 else ""),
    )


def fit_test_table(analysis: PilotAnalysis) -> Table:
    tests = analysis.calibration.tests
    columns = [Column("Test"), Column("Statistic", "decimal"), Column("Reference", "number")]
    reasons = dict.fromkeys(test.reason for test in tests if test.reason not in (None, SKIPPED))
    classical = "The Hosmer–Lemeshow tests ignore the design, and are for comparison only."
    notes = [
        classical,
        *analysis.calibration.warnings,
        *(f"A dash: {reason}." for reason in reasons),
    ]
    return Table(
        "Tests of fit",
        [*columns, Column("P-value", "number")],
        [[t.label, t.statistic, t.reference, _p_cell(t.p_value, t.reason)] for t in tests]
        if any(test.p_value is not None or test.reason == SKIPPED for test in tests)
        else [],
        " ".join(notes),
    )


def fit_tables(analysis: PilotAnalysis) -> list[Table]:
    return [table for table in (decile_table(analysis), fit_test_table(analysis)) if table.rows]
