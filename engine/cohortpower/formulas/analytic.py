"""Power and bias of the design-based Wald test, from the sandwich variance's expectation.

`variance` works that out. It is a large-sample formula, and optimistic with few exposed
cases.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from cohortpower import wording
from cohortpower.arrays import Bools, Floats, sum_by
from cohortpower.design_effects.structure import Structure
from cohortpower.errors import ScenarioError
from cohortpower.formulas.rejection import Freedom, equivalence_power, f_power, t_power
from cohortpower.formulas.srs import tail_alpha
from cohortpower.formulas.variance import LargeSample, in_a_random_sample, large_sample, moments_of
from cohortpower.formulas.variance.influence import InfluenceMoments
from cohortpower.formulas.variance.joint import Figures, JointEstimate, jointly
from cohortpower.model import StudyModel, compile_study
from cohortpower.sampling import analyzed_shares, cohort_of, draw_samples, in_domain
from cohortpower.scenario import Hypothesis, Study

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
        """Whether every risk lies between 0 and 1, at each effect."""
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
        share, model = self.estimate.between_share, self.model
        if share is None or self.study.analysis.test != "model_wald":
            return model.df
        between = self.structure.clusters - max(model.arms, 2)
        return np.asarray(between / share.clip(min=0.01) ** 2).clip(1, _MOST_DF)

    @cached_property
    def joint(self) -> JointEstimate:
        """How the estimates of all the tested contrasts behave together."""

        def figures(model: StudyModel) -> Figures:
            found = large_sample(model)
            return found.limit, found.variance

        return jointly(self.model, (self.estimate.limit, self.variance), figures)

    def for_the_mean(self) -> "AnalyticPower":
        """Return the formula for the outcome's mean at the last visit, in place of the effect."""
        return AnalyticPower(self.model.for_the_mean())

    @cached_property
    def bias(self) -> Floats:
        """Return the estimate's bias, against the true effect among those whom it is for."""
        bias = self.estimate.limit - self.model.true_coefficient
        return np.where(np.abs(bias) < _NEGLIGIBLE_BIAS * np.sqrt(self.variance), 0.0, bias)

    @property
    def rmse(self) -> Floats:
        return np.sqrt(self.variance + self.bias**2)

    @cached_property
    def signal(self) -> Floats:
        """How far from the null the estimate settles."""
        return self.model.true_coefficient - self._null + self.bias

    @property
    def _stretch(self) -> Floats:
        """The standard error that the test expects to use, over the true one."""
        return np.sqrt(self.estimate.estimated_variance / self.variance)

    @property
    def _null(self) -> float:
        effect = self.study.hypothesis.effect
        return float(effect.scale.coefficient(effect.null))

    def _power(
        self, signal: Floats, found: JointEstimate, df: Freedom, stretch: Floats | float = 1.0
    ) -> Floats:
        """Return the power of the study's test, if the first estimate settled at this signal."""
        alpha, alternative = self.study.analysis.alpha, self.study.analysis.alternative
        if self.study.hypothesis.is_joint:
            moved = (signal - found.limits[:, 0])[:, None] * self.model.direction
            return f_power(found.limits + moved, found.covariance, df, alpha, stretch)
        sd = np.sqrt(found.covariance[:, 0, 0])
        if alternative == "equivalence":
            shift, margin = (signal + self._null) / sd, abs(self._null) / sd
            return equivalence_power(shift, margin, df, alpha, stretch)
        return t_power(signal / sd, df, alpha, alternative, stretch)

    def power_of(self, signal: Floats) -> Floats:
        """The power if the estimate settled this far from the null, with the same precision."""
        return self._power(signal, self.joint, self.df, self._stretch)

    def power_toward(self, side: int, signal: Floats) -> Floats:
        """Return the chance of rejecting on one side of the null only: above it for a `side` of +1,
        and below it for −1."""
        analysis, shift = self.study.analysis, signal / np.sqrt(self.variance)
        if not self.has_sides:
            return self.power_of(signal)
        tail = tail_alpha(analysis.alpha, analysis.alternative)
        return t_power(side * self.orientation * shift, self.df, tail, "greater", self._stretch)

    @property
    def has_sides(self) -> bool:
        """Whether its test rejects in a direction, as neither a joint test nor equivalence does."""
        study = self.study
        return not study.hypothesis.is_joint and study.analysis.alternative != "equivalence"

    @property
    def orientation(self) -> int:
        """−1 if a two-sided test's contrast falls as the hypothesis's effect rises, and else 1."""
        two_sided = self.study.analysis.alternative == "two-sided"
        return -1 if two_sided and self.model.direction[0] < 0 else 1

    @cached_property
    def power_by_comparison(self) -> Floats:
        """(n, G) the power of each comparison that is tested alone, or else of the one test."""
        every = [self]
        if (count := self.study.hypothesis.separate_tests) > 1:
            every = [AnalyticPower(self.model.comparing(each)) for each in range(count)]
        return np.asarray(self.attainable * [each.power_of(each.signal) for each in every])

    @cached_property
    def power(self) -> Floats:
        return np.asarray(self.power_by_comparison.min(axis=0))

    @property
    def interval_coverage(self) -> Floats:
        """How often the 95% interval holds the true effect."""
        shift = self.bias / np.sqrt(self.variance)
        return 1 - t_power(shift, self.df, INTERVAL_ALPHA, "two-sided", self._stretch)

    @cached_property
    def ceiling(self) -> Floats:
        """The power as these same clusters grow without bound."""

        def figures(model: StudyModel) -> Figures:
            found = self.estimate if model is self.model else large_sample(model)
            return found.limit, found.floor()

        floor = jointly(self.model, figures(self.model), figures)
        return self.attainable * self._power(self.signal, floor, self.df)

    @cached_property
    def analyzed_by_source(self) -> Floats:
        """(G, sources) the people analyzed, after any sampling by case and selective dropout."""
        samples, kept, label = draw_samples(self.study), self.moments.kept, self.model.classes.label
        inside, cells = in_domain(self.study, samples), samples.cells
        cohort = cohort_of(self.study)
        followed = cohort.sampled(inside) * analyzed_shares(self.study)
        followed *= self.structure.people_per_drawn
        if label is None:
            return cohort.by_source(kept * followed)
        shape = (kept.shape[1], len(followed))
        place = label * shape[1] + cohort.kind_of(cells)
        people = sum_by(place, 1.0 * cells.size * inside[cells.groups], math.prod(shape))
        people = people.reshape(shape)
        return cohort.by_source(kept @ (people / people.sum(axis=0).clip(min=1)) * followed)

    @property
    def analyzed_size(self) -> Floats:
        return np.asarray(self.analyzed_by_source.sum(axis=1), dtype=float)

    @property
    def prevalence_bias(self) -> Floats | None:
        """The outcome's estimated mean less the population's, at the last visit. A time to event
        has no such mean."""
        table, true = self.model.table, self.model.true_mean
        if not table.outcome.linear:
            return None
        last = self if table.visits == 1 else self.for_the_mean()
        bias, spread = last.moments.overall - true, table.outcome.variances
        error = np.sqrt(spread(np.abs(true))[0] * self.structure.own_share)
        return np.where(np.abs(bias) < _NEGLIGIBLE_BIAS * error, 0.0, bias)

    @cached_property
    def _random_sample(self) -> JointEstimate:
        """The estimates from one person of a random sample that is analyzed in the same way."""
        return jointly(self.model, in_a_random_sample(self.model), in_a_random_sample)

    @property
    def srs_variance(self) -> Floats:
        """The estimate's variance in a simple random sample that analyzes as many people."""
        return np.asarray(self._random_sample.covariance[:, 0, 0] / self.analyzed_size)

    def srs_power_of(self, signal: Floats, size: Floats | float) -> Floats:
        """Return the Wald test's power in a simple random sample that analyzes `size` people."""
        limits, covariance = self._random_sample
        sample = JointEstimate(limits, covariance / np.reshape(size, (-1, 1, 1)))
        return self._power(signal, sample, None)

    @cached_property
    def srs_power(self) -> Floats:
        """Return the Wald test's power in a simple random sample (D-29, for a crude odds ratio)."""
        return self.srs_power_of(self._random_sample.limits[:, 0] - self._null, self.analyzed_size)

    @property
    def deff_relationship(self) -> Floats:
        return self.variance / self.srs_variance


