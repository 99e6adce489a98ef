"""Which Centers take part, and what they can yield."""

import difflib
from collections.abc import Sequence
from typing import Literal

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import ScenarioError
from cohortpower.sampling.frame import CenterList, locate
from cohortpower.sampling.selection import stratified_pps
from cohortpower.scenario import HybridDesign, Places

_YIELD_DRAWS = 200


def choose_centers(
    design: HybridDesign, centers: CenterList, rng: np.random.Generator, draws: int
) -> Ints:
    """(draws, Centers) positions in the list."""
    count, listed = design.center_count, len(centers.names)
    if count > listed:
        raise ScenarioError(
            f"it needs {count:,} Centers, and {listed:,} are listed. Raise "
            f"{design.setting('center_size').named} or {design.setting('p1').named}, or lower "
            f"{design.setting('cohort_size').named}."
        )
    if count and design.center_selection == "pps":
        return _by_funding(centers, count, rng, draws)
    if count and design.center_selection == "named":
        order = _by_name(design, centers)
    else:
        order = np.lexsort((-centers.funding, -centers.births_per_year))
    return np.tile(order[:count], (draws, 1))


def _by_funding(centers: CenterList, count: int, rng: np.random.Generator, draws: int) -> Ints:
    return stratified_pps(np.zeros_like(centers.area), centers.funding, count, rng, draws)[0]


def _by_name(design: HybridDesign, centers: CenterList) -> Ints:
    field = design.setting("center_names").named
    position = {name.casefold(): index for index, name in enumerate(centers.names)}
    for name in design.center_names:
        if name.casefold() not in position:
            close = difflib.get_close_matches(name, centers.names, n=1, cutoff=0)[0]
            raise ScenarioError(
                f"{field} lists “{name}”, which is unknown. Did you mean “{close}”?"
            )
    named = list(dict.fromkeys(position[name.casefold()] for name in design.center_names))
    if len(named) < design.center_count:
        raise ScenarioError(
            f"it needs {design.center_count} Centers, and {field} lists {len(named)}. "
            f"Name more, or raise {design.setting('center_size').named}."
        )
    return np.array(named)


def center_yield(
    design: HybridDesign,
    places: Places,
    counts: Sequence[int],
    rates: Sequence[float],
    *,
    reach: Literal["area", "metro"] = "metro",
    cap: float | None = None,
    seed: int = 1,
) -> Floats:
    """Children (counts, rates) from sampling the births around Centers, after Tables D-2 and D-3.

    Centers are drawn in proportion to funding, and an area that several share is counted once.
    `cap` limits each Center's recruits. A frame without births uses its eligible women.
    """
    frame, centers = locate(places)
    births = frame.births * design.recruitment_years
    births = np.where(np.isnan(births), frame.households / design.households_per_recruit, births)
    zone = frame.catchment if reach == "metro" else np.arange(len(births))
    zones, zone_of_center = np.unique(zone[centers.area], return_inverse=True)
    available = np.bincount(zone, births)[zones] * np.array(rates)[:, None, None]
    rng = np.random.default_rng(seed)
    table = []
    for count in counts:
        chosen = zone_of_center[_by_funding(centers, count, rng, _YIELD_DRAWS)]
        present = np.stack([np.bincount(row, minlength=len(zones)) for row in chosen])
        limit = np.where(present > 0, np.inf, 0) if cap is None else present * cap
        table.append(np.minimum(available, limit).sum(axis=2).mean(axis=1))
    return np.array(table)
