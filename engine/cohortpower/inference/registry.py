"""Every test, by name. To add one, write a function of (term, question) and list it here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cohortpower.errors import NotApplicableError
from cohortpower.inference import oman_zucker, resampling, score, wald, westgate
from cohortpower.inference.equivalence import both_one_sided
from cohortpower.inference.model_wald import model_wald
from cohortpower.inference.pan_wall import pan_wall
from cohortpower.inference.result import Alternative, Question, Resampling, TestResult
from cohortpower.inference.term import Term

Kind = Literal["robust", "two_arm", "resampling", "naive"]


@dataclass(frozen=True)
class Method:
    """A test. `kind` says what it needs or ignores; all but "resampling" have closed forms."""

    label: str
    kind: Kind
    source: str
    compute: Callable[[Term, Question], TestResult]
    uses_leverage: bool = False
    takes_blocks: bool = False
    """Whether it allows for clusters that were matched in blocks."""


_GUO, _HUNSBERGER = "Guo et al. (2005)", "Hunsberger et al. (2008)"
_WESTGATE, _CLASSICAL = "Westgate and Braun (2011)", "Classical logistic regression"

TESTS: dict[str, Method] = {
    "wald": Method(
        "Design-based Wald", "robust", "Binder (1983)", wald.design_based, takes_blocks=True
    ),
    "wald_sandwich": Method(
        "Plain sandwich Wald", "robust", "Liang and Zeger (1986)", wald.sandwich, takes_blocks=True
    ),
    "mancl_derouen": Method(
        "Mancl–DeRouen Wald",
        "robust",
        "Mancl and DeRouen (2001)",
        partial(wald.corrected, correction="mancl_derouen"),
        uses_leverage=True,
        takes_blocks=True,
    ),
    "kauermann_carroll": Method(
        "Kauermann–Carroll Wald",
        "robust",
        "Kauermann and Carroll (2001)",
        partial(wald.corrected, correction="kauermann_carroll"),
        uses_leverage=True,
        takes_blocks=True,
    ),
    "fay_graubard": Method(
        "Fay–Graubard Wald",
        "robust",
        "Fay and Graubard (2001)",
        partial(wald.corrected, correction="fay_graubard"),
        uses_leverage=True,
        takes_blocks=True,
    ),
    "pan_wall": Method("Pan–Wall Wald", "robust", "Pan and Wall (2002)", pan_wall),
    "score": Method("Robust score", "robust", _GUO, score.robust),
    "score_centered": Method("Centered score", "robust", _GUO, score.centered),
    "score_modified": Method("Modified score", "robust", _GUO, score.modified),
    "score_f": Method("Design-based score", "robust", _HUNSBERGER, score.design_based),
    "score_bootstrap": Method("Bootstrap score", "resampling", _HUNSBERGER, resampling.bootstrap),
    "score_simulated": Method(
        "Simulated score",
        "resampling",
        _HUNSBERGER,
        partial(resampling.simulated, estimate_gamma=oman_zucker.estimate_gamma),
    ),
    "score_simulated_residual": Method(
        "Residual simulated score",
        "resampling",
        _HUNSBERGER,
        partial(resampling.simulated, estimate_gamma=oman_zucker.estimate_gamma_from_products),
    ),
    "model_wald": Method("Model-based Wald", "two_arm", _WESTGATE, model_wald),
    "pseudo_wald": Method("Pseudo-Wald", "two_arm", _WESTGATE, westgate.pseudo_wald),
    "pseudo_wald_leverage": Method(
        "Leverage pseudo-Wald", "two_arm", _WESTGATE, westgate.pseudo_wald_leverage
    ),
    "naive_wald": Method("Naive Wald", "naive", _CLASSICAL, wald.naive),
    "naive_score": Method("Naive score", "naive", _CLASSICAL, score.naive),
    "naive_lr": Method("Naive likelihood-ratio", "naive", _CLASSICAL, score.naive_likelihood_ratio),
}


def apply_test(
    name: str,
    term: Term,
    *,
    null: ArrayLike = 0.0,
    alternative: Alternative = "two-sided",
    resampling: Resampling | None = None,
) -> TestResult:
    """Test some coefficients of a fit.

    Parameters
    ----------
    name : the test, as for a scenario's `test`.
    term : the coefficients, as `fit.term(1)` gives them.
    null : their value under the null hypothesis, on the link's scale.
    alternative : "two-sided", "greater" or "less". "equivalence" is two one-sided tests, against
        `null` and its mirror image, and the p-value is the larger of theirs.
    resampling : the draws and the seed of a bootstrap or simulated test.

    Returns
    -------
    A result whose `statistic` and `p_value` have an entry for each data set of the fit. A test that
    the model does not admit raises NotApplicableError, with the reason.

    >>> import cohortpower, numpy as np
    >>> y = [0, 1, 0, 0, 1, 1, 0, 1, 1, 0, 0, 1]
    >>> columns = np.c_[np.ones(12), np.tile([0, 1], 6)]
    >>> fit = cohortpower.fit_gee(y, columns, cluster=np.repeat(list("abc"), 4))
    >>> round(cohortpower.apply_test("score", fit.term(1)).p_value.item(), 2)
    0.16
    """
    if name not in TESTS:
        raise NotApplicableError(f"There is no test {name!r}. Use one of: {', '.join(TESTS)}.")
    question = Question(
        np.atleast_1d(np.asarray(null, dtype=float)), alternative, resampling or Resampling()
    )
    try:
        compute = TESTS[name].compute
        if alternative == "equivalence":
            compute = partial(both_one_sided, compute)
        result = compute(term, question)
        if alternative != "two-sided" and result.form.size > 1:
            raise NotApplicableError("a joint test has no direction, so it must be two-sided")
    except NotApplicableError as error:
        raise NotApplicableError(f"The {TESTS[name].label} test does not apply: {error}.") from None
    return result
