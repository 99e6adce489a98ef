"""Move a scenario to another frame, changing its designs as little as makes them possible."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from cohortpower.errors import ScenarioError
from cohortpower.sampling import draw_samples, locate
from cohortpower.scenario import HybridDesign, Places, Scenario, Search, Study
from cohortpower.wording import count

_SMALLEST_COHORT = 10
_ROUND_SIZES = [digits * 10**power for power in range(6) for digits in range(10, 100)]


@dataclass(frozen=True)
class FrameChange:
    scenario: Scenario
    changes: tuple[str, ...]
    """A sentence for each design that changed, and one for the budget search."""


def change_frame(scenario: Scenario, places: Places) -> FrameChange:
    """Raises ScenarioError if some design fits the frame at no size."""
    moved = scenario.updated(frame=places.frame, centers=places.centers)
    designs, changes = [], list[str]()
    for design in moved.designs:
        if isinstance(design, HybridDesign):
            design, steps = _refit(design, moved.study(design))
            changes += steps
        designs.append(design)
    search = _fit_search(scenario, places)
    if search.psus != scenario.search.psus:
        low, high = map(count, search.psus)
        changes.append(f"The Budget page now searches from {low} to {high} PSUs.")
    return FrameChange(moved.updated(designs=designs, search=search), tuple(changes))


def _refit(design: HybridDesign, study: Study) -> tuple[HybridDesign, list[str]]:
    """The design that is possible, and a sentence if it differs."""
    fitted = _fit(design, study)
    steps = [
        f"{about.label} from {about.write(before)} to {about.write(getattr(fitted, key))}"
        for key, before in design
        if (getattr(fitted, key) or 0) != (before or 0) and key != "center_names"
        for about in [design.setting(key)]
    ]
    if fitted.p1 != design.p1:  # a name such as "Centers only" would now mislead
        fitted = fitted.updated(name=f"{design.name[:100]} (now P1 100%)")
        steps.append(f"renamed “{fitted.name}”")
    return fitted, [f"Design “{design.name}”: {'; '.join(steps)}."] if steps else []


def _fit_search(scenario: Scenario, places: Places) -> Search:
    """Bounds that the last frame imposed do not outlive it."""
    search = scenario.search
    if scenario.frame and scenario.frame != places.frame:
        imposed = search.psus[1] == len(scenario.frame.areas)
        search = search.updated(psus=Search().psus) if imposed else search
    areas, (low, high) = max(len(locate(places)[0].ids), 2), search.psus
    if high <= areas:
        return search
    return search.updated(psus=(min(low, max(areas // 4, 2)), areas))


def _possible(study: Study, design: HybridDesign) -> bool:
    try:
        draw_samples(replace(study, design=design))
    except ScenarioError:
        return False
    return True


def _fit(design: HybridDesign, study: Study) -> HybridDesign:
    if _possible(study, design):
        return design
    for concession in _concessions(design, study.places):
        if found := _largest(study, concession):
            return found
    raise ScenarioError(
        f"Design “{design.name}” cannot recruit even {_SMALLEST_COHORT} people from this "
        "frame. Check that its sizes are numbers of households."
    )


def _concessions(design: HybridDesign, places: Places) -> Iterator[HybridDesign]:
    """The design within the frame's areas and Centers; then without Centers; then unscreened."""
    frame, centers = locate(places)
    psus = min(design.psus, len(frame.ids))
    known = {name.casefold() for name in centers.names}
    if design.center_selection == "named" and any(
        name.casefold() not in known for name in design.center_names
    ):
        design = design.updated(center_selection="births", center_names=())
    if centers.names:
        yield design.updated(psus=psus)
    usual = min(HybridDesign.model_fields["psus"].default, len(frame.ids))
    national = design.updated(p1=1.0, psus=min(psus or usual, design.cohort_size))
    yield national
    yield national.updated(households_per_recruit=1.0)


def _largest(study: Study, design: HybridDesign) -> HybridDesign | None:
    """The design at its own size, or else at the largest round one that the frame can yield."""
    if _possible(study, design):
        return design
    sizes = [size for size in _ROUND_SIZES if size < design.cohort_size]
    best, low, high = None, 0, len(sizes)
    while low < high:
        middle = (low + high) // 2
        psus = min(design.psus, round(design.p1 * sizes[middle]) or design.psus)
        smaller = design.updated(cohort_size=sizes[middle], psus=psus)
        if _possible(study, smaller):
            best, low = smaller, middle + 1
        else:
            high = middle
    return best
