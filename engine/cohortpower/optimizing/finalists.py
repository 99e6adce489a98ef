"""Designs that the search puts forward: their simulated power, and their test's level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from cohortpower.assessment.bias import TOLERATED_LEVEL
from cohortpower.assessment.level import check_level
from cohortpower.assessment.results import StudyResult, evaluate
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.execution import Runner
from cohortpower.formulas.analytic import analytic_power
from cohortpower.optimizing.cost import total_cost
from cohortpower.optimizing.space import Figures
from cohortpower.scenario import ClusterDesign, Design, Scenario, Study
from cohortpower.scenario.naming import design_name
from cohortpower.solving.solution import probit
from cohortpower.wording import count, rate

_FRESH_SEEDS = 2
_IN_CONTENTION = 0.2  # on the probit scale: about 6 points of power at 80%
_FINEST_PRECISION = 0.001
_FEW_CLUSTERS = 60
_CLOSE_LOOK = 20_000


@dataclass(frozen=True)
class Candidate:
    """A design with its cost and its result for every hypothesis.

    A hypothesis that is clearly not the hardest may have the formula's result alone.
    """

    design: Design
    cost: float
    results: list[StudyResult]

    @cached_property
    def figures(self) -> list[Figures]:
        return [Figures.of(result.analytic) for result in self.results]

    def fair(self, index: int, power: float) -> float:
        """A hypothesis's rate of rejections, less what the formula says that bias adds to it."""
        added = float(probit(self.results[index].analytic.power[0])) - self.figures[index].height
        return float(ndtr(probit(power) - added)) if added > 0 else power

    @cached_property
    def powers(self) -> list[float]:
        return [self.fair(index, result.power) for index, result in enumerate(self.results)]

    @property
    def hardest(self) -> int:
        return int(np.argmin(self.powers))

    @property
    def weakest(self) -> StudyResult:
        return self.results[self.hardest]

    @property
    def power(self) -> float:
        """The lowest over the hypotheses, without what bias adds."""
        return min(self.powers)

    @property
    def interval(self) -> tuple[float, float] | None:
        """Of `power`, if it was simulated."""
        if (found := self.weakest.simulated) is None:
            return None
        return self.fair(self.hardest, found.power.low), self.fair(self.hardest, found.power.high)

    @property
    def test(self) -> str:
        return self.weakest.study.analysis.test

    @property
    def has_few_clusters(self) -> bool:
        """So few that tests often fail, and null studies are quick to simulate."""
        return self.weakest.analytic.structure.clusters <= _FEW_CLUSTERS

    @property
    def failing(self) -> StudyResult | None:
        """A result in which a full check found that the test does not hold its level."""
        return next((r for r in self.results if r.checked and r.checked.test_fails), None)

    @property
    def level_holds(self) -> bool | None:
        """For every hypothesis. None if that was not checked, or cannot be told."""
        verdicts = {result.level_holds for result in self.results}
        return False if False in verdicts else None if None in verdicts else True

    def row(self) -> dict[str, Any]:
        weakest, (low, high) = self.weakest, self.interval or (None, None)
        return {
            "design": self.design.model_dump(mode="json"),
            "cost": self.cost,
            "power": self.power,
            "power_low": low,
            "power_high": high,
            "type1_error": weakest.type1_error,
            "coverage": min(figures.coverage for figures in self.figures),
            "power_analytic": min(
                self.fair(index, float(result.analytic.power[0]))
                for index, result in enumerate(self.results)
            ),
            "weakest_hypothesis": weakest.study.hypothesis.name,
            "test": self.test,
            "level_holds": self.level_holds,
            "estimate_bias": max((float(r.analytic.bias[0]) for r in self.results), key=abs),
        }


def studies_of(scenario: Scenario, design: Design) -> list[Study]:
    return [scenario.study(design, index) for index in range(len(scenario.hypotheses))]


def by_formula(scenario: Scenario, design: Design) -> Candidate:
    """Raises ScenarioError if the design is impossible."""
    results = [StudyResult(study, analytic_power(study)) for study in studies_of(scenario, design)]
    return Candidate(design, total_cost(scenario, design), results)


