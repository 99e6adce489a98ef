"""The weighted independence GEE for one binary exposure, in closed form from counts.

For exposure group g, with cell sizes n, events y and weights w: μ_g = Σwy/Σwn and
β = logit μ₁ − logit μ₀. A cluster's influence is z₁ − z₀, where
z_g = Σ w(y − nμ_g) / (μ_g(1 − μ_g) Σwn). Nothing here is an approximation to the row-level fit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from cohortpower.arrays import Floats, Ints, row_sums
from cohortpower.errors import NotApplicableError
from cohortpower.inference import oman_zucker
from cohortpower.inference.cells import ONE_CELL, Cells, Counts
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.term import (
    FAY_GRAUBARD_BOUND,
    FULL_LEVERAGE,
    Arms,
    Correction,
    Influence,
    MixedModel,
    NullFit,
)
from cohortpower.odds import split_risk

_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Group:
    """One exposure group's weighted sizes and events by cluster; they broadcast to (..., K)."""

    sizes: Floats
    events: Floats

    @cached_property
    def size(self) -> Floats:
        return np.maximum(row_sums(self.sizes), _TINY)

    @cached_property
    def cases(self) -> Floats:
        return row_sums(self.events)

    @cached_property
    def risk(self) -> Floats:
        return np.clip(self.cases / self.size, _TINY, 1 - _TINY)

    @cached_property
    def leverage(self) -> Floats:
        return self.sizes / self.size[..., None]

    def information(self, risk: Floats) -> Floats:
        return self.size * risk * (1 - risk)

    def residuals(self, risk: Floats, scale: Floats) -> Floats:
        """scale × (events − risk × sizes), by cluster."""
        out = np.multiply(self.sizes, -risk[..., None], out=np.empty_like(self.events))
        out += self.events
        out *= scale[..., None]
        return out

    def log_likelihood(self, risk: Floats) -> Floats:
        others = np.maximum(self.size - self.cases, 0)
        return np.asarray(xlogy(self.cases, risk) + xlogy(others, 1 - risk), dtype=float)


def _null_risks(unexposed: Group, exposed: Group, value: Floats) -> tuple[Floats, Floats]:
    """The two risks that reproduce the total cases at a fixed log odds ratio."""
    size = unexposed.size + exposed.size
    overall = np.clip((unexposed.cases + exposed.cases) / size, _TINY, 1 - _TINY)
    risk0, risk1 = split_risk(overall, exposed.size / size, np.exp(value[..., 0].clip(-50, 50)))
    return np.minimum(risk0, 1 - _TINY), np.minimum(risk1, 1 - _TINY)


def _null_fit(unexposed: Group, exposed: Group, value: Floats) -> NullFit:
    risk0, risk1 = _null_risks(unexposed, exposed, value)
    information0, information1 = unexposed.information(risk0), exposed.information(risk1)
    share = information1 / (information0 + information1)
    scores = exposed.residuals(risk1, 1 - share)
    scores -= unexposed.residuals(risk0, share)
    overall = (unexposed.cases + exposed.cases) / (unexposed.size + exposed.size)
    failure = flag(
        _empty_groups(unexposed, exposed),
        (overall == 0) | (overall > 1 - _TINY),
        Failure.CONSTANT_OUTCOME,
    )
    return NullFit(scores[..., None], (share * information0)[..., None, None], failure)


def _empty_groups(unexposed: Group, exposed: Group) -> Ints:
    empty = np.minimum(unexposed.size, exposed.size) <= _TINY
    return flag(np.zeros(exposed.cases.shape, np.int64), empty, Failure.EMPTY_GROUP)


