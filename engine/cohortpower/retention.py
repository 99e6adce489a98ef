"""The share of a cohort that still takes part at any year since recruitment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cohortpower.arrays import Floats

Waves = tuple[tuple[float, float], ...]
"""Years since recruitment, in order, each with the share still taking part then."""

_AT_ONCE = 1e9  # a yearly rate of leaving that stands for an infinite one


@dataclass(frozen=True, eq=False)
class RetentionCurves:
    """An array of curves S(t), with S(0) = 1. Each is log-linear within P periods of time.

    >>> curve = RetentionCurves.through([(1, 0.8), (3, 0.2)])
    >>> curve.at([0, 1, 2, 4]).round(3).tolist()
    [1.0, 0.8, 0.4, 0.1]
    """

    starts: tuple[float, ...]
    """The year in which each period starts, from 0. The last one never ends."""
    rates: Floats
    """(..., P) the yearly rate at which people leave in each period."""

    @classmethod
    def constant(cls, yearly: ArrayLike) -> Self:
        """Make the curves that keep these shares from each year to the next."""
        return cls((0.0,), 0.0 - np.log(np.asarray(yearly, dtype=float))[..., None])

    @classmethod
    def through(cls, waves: Sequence[tuple[float, float]]) -> Self:
        """Make the curve that passes through these waves. The last rate goes on after them."""
        years, shares = np.transpose([(0.0, 1.0), *(wave for wave in waves if wave[0] > 0)])
        rates = 0.0 - np.diff(np.log(shares)) / np.diff(years)
        return cls(tuple(years[:-1].tolist()), rates.clip(max=_AT_ONCE))

    def __len__(self) -> int:
        return len(self.rates)

    def __getitem__(self, index: Any) -> Self:
        """Index the array of curves, as NumPy would."""
        return replace(self, rates=self.rates[index])

    def __hash__(self) -> int:
        return hash((self.starts, self.rates.shape, self.rates.tobytes()))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, RetentionCurves)
            and self.starts == other.starts
            and np.array_equal(self.rates, other.rates)
        )

    def time_in_periods(self, years: ArrayLike) -> Floats:
        """(..., P) how much of the time up to these years lies in each period."""
        since = np.asarray(years, dtype=float)[..., None] - self.starts
        return np.asarray(since.clip(0, np.diff(self.starts, append=np.inf)))

    def periods_until(self, years: float) -> list[tuple[float, float, Floats]]:
        """List the start, the length and the rates of each period, cut off at these years."""
        curves = self if self.rates.any() else replace(self, starts=(0.0,))
        periods = enumerate(zip(curves.starts, curves.time_in_periods(years).tolist(), strict=True))
        return [(start, length, self.rates[..., at]) for at, (start, length) in periods if length]

    def at(self, years: ArrayLike) -> Floats:
        """Return the shares still taking part. The years' axes follow those of the curves."""
        return np.asarray(np.exp(-np.inner(self.rates, self.time_in_periods(years))))

    def between(self, years: Sequence[float]) -> Floats:
        """(..., V) the chance of staying until each of these years, from the one before or 0."""
        spans = np.diff(self.time_in_periods([0, *years]), axis=0)
        return np.asarray(np.exp(-np.inner(self.rates, spans)))

    def to_the_power(self, multipliers: ArrayLike) -> Self:
        """Return S(t)^d: the curves of people who leave at these multiples d of the rate."""
        return replace(self, rates=self.rates * np.asarray(multipliers, dtype=float)[..., None])

    def times(self, other: "RetentionCurves") -> Self:
        """Return the curves of people who also leave, independently, by one other curve."""
        starts = np.union1d(self.starts, other.starts)
        own, others = (np.searchsorted(each.starts, starts, "right") - 1 for each in (self, other))
        rates = self.rates[..., own] + other.rates[others]
        return replace(self, starts=tuple(starts.tolist()), rates=rates)

    def with_yearly_losses_times(self, multipliers: ArrayLike) -> Self:
        """Multiply each period's yearly chance of leaving, which cannot pass 1."""
        times = np.asarray(multipliers, dtype=float)[..., None]
        with np.errstate(divide="ignore"):
            rates = -np.log1p((times * np.expm1(-self.rates)).clip(min=-1))
        return replace(self, rates=np.where(times == 1, self.rates, rates.clip(max=_AT_ONCE)))

    def mixed(self, shares: ArrayLike) -> Self:
        """Return one curve (1,) for people who have these curves (J,) in these shares (J,).

        It loses their average share in each year of a period.
        """
        if len(self) == 1:
            return self
        yearly = np.asarray(shares) @ np.exp(-self.rates) / np.sum(shares)
        return replace(self, rates=0.0 - np.log(yearly.clip(1e-300, 1))[None])
