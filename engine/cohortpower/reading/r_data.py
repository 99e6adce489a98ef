"""R's .rds and .RData files. Only data frames are looked at, and no code in them is run."""

import importlib
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cohortpower.errors import DataError
from cohortpower.reading import encodings, limits
from cohortpower.reading.columns import Labels
from cohortpower.reading.dataset import Dataset, distinct_names, from_columns
from cohortpower.reading.notation import tidy
from cohortpower.reading.sheets import choose_sheet

if TYPE_CHECKING:
    from rdata.parser import RObject

START = re.compile(
    rb"(?:RD[XAB][23]\r?\n)?(?:(X)\n(?=\0\0\0[\2\3])|(B)\n(?=[\2\3]\0\0\0)|(A)\r?\n(?=[23]\r?\n\d{6}))"
)
MAX_TEXTS = 2_000_000
"""The parser makes an object of each cell of text, where a factor's cells are only numbers."""

_PARSERS = {
    b"X": ("_xdr", "ParserXDR"),
    b"B": ("_binary", "ParserBinary"),
    b"A": ("_ascii", "ParserASCII"),
}
_ASCII_TEXT = b"\x00\x04\x00\x09\x00\x00"  # how each begins
_STAND_INS = {252: 253, 250: 253, 248: 249, 24: 9}
"""Types that fitted models hold and the parser lacks, each with a type that is saved alike: the
unbound value and the base namespace as the global environment, a package as a namespace, and raw
bytes as a text."""
_PAIR_TYPES = (2, 6, 239, 240, 243, 244)  # those that byte code saves in its own way
_BYTE_CODE, _REPEATED, _FIRST_OF_REPEATED, _TYPE_BITS = 21, 243, 244, 255
_LATIN1 = 1 << 2
_SECONDS = {"Date": 86_400, "POSIXct": 1}
_LATEST = 7e9  # seconds from 1970 that pandas can hold, either way


def read_r(
    name: str, raw: bytes, sheet: str | None, wanted: Collection[str], encoding: str | None
) -> Dataset:
    """The data frame that it holds, on its own or in a list. `sheet` names one of several."""
    try:
        saved, stated = _parsed(raw)
        frames = dict(frame for path, each in saved for frame in _frames(name, each, path))
        if not frames:
            raise DataError(
                f"{name} holds no data frame. In R, save one with saveRDS(as.data.frame(x), file)."
            )
        code_page = encodings.legacy_page(encoding or stated) or encodings.WESTERN
        return choose_sheet(
            list(frames),
            lambda title: _table(name, frames[title], code_page),
            sheet,
            wanted,
            noun="data frame",
        )
    except (
        AssertionError,
        AttributeError,
        LookupError,
        OverflowError,
        RuntimeError,
        TypeError,
        ValueError,
    ):
        raise DataError(
            f"{name} could not be read to its end. Either it holds a fitted model, a function or "
            "another object that our R reader cannot skip, or it was cut short. In R, save the "
            "data frame alone, with saveRDS or write.csv."
        ) from None


def _check_texts(found: int) -> None:
    if found > MAX_TEXTS:
        raise limits.LimitError(
            f"The R file holds more than the limit of {MAX_TEXTS:,} texts. Make its text columns "
            "factors, or save it as CSV or Parquet."
        )


def _parsed(raw: bytes) -> "tuple[list[tuple[str, RObject]], str | None]":
    """Give the file's objects by name, and its encoding.

    They are counted as they grow, since 1:1e9 is saved as three numbers.
    """
    from rdata.parser import DEFAULT_ALTREP_MAP  # slow to load

    _check_texts(raw.count(_ASCII_TEXT))
    start = START.match(raw)
    assert start
    module, kind = _PARSERS[start[start.lastindex or 0]]
    parser = getattr(importlib.import_module(f"rdata.parser.{module}"), kind)(
        memoryview(raw)[start.end() :],
        expand_altrep=True,
        altrep_constructor_dict=DEFAULT_ALTREP_MAP,
    )
    parse, expand, objects, cells = parser.parse_R_object, parser.expand_altrep_to_object, 0, 0

    def flags() -> int:
        del parser.parse_int  # only the first number of an object gives its type
        found: int = parser.parse_int()
        kind = found & _TYPE_BITS
        return found - kind + _STAND_INS.get(kind, kind)

    def counted(references: "list[RObject] | None", *_: Any, **__: Any) -> Any:
        nonlocal objects
        _check_texts(objects := objects + 1)
        parser.parse_int = flags
        return parse(references)

    def expanded(info: "RObject", state: "RObject") -> Any:
        nonlocal objects, cells
        if state.info.type.name == "REAL":
            limits.check_cells(cells := cells + abs(int(state.value[0])))
        elif _symbol(info.value[0]) == "deferred_string":
            _check_texts(objects := objects + len(state.value[0].value))
        return expand(info, state)

    parser.parse_R_object, parser.expand_altrep_to_object = counted, expanded
    parser._parse_bytecode = lambda references, _: _skip_code(parser, references)
    encoding = parser.parse_extra_info(parser.parse_versions()).encoding
    references: list[RObject] = []
    if not raw.startswith(b"RD"):
        return [("", counted(references))], encoding
    named = []
    while parser.parse_int() & _TYPE_BITS in _PAIR_TYPES:  # the parser would recurse for each
        named.append((_symbol(counted(references)), counted(references)))
    return named, encoding


