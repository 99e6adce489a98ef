"""The truth: each pattern's population-average mean, g(μ) = b₀ + βX + Σγ·Z, at G effects."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.inference.equations import inverse
from cohortpower.inference.model_matrix import ModelMatrix
from cohortpower.outcomes.spread import Means
from cohortpower.patterns.classes import Groups
from cohortpower.patterns.covariates import Covariates, coefficient
from cohortpower.scenario import Hypothesis

NEGLIGIBLE_SHARE = 1e-3  # of people whose risk the model puts outside 0 to 1: a normal's tails


@dataclass(frozen=True, eq=False)
class Truth:
    means: Means
    level_shares: Floats
    """(Γ, C) each group's shares at the levels of the exposure."""
    in_range: Bools
    """(G,) False where the model gives risks outside 0 to 1."""
    reference: Floats
    """(G, 2) the means at an exposure of 0 and of 1, with every other variable at 0."""

    @property
    def overall(self) -> Floats:
        """(G,) the population's mean."""
        return np.asarray((self.means.values * self.means.shares).sum(axis=(1, 2)), dtype=float)


def model_matrix(
    hypothesis: Hypothesis, exposure: Floats, confounders: dict[str, Floats], trait: Floats
) -> ModelMatrix:
    """Columns: the intercept, the tested term, what else a modifier needs, and the confounders.

    The names head the columns of a downloaded study, so they are fixed.
    """
    name = "exposed" if hypothesis.exposure_type.two_arms else "exposure"
    if not hypothesis.modifier:
        return ModelMatrix.of({name: exposure, **confounders}, name)
    other = {name: exposure}
    if hypothesis.tested == "subgroup":
        other = {f"{name}_without_trait": exposure * (1 - trait)}
    tested = f"{name}_with_trait"
    return ModelMatrix.of(
        {tested: exposure * trait, **other, "trait": trait, **confounders}, tested
    )


def named_confounders(values: Floats) -> dict[str, Floats]:
    """The columns of `values` (patterns, confounders), by the names that a model gives them."""
    return {f"confounder_{number}": column for number, column in enumerate(values.T, start=1)}


def slopes(hypothesis: Hypothesis, effects: Floats) -> Floats:
    """(G, columns − 1) the coefficients of `model_matrix`, but for its intercept."""
    others = [each.effect for each in hypothesis.confounders]
    if hypothesis.modifier:
        others = [hypothesis.exposure_effect, hypothesis.modifier.effect, *others]
    fixed = np.tile([coefficient(hypothesis, effect) for effect in others], (len(effects), 1))
    return np.column_stack([hypothesis.scale.coefficient(effects), fixed])


def true_means(
    hypothesis: Hypothesis, covariates: Covariates, groups: Groups, effects: Floats
) -> Truth:
    outcome, link, exposure = hypothesis.outcome_type, hypothesis.scale.link, covariates.exposure
    confounders = named_confounders(covariates.confounders)
    matrix = model_matrix(hypothesis, exposure, confounders, covariates.trait).values
    rest = slopes(hypothesis, effects)
    intercept = outcome.intercept(link, rest @ matrix[:, 1:].T, covariates.shares)
    coefficients = np.column_stack([intercept, rest])
    level_shares = _level_shares(hypothesis, covariates, groups)
    shares = (
        np.array(groups.shares)[:, None] * level_shares[:, covariates.level] * covariates.chance
    )
    values = link.inverse(coefficients @ matrix.T)[:, None]
    zeros = dict.fromkeys(confounders, np.zeros(2))
    ends = model_matrix(hypothesis, np.array([0.0, 1.0]), zeros, np.zeros(2)).values
    reference = link.inverse(coefficients @ ends.T)
    outside = outside_of(values[:, 0], outcome.limits) @ covariates.shares
    if len(groups.shares) > 1:
        values = _calibrated(hypothesis, matrix, coefficients, exposure, groups, shares)
        outside += (outside_of(values, outcome.limits) * shares).sum(axis=(1, 2))
    two_arms = hypothesis.exposure_type.two_arms
    baselines = reference[:, [0, int(two_arms)]]
    in_range = (outside < NEGLIGIBLE_SHARE) & ~outside_of(baselines, outcome.limits).any(axis=1)
    means = Means(
        values=values.clip(*outcome.limits),
        shares=shares,
        baselines=baselines.clip(*outcome.limits),
        arm=covariates.level * two_arms,
        mixed=not (hypothesis.assignment.whole_clusters and two_arms),
        exposure=exposure,
        link=link,
    )
    return Truth(means, level_shares, in_range, reference)


def outside_of(means: Floats, limits: tuple[float, float]) -> Bools:
    return (means < limits[0]) | (means > limits[1])


def _level_shares(hypothesis: Hypothesis, covariates: Covariates, groups: Groups) -> Floats:
    """Tilt each group's shares by exp(difference × exposure), keeping the population's as stated.

    That multiplies the odds of a yes/no exposure, and shifts a normal one.
    """
    levels, population = covariates.levels, np.array(groups.shares)
    tilt = np.array(groups.exposure)
    if not tilt.any():
        return np.tile(levels.shares, (len(population), 1))
    if hypothesis.exposure_type.in_sd:  # a tilt moves a normal mean by that times the variance
        tilt /= max(1 - population @ tilt**2, 0.2)
    shares: Floats = np.exp(np.outer(tilt, levels.values))
    for _ in range(500):
        shares /= shares.sum(axis=1, keepdims=True)
        excess = population @ shares / levels.shares
        if np.abs(excess - 1).max() < 1e-12:
            break
        shares /= excess
    return np.asarray(shares / shares.sum(axis=1, keepdims=True), dtype=float)


def _calibrated(
    hypothesis: Hypothesis,
    matrix: Floats,
    stated: Floats,
    exposure: Floats,
    groups: Groups,
    shares: Floats,
) -> Floats:
    """Means (G, Γ, H) with the groups' differences, around the stated coefficients (G, p).

    The coefficients that the groups share are solved so that a fit of the stated model to the
    whole population gives the stated ones.
    """
    outcome, link = hypothesis.outcome_type, hypothesis.scale.link
    offsets, risk = np.outer(groups.effect, exposure), np.array(groups.risk)[:, None]
    wanted, shared = link.inverse(stated @ matrix.T)[:, None], stated.copy()
    for _ in range(100):
        means = outcome.in_groups(link.inverse((shared @ matrix.T)[:, None] + offsets), risk)
        score = ((wanted - means) * shares).sum(axis=1) @ matrix
        slope = (link.slope(means.clip(*outcome.limits)) * shares).sum(axis=1)
        step = (inverse((slope[:, None] * matrix.T) @ matrix) @ score[..., None])[..., 0]
        longest = np.abs(step).max(axis=1, keepdims=True)
        if np.all(longest <= 1e-10 * (1e-3 + np.abs(shared).max())):
            break
        shared += step / np.maximum(longest, 1) if hypothesis.scale.is_ratio else step
    return means
