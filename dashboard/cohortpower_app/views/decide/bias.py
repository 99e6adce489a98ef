"""What a design costs in bias, and whether weighting is worth it."""

import math
from collections.abc import Mapping

from cohortpower.assessment.bias import Bias, causes
from cohortpower.assessment.ways_to_weight import has_weights, way_name, way_of
from cohortpower.assessment.weighting import (
    TippingPoint,
    Weighting,
    WeightingComparison,
    difference_at,
)
from cohortpower.scenario import Study
from cohortpower.scenario.example_differences import can_differ
from cohortpower.sentences import Words
from cohortpower.wording import listing, percent, power_against, rate, uncapitalized
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, LineChart, Reference, Series
from cohortpower_app.tables import Column, Table, Value

_GROUPS = {
    "patients": "the Centers' patients have",
    "metro": "metropolitan areas have",
    "weight": "each doubling of the weight brings",
}


def _false_findings(way: Weighting) -> float:
    return way.simulated.type1_error.value if way.simulated else way.formula.false_findings


def _reports(way: Weighting) -> str:
    effect = way.formula.study.hypothesis.effect
    start = way.name if not way.settings["weighted"] else f"With {uncapitalized(way.name)}"
    sentence = (
        f"{start}, this design reports {effect.phrase(way.formula.reported)} where the truth is "
        f"{effect.write()}"
    )
    if not way.formula.misleads:
        return f"{sentence}."
    share = percent(_false_findings(way))
    if effect.has_margin:
        return f"{sentence}, and rules out the margin in {share} of studies where it is true."
    return f"{sentence}, and finds an effect in {share} of studies where there is none."


def headline(weighing: WeightingComparison, tipping: TippingPoint | None) -> str:
    """The bias that the planner has, else the bias that she risks, else what weights cost her."""
    own, plain = weighing.own, weighing.unweighted
    if own.formula.misleads or not own.formula.covers:
        return _reports(own)
    if weighing.groups_differ and plain.formula.bias:
        return _reports(plain)
    if not has_weights(weighing.study):
        return "Everyone in this design has the same weight, so weighting costs and mends nothing."
    with_weights, without = (
        Words(weighing.study).power(way.power) for way in (weighing.weighted, plain)
    )
    cost = f"This design has {with_weights} power with weights, and {without} without."
    return f"{cost} {tipping_sentence(tipping)}" if tipping else cost


def recommendation(weighing: WeightingComparison) -> str:
    best, study = weighing.recommended, weighing.study
    use = f"Use {uncapitalized(best.name)}"
    if not has_weights(study) and best is weighing.own:
        advice = "With equal weights there is nothing to choose."
    elif not can_differ(study.hypothesis):
        advice = (
            f"{use}. The bias from dropping them is modelled only for outcomes "
            "and exposures that are yes/no or continuous and measured once, so the table shows "
            "their cost alone."
        )
    elif not weighing.groups_differ:
        advice = (
            f"{use}, unless you know that the groups differ less than at the "
            "tipping point. No differences are entered, so the table shows only what weights cost."
        )
    elif best.formula.misleads:
        advice = f"{use}."
    else:
        use = use if best.settings["weighted"] else "Weights can be dropped"
        advice = (
            f"{use}: if the differences are as entered, that gives the least error (RMSE) of the "
            "ways whose bias does not mislead."
        )
        if not best.settings["weighted"]:
            advice += (
                " That is for this effect alone: other hypotheses and prevalences may need them."
            )
    if best.formula.misleads or not best.formula.covers:
        left = Words(study).causes(causes(best.formula.study))
        return f"{advice} No way to weight removes the bias from {left}."
    return advice


def _scale_note(study: Study) -> str:
    scale = study.hypothesis.scale
    return f"log {scale.label.lower()}" if scale.is_ratio else scale.label.lower()


