"""How much of a continuous outcome's variance its covariates explain, level by level.

The exposure's own effect is no part of that, nor of the total: it changes along a power curve.
"""

import math

from cohortpower import wording
from cohortpower.errors import ScenarioError
from cohortpower.nesting import Level
from cohortpower.scenario.covariates import Confounder
from cohortpower.scenario.hypotheses import Hypothesis

_LEAST_LEFT = 0.01  # of the variance between people
_OVERLOOKED = 0.001  # of the total variance, by which a higher level may be overdrawn


def explained(hypothesis: Hypothesis) -> dict[Level, float]:
    """The variance of the confounders' and the trait's effects, in the outcome's unit squared."""
    parts, with_exposure = dict.fromkeys(Level, 0.0), 0.0
    for each in hypothesis.confounders:
        step, r = (each.effect or 0.0) * math.sqrt(each.variance), each.exposure_correlation
        with_exposure += step * r
        parts[Level.CLUSTER] += step**2 * (1 - r**2) * each.icc
        parts[Level.PERSON] += step**2 * (1 - r**2) * (1 - each.icc)
    icc = hypothesis.assignment.icc(hypothesis.exposure_icc)
    parts[Level.CLUSTER] += with_exposure**2 * icc
    parts[hypothesis.assignment.unit] += with_exposure**2 * (1 - icc)
    if trait := hypothesis.modifier:
        parts[Level.PERSON] += (
            (trait.effect or 0.0) ** 2 * trait.prevalence * (1 - trait.prevalence)
        )
    return parts


def share_explained(hypothesis: Hypothesis, confounder: Confounder) -> float | None:
    """Of the outcome's total variance, by this confounder alone. A risk's is that of the latent
    variable behind an odds ratio; None for any other scale."""
    if confounder.effect is None or hypothesis.scale.key not in ("mean_difference", "odds_ratio"):
        return None

    def variance(each: Confounder) -> float:
        effect = hypothesis.scale.none if each.effect is None else each.effect
        return float(hypothesis.scale.coefficient(effect)) ** 2 * each.variance

    if hypothesis.outcome_sd is None:
        total = math.pi**2 / 3 + sum(map(variance, hypothesis.confounders))
    elif hypothesis.outcome_spread == "total":
        total = hypothesis.outcome_sd**2
    else:
        total = hypothesis.outcome_sd**2 + sum(explained(hypothesis).values())
    return variance(confounder) / total


def with_residual_spread(hypothesis: Hypothesis) -> Hypothesis:
    """With the SD and the ICCs that the covariates leave. Raises ScenarioError if they leave
    none."""
    if hypothesis.outcome_spread != "total" or hypothesis.outcome_sd is None:
        return hypothesis
    total, taken = hypothesis.outcome_sd**2, explained(hypothesis)
    shares = {Level.CLUSTER: hypothesis.outcome_icc, Level.SUBCLUSTER: hypothesis.subcluster_icc}
    shares[Level.PERSON] = 1 - sum(shares.values())
    left = {level: total * shares[level] - taken[level] for level in Level}
    for level, key in zip(Level, ("outcome_sd", "subcluster_icc", "outcome_icc"), strict=True):
        least = (
            _LEAST_LEFT * total * shares[level] if level is Level.PERSON else -_OVERLOOKED * total
        )
        if left[level] < least:
            units = "people" if level is Level.PERSON else f"{level.name.lower()}s"
            raise ScenarioError(
                f"its covariates would explain {wording.rate(taken[level] / total)} of the "
                f"outcome's variance by their differences between {units}, but only "
                f"{wording.rate(shares[level])} lies there. Weaken their effects, change their "
                f"ICCs, or raise {hypothesis.setting(key).named}."
            )
    left = {level: max(part, 0.0) for level, part in left.items()}
    variance = sum(left.values())
    return hypothesis.model_copy(
        update={
            "outcome_spread": "residual",
            "outcome_sd": math.sqrt(variance),
            "outcome_icc": left[Level.CLUSTER] / variance,
            "subcluster_icc": left[Level.SUBCLUSTER] / variance,
        }
    )
