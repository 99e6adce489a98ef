"""Cluster risks calibrated to the marginal risks and the ICC that were asked for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.odds import scale_odds
from cohortpower.outcomes import beta_binomial, logistic_normal, oman_zucker
from cohortpower.outcomes.mixture import Mixture, along_curve, constant, solve_shift

NEGLIGIBLE_ICC = 1e-9
LARGEST_SHIFT = 25.0  # beyond it, double precision cannot hold the risks that would be shifted


@dataclass(frozen=True)
class OutcomeModel:
    """`calibrate` takes the unexposed and exposed marginal risks (G,) and the ICC."""

    label: str
    calibrate: Callable[[Floats, Floats, float], Mixture]


OUTCOME_MODELS = {
    "beta-binomial": OutcomeModel("Beta-binomial", beta_binomial.calibrate),
    "logistic-normal": OutcomeModel("Logistic-normal", logistic_normal.calibrate),
    "oman-zucker": OutcomeModel("Oman–Zucker", oman_zucker.calibrate),
}


class ClusterRisks:
    """Each cluster's unexposed and exposed risk, at the G points of a curve.

    Parameters
    ----------
    unexposed, exposed : (G,) marginal risks.
    icc : among the unexposed when clusters are `mixed`, otherwise within each arm.
    mixed : whether a cluster holds both exposed and unexposed people.
    latent_sd : a mixed model's one σ for both arms. It stands in place of `model` and `icc`.
    """

    def __init__(
        self,
        model: str,
        unexposed: Floats,
        exposed: Floats,
        icc: float,
        *,
        mixed: bool,
        latent_sd: float | None = None,
    ) -> None:
        def mixture(risk0: Floats, risk1: Floats) -> Mixture:
            if latent_sd is not None:
                return logistic_normal.with_sd(risk0, np.full(len(risk0), latent_sd))
            if icc < NEGLIGIBLE_ICC:
                return constant(risk0)
            return OUTCOME_MODELS[model].calibrate(risk0, risk1, icc)

        self._base = mixture(unexposed, exposed if mixed else unexposed)
        self._raised = self._base if mixed else mixture(exposed, exposed)
        raised = self._raised
        self._shift = solve_shift(raised.exposed_logits, raised.weights, exposed, LARGEST_SHIFT)

        self.attainable: Bools = np.abs(self._shift) < LARGEST_SHIFT - 1e-6
        """(G,) False where no odds ratio within clusters gives the marginal one."""

        self.logits = self._base.unexposed_logits, raised.exposed_logits + self._shift[:, None]
        self.weights = self._base.weights, raised.weights
        """A quadrature rule (G, nodes) for each arm. In `mixed` clusters the nodes correspond."""

    def draw(
        self, first: np.random.Generator, rest: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        """Unexposed and exposed risks (G, *shape); see `Mixture` for the two generators."""
        risk0, risk1 = self._base.draw(first, rest, shape)
        if self._raised is not self._base:
            _, risk1 = self._raised.draw(first, rest, shape)
        ratio = np.exp(along_curve(self._shift, shape))
        return risk0, scale_odds(risk1, ratio) if self._shift.any() else risk1
