"""Who is recruited by each route of a hybrid design, and the chance behind her weight (D-8).

Outside the Centers' areas that chance is the county's inclusion probability times its sampling
rate. Inside them a woman can be reached by three routes, and `weighting` says how they combine:

- `conditional` sums her chances given the counties drawn: the county's rate in a drawn county, the
  area's rate where the area sample may go, and the list's rate for a patient. That is unbiased
  because everyone there then has a chance. With P2 = 0 it fails for women who are not patients,
  so they keep the unconditional national chance.
- `unconditional` sums her chances before any county is drawn, and the area sample ranges over the
  whole area. A drawn county that recruits more or fewer than planned has its weights scaled to
  match, which keeps them unbiased.
- `by_source` takes her own route's chance. The national and area chances add only in a drawn
  county that is open to the area sample.

All draws are built at once. A *zone* is one Center area in one draw.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints, sum_by
from cohortpower.sampling.centers import Centers
from cohortpower.sampling.frame import Frame
from cohortpower.sampling.national import National, planned_chances
from cohortpower.sampling.sample import Source
from cohortpower.scenario import HybridDesign


class Recruits(NamedTuple):
    """Cells of women, before their numbers are rounded."""

    unit: Ints
    """A flat position in (draws, units): the PSUs, the Centers' area samples, then their lists."""
    source: Ints
    expected: Floats
    patient: Bools
    chance: Floats
    """A recruit's chance of joining by any route."""
    own_chance: Floats
    """Her chance of joining by her own route, which the weighting `by_source` uses."""


@dataclass(frozen=True)
class _Parts:
    """Parts of zones, each with women who have the same national and area chances."""

    zone: Ints
    eligible: Floats
    area_share: Floats
    """Its share of its zone's area sample."""
    chance: Floats
    """A recruit's chance of joining by the national sample or the area sample."""
    own_chance: Floats


def recruit(
    design: HybridDesign, frame: Frame, national: National, centers: Centers, zone: Ints
) -> Recruits:
    """`zone` (draws, PSUs) is the zone that each drawn county lies in, or −1."""
    take, zone = national.recruits.ravel(), zone.ravel()
    alone = national.probability.ravel() * take / national.eligible.ravel()
    inside, outside = np.flatnonzero(zone >= 0), np.flatnonzero(zone < 0)
    (draws, psus), count = national.area.shape, centers.chosen.shape[1]
    every = np.arange(draws * (psus + 2 * count)).reshape(draws, -1)
    units = [block.ravel() for block in np.split(every, [psus, psus + count], axis=1)]

    def cells_of(
        source: Source, site: Ints, size: Floats, patient: Bools | bool, chance: Floats, own: Floats
    ) -> Recruits:
        unit = units[source][site]
        return Recruits(
            unit, np.full(len(unit), source), size, np.full(len(unit), patient), chance, own
        )

    cells = [
        cells_of(Source.NATIONAL, outside, take[outside], False, alone[outside], alone[outside])
    ]
    if not centers.chosen.size:
        return cells[0]

    area_take, list_take = design.p2 * centers.recruits, (1 - design.p2) * centers.recruits
    zone_take, list_rate = sum_by(centers.zone, area_take), list_take / centers.patients
    class_zone, class_rate, class_share, patient = _patient_classes(centers, list_rate)
    county, kind = _join(zone[inside], class_zone)
    psu = inside[county]
    if design.weighting == "unconditional":
        planned = planned_chances(design, frame, national.frame_probability)
        parts = _whole_zones(design, frame, centers, zone_take, planned)
        planned = planned[national.area.ravel()[psu]]
        through_centers = (zone_take / centers.zone_eligible)[zone[psu]] + class_rate[kind]
        chance = own_chance = alone[psu] * (1 + through_centers / planned)
    else:
        drawn = (zone[inside], national.eligible.ravel()[inside], take[inside], alone[inside])
        parts = _around_drawn_counties(design, centers, zone_take, *drawn)
        chance, own_chance = parts.chance[county] + class_rate[kind], parts.own_chance[county]
        if design.p2 == 0:
            chance = np.where(class_rate[kind] == 0, alone[psu], chance)
    size = take[psu] * class_share[kind]
    cells.append(cells_of(Source.NATIONAL, psu, size, patient[kind], chance, own_chance))

    center, part = _join(centers.zone, parts.zone)
    size = list_take[center] * parts.eligible[part] / centers.zone_eligible[parts.zone[part]]
    chance = parts.chance[part] + list_rate[center]
    cells.append(cells_of(Source.CENTER_LIST, center, size, True, chance, list_rate[center]))

    is_open = parts.area_share[part] > 0
    center, part = center[is_open], part[is_open]
    row, kind = _join(parts.zone[part], class_zone)
    center, part = center[row], part[row]
    size = area_take[center] * parts.area_share[part] * class_share[kind]
    chance = parts.chance[part] + class_rate[kind]
    cells.append(
        cells_of(Source.CENTER_AREA, center, size, patient[kind], chance, parts.own_chance[part])
    )
    return Recruits(*map(np.concatenate, zip(*cells, strict=True)))


