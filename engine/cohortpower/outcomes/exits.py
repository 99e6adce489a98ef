"""Time at risk, for people who may have an event or leave during a follow-up of length 1."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cohortpower.arrays import Floats, Ints
from cohortpower.retention import RetentionCurves

_SLOWEST = 1e-7  # a lower rate would lose its digits, and changes nothing


@dataclass(frozen=True)
class Censoring:
    """How the people of each of some classes or cells cease to be observed."""

    retention: RetentionCurves
    linked: float = 0.0
    """The share who are observed to the end through their records, whether or not they stay."""
    reached: RetentionCurves | None = None
    """The share who have reached each year, in an analysis that is made before the study's end."""

    def __getitem__(self, index: Any) -> Self:
        return replace(self, retention=self.retention[index])

    @property
    def parts(self) -> list[tuple[float, RetentionCurves]]:
        """The shares who are linked and who are not, each with the curves of being observed."""
        both = (self.linked, self.retention.to_the_power(0)), (1 - self.linked, self.retention)
        reached = self.reached
        return [
            (s, curves if reached is None else curves.times(reached)) for s, curves in both if s
        ]

    def observed(self, years: ArrayLike) -> Floats:
        """Return the shares whose outcome is known at these years, whose axes come last."""
        return np.asarray(sum(share * curves.at(years) for share, curves in self.parts))


class _Span(NamedTuple):
    """A stretch of the follow-up in which some people leave at a constant rate."""

    start: float
    length: float
    leaving: Floats
    """Their rate of leaving, for the whole follow-up."""
    share: Floats | float
    """The share of everyone whom they make up at its start, if there were no events."""


class Exits:
    """The times at which people stop being at risk, over a follow-up of so many years.

    A `hazard` is the constant rate of an event that ends it too, for the whole follow-up.
    """

    def __init__(self, censoring: Censoring, years: float) -> None:
        self._spans = [
            _Span(start / years, length / years, rate * years, share * curves.at(start))
            for share, curves in censoring.parts
            for start, length, rate in curves.periods_until(years)
        ] or [_Span(0.0, 1.0, np.zeros(censoring.retention.rates.shape[:-1]), 1.0)]

    @cached_property
    def anyone_leaves(self) -> bool:
        return any(span.leaving.any() for span in self._spans)

    def integrals(self, hazard: Floats | float = 0.0) -> tuple[Floats, Floats, Floats]:
        """∫₀¹ uᵖ·P(still at risk at u) du for p = 0, 1 and 2.

        The mean time is the first, and its mean square twice the second.
        """
        total: Any = 0.0
        for span in self._spans:
            start, length = span.start, span.length
            constant, linear, square = _survival_integrals((hazard + span.leaving) * length)
            linear, square = length * linear, length**2 * square
            moved = (
                constant,
                start * constant + linear,
                start**2 * constant + 2 * start * linear + square,
            )
            total = total + length * _reaching(span, hazard) * np.array(moved)
        return total[0], total[1], total[2]

    def chance_of_event(self, hazard: Floats) -> Floats:
        """Return the chance of an event before she leaves or the follow-up ends."""
        return np.asarray(hazard * sum(self._times_at_risk(hazard))).clip(max=1)

    def chance_of_leaving(self, hazard: Floats | float = 0.0) -> Floats:
        """Return the chance that someone who is seen to have no event left before the end."""
        leaves = sum(self._leaving_in_spans(hazard))
        last = (span for span in self._spans if span.start + span.length > 1 - 1e-12)
        stays = sum(span.share * np.exp(-hazard - span.leaving * span.length) for span in last)
        return np.asarray(leaves / (leaves + stays + 1e-300))

    def time_of_events(self, events: Floats, hazard: Floats, uniform: Floats) -> Floats:
        """Draw the total time of those who have an event."""
        return self._total_time(events, hazard, self._times_at_risk(hazard), uniform)

    def time_of_leavers(self, leavers: Ints, hazard: Floats | float, uniform: Floats) -> Floats:
        """Draw the total time of those who leave."""
        return self._total_time(leavers, hazard, self._leaving_in_spans(hazard), uniform)

    def _times_at_risk(self, hazard: Floats | float) -> Iterator[Floats]:
        """Yield the mean time that a person spends at risk in each span."""
        for span in self._spans:
            rate = np.maximum(hazard + span.leaving, 1e-300)
            yield _reaching(span, hazard) * -np.expm1(-rate * span.length) / rate

    def _leaving_in_spans(self, hazard: Floats | float) -> Iterator[Floats]:
        times = zip(self._spans, self._times_at_risk(hazard), strict=True)
        return (span.leaving * time for span, time in times)

    def _total_time(
        self, exits: Floats | Ints, hazard: Floats | float, odds: Iterator[Floats], uniform: Floats
    ) -> Floats:
        """Draw the total time of those who exit, who do so in each span at these `odds`.

        One uniform number gives it the right mean and variance for any number of exits, and its
        exact distribution for a single one.
        """
        shape = np.broadcast_shapes(exits.shape, uniform.shape)
        some = np.flatnonzero(np.broadcast_to(exits, shape) > 0)  # few, in a large model

        def of_some(values: Floats | Ints | float) -> Floats:
            return np.asarray(np.broadcast_to(values, shape).take(some), dtype=float)

        chances = [np.ones(len(some))] if len(self._spans) == 1 else list(map(of_some, odds))
        whole = np.maximum(sum(chances), 1e-300)
        place, mean, one = of_some(uniform), np.zeros(len(some)), np.zeros(len(some))
        for span, odds_of_span in zip(self._spans, chances, strict=True):
            chance = odds_of_span / whole
            rate = (of_some(hazard + span.leaving) * span.length).clip(_SLOWEST, 700)
            mean += chance * (span.start + span.length * (1 / rate - 1 / np.expm1(rate)))
            within = (place.clip(0, chance) / np.maximum(chance, 1e-300)).clip(max=1 - 1e-16)
            time = span.start - span.length * np.log1p(within * np.expm1(-rate)) / rate
            one, place = np.where((place >= 0) & (chance > 0), time, one), place - chance
        total, count = np.zeros(shape), of_some(exits)
        total.put(some, count * mean + np.sqrt(count) * (one - mean))
        return total


def _reaching(span: _Span, hazard: Floats | float) -> Floats | float:
    """Return the share of everyone who are at risk in this span as it starts."""
    return span.share * np.exp(-hazard * span.start) if span.start else span.share


def _survival_integrals(rate: Floats) -> tuple[Floats, Floats, Floats]:
    """∫₀¹ uᵖ·exp(−rate·u) du for p = 0, 1 and 2."""
    rate = np.maximum(rate, _SLOWEST)
    staying = np.exp(-rate)
    constant = -np.expm1(-rate) / rate
    # For a slow rate the recurrence would lose its digits, so it runs backward from a series.
    series = 1 / 3 - rate * (1 / 4 - rate * (1 / 10 - rate / 36))
    square = np.where(rate < 0.01, series, (2 * (constant - staying) / rate - staying) / rate)
    return constant, (rate * square + staying) / 2, square
