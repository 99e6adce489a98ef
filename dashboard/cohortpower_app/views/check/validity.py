"""Which test holds its level."""

from collections.abc import Mapping, Sequence

from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.validity import Validity, Verdict
from cohortpower.assessment.verdict import Assessment
from cohortpower.inference import TESTS
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.scenario import Hypothesis
from cohortpower.sentences import Words, message
from cohortpower.sentences.words import joined, name_of_test
from cohortpower.wording import listing, rate, type1_percent
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, Estimate, IntervalChart, LineChart, Reference, Series
from cohortpower_app.tables import Column, Table, Value
from cohortpower_app.views.captions import accuracy_note, count_range

VERDICTS: dict[Verdict, str] = {
    "holds": "Valid",
    "conservative": "Conservative",
    "inflated": "Too many false findings",
    "unclear": "Too close to call",
}
_COLORS: dict[Verdict, int] = {
    "holds": spec.BLUE,
    "conservative": spec.GREEN,
    "inflated": spec.RED,
    "unclear": spec.GRAY,
}
_TREND_TESTS = ("wald", "wald_sandwich", "mancl_derouen", "score", "score_modified", "pseudo_wald")


def _bias_alone(validity: Validity) -> float | None:
    """The false findings that bias would give any test, by formula; None if they are few."""
    if not any(found.alpha_check.biased for found in validity.tests):
        return None
    return assess_bias(validity.study).false_findings


def recommendation(validity: Validity) -> str:
    best, analysis = validity.recommended, validity.study.analysis
    promised = f"the {rate(analysis.alpha)} level"
    larger = f"add {validity.study.design.nouns.clusters}"
    if not validity.study.design.is_clustered:
        larger = f"add {validity.study.design.nouns.people}"
    if best is None:
        if any(found.alpha_check.passes is None for found in validity.tests):
            return f"No test can be shown to be valid at {promised}. Simulate more, or {larger}."
        return f"Every test with any power gives too many false findings here: {larger}."
    check, test = best.alpha_check, name_of_test(best.test)
    if check.biased:
        return f"No test mends this study's bias. Bias apart, the {test} is the one to use."
    power = Words(validity.study).power(assess_bias(validity.study).removed_from(best.power.value))
    rank = " No other valid test has clearly more." if [best] == validity.ranked()[:1] else ""
    holds = (
        f"it has {power} power, and {type1_percent(check.false_findings.value)} false findings "
        f"where it promises {rate(check.checked_at)}.{rank}"
    )
    if check.checked_at != analysis.alpha:
        return f"Simulation cannot check {promised}. The {test} is the safest: {holds}"
    if any(
        each.test == analysis.test != best.test and each.alpha_check.passes
        for each in validity.tests
    ):
        return f"Your test is valid here, so you may keep it. Or use the {test}: {holds}"
    return f"Use the {test}: {holds}"


def bias_note(found: Assessment) -> str:
    """Say so if bias, and not the test, is the cause of false findings or of power."""
    said = [message(each) for each in found.findings if each.code in ("bias", "bias_removed")]
    if found.status != "biased":
        return joined(*said, "The rejections below include that bias." if said else None)
    return joined(
        *said,
        "The type I errors and rejections below include that bias. Each verdict leaves the bias "
        "out, and says whether the test itself can be trusted.",
    )


def type1_chart(validity: Validity) -> IntervalChart:
    """The axis stops at four times the nominal level, or at twice what bias alone gives.

    A test beyond that is marked at the edge, with its figure.
    """
    study, alpha, biased = validity.study, validity.study.analysis.alpha, _bias_alone(validity)
    limit = max(4 * alpha, 2 * (biased or 0))
    ends = [1.05 * found.type1_error.high for found in validity.tests]
    rows = [
        Estimate(
            TESTS[found.test].label,
            found.type1_error.value,
            found.type1_error.low,
            found.type1_error.high,
            _COLORS[found.verdict],
            VERDICTS[found.verdict] + (", bias apart" if found.alpha_check.biased else ""),
        )
        for found in validity.tests
    ]
    lines = [Reference("x", alpha, f"Promised {rate(alpha)}")]
    lines += [Reference("x", biased, f"Bias alone {type1_percent(biased)}")] if biased else []
    end = min(limit, max(2 * alpha, 1.05 * (biased or 0), *ends))
    return IntervalChart(
        f"Type I error of each test: {study.design.name}, {study.hypothesis.name}",
        Axis("Type I error, with its 95% interval", "type1", range=(0, end)),
        rows,
        lines,
    )


