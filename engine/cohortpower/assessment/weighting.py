"""Whether weighting is worth its cost: the ways to weight, P1, and the tipping point."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cohortpower.assessment.bias import TOLERATED_LEVEL, Bias, assess_bias
from cohortpower.assessment.probit import anchored
from cohortpower.assessment.verdict import Assessment
from cohortpower.assessment.ways_to_weight import (
    DESIGN_WEIGHTS,
    NO_WEIGHTS,
    USUAL_CAP,
    has_weights,
    way_name,
    way_of,
    weighted_as,
)
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import run_job
from cohortpower.patterns import classes_of
from cohortpower.scenario import Difference, HybridDesign, Study
from cohortpower.scenario.example_differences import as_difference, can_differ, exposure_can_differ
from cohortpower.simulation.power import count, sweep_to
from cohortpower.simulation.summaries import rejections_and_errors
from cohortpower.simulation.tally import SimulatedPower, Tally
from cohortpower.simulation.task import PlannedTest

NATIONAL_SHARES = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)
STRENGTHS = np.geomspace(1, 4, 15)
"""Multipliers of the odds, over which the tipping point is sought."""
_EQUAL_RMSE = 1.02


@dataclass(frozen=True)
class Weighting:
    settings: Mapping[str, Any]
    formula: Bias
    simulated: SimulatedPower | None = None
    rejections: float | None = None
    """The simulated rate of rejections, anchored on the study's assessment."""

    @property
    def power(self) -> float:
        """Simulated if it has been, and without what bias adds."""
        formula = self.formula
        return formula.removed_from(formula.power if self.rejections is None else self.rejections)

    @property
    def name(self) -> str:
        return way_name(self.settings)


@dataclass(frozen=True)
class WeightingComparison:
    """The ways to weight one study."""

    study: Study
    ways: tuple[Weighting, ...]

    def _way(self, settings: Mapping[str, Any]) -> Weighting:
        return next(way for way in self.ways if way.settings == settings)

    @property
    def own(self) -> Weighting:
        return self._way(way_of(self.study))

    @property
    def unweighted(self) -> Weighting:
        return self._way(NO_WEIGHTS)

    @property
    def weighted(self) -> Weighting:
        return self._way(DESIGN_WEIGHTS)

    @property
    def groups_differ(self) -> bool:
        """Whether the planner has said how the people whom this design favors differ."""
        return len(classes_of(self.study).groups.shares) > 1

    @property
    def recommended(self) -> Weighting:
        """The least RMSE among the ways that do not mislead, judged by formula.

        Where no differences are stated, dropping weights wins by assumption alone, so design
        weights stand. Where every way misleads, weights are not the cause, and they stand too.
        The study's own way wins a tie.
        """
        unbiased = [way for way in self.ways if _keeps_population(way.settings)]
        best = min(way.formula.bias**2 for way in unbiased)
        sound = [
            way
            for way in self.ways
            if not way.formula.misleads and (way.formula.covers or way.formula.bias**2 <= best)
        ]
        candidates = (self.groups_differ and sound) or unbiased
        least = min(way.formula.rmse for way in candidates)
        equal = [way for way in candidates if way.formula.rmse <= _EQUAL_RMSE * least]
        return min(equal, key=lambda way: (way is not self.own, way is not self.weighted))

    def with_simulation(
        self, assessment: Assessment, runner: Runner | None = None
    ) -> "WeightingComparison":
        """Each way on the same simulated studies, anchored on the power of the study's own."""
        if not self.study.simulation.replicates:
            return self
        study = assessment.quoted.study.with_simulation(precision=None)
        sweeps = [sweep_to(weighted_as(study, way.settings)) for way in self.ways]
        stratified = any(way.settings["stratified"] for way in self.ways)
        plain = {**DESIGN_WEIGHTS, "stratified": stratified}
        drawn = sweep_to(weighted_as(sweeps[0].study, plain).with_analysis(test="wald"))
        tallies = {replace(PlannedTest.own(each), weighted_as=each): Tally(each) for each in sweeps}
        run_job(count(drawn, tallies, rejections_and_errors), runner)
        found = [tally.results()[-1] for tally in tallies.values()]
        own = found[self.ways.index(self.own)].power.value
        rejections = anchored([each.power.value for each in found], own, assessment.quoted.power)
        ways = (
            replace(way, simulated=each, rejections=share)
            for way, each, share in zip(self.ways, found, rejections.tolist(), strict=True)
        )
        return replace(self, ways=tuple(ways))


