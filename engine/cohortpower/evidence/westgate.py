"""Westgate and Braun (2011), Tables I and II: pseudo-Wald tests in small cluster trials."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import optimize, special

from cohortpower.arrays import Floats
from cohortpower.evidence.experiment import ALPHA, PublishedTable, Quantity, rejections
from cohortpower.inference import Cells, CountTerm, apply_test, wald
from cohortpower.inference.result import Question
from cohortpower.inference.term import Arms
from cohortpower.inference.westgate import QuasiLikelihoodFit, fit_quasi_likelihood
from cohortpower.outcomes import ClusterRisks

_EXPONENTS = (0, 1, 1.25, 1.5, 1.75, 2)
_NORMAL = float(special.ndtri(1 - ALPHA / 2))


def log_gamma_parameters(risk: float, icc: float) -> tuple[float, float]:
    """Shape k and scale s of −log p, from E p = (1 + s)^−k and E p² = (1 + 2s)^−k."""
    ratio = np.log(risk**2 + icc * risk * (1 - risk)) / np.log(risk)
    scale = optimize.brentq(lambda s: np.log1p(2 * s) / np.log1p(s) - ratio, 1e-9, 1e6)
    return float(-np.log(risk) / np.log1p(scale)), float(scale)


@dataclass(frozen=True)
class Trial:
    """Two arms of clusters of 25 to 150 people, with no treatment effect."""

    per_arm: int
    risk: float
    icc: float
    mixture: Literal["Beta", "Log-gamma"] = "Beta"

    @property
    def row(self) -> str:
        return f"{self.mixture}, {self.per_arm} per arm, risk {self.risk:.0%}, ICC {self.icc:.2f}"

    def draw(self, rng: np.random.Generator, replicates: int) -> Arms:
        shape = (replicates, 2 * self.per_arm)
        if self.mixture == "Beta":
            risk = np.array([self.risk])
            model = ClusterRisks("beta-binomial", (risk, risk), self.icc, mixed=False)
            risks = model.draw(rng, rng, shape)[0][0]
        else:
            risks = np.exp(-rng.gamma(*log_gamma_parameters(self.risk, self.icc), shape))
        sizes = rng.integers(25, 151, shape)
        exposed = np.broadcast_to(np.arange(shape[1]) >= self.per_arm, shape)
        return Arms(sizes.astype(float), rng.binomial(sizes, risks).astype(float), exposed)


def _term(arms: Arms, icc: Floats | float = 0.0) -> CountTerm:
    """Dividing each cluster's counts by its design effect gives the quasi-likelihood fit."""
    deflation = 1 / (1 + (arms.sizes - 1) * icc)
    control, treated = ~arms.exposed * deflation, arms.exposed * deflation
    clusters = arms.sizes.shape[-1]
    return CountTerm(
        Cells(np.arange(clusters), np.ones(clusters)),
        (arms.sizes * control, arms.sizes * treated),
        (arms.events * control, arms.events * treated),
    )


def _distance(fit: QuasiLikelihoodFit, sizes: Floats, exponent: float) -> Floats:
    """|W̃_N|, or 0 for a study that is not estimable."""
    z = np.abs(fit.estimate) / fit.standard_error(sizes, exponent)
    return np.where(fit.failure == 0, z, 0.0)


@dataclass(frozen=True)
class KnownIcc:
    """A setting of Table I, in which the ICC is known."""

    trial: Trial
    replicates: int = field(default=50_000, repr=False)
    block: int = 5_000

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        columns = (f"Pseudo-Wald, N = {n}" if n else "Wald" for n in _EXPONENTS)
        return tuple(Quantity(self.trial.row, column) for column in columns)

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        fit = fit_quasi_likelihood(self.trial.draw(rng, replicates), np.array(self.trial.icc))
        distances = [_distance(fit, fit.effective_sizes, exponent) for exponent in _EXPONENTS]
        return (np.stack(distances, axis=1) >= _NORMAL).astype(float)


@dataclass(frozen=True)
class EstimatedIcc:
    """Table II. Its t has as many degrees of freedom as there are clusters."""

    trial: Trial
    replicates: int = field(default=50_000, repr=False)
    block: int = 5_000

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        tests = ("Wald", "Pseudo-Wald", "Sandwich", "Mancl–DeRouen")
        columns = [f"{test}, {reference}" for reference in ("normal", "t") for test in tests]
        columns += ["Wald, leverage", "Pseudo-Wald, leverage"]
        return tuple(Quantity(self.trial.row, column) for column in columns)

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        arms = self.trial.draw(rng, replicates)
        fit, counts = fit_quasi_likelihood(arms), _term(arms)
        deflated = _term(arms, fit.icc[:, None])
        results = (
            apply_test("model_wald", counts),
            apply_test("pseudo_wald", counts),
            wald.sandwich(deflated, Question()),
            wald.sandwich(deflated, Question(), "mancl_derouen"),
        )
        distances = np.column_stack([np.sqrt(result.statistic) for result in results])
        return np.column_stack(
            [
                distances >= _NORMAL,
                distances >= results[0].quantile(1 - ALPHA / 2),
                _distance(fit, fit.leverage_sizes, 0) >= _NORMAL,
                rejections(apply_test("pseudo_wald_leverage", counts)),
            ]
        )


_RARE = [(n, *pair) for pair in ((0.05, 0.05), (0.1, 0.05), (0.1, 0.1)) for n in (10, 20)]
_BETA = [*_RARE, (10, 0.2, 0.05), (20, 0.2, 0.1), (10, 0.3, 0.05), (20, 0.3, 0.1)]
_LOG_GAMMA = [*_RARE, *((n, 0.2, icc) for icc in (0.05, 0.1) for n in (10, 20))]
_ESTIMATED = [(10, 0.05, 0.05), (20, 0.1, 0.1), (10, 0.2, 0.1), (10, 0.3, 0.05), (20, 0.5, 0.1)]

TABLES = (
    PublishedTable(
        "westgate-1",
        "Westgate and Braun (2011), Table I",
        "Type I error of Wald and pseudo-Wald tests, with the ICC known",
        10_000,
        (
            *(KnownIcc(Trial(*row)) for row in _BETA),
            *(KnownIcc(Trial(*row, "Log-gamma")) for row in _LOG_GAMMA),
        ),
    ),
    PublishedTable(
        "westgate-2",
        "Westgate and Braun (2011), Table II",
        "Type I error of four Wald-type tests, with the ICC estimated",
        10_000,
        tuple(EstimatedIcc(Trial(*row)) for row in _ESTIMATED),
    ),
)
