"""The model-based Wald test: a mixed model's, or that for two arms of whole clusters."""

from dataclasses import replace

import numpy as np

from cohortpower.inference.result import Question, TestResult, quadratic_form, require_clusters
from cohortpower.inference.term import Term
from cohortpower.inference.westgate import shared_fit


def model_wald(term: Term, question: Question) -> TestResult:
    """A mixed model's REML estimate over its standard error, with Satterthwaite's df.
    For several contrasts it is an F test, with the fewest df that any of them has.

    Without one, it is that of Westgate and Braun (2011): the quasi-likelihood estimate over
    the standard error of equation 4, against t with K df.

    The variance is Σ 1/(π(1 − π) Σq) over the arms, with q = n/(1 + (n − 1)ρ) and the ANOVA
    estimate of one ICC ρ for both. Against the normal, the paper's Table II finds it liberal.
    """
    if (mixed := term.mixed_model) is not None:
        distance, covariance = mixed.estimate - question.null, mixed.covariance
        form = quadratic_form(distance, covariance, covariance, mixed.failure)
        form = require_clusters(form, term.layout.clusters > form.size + 1)
        if form.size > 1:
            scaled = replace(form, value=form.value / form.size)
            return TestResult(scaled, question.alternative, mixed.df)
        error = np.sqrt(np.maximum(covariance[..., 0, 0], 0))
        return TestResult(form, question.alternative, mixed.df, mixed.estimate[..., 0], error)
    fit = shared_fit(term.arms())
    error = fit.standard_error(fit.effective_sizes, exponent=0)
    return fit.test(error, fit.failure, question, term.layout.clusters)