def with_fresh_seed(scenario: Scenario, number: int) -> Scenario:
    """With a seed that neither the search nor a finalist of another number has used."""
    if not scenario.simulation.replicates:
        return scenario
    stream = np.random.SeedSequence(scenario.simulation.seed, spawn_key=(_FRESH_SEEDS, number))
    return scenario.with_simulation(seed=int(stream.generate_state(1)[0]))


def simulated(
    candidate: Candidate, which: Sequence[int], runner: Runner, *, finely: bool = False
) -> Candidate:
    """With these hypotheses simulated, if they are not yet; `finely`, to half the `precision`."""
    results = list(candidate.results)
    wanted = {index: results[index].study for index in which if not results[index].simulated}
    for index, study in wanted.items():
        if finely and (precision := study.simulation.precision):
            wanted[index] = study.with_simulation(precision=max(precision / 2, _FINEST_PRECISION))
    for index, result in zip(wanted, evaluate(wanted.values(), runner), strict=True):
        results[index] = replace(results[index], simulated=result.simulated)
    return replace(candidate, results=results)


def hardest_simulated(
    candidate: Candidate, offsets: Sequence[float], runner: Runner, *, finely: bool = False
) -> Candidate:
    """With every hypothesis simulated that could be the hardest, going by formula and `offsets`."""
    if not candidate.weakest.study.simulation.replicates:
        return candidate
    heights = np.array([figures.height for figures in candidate.figures]) + offsets
    close = np.flatnonzero(heights <= heights.min() + _IN_CONTENTION).tolist()
    candidate = simulated(candidate, close, runner, finely=finely)
    while not candidate.weakest.simulated:
        candidate = simulated(candidate, [candidate.hardest], runner.span(1, 1), finely=finely)
    return candidate


def with_levels(
    scenario: Scenario,
    candidate: Candidate,
    which: Sequence[int],
    runner: Runner,
    *,
    closely: bool = False,
) -> Candidate:
    """With the level checked for these hypotheses, fewest cases first, until one fails.

    The null studies have the scenario's own seed, so adopting the design gives the same verdict.
    A search favours designs where the test is liberal. So `closely`, a pass that leaves room for
    doubt is checked again on many more studies, where that is quick.
    """
    results = list(candidate.results)
    left = [
        index for index in which if scenario.simulation.replicates and not results[index].checked
    ]
    left.sort(key=lambda index: min(results[index].expected_cases.values(), default=np.inf))
    quick = candidate.has_few_clusters and candidate.test in CLOSED_FORM
    for step, index in enumerate(left):
        study, part = scenario.study(candidate.design, index), runner.step(step, len(left))
        check = check_level(study, part.span(0, 0.7))
        found = check.false_findings
        in_doubt = check.holds and found.high > TOLERATED_LEVEL * check.checked_at
        if closely and quick and in_doubt and found.trials < _CLOSE_LOOK:
            longer = study.with_simulation(replicates=_CLOSE_LOOK, precision=None)
            check = replace(check_level(longer, part.span(0.7, 1)), study=study)
        results[index] = replace(results[index], checked=check)
        if check.test_fails:
            break
    return replace(candidate, results=results)


def described(design: Design) -> Design:
    """Under a name made of what the search varies."""
    parts = [design_name(design)]
    if not isinstance(design, ClusterDesign):
        nouns, mixed = design.nouns, 0 < design.p1 < 1
        outside = " outside the Centers' areas" * (mixed and design.national_frame != "everywhere")
        parts = [f"{count(design.cohort_size)} {nouns.people}", f"P1 {rate(design.p1)}"]
        parts += [f"{count(design.psus)} {nouns.clusters}{outside}"] * (design.p1 > 0)
        parts += [f"P2 {rate(design.p2)}"] * (design.p1 < 1)
    others, cases = design.measured_shares
    if others != cases:
        measured = "all cases" if cases == 1 else f"{rate(cases)} of cases"
        parts.append(f"{measured} and {rate(others)} of the rest measured")
    elif others < 1:
        parts.append(f"{rate(others)} measured")
    name = ", ".join(parts)
    return design.updated(name=name if len(name) <= 120 else f"{name[:119]}…")
