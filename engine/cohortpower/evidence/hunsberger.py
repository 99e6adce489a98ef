"""Hunsberger, Graubard and Korn (2008), Tables I to V and section 3.3: tests with few events."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy.special import ndtr

from cohortpower.arrays import Floats, Ints
from cohortpower.evidence.experiment import Experiment, PublishedTable, Quantity, rejections
from cohortpower.evidence.sequential import resampled_rejections
from cohortpower.inference import Failure, Term, apply_test, fit_gee, oman_zucker

PAPER = "Hunsberger et al. (2008)"
PRINTED_REPLICATES = 50_000
GAMMA = 0.7
_COLUMNS = {
    "naive_lr": "Classical likelihood ratio",
    "naive_wald": "Classical Wald",
    "naive_score": "Classical score",
    "wald": "Generalized Wald",
    "score_f": "Generalized score",
    "score_bootstrap": "Bootstrap score",
    "score_simulated": "Simulated score",
}


@dataclass(frozen=True)
class DataSets:
    """R data sets of n people: outcome (R, n), and covariates (R, n, p) of 1, Z and X's dummies."""

    outcome: Floats
    covariates: Floats
    cluster: Ints
    weights: Floats | None = None


@dataclass(frozen=True)
class RareEventModel:
    """The paper's model (1): a uniform covariate Z with no effect, and a category X."""

    risk: float
    outcome: Literal["independent", "correlated", "half"] = "correlated"
    """Whether γ is 0.7 in no cluster, all of them, or half."""
    category: Literal["independent", "correlated", "by cluster"] = "correlated"
    categories: int = 4
    clusters: tuple[tuple[int, int], ...] = ((100, 20),)
    """Pairs of (number, size)."""
    tested: Literal["X", "Z"] = "X"
    z_correlation: float = 0.0
    raised_risk: float | None = None
    """The first category's risk in a study of power."""
    weighted: bool = False
    """A random sixth of the people, the same in all data sets of a block, have weight 5."""

    def draw(self, rng: np.random.Generator, replicates: int) -> DataSets:
        sizes = np.concatenate([np.full(number, size) for number, size in self.clusters])
        cluster = np.repeat(np.arange(len(sizes)), sizes)
        shape = (replicates, len(cluster))
        category = self._categories(rng, cluster, replicates)
        shared = rng.standard_normal((replicates, len(sizes)))[:, cluster]
        rho = self.z_correlation
        z = ndtr(np.sqrt(rho) * shared + np.sqrt(1 - rho) * rng.standard_normal(shape))
        risk = np.where(category == 0, self.raised_risk or self.risk, self.risk)
        outcome = np.stack([self._outcomes(rng, row, cluster) for row in risk])
        dummies = [category == each for each in range(self.categories - 1)]
        covariates = np.stack([np.ones(shape), z, *dummies], axis=-1)
        weights = np.where(rng.permutation(len(cluster)) % 6, 1.0, 5.0) if self.weighted else None
        return DataSets(outcome, covariates, cluster, weights)

    def _categories(self, rng: np.random.Generator, cluster: Ints, replicates: int) -> Ints:
        clusters = int(cluster[-1]) + 1
        if self.category == "independent":
            return rng.integers(self.categories, size=(replicates, len(cluster)))
        if self.category == "by cluster":
            return rng.integers(self.categories, size=(replicates, clusters))[:, cluster]
        cuts = rng.random((replicates, clusters, self.categories - 1))[:, cluster]
        category: Ints = (cuts < rng.random((replicates, len(cluster), 1))).sum(axis=-1)
        return category

    def _outcomes(self, rng: np.random.Generator, risk: Floats, cluster: Ints) -> Floats:
        rows = oman_zucker.Rows(risk, np.ones(len(risk), np.int64), cluster)
        gamma = 0.0 if self.outcome == "independent" else GAMMA
        events: Floats = oman_zucker.draw_events(rows, gamma, rng, 1)[0]
        if self.outcome == "half":
            return np.where(cluster % 2, events, oman_zucker.draw_events(rows, 0.0, rng, 1)[0])
        return events

    def term(self, data: DataSets, trials: Floats | None = None) -> Term:
        fit = fit_gee(
            data.outcome, data.covariates, data.cluster, weights=data.weights, trials=trials
        )
        return fit.term(1 if self.tested == "Z" else range(2, self.categories + 1))


