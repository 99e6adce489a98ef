"""A sampling frame and a Center list of the planner's own."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, Self

from pydantic import field_validator, model_validator

from cohortpower.scenario.by_name import NumbersByName, folded, numbers_by_name
from cohortpower.scenario.fields import Name, Part, setting

MAX_AREAS = 20_000
MAX_CENTERS = 1000
ASSUMED_BIRTHS = 3500.0


class Area(Part):
    """A county, district or any other primary sampling unit."""

    id: Name = setting(..., "Area code", "Text, so that leading zeros are kept.")
    stratum: Name = setting(..., "Stratum", "Every stratum gets its share of the PSUs.")
    size: float = setting(..., "Size", "Its households, or its eligible people.", "count", (1, 1e9))
    name: Name | None = setting(None, "Name", "Shown on the map.")
    metro: Name | None = setting(None, "Metro area", "A Center recruits from its whole metro area.")
    latitude: float | None = setting(None, "Latitude", "For the map.", "number", (-90, 90))
    longitude: float | None = setting(None, "Longitude", "For the map.", "number", (-180, 180))
    groups: NumbersByName | None = setting(
        None,
        "Shares of the groups",
        "Such as { Black = 0.12 }. They replace the population's shares and ICC for those groups. "
        "Left out, each area's shares are drawn.",
    )

    def share_of(self, group: str) -> float | None:
        stated = (self.groups or {}).items()
        return next((share for name, share in stated if folded(name) == folded(group)), None)

    @field_validator("groups", mode="before")
    @classmethod
    def _shares_by_name(cls, shares: Any) -> Any:
        named = cls.setting("groups").named
        return numbers_by_name(shares, named, (0, 1), "{ Black = 0.12 }") if shares else None


class CustomFrame(Part):
    """Areas that replace the US counties."""

    name: Name = setting("Custom frame", "Name", "How the frame is called.")
    areas: tuple[Area, ...] = setting(..., "Areas", "One entry for each area.")
    sizes_count: str = setting(
        "households",
        "What the areas' sizes count",
        "Only some households hold someone who is eligible. Births are eligible people, and are "
        "counted over the whole of recruitment.",
        choices={"households": "Households", "people": "Eligible people, such as births"},
    )

    @property
    def counted(self) -> str:
        """What its sizes count, as a plural noun."""
        return "households" if self.sizes_count == "households" else "eligible people"

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        check_entries("area", "areas", [area.id for area in self.areas], MAX_AREAS)
        return self


class Center(Part):
    """A medical Center."""

    name: Name = setting(..., "Center", "Its name.")
    area: Name = setting(
        ..., "Area code", "The area it stands in; in the US, a county's FIPS code."
    )
    births_per_year: float = setting(
        ASSUMED_BIRTHS,
        "Births a year",
        "No source gives these, so 3,500 is an assumption.",
        "count",
        (1, 1e7),
    )
    funding: float = setting(
        1.0,
        "Research funding ($ million)",
        "Breaks ties in births, and is the measure of size when Centers are drawn at random.",
        "number",
        (0.001, 1e12),
    )


def check_entries(
    singular: str, key: str, names: Iterable[str], limit: int, least: int = 1
) -> None:
    """A list must have from `least` to `limit` entries, each under its own name."""
    counts = Counter(names)
    if counts.total() < least:
        raise ValueError(f"There is no {singular} [{key}]. Add at least one.")
    if counts.total() > limit:
        raise ValueError(
            f"There are {counts.total():,} {key}; the limit is {limit:,}. Remove some."
        )
    for name, times in counts.items():
        if times > 1:
            raise ValueError(
                f"The {singular} “{name}” appears twice in {key}. Rename or remove one."
            )
