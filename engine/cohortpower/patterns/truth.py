"""The truth: the population-average mean of each group and pattern at each visit, at G effects."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.inference.equations import inverse
from cohortpower.outcomes.spread import Means
from cohortpower.patterns.classes import Groups
from cohortpower.patterns.covariates import Covariates
from cohortpower.patterns.terms import (
    Variables,
    dose,
    exposure_at_visits,
    model_matrix,
    named_confounders,
    true_coefficients,
)
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.schedules import Timing

_NEGLIGIBLE_SHARE = 1e-3  # of people whose risk the model puts outside 0 to 1: a normal's tails


@dataclass(frozen=True, eq=False)
class Truth:
    means: Means
    """The means of H × V entries: each true pattern at each visit."""
    shares: Floats
    """(Γ, H) each group and true pattern's share of the population."""
    category_shares: Floats
    """(Γ, C) each group's shares in the categories of the exposure."""
    in_range: Bools
    """(G,) False where the model gives risks outside 0 to 1."""
    reference: Floats
    """(G, 2 or more) the first visit's means at an exposure of 0, of 1 and of each further arm,
    with all else at 0."""

    @property
    def overall(self) -> Floats:
        """(G,) the population's mean at the last visit."""
        by_visit = self.means.values.reshape(len(self.in_range), *self.shares.shape, -1)
        return np.asarray((by_visit[..., -1] * self.shares).sum(axis=(1, 2)), dtype=float)


def true_means(
    hypothesis: Hypothesis, timing: Timing, covariates: Covariates, groups: Groups, effects: Floats
) -> Truth:
    """The stated prevalence or risk is that at the first visit."""
    outcome, link, visits = hypothesis.outcome_type, hypothesis.scale.link, len(timing.years)
    confounders = named_confounders(covariates.confounders)
    variables = Variables(covariates.exposure, covariates.trait, confounders)
    terms = model_matrix(hypothesis, timing, variables)
    matrix, coefficients = terms.values, true_coefficients(hypothesis, timing, terms, effects)
    first_visit = coefficients @ matrix[::visits].T
    coefficients[:, 0] = outcome.intercept(link, first_visit, covariates.shares)
    category_shares = _category_shares(hypothesis, covariates, groups)
    shares = np.array(groups.shares)[:, None] * category_shares[:, covariates.category]
    shares *= covariates.chance
    entry_shares = np.repeat(shares, visits, axis=1) / visits
    exposure = exposure_at_visits(timing, covariates.exposure)
    doses = dose(hypothesis, timing, covariates.exposure).ravel()
    values = link.inverse(coefficients @ matrix.T)[:, None]
    outside = _outside(values[:, 0], outcome.limits) @ entry_shares.sum(axis=0)
    if len(groups.shares) > 1:
        values = _calibrated(hypothesis, matrix, coefficients, doses, groups, entry_shares)
        outside += (_outside(values, outcome.limits) * entry_shares).sum(axis=(1, 2))
    arms, separate = _arms(hypothesis, timing)
    zeros = np.zeros(max(arms, 2))
    ends = Variables(np.arange(len(zeros)) + zeros, zeros, dict.fromkeys(confounders, zeros))
    unscheduled = Timing(timing.years, None, timing.same_people)
    at_ends = model_matrix(hypothesis, unscheduled, ends).values[::visits]
    reference = link.inverse(coefficients @ at_ends.T)
    baselines = reference if arms > 1 else reference[:, [0, 0]]
    in_range = (outside < _NEGLIGIBLE_SHARE) & ~_outside(baselines, outcome.limits).any(axis=1)
    means = Means(
        values=values.clip(*outcome.limits),
        shares=entry_shares,
        baselines=baselines.clip(*outcome.limits),
        arm=exposure.ravel().astype(np.int64) * (arms > 1),
        mixed=not separate,
        exposure=doses,
        link=link,
    )
    return Truth(means, shares, category_shares, in_range, reference)


def _arms(hypothesis: Hypothesis, timing: Timing) -> tuple[int, bool]:
    """Count the arms whose clusters' risks have a distribution of their own, and say whether each
    cluster lies in only one of them."""
    whole = hypothesis.assignment.whole_clusters and not timing.sequences
    if (arms := hypothesis.exposure_type.arms) > 1:
        return arms, whole
    if whole and hypothesis.exposure_shares and hypothesis.icc_of == "every":
        return len(hypothesis.exposure_shares), True
    return 1, False


def _outside(means: Floats, limits: tuple[float, float]) -> Bools:
    return (means < limits[0]) | (means > limits[1])


def _category_shares(hypothesis: Hypothesis, covariates: Covariates, groups: Groups) -> Floats:
    """Tilt each group's shares by exp(difference × exposure), keeping the population's as stated.

    That multiplies the odds of a yes/no exposure, and shifts a normal one.
    """
    categories, population = covariates.categories, np.array(groups.shares)
    if groups.exposed:
        return np.column_stack([1 - np.array(groups.exposed), groups.exposed])
    tilt = np.array(groups.exposure)
    if not tilt.any():
        return np.tile(categories.shares, (len(population), 1))
    if hypothesis.exposure_type.in_sd:  # a tilt moves a normal mean by that times the variance
        tilt /= max(1 - population @ tilt**2, 0.2)
    shares: Floats = np.exp(np.outer(tilt, categories.values))
    for _ in range(500):
        shares /= shares.sum(axis=1, keepdims=True)
        excess = population @ shares / categories.shares
        if np.abs(excess - 1).max() < 1e-12:
            break
        shares /= excess
    return np.asarray(shares / shares.sum(axis=1, keepdims=True), dtype=float)


def _calibrated(
    hypothesis: Hypothesis,
    matrix: Floats,
    stated: Floats,
    doses: Floats,
    groups: Groups,
    shares: Floats,
) -> Floats:
    """Return the means (G, Γ, H × V) of groups that differ around the stated coefficients (G, p).

    The coefficients that the groups share are solved so that a fit of the stated model to the
    whole population gives the stated ones. `doses` are what multiplies the exposure's effect.
    """
    outcome, link = hypothesis.outcome_type, hypothesis.scale.link
    offsets, risk = np.outer(groups.effect, doses), np.array(groups.risk)[:, None]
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
