"""A simulator with a row for each person and her time of leaving. It uses nothing of the engine.

A quarter of the people are poor. They are more often exposed and ill, agree less often, and leave
sooner. Arrays are (studies, clusters, people), and then visits.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import expit, logit

CLUSTERS, SIZE = 50, 40
POOR, POOR_ICC = 0.25, 0.1
EXPOSED = np.array([0.25, 0.5])
"""Among the others, and among the poor."""
WAVES = [[1, 0.85], [3, 0.75], [6, 0.68]]
YEARS, VISITS = 8, [0, 2, 8]
RESPONSE, POOR_RESPONSE, POOR_DROPOUT = 0.9, 0.8, 3.0
POOR_RISK = {"binary": 3.0, "count": 2.5, "time_to_event": 2.5, "continuous": 1.0}
EFFECT = {"binary": 1.15, "count": 1.0, "time_to_event": 1.1, "continuous": 0.0}
"""Within each group. Poverty adds to it in the population."""
RISK, RATE, HAZARD = 0.2, 0.15, 0.025
RATE_CV, DISPERSION = 0.2, 2.0
CLUSTER_VARIANCE, PERSON_VARIANCE, NOISE = 0.1, 3.0, 3.0


@dataclass(frozen=True)
class Case:
    outcome: str
    visits: bool = False
    linked: float = 0.0
    cases_leave: float = 1.0
    """Multiplies the yearly chance of leaving of a case, exposed or not."""


def group_means(outcome):
    """(poor, exposed) the risk, rate, hazard or mean."""
    poor, exposed = np.indices((2, 2))
    if outcome == "continuous":
        return POOR_RISK[outcome] * poor + EFFECT[outcome] * exposed
    times = POOR_RISK[outcome] ** poor * EFFECT[outcome] ** exposed
    if outcome == "binary":
        return expit(logit(RISK) + np.log(times))
    return times * (RATE if outcome == "count" else HAZARD)


def census_shares():
    """(poor, exposed) the shares of the population."""
    return np.array([[1 - POOR], [POOR]]) * np.column_stack([1 - EXPOSED, EXPOSED])


_GRID = np.linspace(0, 16, 16 * 20 + 1)


def _staying(multiplier, yearly_times=1.0):
    """The share who remain at each time of a fine grid."""
    years, shares = np.array([[0, 1], *WAVES]).T
    yearly = (shares[1:] / shares[:-1]) ** (multiplier / np.diff(years))
    yearly = 1 - yearly_times * (1 - yearly)
    period = np.minimum(np.searchsorted(years, _GRID[1:] - 1e-9) - 1, len(yearly) - 1)
    return np.append(1, np.cumprod(yearly[period] ** np.diff(_GRID)))


def _time_of_leaving(uniform, poor, yearly_times=1.0):
    curves = [-np.log(_staying(d, yearly_times)) for d in (1, POOR_DROPOUT)]
    others, theirs = (np.interp(-np.log(uniform), curve, _GRID) for curve in curves)
    return np.where(poor, theirs, others)


def _known_shares(case):
    """(poor, visits or 1) the share of those invited whose outcome is known."""
    seen = np.array([case.linked + (1 - case.linked) * _staying(d) for d in (1, POOR_DROPOUT)])
    if case.outcome in ("count", "time_to_event"):
        followed = _GRID <= YEARS
        seen = np.trapezoid(seen[:, followed], _GRID[followed])[:, None] / YEARS
    else:
        seen = seen[:, np.searchsorted(_GRID, VISITS if case.visits else [YEARS])]
    return RESPONSE * np.array([[1], [POOR_RESPONSE]]) * seen


def _people(case, studies, rng):
    """Return who is poor and exposed, and each one's outcome and her time or presence."""
    shape, spread = (studies, CLUSTERS, SIZE), 1 / POOR_ICC - 1
    each_cluster = (studies, CLUSTERS, 1)
    poor = 1 * (rng.random(shape) < rng.beta(POOR * spread, (1 - POOR) * spread, each_cluster))
    exposed = 1 * (rng.random(shape) < EXPOSED[poor])
    agrees = rng.random(shape) < RESPONSE * POOR_RESPONSE**poor
    mean, uniform = group_means(case.outcome)[poor, exposed], rng.random(shape)
    linked = rng.random(shape) < case.linked
    leaves = np.where(linked, np.inf, _time_of_leaving(uniform, poor))
    if case.outcome == "count":
        time = np.minimum(leaves, YEARS) * agrees
        mean = mean * rng.gamma(1 / RATE_CV**2, RATE_CV**2, each_cluster)
        y = rng.poisson(mean * rng.gamma(1 / DISPERSION, DISPERSION, shape) * time)
        return poor, exposed, y[..., None], time[..., None]
    if case.outcome == "time_to_event":
        event, end = rng.exponential(1 / mean), np.minimum(leaves, YEARS) * agrees
        return poor, exposed, (event < end)[..., None], np.minimum(event, end)[..., None]
    years = np.array(VISITS if case.visits else [YEARS])
    by_visit = (*shape, len(years))
    if case.outcome == "continuous":
        mean = mean + rng.normal(0, CLUSTER_VARIANCE**0.5, each_cluster)
        mean += rng.normal(0, PERSON_VARIANCE**0.5, shape)
        y = mean[..., None] + rng.normal(0, NOISE**0.5, by_visit)
    else:
        y = rng.random(by_visit) < mean[..., None]
    there = leaves[..., None] >= years
    if case.cases_leave != 1:
        there = _stay_by_outcome(case, years, poor, y, rng) | linked[..., None]
    there &= agrees[..., None]
    return poor, exposed, y * there, 1.0 * there


