"""Warnings about a result, in plain words."""

from dataclasses import dataclass
from typing import Literal

from cohortpower.assessment import design_advice
from cohortpower.assessment.bias import bias_warning
from cohortpower.assessment.results import StudyResult
from cohortpower.assessment.unused_inputs import unused_inputs
from cohortpower.formulas.srs import check_direction
from cohortpower.scenario import HybridDesign
from cohortpower.wording import count, counted, percent, power_against, significant, target_percent

Topic = Literal[
    "bias",
    "direction",
    "not_estimable",
    "level",
    "unchecked_level",
    "areas",
    "few_cases",
    "formula",
    "ceiling",
    "short",
    "takes",
    "weights",
    "coverage",
    "unused",
]
TOPICS: dict[Topic, str] = {
    "bias": "Biased, so rejections are not power",
    "direction": "Nothing to detect on the side tested",
    "not_estimable": "Some studies not estimable",
    "level": "Too many false findings",
    "unchecked_level": "The level cannot be checked",
    "areas": "Clusters that share an area's exposure",
    "few_cases": "Few cases",
    "formula": "Formula optimistic",
    "ceiling": "Too few clusters for the target",
    "short": "Short of the target",
    "takes": "The largest PSUs are under-sampled",
    "weights": "Another way to weight would do better",
    "coverage": "Stands for only part of the population",
    "unused": "An input has no effect",
}
"""A short title for each topic, the gravest first."""

FEW_CASES = 50
"""Below this many effective cases in a group, the large-sample formula drifts from simulation."""
_ARMS = {"exposed": "in the intervention arm", "unexposed": "in the control arm"}
_NOTABLE_GAP = 0.03
_NOTABLE_FAILURES = 0.005


@dataclass(frozen=True)
class Advice:
    topic: Topic
    text: str

    @property
    def is_note(self) -> bool:
        """Whether it is only for information, and casts no doubt on the result."""
        return self.topic == "unused"


def advise(result: StudyResult) -> list[Advice]:
    """What a planner should know before quoting this result, the gravest first.

    A doubtful level shows only once `StudyResult.with_level` has checked it.
    """
    study, level = result.study, result.level
    direction = check_direction(study.hypothesis.effect, study.analysis.alternative)
    bias = bias_warning(study) or (level.bias_warning if level else None)
    few_cases, ceiling = _few_cases(result), None if direction else _ceiling(result)
    fails, checked = level and level.test_fails, result.checked
    texts: dict[Topic, str | None] = {
        "bias": bias,
        "direction": direction,
        "not_estimable": _not_estimable(result),
        "level": level.test_warning if level and fails else None,
        "unchecked_level": checked.test_warning if checked and not fails else None,
        "areas": design_advice.shared_areas(result),
        "few_cases": few_cases,
        "formula": None if few_cases else _optimism(result),
        "ceiling": ceiling,
        "short": None if direction or ceiling else _short(result),
        "takes": design_advice.equal_takes(result),
        "weights": design_advice.weighting_rule(result),
        "coverage": design_advice.coverage_warning(result),
        "unused": " ".join(unused_inputs(study)),
    }
    return [Advice(topic, text) for topic in TOPICS if (text := texts[topic])]


def _not_estimable(result: StudyResult) -> str | None:
    simulated = result.simulated
    if not simulated or simulated.not_estimable < _NOTABLE_FAILURES:
        return None
    return (
        f"{percent(simulated.not_estimable, 1)} of the simulated studies were not estimable, "
        f"mostly because {simulated.main_failure.reason}. They count as finding nothing."
    )


def _optimism(result: StudyResult) -> str | None:
    simulated, formula = result.simulated, float(result.analytic.power[0])
    if not simulated or formula - result.power < _NOTABLE_GAP or formula <= simulated.power.high:
        return None
    target = result.study.analysis.target_power
    return (
        f"The formula's {power_against(formula, target)} is optimistic here: quote the simulated "
        f"{power_against(result.power, target)}."
    )


def _few_cases(result: StudyResult) -> str | None:
    """Too few in the smallest group, or enough whose unequal weights make them count as few."""
    expected, deff = result.expected_cases, result.analytic.structure.deff_weighting
    group = min(expected, key=expected.__getitem__, default=None)
    if group is None or expected[group] / deff >= FEW_CASES:
        return None
    cases, noun = (
        expected[group],
        "case" if result.study.hypothesis.outcome_type.has_cases else "event",
    )
    where, (arm, _, trait) = f"among the {group}", group.partition(" ")
    if result.study.hypothesis.exposure_level == "randomized" and arm in _ARMS:
        where = _ARMS[arm] + f", among those {trait}" * bool(trait)
    verdict = _optimism(result) or "Formulas are rough then: rely on simulation."
    if cases >= FEW_CASES:
        return (
            f"The weights are so unequal (a design effect of {significant(deff)}) that the "
            f"{counted(cases, noun)} expected {where} count as about "
            f"{count(max(cases / deff, 1))}. {verdict}"
        )
    number = f"Less than one {noun}" if cases < 1 else f"Only about {counted(cases, noun)}"
    return f"{number} {'is' if round(cases) < 2 else 'are'} expected {where}. {verdict}"


def _ceiling(result: StudyResult) -> str | None:
    study, analytic, nouns = result.study, result.analytic, result.study.design.nouns
    ceiling, target = float(analytic.ceiling[0]), study.analysis.target_power
    # Where simulation shows more power than the formula does, its ceiling is too low as well.
    lift = max(result.power - float(analytic.power[0]), 0)
    if ceiling + 2 * lift >= target:
        return None
    start, end = (power_against(power, target) for power in (float(analytic.power[0]), ceiling))
    change = f"would stay at {end}" if start == end else f"could rise only from {start} to {end}"
    these = more = nouns.clusters
    if isinstance(study.design, HybridDesign):
        these, more = "clusters", f"{more} or Centers" if study.design.national_size else "Centers"
    return (
        f"More {nouns.people} in these {count(analytic.structure.clusters)} {these} cannot reach "
        f"the target: by formula, power {change}. Add {more} instead."
    )


def _short(result: StudyResult) -> str | None:
    target, simulated = result.study.analysis.target_power, result.simulated
    if result.power >= target:
        return None
    close = (
        ", though within simulation error of it"
        if simulated and simulated.power.high >= target
        else ""
    )
    return (
        f"Power is {power_against(result.power, target)}, short of the {target_percent(target)} "
        f"target{close}."
    )
