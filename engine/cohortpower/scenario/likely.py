"""The likely values of what is added to a hypothesis. A stored file's defaults may be unlikely."""

from typing import Any

from cohortpower.scenario.covariates import Confounder
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.naming import free_name

_USUAL_CORRELATION = 0.3
USUAL_AUTOCORRELATIONS = {"person_autocorrelation": 0.5, "cluster_autocorrelation": 0.8}


def likely_error_icc(hypothesis: Hypothesis) -> float:
    """An exposure of whole clusters is measured once for each."""
    return float(hypothesis.assignment.by_area)


def likely_confounder_icc(hypothesis: Hypothesis) -> float:
    """What confounds an exposure of whole clusters is a trait of theirs. A trial's baseline
    covariate is about as clustered as its outcome."""
    return hypothesis.outcome_icc if hypothesis.is_trial else float(hypothesis.assignment.by_area)


def with_new_confounder(hypothesis: Hypothesis) -> Hypothesis:
    """An SD that was given with nothing to adjust for is a total."""
    trial, names = hypothesis.is_trial, (each.name for each in hypothesis.confounders)
    added = Confounder(
        name=free_name("Covariate" if trial else "Confounder", names),
        exposure_correlation=0.0 if trial else _USUAL_CORRELATION,
        icc=likely_confounder_icc(hypothesis),
    )
    changes: dict[str, Any] = {"confounders": (*hypothesis.confounders, added)}
    if hypothesis.outcome_sd and not (hypothesis.confounders or hypothesis.modifier):
        changes["outcome_spread"] = "total"
    return hypothesis.updated(**changes)
