"""Risks in the two exposure groups, from an odds ratio."""

import numpy as np

from cohortpower.arrays import Floats


def scale_odds(risk: Floats, ratio: Floats) -> Floats:
    """The risk whose odds are `ratio` times those of `risk` (D-47)."""
    raised = ratio * risk
    return raised / (raised + (1 - risk))


def split_risk(overall: Floats, exposed_share: Floats, ratio: Floats) -> tuple[Floats, Floats]:
    """The unexposed and exposed risks that average to `overall` and have this odds ratio."""
    # A quadratic in the unexposed odds; each branch avoids cancellation for one sign of b.
    a = ratio * (1 - overall)
    b = 1 - exposed_share - overall + ratio * (exposed_share - overall)
    root = np.abs(b) + np.sqrt(b * b + 4 * a * overall)
    odds = np.where(b > 0, 2 * overall / root, root / (2 * a))
    return odds / (1 + odds), ratio * odds / (1 + ratio * odds)
