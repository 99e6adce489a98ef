"""How a risk varies between the subclusters of one cluster.

A subcluster is of high or of low risk. The two have one odds ratio for all covariate patterns, and
average to their cluster's risk, so the cluster's ICC stays as it is. The share that are high gives
the skewness of a beta distribution, and the odds ratio is solved for the further ICC.
"""

import numpy as np
from scipy.special import expit

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.odds import split_risk
from cohortpower.outcomes.binomial_draws import draw_events
from cohortpower.outcomes.cluster_risks import ClusterRisks
from cohortpower.outcomes.spread import Means, Sharing

_LARGEST_LOG_RATIO, _HALVINGS = 20.0, 24
_MOST_DEALT = 1e6


class SubclusterRisks:
    """The ICC is that of the unexposed, or of each arm if no cluster holds both."""

    def __init__(self, arms: ClusterRisks, means: Means, icc: float, cluster_icc: float) -> None:
        self._arm = means.arm * (not means.mixed)
        count = self._arm.max() + 1
        risk, within = means.baselines.T[:count], icc / (1 - cluster_icc)
        skewness = 2 * (1 - 2 * risk) * np.sqrt(within / (risk * (1 - risk))) / (1 + within)
        self._high = (1 - skewness / np.hypot(skewness, 2)).clip(1e-12, 2 - 1e-12) / 2
        rule = expit(np.stack(arms.logits[:count])), np.stack(arms.weights[:count])
        low, high = np.zeros_like(risk), np.full_like(risk, _LARGEST_LOG_RATIO)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            enough = _variance(*rule, self._high, np.exp(middle)) >= icc * risk * (1 - risk)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        self._ratio = np.exp((low + high) / 2)
        self.attainable: Bools = high.max(axis=0) < _LARGEST_LOG_RATIO

    def sd(self, pattern: int, risks: Floats, weights: Floats) -> Floats:
        """(G, n) within clusters whose risks follow a rule (G, n, nodes), in this pattern's arm."""
        arm = self._arm[pattern]
        return np.sqrt(
            _variance(risks, weights, self._high[arm, :, None], self._ratio[arm, :, None])
        )

    def draw(
        self, first: np.random.Generator, rest: np.random.Generator, risks: Floats, sharing: Sharing
    ) -> Floats:
        """The mean risks (H, G, units, R) once the subclusters are dealt."""
        share, low, high = self.deal(first, rest, risks, sharing)
        return np.asarray(low + share * (high - low)).clip(0, 1)

    def deal(
        self, first: np.random.Generator, rest: np.random.Generator, risks: Floats, sharing: Sharing
    ) -> tuple[Floats, Floats, Floats]:
        """The share of people at the high risk, by one binomial draw for each host and part; then
        the low and the high risk. Each is like `risks`."""
        kinds, part = np.unique(2 * sharing.part + self._arm, return_inverse=True)
        chance, arms = sharing.chance[kinds // 2], kinds % 2
        dealt, scale = dealing(chance)
        high = self._high[arms, :, None, None]
        everyone = np.zeros(chance.shape[1], dtype=np.int64)
        shares = draw_events(first, rest, dealt, high, everyone) / dealt[:, None]
        shares = (high + (shares - high) * scale[:, None])[:, :, sharing.host][part]
        by_pattern = (each[self._arm, :, None, None] for each in (self._high, self._ratio))
        return shares, *_split(risks, *by_pattern)


def dealing(chance: Floats) -> tuple[Ints, Floats]:
    """How many units to deal, and a factor for the departure of their shares from those expected,
    so that the shares vary as they do among people who share a subcluster with this chance."""
    dealt = np.floor(1 / np.maximum(chance, 1 / _MOST_DEALT) + 1e-9).clip(min=1)
    return dealt.astype(np.int64), np.sqrt(chance * dealt).clip(max=1)


def _split(risks: Floats, high: Floats, ratio: Floats) -> tuple[Floats, Floats]:
    return split_risk(risks.clip(1e-300, 1 - 1e-12), high, ratio)


def _variance(risks: Floats, weights: Floats, high: Floats, ratio: Floats) -> Floats:
    """Its mean over the nodes, which are the last axis of `risks` and `weights`."""
    lower, upper = _split(risks, high[..., None], ratio[..., None])
    return np.asarray(high * (1 - high) * np.vecdot(weights, (upper - lower) ** 2), dtype=float)