def _stay_by_outcome(case, years, poor, y, rng):
    """From one visit to the next, she leaves as a case does if she would be one at the next."""
    at = np.searchsorted(_GRID, [0, *years])
    curves = np.array(
        [[_staying(d, times)[at] for times in (1, case.cases_leave)] for d in (1, POOR_DROPOUT)]
    )
    chances = (curves[..., 1:] / curves[..., :-1])[poor[..., None], 1 * y, np.arange(len(years))]
    return (rng.random(y.shape) < chances).cumprod(axis=-1) > 0


def _fit(outcome, exposed, y, time, weight):
    """Fit a term for each visit and one for the exposure, and give its design-based t."""
    visits = y.shape[-1]
    matrix = np.column_stack([np.tile(np.eye(visits), (2, 1)), np.repeat([0, 1], visits)])
    events, sizes = (
        np.concatenate([(each * weight * (exposed == x)[..., None]).sum(2) for x in (0, 1)], -1)
        for each in (y, time)
    )
    coefficients = np.zeros((len(y), visits + 1))
    for _ in range(25):
        linear = coefficients @ matrix.T
        mean = {"binary": expit, "continuous": np.asarray}.get(outcome, np.exp)(linear)
        slope = {"binary": mean * (1 - mean), "continuous": 1}.get(outcome, mean)
        bread = np.linalg.inv((sizes.sum(axis=1) * slope)[:, None] * matrix.T @ matrix)
        steps = (events - sizes * mean[:, None]) @ matrix @ bread
        coefficients += steps.sum(axis=1)
    error = np.sqrt((steps[..., -1] ** 2).sum(axis=1) * CLUSTERS / (CLUSTERS - 1))
    overall = events.sum(axis=1)[:, visits - 1 :: visits].sum(axis=1)
    return coefficients[:, -1], error, overall / sizes.sum(axis=1)[:, visits - 1 :: visits].sum(1)


def simulate(case, studies, rng):
    """For complete cases and then for nonresponse weights: each study's estimate, whether its test
    rejects, and the outcome's estimated mean at the last visit."""
    found = [], []
    for _ in range(studies // 100):
        poor, exposed, y, time = _people(case, 100, rng)
        for results, weight in zip(found, (1.0, 1 / _known_shares(case)[poor]), strict=True):
            estimate, error, mean = _fit(case.outcome, exposed, y, time, weight)
            rejects = np.abs(estimate / error) > stats.t.ppf(0.975, CLUSTERS - 1)
            results.append([estimate, rejects, mean])
    return [np.concatenate(results, axis=1) for results in found]
