"""An exposure that is yes or no. A cluster's exposure rate is beta."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures.base import Exposure, ExposureCategories, Variation
from cohortpower.odds import scale_odds
from cohortpower.outcomes import beta_binomial
from cohortpower.outcomes.cluster_risks import LARGEST_SHIFT
from cohortpower.outcomes.mixture import solve_shift


@dataclass(frozen=True)
class BinaryExposure(Exposure):
    label = "Yes or no"
    per = ""
    two_arms = True

    exposure_prevalence: float
    exposure_sensitivity: float
    exposure_specificity: float
    exposure_error_icc: float

    def categories(self, nodes: int) -> ExposureCategories:
        share = self.exposure_prevalence
        return ExposureCategories(np.array([0.0, 1.0]), np.array([1 - share, share]))

    def within_clusters(
        self, categories: ExposureCategories, shares: Floats, icc: float
    ) -> Variation:
        return BetaRates(self.exposure_prevalence, shares, icc)

    @property
    def measured_exactly(self) -> bool:
        return self.exposure_sensitivity == self.exposure_specificity == 1

    def readings(self, values: Floats, nodes: int) -> tuple[Floats, Floats]:
        positive = np.array([1 - self.exposure_specificity, self.exposure_sensitivity])
        return np.tile(values, (2, 1)), np.column_stack([1 - positive, positive])


class BetaRates:
    """A group's rate is the cluster's, with its odds scaled to give the group its own mean."""

    def __init__(self, prevalence: float, shares: Floats, icc: float) -> None:
        self.shares, self._shapes = shares, beta_binomial.shapes(np.array([prevalence]), icc)
        self._ratios: Floats | None = None
        covariance = np.full((len(shares),) * 2, icc * prevalence * (1 - prevalence))
        if np.ptp(shares[:, 1]) > 0:
            logits, weights = beta_binomial.rule(*self._shapes)
            shifts = solve_shift(logits, weights, shares[:, 1], LARGEST_SHIFT)
            deviations = expit(logits + shifts[:, None]) - shares[:, 1:]
            self._ratios, covariance = np.exp(shifts), (weights * deviations) @ deviations.T
        signs = np.array([[1.0, -1.0], [-1.0, 1.0]])
        self.products: Floats = np.multiply.outer(shares, shares)
        self.products += np.einsum("gh,cd->gchd", covariance, signs)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.beta(self._shapes[0][0], self._shapes[1][0], shape)

    def shares_in(self, state: Floats, group: Ints) -> Floats:
        rates = state if self._ratios is None else scale_odds(state, self._ratios[group, None])
        return np.stack([1 - rates, rates])
