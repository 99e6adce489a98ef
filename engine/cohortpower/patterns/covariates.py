"""The true covariate patterns: every combination of exposure, confounders and trait."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import ScenarioError
from cohortpower.exposures import MOST_VALUES, ExposureCategories, Variation
from cohortpower.exposures.binary import BetaRates
from cohortpower.exposures.clusters import variation_at
from cohortpower.exposures.continuous import noisy_readings, normal_variation
from cohortpower.patterns.clustered import ClusteredVariable
from cohortpower.quadrature import normal_nodes
from cohortpower.scenario import Confounder, Hypothesis

# Beyond the first number, errors and gentle confounders take two values, which keep their variance.
# Beyond the second, the other confounders take fewer too.
_MANY_PATTERNS, _MOST_PATTERNS = 100, 600
_NODES_BY_SLOPE = ((0.0, 3), (0.95, 5), (1.6, 7), (np.inf, MOST_VALUES))
_GENTLE, _STEEP = 0.5, 1.0  # a confounder's coefficient
_MOSTLY_SHARED = 0.45  # a confounder's ICC


@dataclass(frozen=True)
class Resolution:
    """How many values stand for each normal variable."""

    exposure: int
    error: int
    confounders: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Covariates:
    """H patterns, sorted by exposure."""

    categories: ExposureCategories
    category: Ints
    """(H,) which of `categories` a pattern has."""
    chance: Floats
    """(H,) the pattern's share of the people in its category."""
    confounders: Floats
    """(H, confounders) each pattern's value of each confounder."""
    trait: Floats
    """(H,) 1 with the modifier, and otherwise 0."""
    shared_errors: dict[int, Ints]
    """(H,) which of its readings a pattern shows, for each variable whose error clusters share.
    The exposure is variable 0, and the confounders follow."""
    clustered: tuple[ClusteredVariable, ...]

    @cached_property
    def cluster_factors(self) -> Floats:
        """(H, r) `ClusteredVariable.factors`, for all of those variables together."""
        factors = np.ones((len(self.category), 1))
        for each in self.clustered:
            factors = (factors[:, :, None] * each.factors[:, None]).reshape(len(factors), -1)
        return factors

    @cached_property
    def by_category(self) -> list[slice]:
        """The slice of the patterns that each category of the exposure has."""
        bounds = np.searchsorted(self.category, range(len(self.categories.values) + 1))
        return [slice(*ends) for ends in pairwise(bounds.tolist())]

    @property
    def exposure(self) -> Floats:
        return self.categories.values[self.category]

    @property
    def shares(self) -> Floats:
        """(H,) each pattern's share of the population."""
        return self.categories.shares[self.category] * self.chance


def coefficient(hypothesis: Hypothesis, effect: float | None) -> float:
    """Convert an effect on the hypothesis's scale to a coefficient, which is 0 for no effect."""
    return 0.0 if effect is None else float(hypothesis.scale.coefficient(effect))


def resolution(hypothesis: Hypothesis, steepest: float, *, shifted: bool) -> Resolution:
    """A steep slope on a curved link draws on the tails, and so needs more values.

    `steepest` is the exposure's largest coefficient, and `shifted` whether groups differ in it.
    """
    curved, kind = hypothesis.scale.is_ratio, hypothesis.exposure_type
    slopes = [abs(coefficient(hypothesis, each.effect)) * curved for each in hypothesis.confounders]
    steepest = curved * (steepest + 1e-9) + sum(
        slope * abs(each.exposure_correlation)
        for slope, each in zip(slopes, hypothesis.confounders, strict=True)
    )
    exposure = max(next(n for limit, n in _NODES_BY_SLOPE if steepest <= limit), 7 * shifted)
    values = kind.categories(exposure).values
    counts = [
        _values_needed(each, slope)
        for slope, each in zip(slopes, hypothesis.confounders, strict=True)
    ]
    error, traits = 3, 2 if hypothesis.modifier else 1

    def patterns() -> int:
        noisy = sum(each.is_noisy for each in hypothesis.confounders)
        return kind.readings(values, error)[0].size * math.prod(counts) * traits * int(error**noisy)

    if patterns() > _MANY_PATTERNS:
        error = 2
        counts = [2 if slope < _GENTLE else n for slope, n in zip(slopes, counts, strict=True)]
    for weakest in np.argsort(slopes):
        if patterns() > _MOST_PATTERNS:
            counts[weakest] = max(counts[weakest] - 2, 2)
    return Resolution(exposure, error, tuple(counts))


def _values_needed(confounder: Confounder, slope: float) -> int:
    """A few clusters must not all have the same value of a trait of theirs."""
    if confounder.prevalence:
        return 2
    return 6 if confounder.icc > _MOSTLY_SHARED else 5 if slope > _STEEP else 3


