"""Power and bias of the design-based Wald test, from the sandwich variance's expectation.

`variance` works that out. It is a large-sample formula, and optimistic with few exposed
cases.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from cohortpower import wording
from cohortpower.arrays import Bools, Floats, sum_by
from cohortpower.design_effects.structure import Structure
from cohortpower.errors import ScenarioError
from cohortpower.formulas.srs import over_tails, tail_level
from cohortpower.formulas.variance import LargeSample, in_a_random_sample, large_sample, moments_of
from cohortpower.formulas.variance.influence import InfluenceMoments
from cohortpower.inference import Alternative
from cohortpower.model import StudyModel, compile_study
from cohortpower.sampling import analyzed_shares, draw_samples, in_domain
from cohortpower.scenario import Study

INTERVAL_ALPHA = 0.05
_MOST_DF = 2000
_NEGLIGIBLE_BIAS = 2e-3  # of a standard error: it moves power by less than 0.1 point
_MOST_SDS = 1e6  # past this, rounding swamps the variance


@dataclass(frozen=True, eq=False)
class AnalyticPower:
    """Arrays (G,) over the effects. Power is 0 where an effect is not attainable.

    Variances and biases are on the scale of the coefficient: the log of a ratio, or a difference.
    """

    model: StudyModel

    @property
    def study(self) -> Study:
        return self.model.study

    @property
    def effects(self) -> Floats:
        return self.model.effects

    @property
    def structure(self) -> Structure:
        return self.model.structure

    @property
    def attainable(self) -> Bools:
        return self.model.attainable

    @property
    def in_range(self) -> Bools:
        """False where some risk would lie outside 0 to 1."""
        return self.model.table.truth.in_range

    @cached_property
    def moments(self) -> InfluenceMoments:
        return moments_of(self.model)

    @cached_property
    def estimate(self) -> LargeSample:
        return large_sample(self.model)

    @property
    def variance(self) -> Floats:
        return self.estimate.variance

    @property
    def df(self) -> int | Floats:
        """The design's, but for a mixed model's own test."""
        share = self.estimate.between_share
        if share is None or self.study.analysis.test != "model_wald":
            return self.structure.df
        return np.asarray((self.structure.clusters - 2) / share.clip(min=0.01) ** 2).clip(
            1, _MOST_DF
        )

    def for_the_mean(self) -> "AnalyticPower":
        """Return the formula for the outcome's mean at the last visit, in place of the effect."""
        return AnalyticPower(self.model.for_the_mean())

    @cached_property
    def bias(self) -> Floats:
        """Of the estimate, against the true effect among those whom it is for."""
        bias = self.estimate.limit - self.model.true_coefficient
        return np.where(np.abs(bias) < _NEGLIGIBLE_BIAS * np.sqrt(self.variance), 0.0, bias)

    @property
    def rmse(self) -> Floats:
        return np.sqrt(self.variance + self.bias**2)

    @cached_property
    def signal(self) -> Floats:
        """How far from the null the estimate settles."""
        effect = self.study.hypothesis.effect
        return self.model.true_coefficient - effect.scale.coefficient(effect.null) + self.bias

    def _rejections(self, signal: Floats, alpha: float, alternative: Alternative) -> Floats:
        true = self.variance
        stretch = np.sqrt(self.estimate.estimated_variance / true)
        return _t_power(signal / np.sqrt(true), self.df, alpha, alternative, stretch)

    def power_of(self, signal: Floats) -> Floats:
        """The power if the estimate settled this far from the null, with the same precision."""
        return self._rejections(signal, self.study.analysis.alpha, self.study.analysis.alternative)

    def power_toward(self, side: int, signal: Floats) -> Floats:
        """As `power_of`, but counting only rejections above the null (+1), or below it (−1)."""
        level = tail_level(self.study.analysis.alpha, self.study.analysis.alternative)
        return self._rejections(signal, level, "greater" if side > 0 else "less")

    @cached_property
    def power(self) -> Floats:
        return self.attainable * self.power_of(self.signal)

    @property
    def interval_coverage(self) -> Floats:
        """How often the 95% interval holds the true effect."""
        return 1 - self._rejections(self.bias, INTERVAL_ALPHA, "two-sided")

    @cached_property
    def ceiling(self) -> Floats:
        """The power as these same clusters grow without bound."""
        analysis, shift = self.study.analysis, self.signal / np.sqrt(self.estimate.floor())
        power = _t_power(shift, self.df, analysis.alpha, analysis.alternative)
        return self.attainable * power

    @cached_property
    def analyzed_by_source(self) -> Floats:
        """(G, sources) the people analyzed, after any sampling by case and selective dropout."""
        samples, kept, label = draw_samples(self.study), self.moments.kept, self.model.classes.label
        inside, cells = in_domain(self.study, samples), samples.cells
        followed = samples.recruits_in(inside) * analyzed_shares(self.study)
        followed *= self.structure.people_per_drawn
        if label is None:
            return np.asarray(kept * followed, dtype=float)
        shape = (kept.shape[1], len(followed))
        place = label * shape[1] + cells.source
        people = sum_by(place, 1.0 * cells.size * inside[cells.groups], math.prod(shape))
        people = people.reshape(shape)
        return np.asarray(kept @ (people / people.sum(axis=0).clip(min=1)) * followed, dtype=float)

    @property
    def analyzed_size(self) -> Floats:
        return np.asarray(self.analyzed_by_source.sum(axis=1), dtype=float)

    @property
    def prevalence_bias(self) -> Floats | None:
        """The outcome's estimated mean less the population's. A time to event has no such mean,
        and several visits have no single one."""
        table, true = self.model.table, self.model.true_mean
        if table.visits > 1 or not table.outcome.linear:
            return None
        bias, spread = self.moments.overall - true, table.outcome.variances
        error = np.sqrt(spread(np.abs(true))[0] * self.structure.own_share)
        return np.where(np.abs(bias) < _NEGLIGIBLE_BIAS * error, 0.0, bias)

    @cached_property
    def _random_sample(self) -> tuple[Floats, Floats]:
        """The signal and variance in a random sample that analyzes as many, in the same way."""
        (limit, variance), effect = in_a_random_sample(self.model), self.study.hypothesis.effect
        return limit - effect.scale.coefficient(effect.null), variance / self.analyzed_size

    @property
    def srs_variance(self) -> Floats:
        return self._random_sample[1]

    @cached_property
    def srs_power(self) -> Floats:
        """Of the Wald test in a simple random sample; for a crude odds ratio, D-29."""
        signal, variance = self._random_sample
        shift = signal / np.sqrt(variance)
        analysis = self.study.analysis
        critical = -ndtri(tail_level(analysis.alpha, analysis.alternative))
        return over_tails(lambda signed: ndtr(signed - critical), shift, analysis.alternative)

    @property
    def deff_relationship(self) -> Floats:
        return self.variance / self.srs_variance


