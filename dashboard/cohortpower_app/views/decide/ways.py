"""The figures of any ways to analyze a study, as a table and as a sentence."""

import math
from collections.abc import Mapping, Sequence

from cohortpower.assessment.weighting import (
    Weighting,
    WeightingComparison,
)
from cohortpower.scenario import Study
from cohortpower.sentences.words import joined
from cohortpower.wording import percent, power_against, uncapitalized
from cohortpower_app.tables import Column, Table, Value

OTHER_ESTIMATES = "Prevalences, and effects that are not in this scenario, may still need them."


def _false_findings(way: Weighting) -> float:
    return way.simulated.type1_error.value if way.simulated else way.formula.false_findings


def reports(way: Weighting, start: str = "") -> str:
    """Say what a large study reports in this way, which `start` may call by another name."""
    effect = way.formula.study.hypothesis.effect
    start = start or (
        way.name if way.name.startswith("Unweighted") else f"With {uncapitalized(way.name)}"
    )
    reported = way.formula.reported
    looks_right = effect.write(reported) == effect.write()
    found = f"reports {effect.phrase(reported)} where the truth is {effect.write()}"
    if not way.formula.misleads:
        found = f"estimates {effect.phrase()} with almost no bias" if looks_right else found
        return f"{start}, this design {found}."
    share = percent(_false_findings(way))
    misleads = f"finds an effect in {share} of studies where there is none"
    if effect.has_margin:
        misleads = f"wrongly rules out the margin in {share} of studies where the effect is at it"
    return f"{start}, this design {misleads if looks_right else f'{found}, and {misleads}'}."


def scale_note(study: Study) -> str:
    scale = study.hypothesis.scale
    return f"log {scale.label.lower()}" if scale.is_ratio else scale.label.lower()


def written(value: float, rmse: float) -> str:
    """Write a value with as many decimals as give `rmse` two significant digits."""
    decimals = max(1 - math.floor(math.log10(rmse or 1)), 0)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def overall_bias(bias: float, mean_noun: str) -> str:
    if mean_noun != "risk":
        return f"{bias:+.2g}".replace("-", "−")
    points = round(100 * bias, 2)
    return f"{points:+.2f} points".replace("-", "−") if points else "0.00 points"


def tabulated(
    weighing: WeightingComparison,
    title: str,
    heading: str,
    ways: Mapping[str, Weighting],
    mean_biases: Sequence[float | None],
    remark: str = "",
) -> Table:
    """Tabulate these ways by their labels, with simulated figures once there are any."""
    study, effect = weighing.study, weighing.study.hypothesis.effect
    simulated, mean = weighing.own.simulated, study.hypothesis.outcome_type.mean_noun
    columns = [
        Column(heading),
        Column("Power", "number"),
        Column("False findings", "type1"),
        *(Column(label, "number") for label in (effect.scale.label, "Bias", "RMSE")),
        Column("Interval coverage", "percent"),
        Column(f"Bias in the {'prevalence' if mean == 'risk' else mean}", "number"),
    ]
    rows: list[list[Value]] = []
    for (label, way), overall in zip(ways.items(), mean_biases, strict=True):
        formula, found = way.formula, way.simulated
        accuracy = (found and found.accuracy) or formula
        power = power_against(way.power, study.analysis.target_power, 1)
        rows.append(
            [
                label,
                "Misleading" if formula.misleads else power,
                _false_findings(way),
                effect.write(float(effect.at(effect.distance() + accuracy.bias)), precise=True),
                written(accuracy.bias, accuracy.rmse),
                written(accuracy.rmse, accuracy.rmse),
                accuracy.coverage,
                overall_bias(overall or 0.0, mean),
            ]
        )
    basis = "By formula"
    if simulated:
        basis = "Each power is what the Power page would give if you adopted that row"
    note = (
        f"{basis}. The truth is {effect.phrase()}. Bias and RMSE are of the {scale_note(study)}; "
        "RMSE, the root mean square error, counts bias and chance together. Coverage is how often "
        "the 95% interval holds the truth."
    )
    if any(way.formula.misleads for way in ways.values()):
        note += " A misleading way would too often report an effect where there is none."
    if any(way.formula.adds_power and not way.formula.misleads for way in ways.values()):
        note += " What bias adds to a power is left out."
    table = Table(title, columns, rows, joined(note, remark))
    return table.without(columns[-1].label) if None in mean_biases else table
