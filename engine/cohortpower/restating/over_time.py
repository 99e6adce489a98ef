"""A study under other schedules and with other numbers of visits, for comparing them."""

from contextlib import suppress

from cohortpower.errors import ScenarioError
from cohortpower.restating.steps import evenly_spaced
from cohortpower.scenario import Design, Hypothesis, Study
from cohortpower.scenario.applicability import OF_HYPOTHESIS
from cohortpower.scenario.schedules import SCHEDULES
from cohortpower.simulation.power import sweep_to


def may_repeat(hypothesis: Hypothesis) -> bool:
    return OF_HYPOTHESIS.against(hypothesis, "visits") is None


def may_schedule(hypothesis: Hypothesis) -> bool:
    """Whether a schedule would apply to it, once it has visits."""
    return may_repeat(hypothesis) and hypothesis.randomizes_two_arms


def each_schedule(study: Study) -> list[Design]:
    """List the study's design under each named schedule that its visits allow."""
    names = [
        name
        for name in SCHEDULES
        if name != "stepped_wedge" or len(study.hypothesis.visits or ()) > 2
    ]
    return [study.design.updated(name=SCHEDULES[name], schedule=name) for name in names]


def by_number_of_visits(study: Study) -> dict[int, Study]:
    """Give the study with up to 12 evenly spaced visits, and with its own."""
    found = {len(study.hypothesis.visits or ()): study}
    for number in {*range(2, 7), 8, 10, 12} - found.keys():
        with suppress(ScenarioError):
            other = study.with_hypothesis(visits=evenly_spaced(study.hypothesis, number))
            sweep_to(other).check()
            found[number] = other
    return dict(sorted(found.items()))
