"""Score tests (Guo et al. 2005; Hunsberger et al. 2008) and the classical likelihood ratio.

They fit only the null model, so they still run when a group has no events.
"""

from dataclasses import replace

import numpy as np

from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.result import (
    Form,
    Question,
    TestResult,
    adjust_to_f,
    quadratic_form,
    require_clusters,
)
from cohortpower.inference.term import Layout, NullFit, Term


def _robust_form(term: Term, question: Question) -> Form:
    null = term.null_fit(question.null)
    form = quadratic_form(null.total, null.squares, null.information, null.failure)
    return require_clusters(form, term.layout.clusters > form.size)


def robust(term: Term, question: Question) -> TestResult:
    """Guo's S = (ΣE)′(ΣEE′)⁻¹(ΣE), against χ²."""
    return TestResult(_robust_form(term, question), question.alternative)


def centered(term: Term, question: Question) -> TestResult:
    """Guo's S′ = S/(1 − S/K), against χ²."""
    form = _robust_form(term, question)
    remainder = 1 - form.value / term.layout.clusters
    failure = flag(form.failure, remainder < 1e-10, Failure.SINGULAR_VARIANCE)
    value = form.value / np.maximum(remainder, 1e-10)
    return TestResult(replace(form, value=value, failure=failure), question.alternative)


def modified(term: Term, question: Question) -> TestResult:
    """Guo's S″ = S·K/(K − 1), against χ²."""
    form, clusters = _robust_form(term, question), term.layout.clusters
    value = form.value * clusters / max(clusters - 1, 1)
    return TestResult(replace(form, value=value), question.alternative)


def design_form(null: NullFit, layout: Layout) -> tuple[Form, int]:
    """The score statistic with the design-based covariance, on the scale of F, and its df."""
    form = quadratic_form(
        null.total, layout.design_covariance(null.scores), null.information, null.failure
    )
    return adjust_to_f(form, layout.design_df)


def design_based(term: Term, question: Question) -> TestResult:
    """Hunsberger's generalized score test."""
    form, df = design_form(term.null_fit(question.null), term.layout)
    return TestResult(form, question.alternative, df)


def _naive_form(term: Term, question: Question) -> Form:
    null = term.classical.null_fit(question.null)
    return quadratic_form(null.total, null.information, null.information, null.failure)


def naive(term: Term, question: Question) -> TestResult:
    """The classical score test; for a 2 × 2 table, Pearson's χ²."""
    return TestResult(_naive_form(term, question), question.alternative)


def naive_likelihood_ratio(term: Term, question: Question) -> TestResult:
    """The classical likelihood-ratio test. Its limit exists under separation too."""
    form, plain = _naive_form(term, question), term.classical
    failure = flag(form.failure, plain.failure == Failure.NO_CONVERGENCE, Failure.NO_CONVERGENCE)
    value = plain.likelihood_ratio(question.null)
    return TestResult(replace(form, value=value, failure=failure), question.alternative)
