"""Guo, Pan, Connett, Hannan and French (2005), Tables I to IV: robust tests with few clusters."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from cohortpower.arrays import Floats, Ints
from cohortpower.evidence.experiment import ALPHA, Experiment, PublishedTable, Quantity, rejections
from cohortpower.inference import (
    TESTS,
    Term,
    TestResult,
    apply_test,
    confidence_interval,
    fit_gee,
    wald,
)
from cohortpower.inference.equations import Working
from cohortpower.inference.families import FamilyName
from cohortpower.inference.result import Question

_WALD = ("Sandwich Wald", "Mancl–DeRouen Wald")
_SCORES = ("score", "score_centered", "score_modified")
_INVERTED = ("score", "score_modified")
_HYPOTHESES = {"1 coefficient": [1], "3 coefficients": [1, 2, 3]}


@dataclass(frozen=True)
class RandomInterceptTrial:
    """Equal clusters with normal random intercepts, and coin-toss covariates with no effect."""

    clusters: int
    size: int = 50
    variance: float = 1 / 5
    family: FamilyName = "binomial"

    def draw(
        self, rng: np.random.Generator, replicates: int, covariates: int
    ) -> tuple[Floats, Floats, Ints]:
        """Outcome (R, n), covariates (R, n, p) with an intercept, and cluster (n,)."""
        cluster = np.repeat(np.arange(self.clusters), self.size)
        x = np.ones((replicates, len(cluster), 1 + covariates))
        x[..., 1:] = rng.integers(2, size=x[..., 1:].shape)
        effect = rng.normal(0, np.sqrt(self.variance), (replicates, self.clusters))[:, cluster]
        if self.family == "poisson":
            return rng.poisson(np.exp(effect)).astype(float), x, cluster
        return (rng.random(effect.shape) < expit(effect)).astype(float), x, cluster


def _wald_tests(term: Term) -> list[TestResult]:
    """W and W_BC, both against χ²."""
    return [wald.sandwich(term, Question(), correction) for correction in ("none", "mancl_derouen")]


@dataclass(frozen=True)
class Sizes:
    """How often the two Wald tests and `tests` reject, for one coefficient and for all three."""

    trial: RandomInterceptTrial
    workings: tuple[Working, ...] = ("independence", "exchangeable")
    tests: tuple[str, ...] = _SCORES
    replicates: int = field(default=4_000, repr=False)
    block: int = 100

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return tuple(
            Quantity(f"{self.trial.clusters} clusters, {hypothesis}", f"{test}, {working}")
            for working in self.workings
            for hypothesis in _HYPOTHESES
            for test in (*_WALD, *(TESTS[name].label for name in self.tests))
        )

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        data, results = self.trial.draw(rng, replicates, covariates=3), []
        for working in self.workings:
            fit = fit_gee(*data, family=self.trial.family, working=working)
            for columns in _HYPOTHESES.values():
                term = fit.term(columns)
                results += [*_wald_tests(term), *(apply_test(name, term) for name in self.tests)]
        return rejections(*results)


@dataclass(frozen=True)
class Intervals:
    """The limits, length and coverage of four 95% intervals for one coefficient."""

    trial: RandomInterceptTrial
    replicates: int = field(default=2_000, repr=False)
    block: int = 100

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        rows = [*_WALD, *(TESTS[name].label for name in _INVERTED)]
        return tuple(
            Quantity(
                f"{self.trial.clusters} clusters, {row}",
                column,
                "share" if column == "Coverage" else "mean",
            )
            for row in rows
            for column in ("Lower limit", "Upper limit", "Length", "Coverage")
        )

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        outcome, x, cluster = self.trial.draw(rng, replicates, covariates=1)
        term, limits = fit_gee(outcome, x, cluster).term(1), []
        for result in _wald_tests(term):
            assert result.estimate is not None and result.standard_error is not None  # noqa: PT018
            half = result.quantile(1 - ALPHA / 2) * result.standard_error
            limits.append((result.estimate - half, result.estimate + half))
        for name in _INVERTED:
            interval = confidence_interval(name, term, 1 - ALPHA)
            limits.append((interval.low, interval.high))
        columns = [(low, high, high - low, (low <= 0) & (high >= 0)) for low, high in limits]
        values: Floats = np.concatenate(columns).T
        return np.where(np.isfinite(values), values, np.nan)  # an unbounded limit has no mean


def _table(number: int, numeral: str, title: str, experiments: list[Experiment]) -> PublishedTable:
    source = f"Guo et al. (2005), Table {numeral}"
    return PublishedTable(f"guo-{number}", source, title, 1_000, tuple(experiments))


TABLES = (
    _table(
        1,
        "I",
        "Type I error of five robust tests, for a binary outcome",
        [Sizes(RandomInterceptTrial(clusters)) for clusters in (10, 20, 30)],
    ),
    _table(
        2,
        "II",
        "Type I error of five robust tests, for counts",
        [
            Sizes(RandomInterceptTrial(clusters, variance=1 / 19, family="poisson"))
            for clusters in (10, 20, 30)
        ],
    ),
    _table(
        3,
        "III",
        "Limits and coverage of four 95% confidence intervals",
        [Intervals(RandomInterceptTrial(clusters)) for clusters in (10, 20, 30)],
    ),
    _table(
        4,
        "IV",
        "Type I error of six robust tests, with a high ICC",
        [
            Sizes(
                RandomInterceptTrial(clusters, 20, 1.0), ("independence",), (*_SCORES, "pan_wall")
            )
            for clusters in (10, 20, 30, 40)
        ],
    ),
)
