"""Designs that the search puts forward, with their cost and their assessments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cohortpower.assessment.certainty import sharpened_job
from cohortpower.assessment.probit import probit
from cohortpower.assessment.results import Row, result_job
from cohortpower.assessment.verdict import Assessment, assessment_job
from cohortpower.execution.jobs import Job, together
from cohortpower.optimizing.cost import total_cost
from cohortpower.scenario import Design, Scenario
from cohortpower.wording import rate

_IN_CONTENTION = 0.2  # on the probit scale: about 6 points of power at 80%


@dataclass(frozen=True)
class Candidate:
    """A design with its cost, and an assessment for every hypothesis.

    That of a hypothesis which is clearly not the hardest may be the formula's draft.
    """

    design: Design
    cost: float
    assessments: list[Assessment]

    @classmethod
    def by_formula(cls, scenario: Scenario, design: Design) -> "Candidate":
        """Raises ScenarioError if the design is impossible."""
        studies = (scenario.study(design, index) for index in range(len(scenario.hypotheses)))
        return cls(design, total_cost(scenario, design), list(map(Assessment.by_formula, studies)))

    @property
    def hardest(self) -> int:
        return int(np.argmin([each.power for each in self.assessments]))

    @property
    def weakest(self) -> Assessment:
        return self.assessments[self.hardest]

    @property
    def power(self) -> float:
        """The lowest over the hypotheses."""
        return self.weakest.power

    @property
    def test(self) -> str:
        return self.weakest.test

    @property
    def sound(self) -> bool:
        """Whether the scenario's test, as far as it has been checked, serves every hypothesis."""
        return all(each.sound and not each.replaced for each in self.assessments)

    @property
    def level_holds(self) -> bool | None:
        """For every hypothesis. None if that was not checked, or cannot be told."""
        verdicts = {each.quoted.level_holds for each in self.assessments}
        return False if False in verdicts else None if None in verdicts else True

    def row(self) -> Row:
        weakest, every = self.weakest, self.assessments
        low, high = weakest.interval or (None, None)
        return {
            "design": self.design.model_dump(mode="json"),
            "cost": self.cost,
            "power": self.power,
            "power_low": low,
            "power_high": high,
            "type1_error": weakest.quoted.type1_error,
            "coverage": min(each.analytic.structure.coverage for each in every),
            "power_analytic": min(each.bias.fair_power for each in every),
            "weakest_hypothesis": weakest.study.hypothesis.name,
            "status": next((each.status for each in every if not each.sound), weakest.status),
            "test": self.test,
            "level_holds": self.level_holds,
            "estimate_bias": max((each.bias.bias for each in every), key=abs),
        }


def _with(candidate: Candidate, jobs: dict[int, Job[Assessment]]) -> Job[Candidate]:
    found = dict(enumerate(candidate.assessments))
    found.update(zip(jobs, (yield from together(jobs.values())), strict=True))
    return replace(candidate, assessments=list(found.values()))


def hardest_simulated(candidate: Candidate, offsets: Sequence[float]) -> Job[Candidate]:
    """With every hypothesis simulated that could be the hardest, going by formula and `offsets`."""

    def simulated(draft: Assessment) -> Job[Assessment]:
        return Assessment.draft((yield from sharpened_job((yield from result_job(draft.study)))))

    scores = probit([each.power for each in candidate.assessments]) + offsets
    wanted = np.flatnonzero(scores <= scores.min() + _IN_CONTENTION).tolist()
    while candidate.weakest.study.simulation.replicates and not candidate.weakest.simulated:
        jobs = {index: simulated(candidate.assessments[index]) for index in wanted}
        candidate = yield from _with(candidate, jobs)
        wanted = [candidate.hardest]
    return candidate


def assessed(candidate: Candidate, which: Iterable[int], tests: Sequence[str]) -> Job[Candidate]:
    """With the final assessment of these hypotheses, as any page would give it."""

    def final(draft: Assessment) -> Job[Assessment]:
        result = draft.own if draft.simulated else (yield from result_job(draft.study))
        return (yield from assessment_job(result, tests))

    drafts = {index: candidate.assessments[index] for index in which}
    jobs = {index: final(draft) for index, draft in drafts.items() if not draft.own.level}
    return (yield from _with(candidate, jobs))


def described(design: Design) -> Design:
    """Under a name made of what the search varies."""
    parts = [design.searched_name()]
    others, cases = design.measured_shares
    if others != cases:
        measured = "all cases" if cases == 1 else f"{rate(cases)} of cases"
        parts.append(f"{measured} and {rate(others)} of the rest measured")
    elif others < 1:
        parts.append(f"{rate(others)} measured")
    name = ", ".join(parts)
    return design.updated(name=name if len(name) <= 120 else f"{name[:119]}…")
