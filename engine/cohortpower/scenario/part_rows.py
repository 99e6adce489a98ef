"""A population's parts, with one design's boosts, as the rows of a table that a planner types."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from cohortpower import wording
from cohortpower.errors import ScenarioError
from cohortpower.scenario.by_name import folded
from cohortpower.scenario.designs import Design
from cohortpower.scenario.fields import Part
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.model import Scenario
from cohortpower.scenario.population import (
    NO_PARTS,
    PopulationGroup,
    Stratum,
    TargetPopulation,
)
from cohortpower.scenario.slips import plain_number
from cohortpower.scenario.typed_values import KeyForm, form_of

REGION, GROUP = "Region", "Group"
_BETWEEN_SHARES = re.compile(r"[;/]|,\s+|(?<=%),?|\s+(?![\s%])")
_ALL_BUT_ROUNDING = 0.989
_FROM_FRAME = " (frame)"
_HEADINGS = ("name", "region", "nation", "country", "stratum", "group", "part", "area")
_FEWEST_ADDED_UP = 3

Renamed = Mapping[str, str | None]
"""The new name of each part, by its folded old one. None stands for a part that is removed."""


class PartRow(NamedTuple):
    """One region or group. Every cell is text, as it was typed."""

    name: str = ""
    share: str = ""
    """A percentage. A region may give its people instead, and a group one for each region."""
    boost: str = ""
    kind: str = ""
    """Left empty, a row is a region until the regions above it hold everyone."""
    trait: str = ""
    icc: str = ""
    was: str = ""
    """The name that the part has in the scenario, if it is there."""


def spread(row: PartRow) -> list[PartRow]:
    """Return the rows of a block that was pasted from a spreadsheet into one cell for a name."""
    if "\t" not in row.name:
        return [row]
    lines = filter(str.strip, row.name.splitlines())
    return [PartRow(*line.split("\t")[: len(PartRow._fields) - 1]) for line in lines]


def divided(scenario: Scenario, design: Design) -> TargetPopulation:
    """Return the design's parts. A frame's regions are listed even if nothing names them yet."""
    places = scenario.places
    return replace(places, population=places.population or NO_PARTS).population_of(design)


def part_rows(scenario: Scenario, design: Design) -> list[PartRow]:
    """Write the regions and then the groups. `with_part_rows` reads them back unchanged."""
    population = divided(scenario, design)
    rates = {folded(name): rate for name, rate in (design.oversample or {}).items()}

    def row(name: str, **cells: str) -> PartRow:
        return PartRow(name, boost=f"{rates.get(folded(name), 1):.15g}", was=name, **cells)

    def region(stratum: Stratum) -> PartRow:
        share = f"{stratum.people:,.15g}" if stratum.people else _percent(stratum.share or 0)
        if design.has_frame:
            share = wording.rate(population.stratum_shares[stratum.name]) + _FROM_FRAME
        return row(stratum.name, share=share, kind=REGION)

    def group(each: PopulationGroup) -> PartRow:
        names = population.stratum_shares if isinstance(each.share, Mapping) else [""]
        share = "; ".join(_percent(each.share_in(name)) for name in names)
        icc = "" if each.icc is None else f"{each.icc:.15g}"
        area = scenario.frame.areas[0] if scenario.frame and design.has_frame else None
        if area and area.share_of(each.name) is not None:
            found = next(other for other in population.groups if other.name == each.name)
            share = wording.rate(population.share_of(found)) + _FROM_FRAME
            icc = f"{found.icc:.2g}{_FROM_FRAME}"
        return row(each.name, share=share, kind=GROUP, trait=each.trait or "", icc=icc)

    typed = scenario.population or NO_PARTS
    return [*map(region, population.strata), *map(group, typed.groups)]


def with_part_rows(scenario: Scenario, design: Design, rows: Sequence[PartRow]) -> Scenario:
    """Give the scenario these parts, and this design their boosts. Raises ScenarioError.

    Every key that names a part follows its new name, and loses one that is removed.
    """
    rows = [PartRow(*(cell.strip() for cell in row)) for row in rows if "".join(row[:3]).strip()]
    if rows and rows[0].name.casefold() in _HEADINGS and re.fullmatch(r"\D+", rows[0].share):
        del rows[0]  # a spreadsheet's headings were pasted too
    for row in rows:
        if not (row.name and row.share):
            lacking = f"“{row.name}” has no share" if row.name else "One row has no name"
            raise ScenarioError(f"{lacking}. Type it, or delete the row.")
    before = part_rows(scenario, design)
    regions, groups = _regions_and_groups(rows, design.has_frame)
    if design.has_frame:
        if [row[:2] for row in regions] != [row[:2] for row in before if row.kind == REGION]:
            raise ScenarioError(
                "This design's regions come from its frame of areas, so only their boosts can be "
                "changed here. Upload a frame of your own for other regions."
            )
        strata: Sequence[Any] = (scenario.population or NO_PARTS).strata
    else:
        _check_unmarked(regions)
        strata = _strata(regions)
    names = [row.name for row in regions]
    framed = {row.was: row for row in before if row.share.endswith(_FROM_FRAME)}
    listed = [
        _framed_group(scenario, row, framed[row.was]) if row.was in framed else _group(row, names)
        for row in groups
    ]
    population = {"strata": strata, "groups": listed}
    kept = {row.was: row.name for row in rows}
    renamed = {folded(row.was): kept.get(row.was) for row in before}
    renamed |= {folded(row.name): row.name for row in rows if not renamed.get(folded(row.name))}
    boost = form_of(type(design), "oversample.part")
    boost = replace(boost, about=replace(boost.about, label="Boost"))
    rates = {row.name: _number(boost, row, row.boost or "1") for row in rows}
    boosts = {"oversample": {name: rate for name, rate in rates.items() if rate != 1} or None}
    return scenario.updated(
        population=population if strata or groups else None,
        designs=[
            _with(each, _design_keys(each, renamed) | (boosts if each is design else {}))
            for each in scenario.designs
        ],
        hypotheses=[_with(each, _hypothesis_keys(each, renamed)) for each in scenario.hypotheses],
    )


def _percent(share: float) -> str:
    return f"{100 * share:.12g}%"


def _number(form: KeyForm, row: PartRow, typed: str, *, percent: bool = False) -> Any:
    try:
        return form.read(typed, percent=percent)
    except ScenarioError as error:
        raise ScenarioError(f"“{row.name}”: {error}") from None


def _is_count(row: PartRow) -> bool:
    """Say whether a region gives its people. No percentage is above 100."""
    return "%" not in row.share and float(plain_number(row.share) or 0) > 100


def _regions_and_groups(
    rows: Sequence[PartRow], has_frame: bool
) -> tuple[list[PartRow], list[PartRow]]:
    regions: list[PartRow] = []
    groups: list[PartRow] = []
    for row in rows:
        is_region = row.kind == REGION
        if not (row.kind or has_frame or row.trait):
            held = sum(stratum.get("share", 1) for stratum in _strata(regions))
            is_region = _is_count(row) or (held < _ALL_BUT_ROUNDING and len(_shares(row)) == 1)
        (regions if is_region else groups).append(row)
    return regions, groups


def _strata(regions: Sequence[PartRow]) -> list[dict[str, Any]]:
    key = "people" if any(map(_is_count, regions)) else "share"
    form = form_of(Stratum, key)
    sizes = [_number(form, row, row.share, percent=key == "share") for row in regions]
    return [{"name": row.name, key: size} for row, size in zip(regions, sizes, strict=True)]


def _check_unmarked(regions: Sequence[PartRow]) -> None:
    """Refuse rows of no stated kind that would pass for regions, and may be a group or a total."""
    strata = _strata(regions)
    sizes, held = [each.get("people", 0) for each in strata], sum(s.get("share", 0) for s in strata)
    if held and abs(held - 1) > 1 - _ALL_BUT_ROUNDING and not all(row.kind for row in regions):
        raise ScenarioError(
            f"The regions' shares add up to {_percent(held)}, and must make 100%. If a row is a "
            "group, such as a minority, set its Kind to Group on the Sample page."
        )
    for row, size in zip(regions, sizes, strict=True):
        if len(sizes) > _FEWEST_ADDED_UP and not row.kind and 0 < 2 * size == sum(sizes):
            raise ScenarioError(
                f"“{row.name}” is the sum of the other regions. If it is a total, delete its row. "
                "If not, give percentages."
            )


def _shares(row: PartRow) -> list[str]:
    return [each for each in _BETWEEN_SHARES.split(row.share) if each.strip()]


def _group(row: PartRow, regions: Sequence[str]) -> dict[str, Any]:
    form = form_of(Stratum, "share")
    form = replace(form, about=replace(form.about, minimum=0))
    shares = [_number(form, row, each, percent=True) for each in _shares(row)]
    if len(shares) not in (1, len(regions)):
        raise ScenarioError(
            f"“{row.name}” has {len(shares)} shares for {wording.counted(len(regions), 'region')}. "
            "Give one share, or one for each region in the table's order."
        )
    icc = _number(form_of(PopulationGroup, "icc"), row, row.icc) if row.icc else None
    share = shares[0] if len(shares) == 1 else dict(zip(regions, shares, strict=True))
    return {"name": row.name, "share": share, "icc": icc, "trait": row.trait or None}


def _framed_group(scenario: Scenario, row: PartRow, before: PartRow) -> dict[str, Any]:
    """Keep a group whose shares the frame's areas give, with the trait that was typed."""
    if (row.name, row.share, row.icc) != (before.name, before.share, before.icc):
        raise ScenarioError(
            f"The name, share and ICC of “{row.was}” come from the frame of areas, so only its "
            "boost and its trait can be changed here. Press Undo, or upload the frame again."
        )
    stored = next(each for each in (scenario.population or NO_PARTS).groups if each.name == row.was)
    return dict(stored) | {"trait": row.trait or None}


