"""Wald tests: the estimate over one or another estimate of its standard error."""

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.result import (
    Question,
    TestResult,
    adjust_to_f,
    quadratic_form,
    require_clusters,
)
from cohortpower.inference.term import Correction, Term, cross_product


def design_based(term: Term, question: Question) -> TestResult:
    """The sandwich centered within strata, times K_h/(K_h − 1), against t or F."""
    influence = term.influence("none")
    covariance = term.layout.design_covariance(influence.values)
    return _wald(term, question, covariance, influence.failure, term.layout.design_df)


def first_contrast(term: Term) -> TestResult:
    """The design-based test of the first contrast alone, which gives its estimate and interval."""
    influence, df = term.influence("none"), term.layout.design_df
    variance = term.layout.design_covariance(influence.values[..., :1])
    estimate, scale = term.estimate[..., :1], term.model_covariance[..., :1, :1]
    form = quadratic_form(estimate, variance, scale, influence.failure)
    error = np.sqrt(np.maximum(variance[..., 0, 0], 0))
    form, df = adjust_to_f(form, df)
    return TestResult(form, "two-sided", df, estimate[..., 0], error)


def sandwich(term: Term, question: Question, correction: Correction = "none") -> TestResult:
    """The sandwich against χ²: Guo's W, or W_BC with Mancl and DeRouen's correction."""
    influence = term.influence(correction)
    return _wald(term, question, cross_product(influence.values), influence.failure, None)


def corrected(term: Term, question: Question, correction: Correction) -> TestResult:
    """A bias-corrected sandwich against the t or F of the design-based test."""
    influence = term.influence(correction)
    covariance = cross_product(influence.values)
    return _wald(term, question, covariance, influence.failure, term.layout.design_df)


def naive(term: Term, question: Question) -> TestResult:
    """The classical test, which ignores clusters and weights."""
    plain = term.classical
    return _wald(plain, question, plain.model_covariance, plain.failure, None, clustered=False)


def _wald(
    term: Term,
    question: Question,
    covariance: Floats,
    failure: Ints,
    design_df: int | None,
    *,
    clustered: bool = True,
) -> TestResult:
    form = quadratic_form(term.estimate - question.null, covariance, term.model_covariance, failure)
    form = require_clusters(form, not clustered or term.layout.clusters > form.size)
    df = None
    if design_df is not None:
        form, df = adjust_to_f(form, design_df)
    if form.size > 1:
        return TestResult(form, question.alternative, df)
    error = np.sqrt(np.maximum(covariance[..., 0, 0], 0))
    return TestResult(form, question.alternative, df, term.estimate[..., 0], error)
