"""What pilot data with several visits say of the outcome's spread and its correlation over time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np
from scipy.optimize import minimize_scalar

from cohortpower.arrays import Bools, Floats, Ints, sum_by
from cohortpower.inference import IccEstimate
from cohortpower.inference.between_clusters import RateVariation, constant_columns, leverage
from cohortpower.inference.icc import FEW_CLUSTERS
from cohortpower.inference.visit_moments import (
    Covariances,
    JackknifeEstimate,
    VisitMoments,
    visit_moments,
)
from cohortpower.pilot.model_data import ModelData
from cohortpower.pilot.visit_columns import VisitIndex
from cohortpower.retention import Waves
from cohortpower.scenario.designs.waves import LEAST_RETAINED, MAX_WAVES
from cohortpower.wording import counted, in_years

_LOG_RATES = np.linspace(-10, 8, 73)  # of decay a year, from none that shows to all within a day
_MOST_GAPS = 12
_MISS, _MISS_IN_HALF_WIDTHS = 0.05, 1.5  # about three standard errors, as many gaps are looked at
Part = Callable[[Covariances], tuple[Floats, Floats]]
"""Picks the covariances (V, V) within people, or of clusters, with their weights."""
_own: Part = attrgetter("own", "own_weight")
_shared: Part = attrgetter("shared", "shared_weight")


@dataclass(frozen=True)
class GapCorrelation:
    """The correlation seen between visits so many years apart, and the one to be planned with."""

    years_apart: float
    observed: float
    low: float
    high: float
    planned: float
    missed: bool
    """Whether the two differ by more than chance, and by enough to matter."""


@dataclass(frozen=True)
class VisitMeasures:
    """All are net of the covariates, and of each visit's own level."""

    years: tuple[float, ...]
    people: int
    decaying: bool | None
    """Whether the correlation clearly falls, and r to the power of the years fits it better than
    one r does; None with two visits."""
    person: JackknifeEstimate | None
    """The autocorrelation: for a year apart if `decaying`, or else for any two visits."""
    cluster: JackknifeEstimate | None
    gaps: tuple[GapCorrelation, ...]
    """The people's correlations, or else the clusters'. Past 12 gaps, neighbors are pooled."""
    icc: IccEstimate | None = None
    """At one visit. A count has `rates` instead."""
    sd: float | None = None
    rates: RateVariation | None = None
    came: tuple[float, ...] | None = None
    """The share of the first visit's people who came to each visit, if any of them came again."""

    @property
    def retained(self) -> Waves | None:
        """Those shares as a design's waves, or None if nobody was lost.

        A design's people never come back, so a visit has the lowest share up to then.
        """
        if self.came is None or min(self.came) == 1:
            return None
        lowest = np.minimum.accumulate(self.came).clip(min=LEAST_RETAINED).round(4).tolist()
        waves = list(zip(self.years, lowest, strict=True))[1:]
        places = np.linspace(0, len(waves) - 1, min(len(waves), MAX_WAVES)).round().astype(int)
        return tuple(waves[place] for place in places)

    @property
    def warnings(self) -> list[str]:
        """Name the gap at which the plan misses the data most, if it misses any."""
        missed = [gap for gap in self.gaps if gap.missed]
        if not missed:
            return []
        worst = max(missed, key=lambda gap: abs(gap.planned - gap.observed))
        return [
            f"The {'decaying' if self.decaying else 'constant'} correlation fits these data badly: "
            f"it is {worst.planned:.2f} for visits {time_span(worst.years_apart)} apart, where "
            f"{worst.observed:.2f} is seen. Before you rely on a size, also plan with the "
            "correlation that is seen at your study's own gaps."
        ]


def time_span(years: float) -> str:
    """Write a time in the unit that suits it, such as "2 weeks", "6 months" or "1.5 years"."""
    for unit, in_a_year in (("month", 12), ("week", 365.25 / 7), ("day", 365.25)):
        if years < 0.99 and (unit == "day" or abs((years * in_a_year + 0.5) % 1 - 0.5) < 0.02):
            return counted(years * in_a_year, unit)
    return in_years(years)


