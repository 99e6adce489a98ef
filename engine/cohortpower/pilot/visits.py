"""What pilot data with several visits say of the outcome's spread and its correlation over time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cohortpower.arrays import Bools, Floats, sum_by
from cohortpower.inference import IccEstimate
from cohortpower.inference.between_clusters import RateVariation, constant_columns, leverage
from cohortpower.inference.icc import FEW_CLUSTERS
from cohortpower.inference.visit_moments import Covariances, JackknifeEstimate, visit_moments
from cohortpower.pilot.model_data import ModelData
from cohortpower.pilot.visit_columns import VisitIndex

_CORRELATIONS = np.linspace(0, 1, 1001)
Part = Callable[[Covariances], tuple[Floats, Floats]]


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
    by_gap: dict[float, float]
    """The people's correlation, or else the clusters', at each number of years apart."""
    icc: IccEstimate | None = None
    """At one visit. A count has `rates` instead."""
    sd: float | None = None
    rates: RateVariation | None = None


def _own(found: Covariances) -> tuple[Floats, Floats]:
    return found.own, found.own_weight


def _shared(found: Covariances) -> tuple[Floats, Floats]:
    return found.shared, found.shared_weight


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
    misfit = (values[apart] / variance - _CORRELATIONS[:, None] ** gaps[apart]) ** 2 @ weight[apart]
    return float(_CORRELATIONS[misfit.argmin()]), float(misfit.min())


def _fall(part: Part, gaps: Floats, nearest: float, found: Covariances) -> float:
    return _correlation(part, gaps == nearest, found) - _correlation(part, gaps > nearest, found)


def _yearly(part: Part, gaps: Floats, found: Covariances) -> float:
    return _fitted(part, gaps, found)[0]


def _within(found: JackknifeEstimate | None, least: float = -1.0) -> JackknifeEstimate | None:
    if found is None:
        return None
    return JackknifeEstimate(*np.clip([found.estimate, found.low, found.high], least, 1).tolist())


def _residuals(data: ModelData, rows: VisitIndex) -> tuple[Floats, int]:
    """And how many coefficients were fitted. A count's are relative to what was expected."""
    if data.outcome_type.family == "poisson":
        expected = data.expected_events()[0]
        ratio = sum_by(rows.visit, data.events) / sum_by(rows.visit, expected)
        expected = expected * ratio[rows.visit]
        return (data.events - expected) / np.maximum(expected, 1e-300), 0
    columns = np.column_stack([data.matrix[:, 1:], np.eye(len(rows.years))[rows.visit]])
    coefficients, _, rank, _ = np.linalg.lstsq(columns, data.events)
    residuals = data.events - columns @ coefficients
    return residuals * (residuals.std() > 1e-7 * data.events.std() > 0), int(rank)


def measure_visits(data: ModelData, rows: VisitIndex) -> VisitMeasures:
    residuals, rank = _residuals(data, rows)
    cluster = share = None
    if data.clustered:
        columns, cluster = constant_columns(data.matrix, data.cluster), data.cluster
        share = leverage(columns, data.by_cluster(data.trials))
    moments = visit_moments(residuals, rows.person, rows.visit, cluster, share)
    found, gaps = moments.covariances(), np.abs(np.subtract.outer(rows.years, rows.years)).round(6)
    apart, counts = gaps > 0, data.outcome_type.family == "poisson"
    followed = bool(found.own_weight[apart].any())
    leading = _own if followed and not counts else _shared
    with np.errstate(divide="ignore", invalid="ignore"):
        by_gap = {
            gap: _correlation(leading, gaps == gap, found)
            for gap in np.unique(gaps[apart]).tolist()
        }
        by_gap = {gap: r for gap, r in by_gap.items() if np.isfinite(r)}
        misfits = [_fitted(leading, form, found)[1] for form in (gaps, apart.astype(float))]
    decaying = None
    if len(by_gap) > 1:
        fall = moments.estimate(partial(_fall, leading, gaps, min(by_gap)))
        decaying = bool(fall and fall.low > 0 and misfits[0] < misfits[1])

    def autocorrelation(part: Part) -> JackknifeEstimate | None:
        if decaying:
            return _within(moments.estimate(partial(_yearly, part, gaps)), 0)
        return _within(moments.estimate(partial(_correlation, part, apart)))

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
        own = max(_pooled(_own, apart, found), 0) / (1 + cv**2) if followed else None
        rates = (
            RateVariation(cv, low, high, own, warning) if square else RateVariation(dispersion=own)
        )
    deviation = np.sqrt(data.weights @ residuals**2 / max(len(residuals) - rank, 1))
    return VisitMeasures(
        years=tuple(rows.years.tolist()),
        people=int(rows.person.max()) + 1,
        decaying=decaying,
        person=None if counts else autocorrelation(_own),
        cluster=autocorrelation(_shared),
        by_gap=by_gap,
        icc=IccEstimate("anova", spread.estimate, spread.low, spread.high, warning)
        if spread and not counts
        else None,
        sd=float(deviation) if data.outcome_type.family == "gaussian" else None,
        rates=rates,
    )