class CountTerm:
    """The exposure's log odds ratio in a batch of studies; see `term.Term`.

    `sizes` and `events` are pairs (unexposed, exposed) of counts (..., cells). Sizes may have
    axes of length one where studies share them.
    """

    mixed_model: MixedModel | None = None

    def __init__(
        self, cells: Cells, sizes: tuple[Counts, Counts], events: tuple[Counts, Counts]
    ) -> None:
        self._cells, self._sizes, self._events = cells, sizes, events
        self.layout = cells.layout
        self.rows = 2 * len(cells.cluster)
        self._unexposed, self._exposed = (
            Group(cells.totals(n), cells.totals(y)) for n, y in zip(sizes, events, strict=True)
        )
        self._groups = (self._unexposed, self._exposed)
        self._null_fits: dict[bytes, NullFit] = {}

    @property
    def pooled(self) -> tuple[Floats, Floats]:
        """The weighted sizes and events (..., 2) of each study."""
        events = np.stack([group.cases for group in self._groups], axis=-1)
        return np.stack([group.size for group in self._groups], axis=-1), events

    @cached_property
    def estimate(self) -> Floats:
        risk0, risk1 = self._unexposed.risk, self._exposed.risk
        return np.log(risk1 * (1 - risk0) / (risk0 * (1 - risk1)))[..., None]

    @cached_property
    def failure(self) -> Ints:
        failure = _empty_groups(*self._groups)
        failure = flag(failure, self._exposed.cases == 0, Failure.NO_EXPOSED_EVENTS)
        failure = flag(failure, self._unexposed.cases == 0, Failure.NO_UNEXPOSED_EVENTS)
        highest = np.maximum(self._unexposed.risk, self._exposed.risk)
        return flag(failure, highest >= 1 - _TINY, Failure.ONLY_EVENTS)

    @cached_property
    def _inverse_information(self) -> tuple[Floats, ...]:
        return tuple(1 / group.information(group.risk) for group in self._groups)

    @cached_property
    def model_covariance(self) -> Floats:
        return (self._inverse_information[0] + self._inverse_information[1])[..., None, None]

    @cached_property
    def _group_influence(self) -> tuple[Floats, ...]:
        pairs = zip(self._groups, self._inverse_information, strict=True)
        return tuple(group.residuals(group.risk, scale) for group, scale in pairs)

    @cached_property
    def _plain_influence(self) -> Influence:
        z0, z1 = self._group_influence
        return Influence((z1 - z0)[..., None], self.failure)

    def influence(self, correction: Correction) -> Influence:
        if correction == "none":
            return self._plain_influence
        z0, z1 = self._group_influence
        if correction == "fay_graubard":
            # This correction depends on the coding, here (intercept, exposure).
            f0, f1 = (
                1 / np.sqrt(1 - np.minimum(g.leverage, FAY_GRAUBARD_BOUND)) for g in self._groups
            )
            balance = (self._inverse_information[0] / self._inverse_information[1])[..., None]
            values = z1 * f1 - z0 * f0 + (z1 * balance) * (f1 - f0)
            return Influence(values[..., None], self.failure)
        f0, f1 = (1 / (1 - np.minimum(g.leverage, FULL_LEVERAGE)) for g in self._groups)
        if correction == "kauermann_carroll":
            f0, f1 = np.sqrt(f0), np.sqrt(f1)
        highest = np.maximum(*(group.leverage.max(axis=-1) for group in self._groups))
        failure = flag(self.failure, highest >= FULL_LEVERAGE, Failure.FULL_LEVERAGE)
        return Influence((z1 * f1 - z0 * f0)[..., None], failure)

    def null_fit(self, value: Floats) -> NullFit:
        key = value.tobytes()
        if key not in self._null_fits:
            self._null_fits = {key: _null_fit(self._unexposed, self._exposed, value)}
        return self._null_fits[key]

    def likelihood_ratio(self, value: Floats) -> Floats:
        risk0, risk1 = _null_risks(self._unexposed, self._exposed, value)
        null = self._unexposed.log_likelihood(risk0) + self._exposed.log_likelihood(risk1)
        full = sum(group.log_likelihood(group.risk) for group in self._groups)
        return np.maximum(2 * (full - null), 0)

    @cached_property
    def classical(self) -> "CountTerm":
        n0, n1, y0, y1 = map(self._cells.pool, (*self._sizes, *self._events))
        return CountTerm(ONE_CELL, (n0, n1), (y0, y1))

    def arms(self) -> Arms:
        return self._arms

    @cached_property
    def _arms(self) -> Arms:
        exposed = self._exposed.sizes > 0
        if not self._cells.equal_weights:
            raise NotApplicableError("it is not defined for a weighted analysis")
        if np.any(exposed & (self._unexposed.sizes > 0)):
            raise NotApplicableError("it needs whole clusters to be exposed or unexposed")
        sizes = self._unexposed.sizes + self._exposed.sizes
        return Arms(sizes, self._unexposed.events + self._exposed.events, exposed)

    def study(self, index: tuple[int, ...]) -> "CountTerm":
        if self._cells.samples > 1:
            raise ValueError("a study can be taken only from the cells of a single sample")
        shape = self._events[0].shape
        n0, n1, y0, y1 = (
            np.broadcast_to(counts, shape)[index][None] for counts in (*self._sizes, *self._events)
        )
        return CountTerm(self._cells, (n0, n1), (y0, y1))

    def bootstrap(self, picks: Ints) -> NullFit:
        unexposed, exposed = (Group(g.sizes[0, picks], g.events[0, picks]) for g in self._groups)
        return _null_fit(unexposed, exposed, self.estimate)

    def null_sampler(
        self, value: Floats, estimate_gamma: oman_zucker.GammaEstimator = oman_zucker.estimate_gamma
    ) -> Callable[[np.random.Generator, int], "CountTerm"]:
        plain = self.classical
        risks = _null_risks(plain._unexposed, plain._exposed, value)
        cells = len(self._cells.cluster)
        rows = oman_zucker.Rows(
            risk=np.repeat(np.ravel(risks), cells),
            trials=np.ravel(self._sizes).astype(np.int64),
            cluster=np.tile(self._cells.cluster, 2),
        )
        gamma = estimate_gamma(rows, np.ravel(self._events).astype(float))

        def sample(rng: np.random.Generator, draws: int) -> CountTerm:
            events = oman_zucker.draw_events(rows, gamma, rng, draws)
            return CountTerm(self._cells, self._sizes, (events[:, :cells], events[:, cells:]))

        return sample
