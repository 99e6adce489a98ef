"""The true covariate patterns: every combination of exposure, confounders and trait."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import ScenarioError
from cohortpower.exposures import MOST_LEVELS, Levels
from cohortpower.quadrature import normal_nodes
from cohortpower.scenario import Confounder, Hypothesis

# Beyond the first number, errors and gentle confounders take two values, which keep their variance.
# Beyond the second, the other confounders take fewer too.
_MANY_PATTERNS, _MOST_PATTERNS = 100, 600
_NODES_BY_SLOPE = ((0.0, 3), (0.95, 5), (1.6, 7), (np.inf, MOST_LEVELS))
_GENTLE, _STEEP = 0.5, 1.0  # a confounder's coefficient


@dataclass(frozen=True)
class Resolution:
    """How many values stand for each normal variable."""

    exposure: int
    error: int
    confounders: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Covariates:
    """H patterns, sorted by exposure."""

    levels: Levels
    level: Ints
    """(H,) which of `levels` a pattern has."""
    chance: Floats
    """(H,) the pattern's share of the people at its level."""
    confounders: Floats
    """(H, confounders) each pattern's value of each confounder."""
    trait: Floats
    """(H,) 1 with the modifier, and otherwise 0."""

    @property
    def exposure(self) -> Floats:
        return self.levels.values[self.level]

    @property
    def shares(self) -> Floats:
        """(H,) each pattern's share of the population."""
        return self.levels.shares[self.level] * self.chance


def coefficient(hypothesis: Hypothesis, effect: float | None) -> float:
    """Of an effect on the hypothesis's scale; 0 if it is left out."""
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
    values = kind.levels(exposure).values
    counts = [
        2 if each.prevalence else 5 if slope > _STEEP else 3
        for slope, each in zip(slopes, hypothesis.confounders, strict=True)
    ]
    error, traits = 3, 2 if hypothesis.modifier else 1

    def patterns() -> int:
        return kind.readings(values, error)[0].size * math.prod(counts) * traits

    if patterns() > _MANY_PATTERNS:
        error = 2
        counts = [2 if slope < _GENTLE else n for slope, n in zip(slopes, counts, strict=True)]
    for weakest in np.argsort(slopes):
        if patterns() > _MOST_PATTERNS:
            counts[weakest] = max(counts[weakest] - 2, 2)
    return Resolution(exposure, error, tuple(counts))


def true_covariates(hypothesis: Hypothesis, nodes: Resolution) -> Covariates:
    levels = hypothesis.exposure_type.levels(nodes.exposure)
    count = len(levels.values)
    tables = [
        _binary(each, levels) if each.prevalence else _normal(each, levels, n)
        for each, n in zip(hypothesis.confounders, nodes.confounders, strict=True)
    ]
    trait = hypothesis.modifier.prevalence if hypothesis.modifier else 0.0
    tables.append(
        _yes_or_no(np.full(count, trait)) if trait else (np.zeros((count, 1)), np.ones((count, 1)))
    )
    level, *picks = np.indices((count, *(v.shape[1] for v, _ in tables))).reshape(
        len(tables) + 1, -1
    )
    values, chances = (
        np.column_stack(
            [table[part][level, pick] for table, pick in zip(tables, picks, strict=True)]
        )
        for part in (0, 1)
    )
    return Covariates(levels, level, chances.prod(axis=1), values[:, :-1], values[:, -1])


def _normal(confounder: Confounder, levels: Levels, count: int) -> tuple[Floats, Floats]:
    """Values and chances (C, count) of Z = r·X* + √(1 − r²)·ε."""
    own, chances = normal_nodes(count)
    r = confounder.exposure_correlation
    values = r * levels.standardized[:, None] + np.sqrt(1 - r * r) * own
    return values, np.broadcast_to(chances, values.shape)


def _yes_or_no(chance: Floats) -> tuple[Floats, Floats]:
    return np.tile([0.0, 1.0], (len(chance), 1)), np.column_stack([1 - chance, chance])


def _binary(confounder: Confounder, levels: Levels) -> tuple[Floats, Floats]:
    """P(Z = 1 | X) = Φ(a + b·X*), with a and b solved for the prevalence and the correlation."""
    share, r, x = confounder.prevalence or 0.0, confounder.exposure_correlation, levels.standardized
    sd = np.sqrt(share * (1 - share))
    # The correlation is strongest when those at one end of the exposure all have it.
    order = np.argsort(-r * x, kind="stable")
    taken = np.diff(np.minimum(np.cumsum(levels.shares[order]), share), prepend=0)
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
        gap = np.array([share, r * sd]) - (levels.shares * ndtr(probit)) @ basis
        if np.abs(gap).max() < 1e-13:
            break
        density = levels.shares * np.exp(-(probit**2) / 2) / np.sqrt(2 * np.pi)
        step = np.linalg.solve((density * basis.T) @ basis + 1e-14 * np.eye(2), gap)
        solved += step / max(1, 2 * np.abs(step).max())
    return _yes_or_no(ndtr(basis @ solved))
