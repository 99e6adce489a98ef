"""Two one-sided tests (Schuirmann 1987): is an effect within a margin of 0, on both sides?"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cohortpower.inference.result import Question, TestResult, signed_root
from cohortpower.inference.term import Term


def both_one_sided(
    test: Callable[[Term, Question], TestResult], term: Term, question: Question
) -> TestResult:
    """Apply a test at each margin. Both must reject, so the result is that of the weaker."""
    margin = np.abs(question.null)
    lower = test(term, replace(question, null=-margin, alternative="greater"))
    upper = test(term, replace(question, null=margin, alternative="less"))
    root = np.minimum(signed_root(lower.form, "greater"), signed_root(upper.form, "less"))
    failure = np.where(lower.failure != 0, lower.failure, upper.failure)
    form = replace(lower.form, value=root**2, sign=np.sign(root), failure=failure)
    resampled = None
    if lower.resampled_p_value is not None:
        resampled = np.maximum(lower.p_value, upper.p_value)
    return replace(lower, form=form, resampled_p_value=resampled)
