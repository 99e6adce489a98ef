"""When visits were, as their labels say: 2019-03-01, Baseline, Month 6, `_12m` or Wave 2."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise, takewhile
from operator import and_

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
_EARLIER = r"( (?:before|prior|pre)\b)?"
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
    if all(re.fullmatch(r"\d{4}\W\d\d", d) and int(d[2:4]) + 1 == int(d[5:]) for d in days):
        return None  # 2009-10 is a school year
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


def _mentions(text: str, *, initials: bool) -> tuple[Counter[float], Counter[float]]:
    """Find a label's times in years: those written as "month 6", and those as "6 months"."""
    forms = Counter[float](), Counter[float]()
    for years, (letter, names) in _UNITS.items():
        unit = _WORD.format(names) + "[ .-]?" + (f"|{_WORD.format(letter)}" if initials else "")
        after = _NUMBER + _WORD.format(rf"\.?[ -]?(?:{names})(?:e?s)?|{letter}")
        for found, pattern in zip(forms, (f"(?<!per )(?:{unit}){_NUMBER}", after), strict=True):
            for number, earlier in re.findall(pattern + _EARLIER, text):
                found[years * float(number.replace(",", ".")) * (-1 if earlier else 1)] += 1
    return forms


def _times(texts: Sequence[str], *, initials: bool) -> Floats:
    """Add up each label's times, but for any that all share, as the 24h of bp24h. NaN if none."""
    found, times = [_mentions(text, initials=initials) for text in texts], np.empty(len(texts))
    shared = [reduce(and_, form) for form in zip(*found, strict=True)]
    for place, forms in enumerate(found):
        form = int(forms[1].total() > forms[0].total())
        times[place] = sum(list((forms[form] - shared[form]).elements()) or [np.nan])
    return times if _distinct(times[np.isfinite(times)]) else times * np.nan


def _numbers(texts: Sequence[str]) -> list[list[float]]:
    """List each label's numbers, without those that begin or end them all, as the 9 of phq9."""
    found = [[float(n.replace(",", ".")) for n in re.findall(_NUMBER, text)] for text in texts]
    for _ in ("start", "end"):
        shared = list(takewhile(lambda place: len(set(place)) == 1, zip(*found, strict=False)))
        found = [each[len(shared) :][::-1] for each in found]
    return found


def _stage(text: str) -> float:
    said = (i for i, words in enumerate(_STAGES) if re.search(_WORD.format(words), text))
    return max(said, default=np.nan)


def from_labels(labels: Sequence[str], column: str, stated: Floats | None) -> VisitTimes | None:
    """Read the labels' times, numbers or words. None if nothing puts them in order.

    `stated` (V,) are the codes that the file gives the labels, or their places in a factor.
    """
    halved = (re.sub(r"(\d*) ?½", r" 0\1.5", label) for label in labels)
    texts = [plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)) for label in halved]
    split = [re.findall(r"[^\W\d]+", text) for text in texts]
    words = [" ".join(w for w in own if not all(w in each for each in split)) for own in split]
    listed = _numbers(texts)
    numbers = np.array([each[0] if each else np.nan for each in listed])
    counting = set(np.diff(np.sort(numbers[np.isfinite(numbers)]))) == {1}  # w1, w2 are waves
    times, stages = _times(texts, initials=not counting), np.array(list(map(_stage, words)))
    stages[np.isnan(numbers) & [not each for each in words]] = _BASELINE  # the measure's bare name
    if np.isfinite(times).any() and not (times == 0).any():
        times[np.isnan(times) & ((stages == _BASELINE) | (numbers == 0))] = 0
    if _distinct(times):
        # Before a number, m is a month, but w may be a wave and y the outcome's name.
        letter = re.search(r"(?<![^\W\d])[dhwy](?=\d)", texts[int(times.argmax())])
        if letter and not any(words[i] for i in np.flatnonzero(times)):
            source = f"The labels' “{letter[0]}” is assumed to be a unit of time."
            return VisitTimes(times, source, assumed=True)
        return VisitTimes(times, "The years come from the labels.")
    order, guessed = _order(listed, times, stages)
    # Numbers beside different words may be in units that we do not know: 6 mies., 1 rok.
    unknown = np.flatnonzero((numbers > 0) & np.isnan(times) & np.isnan(stages))
    if len(unknown) and (np.any(times > 0) or len({words[i] for i in unknown}) > 1):
        order, guessed = order if counting else None, True
    if stated is not None:
        # R and Stata number labels by the alphabet unless they are told otherwise.
        given = np.argsort(stated).tolist()
        by_alphabet = all(plain(labels[a]) < plain(labels[b]) for a, b in pairwise(given))
        if order is None or order == given or not by_alphabet:
            order, guessed = given, by_alphabet if order is None else order != given and not guessed
    if order is None:
        return None
    codes = [numbers] if stated is None else [numbers, stated]
    years, source, assumed = _spaced(times[order], [each[order] for each in codes], column)
    return VisitTimes(years[np.argsort(order)], source, guessed and len(labels) > 2, assumed)


def _order(
    numbers: list[list[float]], times: Floats, stages: Floats
) -> tuple[list[int] | None, bool]:
    """Sort by number, or else by word and then by number. Say too whether that is a guess."""
    timed, numbered = np.abs(times) > 0, np.array(list(map(bool, numbers)))
    if numbered.all() and not timed.any() and len(set(map(tuple, numbers))) == len(numbers):
        stages = np.zeros(len(stages))
    guessed = len(set(stages[numbered & (stages > _BASELINE)])) > 1
    guessed |= not (numbered | (stages <= _BASELINE)).all()
    stages = np.where(timed, _FOLLOW_UP if _FOLLOW_UP in stages[timed] else _MIDDLE, stages)
    stages = np.where(np.isnan(stages) & numbered, _MIDDLE, stages)
    if np.count_nonzero(~numbered) == 1:  # one other word beside numbers, such as "Inclusion"
        stages = np.nan_to_num(stages, nan=_BASELINE)
    keys = [(stages[i], *([times[i]] if timed[i] else each)) for i, each in enumerate(numbers)]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    # Of two numbers, as in "T3 2019" and "T1 2020", nothing says which comes first.
    backward = [(stage, *rest[::-1]) for stage, *rest in map(keys.__getitem__, order)]
    settled = not np.isnan(stages).any() and all(a < b for a, b in pairwise(backward))
    return order if settled else None, guessed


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
