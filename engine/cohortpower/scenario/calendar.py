"""The calendar: when people are recruited, and in which year each later event falls.

Time is counted in years from the 1 January on which recruitment starts, so the first calendar year
ends at 1. All clusters recruit evenly throughout `recruitment_years`.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cohortpower.arrays import Floats
from cohortpower.scenario.fields import Part, setting

_A_MOMENT = 1e-9  # in years; it keeps rounding from moving an event into the next year


class Calendar(Part):
    """The study's place in the calendar."""

    start_year: int | None = setting(
        None,
        "First year of recruitment",
        "Recruitment starts on 1 January of this year. Left out, years are counted from 1.",
        "year",
        (1900, 2200),
    )

    def year(self, elapsed: int) -> int:
        """Return the calendar year that ends this many years after recruitment starts.

        >>> Calendar(start_year=2027).year(1), Calendar().year(1)
        (2027, 1)
        """
        return (self.start_year or 1) + elapsed - 1

    def name(self, elapsed: int) -> str:
        """Name that year for a sentence, as "2027" or "year 1"."""
        return str(self.year(elapsed)) if self.start_year else f"year {elapsed}"


def share_reaching(years: ArrayLike, elapsed: ArrayLike, recruitment_years: float) -> Floats:
    """Return the share of the cohort who were recruited at least `years` before time `elapsed`.

    >>> share_reaching([0, 2, 5], 3, recruitment_years=4).tolist()
    [0.75, 0.25, 0.0]
    """
    spare = np.asarray(elapsed, dtype=float) - np.asarray(years, dtype=float)
    if not recruitment_years:
        return np.asarray(spare > -_A_MOMENT, dtype=float)
    return np.asarray((spare / recruitment_years).round(9).clip(0, 1))


def years_until(years: float, recruitment_years: float) -> int:
    """Count the calendar years that pass until the last recruit has been followed for `years`."""
    return max(math.ceil(years + recruitment_years - _A_MOMENT), 1)
