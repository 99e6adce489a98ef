"""Where simulation and formula differ, and why."""

from collections.abc import Iterator, Mapping

from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.results import StudyResult
from cohortpower.execution.jobs import Job, together
from cohortpower.formulas.analytic import analytic_power
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.scenario import Study
from cohortpower.simulation.power import rejections_job

FEW_CASES = 50
"""Below this many effective cases in a group, the large-sample formula drifts from simulation."""
_NOTABLE_GAP, _WIDE_GAP = 0.03, 0.07


def model_variants(study: Study) -> list[Study]:
    """The study under each outcome model that can attain its effect; none if it has no choice."""
    hypothesis = study.hypothesis
    varies = study.design.is_clustered and hypothesis.outcome_type.has_cases
    if not varies or hypothesis.outcome_icc_latent is not None:
        return []
    variants = (study.with_simulation(outcome_model=model) for model in OUTCOME_MODELS)
    effect = [hypothesis.effect.value]
    return [variant for variant in variants if analytic_power(variant, effect).attainable[0]]


def _gap(result: StudyResult) -> float:
    """The simulated power less the formula's; 0 if simulation error could account for it."""
    simulated, formula = result.simulated, float(result.analytic.power[0])
    if simulated is None or simulated.power.low <= formula <= simulated.power.high:
        return 0.0
    return result.power - formula


def other_models_job(result: StudyResult) -> Job[dict[str, float]]:
    """Power under the other outcome models, if the gap is wide enough to look for its cause."""
    study, simulated = result.study, result.simulated
    if simulated is None or abs(_gap(result)) < _WIDE_GAP or not study.hypothesis.outcome_icc:
        return {}
    others = [each for each in model_variants(study) if each != study]
    same = (each.with_simulation(replicates=simulated.replicates) for each in others)
    shares = yield from together(map(rejections_job, same))
    error = simulated.power.half_width
    return {
        other.simulation.outcome_model: share.value
        for other, share in zip(others, shares, strict=True)
        if abs(share.value - result.power) > error + share.half_width
    }


def gap_findings(result: StudyResult, other_models: Mapping[str, float]) -> Iterator[Finding]:
    """Few cases, and any notable gap with its likeliest cause."""
    study, gap, sample = result.study, _gap(result), result.analytic.structure
    expected = result.expected_cases
    group = min(expected, key=expected.__getitem__, default=None)
    deff = sample.deff_weighting * sample.people_per_drawn
    few = group is not None and expected[group] / deff < FEW_CASES
    if few and group:
        yield finding("few_cases", study, group=group, cases=expected[group], deff=deff)
    if abs(gap) < _NOTABLE_GAP or result.simulated is None:
        return
    formula = float(result.analytic.power[0])
    if any(abs(power - result.power) >= _WIDE_GAP for power in other_models.values()):
        yield finding("outcome_model", study, formula=formula, others=other_models)
        return
    cause = "few_cases" if few else "clusters" if study.design.is_clustered else "test"
    if result.simulated.not_estimable > -gap / 2 > 0:
        cause = "not_estimable"
    # As many equal clusters would give a mean the same variance between clusters.
    effective = 1 / (sample.own_share + sample.pair_share)
    figures = {"clusters": sample.clusters, "effective": effective}
    yield finding("formula_gap", study, formula=formula, higher=gap > 0, cause=cause, **figures)
