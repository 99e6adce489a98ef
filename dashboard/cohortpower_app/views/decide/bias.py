"""What a design costs in bias, and whether weighting is worth it."""

from collections.abc import Mapping

from cohortpower.assessment.attrition import loss_follows_outcome
from cohortpower.assessment.bias import Bias, causes
from cohortpower.assessment.ways_to_weight import has_weights, way_name, way_of
from cohortpower.assessment.weighting import (
    TippingPoint,
    WeightingComparison,
    difference_at,
)
from cohortpower.scenario import Study
from cohortpower.scenario.example_differences import can_differ
from cohortpower.sentences import Words
from cohortpower.sentences.words import joined
from cohortpower.wording import listing, percent, rate, uncapitalized
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, LineChart, Reference, Series
from cohortpower_app.tables import Table
from cohortpower_app.views.decide import attrition
from cohortpower_app.views.decide.ways import (
    OTHER_ESTIMATES,
    reports,
    scale_note,
    tabulated,
    written,
)

_GROUPS = {
    "patients": "the Centers' patients have",
    "metro": "metropolitan areas have",
    "weight": "people with twice the sampling weight have",
}


def headline(weighing: WeightingComparison, tipping: TippingPoint | None) -> str:
    """The bias that the planner has, else the bias that she risks, else what weights cost her."""
    own, plain = weighing.own, weighing.unweighted
    if own.formula.misleads or not own.formula.covers:
        return reports(own)
    if remedies := weighing.remedies:
        return attrition.headline(weighing, remedies)
    if weighing.groups_differ and plain.formula.bias:
        return reports(plain)
    if not has_weights(weighing.study):
        return "Everyone in this design has the same weight, so weighting would change nothing."
    with_weights, without = (
        Words(weighing.study).power(way.power) for way in (weighing.weighted, plain)
    )
    cost = f"This design has {with_weights} power with weights, and {without} without."
    return f"{cost} {tipping_sentence(tipping)}" if tipping else cost


def recommendation(weighing: WeightingComparison) -> str:
    best, study, remedies = weighing.recommended, weighing.study, weighing.remedies
    said = [attrition.advice(weighing, remedies) if remedies else sampling_advice(weighing)]
    if best.formula.misleads or not best.formula.covers:
        found = causes(best.formula.study)
        if found != ["dropout"] or not loss_follows_outcome(study):  # which is told above
            said.append(f"No way to weight removes the bias from {Words(study).causes(found)}.")
    return joined(*said)


def sampling_advice(weighing: WeightingComparison) -> str:
    best, study = weighing.recommended, weighing.study
    use = f"Use {uncapitalized(best.name)}"
    if not has_weights(study) and best is weighing.own:
        advice = "With equal weights there is nothing to choose."
    elif weighing.overruled:
        alone, other = weighing.overruled
        unstated = other.hypothesis.aim.uses("test") and not other.hypothesis.differences
        advice = (
            f"{use}, since one setting serves all your hypotheses. “{alone.name}” would give this "
            f"one less error, but does not suit “{other.hypothesis.name}”"
            f"{', for which no differences are entered' if unstated else ''}."
        )
    elif not can_differ(study.hypothesis):
        advice = (
            f"{use}. The bias from dropping them is modelled only for outcomes "
            "and exposures that are yes/no or continuous and measured once, so the table shows "
            "their cost alone."
        )
    elif not weighing.groups_differ:
        none = "No differences are entered"
        none += " for those whom the design favors" if study.hypothesis.differences else ""
        advice = (
            f"{use}. Drop them only if you know that the groups differ less than at the tipping "
            f"point below. {none}, so the table shows what weights cost, and not what they correct."
        )
    elif best.formula.misleads:
        advice = f"{use}."
    else:
        use = (
            use
            if best.settings["weighted"]
            else f"{'Sampling weights' if study.has_nonresponse else 'Weights'} can be dropped"
        )
        advice = (
            f"{use}: if the differences are as entered, that gives the least error (RMSE) of the "
            "ways whose bias does not mislead."
        )
        if not best.settings["weighted"]:
            advice += f" {OTHER_ESTIMATES}"
    return advice


def ways_table(weighing: WeightingComparison) -> Table:
    """Tabulate the ways to weight for the sampling."""
    rows, roles = {}, {"recommended": weighing.recommended, "yours": weighing.own}
    for way in weighing.for_sampling:
        marks = [role for role, chosen in roles.items() if chosen is way]
        rows[f"{way.name} ({', '.join(marks)})" if marks else way.name] = way
    means = [
        None
        if way.formula.prevalence_bias is None
        else (way.simulated or way.formula).prevalence_bias or 0.0
        for way in rows.values()
    ]
    return tabulated(weighing, "Ways to weight", "Way to weight", rows, means)


def has_sampling_choice(weighing: WeightingComparison) -> bool:
    """Say whether to show `ways_table`. It gives way to attrition's where it has nothing to add."""
    study = weighing.study
    return not weighing.remedies or has_weights(study) or study.design.has_frame