def _pooled(part: Part, pairs: Bools, found: Covariances) -> float:
    values, weight = part(found)
    return float(np.divide(values[pairs] @ weight[pairs], weight[pairs].sum()))


def _correlation(part: Part, pairs: Bools, found: Covariances) -> float:
    variance = _pooled(part, np.eye(len(pairs), dtype=bool), found)
    return _pooled(part, pairs, found) / variance if variance > 0 else np.nan


def _fitted(part: Part, gaps: Floats, found: Covariances) -> tuple[float, float]:
    """The r for which r to the power of the `gaps` is nearest the correlations, and how far off."""
    values, weight = part(found)
    apart, variance = gaps > 0, _pooled(part, gaps == 0, found)
    if not (variance > 0 and weight[apart].sum() > 0):
        return np.nan, np.nan
    seen, weights, years = values[apart] / variance, weight[apart], gaps[apart]

    def misfit(log_rate: float) -> float:
        return float((seen - np.exp(-np.exp(log_rate) * years)) ** 2 @ weights)

    near = min(_LOG_RATES, key=misfit)
    best = minimize_scalar(misfit, bounds=(near - 0.25, near + 0.25), method="bounded")
    return float(np.exp(-np.exp(best.x))), float(best.fun)


def _fall(part: Part, gaps: Floats, nearest: float, found: Covariances) -> float:
    near = (gaps > 0) & (gaps <= nearest)
    return _correlation(part, near, found) - _correlation(part, gaps > nearest, found)


def _planned(part: Part, gaps: Floats, decaying: bool | None, found: Covariances) -> float:
    return _fitted(part, gaps, found)[0] if decaying else _correlation(part, gaps > 0, found)


def _by_gap(
    moments: VisitMoments, part: Part, gaps: Floats, decaying: bool | None
) -> Iterator[GapCorrelation]:
    """Compare the correlation at each gap with the plan's, by a jackknife of their difference."""
    whole = moments.covariances()
    weight, fits = part(whole)[1], dict[bytes, float]()
    seen = np.unique(gaps[(gaps > 0) & (weight > 0)])

    def curve(pairs: Bools, found: Covariances) -> float:
        if (key := part(found)[0].tobytes()) not in fits:  # one fit serves every gap
            fits[key] = _planned(part, gaps, decaying, found)
        powers = gaps[pairs] if decaying else np.ones(pairs.sum())
        return float(np.average(fits[key] ** powers, weights=weight[pairs]))

    def miss(pairs: Bools, found: Covariances) -> float:
        return _correlation(part, pairs, found) - curve(pairs, found)

    for group in filter(len, np.array_split(seen, _MOST_GAPS)):
        pairs = np.isin(gaps, group)
        observed = _within(moments.estimate(partial(_correlation, part, pairs)))
        if observed and (off := moments.estimate(partial(miss, pairs))):
            allowed = max(_MISS, _MISS_IN_HALF_WIDTHS * (off.high - off.estimate))
            years = round(float(np.average(gaps[pairs], weights=weight[pairs])), 6)
            figures = observed.estimate, observed.low, observed.high, curve(pairs, whole)
            yield GapCorrelation(years, *figures, missed=abs(off.estimate) > allowed)


def _within(found: JackknifeEstimate | None, least: float = -1.0) -> JackknifeEstimate | None:
    if found is None:
        return None
    return JackknifeEstimate(*np.clip([found.estimate, found.low, found.high], least, 1).tolist())


def _residuals(data: ModelData, rows: VisitIndex) -> tuple[Floats, int]:
    """Give the residuals, a count's as shares of the expected, and the coefficients fitted."""
    if data.outcome_type.family == "poisson":
        expected = data.expected_events()[0]
        ratio = sum_by(rows.visit, data.events) / sum_by(rows.visit, expected)
        expected = expected * ratio[rows.visit]
        return (data.events - expected) / np.maximum(expected, 1e-300), 0
    # Taking out each visit's mean fits its level, without a column for every visit.
    raw, people = np.column_stack([data.events, data.matrix[:, 1:]]), np.bincount(rows.visit)
    net = raw - np.column_stack([sum_by(rows.visit, each) / people for each in raw.T])[rows.visit]
    net *= net.std(axis=0) > 1e-7 * raw.std(axis=0)
    coefficients, _, rank, _ = np.linalg.lstsq(net[:, 1:], net[:, 0])
    residuals = net[:, 0] - net[:, 1:] @ coefficients
    return residuals * (residuals.std() > 1e-7 * data.events.std() > 0), int(rank) + len(people)


