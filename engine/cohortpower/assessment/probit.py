"""The probit scale, on which power is nearly linear in the effect and in the root of the size."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from cohortpower.arrays import Floats

_INFORMATIVE = 0.005  # nearer than this to 0 or 1, a simulated power says little on this scale


def probit(power: ArrayLike) -> Floats:
    return np.asarray(ndtri(np.clip(np.asarray(power, dtype=float), 1e-5, 1 - 1e-5)), dtype=float)


def anchored(power: ArrayLike, reference: ArrayLike, anchor: ArrayLike) -> Floats:
    """`power`, moved by as much as takes `reference` to `anchor`.

    It carries a difference that one method shows (the formula, or other simulated studies) over
    to a better figure from another.

    >>> anchored([0.5, 0.8], 0.8, 0.75).round(2).tolist()
    [0.43, 0.75]
    """
    power, reference, anchor = (np.asarray(v, dtype=float) for v in (power, reference, anchor))
    on_scale = np.maximum(abs(reference - 0.5), abs(anchor - 0.5)) < 0.5 - _INFORMATIVE
    moved = np.where(
        on_scale & (power > 0) & (power < 1),
        ndtr(probit(power) + probit(anchor) - probit(reference)),
        np.clip(power + (anchor - reference) * (power > 0), 0, 1),
    )
    return np.where(power == reference, anchor, np.where(anchor == reference, power, moved))
