"""The parts of a population: strata, which hold whole clusters, and groups of people in them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from cohortpower import wording
from cohortpower.scenario.by_name import ByName, folded, numbers_by_name, repeated
from cohortpower.scenario.fields import Name, Part, setting, with_parameters

MAX_STRATA = 60
MAX_COMBINATIONS = 16
EVERYONE = "all"
OTHERS = "Others"
_RESERVED = {
    *(EVERYONE, folded(OTHERS), "national", "center_area", "center_list"),
    *("metro", "patients", "weight", "dropout"),
}
_ROUNDING = 0.011  # by which shares that were rounded for print may miss 100%


@with_parameters
class Stratum(Part):
    """A part of the population that holds whole clusters, such as a region.

    >>> Stratum(name="Wales", share=0.05).share
    0.05
    """

    name: Name = setting(..., "Name", "How the stratum is called in tables and other keys.")
    share: float | None = setting(
        None, "Share of the population", "The strata's shares add up to 100%.", "share", (1e-6, 1)
    )
    people: float | None = setting(
        None,
        "People in the population",
        "In place of the share. A margin of error then allows for the finite population.",
        "count",
        (1, 1e12),
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.share is None) == (self.people is None):
            share, people = (self.setting(key).named for key in ("share", "people"))
            raise ValueError(f"Give exactly one of {share} and {people}.")
        return self


def _checked_share(share: Any) -> Any:
    named = PopulationGroup.setting("share").named
    if isinstance(share, Mapping):
        return numbers_by_name(share, named, (0, 1), "{ England = 0.05, Wales = 0.01 }")
    if isinstance(share, int | float) and not isinstance(share, bool) and 0 < share < 1:
        return share
    raise ValueError(
        f"{named} is {str(share)[:40]}. Use a fraction between 0 and 1, such as 0.05 for 5%."
    )


_Share = Annotated[
    float | Mapping[str, float],
    BeforeValidator(_checked_share),
    AfterValidator(lambda share: ByName(share) if isinstance(share, Mapping) else share),
]


@with_parameters
class PopulationGroup(Part):
    """A part of the population that is found within clusters, such as a minority.

    >>> PopulationGroup(name="Black", share={"England": 0.05, "Wales": 0.01}).share_in("Wales")
    0.01
    """

    name: Name = setting(..., "Name", "How the group is called in tables and other keys.")
    share: _Share = setting(
        ...,
        "Share of the people",
        "One share for everywhere, or a table with one for each stratum.",
        "share",
    )
    icc: float | None = setting(
        None,
        "Concentration in clusters (ICC)",
        "How unevenly the group is spread over a stratum's clusters. Groups of one trait have one "
        "ICC. Left out, it is 0: every cluster has the same mix.",
        "number",
        (0, 0.99),
        (0, 0.6, 0.01),
    )
    trait: Name | None = setting(
        None,
        "Trait",
        "Groups of one trait, such as ethnicity, exclude each other. Different traits are "
        "independent within a stratum. Left out, the group is a trait of its own.",
    )

    def share_in(self, stratum: str) -> float:
        if not isinstance(self.share, Mapping):
            return self.share
        return next(each for name, each in self.share.items() if folded(name) == folded(stratum))


@dataclass(frozen=True)
class Trait:
    """Groups that exclude each other. Everyone who is in none of them is one of the Others."""

    name: str
    groups: tuple[PopulationGroup, ...]

    @property
    def icc(self) -> float:
        return next((group.icc for group in self.groups if group.icc is not None), 0.0)


@with_parameters
class TargetPopulation(Part):
    """The strata and the groups of the population. Both are *parts*, which other keys can name.

    >>> TargetPopulation(groups=[{"name": "Poor", "share": 0.25}]).names
    ('Poor',)
    """

    strata: tuple[Stratum, ...] = setting(
        (), "Strata", f"Up to {MAX_STRATA}. A hybrid design takes its frame's instead."
    )
    groups: tuple[PopulationGroup, ...] = setting(
        (), "Groups", f"A person can be in up to {MAX_COMBINATIONS} combinations of them."
    )

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the strata, and then those of the groups."""
        return (*(each.name for each in self.strata), *(each.name for each in self.groups))

    def part(self, name: str) -> Stratum | PopulationGroup | None:
        parts: tuple[Stratum | PopulationGroup, ...] = (*self.strata, *self.groups)
        return next((part for part in parts if folded(part.name) == folded(name)), None)

    @property
    def traits(self) -> tuple[Trait, ...]:
        found: dict[tuple[bool, str], list[PopulationGroup]] = {}
        for group in self.groups:
            found.setdefault((not group.trait, folded(group.trait or group.name)), []).append(group)
        return tuple(Trait(each[0].trait or each[0].name, tuple(each)) for each in found.values())

    @property
    def combinations(self) -> int:
        """How many combinations of groups a person can be in."""
        return math.prod(len(trait.groups) + 1 for trait in self.traits)

    @property
    def size(self) -> float | None:
        """The people in the whole population, if its strata give them."""
        return sum(stratum.people or 0 for stratum in self.strata) or None

    @property
    def stratum_shares(self) -> dict[str, float]:
        """Each stratum's share of the population. One without strata is a single nameless one."""
        sizes = {each.name: each.share or each.people or 0.0 for each in self.strata} or {"": 1.0}
        total = sum(sizes.values())
        return {name: size / total for name, size in sizes.items()}

    def share_of(self, group: PopulationGroup) -> float:
        """Return a group's share of the whole population."""
        return sum(share * group.share_in(name) for name, share in self.stratum_shares.items())

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        if twice := repeated(self.names):
            raise ValueError(f"Two parts are called “{twice}”. Rename or remove one.")
        for name in self.names:
            if is_reserved(name):
                raise ValueError(
                    f"A part cannot be called “{name}”, which has a meaning of its own in a "
                    "scenario. Give it another name."
                )
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if len(self.strata) > MAX_STRATA:
            raise ValueError(
                f"There are {len(self.strata):,} strata; the limit is {MAX_STRATA}. Merge some."
            )
        if self.combinations > MAX_COMBINATIONS:
            raise ValueError(
                f"The groups make more than {MAX_COMBINATIONS} combinations, which is the limit. "
                "Remove some, or give one Trait [trait] to those that exclude each other."
            )
        return self

    @model_validator(mode="after")
    def _strata_cover_everyone(self) -> Self:
        shares = [stratum.share for stratum in self.strata if stratum.share is not None]
        if 0 < len(shares) < len(self.strata):
            raise ValueError(
                "Some strata give a share, and others their people. Give the same for all of them."
            )
        if shares and abs(sum(shares) - 1) > _ROUNDING:
            remedy = "Lower some" if sum(shares) > 1 else "Raise some, or add one for the rest"
            raise ValueError(
                f"The shares of the regions (strata) add up to {_percent(sum(shares))}, and must "
                f"make 100%. {remedy}."
            )
        return self

    @model_validator(mode="after")
    def _one_icc_a_trait(self) -> Self:
        for trait in self.traits:
            if len({group.icc for group in trait.groups} - {None}) > 1:
                raise ValueError(
                    f"The groups of “{trait.name}” have different ICCs [icc], but a trait has only "
                    "one. Give them the same."
                )
        return self

    def check_groups(self) -> None:
        """Raise ValueError unless the groups' shares fit these strata."""
        strata = list(self.stratum_shares)
        if twice := repeated(self.names):
            raise ValueError(f"A group and a stratum are both called “{twice}”. Rename the group.")
        for group in self.groups:
            if isinstance(group.share, Mapping):
                self._check_table(group.name, list(group.share))
            if not 0 < self.share_of(group) < 1 - 1e-9:
                raise ValueError(
                    f"The group “{group.name}” holds {_percent(self.share_of(group))} of the "
                    "population. Give it a share between 0 and 100%, or remove it."
                )
        for trait in self.traits:
            for stratum in strata:
                total = sum(group.share_in(stratum) for group in trait.groups)
                if total > 1 + 1e-9:
                    where = f" in “{stratum}”" if stratum else ""
                    raise ValueError(
                        f"The groups of “{trait.name}” exclude each other, but their shares add "
                        f"up to {_percent(total)}{where}. Lower them to 100% or less."
                    )

    def _check_table(self, group: str, given: list[str]) -> None:
        strata = [stratum.name for stratum in self.strata]
        for name in given:
            if not isinstance(self.part(name), Stratum):
                remedy = f"Use {one_of(strata)}" if strata else "Give it one share, or add strata"
                raise ValueError(
                    f"The group “{group}” has a share for “{name}”, which is not a stratum. "
                    f"{remedy}."
                )
        for name in strata or [""]:
            if folded(name) not in map(folded, given):
                raise ValueError(
                    f"The group “{group}” has no share{f' for “{name}”' if name else ''}. Give "
                    "one for every stratum, with 0 where it has nobody."
                )


NO_PARTS = TargetPopulation()


def _listed(names: Any) -> Any:
    """One name stands for a list of one, and "all" for no restriction."""
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list | tuple):
        return names
    return [name for name in names if folded(str(name)) != EVERYONE] or None


Within = Annotated[tuple[Name, ...] | None, BeforeValidator(_listed)]


def is_reserved(name: str) -> bool:
    """Say whether a scenario has a meaning of its own for this name."""
    return folded(name).replace(" ", "_").replace("-", "_") in _RESERVED


def one_of(names: list[str] | tuple[str, ...]) -> str:
    """List names to choose from, or the first few of a long list."""
    quoted = [f"“{name}”" for name in names]
    return wording.listing(quoted if len(quoted) <= 12 else [*quoted[:10], "another"], "or")


def _percent(share: float) -> str:
    return f"{wording.significant(100 * share, 4)}%"
