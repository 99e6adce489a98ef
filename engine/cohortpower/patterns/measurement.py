"""What the analysis sees: the measured exposure, and the confounders that it adjusts for."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.model_matrix import ModelMatrix
from cohortpower.patterns.covariates import Covariates
from cohortpower.patterns.truth import model_matrix, named_confounders
from cohortpower.scenario import Hypothesis


@dataclass(frozen=True, eq=False)
class Observed:
    """O patterns that the analysis can tell apart, and M routes to them from the H true ones."""

    matrix: ModelMatrix
    """The analysis's, with a row for each observed pattern."""
    source: Ints
    """(M,) a route's true pattern."""
    target: Ints
    """(M,) its observed pattern."""
    level: Ints
    """(M,) its true level of exposure."""
    chance: Floats
    """(M,) its share of the people at that level."""

    @property
    def mixes(self) -> bool:
        """Whether an observed pattern holds people of different true ones."""
        return len(self.source) > len(self.matrix)

    @cached_property
    def source_starts(self) -> Ints:
        """(H,) the first route from each true pattern. Routes are sorted by it."""
        return np.flatnonzero(np.diff(self.source, prepend=-1))

    @cached_property
    def first_route(self) -> Ints:
        """(O,) a route to each observed pattern."""
        return np.unique(self.target, return_index=True)[1]

    @cached_property
    def from_levels(self) -> csr_array:
        """(O, C) each observed pattern's share of the people at each true level."""
        return csr_array((self.chance, (self.target, self.level)))

    @cached_property
    def from_patterns(self) -> csr_array:
        """(O, H) the same, split by true pattern."""
        return csr_array((self.chance, (self.target, self.source)))

    @cached_property
    def from_routes(self) -> csr_array:
        """(O, M) adds routes up."""
        routes = np.arange(len(self.target))
        return csr_array((np.ones(len(routes)), (self.target, routes)))


def observe(hypothesis: Hypothesis, covariates: Covariates, error_nodes: int) -> Observed:
    readings, chances = hypothesis.exposure_type.readings(covariates.levels.values, error_nodes)
    source, reading = np.nonzero(chances[covariates.level] > 0)
    level = covariates.level[source]
    adjusted = [each.adjusted for each in hypothesis.confounders]
    seen = np.column_stack(
        [
            readings[level, reading],
            covariates.trait[source],
            covariates.confounders[source][:, np.array(adjusted, dtype=bool)],
        ]
    )
    # Dropout follows the true exposure, so it keeps apart patterns that look alike.
    apart = level * bool(hypothesis.differences and hypothesis.differences.dropout)
    keys = np.column_stack([seen.round(12) + 0.0, apart])
    _, first, target = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    variables = seen[first]
    names = compress(named_confounders(covariates.confounders), adjusted)
    confounders = dict(zip(names, variables[:, 2:].T, strict=True))
    matrix = model_matrix(hypothesis, variables[:, 0], confounders, variables[:, 1])
    chance = covariates.chance[source] * chances[level, reading]
    return Observed(matrix, source, target, level, chance)
