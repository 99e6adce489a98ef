"""Fits, tests, intervals and ICC estimates for clustered data."""

from cohortpower.inference.cells import Cells
from cohortpower.inference.counts import CountTerm
from cohortpower.inference.failure import Failure
from cohortpower.inference.gee import GeeFit, aliased_columns, fit_gee
from cohortpower.inference.icc import ICC_LABELS, IccEstimate, estimate_icc
from cohortpower.inference.intervals import Interval, bias_corrected_interval, confidence_interval
from cohortpower.inference.registry import TESTS, apply_test
from cohortpower.inference.result import Alternative, Resampling, TestResult
from cohortpower.inference.term import Layout, Term

__all__ = [
    "ICC_LABELS",
    "TESTS",
    "Alternative",
    "Cells",
    "CountTerm",
    "Failure",
    "GeeFit",
    "IccEstimate",
    "Interval",
    "Layout",
    "Resampling",
    "Term",
    "TestResult",
    "aliased_columns",
    "apply_test",
    "bias_corrected_interval",
    "confidence_interval",
    "estimate_icc",
    "fit_gee",
]
