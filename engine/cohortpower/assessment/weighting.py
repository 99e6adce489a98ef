"""Whether weighting is worth its cost: the ways to weight, P1, and the tipping point."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cohortpower.assessment.attrition import has_selective_losses
from cohortpower.assessment.bias import TOLERATED_INFLATION, Bias, assess_bias
from cohortpower.assessment.fallback import with_applicable_test
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.assessment.verdict import Assessment, DetectionAssessment, assess, detecting
from cohortpower.assessment.ways_to_weight import (
    DESIGN_WEIGHTS,
    NO_WEIGHTS,
    Way,
    adopting,
    best_ways,
    for_nonresponse,
    groups_differ,
    has_weights,
    needs_nonresponse_weights,
    recommended_way,
    way_name,
    way_of,
    ways_to_weight,
    weighted_as,
)
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import run_jobs
from cohortpower.scenario import Difference, HybridDesign, Scenario, Study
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
    settings: Way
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
        study = self.formula.study
        if study.has_nonresponse and not (has_weights(study) or study.design.has_frame):
            return "Nonresponse weights" if study.weights_nonresponse else "Complete cases"
        return way_name(self.settings)


class Remedies(NamedTuple):
    """What can be done about those who refuse or leave, with the study's own sampling weights."""

    complete: Weighting
    weighted: Weighting
    """It is `complete` itself, if all parts respond and remain alike."""
    linked: Weighting | None


@dataclass(frozen=True)
class WeightingComparison:
    """The ways to weight one study."""

    study: Study
    together: tuple[Study, ...]
    """The design's study for each hypothesis of the scenario. One way to weight serves them all."""
    advised: Way
    ways: tuple[Weighting, ...]
    linked: Weighting | None = None
    """The recommended way with everyone's outcome from records, if selective losses cost some."""

    def _way(self, settings: Way) -> Weighting:
        return next(way for way in self.ways if way.settings == settings)

    @property
    def own(self) -> Weighting:
        return self._way(way_of(self.study))

    @property
    def unweighted(self) -> Weighting:
        return self._as_advised(NO_WEIGHTS)

    @property
    def weighted(self) -> Weighting:
        return self._as_advised(DESIGN_WEIGHTS)

    def _as_advised(self, way: Way) -> Weighting:
        return self._way(for_nonresponse(way, self.advised["nonresponse_weights"]))

    @property
    def for_sampling(self) -> list[Weighting]:
        """The ways that differ only in how they weight for the sampling."""
        return list(map(self._way, ways_to_weight(self.study, self.advised["nonresponse_weights"])))

    @property
    def remedies(self) -> Remedies | None:
        """The remedies for those who refuse or leave, or None if they are a random sample."""
        if not has_selective_losses(self.study):
            return None
        complete, weighted = map(self._way, _with_and_without(self.study))
        return Remedies(complete, weighted, self.linked)

    @property
    def groups_differ(self) -> bool:
        """Whether the planner has said how the people whom this design favors differ."""
        return groups_differ(self.study)

    @property
    def recommended(self) -> Weighting:
        return self._way(self.advised)

    @cached_property
    def nonresponse_needed_by(self) -> Study | None:
        """Another study for whose sake nonresponse weights are advised, if they are not for this
        one's."""
        if not self.advised["nonresponse_weights"] or needs_nonresponse_weights(self.study):
            return None
        return next(filter(needs_nonresponse_weights, self.together), None)

    @cached_property
    def overruled(self) -> tuple[Weighting, Study] | None:
        """The way that is best for this study alone, and a study that it does not suit. It is None
        if the recommended way is as good."""
        nonresponse = any(map(needs_nonresponse_weights, self.together))
        best = best_ways(self.study, nonresponse)
        if for_nonresponse(self.advised, False) in best:
            return None
        others = (each for each in self.together if best[0] not in best_ways(each, nonresponse))
        return (self._as_advised(best[0]), other) if (other := next(others, None)) else None

    def adopting(self, way: Way) -> dict[str, Any]:
        """Return the changes that adopt this way, in an analysis that every hypothesis can have."""
        changes = adopting(self.study, way)
        for each in self.together:
            needed = adopting(changed := each.with_analysis(**changes), way_of(changed))
            changes["working_correlation"] = needed["working_correlation"]
        return changes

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
        runner, study = runner or Runner(), assessment.quoted.study.with_simulation(precision=None)
        measured = _on_the_same_studies(study, self.ways, runner.span(0, 0.4))
        others = [way.settings for way in self.ways if way is not self.own]
        adopted = [self.study.with_analysis(**self.adopting(way)) for way in others]
        if self.linked:
            best = self.adopting(self.advised)
            adopted.append(self.study.with_analysis(**best).with_hypothesis(linked=1.0))
        verdicts = assess(map(with_applicable_test, adopted), runner.span(0.4, 1), tests)
        verdicts.insert(self.ways.index(self.own), assessment)
        found = detecting(verdicts)
        ways = (
            replace(way, simulated=simulated, assessment=verdict)
            for way, simulated, verdict in zip(self.ways, measured, found, strict=False)
        )
        linked = self.linked and replace(
            self.linked, simulated=found[-1].quoted.simulated, assessment=found[-1]
        )
        return replace(self, ways=tuple(ways), linked=linked)


