"""The calendar: when people are recruited, and in which year each later event falls.

Time is counted in years from the 1 January on which recruitment starts, so the first calendar year
ends at 1. All clusters recruit evenly throughout `recruitment_years`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cohortpower.arrays import Floats
from cohortpower.retention import RetentionCurves
from cohortpower.scenario.fields import Part, setting

_A_MOMENT = 1e-9  # in years; it keeps rounding from moving an event into the next year
# Log-linear pieces through these points have the same areas as a straight line from 1 down to 0.
_RAMP = ((0.0, 1.0), (0.35, 0.6717), (0.65, 0.3604), (0.85, 0.1648), (1.0, 0.0258))


class Calendar(Part):
    """The study's place in the calendar."""

    start_year: int | None = setting(
        None,
        "First year of recruitment",
        "Recruitment starts on 1 January of this year. Left out, years are counted from 1.",
        "year",
        (1900, 2200),
    )
    illustrative: bool = setting(
        False, "Illustrative dates", "Says that the calendar is only an example.", "switch"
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


@dataclass(frozen=True)
class Accrual:
    """How far the cohort has come when an analysis is made before the study's end.

    When someone was recruited has nothing to do with who she is. So accrual thins the sample at
    random, and then ends people's follow-up at random.
    """

    elapsed: float
    """The years from the start of recruitment to the analysis."""
    recruitment_years: float
    entry: float
    """How long ago someone must have been recruited to be in the analysis at all."""

    @property
    def share(self) -> float:
        """The share of the cohort who were recruited that long ago."""
        return float(share_reaching(self.entry, self.elapsed, self.recruitment_years))

    def at_visits(self, years: Sequence[float]) -> RetentionCurves:
        """Return the curve through the shares of them who have reached each of these visits."""
        shares = share_reaching(years, self.elapsed, self.recruitment_years) / self.share
        return RetentionCurves.through(list(zip(years, shares.clip(1e-300, 1), strict=True)))

    def over_time(self) -> RetentionCurves:
        """Return the share of them who have reached any time since recruitment.

        It falls in a straight line, from the time of the last recruit to that of the first.
        """
        end, span = self.elapsed, min(self.recruitment_years, self.elapsed)
        ramp = [(end - span * (1 - at), share) for at, share in _RAMP[: None if span else 1]]
        return RetentionCurves.through([*ramp, (end + 1e-6, 1e-300), (end + 2e-6, 1e-300)])


def years_until(years: float, recruitment_years: float) -> int:
    """Count the calendar years that pass until the last recruit has been followed for `years`."""
    return max(math.ceil(years + recruitment_years - _A_MOMENT), 1)
