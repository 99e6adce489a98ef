"""The letters of a file that does not say how they are stored."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice, pairwise

from cohortpower.errors import DataError
from cohortpower.files import decode_text
from cohortpower.reading.questions import quoted

CODE_PAGES = {
    "cp1252": "Windows-1252 (Western European)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp1253": "Windows-1253 (Greek)",
    "cp1254": "Windows-1254 (Turkish)",
    "cp1255": "Windows-1255 (Hebrew)",
    "cp1256": "Windows-1256 (Arabic)",
    "cp1257": "Windows-1257 (Baltic)",
    "cp874": "Windows-874 (Thai)",
    "cp932": "Shift JIS (Japanese)",
    "gb18030": "GB 18030 (simplified Chinese)",
    "big5": "Big5 (traditional Chinese)",
    "cp949": "Windows-949 (Korean)",
    "koi8_r": "KOI8-R (Russian)",
    "mac_roman": "Mac Roman",
    "cp850": "DOS 850 (Western European)",
    "cp866": "DOS 866 (Cyrillic)",
}
WESTERN = "cp1252"

_SAMPLE_PIECES = 300
_SAMPLE_BYTES = 400  # the detector needs a few lines, so a shorter sample is repeated
_PIECE = re.compile(rb"[^,;\t\r\n\"\x80-\xff]{0,30}[\x80-\xff][^,;\t\r\n\"]{0,80}")
_HIGH = re.compile(rb"[\x80-\xff]")
_CONTROL = re.compile(rb"[\x00-\x06\x0e-\x19\x1c-\x1f]")
_STRAY = re.compile("[\udc80-\udcff]")  # bytes that are not UTF-8, as "surrogateescape" keeps them
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_BESIDE_LETTERS = "’‘´“”«»–—…°²³ºª·®™\u00a0"


def is_known(encoding: str) -> bool:
    try:
        b"text".decode(encoding, errors="replace")
    except (LookupError, ValueError):
        return False
    return True


def legacy_page(stated: str | None) -> str | None:
    """Give the encoding that a file states, if we know it and it is not UTF-8."""
    return stated if stated and stated.upper() != "UTF-8" and is_known(stated) else None


def assumed(code_page: str) -> str:
    """The note that goes with a guess."""
    return (
        f"Letters that are not UTF-8 were read as {CODE_PAGES[code_page]}. If they look wrong, "
        "name the encoding (--encoding), or save as UTF-8."
    )


def guess_code_page(texts: Iterable[bytes]) -> str:
    """The likeliest of `CODE_PAGES` for texts that are not UTF-8.

    charset-normalizer ranks them. A few names give it little to go on, so a page must also
    spell words that could exist, and Windows-1252 wins whenever it remains possible.
    """
    from charset_normalizer import from_bytes  # slow to load, and seldom needed

    sample = b" ".join(islice(dict.fromkeys(texts), _SAMPLE_PIECES)) + b" "
    matches = from_bytes(
        sample * (1 + _SAMPLE_BYTES // len(sample)),
        cp_isolation=list(CODE_PAGES),
        preemptive_behaviour=False,
    )
    found = [[p for p in CODE_PAGES if p in match.could_be_from_charset] for match in matches]
    ranked = [page for pages in found for page in pages]
    possible = [page for page in ranked if _spells_words(sample, page)]
    if _spells_words(sample, WESTERN) and (WESTERN in possible or not possible):
        return WESTERN
    possible = possible or [page for page in CODE_PAGES if _spells_words(sample, page)]
    return next(iter(possible or ranked), WESTERN)


def _script(letter: str) -> str:
    return unicodedata.name(letter, "").partition(" ")[0]


def _spells_words(sample: bytes, code_page: str) -> bool:
    """Whether at most a tenth of the words with such letters are impossible in any language."""
    words = [w for w in sample.decode(code_page, errors="replace").split() if not w.isascii()]
    return sum(map(_impossible, words)) <= len(words) / 10


def _impossible(word: str) -> bool:
    letters = [letter for letter in word if letter.isalpha()]
    if len(letters) > 2 and all(not c.isascii() and _script(c) == "LATIN" for c in letters):
        return True
    if unicodedata.category(word[0])[0] == "M":  # an accent with no letter under it
        return True
    for pair in pairwise(word):
        foreign = [c for c in pair if not c.isascii() and c not in _BESIDE_LETTERS]
        if not foreign:
            continue
        cased = [c for c in pair if c.islower() or c.isupper()]
        if cased and any(unicodedata.category(c)[0] not in "LM" for c in foreign):
            return True
        if "µ" in pair:
            continue
        if pair[0].islower() and pair[1].isupper():
            return True
        if cased and all(map(str.isalpha, pair)) and _script(pair[0]) != _script(pair[1]):
            return True
    return "\ufffd" in word


def _pieces(raw: bytes) -> Iterable[bytes]:
    """Cells with bytes beyond ASCII, from all through a file."""
    step, at = len(raw) // (10 * _SAMPLE_PIECES), 0
    while high := _HIGH.search(raw, at):
        line = raw.rfind(b"\n", max(at, high.start() - 2000), high.start())
        piece = _PIECE.search(raw, max(line + 1, high.start() - 30, at))
        assert piece is not None
        yield piece[0]
        at = raw.find(b"\n", piece.end() + step) if step > 100 else piece.end()
        if at < 0:
            return


def decode(name: str, raw: bytes, encoding: str | None) -> tuple[str | None, tuple[str, ...]]:
    """A text file's content with \\n line ends, or None if it is not text; and notes."""
    head, notes = raw[:65_536], tuple[str, ...]()
    if encoding:
        raw = _as_named(name, raw, encoding).encode(errors="replace")
    elif raw.startswith(_WIDE_MARKS) or len(_CONTROL.findall(head)) > len(head) / 25 + 1:
        return decode_text(raw) if b"\0" in head else None, ()
    elif not raw.isascii():
        escaped = raw.decode(errors="surrogateescape")
        if _STRAY.search(escaped):
            # A UTF-8 file that was edited in an older program holds letters in both encodings.
            mixed = len(raw) - len(escaped) >= _STRAY.subn("", escaped)[1]
            page = WESTERN if mixed else guess_code_page(_pieces(raw))
            raw = raw if mixed else raw.decode(page, errors="replace").encode()
            notes = (assumed(page),)
    return decode_text(raw.replace(b"\0", b"")), notes


def _as_named(name: str, raw: bytes, encoding: str) -> str:
    """A few bytes that do not belong are marked; many mean that the name is wrong."""
    text = raw.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
    if 2 * text.count("\ufffd") > len(text) - len(text.encode("ascii", errors="ignore")):
        raise DataError(
            f"{name} is not in the encoding {quoted(encoding)}. Name another, or leave it out."
        )
    return text
