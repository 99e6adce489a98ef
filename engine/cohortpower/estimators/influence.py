"""Where the estimate settles in a large study, and the moments of one person's influence on it.

The analysis solves Σ w·x(y − t·μ) = 0. With the expected totals in place of a study's, that gives
the limit β*, its fitted means μ* and the information B. A person's influence on the tested
coefficient is ψ = a(y − t·μ*), where a is her row of X·B⁻¹. Then

    Var = Σ over levels of Σww′·E[ψψ′],   over (Σw)²,

with each inner sum over the pairs of people in one unit of that level. Arrays run over G effects, J
classes of people, C levels of the exposure, and M routes from a true pattern to an observed one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.inference.equations import inverse
from cohortpower.inference.pattern_fit import fit_patterns
from cohortpower.nesting import Level
from cohortpower.patterns.classes import Inclusion
from cohortpower.patterns.model import PatternModel

_PEOPLE = 1e12  # the fit judges separation in units of people
_ROUNDING = 1e-7  # of an influence's SD; a smaller mean is the arithmetic's


@dataclass(frozen=True, eq=False)
class InfluenceMoments:
    limit: Floats
    """(G,) the value at which the tested coefficient settles (β*)."""
    mean: Floats
    """(G, J) the mean influence in each class, E[ψ]. It is 0 unless classes differ."""
    products: dict[Level, Floats]
    """(G, J, J) the mean product E[ψψ′] of two people in one cluster, and of one with herself."""
    contrasts: Floats
    """(G, O) how much a residual in each observed pattern moves the tested coefficient (a)."""
    fitted: Floats
    """(G, O) each observed pattern's fitted mean at the limit (μ*)."""
    overall: Floats
    """(G,) the limit of the outcome's estimated mean, Σwy/Σwt."""
    kept: Floats
    """(G, J) the share who are analyzed, of those whom a draw of the design keeps."""
    centred: bool
    """Whether E[ψ] is 0 at every level of the exposure, so that ψ is uncorrelated between
    clusters even where their exposures are not independent."""

    @property
    def own(self) -> Floats:
        """(G, J) the mean square of one person's influence, E[ψ²]."""
        return np.diagonal(self.products[Level.PERSON], axis1=1, axis2=2)


Estimand = Callable[[PatternModel, Floats, Floats], tuple[Floats, Floats, Floats]]
"""From the expected sizes and totals (G, O), it gives `limit`, `contrasts` and `fitted`."""


def tested_coefficient(
    model: PatternModel, sizes: Floats, totals: Floats
) -> tuple[Floats, Floats, Floats]:
    matrix = model.observed.matrix
    family = model.hypothesis.scale.family
    fit = fit_patterns(matrix.values, _PEOPLE * sizes, _PEOPLE * totals, family)
    contrasts = _PEOPLE * inverse(fit.information)[:, matrix.tested] @ matrix.values.T
    return fit.coefficients[:, matrix.tested], contrasts, fit.mean


def overall_mean(
    model: PatternModel, sizes: Floats, totals: Floats
) -> tuple[Floats, Floats, Floats]:
    """Σwy/Σwt: a prevalence, a mean, or events over time at risk."""
    time, everyone = sizes.sum(axis=1, keepdims=True), np.ones_like(sizes)
    mean = totals.sum(axis=1, keepdims=True) / time
    return mean[:, 0], everyone / time, everyone * mean


