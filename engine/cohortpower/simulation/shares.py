"""A simulated share with its 95% interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from cohortpower.arrays import Floats
from cohortpower.simulation.controls import controlled

_Z = float(ndtri(0.975))
# One odd version of a large cluster sways many copies, so draws have heavy tails. Their variance is
# then only as well known as that of a quarter as many normal values.
_DF_KEPT = 0.25
_FEWEST_OF_A_KIND = 30  # hits, or misses; with fewer, their variance between draws is too rough


@dataclass(frozen=True)
class Share:
    value: float
    low: float
    high: float
    trials: int
    counted: float | None = None
    """The plain share of hits, where control variates or recombining have adjusted `value`."""
    gain: float = 1.0
    """How many plain trials each one is worth, thanks to them."""

    @property
    def plain(self) -> float:
        return self.value if self.counted is None else self.counted

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


def estimate_share(
    hits: Floats,
    trials: Floats,
    *,
    shared_draws: bool,
    controls: Floats | None = None,
    copies: int = 1,
) -> Share:
    """From the hits and trials (draws,) in each draw of the design, and any `controls.SUMS`.

    Wilson's interval, widened to the t interval between draws whenever that is the wider: studies
    that share a draw are not independent. Nor are recombined `copies` of each trial, which `hits`
    and `controls` then include. They narrow the interval only as far as the draws bear out.
    """
    used = trials > 0
    hits, tested, gain = hits[used], copies * trials[used], 1.0
    total, draws = float(tested.sum()), len(tested)
    counted = float(hits.sum()) / total
    if controls is not None:
        hits, gain = controlled(hits, tested, controls[used])
    share, worth = float(hits.sum()) / total, total * gain
    between = _worth_between_draws(hits, tested, draws - 1) if shared_draws else np.inf
    if copies > 1:
        between = _worth_between_draws(hits, tested, (draws - 1) * _DF_KEPT)
        measurable = draws > 1 and min(share, 1 - share) * total >= _FEWEST_OF_A_KIND
        worth = min(worth if measurable else total / copies, between)
        gain = worth * copies / total
    pull = _Z**2 / min(worth, between)
    centre = (share + pull / 2) / (1 + pull)
    half = float(np.sqrt(pull * share * (1 - share) + pull * pull / 4)) / (1 + pull)
    low, high = min(max(centre - half, 0.0), share), max(min(centre + half, 1.0), share)
    return Share(
        share, low, high, int(total) // copies, None if share == counted else counted, gain
    )


def pooled(shares: Sequence[Share]) -> Share:
    """Independent counts as one, each weighted by the plain studies that it is worth."""
    worth = np.array([share.trials * share.gain for share in shares])
    hits, trials = worth * [share.value for share in shares], sum(s.trials for s in shares)
    whole = estimate_share(hits, worth, shared_draws=False)
    plain = sum(share.plain * share.trials for share in shares) / trials
    return replace(whole, trials=trials, counted=plain, gain=float(worth.sum()) / trials)


def _worth_between_draws(hits: Floats, trials: Floats, df: float) -> float:
    """The independent trials whose interval is as wide as the t interval between the draws."""
    total, draws = float(trials.sum()), len(trials)
    share = float(hits.sum()) / total
    squares = float(((hits - share * trials) ** 2).sum())
    if draws < 2 or not 0 < share < 1 or not squares:
        return np.inf
    variance = squares / total**2 * draws / (draws - 1)
    return share * (1 - share) / variance * (_Z / float(stdtrit(df, 0.975))) ** 2