def _keeps_population(way: Mapping[str, Any]) -> bool:
    return bool(way["weighted"]) and way["weight_cap"] is None


def weigh(study: Study) -> WeightingComparison:
    """By formula. The study's own way is always among them."""
    ways = [NO_WEIGHTS, DESIGN_WEIGHTS]
    if has_weights(study):
        ways.append({**DESIGN_WEIGHTS, "weight_cap": study.analysis.weight_cap or USUAL_CAP})
    if study.design.has_frame:
        ways += [{**DESIGN_WEIGHTS, key: True} for key in ("calibrated", "stratified")]
    if way_of(study) not in ways:
        ways.append(way_of(study))
    return WeightingComparison(
        study, tuple(Weighting(way, assess_bias(weighted_as(study, way))) for way in ways)
    )


def by_national_share(study: Study) -> dict[float, Bias]:
    """A hybrid design at each P1 that is possible, with its other settings kept."""
    design, found = study.design, {}
    if not isinstance(design, HybridDesign):
        return {}
    psus = design.psus or HybridDesign.model_fields["psus"].default
    for p1 in sorted({*NATIONAL_SHARES, design.p1}):
        with suppress(ScenarioError):
            found[p1] = assess_bias(study.with_design(p1=p1, psus=psus))
    return found


@dataclass(frozen=True)
class TippingPoint:
    """One group made more and more different, and nothing else, at each of `strengths`."""

    study: Study
    group: str
    """Its key in `differences`."""
    strengths: list[float]
    unweighted: list[Bias]
    weighted: list[Bias]

    def _crossing(self, excess: list[float]) -> float | None:
        above = next((i for i, value in enumerate(excess) if value >= 0), None)
        if not above:
            return None if above is None else 1.0
        pair = slice(above - 1, above + 1)
        return float(np.exp(np.interp(0, excess[pair], np.log(self.strengths[pair]))))

    @property
    def by_error(self) -> float | None:
        """Where design weights come to have the smaller RMSE; None if not within the range."""
        pairs = zip(self.unweighted, self.weighted, strict=True)
        return self._crossing([plain.rmse - weighted.rmse for plain, weighted in pairs])

    @property
    def by_level(self) -> float | None:
        """Where the unweighted analysis comes to have too many false findings."""
        return self._crossing([each.false_findings - self.level_limit for each in self.unweighted])

    @property
    def level_limit(self) -> float:
        return TOLERATED_LEVEL * self.study.analysis.alpha

    @property
    def strength(self) -> float | None:
        """Where weighting begins to pay: the first of the two."""
        return min(filter(None, (self.by_error, self.by_level)), default=None)


def tipping_point(study: Study) -> TippingPoint | None:
    """None if weights change nothing, or if differences are not defined for the hypothesis."""
    design, hypothesis = study.design, study.hypothesis
    if not (can_differ(hypothesis) and has_weights(study)):
        return None
    group = "weight"
    if isinstance(design, HybridDesign):
        by_person = hypothesis.assignment.by_person
        group = "patients" if design.recruits[2] and by_person else "metro"
    # What both analyses get wrong alike would hide what weights do.
    adjusted = [each.updated(adjusted=True) for each in hypothesis.confounders]
    clean = study.with_hypothesis(
        confounders=adjusted, **dict.fromkeys(hypothesis.accuracy_keys, 1)
    )
    found = TippingPoint(study, group, [], [], [])
    with suppress(ScenarioError):  # a strong difference can push risks out of range
        for strength in STRENGTHS.tolist():
            differing = clean.with_hypothesis(
                differences={group: difference_at(study, group, strength)}
            )
            pair = [
                assess_bias(weighted_as(differing, way)) for way in (NO_WEIGHTS, DESIGN_WEIGHTS)
            ]
            found.strengths.append(strength)
            found.unweighted.append(pair[0])
            found.weighted.append(pair[1])
    return found if len(found.strengths) > 1 else None


def difference_at(study: Study, group: str, strength: float) -> Difference:
    """The group differs in outcome and exposure alike. Where that biases nothing, in its effect."""
    hypothesis = study.hypothesis
    if exposure_can_differ(study, group) and hypothesis.effect.tested == "exposure":
        return as_difference(hypothesis, risk=strength, exposure=strength)
    return as_difference(hypothesis, effect=strength)