def _without_empty_studies(values: Floats, data: DataSets) -> Floats:
    """The paper leaves out a data set with no events (section 3.2)."""
    return np.where(data.outcome.any(axis=1, keepdims=True), values, np.nan)


@dataclass(frozen=True)
class ClosedForm:
    """How often the tests that need no resampling reject."""

    row: str
    setting: RareEventModel
    tests: tuple[str, ...] = ("score_f",)
    replicates: int = field(default=5_000, repr=False)
    block: int = 50

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return tuple(Quantity(self.row, _COLUMNS[test]) for test in self.tests)

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        data = self.setting.draw(rng, replicates)
        term = self.setting.term(data)
        rejected = rejections(*(apply_test(test, term) for test in self.tests))
        if "wald" in self.tests and (separated := term.failure == Failure.SEPARATION).any():
            rescued = self._with_half_events(data, np.flatnonzero(separated))
            for test in ("wald", "naive_wald"):
                again = rejections(apply_test(test, rescued))
                rejected[separated, self.tests.index(test)] = again[:, 0]
        if "naive_lr" in self.tests:
            # Section 3.2 leaves out a fit that does not converge, and rescues only the Wald tests.
            rejected[term.failure == Failure.SEPARATION, self.tests.index("naive_lr")] = np.nan
        return _without_empty_studies(rejected, data)

    def _with_half_events(self, data: DataSets, which: Ints) -> Term:
        """Section 3.2: half an event in each category, all in one cluster, with Z = 0.5.

        The clusters of Table I are exchangeable, so the first serves as the random one.
        """
        count = self.setting.categories
        added = np.c_[np.ones(count), np.full(count, 0.5), np.eye(count)[:, :-1]]
        padded = DataSets(
            np.pad(data.outcome[which], ((0, 0), (0, count)), constant_values=0.5),
            np.concatenate([data.covariates[which], np.tile(added, (len(which), 1, 1))], axis=1),
            np.pad(data.cluster, (0, count)),
        )
        trials = np.r_[np.ones(len(data.cluster)), np.full(count, 0.5)]
        return self.setting.term(padded, trials)


@dataclass(frozen=True)
class Resampled:
    """How often a resampling test rejects."""

    row: str
    setting: RareEventModel
    test: str = "score_simulated"
    replicates: int = field(default=800, repr=False)
    block: int = 20

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (Quantity(self.row, _COLUMNS[self.test]),)

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        data = self.setting.draw(rng, replicates)
        rejected = resampled_rejections(self.test, self.setting.term(data), replicates, rng)
        return _without_empty_studies(rejected[:, None], data)


def _plain(risk: float) -> RareEventModel:
    return RareEventModel(risk, outcome="independent", category="independent")


def _table_1() -> tuple[Experiment, ...]:
    experiments: list[Experiment] = []
    for number, risk in enumerate((0.2, 0.02, 0.01), start=1):
        settings = _plain(risk), RareEventModel(risk, category="independent"), RareEventModel(risk)
        for letter, setting in zip("abc", settings, strict=True):
            row = f"{number}{letter}"
            experiments += [
                ClosedForm(row, setting, tuple(_COLUMNS)[:5]),
                Resampled(row, setting, "score_bootstrap", replicates=400),
                Resampled(row, setting),
            ]
    return tuple(experiments)


def _both_scores(
    settings: dict[str, RareEventModel], resampled: int = 600
) -> tuple[Experiment, ...]:
    return tuple(
        experiment
        for row, setting in settings.items()
        for experiment in (ClosedForm(row, setting), Resampled(row, setting, replicates=resampled))
    )