@lru_cache(maxsize=256)
def influence_moments(
    model: PatternModel,
    inclusion: Inclusion,
    mass: tuple[float, ...],
    clusters: int | None,
    estimand: Estimand = tested_coefficient,
) -> InfluenceMoments:
    """For classes that hold these shares of Σw. `clusters` matters to a trial alone."""
    seen, group, variation = model.observed, list(inclusion.group), model.variation(clusters)
    at_level = np.eye(len(model.covariates.levels.values))[:, model.covariates.level]  # (C, H)
    shares = variation.shares[group]
    (y, t, yy, yt, tt, kept), (y_slope, t_slope) = _person_moments(model, inclusion)
    people = shares[:, seen.level] * seen.chance  # (J, M)
    sizes, totals = ((seen.from_routes @ (np.array(mass) @ (people * each)).T).T for each in (t, y))
    limit, contrasts, means = estimand(model, sizes, totals)
    a, fitted = contrasts[:, None, seen.target], means[:, None, seen.target]
    own = (people * a**2 * (yy - 2 * fitted * yt + fitted**2 * tt)).sum(axis=-1)
    by_level = (seen.chance * a * (y - fitted * t)) @ at_level.T[seen.source]  # (G, J, C)
    slopes = (seen.chance * a * (y_slope - fitted * t_slope)).reshape(-1, len(seen.source))
    by_pattern = np.add.reduceat(slopes, seen.source_starts, axis=1).reshape(*own.shape, 1, -1)
    by_factor = (by_pattern * at_level) @ model.spread.loadings[:, group]  # (G, J, C, factors)
    fixed = by_level.reshape(len(own), -1, 1)
    varying = by_factor.reshape(*fixed.shape[:2], -1)
    products = fixed * fixed.mT + varying @ model.spread.covariance @ varying.mT
    together = variation.products[group][:, :, group]
    return InfluenceMoments(
        limit=limit,
        mean=(shares * by_level).sum(axis=-1),
        products={
            Level.PERSON: np.maximum(own, 1e-300)[..., None] * np.eye(len(group)),
            Level.CLUSTER: (products.reshape(-1, *together.shape) * together).sum(axis=(2, 4)),
        },
        contrasts=contrasts,
        fitted=means,
        overall=totals.sum(axis=1) / sizes.sum(axis=1),
        kept=(people * kept).sum(axis=-1),
        centred=bool(np.all(by_level**2 <= _ROUNDING**2 * np.abs(own)[..., None])),
    )


def _person_moments(model: PatternModel, inclusion: Inclusion) -> tuple[Floats, Floats]:
    """Over clusters, with the weights of the inclusion, for each route (G, J, M).

    First the five `Moments` and the chance of being kept; then the slopes of E[y] and E[t] in the
    cluster's mean. Two values of that mean, with its true mean and variance, stand for all
    clusters: that is exact for a moment that is linear or quadratic in it.
    """
    seen, outcome = model.observed, model.outcome
    means, loadings = model.truth.means.values[:, list(inclusion.group)], model.spread.loadings
    variance = np.vecdot(loadings @ model.spread.covariance[:, None], loadings)[
        :, list(inclusion.group)
    ]
    floor, ceiling = outcome.limits
    # A little spread gives a slope even where clusters do not differ; none of it is used then.
    room = np.minimum(means - floor, ceiling - means)
    least = 1e-6 * np.minimum(np.sqrt(outcome.variances(np.abs(means))[0]), room) + 1e-150
    variance = np.maximum(variance, least**2)
    below = np.minimum(np.sqrt(variance), means - floor)
    below = np.maximum(below, variance / np.maximum(ceiling - means, np.sqrt(variance) * 1e-9))
    below = np.maximum(below, 1e-150)
    above = variance / below
    values = model.covariates.levels.values
    chances = inclusion.chances(values, has_cases=outcome.has_cases)[..., model.covariates.level]
    ends = np.zeros((6, 2, *means.shape))
    parts = outcome.moments(np.stack([means - below, means + above]), inclusion.leaving[:, None])
    for part, chance, weight in zip(parts, chances, inclusion.weights[..., None], strict=False):
        for place, moment in enumerate(part):
            ends[place] += chance * weight ** (1 if place < 2 else 2) * moment
    cases = parts[-1].y if outcome.has_cases else 0.0
    ends[5] = chances[0] + cases * (chances[1] - chances[0])
    rise = (ends[:, 1] - ends[:, 0]) / (below + above)
    return (ends[:, 0] + rise * below)[..., seen.source], rise[:2, ..., seen.source]
