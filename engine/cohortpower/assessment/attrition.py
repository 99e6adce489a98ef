"""Whether weighting for attrition is worth it, and what linked records would do in its place."""

from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study


def loss_follows_outcome(study: Study) -> bool:
    """Say whether cases leave at another rate than non-cases who are otherwise like them."""
    dropout = study.hypothesis.differences and study.hypothesis.differences.dropout
    if not (dropout and study.loses_outcomes):
        return False
    return dropout.cases != 1 or dropout.exposed_cases != dropout.exposed


def has_selective_losses(study: Study) -> bool:
    """Say whether those who refuse or leave are stated to be any but a random sample."""
    return study.has_nonresponse or loss_follows_outcome(study)


def mean_bias(study: Study) -> float | None:
    """Return the bias of the outcome's prevalence, mean or rate, at the last visit if there are
    several. A time to event has no such mean."""
    formula = analytic_power(study)
    if not formula.model.table.outcome.linear:
        return None
    if formula.prevalence_bias is not None:
        return float(formula.prevalence_bias[0])
    return float(formula.for_the_mean().estimate.limit[0] - formula.model.true_mean[0])
