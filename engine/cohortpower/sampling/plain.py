"""Plain cluster designs, with unequal sizes and weights.

Sizes and weights start as gamma variates. Each draw is then raised to the power that gives it
exactly the coefficient of variation asked for, so that the design effects carry no sampling noise.
"""

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.errors import ScenarioError
from cohortpower.sampling.groups import UNDIVIDED
from cohortpower.sampling.sample import Sample, Samples, Source, realize
from cohortpower.scenario import ClusterDesign

_WEIGHT_VALUES = 3
_LARGEST_POWER = 1e4


def draw_clusters(design: ClusterDesign, seed: np.random.SeedSequence, draws: int) -> Samples:
    size_rng, weight_rng, rounding_rng = map(np.random.default_rng, seed.spawn(3))
    shape, total = (draws, design.clusters), design.cohort_size
    mean = total / design.clusters
    # Every cluster holds one person; the variation falls on the others.
    spare_cv = design.size_cv * mean / max(mean - 1, 1e-9)
    sizes = 1 + (mean - 1) * _with_cv(design, "size_cv", spare_cv, np.ones(shape), size_rng)
    if design.weights_vary == "within" and design.weight_cv:
        values, shares = _gamma_values(design.weight_cv)
        expected = sizes[..., None] * shares
        weights = np.broadcast_to(values, expected.shape)
    else:
        expected = sizes[..., None]
        weights = _with_cv(design, "weight_cv", design.weight_cv, sizes, weight_rng)[..., None]
    draw, cluster, _ = np.indices(expected.shape).reshape(3, -1)
    rows, size = realize(draw, cluster, expected.ravel(), rounding_rng.random(draws))
    cluster = cluster[rows]
    undivided, source = (np.broadcast_to(x, len(rows)) for x in (0, Source.CLUSTER))
    cells = Sample(
        cluster=cluster,
        source=source,
        size=size,
        weight=weights.ravel()[rows],
        area=cluster,
        groups=undivided,
        stratum=undivided,
        origin=np.arange(len(rows)),
        domain=undivided,
        domain_size=np.broadcast_to(float(total), len(rows)),
        peers=undivided,
    )
    return Samples(
        draws=draws,
        draw=draw[rows],
        cells=cells,
        stands_for=cells.weight,
        recruits=np.array([0.0, 0, 0, total]),
        coverage=1.0,
        groups=UNDIVIDED,
        sites=None,
        fixed=not (design.size_cv or design.weight_cv),
    )


def _with_cv(
    design: ClusterDesign, key: str, cv: float, people: Floats, rng: np.random.Generator
) -> Floats:
    """Positive values (draws, clusters) with mean 1 and this CV, each counted `people` times."""
    if cv < 1e-6:
        return np.ones(people.shape)
    # Clusters lead the draw, so adding clusters leaves the earlier ones as they were.
    gamma = rng.standard_gamma(1 / min(cv, 1.0) ** 2, people.shape[::-1]).T
    logs = np.log(gamma / gamma.max(axis=1, keepdims=True))
    share = people / people.sum(axis=1, keepdims=True)

    def powered(exponent: Floats) -> tuple[Floats, Floats]:
        values = np.exp(np.maximum(exponent[:, None] * logs, -30))
        values /= (share * values).sum(axis=1, keepdims=True)
        return values, np.sqrt((share * (values - 1) ** 2).sum(axis=1))

    if powered(np.full(len(logs), _LARGEST_POWER))[1].min() <= cv:
        raise ScenarioError(
            f"{design.setting(key).named} is {getattr(design, key):g}, more than "
            f"{design.clusters:,} clusters of this size can show. Lower it, or add clusters."
        )
    low, high = np.zeros(len(logs)), np.full(len(logs), _LARGEST_POWER)
    exponent = np.ones(len(logs))
    for step in range(200):
        values, reached = powered(exponent)
        if np.abs(reached / cv - 1).max() < 1e-6:
            break
        low, high = np.where(reached < cv, exponent, low), np.where(reached < cv, high, exponent)
        # The CV is nearly proportional to the exponent; bisection settles the cases where not.
        guess = exponent * cv / np.maximum(reached, 1e-12)
        exponent = np.where((low <= guess) & (guess <= high) & (step < 20), guess, (low + high) / 2)
    return values


def _gamma_values(cv: float) -> tuple[Floats, Floats]:
    """Three weights and their shares, matching the first five moments of a gamma distribution."""
    shape, k = 1 / max(cv, 1e-4) ** 2, np.arange(_WEIGHT_VALUES)
    below = np.diag(np.sqrt(k[1:] * (k[1:] + shape - 1)), -1)
    nodes, vectors = np.linalg.eigh(np.diag(2 * k + shape) + below)
    return np.asarray(nodes / shape, dtype=float), vectors[0] ** 2
