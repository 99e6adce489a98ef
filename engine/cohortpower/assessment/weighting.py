"""Whether weighting is worth its cost: the ways to weight, P1, and the tipping point."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cohortpower.assessment.bias import TOLERATED_LEVEL, Bias, assess_bias
from cohortpower.assessment.fallback import with_applicable_test
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.assessment.verdict import Assessment, DetectionAssessment, assess, detecting
from cohortpower.assessment.ways_to_weight import (
    DESIGN_WEIGHTS,
    NO_WEIGHTS,
    adopting,
    groups_differ,
    has_weights,
    recommended_way,
    way_name,
    way_of,
    ways_to_weight,
    weighted_as,
)
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import run_job
from cohortpower.scenario import Difference, HybridDesign, Study
from cohortpower.scenario.example_differences import as_difference, can_differ, exposure_can_differ
from cohortpower.simulation.power import count, sweep_to
from cohortpower.simulation.summaries import rejections_and_errors
from cohortpower.simulation.tally import SimulatedPower, Tally
from cohortpower.simulation.task import PlannedTest

NATIONAL_SHARES = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)
STRENGTHS = np.geomspace(1, 4, 15)
"""Multipliers of the odds, over which the tipping point is sought."""


@dataclass(frozen=True)
class Weighting:
    settings: Mapping[str, Any]
    formula: Bias
    simulated: SimulatedPower | None = None
    assessment: DetectionAssessment | None = None
    """The verdict that every page would give once this way was adopted."""

    @property
    def rejections(self) -> float:
        """The share of studies that find the effect, with what bias adds."""
        return self.assessment.quoted.power if self.assessment else self.formula.power

    @property
    def power(self) -> float:
        """The power is simulated if it has been, and leaves out what bias adds."""
        return self.formula.removed_from(self.rejections)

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
        return groups_differ(self.study)

    @cached_property
    def recommended(self) -> Weighting:
        return self._way(recommended_way(self.study))

    def with_simulation(
        self,
        assessment: Assessment,
        runner: Runner | None = None,
        tests: Sequence[str] = CLOSED_FORM,
    ) -> "WeightingComparison":
        """Measure each way's errors on the same simulated studies, and assess each in its turn.

        A way's power therefore does not depend on which way the study uses now.
        """
        if not self.study.simulation.replicates:
            return self
        study = assessment.quoted.study.with_simulation(precision=None)
        sweeps = [sweep_to(weighted_as(study, way.settings)) for way in self.ways]
        stratified = any(way.settings["stratified"] for way in self.ways)
        plain = {**DESIGN_WEIGHTS, "stratified": stratified}
        drawn = sweep_to(weighted_as(sweeps[0].study, plain).with_analysis(test="wald"))
        tallies = {replace(PlannedTest.own(each), weighted_as=each): Tally(each) for each in sweeps}
        runner = runner or Runner()
        run_job(count(drawn, tallies, rejections_and_errors), runner.span(0, 0.4))
        others = [way.settings for way in self.ways if way is not self.own]
        adopted = (self.study.with_analysis(**adopting(self.study, way)) for way in others)
        verdicts = assess(map(with_applicable_test, adopted), runner.span(0.4, 1), tests)
        verdicts.insert(self.ways.index(self.own), assessment)
        ways = (
            replace(way, simulated=tally.results()[-1], assessment=verdict)
            for way, tally, verdict in zip(
                self.ways, tallies.values(), detecting(verdicts), strict=True
            )
        )
        return replace(self, ways=tuple(ways))


def weigh(study: Study) -> WeightingComparison:
    """Compare the ways to weight by formula. The study's own is always among them."""
    ways = ways_to_weight(study)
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
