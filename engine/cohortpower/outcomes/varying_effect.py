"""An effect on a risk that varies between clusters.

A cluster's log odds move by its own normal slope times the exposure. Each value of the exposure
then has a distribution of risks of its own, and a shift that restores its population average.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.link_functions import LOGIT, Link
from cohortpower.odds import scale_odds
from cohortpower.outcomes.cluster_risks import LARGEST_SHIFT, ClusterRisks
from cohortpower.outcomes.mixture import along_curve, solve_shift
from cohortpower.outcomes.spread import Means
from cohortpower.quadrature import normal_nodes

_NODES_FOR_TWO, _NODES_FOR_MORE = 15, 7  # values of the exposure
_LARGEST_SD = 4.0  # of the log odds ratio
_CONVERSIONS = 8


class VaryingEffect:
    """`ClusterRisks` with an arm for each value of the exposure. `sd` is on the scale of `link`."""

    def __init__(self, arms: ClusterRisks, means: Means, sd: float, link: Link) -> None:
        self._arms, self._baselines = arms, means.baselines
        # Before a slope has had time to act, two arms have the same dose.
        doses = np.column_stack([means.exposure + 0.0, means.arm])
        _, first, category = np.unique(doses, axis=0, return_index=True, return_inverse=True)
        self._exposures, self._sources = means.exposure[first], means.arm[first].tolist()
        self._nodes = normal_nodes(_NODES_FOR_TWO if len(first) == 2 else _NODES_FOR_MORE)
        self._sd = np.full(len(means.values), sd) if link is LOGIT else self._as_log_odds(sd, link)
        rules = [
            self._rule(source, self._sd * exposure)
            for source, exposure in zip(self._sources, self._exposures, strict=True)
        ]
        self.logits, self.weights, self._shifts = zip(*rules, strict=True)
        within_reach = np.abs(self._shifts).max(axis=0) < LARGEST_SHIFT - 1e-6
        self.attainable: Bools = arms.attainable & within_reach & (self._sd < _LARGEST_SD)
        self.means = replace(means, arm=category, baselines=means.baselines[:, self._sources])
        """These means have one arm for each distinct dose, as this object's own arrays do."""

    def _rule(self, source: int, sd: Floats) -> tuple[Floats, Floats, Floats]:
        """Logits and weights (G, nodes) of one arm of `ClusterRisks` with this further SD, and the
        shift (G,) that they include."""
        z, chances = self._nodes
        logits = self._arms.logits[source][..., None] + sd[:, None, None] * z
        weights = self._arms.weights[source][..., None] * chances
        logits, weights = logits.reshape(len(sd), -1), weights.reshape(len(sd), -1)
        shift = np.zeros(len(sd))
        if sd.any():
            shift = solve_shift(logits, weights, self._baselines[:, source], LARGEST_SHIFT)
        return logits + shift[:, None], weights, shift

    def _as_log_odds(self, sd: float, link: Link) -> Floats:
        """The SD (G,) of the log odds ratio that gives the effect this SD on another scale."""
        source, chances = self._sources[-1], self._nodes[1]
        risk = self._baselines[:, source]
        found = np.minimum(sd * link.slope(risk) / LOGIT.slope(risk), _LARGEST_SD)
        for _ in range(_CONVERSIONS):
            risks = expit(self._rule(source, found)[0]).clip(1e-300, 1 - 1e-12)
            values = link.of(risks).reshape(len(risk), -1, len(chances))
            variances = (values - (values @ chances)[..., None]) ** 2 @ chances
            reached = np.sqrt(np.vecdot(self._arms.weights[source], variances))
            found = np.minimum(found * sd / np.maximum(reached, 1e-300), _LARGEST_SD)
        return found

    def draw(
        self, first: np.random.Generator, rest: np.random.Generator, shape: tuple[int, ...]
    ) -> list[Floats]:
        """The risks (G, *shape) at each value of the exposure."""
        risks = self._arms.draw(first, rest, shape)
        slopes = along_curve(self._sd, shape) * first.standard_normal(shape)
        categories = zip(self._sources, self._exposures, self._shifts, strict=True)
        return [
            scale_odds(risks[source], np.exp(slopes * exposure + along_curve(shift, shape)))
            for source, exposure, shift in categories
        ]

    def at(self, scores: Floats, effect_scores: Floats, arm: Ints) -> Floats:
        """See `ClusterRisks.at`. Clusters' own effects have the normal scores (units, R)."""
        risks = self._arms.at(scores, effect_scores, np.array(self._sources)[arm])
        slopes = np.multiply.outer(np.outer(self._exposures[arm], self._sd), effect_scores)
        return scale_odds(risks, np.exp(slopes + np.array(self._shifts)[arm, :, None, None]))

    def lasting(self, deviations: list[Floats]) -> Floats:
        """(G, S, S) the covariance that clusters' own effects give to some risks, once their levels
        are averaged out. Each arm's `deviations` (G, s, nodes) are times the weights' roots."""
        averaged = [
            np.einsum(
                "gsnz,gn->gsz",
                each.reshape(*each.shape[:2], -1, len(self._nodes[0])),
                np.sqrt(self._arms.weights[source]),
            )
            for each, source in zip(deviations, self._sources, strict=True)
        ]
        joined = np.concatenate(averaged, axis=1)
        return np.asarray(joined @ joined.mT)
