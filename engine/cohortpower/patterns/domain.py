"""The truth in a *domain*: among the people of the parts that a hypothesis is `within`.

Stated values are the whole population's. Where groups differ, the domain has a mean and an effect
of its own, and those are what its estimates aim at. `domain` is each group's share of it.
"""

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.inference.equations import inverse
from cohortpower.patterns.table import PatternTable
from cohortpower.patterns.terms import Variables, model_matrix, named_confounders
from cohortpower.patterns.truth import Truth, true_means

_STEPS, _SETTLED = 50, 1e-10


def pattern_shares(truth: Truth, domain: tuple[float, ...]) -> Floats:
    """(Γ, H) each group and true pattern's share of the domain."""
    in_group = np.maximum(truth.shares.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(np.array(domain)[:, None] * truth.shares / in_group)


def domain_coefficient(
    table: PatternTable, domain: tuple[float, ...], truth: Truth | None = None
) -> Floats:
    """(G, q) the tested contrasts that a fit of the stated model to the whole domain gives.

    `truth` stands in place of the table's own.
    """
    truth, covariates, scale = truth or table.truth, table.covariates, table.hypothesis.scale
    confounders = named_confounders(covariates.confounders)
    variables = Variables(covariates.exposure, covariates.trait, confounders)
    terms = model_matrix(table.hypothesis, table.timing, variables)
    shares = np.repeat(pattern_shares(truth, domain), table.visits, axis=1)
    matrix, sizes, totals = terms.values, shares.sum(axis=0), (truth.means.values * shares).sum(1)
    # Newton's method starts from least squares on the link's scale, which is nearly the answer.
    means = (totals / np.maximum(sizes, 1e-300)).clip(*table.outcome.limits)
    linked = scale.link.of(np.where(sizes > 0, means, means.max(axis=1, keepdims=True)))
    found = (sizes * linked) @ matrix @ inverse((sizes * matrix.T @ matrix)[None])[0]
    for _ in range(_STEPS):
        fitted = scale.link.inverse(found @ matrix.T)
        slope = sizes * scale.link.slope(fitted.clip(*table.outcome.limits))
        score = (totals - sizes * fitted) @ matrix
        step = (inverse((slope[:, None] * matrix.T) @ matrix) @ score[..., None])[..., 0]
        longest = np.abs(step).max(axis=1, keepdims=True)
        found += step / np.maximum(longest, 1) if scale.is_ratio else step
        if np.all(longest <= _SETTLED * (1e-3 + np.abs(found).max())):
            break
    return np.asarray(found @ terms.contrasts.T)


def population_effects(
    table: PatternTable, domain: tuple[float, ...], effects: tuple[float, ...]
) -> tuple[float, ...]:
    """Find the whole population's effects at which the domain has these, given their table."""
    scale = table.hypothesis.scale
    wanted = scale.coefficient(np.array(effects))
    stated, reached, slope = wanted, domain_coefficient(table, domain)[:, 0], np.ones(len(effects))
    for _ in range(_STEPS):
        step = (wanted - reached) / slope
        if np.all(np.abs(step) <= 10 * _SETTLED * (1e-3 + np.abs(wanted).max())):
            break
        step = step.clip(-1, 1) if scale.is_ratio else step
        stated, before = stated + step, reached
        at = np.asarray(scale.value(stated))
        truth = true_means(table.hypothesis, table.timing, table.covariates, table.groups, at)
        reached = domain_coefficient(table, domain, truth)[:, 0]
        moved = np.abs(step) > _SETTLED
        slope = np.where(moved, (reached - before) / np.where(moved, step, 1), 1).clip(0.2, 5)
    return tuple(np.asarray(scale.value(stated)).tolist())