_PAIRS = ((1000, 2),)
_TABLE_2 = {
    "3a": _plain(0.01),
    "3c": RareEventModel(0.01),
    "3d": RareEventModel(0.01, category="by cluster"),
    "4a": replace(_plain(0.01), clusters=_PAIRS),
    "4b": RareEventModel(0.01, clusters=_PAIRS),
    "5a": replace(_plain(0.01), categories=10),
    "5b": RareEventModel(0.01, categories=10),
    "6a": replace(_plain(0.025), categories=10),
    "6b": RareEventModel(0.025, categories=10),
    "7a": replace(_plain(0.01), tested="Z"),
    "7b": RareEventModel(0.01, category="independent", tested="Z", z_correlation=0.49),
}
_UNEQUAL_CLUSTERS = {
    "3d": ((100, 20),),
    "8a": ((13, 20), (116, 15)),
    "8b": ((18, 20), (164, 10)),
    "8c": ((31, 20), (276, 5)),
    "8d": ((52, 20), (480, 2)),
    "8e": _PAIRS,
    "9a": ((58, 20), (56, 15)),
    "9b": ((67, 20), (66, 10)),
    "9c": ((80, 20), (80, 5)),
    "9d": ((91, 20), (90, 2)),
    "10a": ((91, 4), (818, 2)),
    "10b": ((333, 4), (334, 2)),
}
TABLE_3 = {
    f"{row}, {risk:.0%} risk": RareEventModel(risk, category="by cluster", clusters=clusters)
    for risk in (0.01, 0.02)
    for row, clusters in _UNEQUAL_CLUSTERS.items()
}
_TABLE_4 = {
    row: replace(setting, outcome="half")
    for row, setting in {
        "3e": _TABLE_2["3c"],
        "3f": _TABLE_2["3d"],
        "4c": _TABLE_2["4b"],
        "5c": _TABLE_2["5b"],
        "6c": _TABLE_2["6b"],
        "11": RareEventModel(0.05, category="independent", categories=10),
        "7c": _TABLE_2["7b"],
    }.items()
}
_LARGE = ((300, 20),)
_TABLE_5 = {
    "12a": RareEventModel(0.0142, category="independent", clusters=_LARGE, raised_risk=0.0373),
    "12b": RareEventModel(0.0142, clusters=_LARGE, raised_risk=0.0373),
    "12c": RareEventModel(0.0124, clusters=_LARGE, raised_risk=0.0427),
    "13a": RareEventModel(0.0053, category="independent", clusters=_LARGE, raised_risk=0.024),
    "13b": RareEventModel(0.0053, clusters=_LARGE, raised_risk=0.024),
    "13c": RareEventModel(0.004, clusters=_LARGE, raised_risk=0.028),
}

_WEIGHTED = {row: replace(_TABLE_2[row], weighted=True) for row in ("3a", "3c")}

_NUMBERED = tuple(
    PublishedTable(
        f"hunsberger-{number}", f"{PAPER}, Table {numeral}", title, PRINTED_REPLICATES, experiments
    )
    for number, (numeral, title, experiments) in enumerate(
        (
            ("I", "Type I error of seven tests as events become rare", _table_1()),
            ("II", "Type I error of two score tests in other designs", _both_scores(_TABLE_2)),
            ("III", "Type I error with clusters of unequal size", _both_scores(TABLE_3, 400)),
            ("IV", "Type I error when half the clusters are correlated", _both_scores(_TABLE_4)),
            ("V", "Power of two score tests", _both_scores(_TABLE_5, 160)),
        ),
        start=1,
    )
)
TABLES = (
    *_NUMBERED,
    PublishedTable(
        "hunsberger-weighted",
        f"{PAPER}, section 3.3",
        "Type I error of two score tests with sample weights",
        PRINTED_REPLICATES,
        _both_scores(_WEIGHTED),
    ),
)
