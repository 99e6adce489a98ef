"""Designs that the search puts forward, with their cost and their assessments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from cohortpower.assessment.probit import probit
from cohortpower.assessment.results import Row, result_job
from cohortpower.assessment.verdict import (
    Assessment,
    DetectionAssessment,
    PrecisionAssessment,
    assessment_job,
    detecting,
    hardest_first,
    primary,
    simulated_job,
)
from cohortpower.execution.jobs import Job, together
from cohortpower.optimizing.cost import total_cost
from cohortpower.scenario import Design, Scenario
from cohortpower.scenario.hypotheses import deciding
from cohortpower.wording import listing, rate, significant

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
        """Assess a design by formula. Raises ScenarioError if it is impossible."""
        studies = (scenario.study(design, index) for index in range(len(scenario.hypotheses)))
        return cls(design, total_cost(scenario, design), list(map(Assessment.by_formula, studies)))

    @property
    def primary(self) -> list[Assessment]:
        return primary(self.assessments)

    @property
    def hardest(self) -> int:
        return hardest_first(self.assessments)[0]

    @property
    def weakest(self) -> Assessment:
        return self.assessments[self.hardest]

    @property
    def progress(self) -> float:
        """The least `Assessment.progress` of any hypothesis that decides the design."""
        return min(each.progress for each in self.primary)

    @property
    def power(self) -> float | None:
        """The lowest over the hypotheses that have one."""
        return min((each.power for each in self._tested), default=None)

    @property
    def widest(self) -> PrecisionAssessment | None:
        """Return the assessment whose margin of error is widest against its goal."""
        margins = (each for each in self.primary if isinstance(each, PrecisionAssessment))
        return min(margins, key=lambda each: each.progress, default=None)

    @property
    def _tested(self) -> list[DetectionAssessment]:
        return detecting(self.primary)

    @property
    def test(self) -> str:
        return self.weakest.test

    @property
    def sound(self) -> bool:
        """Whether the scenario's test, as far as it has been checked, serves every hypothesis."""
        return all(each.sound and not each.replaced for each in self.primary)

    @property
    def alpha_holds(self) -> bool | None:
        """Whether the test holds alpha for every hypothesis. None if that was not checked, or
        cannot be told."""
        verdicts = {each.quoted.alpha_holds for each in self._tested} or {None}
        return False if False in verdicts else None if None in verdicts else True

    def row(self) -> Row:
        weakest, every = self.weakest, self.assessments
        lowest = min(self._tested, key=lambda each: each.power, default=None) or weakest
        low, high = lowest.interval or (None, None)
        return {
            "design": self.design.model_dump(mode="json"),
            "cost": self.cost,
            "power": self.power,
            "power_low": low,
            "power_high": high,
            "margin_of_error": self.widest and self.widest.precision.margin,
            "type1_error": lowest.quoted.type1_error,
            "coverage": min(each.analytic.structure.coverage for each in every),
            "power_analytic": min((each.bias.fair_power for each in self._tested), default=None),
            "weakest_hypothesis": weakest.study.hypothesis.name,
            "status": next(
                (each.status for each in self.primary if not each.sound), weakest.status
            ),
            "test": self.test,
            "level_holds": self.alpha_holds,
            "estimate_bias": max((each.bias.bias for each in self._tested), key=abs, default=0.0),
        }


@dataclass(frozen=True)
class Optimum:
    """The winner of a search, with the designs that it is shown among."""

    best: Candidate
    frontier: list[Candidate]
    """Cheapest first, each with more power than the one before. It includes `best`."""
    present: Candidate | None = None
    """The design that was asked about, under the same test. It is `best` itself if it won."""
    replaced: Assessment | None = None
    """The assessment at which the scenario's own test had to be replaced, if it was."""

    @property
    def test(self) -> str:
        """The test that the search went by."""
        return self.best.test


def frontier(best: Candidate, others: list[Candidate]) -> list[Candidate]:
    """Return the winner, and on each side those whose power moves with their cost."""
    kept = [best]
    for other in sorted(others, key=lambda candidate: abs(candidate.cost - best.cost)):
        if other.cost < kept[0].cost and other.progress < kept[0].progress:
            kept.insert(0, other)
        elif other.cost > kept[-1].cost and other.progress > kept[-1].progress:
            kept.append(other)
    return kept


def _with(candidate: Candidate, jobs: dict[int, Job[Assessment]]) -> Job[Candidate]:
    found = dict(enumerate(candidate.assessments))
    found.update(zip(jobs, (yield from together(jobs.values())), strict=True))
    return replace(candidate, assessments=list(found.values()))


def _awaits_simulation(draft: Assessment) -> bool:
    return bool(draft.study.simulation.replicates and not draft.simulated)


def hardest_simulated(candidate: Candidate, offsets: Sequence[float]) -> Job[Candidate]:
    """Simulate every hypothesis that could be the hardest, going by formula and `offsets`."""
    scores = probit([each.progress for each in candidate.assessments]) + offsets
    places = deciding(each.study.hypothesis for each in candidate.assessments)
    wanted = [index for index in places if scores[index] <= scores[places].min() + _IN_CONTENTION]
    while wanted := [index for index in wanted if _awaits_simulation(candidate.assessments[index])]:
        jobs = {index: simulated_job(candidate.assessments[index].study) for index in wanted}
        candidate = yield from _with(candidate, jobs)
        wanted = [candidate.hardest]
    return candidate


def assessed(candidate: Candidate, which: Iterable[int], tests: Sequence[str]) -> Job[Candidate]:
    """Give the candidate the final assessment of these hypotheses, as any page would give it."""

    def final(draft: Assessment) -> Job[Assessment]:
        result = draft.own if draft.simulated else (yield from result_job(draft.study))
        return (yield from assessment_job(result, tests))

    drafts = {index: candidate.assessments[index] for index in which}
    jobs = {index: final(draft) for index, draft in drafts.items() if not draft.own.alpha_check}
    return (yield from _with(candidate, jobs))


def described(design: Design) -> Design:
    """Name the design after what the search varies."""
    parts = [design.searched_name()]
    if boosts := [f"{part} ×{significant(r)}" for part, r in (design.oversample or {}).items()]:
        parts.append(f"boosting {listing(boosts)}")
    others, cases = design.measured_shares
    if others != cases:
        measured = "all cases" if cases == 1 else f"{rate(cases)} of cases"
        parts.append(f"{measured} and {rate(others)} of the rest measured")
    elif others < 1:
        parts.append(f"{rate(others)} measured")
    name = ", ".join(parts)
    return design.updated(name=name if len(name) <= 120 else f"{name[:119]}…")
