"""Move a scenario to another frame, changing its designs as little as makes them possible."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cohortpower.errors import ScenarioError
from cohortpower.sampling import draw_samples, locate
from cohortpower.scenario import CustomFrame, Design, HybridDesign, Places, Scenario, Search, Study
from cohortpower.scenario.naming import followed, free_name
from cohortpower.scenario.population import NO_PARTS, TargetPopulation
from cohortpower.wording import count

_SMALLEST_COHORT = 10
_AREAS = "areas"
_ROUND_SIZES = [digits * 10**power for power in range(6) for digits in range(10, 100)]


@dataclass(frozen=True)
class FrameChange:
    scenario: Scenario
    changes: tuple[str, ...]
    """A sentence for each design that changed, and one for the budget search."""


def change_frame(scenario: Scenario, places: Places) -> FrameChange:
    """Raises ScenarioError if some design fits the frame at no size."""
    population = _with_groups(scenario.population, places.frame)
    moved = scenario.updated(frame=places.frame, centers=places.centers, population=population)
    designs, changes = list[Design](), list[str]()
    for design in moved.designs:
        if isinstance(design, HybridDesign):
            design, steps = _refit(design, moved.study(design), [*designs, *moved.designs])
            design = _in_its_words(design, places)
            changes += steps
        designs.append(design)
    search = _fit_search(scenario, places)
    if search.psus != scenario.search.psus:
        low, high = map(count, search.psus)
        changes.append(f"The Budget page now searches from {low} to {high} PSUs.")
    return FrameChange(moved.updated(designs=designs, search=search), tuple(changes))


def _with_groups(
    population: TargetPopulation | None, frame: CustomFrame | None
) -> TargetPopulation | None:
    """Add to the population each group whose shares the frame's areas give, if it is not there."""
    if not (frame and (names := frame.areas[0].groups)):
        return population
    population, everyone = population or NO_PARTS, sum(area.size for area in frame.areas)

    def overall(name: str) -> float:
        members = sum(area.size * (area.share_of(name) or 0) for area in frame.areas)
        return float(f"{members / everyone:.4g}")

    new = [{"name": name, "share": overall(name)} for name in names if not population.part(name)]
    return population.updated(groups=[*population.groups, *new])


def _in_its_words(design: HybridDesign, places: Places) -> HybridDesign:
    """Call the PSUs areas, unless they are US counties or she has a word of her own for them."""
    if design.cluster_noun not in (None, _AREAS) or not design.p1:
        return design
    return design.updated(cluster_noun=_AREAS if places.frame else None)


def _refit(
    design: HybridDesign, study: Study, others: list[Design]
) -> tuple[HybridDesign, list[str]]:
    """The design that is possible, and a sentence if it differs."""
    fitted = _fit(design, study)
    steps = [
        f"{about.label} from {about.write(before)} to {about.write(getattr(fitted, key))}"
        for key, before in design
        if (getattr(fitted, key) or 0) != (before or 0) and key not in ("center_names", "p1")
        for about in [design.setting(key)]
    ]
    name = followed(design, fitted)
    if fitted.p1 != design.p1:  # a name such as "Centers only" would now mislead
        steps.insert(0, "everyone now comes from the sampled areas")
        name = f"{name[:100]} (now all national)" if name == design.name else name
    if name != design.name:
        fitted = fitted.updated(name=free_name(name, (other.name for other in others)))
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
        "frame. Check that its sizes are numbers of households, or of eligible people."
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
    if frame.counted == "households":
        yield national.updated(households_per_recruit=1.0)


def _largest(study: Study, design: HybridDesign) -> HybridDesign | None:
    """The design at its own size, or else at the largest round one that the frame can yield."""
    if _possible(study, design):
        return design

    def sized(size: int) -> HybridDesign:
        psus = min(design.psus, round(design.p1 * size) or design.psus)
        return design.updated(cohort_size=size, psus=psus)

    sizes = [size for size in _ROUND_SIZES if size < design.cohort_size]
    fitting = bisect_left(sizes, True, key=lambda size: not _possible(study, sized(size)))
    return sized(sizes[fitting - 1]) if fitting else None
