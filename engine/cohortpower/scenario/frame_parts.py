"""The population as a hybrid design sees it. Its strata are the frame's."""

from collections import Counter
from functools import lru_cache

from cohortpower.scenario.by_name import ByName, folded, repeated
from cohortpower.scenario.places import Area, CustomFrame
from cohortpower.scenario.population import (
    MAX_STRATA,
    PopulationGroup,
    Stratum,
    TargetPopulation,
    is_reserved,
)

US_REGIONS = {"Midwest": 27247668, "Northeast": 21721465, "South": 47653977, "West": 28139466}
"""The households of the Census regions, which are the parts of the US frame."""


@lru_cache(maxsize=8)
def frame_strata(frame: CustomFrame | None) -> tuple[Stratum, ...]:
    """List the frame's strata by name. There are none if it has one, or too many to be parts."""
    households = Counter[str](US_REGIONS if frame is None else {})
    for area in frame.areas if frame else ():
        households[area.stratum] += area.size  # type: ignore[assignment]
    if not 1 < len(households) <= MAX_STRATA or repeated(households):
        return ()
    return tuple(
        Stratum.model_construct(
            name=f"{name} stratum" if is_reserved(name) else name, share=size / households.total()
        )
        for name, size in sorted(households.items())
    )


@lru_cache(maxsize=8)
def in_frame(frame: CustomFrame | None, population: TargetPopulation) -> TargetPopulation:
    """Give the population the frame's strata, and the shares of any group that its areas state.

    Raises ValueError if the areas' shares are incomplete.
    """
    strata, areas = frame_strata(frame), frame.areas if frame else ()
    stated = {folded(name): name for area in areas for name in area.groups or ()}
    for name in stated.values():
        if not isinstance(population.part(name), PopulationGroup):
            raise ValueError(
                f"The frame's areas give shares for “{name}”, which is not a group of the "
                "population. Add that group, or remove its shares."
            )
    groups = {group.name: group for group in population.groups}
    for trait in population.traits:
        if any(folded(group.name) in stated for group in trait.groups):
            _check_areas(areas, trait.groups)
            groups |= {each.name: _from_areas(each, areas, strata) for each in trait.groups}
    return TargetPopulation.model_construct(strata=strata, groups=tuple(groups.values()))


def _check_areas(areas: tuple[Area, ...], trait: tuple[PopulationGroup, ...]) -> None:
    for area in areas:
        shares = [area.share_of(group.name) for group in trait]
        if None in shares:
            raise ValueError(
                f"Area “{area.id}” has no share for “{trait[shares.index(None)].name}”. Give every "
                "area a share for every group of that trait, or give none."
            )
        if sum(share or 0 for share in shares) > 1 + 1e-9:
            raise ValueError(
                f"Area “{area.id}”: the shares of groups that exclude each other add up to more "
                "than 100%. Lower them."
            )


def _from_areas(
    group: PopulationGroup, areas: tuple[Area, ...], strata: tuple[Stratum, ...]
) -> PopulationGroup:
    """Return the group with the shares and the ICC that the areas give it."""
    sums: dict[str, list[float]] = {}  # of households, times the share to the powers 0, 1 and 2
    for area in areas:
        share, found = area.share_of(group.name) or 0.0, sums.setdefault(area.stratum, [0.0] * 3)
        found[:] = (total + area.size * share**power for power, total in enumerate(found))
    rows = [sums[name] for name in sorted(sums)]
    if not strata:
        rows = [[sum(column) for column in zip(*rows, strict=True)]]
    between = sum(squares - members**2 / size for size, members, squares in rows)
    whole = sum(members - members**2 / size for size, members, _ in rows)
    shares = [members / size for size, members, _ in rows]
    by_name = ByName(zip((stratum.name for stratum in strata), shares, strict=False))
    icc = max(between / whole, 0.0) if whole > 0 else 0.0
    return group.model_copy(update={"share": by_name or shares[0], "icc": icc})
