"""Cluster risks calibrated to the marginal risks and the ICC that were asked for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit

from cohortpower.arrays import Bools, Floats
from cohortpower.odds import scale_odds
from cohortpower.outcomes import beta_binomial, logistic_normal, oman_zucker
from cohortpower.outcomes.mixture import Mixture, along_curve, constant, solve_shift

NEGLIGIBLE_ICC = 1e-9
_LARGEST_SHIFT = 25.0  # beyond it, double precision cannot hold the risks that would be shifted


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
    """Each cluster's unexposed and exposed risk, at G points that move steadily away from point 0.

    Parameters
    ----------
    unexposed, exposed : (G,) marginal risks.
    icc : among the unexposed when clusters are `mixed`, otherwise within each arm.
    mixed : whether a cluster holds both exposed and unexposed people.
    log_odds_ratio_sd : how much the log odds ratio varies between clusters.
    """

    def __init__(
        self,
        model: str,
        unexposed: Floats,
        exposed: Floats,
        icc: float,
        *,
        mixed: bool,
        log_odds_ratio_sd: float = 0.0,
    ) -> None:
        def mixture(risk0: Floats, risk1: Floats) -> Mixture:
            if icc < NEGLIGIBLE_ICC:
                return constant(risk0)
            return OUTCOME_MODELS[model].calibrate(risk0, risk1, icc)

        self.unexposed, self.exposed = unexposed, exposed
        self._sd = log_odds_ratio_sd
        self._base = mixture(unexposed, exposed if mixed else unexposed)
        self._raised = self._base if mixed else mixture(exposed, exposed)
        z, z_weights = hermegauss(15) if self._sd else (np.zeros(1), np.ones(1))
        logits = self._raised.exposed_logits[..., None] + self._sd * z
        weights = self._raised.weights[..., None] * z_weights / z_weights.sum()
        flat = (len(exposed), -1)
        self._shift = solve_shift(
            logits.reshape(flat), weights.reshape(flat), exposed, _LARGEST_SHIFT
        )

        self.attainable: Bools = np.abs(self._shift) < _LARGEST_SHIFT - 1e-6
        """(G,) False where no odds ratio within clusters gives the marginal one."""

        deviation0 = expit(self._base.unexposed_logits) - unexposed[:, None]
        deviation1 = expit(logits + self._shift[:, None, None]) - exposed[:, None, None]
        self.unexposed_variance: Floats = (self._base.weights * deviation0**2).sum(axis=1)
        self.exposed_variance: Floats = (weights * deviation1**2).sum(axis=(1, 2))
        self.covariance: Floats = np.zeros(len(exposed))
        if mixed:
            self.covariance = (weights * deviation1 * deviation0[..., None]).sum(axis=(1, 2))

    def draw(
        self, first: np.random.Generator, rest: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        """Unexposed and exposed risks (G, *shape); see `Mixture` for the two generators."""
        risk0, risk1 = self._base.draw(first, rest, shape)
        if self._raised is not self._base:
            _, risk1 = self._raised.draw(first, rest, shape)
        ratio = np.exp(along_curve(self._shift, shape))
        if self._sd:
            ratio = ratio * np.exp(self._sd * first.standard_normal(shape))
        return risk0, scale_odds(risk1, ratio) if self._sd or self._shift.any() else risk1
