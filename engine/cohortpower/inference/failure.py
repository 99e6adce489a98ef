"""Why a fit or a test has no result."""

from enum import IntEnum

import numpy as np

from cohortpower.arrays import Bools, Ints


class Failure(IntEnum):
    """Arrays of these codes travel with every batch of fits and tests."""

    NONE = 0
    EMPTY_GROUP = 1
    NO_EXPOSED_EVENTS = 2
    NO_UNEXPOSED_EVENTS = 3
    ONLY_EVENTS = 4
    CONSTANT_OUTCOME = 5
    SEPARATION = 6
    COLLINEARITY = 7
    NO_CONVERGENCE = 8
    TOO_FEW_CLUSTERS = 9
    SINGULAR_VARIANCE = 10
    FULL_LEVERAGE = 11

    @property
    def reason(self) -> str:
        """A clause that completes 'Not estimable: ...'."""
        return _REASONS[self]


_REASONS = {
    Failure.NONE: "",
    Failure.EMPTY_GROUP: "nobody, or everybody, was exposed",
    Failure.NO_EXPOSED_EVENTS: "the exposed group had no cases",
    Failure.NO_UNEXPOSED_EVENTS: "the unexposed group had no cases",
    Failure.ONLY_EVENTS: "everyone in one exposure group was a case",
    Failure.CONSTANT_OUTCOME: "the outcome was the same for everyone",
    Failure.SEPARATION: "a covariate separates cases from non-cases (a group has only one kind)",
    Failure.COLLINEARITY: "a covariate is constant or a combination of the others",
    Failure.NO_CONVERGENCE: "the fit did not converge",
    Failure.TOO_FEW_CLUSTERS: "there are too few clusters for the coefficients tested",
    Failure.SINGULAR_VARIANCE: "too few clusters carry information to estimate a variance",
    Failure.FULL_LEVERAGE: "a single cluster alone determines the coefficient",
}


def flag(failure: Ints, where: Bools | bool, code: Failure) -> Ints:
    """Record `code` where it holds, unless an earlier cause is already recorded."""
    return np.where((failure == 0) & where, int(code), failure)
