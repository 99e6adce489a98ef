"""Numbers, missing values, and yes and no, as people write them."""

import re
import unicodedata
from typing import Literal

import numpy as np
import pandas as pd

from cohortpower.arrays import Bools, Floats

Decimal = Literal["point", "comma"]

DASHES = frozenset("-–—")
MISSING_WORDS = frozenset(
    {"", ".", "na", "n/a", "n.a.", "<na>", "nan", "null", "#n/a", "#null!", *DASHES}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)
_PAIRS = (
    "1/0 yes/no y/n true/false t/f positive/negative pos/neg +/- +ve/-ve present/absent "
    "case/control exposed/unexposed checked/unchecked ticked/unticked selected/unselected "
    "selected/not_selected checked/not_checked detected/not_detected reactive/non-reactive "
    "ja/nein wahr/falsch oui/non vrai/faux sí/no si/no verdadero/falso"
)
_TRUTH = {
    word.replace("_", " "): side == 0
    for pair in _PAIRS.split()
    for side, word in enumerate(pair.split("/"))
}
_UNKNOWN = re.compile(
    r"\?+|dk|unk|n/?a|.*\b(unknown|missing|refus\w+|declined|unsure|implausible|flagged|invalid"
    r"|inapplicable|(do ?n'?t|do not|does ?n'?t) know|prefer not|no (answer|response|data)"
    r"|not (known|sure|stated|asked|answered|ascertained|recorded|reported|applicable))\b.*"
)
_CODE = re.compile(r"-1|-?([7-9]|9+[5-9]|([6-8])\2+|99+\d)(\.[7-9]+)?")
# Color codes, control characters, and marks that hide or reorder text.
_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\u200b\u200e\u200f\u202a-\u202e"
    r"\u2066-\u2069\ufeff]"
)
_STRAIGHT = str.maketrans("‘’“”–—‑−", "''\"\"----")
_UNACCENTED = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "ħ": "h", "æ": "ae", "œ": "oe"}
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_NARROW = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
_SPACERS = " \u00a0\u202f\u2009'’"


def _pattern(mark: str, group: str) -> str:
    grouped = f"[1-9][0-9]{{0,2}}(?:,[0-9]{{2}})*(?:[{group}{_SPACERS}][0-9]{{3}})+"
    if mark == ",":  # lakhs, as in 1,23,456, go with a decimal point only
        grouped = grouped.replace("(?:,[0-9]{2})*", "")
    digits = f"(?:(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return f"[-+−]?{digits}(?:[eE][-+]?[0-9]+)?"


_PATTERNS: dict[Decimal, str] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_ANY_NUMBER = re.compile("|".join(_PATTERNS.values()))


def tidy(text: str) -> str:
    """One spelling of each accent, single spaces, and no invisible characters."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold_value(text: str) -> str:
    """A value without its letter case, a word processor's punctuation, or a closing period."""
    plain = unicodedata.normalize("NFKC", tidy(text)).translate(_STRAIGHT).casefold()
    return plain.removesuffix(".") or plain


def fold_name(name: str) -> str:
    """As `fold_value`, with any separator as a space."""
    return " ".join(re.split(r"[_\-\s]+", fold_value(name))).strip()


def as_text(value: object) -> str:
    """A cell as a spreadsheet shows it."""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else f"{value:.15g}"
    return tidy(str(value))


def looks_numeric(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_ANY_NUMBER.fullmatch(cell.strip()))
    return isinstance(cell, int | float)


def looks_coded(value: float) -> bool:
    """Whether a number is a usual code for missing, such as 9, 888 or −1."""
    return bool(_CODE.fullmatch(as_text(value)))


def truth(label: str) -> bool | None:
    """Whether a value says yes or no; None if it says neither. "2. No" is a codebook's "No"."""
    return _TRUTH.get(re.sub(r"^\W*\d+\W+(?=[^\W\d])", "", fold_value(label)))


def says_unknown(label: str) -> bool:
    """Whether a value stands for no answer, as "Don't know" and "Refused" do."""
    return bool(_UNKNOWN.fullmatch(fold_value(label)[:200]))


def plain_spellings(folded: str) -> set[str]:
    """How a value with accented Latin letters is typed or exported without them.

    >>> sorted(plain_spellings("tromsø"))
    ['troms', 'tromso', 'tromsoe']
    """

    def bare(text: str) -> str:
        parts = unicodedata.normalize("NFD", text)
        return unicodedata.normalize("NFC", re.sub("(?<=[a-z])[\u0300-\u036f]+", "", parts))

    replaced, dropped = str.maketrans(_UNACCENTED), str.maketrans(dict.fromkeys(_UNACCENTED))
    return {
        bare(folded).translate(replaced),
        bare(folded).translate(dropped),
        bare(folded.translate(_SPELLED_OUT)).translate(replaced),
    }


def narrowed(texts: "pd.Series[str]") -> "pd.Series[str]":
    """With the full-width digits and signs of East Asian keyboards as plain ones."""
    return texts if texts.str.isascii().all() else texts.str.translate(_NARROW)


def fitting(texts: "pd.Series[str]") -> dict[Decimal, Bools]:
    """Which texts are numbers under each decimal mark."""
    return {
        mark: texts.str.fullmatch(pattern).to_numpy(dtype=bool)
        for mark, pattern in _PATTERNS.items()
    }


def votes(fits: dict[Decimal, Bools]) -> dict[Decimal, int]:
    """How many texts can be read with one mark only. 1,234 can be read with either."""
    return {
        "point": int((fits["point"] & ~fits["comma"]).sum()),
        "comma": int((fits["comma"] & ~fits["point"]).sum()),
    }


def parse(texts: "pd.Series[str]", mark: Decimal) -> Floats:
    """The values of texts that fit `mark`."""
    plain = texts.str.replace(f"[{',' if mark == 'point' else '.'}{_SPACERS}]", "", regex=True)
    plain = plain.str.replace(",", ".").str.replace("−", "-")
    return np.array(plain.to_numpy(dtype=object), dtype=float)
