"""The outcomes of a large study's people, one by one and in pairs.

Arrays run over G effects, J classes of people, C levels of the exposure, and M routes from a true
pattern to an observed one. A person has an outcome y and a size t; see `outcomes.kinds.base`.
"""

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.estimators.composition import Composition
from cohortpower.nesting import Level
from cohortpower.patterns.classes import Inclusion
from cohortpower.patterns.model import PatternModel


class ExpectedPeople(Composition):
    """With the moments of an outcome that is measured once."""

    def __init__(self, model: PatternModel, inclusion: Inclusion, clusters: int | None) -> None:
        super().__init__(model, inclusion.group, clusters)
        (self.y, self.t, self._yy, self._yt, self.tt, self.kept), self._slopes = _person_moments(
            model, inclusion
        )

    def by_pattern(self, values: Floats, mass: Floats) -> Floats:
        """(G, O) the totals of a value (G, J, M), with so many people (J,) in each class."""
        return np.asarray((self.model.observed.from_routes @ (mass @ (self.shares * values)).T).T)

    def residual(self, fitted: Floats) -> Floats:
        """(G, J, M) the mean of y − t·fitted, for fitted means (G, 1, M)."""
        return np.asarray(self.y - fitted * self.t)

    def squared_residual(self, fitted: Floats) -> Floats:
        return np.asarray(self._yy - 2 * fitted * self._yt + fitted**2 * self.tt)

    def residual_slope(self, fitted: Floats) -> Floats:
        """How `residual` changes with a person's true mean."""
        return np.asarray(self._slopes[0] - fitted * self._slopes[1])

    def loadings(self, level: Level) -> Floats:
        """(G, J, H, S) of the outcome's factors at this level."""
        return self.model.spread.factors[level].loadings[:, self._group]

    def products(self, contrasts: Floats, fitted: Floats) -> dict[Level, Floats]:
        """(G, J, J) the mean products of ψ = contrast × (y − t·fitted), each (G, 1 or J, M).

        At the person's level it is her square. At any other, it is what two people in one unit
        have beyond two who share only the next level.
        """
        own = (self.shares * contrasts**2 * self.squared_residual(fitted)).sum(axis=-1)
        found = {Level.PERSON: np.maximum(own, 1e-300)[..., None] * np.eye(own.shape[1])}
        fixed = self.by_level(contrasts * self.residual(fitted))[..., 0]
        shared, wider = fixed @ fixed.mT, 0.0
        for level in sorted(self.together, reverse=True):
            if factors := self.model.spread.factors.get(level):
                slopes = contrasts * self.residual_slope(fitted)
                varying = self.by_level(slopes, self.loadings(level))
                left, right = varying @ factors.covariance[:, None], varying
                shape = (*varying.shape[:2], -1)
                shared = shared + left.reshape(shape) @ right.reshape(shape).mT
            together = self.together[level]
            whole = (shared.reshape(-1, *together.shape) * together).sum(axis=(2, 4))
            found[level], wider = whole - wider, whole
        return found


def _person_moments(model: PatternModel, inclusion: Inclusion) -> tuple[Floats, Floats]:
    """Over clusters, with the weights of the inclusion, for each route (G, J, M).

    First the five `Moments` and the chance of being kept; then the slopes of E[y] and E[t] in the
    cluster's mean. Two values of that mean, with its true mean and variance, stand for all
    clusters: that is exact for a moment that is linear or quadratic in it.
    """
    seen, outcome = model.observed, model.outcome
    means = model.truth.means.values[:, list(inclusion.group)]
    variance = np.sum([each.variance for each in model.spread.factors.values()], axis=0)
    variance = variance[:, list(inclusion.group)]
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
