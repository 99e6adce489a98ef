"""The plain ways to bring a design within a smaller budget, one size at a time."""

from bisect import bisect_right
from dataclasses import dataclass

from cohortpower.errors import ScenarioError
from cohortpower.optimizing.cost import is_affordable
from cohortpower.scenario import Design, Scenario, Size, Study
from cohortpower.scenario.naming import followed
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.resizing import block_size, resized

_DIGITS = 4  # of a size, so that it reads as a plan: 78,400 people and not 78,472


@dataclass(frozen=True)
class Cut:
    """A design with less of one `size`. It is None if that size alone cannot save enough."""

    size: Size
    design: Design | None


def ways_to_cut(scenario: Scenario, design: Design) -> list[Cut]:
    """Give the most of each size that the budget allows. A design within it needs no cut."""
    if is_affordable(scenario, design):
        return []
    return [Cut(size, _most_affordable(scenario, design, size)) for size in design.sizes]


def _most_affordable(scenario: Scenario, design: Design, size: Size) -> Design | None:
    studies = [scenario.study(design, h) for h in range(len(scenario.hypotheses))]
    step = max(_step(study, size) for study in studies)
    values = range(step, design.sizes[size], step)

    def costs_too_much(value: int) -> bool:
        try:
            return not is_affordable(scenario, _smaller(studies[0], size, value))
        except ScenarioError:  # so small a design is impossible, and the answer lies above it
            return False

    within = bisect_right(values, False, key=costs_too_much)
    if not within:
        return None
    try:
        smaller = _smaller(studies[0], size, values[within - 1])
        for h in range(len(studies)):
            sweep_to(scenario.study(smaller, h)).check()
    except ScenarioError:
        return None
    name = followed(design, smaller)
    return smaller.updated(name=smaller.searched_name() if name == design.name else name)


def _smaller(study: Study, size: Size, value: int) -> Design:
    """Resize the design. Clusters that are dropped take their share of the people with them."""
    design, cut = study.design, resized(study, size, value)
    if size == "clusters" and cut.design.cohort_size == design.cohort_size:
        people = round(design.cohort_size * value / design.sizes[size])
        cut = resized(cut, "cohort-size", people)
    return cut.design


def _step(study: Study, size: Size) -> int:
    """Give the least change that keeps a trial's arms, and the people in each cluster, whole."""
    design = study.design
    if size == design.randomizes and study.hypothesis.is_trial:
        return block_size(study)
    if size == "cohort-size" and design.is_clustered and not design.has_frame:
        return design.sizes["clusters"]
    return int(10 ** max(len(str(design.sizes[size])) - _DIGITS, 0))
