"""A simulator of trials with arms and blocks that shares no code with the engine.

It draws each cluster's events, takes the arms' means in closed form, and tests them as the methods
describe. To set 40,000 of its studies beside the engine's: python -m tests.arms.test_simulation
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

_Z = np.linspace(-6, 6, 1201)


@dataclass(frozen=True)
class Trial:
    means: tuple[float, ...]
    """Each arm's risk or rate."""
    clusters: int
    size: int
    cv: float
    icc: float | None = None
    k: float | None = None
    """A count has this in place of an ICC."""
    block: int | None = None
    correlation: float = 0.0
    within: bool = False
    """Whether people are randomized within the clusters."""
    weights: tuple[float, ...] | None = None
    """Left out, the arms are tested jointly."""
    margin: float | None = None
    alpha: float = 0.05
    leverage: bool = False
    """Whether to use Mancl and DeRouen's correction."""


def _sizes(trial, rng, studies):
    """Gamma sizes, raised to the power that gives each study the stated variation."""
    logs = np.log(rng.gamma(1 / trial.cv**2, size=(studies, trial.clusters)))
    power = np.ones((studies, 1))
    for _ in range(30):
        sizes = np.exp(power * logs)
        sizes /= sizes.mean(axis=1, keepdims=True)
        power *= (trial.cv / sizes.std(axis=1, keepdims=True)) ** 0.7
    return np.round(trial.size * sizes).clip(min=1).astype(int)


def _beta_at_scores(risk, icc):
    return stats.beta.ppf(special.ndtr(_Z), risk * (1 / icc - 1), (1 - risk) * (1 / icc - 1))


def _risks(trial, rng, arm):
    """Beta risks, joined within a block by a normal copula that gives their correlation."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights, first = weights / weights.sum(), _beta_at_scores(trial.means[0], trial.icc)

    def gap(share):
        given = np.interp(share**0.5 * nodes[:, None] + (1 - share) ** 0.5 * nodes, _Z, first)
        between = weights @ (given @ weights - trial.means[0]) ** 2
        return between / (trial.icc * trial.means[0] * (1 - trial.means[0])) - trial.correlation

    share = optimize.brentq(gap, 0, 1) if trial.correlation else 0.0
    shared = rng.normal(size=(len(arm), trial.clusters // (trial.block or 1)))
    scores = share**0.5 * shared.repeat(trial.block or 1, axis=1)
    scores += (1 - share) ** 0.5 * rng.normal(size=arm.shape)
    by_arm = [np.interp(scores, _Z, _beta_at_scores(risk, trial.icc)) for risk in trial.means]
    return np.choose(arm, by_arm)


def _rates(trial, rng, arm):
    """A cluster's gamma multiplier is the sum of its block's part and its own."""
    shape, block = 1 / trial.k**2, trial.block or 1
    shared = rng.gamma(shape * trial.correlation, size=(len(arm), trial.clusters // block))
    own = rng.gamma(shape * (1 - trial.correlation), size=arm.shape)
    return np.take(trial.means, arm) * (shared.repeat(block, axis=1) + own) / shape


def _whole_clusters(trial, rng, sizes):
    """Return the people and the events (studies, clusters, arms)."""
    count, block = len(trial.means), trial.block or trial.clusters
    slots = np.broadcast_to(np.arange(block) % count, (len(sizes), trial.clusters // block, block))
    arm = rng.permuted(slots, axis=2).reshape(sizes.shape)
    if trial.k:
        events = rng.poisson(sizes * _rates(trial, rng, arm))
    else:
        events = rng.binomial(sizes, _risks(trial, rng, arm))
    inside = arm[..., None] == np.arange(count)
    return sizes[..., None] * inside, events[..., None] * inside


def _within_clusters(trial, rng, sizes):
    """Every arm gets an equal share of a cluster, and those left over go to arms at random."""
    count = len(trial.means)
    order = rng.random((*sizes.shape, count)).argsort(axis=-1)
    people = sizes[..., None] // count + (order < sizes[..., None] % count)
    if trial.k:
        multipliers = rng.gamma(1 / trial.k**2, trial.k**2, sizes.shape)
        return people, rng.poisson(people * multipliers[..., None] * trial.means)
    logits = special.logit(_beta_at_scores(trial.means[0], trial.icc))

    def shift(risk):
        def gap(x):
            return np.average(special.expit(logits + x), weights=stats.norm.pdf(_Z)) - risk

        return optimize.brentq(gap, -9, 9)

    own = np.interp(rng.normal(size=sizes.shape), _Z, logits)[..., None]
    return people, rng.binomial(people, special.expit(own + list(map(shift, trial.means))))


def power(trial, studies, seed=0):
    rng, count, clusters = np.random.default_rng(seed), len(trial.means), trial.clusters
    deal = _within_clusters if trial.within else _whole_clusters
    people, events = deal(trial, rng, _sizes(trial, rng, studies))
    totals = people.sum(axis=1, keepdims=True)
    mean = events.sum(axis=1, keepdims=True) / totals
    linked = np.log(mean) if trial.k else special.logit(mean)
    moved = (events - people * mean) / (totals * mean * (1 if trial.k else 1 - mean))
    if trial.leverage:
        moved /= 1 - people / totals
    df = clusters - (1 if trial.within or count == 2 else count)
    if trial.block:
        df = clusters - clusters // trial.block - (count - 1)
        residuals = moved.sum(axis=2).reshape(studies, -1, trial.block)
        residuals -= residuals.mean(axis=2, keepdims=True)
        moved = residuals.reshape(studies, -1, 1) * (people > 0)
    factor = clusters / df
    if trial.leverage:
        factor = trial.block / (trial.block - 1) if trial.block else 1
    rows = np.array([trial.weights]) if trial.weights else np.eye(count)[1:] - np.eye(count)[0]
    estimate, parts = linked[:, 0] @ rows.T, moved @ rows.T
    covariance = factor * parts.mT @ parts
    if trial.margin:
        half = stats.t.isf(trial.alpha, df) * np.sqrt(covariance[:, 0, 0])
        return np.mean(np.abs(estimate[:, 0]) + half < np.log(trial.margin))
    q = len(rows)
    wald = np.vecdot(estimate, np.linalg.solve(covariance, estimate[..., None])[..., 0])
    return np.mean(stats.f.sf(wald * (df - q + 1) / (df * q), q, df - q + 1) < trial.alpha)