def _error_axis(study: Study, values: list[float]) -> Axis:
    return Axis(f"Error in the {scale_note(study)}", "number", range=(0, 1.08 * max(values)))


def national_share_chart(study: Study, by_share: Mapping[float, Bias]) -> LineChart:
    """RMSE against P1, split into bias and chance, for the study's own way to weight."""
    shares, found = list(by_share), list(by_share.values())
    total = [each.rmse for each in found]
    series = [
        Series("RMSE", shares, total, "line+points", spec.BLUE),
        Series("Bias", shares, [abs(each.bias) for each in found], "line", spec.ORANGE),
    ]
    if any(each.rmse > 1.05 * each.sd for each in found):  # else it would lie on the RMSE's line
        series.append(Series("Chance (SD)", shares, [e.sd for e in found], "dashed", spec.GRAY))
    return LineChart(
        f"Error against the national share, {uncapitalized(way_name(way_of(study)))}",
        Axis("Share from the national sample (P1)", "percent", range=(-0.02, 1.02)),
        _error_axis(study, total),
        series,
        [Reference("x", getattr(study.design, "p1", 0.0), "This design")],
    )


def national_share_sentence(by_share: Mapping[float, Bias]) -> str:
    (low, first), *_, (high, last) = by_share.items()
    best = min(by_share, key=lambda share: by_share[share].rmse)
    sentence = (
        f"The estimate has the least error when {percent(best)} of the cohort comes from the "
        f"national sample (P1). As that share goes from {percent(low)} to {percent(high)}, the "
        "error (RMSE) goes from "
        f"{written(first.rmse, first.rmse)} to {written(last.rmse, last.rmse)}"
    )
    if any(each.bias for each in by_share.values()):
        ends = (written(abs(each.bias), each.rmse) for each in (first, last))
        sentence += ", and the bias in it from {} to {}".format(*ends)
    return f"{sentence}."


def _difference_phrase(tipping: TippingPoint, strength: float) -> str:
    hypothesis = tipping.study.hypothesis
    found = difference_at(tipping.study, tipping.group, max(strength, 1.001))
    if found.effect is not None:
        return f"an effect {strength:.1f} times as large"
    outcome, exposure = hypothesis.outcome_type.in_sd, hypothesis.exposure_type.in_sd
    if not (outcome or exposure):
        return f"{strength:.2f} times the odds of both the exposure and the outcome"
    parts = [
        f"{value:.2f} SD more {noun}" if in_sd else f"{value:.2f} times the odds of the {noun}"
        for noun, value, in_sd in (
            ("exposure", found.exposure, exposure),
            ("outcome", found.risk, outcome),
        )
    ]
    return listing(parts)


def tipping_sentence(tipping: TippingPoint) -> str:
    who, strength = _GROUPS[tipping.group], tipping.strength
    if strength is None:
        most = _difference_phrase(tipping, tipping.strengths[-1])
        return f"Dropping the weights gives the smaller error even if {who} {most}."
    if strength == 1:
        return "Weights give the smaller error even if the groups do not differ."
    return f"Weighting pays once {who} {_difference_phrase(tipping, strength)}."


def tipping_note(tipping: TippingPoint) -> str:
    """The two ways in which an unweighted analysis fails, and where."""
    failures = {
        f"over {rate(tipping.false_findings_limit)} false findings": tipping.by_false_findings,
        "more error (RMSE) than a weighted one": tipping.by_error,
    }
    found = [
        f"{what} from a {where:.2f}-fold difference" for what, where in failures.items() if where
    ]
    start = f"An unweighted analysis has {', and '.join(found)}. " if found else ""
    return (
        f"{start}The chart lets only this one group differ, and ignores any differences that you "
        "entered. An estimate of the outcome's prevalence or mean needs weights much sooner."
    )


def tipping_chart(tipping: TippingPoint) -> LineChart:
    study, x = tipping.study, tipping.strengths
    plain, weighted = (
        [each.rmse for each in way] for way in (tipping.unweighted, tipping.weighted)
    )
    in_effect = difference_at(study, tipping.group, 2).effect is not None
    title = "Times the effect" if in_effect else "Times the odds of exposure and outcome"
    if not in_effect and (
        study.hypothesis.outcome_type.in_sd or study.hypothesis.exposure_type.in_sd
    ):
        title += " (2 is 0.38 SD)"
    series = [
        Series("Unweighted", x, plain, "line", spec.ORANGE),
        Series("Design weights", x, weighted, "line", spec.BLUE),
    ]
    marks = {"Too many false findings": tipping.by_false_findings, "Equal error": tipping.by_error}
    return LineChart(
        f"The tipping point: {study.design.name}, {study.hypothesis.name}",
        Axis(title, "ratio", log=True),
        _error_axis(study, [min(max(plain), 3 * max(weighted)), *weighted]),
        series,
        [Reference("x", at, label) for label, at in marks.items() if at and at > 1],
    )