def _written(value: float, rmse: float) -> str:
    """To as many decimals as give `rmse` two digits."""
    decimals = max(1 - math.floor(math.log10(rmse or 1)), 0)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def _overall_bias(bias: float, mean_noun: str) -> str:
    if mean_noun != "risk":
        return f"{bias:+.2g}".replace("-", "−")
    points = round(100 * bias, 2)
    return f"{points:+.2f} points".replace("-", "−") if points else "0.00 points"


def ways_table(weighing: WeightingComparison) -> Table:
    """Tabulate the ways, with simulated figures once there are any."""
    study, effect = weighing.study, weighing.study.hypothesis.effect
    simulated, mean = weighing.own.simulated, study.hypothesis.outcome_type.mean_noun
    columns = [
        Column("Way to weight"),
        Column("Power", "number"),
        Column("False findings", "level"),
        *(Column(label, "number") for label in (effect.scale.label, "Bias", "RMSE")),
        Column("Interval coverage", "percent"),
        Column(f"Bias in the {'prevalence' if mean == 'risk' else mean}", "number"),
    ]
    rows: list[list[Value]] = []
    for way in weighing.ways:
        formula, found = way.formula, way.simulated
        accuracy = (found and found.accuracy) or formula
        overall = (found or formula).prevalence_bias or 0.0
        power = power_against(way.power, study.analysis.target_power, 1)
        roles = {"recommended": weighing.recommended, "yours": weighing.own}
        marks = [role for role, chosen in roles.items() if chosen is way]
        rows.append(
            [
                f"{way.name} ({', '.join(marks)})" if marks else way.name,
                "Misleading" if formula.misleads else power,
                _false_findings(way),
                effect.write(float(effect.at(effect.distance() + accuracy.bias)), precise=True),
                _written(accuracy.bias, accuracy.rmse),
                _written(accuracy.rmse, accuracy.rmse),
                accuracy.coverage,
                _overall_bias(overall, mean),
            ]
        )
    basis = "By formula"
    if simulated:
        basis = "Each power is the one that every page would give with that way to weight"
    note = (
        f"{basis}. The truth is {effect.phrase()}. Bias and RMSE are of the {_scale_note(study)}; "
        "RMSE, the root mean square error, counts bias and chance together. Coverage is how often "
        "the 95% interval holds the truth."
    )
    if any(way.formula.misleads for way in weighing.ways):
        note += " A misleading way would too often report an effect where there is none."
    if any(way.formula.adds_power and not way.formula.misleads for way in weighing.ways):
        note += " What bias adds to a power is left out."
    table = Table("Ways to weight", columns, rows, note)
    has_mean = weighing.own.formula.prevalence_bias is not None
    return table if has_mean else table.without(columns[-1].label)


def _error_axis(study: Study, values: list[float]) -> Axis:
    return Axis(f"Error in the {_scale_note(study)}", "number", range=(0, 1.08 * max(values)))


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
        f"From P1 = {percent(low)} to {percent(high)}, the RMSE goes from "
        f"{_written(first.rmse, first.rmse)} to {_written(last.rmse, last.rmse)}"
    )
    if any(each.bias for each in by_share.values()):
        ends = (_written(abs(each.bias), each.rmse) for each in (first, last))
        sentence += ", and the bias in it from {} to {}".format(*ends)
    return f"{sentence}. It is least at P1 = {percent(best)}."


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
        f"false findings pass {rate(tipping.level_limit)}": tipping.by_level,
        "the error (RMSE) becomes the larger": tipping.by_error,
    }
    found = [f"{what} at {where:.2f}" for what, where in failures.items() if where]
    start = f"Without weights, {listing(found)}. " if found else ""
    return (
        f"{start}Only this one group differs here, whatever is entered. An estimate of the "
        "outcome's own level needs weights much sooner."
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
    marks = {"Level fails": tipping.by_level, "Equal error": tipping.by_error}
    return LineChart(
        f"The tipping point: {study.design.name}, {study.hypothesis.name}",
        Axis(title, "ratio", log=True),
        _error_axis(study, [min(max(plain), 3 * max(weighted)), *weighted]),
        series,
        [Reference("x", at, label) for label, at in marks.items() if at and at > 1],
    )