def analytic_power(study: Study, effects: ArrayLike | None = None) -> AnalyticPower:
    """At the given effects, or at the hypothesis's own, which must then be attainable."""
    given = study.hypothesis.effect.value if effects is None else effects
    formula = _formula(study, tuple(np.ravel(np.asarray(given, dtype=float)).tolist()))
    if effects is None:
        require_attainable(formula)
    return formula


@lru_cache(maxsize=256)
def _formula(study: Study, effects: tuple[float, ...]) -> AnalyticPower:
    return AnalyticPower(compile_study(study, effects))


def require_attainable(formula: AnalyticPower) -> None:
    hypothesis = formula.study.hypothesis
    if hypothesis.outcome_sd and abs(hypothesis.effect.value) > _MOST_SDS * hypothesis.outcome_sd:
        raise ScenarioError(
            f"{formula.study.title}: the effect is over a million times the "
            f"{hypothesis.setting('outcome_sd').named}. Give both in the same unit."
        )
    if formula.attainable.all():
        return
    study, first = formula.study, int(formula.attainable.argmin())
    hypothesis = study.hypothesis
    effect = hypothesis.effect
    asked, none = effect.phrase(formula.effects[first]), f"{effect.scale.none:g}"
    if not formula.in_range[first]:
        raise ScenarioError(
            f"Hypothesis “{hypothesis.name}”: with {asked}, some people's risk would lie outside 0 "
            f"to 1. Move the effects toward {none}, or change "
            f"{hypothesis.setting(hypothesis.risk_key).named}."
        )
    if formula.model.table.spread.attainable[first]:
        raise ScenarioError(
            f"Hypothesis “{hypothesis.name}”: with {asked}, a person's risk changes too much "
            "between visits for her outcomes to be so alike. Lower "
            f"{hypothesis.setting('person_autocorrelation').named}."
        )
    keys = [key for key in ("subcluster_icc", "effect_sd") if getattr(study.modelled, key)]
    if keys:
        named = wording.listing([hypothesis.setting(key).named for key in keys], "or")
        raise ScenarioError(
            f"Hypothesis “{hypothesis.name}”: with {asked}, risks cannot vary as much as is asked "
            f"and still lie between 0 and 1. Lower {named}."
        )
    raise ScenarioError(
        f"Hypothesis “{hypothesis.name}”: with {hypothesis.setting('outcome_icc').named} at "
        f"{hypothesis.outcome_icc:g}, most clusters have almost no risk to change, and no effect "
        f"within them gives {asked} overall. Lower the ICC, or move the {effect.noun} "
        f"toward {none}."
    )


def _t_power(
    shift: Floats,
    df: int | Floats,
    alpha: float,
    alternative: Alternative,
    stretch: Floats | float = 1.0,
) -> Floats:
    """`stretch` is the standard error that the test uses, over the true one."""
    critical = -stdtrit(df, tail_level(alpha, alternative)) * stretch

    def upper_tail(signed: Floats) -> Floats:
        # The noncentral t gives NaN far out in its tails, where the answer is 0 or 1.
        tail = nctdtr(df, -np.clip(signed, -40, 1000), -critical)
        return np.where(np.isnan(tail), signed > critical, tail)

    return np.minimum(over_tails(upper_tail, shift, alternative), 1)
