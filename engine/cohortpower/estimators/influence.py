"""Where the estimate settles in a large study, and the moments of one person's influence on it.

The analysis solves Σ w·x(y − t·μ) = 0. With the expected totals in place of a study's, that gives
the limit β*, its fitted means μ* and the information B. A person's influence on the tested
coefficient is ψ = a(y − t·μ*), where a is her row of X·B⁻¹. Then

    Var = Σ over levels of Σww′·E[ψψ′],   over (Σw)²,

with each inner sum over the pairs of people in one unit of that level. Arrays run over G effects
and J classes of people.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.estimators.expected_people import ExpectedPeople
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
    """(G, J, J) the mean product E[ψψ′] at each level; see `ExpectedPeople.products`."""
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
    people, target = ExpectedPeople(model, inclusion, clusters), model.observed.target
    sizes, totals = (people.by_pattern(each, np.array(mass)) for each in (people.t, people.y))
    limit, contrasts, means = estimand(model, sizes, totals)
    a, fitted = contrasts[:, None, target], means[:, None, target]
    products, influence = people.products(a, fitted), a * people.residual(fitted)
    rounding = _ROUNDING**2 * products[Level.PERSON].max(axis=(1, 2))
    return InfluenceMoments(
        limit=limit,
        mean=(people.shares * influence).sum(axis=-1),
        products=products,
        contrasts=contrasts,
        fitted=means,
        overall=totals.sum(axis=1) / sizes.sum(axis=1),
        kept=(people.shares * people.kept).sum(axis=-1),
        centred=bool(np.all(rounding >= people.by_level(influence).T ** 2)),
    )