def _with(holder: Part, changes: Mapping[str, Any]) -> Part:
    same = all(getattr(holder, key) == value for key, value in changes.items())
    return holder if same else holder.updated(**changes)


def _followed(table: Mapping[str, Any] | None, renamed: Renamed) -> dict[str, Any] | None:
    named = ((renamed.get(folded(name), name), value) for name, value in (table or {}).items())
    return {name: value for name, value in named if name} or None


def _design_keys(design: Design, renamed: Renamed) -> dict[str, Any]:
    return {key: _followed(getattr(design, key), renamed) for key in design.keys_by_part}


def _hypothesis_keys(hypothesis: Hypothesis, renamed: Renamed) -> dict[str, Any]:
    """A hypothesis that is about a part keeps it, since it would be another question without."""

    def about(name: str) -> str:
        if (now := renamed.get(folded(name), name)) is None:
            raise ScenarioError(
                f"The hypothesis “{hypothesis.name}” is about “{name}”. Change or remove that "
                "hypothesis before you remove its part."
            )
        return now

    changes: dict[str, Any] = {}
    if hypothesis.within:
        changes["within"] = tuple(map(about, hypothesis.within))
    if hypothesis.exposure_group:
        changes["exposure_group"] = about(hypothesis.exposure_group)
    if hypothesis.differences and hypothesis.differences.parts:
        given = {key: value for key, value in hypothesis.differences if value is not None}
        if (followed := _followed(given, renamed)) != given:
            changes["differences"] = followed
    return changes
