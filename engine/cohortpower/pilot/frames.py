"""A sampling frame and a Center list from the planner's own files."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import PurePath
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from cohortpower.errors import DataError, ScenarioError
from cohortpower.reading import read_table
from cohortpower.reading.columns import read_column, refuse
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.notation import Decimal, as_text, fold_name, fold_value
from cohortpower.reading.questions import quoted, quoted_list
from cohortpower.reading.totals import find_totals, without_totals
from cohortpower.sampling import locate
from cohortpower.scenario import Area, Center, CustomFrame, Part, Places, validated
from cohortpower.scenario.places import MAX_AREAS, MAX_CENTERS
from cohortpower.wording import rate

T = TypeVar("T")
P = TypeVar("P", bound=Part)
Source = str | os.PathLike[str] | bytes
Records = dict[int, dict[str, Any]]
"""The fields that each row fills, by the row's number in the file."""

_TOTAL = re.compile(r"\b(sub-? ?)?total\b", re.IGNORECASE)
_OF_A_SHARE = re.compile(r"[%()]|\b(per ?cent(age)?|pct|share|proportion)\b( of\b)?", re.IGNORECASE)
_CODES = ("area id", "area code", "code", "county fips", "fips", "geoid")
_COUNTED = {"households": "households"} | dict.fromkeys(
    ("eligible people", "eligible", "births"), "people"
)
"""The headers of a size that say what it counts."""
# Each field's accepted headers, the template's first.
_AREA_HEADERS = {
    "id": ("id", *_CODES, "area"),
    "stratum": ("stratum", "strata"),
    "size": ("size", *_COUNTED),
    "name": ("name", "area name"),
    "metro": ("metro", "metro area"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
}
_CENTER_HEADERS = {
    "name": ("name", "center", "centre"),
    "area": ("area", *_CODES, "id"),
    "births_per_year": ("births per year", "births a year", "births"),
    "funding": ("funding", "research funding", "nih funding musd"),
}


@dataclass(frozen=True)
class Total:
    """A row of a frame's file that is the sum of others."""

    row: int
    called: str
    size: float
    reason: str


@dataclass(frozen=True)
class Read(Generic[T]):
    """What a file held, and sentences on what was decided or left out."""

    value: T
    notes: tuple[str, ...]
    totals: tuple[Total, ...] = ()
    """The rows that were found to be totals, whether they were left out or kept."""
    other_columns: tuple[str, ...] = ()
    """The columns of a frame's file that could give the shares of groups."""
    says_what_it_counts: bool = False
    """Whether the header of a frame's sizes tells households from eligible people."""


def template(kind: Literal["areas", "centers"]) -> bytes:
    """A file to fill in. Its made-up rows work as they stand."""
    return (resources.files(__package__) / "data" / f"{kind}_template.csv").read_bytes()


def read_areas(
    source: Source,
    *,
    name: str | None = None,
    sheet: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    keep: Collection[int] = (),
    sizes_count: str | None = None,
    groups: Sequence[str] = (),
) -> Read[CustomFrame]:
    """Read areas with an id, a stratum and a size.

    Those of size 0 are left out. So are totals, unless their rows' numbers are in `keep`.
    `sizes_count` is "households" or "people". Left out, it is what the sizes' header says, or
    else households. Each column in `groups` gives the areas' shares of a group.
    """
    dataset = read_table(
        source, name=name, sheet=sheet, encoding=encoding, wanted=("id", "stratum", "size")
    )
    known = _columns(dataset, Area, _AREA_HEADERS)
    records, notes = _records(dataset, Area, known, MAX_AREAS, decimal, groups)
    others = tuple(name for name in dataset.names if name not in known.values())
    stated = _COUNTED.get(fold_name(known["size"]))
    sizes_count = sizes_count or stated or "households"
    counted = "households" if sizes_count == "households" else "eligible people"
    totals = _totals(records)
    if left_out := [total for total in totals if total.row not in keep]:
        notes.append(f"Left out as totals: {quoted_list(total.called for total in left_out)}.")
        for total in left_out:
            del records[total.row]
    named = (r for row, r in records.items() if row not in keep and _is_called_total(r))
    if doubtful := [_called(record) for record in named]:
        notes.append(f"Kept as areas, since they are no sum of others: {quoted_list(doubtful)}.")
    _check_rows(records, Area, "id", "area code")
    if empty := [record["id"] for record in records.values() if record["size"] == 0]:
        notes.append(f"Left out for having no {counted}: {quoted_list(empty)}.")
    if not (records := {row: record for row, record in records.items() if record["size"]}):
        raise DataError(f"No area in {dataset.name} has {counted}. Fill in the sizes.")
    for column in groups:
        if column not in others:
            raise DataError(f"{dataset.name} has no column {quoted(column)} for a group's shares.")
        notes.append(_add_shares(records, dataset, column, decimal))
    areas = [_entry(Area, row, record) for row, record in records.items()]
    title = PurePath(dataset.name).stem[:120].strip() or "Custom frame"
    frame = validated(CustomFrame, {"name": title, "areas": areas, "sizes_count": sizes_count})
    return Read(frame, tuple(notes), totals, others, stated is not None)


def read_centers(
    source: Source,
    frame: CustomFrame | None,
    *,
    name: str | None = None,
    sheet: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
) -> Read[tuple[Center, ...]]:
    """Centers that stand in the areas of `frame`, or in US counties if it is None."""
    dataset = read_table(source, name=name, sheet=sheet, encoding=encoding, wanted=("name", "area"))
    known = _columns(dataset, Center, _CENTER_HEADERS)
    dataset = without_totals(dataset, known.values(), decimal)
    records, notes = _records(dataset, Center, known, MAX_CENTERS, decimal)
    _check_rows(records, Center, "name", "Center")
    codes = locate(Places(frame, ()))[0].ids
    exact, alike = set(codes), dict[str, list[str]]()
    for code in codes:
        alike.setdefault(_loosely(code), []).append(code)
    centers, outside = [], []
    for row, record in records.items():
        found = [record["area"]] if record["area"] in exact else alike.get(_loosely(record["area"]))
        if found and len(found) > 1:
            raise DataError(
                f"In row {row:,}, the area {quoted(record['area'])} could be "
                f"{quoted_list(found, 'or')}. Write it as the frame does."
            )
        if found:
            centers.append(_entry(Center, row, record | {"area": found[0]}))
        else:
            outside.append(record)
    if not centers:
        raise DataError(
            f"No Center in {dataset.name} stands in an area of the frame: the first gives "
            f"{quoted(outside[0]['area'])}. Use the frame's codes, such as {quoted(codes[0])}."
        )
    if outside:
        named = quoted_list(f"{record['name']} ({record['area']})" for record in outside)
        notes.append(f"Left out because their area is not in the frame: {named}.")
    for key in ("births_per_year", "funding"):
        if assumed := sum(key not in center.model_fields_set for center in centers):
            about, usual = Center.setting(key), Center.model_fields[key].default
            notes.append(
                f"{about.label} is not given for {assumed:,} of the Centers, and is taken as "
                f"{about.write(usual)}."
            )
    return Read(tuple(centers), tuple(notes))


def _called(record: Mapping[str, Any]) -> str:
    words = (record[key] for key in ("id", "name") if key in record)
    return " ".join(dict.fromkeys(words)) or str(record.get("stratum", "no name"))


def _is_called_total(record: Mapping[str, Any]) -> bool:
    return bool(_TOTAL.search(f"{_called(record)} {record.get('stratum')}"))


def _totals(records: Records) -> tuple[Total, ...]:
    sized = {row: record for row, record in records.items() if record.get("size", 0) > 0}
    if not sized:
        return ()
    rows, found = np.array(list(sized)), []
    strata = np.unique([r.get("stratum", "") for r in sized.values()], return_inverse=True)[1]
    marked = [_is_called_total(r) or not {"id", "stratum"} <= r.keys() for r in sized.values()]
    sums = find_totals(np.array([r["size"] for r in sized.values()]), strata, np.array(marked))
    for position in sorted(sums):
        row, parts = int(rows[position]), rows[sums[position]]
        reason = (
            f"It is the sum of {len(parts):,} areas, in rows {parts.min():,} to {parts.max():,}"
        )
        reason = reason if len(parts) > 1 else f"It repeats the one area in row {parts[0]:,}"
        found.append(Total(row, _called(sized[row]), sized[row]["size"], reason))
    return tuple(found)


def _group_name(column: str) -> str:
    """Name a group after its column.

    >>> _group_name("% Black"), _group_name("share_of_poor"), _group_name("%")
    ('Black', 'poor', '%')
    """
    return " ".join(_OF_A_SHARE.sub(" ", column.replace("_", " ")).split()) or column


def _add_shares(records: Records, dataset: Dataset, name: str, decimal: Decimal | None) -> str:
    """Give each area's record its share of the column's group, and say how the column was read.

    The values are fractions if none is above 1 or has a percent sign, percentages if none is above
    100, and else counts.
    """
    cells = dataset.cells_of(name).loc[list(records)].astype(object).fillna("").map(as_text)
    column = dataset.column(name, decimal).at(np.searchsorted(dataset.rows, list(records)))
    if signed := cells.str.endswith("%").any():
        column = read_column(name, cells.str.rstrip("% ").str.replace(",", "."), decimal="point")
    refuse(column, ~(column.row_values >= 0), "Give a share, or 0 for nobody.")
    numbers, sizes = column.numbers(), np.array([each["size"] for each in records.values()])
    form, shares = "counts", numbers / sizes
    if signed or numbers.max() <= 100:
        percent = signed or numbers.max() > 1
        form, shares = ("percentages", numbers / 100) if percent else ("shares", numbers)
    refuse(column, shares > 1, "That is more than everyone in the area. Give percentages.")
    for record, share in zip(records.values(), shares.round(12).tolist(), strict=True):
        record.setdefault("groups", {})[_group_name(name)] = share
    overall = rate(float(sizes @ shares / sizes.sum()))
    return f"{quoted(name)} is read as {form}, which makes that group {overall} of everyone."


def _loosely(code: str) -> str:
    """A code as it is once a spreadsheet has taken it for a number."""
    return re.sub(r"(?<=\d)[.,]0+$", "", code).casefold().lstrip("0")


def _columns(
    dataset: Dataset, model: type[Part], headers: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """Find the file's column for each field that it has. It must have the required ones."""
    found = {}
    for key, accepted in headers.items():
        if header := next((each for each in accepted if each in dataset.folded_names), None):
            found[key] = dataset.folded_names[header][-1]
        elif model.model_fields[key].is_required():
            raise DataError(
                f"{dataset.name} has no column {quoted(accepted[0])}; it has "
                f"{quoted_list(dataset.names)}. Name the columns as the template does."
            )
    return found


def _records(
    dataset: Dataset,
    model: type[Part],
    columns: Mapping[str, str],
    most: int,
    decimal: Decimal | None,
    also_used: Collection[str] = (),
) -> tuple[Records, list[str]]:
    """Read each field from its column, and give the records with notes."""
    if len(dataset.rows) > most:
        raise DataError(
            f"{dataset.name} has {len(dataset.rows):,} rows; the limit is {most:,}. Merge or "
            "remove some."
        )
    records: Records = {row: {} for row in dataset.rows.tolist()}
    for key, name in columns.items():
        numeric = model.setting(key).minimum is not None
        values = _numbers(dataset, name, decimal) if numeric else _texts(dataset, name, key)
        for record, value in zip(records.values(), values, strict=True):
            record |= {} if value is None else {key: value}
    unused = [name for name in dataset.names if name not in (*columns.values(), *also_used)]
    ignored = [f"Columns not used: {quoted_list(unused)}."] if unused else []
    return records, [*dataset.notes, *ignored]


def _numbers(dataset: Dataset, name: str, decimal: Decimal | None) -> list[Any]:
    column = dataset.column(name, decimal)
    refuse(column, np.isnan(column.row_values) & ~column.missing, "Write a number there.")
    return [None if np.isnan(value) else value for value in column.numbers().tolist()]


def _texts(dataset: Dataset, name: str, key: str) -> list[Any]:
    """NA can be a code or a stratum (Naples, Namibia), but as a metro area it means none."""
    cells = dataset.cells_of(name).astype(object)
    texts = [as_text(cell).removeprefix("'") for cell in cells.where(cells.notna(), "")]
    if key == "metro":
        missing = dataset.column(name).missing
        texts = ["" if gone else text for text, gone in zip(texts, missing, strict=True)]
    if key in ("stratum", "metro"):
        spelling = {fold_value(text): text for text in sorted(texts, reverse=True)}
        texts = [spelling[fold_value(text)] for text in texts]
    return [text or None for text in texts]


def _check_rows(records: Records, model: type[Part], name_key: str, noun: str) -> None:
    """Every row must fill the required fields, and have a `name_key` of its own."""
    for key in (key for key, field in model.model_fields.items() if field.is_required()):
        if row := next((row for row, record in records.items() if key not in record), None):
            raise DataError(f"In row {row:,}, “{key}” is empty. Fill it in, or remove the row.")
    seen: dict[str, int] = {}
    for row, record in records.items():
        if (first := seen.setdefault(record[name_key].casefold(), row)) != row:
            raise DataError(
                f"The {noun} {quoted(record[name_key])} is in rows {first:,} and {row:,}. Give "
                "each one row only."
            )


def _entry(model: type[P], row: int, record: Mapping[str, Any]) -> P:
    try:
        return validated(model, record)
    except ScenarioError as error:
        raise DataError(f"In row {row:,}: {error}") from None