def _renumbered(rows: VisitIndex, residuals: Floats) -> Ints:
    """Number the people (n,) at random, in a way that rests on their data and not on their ids.

    The jackknife groups people by their numbers, and a wide file has only its rows' order for ids.
    """
    rng = np.random.default_rng(0)
    marks = (residuals / (residuals.std() or 1) + np.pi) * rng.random(len(rows.labels))[rows.visit]
    ranks = np.argsort(np.argsort(sum_by(rows.person, marks)))
    return np.asarray(rng.permutation(len(ranks))[ranks][rows.person])


def measure_visits(data: ModelData, rows: VisitIndex) -> VisitMeasures:
    residuals, rank = _residuals(data, rows)
    cluster = share = None
    if data.clustered:
        columns, cluster = constant_columns(data.matrix, data.cluster), data.cluster
        share = leverage(columns, data.by_cluster(data.trials))
    person = rows.person if data.clustered else _renumbered(rows, residuals)
    moments = visit_moments(residuals, person, rows.visit, cluster, share)
    found, gaps = moments.covariances(), np.abs(np.subtract.outer(rows.years, rows.years)).round(6)
    apart, counts = gaps > 0, data.outcome_type.family == "poisson"
    followed = bool(found.own_weight[apart].any())
    leading = _own if followed and not counts else _shared
    seen, decaying = np.unique(gaps[apart & (leading(found)[1] > 0)]), None
    if len(seen) > 1 and _pooled(leading, ~apart, found) > 0:
        misfits = [_fitted(leading, form, found)[1] for form in (gaps, apart.astype(float))]
        nearest = seen[(len(seen) - 1) // _MOST_GAPS]
        fall = moments.estimate(partial(_fall, leading, gaps, nearest))
        decaying = bool(fall and fall.low > 0 and misfits[0] < misfits[1])

    def autocorrelation(part: Part) -> JackknifeEstimate | None:
        estimate = moments.estimate(partial(_planned, part, gaps, decaying))
        return _within(estimate, 0 if decaying else -1)

    def icc(found: Covariances) -> float:
        own, shared = (_pooled(part, ~apart, found) for part in (_own, _shared))
        return float(np.divide(shared, shared + own))

    few = f"This rests on {data.layout.clusters} clusters. Plan with the whole interval."
    warning = few if data.layout.clusters < FEW_CLUSTERS else None
    spread = _within(moments.estimate(icc))
    rates = None
    if counts:
        square = moments.estimate(partial(_pooled, _shared, ~apart))
        ends = (square.estimate, square.low, square.high) if square else (0, 0, 0)
        cv, low, high = np.sqrt(np.clip(ends, 0, 100)).tolist()
        # Two visits of a person share only the part of her cluster's rate that lasts between them.
        lasting = _pooled(_shared, apart, found) if square else 0.0
        own = max(_pooled(_own, apart, found), 0) / (1 + max(lasting, 0)) if followed else None
        rates = (
            RateVariation(cv, low, high, own, warning) if square else RateVariation(dispersion=own)
        )
    deviation = np.sqrt(data.weights @ residuals**2 / max(len(residuals) - rank, 1))
    return VisitMeasures(
        years=tuple(rows.years.round(6).tolist()),
        people=int(rows.person.max()) + 1,
        decaying=decaying,
        person=None if counts else autocorrelation(_own),
        cluster=autocorrelation(_shared),
        gaps=tuple(_by_gap(moments, leading, gaps, decaying)),
        icc=IccEstimate("anova", spread.estimate, spread.low, spread.high, warning)
        if spread and not counts
        else None,
        sd=float(deviation) if data.outcome_type.family == "gaussian" else None,
        rates=rates,
        came=rows.came,
    )
