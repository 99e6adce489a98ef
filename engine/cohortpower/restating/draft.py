"""All that a planner has typed for a scenario, and the scenario that her present choices give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from cohortpower.assessment.fallback import fallback_test
from cohortpower.errors import ScenarioError
from cohortpower.restating.choices import schedule_choice
from cohortpower.restating.followers import (
    OF_ANALYSIS,
    OF_DESIGN,
    TypedBySituation,
    changed,
    in_whole_blocks,
)
from cohortpower.restating.hypothesis_draft import HypothesisDraft
from cohortpower.scenario import Design, Hypothesis, Scenario, Study
from cohortpower.scenario.naming import followed, free_name, predecessors
from cohortpower.scenario.schedules import Schedule, checked_schedule


@dataclass(frozen=True)
class Draft:
    """Each method gives a new draft, or raises ScenarioError.

    >>> from cohortpower import trial_scenario
    >>> counted = Draft.of(trial_scenario()).choosing(0, "outcome", "count")
    >>> counted.choosing(0, "outcome", "binary").scenario == trial_scenario()
    True
    """

    scenario: Scenario
    hypotheses: tuple[HypothesisDraft, ...]
    designs: tuple[TypedBySituation, ...]
    analysis: TypedBySituation

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        schedule = _schedule_among(scenario.designs)
        return cls(
            scenario,
            tuple(HypothesisDraft.of(each, schedule) for each in scenario.hypotheses),
            tuple(
                TypedBySituation().typing(OF_DESIGN, _studies(scenario, design), vars(design))
                for design in scenario.designs
            ),
            TypedBySituation().typing(OF_ANALYSIS, scenario, vars(scenario.analysis)),
        )

    def choosing(self, hypothesis: int, choice: str, value: str, **with_it: str) -> Self:
        """Make one of the choices in `choices.OPTIONS`, for the hypothesis at this position."""
        drafts = list(self.hypotheses)
        drafts[hypothesis] = drafts[hypothesis].choosing(choice, value, **with_it)
        return self._with_hypotheses(drafts)._followed()

    def with_visits(self, hypothesis: int, years: Sequence[float]) -> Self:
        """Measure the hypothesis at this position in these years, or once if there are none."""
        if not years:
            return self.choosing(hypothesis, "measurements", "once")
        draft = self
        if not self.scenario.hypotheses[hypothesis].visits:
            draft = self.choosing(hypothesis, "measurements", "several")
        listed = list(draft.scenario.hypotheses)
        listed[hypothesis] = listed[hypothesis].updated(visits=years)
        return draft.edited(draft.scenario.updated(hypotheses=listed))

    def with_schedule(self, design: int, schedule: Schedule) -> Self:
        """Give the design at this position a schedule, and the hypotheses what that needs."""
        try:
            schedule = checked_schedule(schedule)
        except ValueError as error:
            raise ScenarioError(str(error)) from None
        designs = list(self.scenario.designs)
        designs[design] = designs[design].updated(schedule=schedule)
        needed = _schedule_among([designs[design], *designs])
        draft = self._with_hypotheses(
            [each.choosing("schedule", needed) for each in self.hypotheses]
        )
        typed = list(self.designs)
        typed[design] = typed[design].scheduling(schedule)
        draft = replace(draft, designs=tuple(typed))._followed()
        scheduled = draft.scenario.designs[design].updated(schedule=schedule)
        for study in _studies(draft.scenario, scheduled):
            _ = study.timing  # it says why, if a hypothesis cannot take the schedule
        return draft

    def edited(self, scenario: Scenario) -> Self:
        """Take in an edit of the scenario. The keys that follow the hypotheses may then change."""
        before = self.scenario
        draft = self._taking(self._completed(scenario))
        # A test that she has just chosen is refused where it does not apply, and not replaced.
        chosen = scenario.analysis.test != before.analysis.test
        draft = draft._followed()
        if chosen or scenario.simulation != before.simulation:
            analysis = draft.scenario.analysis.updated(test=scenario.analysis.test)
            return draft._with_scenario(draft.scenario.updated(analysis=analysis))
        return draft

    def replaced(self, scenario: Scenario) -> Self:
        """Take in a scenario that must be used exactly as it is."""
        draft = self._taking(scenario)
        return replace(draft._followed()._taking(scenario), scenario=scenario)

    def rederived(self) -> Self:
        """Derive the scenario again. It comes out as it is, unless the draft is not its own."""
        return self._with_hypotheses(self.hypotheses, every=True)._followed()

    def _completed(self, scenario: Scenario) -> Scenario:
        """Give each edited hypothesis the usual values that go with its edit."""
        old, listed = self.scenario.hypotheses, list(scenario.hypotheses)
        for place, was in enumerate(predecessors(old, listed)):
            if was is not None and old[was] != listed[place]:
                listed[place] = self.hypotheses[was].completed(old[was], listed[place])
        return scenario.model_copy(update={"hypotheses": tuple(listed)})

    def _with_scenario(self, scenario: Scenario) -> Self:
        return replace(self, scenario=scenario)

    def _taking(self, scenario: Scenario) -> Self:
        """Record what differs from the present scenario as typed."""
        before, schedule = self.scenario, _schedule_among(scenario.designs)
        rescheduled = schedule != _schedule_among(before.designs)
        clustered = _is_clustered(scenario)

        def hypothesis(was: int | None, now: Hypothesis) -> HypothesisDraft:
            if was is None:
                return HypothesisDraft.of(now, schedule)
            draft, old = self.hypotheses[was], before.hypotheses[was]
            if rescheduled:
                draft = draft.choosing("schedule", schedule)
            elif old == now and clustered == _is_clustered(before):
                return draft
            return draft.edited(old, now, clustered=clustered)

        def design(was: int | None, now: Design) -> TypedBySituation:
            if was is None or type(before.designs[was]) is not type(now):
                return TypedBySituation().typing(OF_DESIGN, _studies(scenario, now), vars(now))
            if not (values := changed(before.designs[was], now)):
                return self.designs[was]
            return self.designs[was].typing(OF_DESIGN, _studies(scenario, now), values)

        analysis = changed(before.analysis, scenario.analysis)
        if "alternative" in analysis:  # she chose it beside the level in view, which must stay
            analysis["alpha"] = scenario.analysis.alpha
        old_hypotheses = predecessors(before.hypotheses, scenario.hypotheses)
        return type(self)(
            scenario,
            tuple(map(hypothesis, old_hypotheses, scenario.hypotheses)),
            tuple(map(design, predecessors(before.designs, scenario.designs), scenario.designs)),
            self.analysis.typing(OF_ANALYSIS, scenario, analysis),
        )

    def _with_hypotheses(self, drafts: Sequence[HypothesisDraft], *, every: bool = False) -> Self:
        before, listed = self.scenario, list(self.scenario.hypotheses)
        for place, draft in enumerate(drafts):
            if every or draft is not self.hypotheses[place]:
                found = draft.derived(clustered=_is_clustered(before))
                others = (each.name for at, each in enumerate(listed) if at != place)
                listed[place] = found.model_copy(update={"name": free_name(found.name, others)})
        scenario = before.updated(hypotheses=listed).retitled(before)
        return replace(self, scenario=scenario, hypotheses=tuple(drafts))

    def _followed(self) -> Self:
        """Give each following key its value, and replace a test that does not apply."""
        scenario, designs = self.scenario, list(self.scenario.designs)
        for place, typed in enumerate(self.designs):
            design = _following(scenario, designs[place], typed)
            if (name := followed(designs[place], design)) != design.name:
                others = (each.name for at, each in enumerate(designs) if at != place)
                design = design.model_copy(update={"name": free_name(name, others)})
            designs[place] = design
        scenario = scenario.model_copy(update={"designs": tuple(designs)})
        for _ in range(2):  # nonresponse weights follow the working correlation, itself a follower
            analysis = scenario.analysis.updated(**self.analysis.values(OF_ANALYSIS, scenario))
            if analysis == scenario.analysis:
                break
            scenario = scenario.model_copy(update={"analysis": analysis})
        if fallback := fallback_test(analysis.test, scenario.studies()):
            scenario = scenario.model_copy(
                update={"analysis": analysis.updated(test=fallback.test)}
            )
        return self._with_scenario(scenario)


def _following(scenario: Scenario, design: Design, typed: TypedBySituation) -> Design:
    """Give the design with the values of its following keys."""
    for _ in range(2):  # blocks follow the schedule, itself a follower
        studies = _studies(scenario, design)
        values = in_whole_blocks(typed.values(OF_DESIGN, studies), studies)
        if all(getattr(design, key) == value for key, value in values.items()):
            break
        design = design.updated(**values)
    return design


def _studies(scenario: Scenario, design: Design) -> list[Study]:
    return [
        Study(design, hypothesis, scenario.analysis, scenario.simulation, scenario.places)
        for hypothesis in scenario.hypotheses
    ]


def _schedule_among(designs: Sequence[Design]) -> str:
    """Say what the first design that has a schedule needs of the hypotheses."""
    schedules = (design.schedule for design in designs if design.schedule != "parallel")
    return schedule_choice(next(schedules, "parallel"))


def _is_clustered(scenario: Scenario) -> bool:
    return any(design.is_clustered for design in scenario.designs)
