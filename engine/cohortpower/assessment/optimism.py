"""No silent optimism: findings on what a study takes for granted, and on what it leaves unused.

Each compares the study with an `Alternative`. An assessment makes them from variances alone, and a
solution makes them again with both sizes.
"""

from collections.abc import Iterator
from typing import Any

from cohortpower.assessment.alternatives import Alternative, Changes, Sizer, alternative, changed
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.fallback import with_applicable_test
from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.ways_to_weight import weights_suffice
from cohortpower.estimators import ESTIMATORS
from cohortpower.model import estimator_of, working_correlation_of
from cohortpower.scenario import Study
from cohortpower.scenario.fields import Usual
from cohortpower.scenario.likely import usual_changes

COMPARING = (
    *("default", "autocorrelation", "unshared_error", "unshared_confounder"),
    *("effect_at_baseline", "mixed_model", "working_correlation"),
)
"""The codes that `comparing_findings` gives."""

_A_FIFTH = 0.2 - 1e-9
_NOTABLE_CHANGE, _MIXED_GAIN = 0.05, 0.15  # these have codes of their own, and speak sooner


def comparing_findings(study: Study, sizer: Sizer | None = None) -> Iterator[Finding]:
    yield from _usual_values(study, sizer)
    if study.hypothesis.aim.uses("test"):
        yield from _effect_at_baseline(study, sizer)
        yield from _better_analysis(study, sizer)


def _usual_values(study: Study, sizer: Sizer | None) -> Iterator[Finding]:
    """Try the usual value of every input that declares one and was not given."""
    hopeful: dict[str, Alternative] = {}
    for key, usual, keys in usual_changes(study):
        other = alternative(study, {"hypothesis": keys}, sizer)
        if other is None or not _matters(usual, other.times):
            continue
        if usual.code == "default":
            hopeful[key] = other
        elif usual.code:
            yield finding(usual.code, study, key=key, other=other)
    if not hopeful:
        return
    each = dict(sorted(hopeful.items(), key=lambda entry: -entry[1].times))
    every = {k: v for one in each.values() for k, v in one.changes["hypothesis"].items()}
    largest = next(iter(each.values()))
    together = alternative(study, {"hypothesis": every}, sizer) if len(each) > 1 else None
    yield finding("default", study, each=each, other=together or largest)


def _matters(usual: Usual, times: float) -> bool:
    if usual.code == "default":
        return times >= 1 + _A_FIFTH
    return (abs(times - 1) if usual.either_way else times - 1) > _NOTABLE_CHANGE


def _effect_at_baseline(study: Study, sizer: Sizer | None) -> Iterator[Finding]:
    """Parallel arms differ at every visit, and no intervention has worked by recruitment."""
    hypothesis, follow_up = study.hypothesis, study.hypothesis.follow_up
    parallel = hypothesis.is_trial and study.design.schedule == "parallel"
    if not parallel or follow_up.is_slope or not follow_up.starts_at_recruitment:
        return
    changes: Changes = {"design": {"schedule": "baseline"}}
    other = alternative(study, changes, sizer) if hypothesis.randomizes_two_arms else None
    if other and (better := _best_analysis(other.study, None)):
        other = alternative(study, {**changes, **better.changes}, sizer)
    yield finding("effect_at_baseline", study, other=other)


def _better_analysis(study: Study, sizer: Sizer | None) -> Iterator[Finding]:
    if best := _best_analysis(study, sizer):
        mixed = not estimator_of(best.study).takes_weights
        yield finding("mixed_model" if mixed else "working_correlation", study, other=best)


def _best_analysis(study: Study, sizer: Sizer | None) -> Alternative | None:
    """Find the working correlation that needs the least, if that is much less.

    Since it is the best of all, adopting it leaves no other to advise. One that cannot take weights
    is not offered to a study that has them, or should have.
    """
    found = []
    for name, estimator in ESTIMATORS.items():
        if name == working_correlation_of(study):
            continue
        if study.is_weighted and not estimator.takes_weights:
            continue
        if study.weights_by_visit and estimator.levels:
            continue
        if working_correlation_of(study.with_analysis(working_correlation=name)) != name:
            continue
        other = alternative(study, {"analysis": analysis_changes(study, name)}, sizer)
        gain = _A_FIFTH if estimator.takes_weights else _MIXED_GAIN
        if other is None or other.times > 1 - gain or assess_bias(other.study).misleads:
            continue
        needs_weights = study.has_unequal_weights or study.has_nonresponse
        if estimator.takes_weights or not needs_weights or weights_suffice(other.study):
            found.append(other)
    return min(found, key=lambda other: other.times, default=None)


def analysis_changes(study: Study, working_correlation: str) -> dict[str, Any]:
    """Give the changes that plan for this working correlation, with a test that suits it.

    A mixed model's own test knows one intercept for a cluster, so it is adopted only where nothing
    else varies between clusters or subclusters.
    """
    changes, hypothesis = {"working_correlation": working_correlation}, study.modelled
    if ESTIMATORS[working_correlation].takes_weights:
        test = with_applicable_test(changed(study, {"analysis": changes})).analysis.test
    elif hypothesis.visits or hypothesis.subcluster_icc or study.block_size:
        test = study.usual_test
    else:
        varies = hypothesis.effect_sd or hypothesis.log_odds_ratio_sd
        test = study.usual_test if varies else "model_wald"
    return changes | {"test": test}
