"""Weighted prevalences, means and rates, with their design-based intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, stdtrit

from cohortpower.arrays import Bools, Floats
from cohortpower.pilot.model_data import ModelData


@dataclass(frozen=True)
class Average:
    """The 95% interval is on the logit scale for a prevalence, and the log scale for a rate."""

    events: int | None
    """Unweighted, like `people`. None for a mean."""
    people: int
    estimate: float
    low: float | None = None
    high: float | None = None
    design_effect: float | None = None
    """Its variance over that of a simple random sample of as many people."""
    standard_error: float | None = None


@dataclass(frozen=True)
class DomainEstimate:
    """One of D-4 to D-7. `domain` is "a", "ab" or "b", and `sample` is "A", "B" or "both"."""

    domain: str
    sample: str
    people: int
    size: float
    """The domain's population as this sample estimates it."""
    estimate: float | None = None
    standard_error: float | None = None
    low: float | None = None
    high: float | None = None


def share_of(data: ModelData, members: Bools) -> Average:
    """The weighted share of people who are in these rows (n,)."""
    return _ratio(data, "binomial", data.trials * members, data.trials, data.weights)


def average_of(data: ModelData, weights: Floats) -> Average:
    """The outcome's, in the rows whose weight (n,) is not 0."""
    return _ratio(data, data.outcome_type.family, data.events, data.denominators, weights)


def _error(data: ModelData, influence: Floats) -> float:
    """Of a total, from each cluster's part in it."""
    return float(np.sqrt(max(data.layout.covariance(influence[:, None])[0, 0], 0.0)))


def _ratio(data: ModelData, family: str, above: Floats, below: Floats, weights: Floats) -> Average:
    """The ratio of two weighted totals, with its linearized variance."""
    counted = weights > 0
    totals, sizes = data.by_cluster(weights * above), data.by_cluster(weights * below)
    value, people = float(totals.sum() / sizes.sum()), round(data.trials[counted].sum())
    events = None if family == "gaussian" else round(above[counted].sum())
    if family == "binomial":
        spread = 0.0 if events in (0, people) else value * (1 - value)
    else:
        spread = float(weights @ (above - value * below) ** 2 * weights.sum() / sizes.sum() ** 2)
    if spread <= 1e-24 * value**2 or np.count_nonzero(sizes) < 2:
        return Average(events, people, value)
    error = _error(data, (totals - value * sizes) / sizes.sum())
    effect = error**2 / (spread / (people - 1))
    if effect < 1e-10:  # identical clusters show no variation, which is not certainty
        return Average(events, people, value)
    reach = stdtrit(data.layout.design_df, 0.975) * error * np.array([-1, 1])
    if family == "binomial":
        limits = expit(logit(value) + reach / spread)
    else:
        limits = value * np.exp(reach / value) if family == "poisson" else value + reach
    return Average(events, people, value, float(limits[0]), float(limits[1]), effect, error)


def domain_estimates(data: ModelData, sizes: tuple[float, ...]) -> tuple[DomainEstimate, ...]:
    """Each weighted total is divided by the domain's known size, or else by its estimated one.

    `sizes` are N_a, N_ab and N_b, in the unit that the outcome is averaged over, or empty.
    """
    known, found = dict(zip(("a", "ab", "b"), sizes, strict=False)), []
    for (domain, sample), weights in data.frames.domains().items() if data.frames else ():
        people, size = round(data.trials[weights > 0].sum()), weights @ data.denominators
        figures: tuple[float | None, ...] = ()
        if people and known.get(domain):
            totals = data.by_cluster(weights * data.events) / known[domain]
            value, error = float(totals.sum()), _error(data, totals)
            half = float(stdtrit(data.layout.design_df, 0.975)) * error
            figures = (value, error, value - half, value + half)
        elif people:
            mean = average_of(data, weights)
            figures = (mean.estimate, mean.standard_error, mean.low, mean.high)
        found.append(DomainEstimate(domain, sample, people, float(size), *figures))
    return tuple(found)
