"""What a study's analysis gets wrong however large the study is, by formula."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.assessment.domains import in_domain_terms
from cohortpower.assessment.probit import anchored
from cohortpower.formulas.analytic import AnalyticPower, analytic_power
from cohortpower.formulas.curves import side
from cohortpower.scenario import Study

Cause = Literal["confounders", "measurement", "dropout", "nonresponse", "selection"]

TOLERATED_INFLATION = 1.2
"""Times alpha: the most false findings that still count as holding the level."""
_NEGLIGIBLE = 0.005  # of the signal: it moves a power of 80% by 0.4 points
_POOR_COVERAGE = 0.93


@dataclass(frozen=True)
class Bias:
    """`bias`, `sd` and `rmse` are on the coefficient's scale: a log ratio, or a difference."""

    study: Study
    bias: float
    sd: float
    null_bias: float
    """The bias where the truth is the null."""
    power: float
    fair_power: float
    """The power without what bias adds to it; see `earned_signal`."""
    false_findings: float
    coverage: float
    prevalence_bias: float | None

    @property
    def rmse(self) -> float:
        return float(np.hypot(self.bias, self.sd))

    @property
    def reported(self) -> float:
        """The effect at which the estimate settles."""
        effect = self.study.hypothesis.effect
        return float(effect.at(effect.distance() + self.bias))

    @property
    def misleads(self) -> bool:
        """Whether bias gives too many false findings, so that no test and no size can be
        trusted."""
        limit = TOLERATED_INFLATION * self.study.analysis.alpha
        return bool(self.null_bias) and self.false_findings > limit

    @property
    def adds_power(self) -> bool:
        return self.fair_power < self.power

    @property
    def covers(self) -> bool:
        """Whether the 95% interval holds the truth about as often as it should."""
        return self.coverage >= _POOR_COVERAGE

    def removed_from(self, rejections: float) -> float:
        """A simulated rate of rejections, less what the formula says that bias adds to it."""
        return min(float(anchored(self.fair_power, self.power, rejections)), rejections)


def earned_signal(formula: AnalyticPower, null_bias: float) -> Floats:
    """How far from the null the estimate settles because of the effect itself.

    The bias that is there with no effect is taken off. A bias that only grows with the effect
    stays: the test is then valid, and what it finds is there.
    """
    signal, sign = formula.signal, side(formula.study) * formula.orientation
    earned = sign * np.maximum(sign * (signal - null_bias), 0)
    negligible = np.abs(earned - signal) <= _NEGLIGIBLE * np.abs(signal)
    return np.where(negligible | (null_bias == 0), signal, earned)


def fair_power(formula: AnalyticPower, null_bias: float) -> Floats:
    """The formula's power at each of its effects, without what bias adds."""
    earned = earned_signal(formula, null_bias)
    return np.minimum(formula.power, formula.power_of(earned)) if null_bias else formula.power


@lru_cache(maxsize=2048)
def assess_bias(study: Study) -> Bias:
    study = in_domain_terms(study)
    hypothesis, found = study.hypothesis, analytic_power(study)
    null_bias, false_findings = 0.0, study.analysis.alpha
    if found.bias[0] or hypothesis.differences or hypothesis.effect.has_margin:
        null = analytic_power(study, [hypothesis.effect.null])
        null_bias, false_findings = float(null.bias[0]), float(null.power_by_comparison.max())
    prevalence = found.prevalence_bias
    return Bias(
        study=study,
        bias=float(found.bias[0]),
        sd=float(np.sqrt(found.variance[0])),
        null_bias=null_bias,
        power=float(found.power[0]),
        fair_power=float(fair_power(found, null_bias)[0]),
        false_findings=false_findings,
        coverage=float(found.interval_coverage[0]),
        prevalence_bias=None if prevalence is None else float(prevalence[0]),
    )


def causes(study: Study) -> list[Cause]:
    """What biases the estimate, each found by taking it away. The largest comes first."""
    hypothesis, differences = study.hypothesis, study.hypothesis.differences
    adjusted = [each.updated(adjusted=True) for each in hypothesis.confounders]
    removals: dict[Cause, tuple[Study, Study]] = {
        "confounders": (study, study.with_hypothesis(confounders=adjusted)),
        "measurement": (study, study.with_hypothesis(**hypothesis.without_errors)),
    }
    even = (
        study.with_design(relative_dropout=None, relative_response=None)
        if study.has_nonresponse
        else study
    )
    if differences:
        groups = differences.updated(**dict.fromkeys(differences.groups))
        staying = differences.updated(dropout=None)
        removals["dropout"] = study, study.with_hypothesis(differences=staying)
        removals["selection"] = even, even.with_hypothesis(differences=groups)
    if study.has_nonresponse:  # judged without selective dropout, which heavier losses would swell
        others = differences and differences.updated(dropout=None)
        uneven, even = (each.with_hypothesis(differences=others) for each in (study, even))
        removals["nonresponse"] = uneven, even
    at = [hypothesis.effect.null, hypothesis.effect.value]
    parts = {
        cause: float(np.abs(analytic_power(before, at).bias - analytic_power(after, at).bias).max())
        for cause, (before, after) in removals.items()
    }
    notable = [cause for cause, part in parts.items() if part > 0.2 * max(parts.values())]
    return sorted(notable, key=lambda cause: -parts[cause])
