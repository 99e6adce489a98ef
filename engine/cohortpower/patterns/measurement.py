"""What the analysis sees: the measured exposure, and the confounders that it adjusts for."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures.continuous import noisy_readings
from cohortpower.patterns.covariates import Covariates
from cohortpower.patterns.terms import Variables, named_confounders
from cohortpower.scenario import Hypothesis


@dataclass(frozen=True, eq=False)
class Observed:
    """O patterns that the analysis can tell apart, and M routes to them from the H true ones."""

    variables: Variables
    """What each observed pattern shows, of the variables that the analysis uses."""
    source: Ints
    """(M,) a route's true pattern."""
    target: Ints
    """(M,) its observed pattern."""
    category: Ints
    """(M,) each route's true category of exposure."""
    chance: Floats
    """(M,) each route's share of the people in that category."""

    def __len__(self) -> int:
        return len(self.variables.exposure)

    @property
    def mixes(self) -> bool:
        """Whether an observed pattern holds people of different true ones."""
        return len(self.source) > len(self)

    @cached_property
    def source_starts(self) -> Ints:
        """(H,) the first route from each true pattern. Routes are sorted by it."""
        return np.flatnonzero(np.diff(self.source, prepend=-1))

    @cached_property
    def first_route(self) -> Ints:
        """(O,) a route to each observed pattern."""
        return np.unique(self.target, return_index=True)[1]

    @cached_property
    def from_patterns(self) -> csr_array:
        """(O, H) each route's share of the people at its true category of the exposure."""
        return csr_array((self.chance, (self.target, self.source)))

    @cached_property
    def from_routes(self) -> csr_array:
        """(O, M) adds routes up."""
        routes = np.arange(len(self.target))
        return csr_array((np.ones(len(routes)), (self.target, routes)))


def observe(hypothesis: Hypothesis, covariates: Covariates, error_nodes: int) -> Observed:
    readings = _readings(hypothesis, covariates, error_nodes)
    picks = np.indices([chances.shape[1] for _, chances in readings.values()])
    chosen = list(zip(readings.values(), picks.reshape(len(readings), -1), strict=True))
    chances = np.prod([chances[:, pick] for (_, chances), pick in chosen], axis=0)
    source, reading = np.nonzero(chances > 0)
    exposure, *confounders = (values[source, pick[reading]] for (values, _), pick in chosen)
    seen = np.column_stack([exposure, covariates.trait[source], *confounders])
    # Dropout follows the true exposure, so it keeps apart patterns that look alike.
    category = covariates.category[source]
    apart = category * bool(hypothesis.differences and hypothesis.differences.dropout)
    keys = np.column_stack([seen.round(12) + 0.0, apart])
    _, first, target = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    variables = seen[first]
    adjusted = [each.adjusted for each in hypothesis.confounders]
    names = compress(named_confounders(covariates.confounders), adjusted)
    columns = dict(zip(names, variables[:, 2:].T, strict=True))
    chance = covariates.chance[source] * chances[source, reading]
    return Observed(
        Variables(variables[:, 0], variables[:, 1], columns), source, target, category, chance
    )


def _readings(
    hypothesis: Hypothesis, covariates: Covariates, nodes: int
) -> dict[int, tuple[Floats, Floats]]:
    """What each true pattern can show (H, readings), and how likely, for each measured variable."""
    values, chances = hypothesis.exposure_type.readings(covariates.categories.values, nodes)
    found = {0: (values[covariates.category], chances[covariates.category])}
    for number, each in enumerate(hypothesis.confounders, start=1):
        if each.adjusted:
            true = covariates.confounders[:, number - 1]
            found[number] = noisy_readings(true, each.reliability, nodes)
    for number, pick in covariates.shared_errors.items():
        shown = np.take_along_axis(found[number][0], pick[:, None], axis=1)
        found[number] = shown, np.ones_like(shown)
    return found
