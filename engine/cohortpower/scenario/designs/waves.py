"""The settings that say who is left at each wave, and which parts respond or leave more."""

from itertools import pairwise
from typing import Any

from cohortpower.retention import Waves
from cohortpower.scenario.fields import setting
from cohortpower.wording import rate

MAX_WAVES = 50
DROPOUT_LIMITS, RESPONSE_LIMITS = (0.0, 100.0), (0.01, 100.0)
LEAST_RETAINED, _LAST_YEAR = 0.001, 100
_EXAMPLE = "[[1, 0.85], [3, 0.78]]"


def retained_setting() -> Any:
    return setting(
        None,
        "Retention by wave",
        f"In place of a yearly retention: years since recruitment, each with the share still "
        f"taking part then, as in {_EXAMPLE}. People leave at a constant rate between two waves, "
        "and the last rate goes on.",
        "waves",
    )


def relative_dropout_setting() -> Any:
    return setting(
        None,
        "Relative loss",
        "Multiplies the rate at which a part of the population leaves, as in { Poor = 2 }, or a "
        "source of a hybrid design. Where others keep the share S, it keeps S to that power. A "
        "person's multipliers multiply, and the stated retention is for people who have none.",
    )


def relative_response_setting() -> Any:
    return setting(
        None,
        "Relative response",
        "Multiplies the response rate of a part of the population, as in { Poor = 0.8 }.",
    )


def checked_waves(table: Any, named: str) -> Waves:
    """Check the table that was given for the setting `named`, and put it in order of time.

    Raises ValueError.
    """
    if not (isinstance(table, list | tuple) and all(map(_is_wave, table))):
        raise ValueError(f"{named} needs a year and a share for each wave. Write it as {_EXAMPLE}.")
    if len(table) > MAX_WAVES:
        raise ValueError(f"{named} has {len(table):,} waves. Use at most {MAX_WAVES}.")
    waves = tuple(sorted((float(year), float(share)) for year, share in table))
    for year, share in waves:
        _check_wave(year, share, named)
    for (year, share), (later, then) in pairwise(waves):
        if year == later:
            raise ValueError(f"{named} gives year {year:g} twice. Remove one.")
        if then > share:
            raise ValueError(
                f"{named} rises from {rate(share)} at year {year:g} to {rate(then)} at year "
                f"{later:g}, but nobody who has left comes back. Give the share of all recruits "
                "who are still taking part, which can only fall."
            )
    if not waves[-1][0]:
        raise ValueError(f"{named} has no wave after recruitment. Add one, as in {_EXAMPLE}.")
    return waves


def _is_wave(row: Any) -> bool:
    return (
        isinstance(row, list | tuple)
        and len(row) == 2
        and all(isinstance(x, int | float) and not isinstance(x, bool) for x in row)
        and all(abs(x) < 1e300 for x in row)
    )


def _check_wave(year: float, share: float, named: str) -> None:
    if not LEAST_RETAINED <= share <= 1:
        meant = f" For {share:g}%, write {share / 100:g}." if 1 < share <= 100 else ""
        raise ValueError(
            f"{named} is {share:g} at year {year:g}. Use a share from {LEAST_RETAINED:g} to 1."
            f"{meant}"
        )
    if year < 0:
        raise ValueError(
            f"{named} has a wave at year {year:g}, before recruitment. Count the years from "
            "recruitment, which is year 0."
        )
    if year > _LAST_YEAR:
        raise ValueError(
            f"{named} has a wave at year {year:g}. Give years since recruitment, up to "
            f"{_LAST_YEAR}, and not calendar years."
        )
    if year == 0 and share < 1:
        raise ValueError(
            f"{named} is {rate(share)} at year 0, when everyone has just been recruited. Give "
            "that wave a later year, or count those who never join in the response rate."
        )