def analytic_power(study: Study, effects: ArrayLike | None = None) -> AnalyticPower:
    """Compute power by formula at these effects. The default is the hypothesis's own, which must
    then be attainable."""
    given = study.hypothesis.effect.value if effects is None else effects
    formula = _formula(study, tuple(np.ravel(np.asarray(given, dtype=float)).tolist()))
    if effects is None:
        require_attainable(formula)
    return formula


@lru_cache(maxsize=256)
def _formula(study: Study, effects: tuple[float, ...]) -> AnalyticPower:
    model = compile_study(study, effects)
    if study.hypothesis.separate_tests > 1:
        model = model.comparing(_weakest(study))
    return AnalyticPower(model)


@lru_cache(maxsize=256)
def _weakest(study: Study) -> int:
    """Find which of the comparisons that are each tested has the least power, as stated."""
    return int(AnalyticPower(compile_study(study)).power_by_comparison[:, 0].round(9).argmin())


def _as_stated(hypothesis: Hypothesis, value: float) -> str:
    """Name an effect for a message. One that was stated as risks is not given as their ratio."""
    if hypothesis.exposed_risk and value == hypothesis.effect.value:
        return "these risks"
    return hypothesis.effect.phrase(value)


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
    asked, none = _as_stated(hypothesis, formula.effects[first]), f"{effect.scale.none:g}"
    given = "" if formula.effects[first] == effect.scale.none else f"with {asked}, "
    if not formula.in_range[first]:
        raise ScenarioError(
            f"Hypothesis “{hypothesis.name}”: {given}some people's risk would lie outside 0 "
            f"to 1. Move the effects toward {none}, or change "
            f"{hypothesis.setting(hypothesis.risk_key).named}."
        )
    if formula.model.table.spread.attainable[first]:
        raise ScenarioError(
            f"Hypothesis “{hypothesis.name}”: {given}a person's risk changes too much "
            "between visits for her outcomes to be so alike. Lower "
            f"{hypothesis.setting('person_autocorrelation').named}."
        )
    keys = [key for key in ("subcluster_icc", "effect_sd") if getattr(study.modelled, key)]
    if keys:
        named = wording.listing([hypothesis.setting(key).named for key in keys], "or")
        raise ScenarioError(
            f"Hypothesis “{hypothesis.name}”: {given}risks cannot vary as much as is asked "
            f"and still lie between 0 and 1. Lower {named}."
        )
    raise ScenarioError(
        f"Hypothesis “{hypothesis.name}”: with {hypothesis.setting('outcome_icc').named} at "
        f"{hypothesis.outcome_icc:g}, most clusters have almost no risk to change, and no effect "
        f"within them gives {asked} overall. Lower the ICC, or move the {effect.noun} "
        f"toward {none}."
    )
