"""One design set against another: what each costs, and which hypotheses are gained or lost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.verdict import Assessment, PowerAssessment, assess, replacement_tests
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.optimizing.cost import is_priced, total_cost
from cohortpower.scenario import Design, Scenario, Study

Fate = Literal["kept", "gained", "lost", "short"]
_FATES: dict[tuple[bool, bool], Fate] = {
    (True, True): "kept",
    (False, True): "gained",
    (True, False): "lost",
    (False, False): "short",
}


@dataclass(frozen=True)
class Change:
    """`assessments` are those of `studies_of`."""

    scenario: Scenario
    assessments: Sequence[Assessment]
    lead: int = 0
    """The position of the hypothesis whose margin of error and other uses are given."""

    @property
    def pairs(self) -> list[tuple[Assessment, Assessment]]:
        """Each hypothesis's assessments before and after the change."""
        half = len(self.scenario.hypotheses)
        return list(zip(self.assessments[:half], self.assessments[half:], strict=True))

    @property
    def leading(self) -> list[Study]:
        """The leading hypothesis's study, before and after."""
        return [each.study for each in self.pairs[self.lead]]

    @property
    def falls(self) -> list[float | None]:
        """How much power each hypothesis loses. It is None where there are no two sound powers."""
        return [
            old.power - new.power
            if isinstance(old, PowerAssessment)
            and isinstance(new, PowerAssessment)
            and old.sound
            and new.sound
            else None
            for old, new in self.pairs
        ]

    @property
    def largest_fall(self) -> tuple[Assessment, Assessment] | None:
        """The assessments before and after for the hypothesis that loses most power, if any loses
        some."""
        falls = [fall or 0.0 for fall in self.falls]
        return self.pairs[falls.index(max(falls))] if max(falls) > 0 else None

    @property
    def designs(self) -> tuple[Design, Design]:
        return self.assessments[0].study.design, self.assessments[-1].study.design

    @property
    def costs(self) -> tuple[float, float] | None:
        if not is_priced(self.scenario):
            return None
        before, after = self.designs
        return total_cost(self.scenario, before), total_cost(self.scenario, after)

    @property
    def fates(self) -> list[Fate]:
        return [_FATES[old.status == "reached", new.status == "reached"] for old, new in self.pairs]

    def having(self, *fates: Fate) -> list[str]:
        """Name the hypotheses with these fates, of those that have a goal to gain or lose."""
        every = zip(self.assessments, self.fates, strict=False)
        judged = ((found, fate) for found, fate in every if found.meets_goal is not None)
        return [found.study.hypothesis.name for found, fate in judged if fate in fates]


def studies_of(scenario: Scenario, before: int | str, after: int | str) -> list[Study]:
    """Every hypothesis under the first design, and then under the second."""
    if scenario.study(before).design == scenario.study(after).design:
        name = scenario.study(after).design.name
        raise ScenarioError(f"“{name}” cannot be set against itself. Name another design.")
    hypotheses = range(len(scenario.hypotheses))
    return [as_asked(scenario.study(design, h)) for design in (before, after) for h in hypotheses]


def assess_change(
    scenario: Scenario,
    before: int | str,
    after: int | str,
    runner: Runner | None = None,
    hypothesis: int | str = 0,
) -> Change:
    """Assess every hypothesis under both designs. `hypothesis` is the one to lead with."""
    names = [each.name for each in scenario.hypotheses]
    lead = names.index(scenario.study(after, hypothesis).hypothesis.name)
    studies = studies_of(scenario, before, after)
    return Change(scenario, assess(studies, runner, replacement_tests(scenario)), lead)
