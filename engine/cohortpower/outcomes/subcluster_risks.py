"""How a risk varies between the subclusters of one cluster.

A subcluster is of high or of low risk. The two have one odds ratio for all covariate patterns, and
average to their cluster's risk, so the cluster's ICC stays as it is. The share that are high gives
the skewness of a beta distribution, and the odds ratio is solved for the further ICC.
"""

import numpy as np
from scipy.special import expit

from cohortpower.arrays import Bools, Floats, Ints, roots
from cohortpower.odds import split_risk
from cohortpower.outcomes.binomial_draws import draw_events
from cohortpower.outcomes.cluster_risks import ClusterRisks
from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.spread import Means, Sharing

_LARGEST_LOG_RATIO = 20.0
_MOST_DEALT = 1e6


class SubclusterRisks:
    """The ICC is that of the unexposed, or of each arm if no cluster holds two."""

    def __init__(self, arms: ClusterRisks, means: Means, icc: float) -> None:
        self._arm = means.arm * (not means.mixed)
        count = self._arm.max() + 1
        risk, within = means.baselines.T[:count], icc / (1 - arms.icc[:count])
        skewness = 2 * (1 - 2 * risk) * np.sqrt(within / (risk * (1 - risk))) / (1 + within)
        self._high = (1 - skewness / np.hypot(skewness, 2)).clip(1e-12, 2 - 1e-12) / 2
        rule = expit(np.stack(arms.logits[:count])), np.stack(arms.weights[:count])

        def gap(log_ratio: Floats) -> Floats:
            return _variance(*rule, self._high, np.exp(log_ratio)) - icc * risk * (1 - risk)

        found = roots(gap, np.zeros_like(risk), np.full_like(risk, _LARGEST_LOG_RATIO))
        self._ratio = np.exp(found)
        self.attainable: Bools = found.max(axis=0) < _LARGEST_LOG_RATIO

    def sd(self, pattern: int, risks: Floats, weights: Floats) -> Floats:
        """(G, n) within clusters whose risks follow a rule (G, n, nodes), in this pattern's arm."""
        arm = self._arm[pattern]
        return np.sqrt(
            _variance(risks, weights, self._high[arm, :, None], self._ratio[arm, :, None])
        )

    def draw(
        self, first: np.random.Generator, rest: np.random.Generator, risks: Floats, sharing: Sharing
    ) -> Floats:
        """Deal each host's subclusters to the two risks, by one binomial draw for each part, and
        return the mean risks (H, G, units, R) that result."""
        count = len(self._high)
        kinds, part = np.unique(count * sharing.part + self._arm, return_inverse=True)
        dealt, scale = dealing(sharing.chance[kinds // count])
        high = self._high[kinds % count, :, None, None]
        shares = _dealt_high(first, rest, dealt, high, sharing.drift) / dealt[:, None]
        shares = high + (shares - high) * scale[:, None]
        share = shares[np.arange(len(part)) % len(shares), part][:, :, sharing.host]
        by_pattern = (each[self._arm, :, None, None] for each in (self._high, self._ratio))
        lower, upper = _split(risks, *by_pattern)
        return np.asarray(lower + share * (upper - lower)).clip(0, 1)


def _dealt_high(
    first: np.random.Generator, rest: np.random.Generator, dealt: Ints, high: Floats, drift: Drift
) -> Floats:
    """(V or 1, kinds, G, hosts, R) how many of the dealt subclusters have the high risk."""
    if drift.lasts:
        return draw_events(first, rest, dealt, high, np.zeros(dealt.shape[1], dtype=np.int64))[None]
    seed = first.integers(2**63)  # every effect uses the same random numbers
    by_effect = [
        np.stack([*drift.heads(np.random.default_rng(seed), dealt, chance)])
        for chance in high.swapaxes(0, 1)
    ]
    return np.stack(by_effect, axis=2).astype(float)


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