def _around_drawn_counties(
    design: HybridDesign,
    centers: Centers,
    zone_take: Floats,
    zone: Ints,
    eligible: Floats,
    take: Floats,
    alone: Floats,
) -> _Parts:
    """Each county drawn in a zone, as given from `zone` on, and then the rest of each zone."""
    zones = len(zone_take)
    rest = centers.zone_eligible - sum_by(zone, eligible, zones)
    rest[rest < 1e-6] = 0
    # The area sample avoids the drawn counties unless that leaves it too few women.
    unrestricted: Bools = (rest * design.response.center_area < zone_take) | (rest == 0)
    is_open = np.concatenate([unrestricted[zone], np.ones(zones, dtype=bool)])
    part_zone, part_eligible = np.concatenate([zone, np.arange(zones)]), np.append(eligible, rest)
    open_eligible = np.where(unrestricted, centers.zone_eligible, rest)[part_zone]
    area_rate = is_open * zone_take[part_zone] / open_eligible
    return _Parts(
        zone=part_zone,
        eligible=part_eligible,
        area_share=is_open * part_eligible / open_eligible,
        chance=area_rate + np.append(take / eligible, np.zeros(zones)),
        own_chance=area_rate + np.append(alone, np.zeros(zones)),
    )


def _whole_zones(
    design: HybridDesign, frame: Frame, centers: Centers, zone_take: Floats, planned: Floats
) -> _Parts:
    """Each zone's counties, pooled where their `planned` national chances are the same."""
    served = np.flatnonzero(frame.around(centers.area.ravel()))
    served = served[np.lexsort((planned[served], frame.catchment[served]))]
    catchment, rate = frame.catchment[served], planned[served]
    differs = np.abs(np.diff(rate, prepend=0)) > 1e-9 * rate
    starts = np.flatnonzero(differs | (np.diff(catchment, prepend=-1) > 0))
    households = np.add.reduceat(frame.households[served], starts)
    zone, pool = _join(centers.zone_key % len(frame.ids), catchment[starts])
    eligible = households[pool] / frame.size_per_eligible(design)
    chance = rate[starts][pool] + (zone_take / centers.zone_eligible)[zone]
    return _Parts(zone, eligible, eligible / centers.zone_eligible[zone], chance, chance)


def _patient_classes(centers: Centers, list_rate: Floats) -> tuple[Ints, Floats, Floats, Bools]:
    """Each zone's women by the rate at which lists sample them: (zone, rate, share, patient)."""
    zones = len(centers.zone_key)
    share = centers.patients / centers.zone_eligible[centers.zone]
    share = np.concatenate([share, 1 - np.bincount(centers.zone, share)])
    # Patients stay apart from their neighbours, marked −1, even when no list is sampled.
    rates, rate_number = np.unique(np.append(list_rate, np.full(zones, -1.0)), return_inverse=True)
    keys = np.concatenate([centers.zone, np.arange(zones)]) * len(rates) + rate_number
    classes, number = np.unique(keys[share > 1e-12], return_inverse=True)
    rate = rates[classes % len(rates)]
    return classes // len(rates), rate.clip(0), sum_by(number, share[share > 1e-12]), rate >= 0


def _join(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Positions of all pairs with equal keys. Every key of `left` is in `right`."""
    order, held = np.argsort(right, kind="stable"), np.bincount(right)
    first, matches = (np.cumsum(held) - held)[left], held[left]
    rows = np.repeat(np.arange(len(left)), matches)
    return rows, order[np.arange(len(rows)) + (first - np.cumsum(matches) + matches)[rows]]
