"""This traces the loss of power, from the people recruited to an equally powerful ideal study.

An effective size is that of a simple random sample with the same power, in which everyone is
measured without error and no confounder goes with the exposure.
"""

from contextlib import suppress
from dataclasses import replace

from cohortpower.design_effects.structure import structure
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import AnalyticPower, analytic_power
from cohortpower.nesting import Level
from cohortpower.sampling import cohort_of, draw_samples, in_domain
from cohortpower.scenario import Study
from cohortpower.wording import listing


def funnel(study: Study) -> dict[str, float]:
    """The steps that apply to this study, in order."""
    if study.hypothesis.outcome_spread == "total":  # every step is to leave the same variance
        study = replace(study, hypothesis=study.modelled)
    effect, design = study.hypothesis.effect, study.design
    # With no effect there is no signal to lose, so look just beside that.
    slight = float(effect.scale.value(effect.reach * 1e-4))
    at = [slight if effect.value == effect.scale.none else effect.value]
    actual = study.with_hypothesis(differences=None) if study.hypothesis.differences else study
    exact = actual.with_hypothesis(**study.hypothesis.without_errors)
    unrelated = [
        each.updated(exposure_correlation=0.0) if each.adjusted else each
        for each in exact.hypothesis.confounders
    ]
    crude = exact.with_hypothesis(confounders=unrelated)
    everyone = crude
    if len(set(design.measured_shares)) > 1:
        everyone = crude.with_design(subsample=max(design.measured_shares), case_subsample=None)
    ideal = analytic_power(everyone, at)
    sample, censored = ideal.structure, study.hypothesis.keeps_leavers
    size, variance = sample.analyzed_size, float(ideal.srs_variance[0])

    def effective(step: Study) -> float:
        formula = analytic_power(step, at)
        shrinkage = 1.0
        if step is actual:
            shrinkage = (_signal(formula) / _signal(analytic_power(exact, at))) ** 2
        return size * variance / float(formula.variance[0]) * shrinkage

    parts = listing(study.hypothesis.within or ())
    steps = {design.counted_as.capitalize() + (f" in {parts}" if parts else ""): sample.recruited}
    if design.invites:
        cohort = cohort_of(study)
        invited = cohort.sampled(in_domain(study, draw_samples(study)))
        steps["Taking part"] = sample.recruited * float(
            invited @ cohort.taking_part / invited.sum()
        )
    measured = " and measured" if max(design.measured_shares) < 1 else ""
    steps[f"{'Followed' if censored else 'Retained'}{measured}"] = size
    if censored and study.hypothesis.follow_up_years:
        staying = replace(everyone, design=everyone.design.without_losses())
        variance = float(analytic_power(staying, at).srs_variance[0])
        steps["Effective after dropout"] = size * variance / float(ideal.srs_variance[0])
    if study.has_unequal_weights or study.weights_nonresponse:
        steps |= _after_weights(ideal, [*steps.values()][-1])
    if design.is_clustered or design.stated_design_effect != 1:
        cause = "clustering" if design.is_clustered else "the design effect"
        steps[f"Effective after {cause}"] = effective(_without_subclusters(everyone))
    if ideal.model.has_subclusters:
        steps[f"Effective after {design.nouns.subclusters}"] = effective(everyone)
    if everyone is not crude:
        steps["Effective after sampling by case"] = effective(crude)
    if crude != exact:
        steps["Effective after adjustment"] = effective(exact)
    if exact != actual:
        steps["Effective after measurement error"] = effective(actual)
    return steps


def _after_weights(formula: AnalyticPower, size: float) -> dict[str, float]:
    """Split what the weights leave of `size` between the design's boosts and its other causes.

    Where the exposure is being in a group, a boost of that group gains more than its weights cost.
    """
    study, found = formula.study, {}
    left = size / formula.structure.deff_weighting
    if study.hypothesis.exposure_group or study.weights_by_visit:
        own = formula.moments.products[Level.PERSON][0] * formula.model.sums.pairs[Level.PERSON]
        left = size * float(formula.srs_variance[0] / own.sum())
    if not study.design.oversample:
        return {"Effective after weighting": left}
    unboosted = study.with_design(oversample=None)
    if unboosted.design.has_unequal_weights or study.weights_nonresponse:
        with suppress(ScenarioError):  # a small domain may need its boost to be analyzed at all
            found["Effective after weighting"] = size / structure(unboosted).deff_weighting
    return found | {"Effective after boosts": left}


def _without_subclusters(study: Study) -> Study:
    """Remove the subclusters. People then vary as much as before, but each on her own."""
    return study.with_design(subcluster_size=1) if study.design.subclusters else study


def _signal(formula: AnalyticPower) -> float:
    return float(formula.estimate.limit[0]) or 1e-150
