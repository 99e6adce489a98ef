"""When visits were, as their labels say: 2019-03-01, Baseline, Month 6, `_12m` or Wave 2."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from cohortpower.arrays import Floats
from cohortpower.reading.notation import fold_value

_DAY = 1 / 365.25
_UNITS = {  # years in each unit, by its letter and its singular names
    1.0: ("y", "yr|year|an|ann[ée]e|a[ñn]o|ann[oi]|jahre?|jaar"),
    1 / 12: ("m", "mo|mon|mn?th|month|mois|mes[ei]?|m[êe]s|monate?|maand(?:en)?"),
    7 * _DAY: ("w", "wk|week|semaine|semana|settiman[ae]|wochen?|weken"),
    _DAY: ("d", "day|jour|d[íi]a|giorn[oi]|tage?|dag(?:en)?"),
    _DAY / 24: ("h", "hr|hour|heure|hora|stunden?"),
}
_STAGES = (  # the usual order of words; a visit with only a number or a time stands with "mid"
    "screening|run-? ?in",
    "base-? ?line|base|bl|pre-? ?(test)?|before|start|initial|first|entry|enroll?ment|intake",
    "mid-? ?(line|term|point)?|middle|interim|during|second",
    "late|third",
    "post-? ?(test)?|after|end-? ?(line)?|discharge|fourth",
    "follow-? ?up|f/?u",
    "final|last|exit",
)
_BASELINE, _MIDDLE, _FOLLOW_UP = 1, 2, 5
_NUMBER = r"((?:(?<!\S)-)?\d+(?:[.,]\d+)?)"
_WORD = r"(?<![^\W\d])(?:{})(?![^\W\d])"
_DATES = (
    *("%Y-%m-%d", "%Y-%m", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%m-%Y", "%Y%m%d"),
    *("%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%b-%Y", "%B-%Y"),
    *("%b-%y", "%Y%m"),
)


@dataclass(frozen=True, eq=False)
class VisitTimes:
    """The years (V,) of the labels, which also give their order, and how they were found."""

    years: Floats
    source: str
    """A sentence that says where the years come from."""
    guessed: bool = False
    """Whether the order is a guess, or which part of a date is the month."""
    assumed: bool = False
    """Whether the file leaves the time between some visits unsaid."""


def plain(label: str) -> str:
    return " ".join(fold_value(label).replace("_", " ").split())


def _distinct(values: Floats) -> bool:
    return bool(np.isfinite(values).all()) and len(set(values.round(9))) == len(values)


def _rising(values: Floats) -> bool:
    return bool((np.diff(values) > 0).all())


def from_dates(labels: Sequence[str]) -> VisitTimes | None:
    """Read the labels as dates. Of two readings, the one that crowds the visits less is guessed."""
    days = [re.sub(r"[ t]\d+:\d\d.*", "", plain(label)) for label in labels]
    days = [re.sub(r"-?q([1-4])\b", lambda q: f"-{3 * int(q[1]):02}", d).strip("-") for d in days]
    if all(re.fullmatch(r"[345]\d{4}", day) for day in days):  # a spreadsheet's count of days
        days = [str(np.datetime64("1899-12-30") + int(day)) for day in days]
    texts, readings = [re.sub(r"[-/.,\s]+", "-", day) for day in days], []
    for form in _DATES if min(map(len, texts)) > 5 else ():
        dates = pd.to_datetime(texts, format=form, errors="coerce")
        if dates.notna().all() and dates.is_unique and 1900 < dates.min().year < 2100:
            years = np.array((dates - dates.min()).days * _DAY)
            if dates.day.nunique() == 1:  # whole months, which differ in length
                years = np.array(dates.year + dates.month / 12)
            readings.append((np.diff(np.sort(years)).min(), years, dates))
    if not readings:
        return None
    _, years, dates = max(readings, key=lambda reading: reading[0])
    doubt = any(not np.allclose(np.diff(other), np.diff(years)) for _, other, _ in readings)
    at = int(np.abs(dates.month - dates.day).argmax())
    read = f", with “{labels[at]}” taken as {dates[at].day} {dates[at]:%B %Y}" if doubt else ""
    return VisitTimes(years, f"The years come from the dates{read}.", guessed=doubt)


def _without_name(labels: Sequence[str]) -> list[str]:
    """Remove the words with digits that all labels share, such as hba1c, 6mwt or SF 36."""
    halved = (re.sub(r"(\d*) ?½", r" 0\1.5", label) for label in labels)
    texts = [plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)) for label in halved]
    names = re.compile(r"[^\W\d]+(?:\d+| \d+(?![.,]?\d))|^\d+[^\W\d]+")
    units = re.compile(f"({'|'.join(map('|'.join, _UNITS.values()))}) ?\\d+")
    shared = set.intersection(*(set(names.findall(text)) for text in texts))
    shared = {name for name in shared if not units.fullmatch(name)}
    return [names.sub(lambda found: " " if found[0] in shared else found[0], t) for t in texts]


def _stated_years(text: str, *, initials: bool) -> float:
    """Add up a label's times, written as "month 6" or else as "6 months". NaN if it has none."""
    before, after = list[float](), list[float]()
    for years, (letter, names) in _UNITS.items():
        unit = _WORD.format(names) + "[ .-]?" + (f"|{_WORD.format(letter)}" if initials else "")
        for found, pattern in (
            (before, f"(?<!per )(?:{unit}){_NUMBER}"),
            (after, _NUMBER + _WORD.format(f"[ -]?(?:{names})(?:e?s)?|{letter}")),
        ):
            found += [years * float(n.replace(",", ".")) for n in re.findall(pattern, text)]
    said = after if len(after) > len(before) else before
    return sum(said) if said else np.nan


