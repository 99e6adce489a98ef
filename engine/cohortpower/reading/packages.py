"""The files of Stata, SPSS and SAS."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import pandas as pd

from cohortpower.errors import DataError
from cohortpower.reading import encodings, limits
from cohortpower.reading.dataset import Dataset, from_frame
from cohortpower.reading.notation import looks_numeric, tidy

_BYTE_FOR_BYTE = "ISO-8859-1"  # every byte is a letter in it, so no text can stop the reading
_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(11[89]|1[2-9])")
_XPT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")
_XPT_RECORD = 80
_ODD_DATE = "A date lies outside the calendar, so dates were left as the file's own numbers."


@dataclass(frozen=True)
class Package:
    """`start` is how its files begin, and `reader` pyreadstat's function for them."""

    title: str
    start: bytes
    reader: str


PACKAGES = (
    Package("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "read_dta"),
    Package("SPSS", rb"\$FL[23]", "read_sav"),
    Package("SAS transport", rb"HEADER RECORD\*{7}LIB", "read_xport"),
    Package("SAS", rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat"),
)


def xpt_members(raw: bytes) -> dict[str, bytes]:
    """Split a SAS transport file into files of one data set each, by their names."""
    starts = [m.start() for m in _XPT_MEMBER.finditer(raw) if m.start() % _XPT_RECORD == 0]
    members = dict[str, bytes]()
    for number, (start, end) in enumerate(pairwise([*starts, len(raw)]), 1):
        at, width = start + 2 * _XPT_RECORD + 8, 32 if raw[start + 24] == ord("V") else 8
        title = tidy(raw[at : at + width].decode(_BYTE_FOR_BYTE))
        title = f"{title} ({number})" if title in members else title
        members[title] = raw[: starts[0]] + raw[start:end]
    return members


def read_package(name: str, raw: bytes, package: Package, encoding: str | None) -> Dataset:
    import pyreadstat  # slow to load

    def read(**options: Any) -> Any:
        return getattr(pyreadstat, package.reader)(io.BytesIO(raw), **options)

    failures = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
    about = None
    with suppress(*failures):
        about = read(metadataonly=True)[1]
    stated = "UTF-8" if _UNICODE_STATA.match(raw) else about and about.file_encoding
    # A bad date or letter in one cell fails the whole read, so each attempt asks for less.
    sources = [None, _BYTE_FOR_BYTE] if stated and not encoding else [_BYTE_FOR_BYTE]
    for source, raw_dates in [(s, d) for s in sources for d in (False, True)]:
        with suppress(*failures):
            about = about or read(metadataonly=True, encoding=source)[1]
            width = max(about.number_columns, 1)
            limits.check_shape(about.number_rows or 0, width)
            most = min(limits.MAX_ROWS, limits.MAX_CELLS // width) + 1
            frame, about = read(
                encoding=source,
                row_limit=0 if about.number_rows else most,
                disable_datetime_conversion=raw_dates,
            )
            break
    else:
        raise DataError(
            f"{name} could not be read as a {package.title} file. It may be cut short, or use a "
            "feature that our reader lacks. Save it again, or export it as CSV."
        )
    limits.check_shape(*frame.shape)
    spelled: dict[str, str] = {}
    notes = [_ODD_DATE] if raw_dates else []
    if source:
        spelled, guess = _spellings(_foreign_texts(frame, about), encoding, stated)
        notes += [encodings.assumed(guess)] if guess else []
    return replace(_labelled(name, frame, about, spelled), notes=tuple(notes))


def _text_columns(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name, kind in frame.dtypes.items() if isinstance(kind, pd.StringDtype)]


def _foreign_texts(frame: pd.DataFrame, about: Any) -> list[str]:
    """Every distinct name, label and cell that is not ASCII."""
    texts = [*frame.columns, *about.column_labels]
    for labels in about.variable_value_labels.values():
        texts += [*labels, *labels.values()]
    for column in _text_columns(frame):
        texts += frame[column].unique().tolist()
    return [text for text in dict.fromkeys(texts) if isinstance(text, str) and not text.isascii()]


def _spellings(
    texts: list[str], encoding: str | None, stated: str | None
) -> tuple[dict[str, str], str | None]:
    """What texts that were read byte for byte say, and the code page if one was guessed."""
    stored = {text: text.encode(_BYTE_FOR_BYTE, errors="replace") for text in texts}
    if encoding := encoding or encodings.legacy_page(stated):
        return {text: raw.decode(encoding, errors="replace") for text, raw in stored.items()}, None
    spelled = {}
    for text, raw in stored.items():
        with suppress(UnicodeDecodeError):
            spelled[text] = raw.decode()
    legacy = {text: raw for text, raw in stored.items() if text not in spelled}
    if not legacy:
        return spelled, None
    page = encodings.guess_code_page(legacy.values())
    if len(legacy) > len(spelled) and page != encodings.WESTERN:  # some pass for UTF-8 by chance
        legacy = stored
    return spelled | {text: raw.decode(page, "replace") for text, raw in legacy.items()}, page


def _labelled(name: str, frame: pd.DataFrame, about: Any, spelled: Mapping[str, str]) -> Dataset:
    def spell(text: str) -> str:
        return spelled.get(text, text)

    for column in _text_columns(frame) if spelled else ():
        frame[column] = frame[column].map(spell, na_action="ignore")

    def key(value: float | str) -> float | str:
        if not isinstance(value, str):
            return value
        plain = looks_numeric(value) and re.fullmatch(r"\s*-?[0-9]*\.?[0-9]+\s*", value)
        return float(value) if plain else tidy(spell(value))

    labels = {
        tidy(spell(column)): {key(value): tidy(spell(text)) for value, text in found.items()}
        for column, found in about.variable_value_labels.items()
    }
    described = {
        tidy(spell(column)): tidy(spell(text))
        for column, text in about.column_names_to_labels.items()
        if text
    }
    dataset = from_frame(frame.rename(columns=spell), name)
    return replace(dataset, value_labels=labels, descriptions=described)
