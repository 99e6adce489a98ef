"""The areas that can be sampled, and the Centers that stand in them."""

import csv
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import ScenarioError
from cohortpower.scenario import Center, CustomFrame, HybridDesign, Places
from cohortpower.scenario.by_name import folded


@dataclass(frozen=True, eq=False)
class Frame:
    """Arrays have one entry for each area. Unknown coordinates and births are NaN."""

    name: str
    noun: str
    """What its areas are called: "counties" or "areas"."""
    ids: list[str]
    names: list[str]
    stratum: Ints
    catchment: Ints
    """The place where a Center in each area recruits: its metro area, or else the area alone."""
    metro: Bools
    households: Floats
    """The areas' sizes, which count what `counted` says."""
    births: Floats
    latitude: Floats
    longitude: Floats
    region: Ints
    """The stratum as a part of the population: in the US a Census region, and else `stratum`."""
    groups: dict[str, Floats]
    """The areas' shares of any groups that they state, by `folded` name."""
    rate: Floats | float = 1.0
    """The mean sampling rate of an area's people, where some parts are oversampled."""
    steepest: Floats | float = 1.0
    """The highest rate of any of its people, over that mean."""
    counted: str = "households"

    def size_per_eligible(self, design: HybridDesign) -> float:
        """Return how much of an area's size it takes to hold one eligible person."""
        return design.households_per_recruit if self.counted == "households" else 1.0

    @property
    def composite_sizes(self) -> Floats:
        """What an area's chance of being drawn is in proportion to."""
        return self.households * self.rate

    def around(self, areas: Ints) -> Bools:
        """Mark the areas that lie in the catchment of one of these."""
        served = np.zeros(len(self.ids), dtype=bool)
        served[self.catchment[areas]] = True
        return served[self.catchment]


@dataclass(frozen=True, eq=False)
class CenterList:
    names: list[str]
    area: Ints
    """Positions in the frame."""
    births_per_year: Floats
    funding: Floats


def _table(name: str) -> list[dict[str, str]]:
    with (resources.files(__package__) / "data" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _numbered(labels: list[str]) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def _catchments(metros: list[str | None]) -> Ints:
    return _numbered([f"metro {m}" if m else f"area {i}" for i, m in enumerate(metros)])


@cache
def us_frame() -> Frame:
    """The 3,142 US counties, in strata of Census region × metropolitan status."""
    rows = _table("counties.csv")
    numbers = {
        key: np.array([row[key] for row in rows], dtype=float)
        for key in ("households", "births", "latitude", "longitude")
    }
    return Frame(
        name="US counties",
        noun="counties",
        ids=[row["id"] for row in rows],
        names=[row["name"] for row in rows],
        stratum=_numbered([f"{row['region']} {bool(row['metro'])}" for row in rows]),
        catchment=_catchments([row["metro"] for row in rows]),
        metro=np.array([bool(row["metro"]) for row in rows]),
        region=_numbered([row["region"] for row in rows]),
        groups={},
        counted="households",
        **numbers,
    )


@cache
def us_centers() -> tuple[Center, ...]:
    """The 104 Centers of Table D-1 that lie in the frame. Their locations are model-labelled."""
    return tuple(
        Center(name=row["name"], area=row["area"], funding=float(row["funding"]))
        for row in _table("centers.csv")
    )


def _custom_frame(frame: CustomFrame) -> Frame:
    areas = sorted(frame.areas, key=lambda area: area.id)
    stated = {folded(name) for area in areas for name in area.groups or ()}
    return Frame(
        name=frame.name,
        noun="areas",
        ids=[area.id for area in areas],
        names=[area.name or area.id for area in areas],
        stratum=_numbered([area.stratum for area in areas]),
        catchment=_catchments([area.metro for area in areas]),
        metro=np.array([bool(area.metro) for area in areas]),
        households=np.array([area.size for area in areas]),
        births=np.full(len(areas), np.nan),
        latitude=np.array([area.latitude for area in areas], dtype=float),
        longitude=np.array([area.longitude for area in areas], dtype=float),
        region=_numbered([area.stratum for area in areas]),
        groups={name: np.array([area.share_of(name) or 0.0 for area in areas]) for name in stated},
        counted=frame.counted,
    )


def listed_centers(places: Places) -> tuple[Center, ...]:
    """The scenario's own Centers, or else the white paper's if the frame is the US."""
    if places.centers is not None:
        return places.centers
    return us_centers() if places.frame is None else ()


@lru_cache(maxsize=8)
def locate(places: Places) -> tuple[Frame, CenterList]:
    """The frame as arrays, with the Centers placed in it."""
    frame = us_frame() if places.frame is None else _custom_frame(places.frame)
    centers = listed_centers(places)
    position = {code: index for index, code in enumerate(frame.ids)}
    for center in centers:
        if center.area not in position:
            raise ScenarioError(
                f"Center “{center.name}”: Area code [area] is “{center.area}”, which is not among "
                f"the frame's {frame.noun}. Use one of its codes, such as “{frame.ids[0]}”."
            )
    return frame, CenterList(
        names=[center.name for center in centers],
        area=np.array([position[center.area] for center in centers], dtype=np.int64),
        births_per_year=np.array([center.births_per_year for center in centers]),
        funding=np.array([center.funding for center in centers]),
    )