def _on_the_same_studies(
    study: Study, ways: Sequence[Weighting], runner: Runner
) -> list[SimulatedPower]:
    """Simulate each way. Those that analyze the same totals share their studies: an analysis that
    takes a person's visits as independent has fewer totals than one that does not."""
    sweeps = [sweep_to(weighted_as(study, way.settings)) for way in ways]
    plain = {**DESIGN_WEIGHTS, "stratified": any(way.settings["stratified"] for way in ways)}
    tallies = [Tally(each) for each in sweeps]
    sharing: dict[int, dict[PlannedTest, Tally]] = {}
    for each, tally in zip(sweeps, tallies, strict=True):
        planned = replace(PlannedTest.own(each), weighted_as=each)
        sharing.setdefault(each.model.rows.attended.size, {})[planned] = tally
    jobs = []
    for group in sharing.values():
        first = next(iter(group.values())).sweep.study
        drawn = sweep_to(weighted_as(first, plain).with_analysis(test="wald"))
        jobs.append(count(replace(drawn, to_reweight=True), group, rejections_and_errors))
    run_jobs(jobs, runner)
    return [tally.results()[-1] for tally in tallies]


def _with_and_without(study: Study) -> list[Way]:
    """Return the study's own way with complete cases, and with any nonresponse weights."""
    return [for_nonresponse(way_of(study), each) for each in (False, study.has_nonresponse)]


def weigh(study: Study, scenario: Scenario | None = None) -> WeightingComparison:
    """Compare the ways to weight by formula. The study's own is always among them.

    The advice serves every hypothesis of the `scenario`, or without one this study alone.
    """
    together: tuple[Study, ...] = (study,)
    if scenario:
        together = tuple(scenario.study(study.design, h) for h in range(len(scenario.hypotheses)))
    advised = recommended_way(study, together)
    ways = ways_to_weight(study, advised["nonresponse_weights"])
    for way in _with_and_without(study):
        ways += [] if way in ways else [way]
    linked = None
    if has_selective_losses(study) and study.loses_outcomes:
        everyone = weighted_as(study, advised).with_hypothesis(linked=1.0)
        linked = Weighting(advised, assess_bias(everyone))
    found = (Weighting(way, assess_bias(weighted_as(study, way))) for way in ways)
    return WeightingComparison(study, together, advised, tuple(found), linked)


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
        """The strength from which design weights have the smaller RMSE, if that is in range."""
        pairs = zip(self.unweighted, self.weighted, strict=True)
        return self._crossing([plain.rmse - weighted.rmse for plain, weighted in pairs])

    @property
    def by_false_findings(self) -> float | None:
        """The strength from which the unweighted analysis has too many false findings."""
        return self._crossing(
            [each.false_findings - self.false_findings_limit for each in self.unweighted]
        )

    @property
    def false_findings_limit(self) -> float:
        return TOLERATED_INFLATION * self.study.analysis.alpha

    @property
    def strength(self) -> float | None:
        """The strength from which weighting pays, which is the lower of the two above."""
        return min(filter(None, (self.by_error, self.by_false_findings)), default=None)


def tipping_point(study: Study) -> TippingPoint | None:
    """Find the tipping point, unless weights change nothing or groups cannot differ."""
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
