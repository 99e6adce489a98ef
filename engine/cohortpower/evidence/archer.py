"""Archer, Lemeshow and Hosmer (2007), Tables 3 to 6: goodness-of-fit tests in two-stage samples."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from cohortpower.arrays import Floats, Ints
from cohortpower.evidence.experiment import ALPHA, PublishedTable, Quantity
from cohortpower.inference import fit_gee
from cohortpower.inference.decile_tests import FIT_TEST_LABELS, DecileTests
from cohortpower.inference.gee_term import LazyFit

_CLUSTERS = 375
_SAMPLING_RATES = np.repeat([0.05, 0.10, 0.25], _CLUSTERS // 3)
_METHODS = tuple(m for m in FIT_TEST_LABELS if m not in ("score_simulated", "f_adjusted_mean"))


@dataclass(frozen=True)
class ModelPair:
    """A row of the paper's Table 1: the covariates fitted, and the true model's coefficients."""

    fitted: tuple[str, ...]
    coefficients: dict[str, float]


SCENARIOS = {
    **{
        f"{letter}{number}": ModelPair((binary, "x4"), {binary: effect, "x4": 0.009})
        for letter, binary in (("A", "x1"), ("B", "x2"))
        for number, effect in enumerate((0.3, 0.5, 0.9), start=1)
    },
    # For C to E, Table 1 generates from one covariate and fits another. The text calls these
    # models correct, so both are the fitted one.
    **{
        f"{letter}{number}": ModelPair((name,), {name: effect})
        for letter, name in zip("CDEF", ("x3", "x4", "x5", "x6"), strict=True)
        for number, effect in enumerate((0.010, 0.025, 0.045), start=1)
    },
    **{
        f"G{number}": ModelPair(("x1", "x4"), {"x1": 0.4, "x4²": effect})
        for number, effect in enumerate((0.001, 0.0015, 0.0025), start=1)
    },
    **{
        name: ModelPair(("x1", "x4"), {"1": -0.5, "x1": main, "x4": 0.009, "x1·x4": interaction})
        for name, main, interaction in (("H1", 0.2, 0.01), ("H2", 0.2, 0.05), ("H3", 0.02, 0.10))
    },
}


@dataclass(frozen=True)
class FinitePopulation:
    """About 150,000 people in 375 clusters, sorted by cluster."""

    sizes: Ints
    variables: dict[str, Floats]

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "FinitePopulation":
        sizes = rng.integers(300, 501, _CLUSTERS)
        people = int(sizes.sum())
        rates = {"x1": rng.uniform(0.3, 0.7, _CLUSTERS), "x2": rng.random(_CLUSTERS)}
        centre = np.repeat(rng.normal(45, 9, _CLUSTERS), sizes)
        x: dict[str, Floats] = {
            name: (rng.random(people) < np.repeat(p, sizes)).astype(float)
            for name, p in rates.items()
        }
        for name, spread in (("x3", 2), ("x4", 4), ("x5", 8), ("x6", 12)):
            x[name] = rng.normal(centre, spread)
        derived: dict[str, Floats] = {
            "1": np.ones(people),
            "x4²": x["x4"] ** 2,
            "x1·x4": x["x1"] * x["x4"],
        }
        return cls(sizes, x | derived)

    def outcome(self, scenario: ModelPair, rng: np.random.Generator) -> Floats:
        terms = [value * self.variables[name] for name, value in scenario.coefficients.items()]
        risk = expit(np.sum(terms, axis=0))
        return np.where(rng.random(len(risk)) < risk, 1.0, 0.0)

    def sample(self, clusters: int, rng: np.random.Generator) -> tuple[Ints, Ints, Floats]:
        """The people in one two-stage sample, with their clusters and weights."""
        chosen = rng.choice(_CLUSTERS, clusters, replace=False)
        sizes, starts = self.sizes[chosen], (np.cumsum(self.sizes) - self.sizes)[chosen]
        taken = np.rint(_SAMPLING_RATES[chosen] * sizes).astype(np.int64)
        people = [
            start + rng.choice(size, count, replace=False)
            for start, size, count in zip(starts, sizes, taken, strict=True)
        ]
        return np.concatenate(people), np.repeat(chosen, taken), np.repeat(sizes / taken, taken)


def _rejections(outcome: Floats, covariates: Floats, cluster: Ints, weights: Floats) -> list[float]:
    """The tests of `goodness_of_fit`, without its table. One that has no result does not reject."""
    data = fit_gee(outcome, covariates, cluster, weights=weights)
    fit = LazyFit(data.model, data.layout)
    if fit.solution.failure[0]:
        return [0.0] * len(_METHODS)
    p_values = {test.method: test.p_value for test in DecileTests(fit, 10).closed_form()}
    return [float((p := p_values[method]) is not None and p < ALPHA) for method in _METHODS]


@dataclass(frozen=True)
class Survey:
    """Repeated samples of `clusters` clusters. Each block draws a population of its own."""

    clusters: int
    scenarios: tuple[str, ...]
    row_suffix: str = ""
    replicates: int = field(default=800, repr=False)
    block: int = 40

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return tuple(
            Quantity(name + self.row_suffix, FIT_TEST_LABELS[method])
            for name in self.scenarios
            for method in _METHODS
        )

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        population = FinitePopulation.draw(rng)
        outcomes = {name: population.outcome(SCENARIOS[name], rng) for name in self.scenarios}
        rejected = []
        for _ in range(replicates):
            people, cluster, weights = population.sample(self.clusters, rng)
            for name, outcome in outcomes.items():
                fitted = [population.variables[x][people] for x in ("1", *SCENARIOS[name].fitted)]
                rejected.append(_rejections(outcome[people], np.stack(fitted, 1), cluster, weights))
        return np.reshape(rejected, (replicates, -1))


def _table(number: int, title: str, *experiments: Survey) -> PublishedTable:
    source = f"Archer et al. (2007), Table {number}"
    return PublishedTable(
        f"archer-{number}", source, title, 2_000, experiments, 100, finite_population=True
    )


_CORRECT = tuple(name for name in SCENARIOS if name < "G")
_WRONG = tuple(name for name in SCENARIOS if name > "G")
_TYPE_I = "Type I error (%) of nine goodness-of-fit tests, with {} clusters"

TABLES = (
    *(
        _table(number, _TYPE_I.format(clusters), Survey(clusters, _CORRECT))
        for number, clusters in ((3, 25), (4, 75), (5, 125))
    ),
    _table(
        6,
        "Power (%) of nine goodness-of-fit tests against wrong models",
        *(Survey(k, _WRONG, f", k = {k}", replicates=1_200, block=80) for k in (25, 75, 125)),
    ),
)