def performance_table(validity: Validity) -> Table:
    best, study = validity.recommended, validity.study
    columns = {
        "test": Column("Test"),
        "type1_error": Column("Type I error", "type1"),
        "interval": Column("95% interval"),
        "unbiased": Column("Bias apart", "type1"),
        "power": Column("Power", "power"),
        "adjusted": Column("Size-adjusted power", "power"),
        "coverage": Column("Interval coverage", "percent"),
        "not_estimable": Column("Not estimable", "percent"),
        "verdict": Column("Verdict"),
    }
    if _bias_alone(validity) is None:
        del columns["unbiased"]
    else:
        columns["verdict"] = Column("Verdict, bias apart")
    if assess_bias(study).misleads or assess_bias(study).adds_power:
        columns["power"] = Column("Rejections, with bias", "power")
    rows: list[dict[str, Value]] = [
        {
            "test": TESTS[found.test].label,
            "type1_error": found.type1_error.value,
            "interval": (
                f"{type1_percent(found.type1_error.low)} to {type1_percent(found.type1_error.high)}"
            ),
            "unbiased": found.alpha_check.false_findings.value,
            "power": found.power.value,
            "adjusted": found.size_adjusted_power,
            "coverage": found.coverage.value if found.coverage else None,
            "not_estimable": found.not_estimable,
            "verdict": "Recommended" if found is best else VERDICTS[found.verdict],
        }
        for found in validity.tests
    ]
    nulls = count_range(found.type1_error.trials for found in validity.tests)
    null = "at the margin" if study.hypothesis.effect.has_margin else "with no effect"
    note = (
        f"Every test is tried on the same {validity.replicates:,} simulated studies for its power, "
        f"and on {nulls} {null} for its type I error. The powers are then shifted together, to "
        "match the Power page. Size-adjusted power is what a test would have if its type I error "
        "were exactly as promised. A valid test's is at most a little higher. Coverage is how "
        f"often its {rate(1 - study.analysis.alpha)} interval holds the true "
        f"{study.hypothesis.effect.noun}. Naive tests ignore clusters and weights, and are never "
        "recommended."
    )
    return Table.of("Each test's record", rows, columns, note)


def exclusions(validity: Validity) -> list[str]:
    """One sentence for each reason that leaves tests out."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in validity.inapplicable.items():
        by_reason.setdefault(reason, []).append(TESTS[name].label)
    return [
        f"The {listing(labels)} {'test does' if len(labels) == 1 else 'tests do'} not apply: {why}."
        for why, labels in by_reason.items()
    ]


def trend_tests(validity: Validity) -> list[str]:
    """The scenario's test, the recommended one and one of each family, if in closed form."""
    best = validity.recommended
    wanted = [validity.study.analysis.test, *([best.test] if best else []), *_TREND_TESTS]
    usable = {t.test for t in validity.tests if TESTS[t.test].kind in ("robust", "two_arm")}
    return [name for name in dict.fromkeys(wanted) if name in usable][: spec.INK]


def trend_chart(by_clusters: Mapping[int, Validity]) -> LineChart:
    first, clusters = next(iter(by_clusters.values())), list(by_clusters)
    series = [
        Series(
            TESTS[found.test].label,
            clusters,
            [each.tests[index].type1_error.value for each in by_clusters.values()],
            "line+points",
            index,
        )
        for index, found in enumerate(first.tests)
    ]
    alpha, units = first.study.analysis.alpha, first.study.design.cluster_words
    top = max(2 * alpha, *(1.1 * (y or 0) for each in series for y in each.y))
    return LineChart(
        f"Type I error by number of {units}",
        Axis(f"Number of {units}", "count", log=True),
        Axis("Type I error", "type1", range=(0, top)),
        series,
        [Reference("y", alpha)],
    )


def trend_note(validity: Validity) -> str:
    design, notes = validity.study.design, ["The dashed line is the rate that each test promises."]
    if design.has_frame:
        notes.append("The same cohort is spread over fewer or more sampled areas and Centers.")
    if _bias_alone(validity) is not None:
        notes.append("Bias does not shrink as a study grows, so its false findings rise.")
    return " ".join(notes)


def single_model_reason(hypothesis: Hypothesis) -> str:
    """Why there are no other outcome models to try."""
    if hypothesis.outcome_type.has_cases:
        return "There are no other outcome models to try: a latent ICC is a logistic mixed model's."
    return (
        "There are no other outcome models to try: they differ in how a risk varies between "
        f"clusters, and this outcome is a {hypothesis.outcome_type.mean_noun}."
    )


def model_table(assessments: Sequence[Assessment]) -> Table:
    """The study as it would be assessed under each outcome model."""
    columns = {
        "model": Column("Outcome model"),
        "power_analytic": Column("Formula", "power"),
        "power": Column("Power", "power"),
        "type1_checked": Column("Type I error", "type1"),
        "not_estimable": Column("Not estimable", "percent"),
    }
    rows = [
        result.row() | {"model": OUTCOME_MODELS[result.study.simulation.outcome_model].label}
        for result in assessments
    ]
    study = assessments[0].study
    note = (
        f"All have the same prevalences, {study.hypothesis.effect.noun} and ICC, but spread risk "
        f"differently between {study.design.cluster_words}. {accuracy_note(assessments)}"
    ).strip()
    return Table.of("How much the answer depends on the outcome model", rows, columns, note)
