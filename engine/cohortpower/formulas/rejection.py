"""The chance that a Wald test rejects, given where its estimate settles and how much it varies.

A *shift* is a distance in true standard errors. `stretch` is the standard error that the test
expects to use, over the true one. A `df` of None stands for a known variance.
"""

import numpy as np
from scipy.special import chdtri, chndtr, fdtri, ncfdtr, nctdtr, ndtr, ndtri, stdtrit

from cohortpower.arrays import Floats
from cohortpower.formulas.srs import over_tails, tail_alpha
from cohortpower.inference import Alternative

Freedom = int | Floats | None

_LARGEST_NONCENTRALITY = 1e5
_SCORES = np.linspace(-6, 6, 241)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def _critical(df: Freedom, tail: float) -> Floats:
    return np.asarray(-ndtri(tail) if df is None else -stdtrit(df, tail))


def t_power(
    shift: Floats,
    df: Freedom,
    alpha: float,
    alternative: Alternative,
    stretch: Floats | float = 1.0,
) -> Floats:
    """Return the power of a test of one coefficient, from the noncentral t."""
    critical = _critical(df, tail_alpha(alpha, alternative)) * stretch

    def upper_tail(signed: Floats) -> Floats:
        if df is None:
            return np.asarray(ndtr(signed - critical))
        # The noncentral t gives NaN far out in its tails, where the answer is 0 or 1.
        tail = nctdtr(df, -np.clip(signed, -40, 1000), -critical)
        return np.where(np.isnan(tail), signed > critical, tail)

    return np.minimum(over_tails(upper_tail, shift, alternative), 1)


def f_power(
    signals: Floats, covariance: Floats, df: Freedom, alpha: float, stretch: Floats | float = 1.0
) -> Floats:
    """Return the power of a joint test of contrasts (G, q), from the noncentral F."""
    count, scaled = signals.shape[1], np.linalg.solve(covariance, signals[..., None])[..., 0]
    noncentrality = np.vecdot(signals, scaled).clip(0, _LARGEST_NONCENTRALITY)
    if df is None:
        critical = chdtri(count, alpha) * stretch**2
        missed = chndtr(critical, count, noncentrality)
    else:
        critical = count * fdtri(count, df, 1 - alpha) * stretch**2
        missed = ncfdtr(count, df, noncentrality, critical / count)
    return np.where(np.isnan(missed), noncentrality > critical, 1 - missed)


def equivalence_power(
    shift: Floats, margin: Floats, df: Freedom, alpha: float, stretch: Floats | float = 1.0
) -> Floats:
    """Return the chance that one-sided tests against both of ±`margin` reject (Schuirmann 1987).

    The `shift` is from no effect. Both tests share one estimated standard error, so the chance is
    averaged over that, as Owen's Q function does.
    """
    half_width = (_critical(df, alpha) * stretch)[..., None]
    if df is not None:
        freedom = np.asarray(df, dtype=float)[..., None]
        half_width = half_width * np.sqrt(chdtri(freedom, ndtr(_SCORES)) / freedom)
    room, distance = (margin[..., None] - half_width).clip(min=0), np.abs(shift)[..., None]
    return np.asarray(((ndtr(room - distance) - ndtr(-room - distance)) * _WEIGHTS).sum(axis=-1))
