"""How precisely a design estimates the outcome's prevalence, mean or rate."""

import math
from dataclasses import dataclass
from functools import lru_cache

from scipy.special import ndtri, stdtrit

from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.nesting import Level
from cohortpower.sampling import cohort_of, draw_samples, in_domain
from cohortpower.sampling.inclusion import inclusion_of
from cohortpower.scenario import Study

FEW_FOR_WALD = 10
"""Below this many effective cases or non-cases, a margin is that of Wilson's score interval."""


@dataclass(frozen=True)
class MeanPrecision:
    mean: float
    """The population's or the domain's. A continuous outcome's is measured from its baseline."""
    icc: float
    deff: float
    """The whole design effect, from the sample's own sums of weights."""
    analyzed: float
    """The people whose outcome is known."""
    margin: float
    """Half the width of the interval, at the hypothesis's confidence level."""
    floor: float
    """The limit of `margin` as these same clusters grow without bound."""
    few_cases: float | None
    """The effective cases, or non-cases, if they are so few that the score interval is used."""
    goal: float | None
    """The margin that the hypothesis asks for."""
    by_level: dict[Level, float]
    """The parts of `deff` that come from people and their weights, and from each further level."""
    df: float | None = None
    """The degrees of freedom of Student's t; None if the margin uses the normal distribution."""


@lru_cache(maxsize=512)
def mean_precision(study: Study) -> MeanPrecision:
    """Compute the margin of error among all whose outcome is known, measured for exposure or not.

    A rate counts only the time before dropout. So does the risk of a time to event, which is
    estimated from its rate.
    """
    design, hypothesis = study.design, study.modelled
    if min(design.measured_shares) < 1:
        return mean_precision(study.with_design(subsample=1.0, case_subsample=None))
    formula = analytic_power(study).for_the_mean()
    sample, outcome, moments = formula.structure, formula.model.table.outcome, formula.moments
    mean, seen, analyzed = (
        float(formula.model.true_mean[0]),
        float(moments.limit[0]),
        float(formula.analyzed_size[0]),
    )
    mass = formula.model.sums.mass.mean(axis=0)
    own = float(moments.own[0] @ mass)
    # The people who are drawn are a whole number, and those whom a design effect leaves are not.
    variance = (
        float(formula.estimate.estimated_variance[0])
        * design.stated_design_effect
        / sample.people_per_drawn
    )
    deff = variance * analyzed / (own * float(moments.kept[0] @ mass))
    if hypothesis.visits:  # the mean is that of the last one
        still_seen, weights = _share_at_last_visit(study), formula.model.attendance.weights
        analyzed *= still_seen
        deff *= 1.0 if weights is None else still_seen * float(mass @ weights[:, -1])
    slope = 1.0
    if outcome.has_cases and outcome.censored:
        slope, seen = -(1 - mean) * math.log1p(-mean) / seen, mean
    error = slope * math.sqrt(
        variance * _finite_correction(study, analyzed / sample.deff_weighting)
    )
    side = (1 + hypothesis.confidence) / 2
    z = float(ndtri(side))
    df = None
    if design.is_clustered or outcome.noise is not None:
        df = float(sample.df if design.is_clustered else max(analyzed - 1, 1))
    quantile = z if df is None else float(stdtrit(df, side))
    margin, few = quantile * error, None
    if outcome.noise is None and error:
        cases, half = _score_interval(seen, error, z, is_share=outcome.has_cases)
        if cases < FEW_FOR_WALD:
            margin, few = max(margin, half), cases
    icc = (
        hypothesis.outcome_icc
        if hypothesis.applies("outcome_icc")
        else float(mass @ moments.products[Level.CLUSTER][0] @ mass) / own
    )
    share = hypothesis.relative_margin_of_error
    floor = quantile * slope * math.sqrt(formula.estimate.floor()[0])
    goal = share * mean if share else hypothesis.margin_of_error
    if asked := hypothesis.relative_standard_error:  # the margin that it would give this study
        goal = asked * mean * (margin / error if error else quantile)
    parts = {
        level: max(float((products[0] * formula.model.sums.pairs[level]).sum()), 0.0)
        for level, products in sorted(moments.products.items())
    }
    by_level = {level: deff * part / sum(parts.values()) for level, part in parts.items()}
    return MeanPrecision(mean, icc, deff, analyzed, margin, floor, few, goal, by_level, df)


def _share_at_last_visit(study: Study) -> float:
    """Return the share who give it, of the recruits whom the estimate is for."""
    if not study.loses_outcomes:
        return 1.0
    cohort, censoring = cohort_of(study), inclusion_of(study).staying.censoring
    recruits = cohort.sampled(in_domain(study, draw_samples(study))) * cohort.taking_part
    return float(recruits @ censoring.observed(study.hypothesis.follow_up_years) / recruits.sum())


def _finite_correction(study: Study, analyzed: float) -> float:
    """Return what multiplies the variance of a mean, when the population is not much larger.

    `analyzed` allows for unequal weights, so each part is corrected by its own sampling fraction.
    Clusters are sampled at least as thickly as their people, so with them it errs on the safe side.
    """
    if (everyone := study.population_size) is None:
        return 1.0
    if study.hypothesis.within:
        samples = draw_samples(study)
        everyone *= float(samples.groups.shares @ in_domain(study, samples))
    return max(everyone - analyzed, 0) / max(everyone - 1, 1)


def _score_interval(value: float, error: float, z: float, *, is_share: bool) -> tuple[float, float]:
    """The effective cases (or non-cases, if fewer), and half the width of the score interval.

    For a share that is Wilson's, and for a rate its like for a Poisson count.
    """
    spread = value * (1 - value) if is_share else value
    size = spread / error**2
    half = z * math.sqrt(spread / size + (z / size) ** 2 / 4)
    if is_share:
        return size * min(value, 1 - value), half / (1 + z**2 / size)
    return size * value, half


def design_effect_from_icc(icc: float, cluster_size: float) -> float:
    """Compute the design effect of a mean, with clusters of one size (D-9)."""
    return 1 + (cluster_size - 1) * icc


def icc_from_design_effect(design_effect: float, cluster_size: float) -> float:
    """The ICC with which clusters of this size have this design effect for a mean (D-9).

    >>> round(icc_from_design_effect(2.2, 25), 3)
    0.05
    """
    if not 1 <= design_effect < cluster_size:
        raise ScenarioError(
            f"Clustering alone cannot give a design effect of {design_effect:g} with clusters of "
            f"{cluster_size:g}. Give one from 1 up to the cluster size."
        )
    return (design_effect - 1) / (cluster_size - 1)
