"""Which Centers take part, and what they can yield."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cohortpower import wording
from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.errors import ScenarioError
from cohortpower.sampling.frame import CenterList, Frame, locate
from cohortpower.sampling.selection import share_out, stratified_pps
from cohortpower.scenario import HybridDesign, Places


@dataclass(frozen=True)
class Centers:
    """The Centers of every draw. A *zone* is one Center area in one draw."""

    chosen: Ints
    """(draws, Centers) positions in the list."""
    area: Ints
    """(draws, Centers) positions in the frame."""
    zone: Ints
    """Flat (draws × Centers), as are `patients` and `recruits`."""
    patients: Floats
    recruits: Floats
    zone_key: Ints
    """Each zone's entry of `zone_keys`, sorted."""
    zone_eligible: Floats

    def zone_at(self, keys: Ints) -> Ints:
        """The zone with each of these keys, or −1."""
        zone = np.searchsorted(self.zone_key, keys)
        return np.where(np.append(self.zone_key, -1)[zone] == keys, zone, -1)


def zone_keys(frame: Frame, area: Ints) -> Ints:
    """(draws, units) areas to keys that are equal within a draw and a catchment."""
    return np.arange(len(area))[:, None] * len(frame.ids) + frame.catchment[area]


def choose_centers(
    design: HybridDesign, frame: Frame, centers: CenterList, rng: np.random.Generator, draws: int
) -> Ints:
    """(draws, Centers) positions in the list."""
    count, listed = design.center_count, len(centers.names)
    if count > listed:
        if design.has_fixed_centers:
            raise ScenarioError(
                f"it has {count:,} Centers, and {listed:,} are listed. List more, or "
                f"{design.fewer_centers()}."
            )
        raise ScenarioError(
            f"it needs {count:,} Centers, and {listed:,} are listed. Raise "
            f"{design.setting('center_size').named} or {design.setting('p1').named}, or lower "
            f"{design.setting('cohort_size').named}."
        )
    sizes = {
        "pps": centers.funding,
        "pps_births": centers.births_per_year,
        "pps_households": sum_by(frame.catchment, frame.households)[frame.catchment[centers.area]],
    }
    if count and design.center_selection in sizes:
        return _at_random(sizes[design.center_selection], count, rng, draws)
    if count and design.center_selection == "named":
        order = _by_name(design, centers)
    else:
        order = np.lexsort((-centers.funding, -centers.births_per_year))
    return np.tile(order[:count], (draws, 1))


def _at_random(sizes: Floats, count: int, rng: np.random.Generator, draws: int) -> Ints:
    return stratified_pps(np.zeros(len(sizes), dtype=np.int64), sizes, count, rng, draws)[0]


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
            f"Name more, or {design.fewer_centers()}."
        )
    return np.array(named)


def fill_centers(design: HybridDesign, frame: Frame, listed: CenterList, chosen: Ints) -> Centers:
    """Spread the Centers' recruits evenly, within what their patients and their areas can give."""
    area = listed.area[chosen]
    keys, zone = np.unique(zone_keys(frame, area).ravel(), return_inverse=True)
    eligible = frame.households / frame.size_per_eligible(design)
    zone_eligible = sum_by(frame.catchment, eligible)[keys % len(frame.ids)]
    patients = listed.births_per_year[chosen].ravel() * design.recruitment_years
    if not chosen.size:
        return Centers(chosen, area, zone, patients, patients, keys, zone_eligible)
    patients = patients * np.minimum(1, zone_eligible / np.bincount(zone, patients))[zone]
    # For each recruit, so many women are asked in the area and so many from the list.
    from_area = design.p2 / design.response.center_area
    from_list = (1 - design.p2) / design.response.center_list
    capacity = (zone_eligible / np.bincount(zone))[zone] / (from_area + from_list)
    if from_list:
        capacity = np.minimum(capacity, patients / from_list)
    capacity = np.floor(capacity + 1e-9).reshape(chosen.shape)
    wanted, least = design.cohort_size - design.national_size, capacity.sum(axis=1).min()
    if least < wanted:
        raised = ["p2"] if design.p2 < 1 else []
        if from_area + from_list > 1 + 1e-9:
            raised.append("response")
        names = " or ".join(design.setting(key).named for key in raised)
        sizes = ["cohort_size"] if design.has_fixed_centers else ["center_size", "cohort_size"]
        lowered = " or ".join(design.setting(key).named for key in sizes)
        raise ScenarioError(
            f"its {wording.counted(design.center_count, 'Center')} must recruit {wanted:,}, but "
            f"the patients and areas there yield only {wording.count(least)}. Lower "
            f"{lowered}{f', or raise {names}' if raised else ''}."
        )
    recruits = share_out(wanted, capacity, np.ones_like(capacity)).ravel()
    return Centers(chosen, area, zone, patients, recruits, keys, zone_eligible)


def center_yield(
    design: HybridDesign,
    places: Places,
    counts: Sequence[int],
    rates: Sequence[float],
    *,
    reach: Literal["area", "metro"] = "metro",
    cap: float | None = None,
    seed: int = 1,
    draws: int = 200,
) -> Floats:
    """Children (counts, rates) from sampling the births around Centers, after Tables D-2 and D-3.

    Centers are drawn in proportion to funding, and an area that several share is counted once.
    `cap` limits each Center's recruits. A frame without births uses its eligible women.
    """
    frame, centers = locate(places)
    births = frame.births * design.recruitment_years
    births = np.where(np.isnan(births), frame.households / frame.size_per_eligible(design), births)
    zone = frame.catchment if reach == "metro" else np.arange(len(births))
    zones, zone_of_center = np.unique(zone[centers.area], return_inverse=True)
    available = np.bincount(zone, births)[zones] * np.array(rates)[:, None, None]
    rng = np.random.default_rng(seed)
    table = []
    for count in counts:
        chosen = zone_of_center[_at_random(centers.funding, count, rng, draws)]
        present = np.stack([np.bincount(row, minlength=len(zones)) for row in chosen])
        limit = np.where(present > 0, np.inf, 0) if cap is None else present * cap
        table.append(np.minimum(available, limit).sum(axis=2).mean(axis=1))
    return np.array(table)
