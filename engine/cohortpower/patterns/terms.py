"""The terms of the model, which the truth and the analysis share, and their true coefficients.

The truth is g(μ) = b₀ + trend × years + βX + Σγ·Z. A schedule lets X change between visits, and for
a slope X is multiplied by the years. Years count from the first visit.
"""

from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.inference.model_matrix import ModelMatrix
from cohortpower.patterns.covariates import coefficient
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.schedules import Timing


class Variables(NamedTuple):
    """The values (n,) that n covariate patterns have."""

    exposure: Floats
    """The exposure or, under a schedule, the number of the sequence."""
    trait: Floats
    confounders: dict[str, Floats]


def named_confounders(values: Floats) -> dict[str, Floats]:
    """Give the columns of `values` (patterns, confounders) the names that a model has for them."""
    return {f"confounder_{number}": column for number, column in enumerate(values.T, start=1)}


def exposure_at_visits(timing: Timing, values: Floats) -> Floats:
    """(n, V) the exposure at each visit of those with these values of it, or these sequences."""
    if timing.sequences:
        return timing.treated[values.astype(np.int64)]
    return np.repeat(values[:, None], len(timing.years), axis=1)


def _is_slope(hypothesis: Hypothesis, timing: Timing) -> bool:
    return hypothesis.over_time == "slope" and len(timing.years) > 1


def _elapsed(timing: Timing) -> Floats:
    return np.asarray(np.array(timing.years) - timing.years[0])


def effect_at_visits(hypothesis: Hypothesis, timing: Timing) -> Floats:
    """(V,) what multiplies the exposure's effect at each visit: the years for a slope, else 1."""
    return _elapsed(timing) if _is_slope(hypothesis, timing) else np.ones(len(timing.years))


def model_matrix(hypothesis: Hypothesis, timing: Timing, variables: Variables) -> ModelMatrix:
    """Build the matrix, with a row for each pattern at each visit.

    After the intercept come the tested terms, the lower terms that they need, the confounders and
    the later visits. The names head the columns of a downloaded study, so they are fixed.
    """
    visits, exposure = len(timing.years), exposure_at_visits(timing, variables.exposure)
    columns, trait = hypothesis.exposure_type.columns(exposure), variables.trait
    if hypothesis.modifier:
        (name,) = columns
        if hypothesis.tested == "subgroup":
            columns = {f"{name}_without_trait": exposure * (1 - trait[:, None])}
        with_trait = {f"{name}_with_trait": exposure * trait[:, None]}
        columns = with_trait | columns | {"trait": trait[:, None]}
    if _is_slope(hypothesis, timing):
        years = _elapsed(timing)
        columns = {f"{term}_by_years": each * years for term, each in columns.items()} | columns
    columns |= {term: each[:, None] for term, each in variables.confounders.items()}
    columns |= {f"visit_{n}": each for n, each in enumerate(np.eye(visits)[1:], start=2)}
    rows = {term: np.broadcast_to(each, exposure.shape).ravel() for term, each in columns.items()}
    tested = hypothesis.contrasts.rows if hypothesis.contrasts else np.ones((1, 1))
    matrix = ModelMatrix.of(rows, *list(rows)[: tested.shape[1]])
    return matrix.testing(tested @ matrix.contrasts)


def dose(hypothesis: Hypothesis, timing: Timing, values: Floats) -> Floats:
    """(n, V) what multiplies a cluster's or a group's own departure from the effect, for those
    with these values of the exposure. A departure moves every tested contrast by its own size."""
    exposure = exposure_at_visits(timing, values)
    if hypothesis.contrasts:
        exposure = np.r_[0, hypothesis.contrasts.unit][exposure.astype(np.int64)]
    return exposure * effect_at_visits(hypothesis, timing)


def true_coefficients(
    hypothesis: Hypothesis, timing: Timing, matrix: ModelMatrix, effects: Floats
) -> Floats:
    """(G, p) the coefficients of a `model_matrix` with every confounder, at G values of the tested
    effect. The intercept is left at 0."""
    effects_of = {f"confounder_{n}": z.effect for n, z in enumerate(hypothesis.confounders, 1)}
    if hypothesis.modifier:  # the exposure's effect without the trait follows the tested term
        without_trait = matrix.terms[2]
        effects_of |= {without_trait: hypothesis.exposure_effect}
        effects_of |= {"trait": hypothesis.modifier.effect}
    stated = {term: coefficient(hypothesis, effect) for term, effect in effects_of.items()}
    trend = coefficient(hypothesis, hypothesis.yearly_trend) * _elapsed(timing)
    stated |= {f"visit_{n}": change for n, change in enumerate(trend.tolist(), start=1)}
    fixed = np.array([stated.get(term, 0.0) for term in matrix.terms])
    found, tested = np.tile(fixed, (len(effects), 1)), hypothesis.scale.coefficient(effects)
    own = hypothesis.contrasts.at(tested) if hypothesis.contrasts else tested[:, None]
    found[:, 1 : 1 + own.shape[1]] = own
    return found


def steepest_slope(hypothesis: Hypothesis, timing: Timing, effects: Floats) -> float:
    """Return the exposure's largest coefficient at any visit, which says how finely a continuous
    one must be held. The far end of a curve, where power is full, does not count."""
    tested = np.sort(np.abs(hypothesis.scale.coefficient(effects)))[int(0.8 * len(effects))]
    other = coefficient(hypothesis, hypothesis.exposure_effect) if hypothesis.modifier else 0.0
    return float((tested + abs(other)) * effect_at_visits(hypothesis, timing)[-1])