def _skip_code(parser: Any, references: "list[RObject]") -> None:
    """Read past a compiled function, which the parser loses its place in."""

    def skip(kind: int) -> None:
        while kind in _PAIR_TYPES:
            if kind in (_REPEATED, _FIRST_OF_REPEATED):
                parser.parse_int()
                if kind == _REPEATED:
                    return
                kind = parser.parse_int()
            for _ in range(1 + (kind > _BYTE_CODE)):  # any attributes, and the tag
                parser.parse_R_object(references)
            skip(parser.parse_int())
            kind = parser.parse_int()
        parser.parse_R_object(references)
        for _ in range(parser.parse_int() if kind == _BYTE_CODE else 0):  # its constants
            skip(parser.parse_int())

    parser.parse_int()
    skip(_BYTE_CODE)


def _symbol(symbol: "RObject") -> str:
    name: bytes = (symbol.referenced_object or symbol).value.value
    return tidy(name.decode(errors="replace"))


def _pairs(pairs: "RObject | None") -> "dict[str, RObject]":
    """R keeps attributes, and a workspace's objects, as a chain of named pairs."""
    found = {}
    while pairs is not None and pairs.info.type.name == "LIST":
        if pairs.tag is not None:
            found[_symbol(pairs.tag)] = pairs.value[0]
        pairs = pairs.value[1]
    return found


def _frames(title: str, saved: "RObject", path: str) -> "Iterator[tuple[str, RObject]]":
    kind, about = saved.info.type.name, _pairs(saved.attributes)
    if kind == "VEC" and "data.frame" in _texts(about.get("class")):
        yield path or title, saved
        return
    inside = _pairs(saved)
    if kind == "VEC" and "class" not in about:
        names = [text or "" for text in _texts(about.get("names"))] or [""] * len(saved.value)
        inside = dict(zip(distinct_names(names), saved.value, strict=True))
    for name, each in inside.items():
        yield from _frames(title, each, f"{path}${name}" if path else name)


def _texts(vector: "RObject | None", code_page: str = encodings.WESTERN) -> list[str | None]:
    """Decode a vector of texts. Any other object gives none."""
    is_text = vector is not None and vector.info.type.name == "STR"
    return [_decoded(text, code_page) for text in vector.value] if vector and is_text else []


def _decoded(text: "RObject", code_page: str) -> str | None:
    """A text that is neither UTF-8 nor marked as Latin-1 is in the file's `code_page`."""
    raw: bytes | None = text.value
    if raw is None or text.info.gp & _LATIN1:
        return None if raw is None else raw.decode(encodings.WESTERN, errors="replace")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(code_page, errors="replace")


def _numbers(vector: "RObject") -> Any:
    return np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan)


def _cells(column: "RObject", code_page: str) -> "pd.Series[Any] | None":
    """None for a column that holds lists or a matrix."""
    kind, about = column.info.type.name, _pairs(column.attributes)
    classes = _texts(about.get("class"))
    if kind == "STR":
        return pd.Series(_texts(column, code_page), dtype=str)
    if kind not in ("LGL", "INT", "REAL"):
        return None
    cells = pd.Series(_numbers(column))
    if "factor" in classes:
        levels = _texts(about["levels"], code_page)
        stated = pd.CategoricalDtype(
            [level for level in dict.fromkeys(levels) if level is not None]
        )
        return cells.map(dict(enumerate(levels, start=1))).astype(stated)
    if kind == "LGL":
        return cells.map({0: "FALSE", 1: "TRUE"}).astype(str)
    if "integer64" in classes:  # bit64 keeps its integers in the bits of doubles
        whole = pd.Series(np.asarray(column.value).view(np.int64))
        return whole.astype(str).where(whole != np.iinfo(np.int64).min)
    if "na_values" in about:  # SPSS's declared missing values, kept by haven
        cells = cells.mask(cells.isin(_numbers(about["na_values"])))
    if "na_range" in about:
        cells = cells.mask(cells.between(*_numbers(about["na_range"])))
    for seconds in (_SECONDS[name] * cells for name in classes if name in _SECONDS):
        if seconds.abs().max() < _LATEST:
            return pd.to_datetime(seconds, unit="s")
    return cells


def _value_labels(labels: "RObject", code_page: str) -> Labels:
    """As haven keeps those of Stata, SPSS and SAS."""
    values = _texts(labels, code_page) or _numbers(labels).tolist()
    names = _texts(_pairs(labels.attributes).get("names"), code_page)
    return {
        v: tidy(n) for v, n in zip(values, names, strict=False) if n and v is not None and v == v
    }


def _table(name: str, frame: "RObject", code_page: str) -> Dataset:
    about = _pairs(frame.attributes)
    names = distinct_names([text or "" for text in _texts(about["names"], code_page)])
    numbering = about["row.names"].value
    unnamed = len(numbering) == 2 and np.ma.is_masked(numbering)  # then it is c(NA, -rows)
    rows = abs(int(numbering[1])) if unnamed else len(numbering)
    limits.check_shape(rows, len(names))
    columns, labels, described = {}, {}, {}
    for title, column in zip(names, frame.value, strict=True):
        if (cells := _cells(column, code_page)) is not None and len(cells) == rows:
            columns[title], about = cells, _pairs(column.attributes)
            described[title] = tidy(" ".join(filter(None, _texts(about.get("label"), code_page))))
            if "labels" in about:
                labels[title] = _value_labels(about["labels"], code_page)
    table = from_columns(name, names, rows, columns)
    return replace(table, value_labels=labels, descriptions=described)