def _numbers(texts: Sequence[str]) -> Floats:
    """Give each label's first and last number (2, V), passing over those that all labels hold."""
    found = [re.findall(_NUMBER, text) for text in texts]
    common, ends = set(found[0]).intersection(*found), []
    for text, each in zip(texts, found, strict=True):
        bare = all(f"{other} ".startswith(f"{text} ") for other in texts)  # pm2 5, pm2 5 6m
        own = [n for n in each if n not in common] or (each if each and not bare else ["nan"])
        ends.append([float(n.replace(",", ".")) for n in (own[0], own[-1])])
    return np.array(ends).T


def _stage(text: str) -> float:
    said = (i for i, words in enumerate(_STAGES) if re.search(_WORD.format(words), text))
    return max(said, default=np.nan)


def from_labels(labels: Sequence[str], column: str, stated: Floats | None) -> VisitTimes | None:
    """Read the labels' times, numbers or words. None if nothing puts them in order.

    `stated` (V,) are the codes that the file gives the labels, or their places in a factor.
    """
    texts = _without_name(labels)
    words = [set(re.findall(r"[^\W\d]+", text)) for text in texts]
    numbers, last_numbers = _numbers(texts)
    counting = set(np.diff(np.sort(numbers[np.isfinite(numbers)]))) == {1}  # w1, w2 are waves
    times = np.array([_stated_years(text, initials=not counting) for text in texts])
    timed = np.isfinite(times)
    if not _distinct(times[timed]):
        times, timed = times * np.nan, timed & False
    shared = set.intersection(*words)
    stages = np.array(
        [_stage(re.sub(_WORD.format("|".join(shared) or "$"), "", text)) for text in texts]
    )
    stages[np.isnan(numbers) & [each == shared for each in words]] = _BASELINE  # the bare name
    if timed.any() and not (times == 0).any():
        times[~timed & ((stages == _BASELINE) | (numbers == 0))] = 0
    if _distinct(times):
        return VisitTimes(times, "The years come from the labels.")
    order, guessed = _order(numbers, times, stages)
    # Numbers beside different words may be in units that we do not know: 6 mies., 1 rok.
    untimed = np.flatnonzero(np.isnan(times) & np.isfinite(numbers))
    if len(untimed):
        unlike = timed.any() or any(words[i] != words[untimed[0]] for i in untimed)
        first, last = numbers[untimed].argsort(), last_numbers[untimed].argsort()
        if (unlike and not counting and not timed.any()) or (first != last).any():
            order = None
        guessed |= unlike
    if stated is not None:
        # R and Stata number labels by the alphabet unless they are told otherwise.
        given = np.argsort(stated).tolist()
        by_alphabet = all(plain(labels[a]) < plain(labels[b]) for a, b in pairwise(given))
        if order is None or order == given or not by_alphabet:
            order, guessed = given, by_alphabet and order is None
    if order is None:
        return None
    codes = [numbers] if stated is None else [numbers, stated]
    years, source, assumed = _spaced(times[order], [each[order] for each in codes], column)
    return VisitTimes(years[np.argsort(order)], source, guessed and len(labels) > 2, assumed)


def _order(numbers: Floats, times: Floats, stages: Floats) -> tuple[list[int] | None, bool]:
    """Sort by number, or else by word and then by number. Say too whether that is a guess."""
    timed = np.isfinite(times) & (times != 0)
    if not timed.any() and _distinct(numbers):
        return np.argsort(numbers).tolist(), False
    numbered = np.isfinite(numbers)
    guessed = len(set(stages[numbered & (stages > _BASELINE)])) > 1
    guessed |= not (numbered | (stages <= _BASELINE)).all()
    stages = np.where(timed, _FOLLOW_UP if _FOLLOW_UP in stages[timed] else _MIDDLE, stages)
    stages = np.where(np.isnan(stages) & numbered, _MIDDLE, stages)
    if np.count_nonzero(~numbered) == 1:  # one other word beside numbers, such as "Inclusion"
        stages = np.nan_to_num(stages, nan=_BASELINE)
    keys = list(zip(stages, np.where(timed, times, np.nan_to_num(numbers)), strict=True))
    if np.isnan(stages).any() or len(set(keys)) < len(keys):
        return None, True
    return sorted(range(len(keys)), key=keys.__getitem__), guessed


def _spaced(times: Floats, numberings: list[Floats], column: str) -> tuple[Floats, str, bool]:
    """Give years to visits that are in order, with their source, and whether they are assumed."""
    if np.isnan(times[0]) and times[1] > 0:
        times[0] = 0  # a baseline, in a word that we do not know
    places, known = np.arange(len(times), dtype=float), np.isfinite(times)
    if known.sum() > 1 and _rising(times[known]):
        source = "Labels that give no time are assumed to be spaced like those beside them."
        return make_interp_spline(places[known], times[known], k=1)(places), source, True
    units = (y for y, (_, n) in _UNITS.items() if re.search(rf"\b({n})(e?s)?\b", plain(column)))
    unit = next(units, None)
    for numbers in numberings:
        if np.isnan(numbers[0]) and (unit or not np.allclose(np.diff(numbers[1:]), 1)):
            numbers[0] = 0  # a baseline
        if _rising(numbers) and (unit or 1900 < numbers[0] < numbers[-1] < 2100):
            return numbers * (unit or 1), f"The years come from the numbers in “{column}”.", False
        if _rising(numbers) and not np.allclose(np.diff(numbers), 1):
            return numbers, "The visits' numbers have no unit, and are assumed to be years.", True
    return places, "The file gives no times, so the visits are assumed to be a year apart.", True
