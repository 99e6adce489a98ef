"""Cluster risks calibrated to the marginal risks and the ICC that were asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.odds import scale_odds
from cohortpower.outcomes import beta_binomial, logistic_normal, oman_zucker
from cohortpower.outcomes.mixture import Mixture, along_curve, constant, solve_shift

NEGLIGIBLE_ICC = 1e-9
MAX_ICC = 0.9  # beyond it the logistic-normal model cannot be calibrated for rare outcomes
LARGEST_SHIFT = 25.0  # beyond it, double precision cannot hold the risks that would be shifted


@dataclass(frozen=True)
class OutcomeModel:
    """`calibrate` takes the unexposed and exposed marginal risks and the ICC, each (G,)."""

    label: str
    calibrate: Callable[[Floats, Floats, Floats], Mixture]


OUTCOME_MODELS = {
    "beta-binomial": OutcomeModel("Beta-binomial", beta_binomial.calibrate),
    "logistic-normal": OutcomeModel("Logistic-normal", logistic_normal.calibrate),
    "oman-zucker": OutcomeModel("Oman–Zucker", oman_zucker.calibrate),
}
COIN = "coin"
"""A further model, which only `simulation.likeness` chooses. It is Oman and Zucker's, with one coin
for all the people of a cluster, whether or not they are exposed."""


class ClusterRisks:
    """Each cluster's risk in each of A arms, at the G points of a curve.

    Parameters
    ----------
    risks : (A, G) marginal risks, those of the unexposed first.
    icc : broadcasts to (A, G). It holds among the unexposed when clusters are `mixed`, and
        otherwise within each arm.
    mixed : whether a cluster holds both exposed and unexposed people.
    latent_sd : a mixed model's one σ for all arms. It stands in place of `model` and `icc`.
    """

    def __init__(
        self,
        model: str,
        risks: Floats | Sequence[Floats],
        icc: Floats | float,
        *,
        mixed: bool,
        latent_sd: float | None = None,
    ) -> None:
        def mixture(arm: int, exposed: Floats) -> Mixture:
            if latent_sd is not None:
                return logistic_normal.with_sd(risks[arm], np.full(len(exposed), latent_sd))
            if self.icc[arm].max() < NEGLIGIBLE_ICC:
                return constant(risks[arm])
            own = self.icc[arm].clip(min=NEGLIGIBLE_ICC)
            if model == COIN:
                return oman_zucker.calibrate(risks[arm], risks[arm], own)
            return OUTCOME_MODELS[model].calibrate(risks[arm], exposed, own)

        asked = np.broadcast_to(icc, np.shape(risks))
        self.icc: Floats = asked.clip(max=MAX_ICC)
        self._base = base = mixture(0, risks[int(mixed)])
        self._raised = [base if mixed else mixture(n, risks[n]) for n in range(1, len(risks))]
        self._shifts = [
            solve_shift(each.exposed_logits, each.weights, risk, LARGEST_SHIFT)
            for each, risk in zip(self._raised, risks[1:], strict=True)
        ]
        possible = (asked[: 1 if mixed else None] <= MAX_ICC).all(axis=0)
        self.attainable: Bools = possible & (
            np.abs(self._shifts).max(axis=0) < LARGEST_SHIFT - 1e-6
        )
        """(G,) False where no odds ratio within clusters gives the marginal one."""

        shifted = zip(self._raised, self._shifts, strict=True)
        raised = (each.exposed_logits + shift[:, None] for each, shift in shifted)
        self.logits = base.unexposed_logits, *raised
        self.weights = base.weights, *(each.weights for each in self._raised)
        """A quadrature rule (G, nodes) for each arm. In `mixed` clusters the nodes correspond."""

    def draw(
        self, first: np.random.Generator, rest: np.random.Generator, shape: tuple[int, ...]
    ) -> list[Floats]:
        """Draw each arm's risks (G, *shape); see `Mixture` for the two generators."""
        unexposed, exposed = self._base.draw(first, rest, shape)
        found = [unexposed]
        for each, shift in zip(self._raised, self._shifts, strict=True):
            risks = exposed if each is self._base else each.draw(first, rest, shape)[1]
            ratio = np.exp(along_curve(shift, shape))
            found.append(scale_odds(risks, ratio) if shift.any() else risks)
        return found

    def at(self, scores: Floats, _effect_scores: Floats, arm: Ints) -> Floats:
        """Return the risks (H, G, units, R) of patterns in these arms, which take the V normal
        scores (V, units, R) in turn. A score picks a node of its arm's quadrature rule."""
        chances = ndtr(scores)
        risks = np.empty((arm.max() + 1, len(scores), self.icc.shape[1], *scores.shape[1:]))
        for each in range(len(risks)):
            rules = zip(expit(self.logits[each]), self.weights[each].cumsum(axis=1), strict=True)
            for point, (nodes, below) in enumerate(rules):
                risks[each, :, point] = nodes[np.searchsorted(below[:-1], chances)]
        return risks[arm, np.arange(len(arm)) % len(scores)]