class _Variable(NamedTuple):
    values: Floats
    """(C, n) at each category of the exposure."""
    chances: Floats
    """(C, n) of those values."""
    variation: Variation | None = None
    """How the chances vary between clusters, if they do."""


def true_covariates(hypothesis: Hypothesis, nodes: Resolution) -> Covariates:
    """An error that clusters share is drawn like a covariate, so it is part of a true pattern."""
    categories = hypothesis.exposure_type.categories(nodes.exposure)
    count = len(categories.values)
    variables = [
        _binary(each, categories) if each.prevalence else _normal(each, categories, n)
        for each, n in zip(hypothesis.confounders, nodes.confounders, strict=True)
    ]
    trait = _Variable(np.zeros((count, 1)), np.ones((count, 1)))
    if hypothesis.modifier:
        trait = _yes_or_no(np.full(count, hypothesis.modifier.prevalence))
    errors, stated = _shared_errors(hypothesis, categories, nodes.error), len(variables)
    variables += [trait, *errors.values()]
    shape = (count, *(each.chances.shape[1] for each in variables))
    category, *picks = np.indices(shape).reshape(len(shape), -1)
    chosen = list(zip(variables, picks, strict=True))
    values = np.column_stack([each.values[category, pick] for each, pick in chosen])
    return Covariates(
        categories,
        category,
        chance=np.prod([each.chances[category, pick] for each, pick in chosen], axis=0),
        confounders=values[:, :stated],
        trait=values[:, stated],
        shared_errors=dict(zip(errors, picks[stated + 1 :], strict=True)),
        clustered=tuple(
            ClusteredVariable(each.variation, category, pick)
            for each, pick in chosen
            if each.variation
        ),
    )


def _shared_errors(
    hypothesis: Hypothesis, categories: ExposureCategories, nodes: int
) -> dict[int, _Variable]:
    found, exposure = {}, hypothesis.exposure_type
    if hypothesis.exposure_error_icc and not exposure.measured_exactly:
        found[0] = _varying(
            *exposure.readings(categories.values, nodes), hypothesis.exposure_error_icc
        )
    for number, each in enumerate(hypothesis.confounders, start=1):
        if each.is_noisy and each.icc == 1:
            found[number] = _varying(
                *noisy_readings(categories.values, each.reliability, nodes), 1.0
            )
    return found


def _varying(values: Floats, chances: Floats, icc: float) -> _Variable:
    return _Variable(values, chances, variation_at(chances, icc, normal_variation) if icc else None)


def _normal(confounder: Confounder, categories: ExposureCategories, count: int) -> _Variable:
    """Z = r·X* + √(1 − r²)·ε, of which ε has the confounder's ICC."""
    own, chances = normal_nodes(count)
    r = confounder.exposure_correlation
    values = r * categories.standardized[:, None] + np.sqrt(1 - r * r) * own
    return _varying(values, np.tile(chances, (len(values), 1)), confounder.icc)


def _yes_or_no(chance: Floats) -> _Variable:
    return _Variable(np.tile([0.0, 1.0], (len(chance), 1)), np.column_stack([1 - chance, chance]))


def _binary(confounder: Confounder, categories: ExposureCategories) -> _Variable:
    """P(Z = 1 | X) = Φ(a + b·X*), with a and b solved for the prevalence and the correlation."""
    share, r, x = (
        confounder.prevalence or 0.0,
        confounder.exposure_correlation,
        categories.standardized,
    )
    sd = np.sqrt(share * (1 - share))
    # The correlation is strongest when those at one end of the exposure all have it.
    order = np.argsort(-r * x, kind="stable")
    taken = np.diff(np.minimum(np.cumsum(categories.shares[order]), share), prepend=0)
    strongest = float(taken @ x[order] / sd)
    if r and abs(r) > abs(strongest) - 1e-3:
        raise ScenarioError(
            f"with these prevalences, “{confounder.name}” cannot have a "
            f"{confounder.setting('exposure_correlation').named} beyond {strongest:.2f}. Move it "
            "toward 0, or bring its prevalence nearer the exposure's."
        )
    basis, solved = np.column_stack([np.ones_like(x), x]), np.array([ndtri(share), 0.0])
    for _ in range(200):
        probit = basis @ solved
        gap = np.array([share, r * sd]) - (categories.shares * ndtr(probit)) @ basis
        if np.abs(gap).max() < 1e-13:
            break
        density = categories.shares * np.exp(-(probit**2) / 2) / np.sqrt(2 * np.pi)
        step = np.linalg.solve((density * basis.T) @ basis + 1e-14 * np.eye(2), gap)
        solved += step / max(1, 2 * np.abs(step).max())
    if not confounder.icc:
        return _yes_or_no(ndtr(basis @ solved))
    found = _yes_or_no(ndtr(basis @ solved).clip(1e-9, 1 - 1e-9))
    variation = variation_at(found.chances, confounder.icc, partial(BetaRates, share))
    return found._replace(variation=variation)
