"""Findings on the level at which things are taken to vary, and on an analysis that could use it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.ways_to_weight import weights_as_advised
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.model import estimator_of
from cohortpower.scenario import Study
from cohortpower.scenario.explained_variance import explained
from cohortpower.scenario.likely import (
    USUAL_AUTOCORRELATIONS,
    likely_confounder_icc,
    likely_error_icc,
)

_NOTABLE_CHANGE, _MUCH_LESS = 0.05, 0.85  # in the clusters needed
_NOTABLY_EXPLAINED = 0.1


@dataclass(frozen=True)
class Alternative:
    """The study under another assumption or analysis, by formula."""

    study: Study
    power: float
    times: float
    """How many times the clusters it needs for the same power."""


def _alternative(study: Study, other: Study) -> Alternative | None:
    """None if the other is impossible, or if either has no effect to find."""
    with suppress(ScenarioError):
        own, its = (analytic_power(each) for each in (study, other))
        if own.signal[0] * its.signal[0] > 0:
            times = its.variance / own.variance * (own.signal / its.signal) ** 2
            return Alternative(other, assess_bias(other).fair_power, float(times[0]))
    return None


def nesting_findings(study: Study) -> Iterator[Finding]:
    if not study.hypothesis.aim.uses("test"):
        return
    yield from _residual_sd(study)
    yield from _over_time(study)
    if study.design.is_clustered:
        yield from _unshared_error(study)
        yield from _unshared_confounders(study)
        yield from _mixed_model(study)


def _unshared_error(study: Study) -> Iterator[Finding]:
    hypothesis = study.hypothesis
    if hypothesis.exposure_type.measured_exactly or hypothesis.exposure_error_icc:
        return
    if likely := likely_error_icc(hypothesis):
        shared = _alternative(study, study.with_hypothesis(exposure_error_icc=likely))
        if shared and shared.times > 1 + _NOTABLE_CHANGE:
            yield finding("unshared_error", study, shared=shared)


def _unshared_confounders(study: Study) -> Iterator[Finding]:
    confounders, likely = study.hypothesis.confounders, likely_confounder_icc(study.hypothesis)
    unshared = [each for each in confounders if each.adjusted and not each.icc]
    if not (likely and unshared):
        return
    changed = [each.updated(icc=likely) if each in unshared else each for each in confounders]
    shared = _alternative(study, study.with_hypothesis(confounders=changed))
    if shared and abs(shared.times - 1) > _NOTABLE_CHANGE:
        yield finding("unshared_confounder", study, confounders=unshared, icc=likely, shared=shared)


def _residual_sd(study: Study) -> Iterator[Finding]:
    hypothesis = study.hypothesis
    if hypothesis.outcome_sd is None or hypothesis.outcome_spread != "residual":
        return
    variance = sum(explained(hypothesis).values())
    share = variance / (variance + hypothesis.outcome_sd**2)
    if share >= _NOTABLY_EXPLAINED and any(each.adjusted for each in hypothesis.confounders):
        yield finding("residual_sd", study, share=share)


def _over_time(study: Study) -> Iterator[Finding]:
    """The defaults of both correlations are extremes, and can make a study look far too strong."""
    hypothesis = study.hypothesis
    for key, usual in USUAL_AUTOCORRELATIONS.items():
        extreme = hypothesis.applies(key) and key not in hypothesis.given()
        if extreme and study.uses(key):
            other = _alternative(study, study.with_hypothesis(**{key: usual}))
            if other and other.times > 1 + _NOTABLE_CHANGE:
                yield finding("autocorrelation", study, key=key, other=other)


def mixed_analysis(study: Study) -> dict[str, str]:
    """The changes that plan for a mixed model. Its own test knows one intercept for a cluster, so
    it is adopted only where nothing else varies between clusters or subclusters."""
    hypothesis = study.modelled
    more = (
        hypothesis.visits
        or hypothesis.effect_sd
        or hypothesis.log_odds_ratio_sd
        or hypothesis.subcluster_icc
    )
    return {
        "working_correlation": "cluster",
        "test": study.design.usual_test if more else "model_wald",
    }


def _mixed_model(study: Study) -> Iterator[Finding]:
    """Offer a mixed model, unless the study has or should have weights, which it would drop."""
    if not estimator_of(study).takes_weights:
        if study.design.has_unequal_weights:
            yield finding("mixed_model_limit", study, limit="unequal")
        if (
            analytic_power(study).model.has_subclusters
            and not study.hypothesis.assignment.whole_clusters
        ):
            yield finding("mixed_model_limit", study, limit="subclusters")
        return
    if study.analysis.weighted and study.design.has_unequal_weights:
        return
    mixed = _alternative(study, study.with_analysis(**mixed_analysis(study)))
    if not mixed or mixed.times >= _MUCH_LESS or assess_bias(mixed.study).misleads:
        return
    if not study.design.has_unequal_weights or weights_as_advised(mixed.study):
        yield finding("mixed_model", study, mixed=mixed)
