"""Cluster risks for any number of covariate patterns.

A cluster draws the risk of each arm's baseline. Every other pattern shifts those log odds by the
constant that gives it its population-average risk. That constant, and the way the pattern's risk
then varies, are smooth functions of the risk: where patterns are many, both are tabulated.
"""

from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.nesting import Level
from cohortpower.odds import scale_odds
from cohortpower.outcomes.cluster_risks import LARGEST_SHIFT, ClusterRisks
from cohortpower.outcomes.mixture import solve_shift
from cohortpower.outcomes.spread import Factors, Means, Sharing, for_units
from cohortpower.outcomes.subcluster_risks import SubclusterRisks
from cohortpower.outcomes.varying_effect import VaryingEffect

_EXACT_FACTORS, _FACTORS = 16, 8  # in each arm
_MOST_FACTORS = 128  # in all arms, since an effect that varies makes an arm of every dose
_TABULATED_SHIFTS = 128
_TABULATED_LOGITS = (-12.0, 8.0)  # beyond these, a risk varies as it does at them
_NEGLIGIBLE_SHARE = 0.01


class RiskSpread:
    """A `spread.Spread` whose factors are the deviations of a few *anchor* risks."""

    def __init__(
        self,
        arms: ClusterRisks | VaryingEffect,
        means: Means,
        subclusters: SubclusterRisks | None = None,
    ) -> None:
        self._arms, self._means, self._subclusters = arms, means, subclusters
        points, groups, patterns = means.values.shape
        loadings, deviations, further, missed = [], [], [], np.zeros(points)
        self.exact = subclusters is None
        for arm in range(means.arm.max() + 1):
            inside = means.arm == arm
            risks = means.values[..., inside].reshape(points, -1)
            anchors, basis = _anchors(risks, _MOST_FACTORS // (means.arm.max() + 1))
            self.exact &= anchors is risks
            shifts, variances = self._shifts_to(arm, anchors), anchors * (1 - anchors)
            logits, weights = (each[arm][:, None] for each in (arms.logits, arms.weights))
            at_nodes = expit(logits + shifts[..., None])
            deviation = at_nodes - anchors[..., None]
            deviations.append(np.sqrt(weights) * deviation / variances[..., None])
            if subclusters:
                further.append(subclusters.sd(int(inside.argmax()), at_nodes, weights) / variances)
            own = np.zeros((points, groups, patterns, anchors.shape[1]))
            scaled = basis * (risks * (1 - risks))[..., None]
            own[:, :, inside] = scaled.reshape(points, groups, -1, anchors.shape[1])
            loadings.append(own)
            stuck = basis @ (np.abs(shifts) > LARGEST_SHIFT - 1e-6)[..., None]
            missed += stuck[..., 0] @ means.shares[:, inside].ravel()
        factors, joined = np.concatenate(deviations, axis=1), np.concatenate(loadings, axis=-1)
        lasting = arms.lasting(deviations) if isinstance(arms, VaryingEffect) else None
        covariance = factors @ factors.mT
        if not means.mixed and lasting is None:
            covariance = _rising_together(deviations)
        self.factors = {Level.CLUSTER: Factors(joined, covariance, lasting)}
        self.attainable: Bools = arms.attainable & (missed < _NEGLIGIBLE_SHARE)
        if subclusters:
            sds = np.concatenate(further, axis=1)[:, None, :, None]
            self.factors[Level.SUBCLUSTER] = Factors.independent(joined @ sds)
            self.attainable &= subclusters.attainable

    def _shifts_to(self, arm: int, risks: Floats) -> Floats:
        """What to add to the log odds of the arm's baseline to get these mean risks (G, n)."""
        baseline = self._means.baselines[:, arm, None]
        start = np.clip(logit(risks) - logit(baseline), -LARGEST_SHIFT, LARGEST_SHIFT)
        point, place = np.nonzero(np.abs(start) > 1e-12)
        shifts = np.zeros(risks.shape)
        logits, weights = self._arms.logits[arm][point], self._arms.weights[arm][point]
        shifts[point, place] = solve_shift(
            logits, weights, risks[point, place], LARGEST_SHIFT, start=start[point, place]
        )
        return shifts

    @cached_property
    def _odds_ratios(self) -> Floats:
        """(G, Γ, H) of each pattern to its arm's baseline, within a cluster."""
        values = self._means.values
        shifts = np.empty_like(values)
        for arm in range(self._means.arm.max() + 1):
            inside = self._means.arm == arm
            risks = values[..., inside].reshape(len(values), -1)
            if risks.shape[1] <= _TABULATED_SHIFTS:
                found = self._shifts_to(arm, risks)
            else:
                logits = logit(risks)
                grid = np.linspace(logits.min(1), logits.max(1), _TABULATED_SHIFTS, axis=1)
                table = self._shifts_to(arm, expit(grid))
                found = np.array(list(map(np.interp, logits, grid, table)))
            shifts[..., inside] = found.reshape(*values.shape[:2], -1)
        return np.exp(shifts)

    def draw(
        self,
        first: np.random.Generator,
        rest: np.random.Generator,
        shape: tuple[int, int],
        cluster: Ints,
        group: Ints,
    ) -> Floats:
        baselines = list(self._arms.draw(first, rest, shape))
        if len(cluster) > shape[0]:
            baselines = [each[:, cluster] for each in baselines]
        risks = np.stack([baselines[arm] for arm in self._means.arm])
        if np.all(self._odds_ratios == 1):
            return risks
        return scale_odds(risks, for_units(self._odds_ratios, group))

    def at(self, scores: Floats, effect_scores: Floats, group: Ints) -> Floats:
        risks = self._arms.at(scores, effect_scores, self._means.arm)
        return scale_odds(risks, for_units(self._odds_ratios, group))

    def draw_subclusters(
        self, first: np.random.Generator, rest: np.random.Generator, means: Floats, sharing: Sharing
    ) -> tuple[Floats, None]:
        assert self._subclusters is not None
        return self._subclusters.draw(first, rest, means, sharing), None


def _rising_together(deviations: list[Floats]) -> Floats:
    """Return the covariance (G, S, S) of the anchors of arms that no cluster holds together.

    Each arm's `deviations` (G, anchors, nodes) are at nodes of its own. The risks that one cluster
    would have in two arms rise and fall together, as those of their first anchors do.
    """
    own = [each @ each.mT for each in deviations]
    shared = np.hstack([each[:, 0] / np.sqrt(each[:, 0, :1].clip(min=1e-300)) for each in own])
    found, first = shared[:, :, None] * shared[:, None], 0
    for each in own:
        inside = slice(first, first := first + each.shape[1])
        found[:, inside, inside] = each
    return np.asarray(found)


def _anchors(risks: Floats, room: int) -> tuple[Floats, Floats]:
    """Return anchors (G, S) for `risks` (G, n), and the weights (G, n, S) that interpolate them.
    There is `room` for so many, and always for two."""
    (points, count), room = risks.shape, max(room, 2)
    if count <= min(_EXACT_FACTORS, room):
        return risks, np.broadcast_to(np.eye(count), (points, count, count))
    logits = logit(risks).clip(*_TABULATED_LOGITS)
    places = np.arange(min(_FACTORS, room))
    low, step = logits.min(axis=1, keepdims=True), np.ptp(logits, axis=1)[:, None] / places[-1]
    distance = np.abs(((logits - low) / np.maximum(step, 1e-12))[..., None] - places)
    return expit(low + step * places), np.maximum(1 - distance, 0)
