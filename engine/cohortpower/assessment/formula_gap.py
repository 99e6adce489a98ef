"""This finds where simulation and formula differ, and why."""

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


def other_models(study: Study) -> list[Study]:
    return [each for each in model_variants(study) if each != study]


def _gap(result: StudyResult) -> float:
    """The simulated power less the formula's; 0 if simulation error could account for it."""
    simulated, formula = result.simulated, float(result.analytic.power[0])
    if simulated is None or simulated.power.low <= formula <= simulated.power.high:
        return 0.0
    return result.power - formula


def has_rival_model_job(result: StudyResult) -> Job[bool]:
    """Whether another outcome model gives its test a very different power.

    That is looked into only where the formula is far off too.
    """
    study, simulated = result.study, result.simulated
    if simulated is None or abs(_gap(result)) < _WIDE_GAP or not study.hypothesis.outcome_icc:
        return False
    others = (each.with_simulation(replicates=simulated.replicates) for each in other_models(study))
    shares = yield from together(map(rejections_job, others))
    error = simulated.power.half_width
    return any(
        abs(share.value - result.power) >= max(_WIDE_GAP, error + share.half_width)
        for share in shares
    )


def gap_findings(result: StudyResult, rivals: Mapping[str, float]) -> Iterator[Finding]:
    """Few cases, and any notable gap with its likeliest cause; see `Assessment.rival_models`."""
    study, gap, sample = result.study, _gap(result), result.analytic.structure
    expected = result.expected_cases
    group = min(expected, key=expected.__getitem__, default=None)
    deff = sample.deff_weighting * sample.people_per_drawn
    few = group is not None and expected[group] / deff < FEW_CASES
    if few and group:
        yield finding("few_cases", study, group=group, cases=expected[group], deff=deff)
    if result.simulated is None:
        return
    formula = float(result.analytic.power[0])
    if result.shortfall:
        powers = {"formula": formula, "simulated": result.simulated.power.value}
        yield finding("correlation_shortfall", study, shortfall=result.shortfall, **powers)
    if abs(gap) < _NOTABLE_GAP:
        return
    if rivals:
        yield finding("outcome_model", study, formula=formula, others=rivals)
        return
    cause = "few_cases" if few else "clusters" if study.design.is_clustered else "test"
    if result.simulated.not_estimable > -gap / 2 > 0:
        cause = "not_estimable"
    # As many equal clusters would give a mean the same variance between clusters.
    effective = 1 / (sample.own_share + sample.pair_share)
    figures = {"clusters": sample.clusters, "effective": effective}
    yield finding("formula_gap", study, formula=formula, higher=gap > 0, cause=cause, **figures)
