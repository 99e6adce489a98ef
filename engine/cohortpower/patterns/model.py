"""A hypothesis at G effects, ready for the formula and the simulator."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from cachetools import LRUCache, cached

from cohortpower.arrays import Bools
from cohortpower.errors import ScenarioError
from cohortpower.exposures import Variation
from cohortpower.exposures.clusters import Randomized, variation_at
from cohortpower.inference.pattern_term import WorkingModel
from cohortpower.nesting import Level
from cohortpower.outcomes import OUTCOMES, Outcome
from cohortpower.outcomes.spread import Spread
from cohortpower.patterns.classes import Groups
from cohortpower.patterns.covariates import Covariates, Resolution, resolution, true_covariates
from cohortpower.patterns.measurement import Observed, observe
from cohortpower.patterns.truth import Truth, slopes, true_means
from cohortpower.scenario import Hypothesis, Study
from cohortpower.scenario.applicability import keys_of


@dataclass(frozen=True, eq=False)
class PatternModel:
    hypothesis: Hypothesis
    """With its names and its effect's value removed: the model has G effects of its own."""
    outcome: Outcome
    groups: Groups
    covariates: Covariates
    truth: Truth
    spread: Spread
    observed: Observed

    @property
    def attainable(self) -> Bools:
        """(G,) False where no population has this effect."""
        return self.truth.in_range & self.spread.attainable

    @property
    def has_subclusters(self) -> bool:
        """Whether the outcome or the exposure varies between them."""
        return Level.SUBCLUSTER in (*self.spread.factors, self.hypothesis.assignment.unit)

    @property
    def two_by_two(self) -> bool:
        """Whether the analysis is the crude odds ratio of a yes/no exposure."""
        return WorkingModel(self.observed.matrix, self.hypothesis.scale.family).two_by_two

    def variation(self, clusters: int | None) -> Variation:
        """How exposure varies between clusters. A trial rounds its arms if it has `clusters`."""
        if clusters and self.hypothesis.is_trial:
            return Randomized(self.truth.level_shares, clusters)
        return self._by_chance

    @cached_property
    def _by_chance(self) -> Variation:
        hypothesis, shares = self.hypothesis, self.truth.level_shares
        icc = hypothesis.assignment.icc(hypothesis.exposure_icc)
        within = partial(hypothesis.exposure_type.within_clusters, self.covariates.levels)
        return variation_at(shares, icc, within)


def pattern_model(study: Study, effects: tuple[float, ...], groups: Groups) -> PatternModel:
    """Raises ScenarioError if a confounder cannot have the correlation asked for."""
    hypothesis = study.modelled
    try:
        return _model(hypothesis.bare(), study.simulation.outcome_model, effects, groups)
    except ScenarioError as error:
        raise ScenarioError(f"Hypothesis “{hypothesis.name}”: {error}") from None


@lru_cache(maxsize=64)
def _model(
    hypothesis: Hypothesis, outcome_model: str, effects: tuple[float, ...], groups: Groups
) -> PatternModel:
    values, outcome = np.array(effects), hypothesis.outcome_type
    of_exposure = slopes(hypothesis, values)[:, : 2 if hypothesis.modifier else 1]
    # The far end of a curve, where power is full, does not decide how fine the patterns must be.
    steepest = float(np.sort(np.abs(of_exposure).sum(axis=1))[int(0.8 * len(values))])
    nodes = resolution(hypothesis, steepest, shifted=any(groups.exposure))
    covariates, observed = patterns_of(hypothesis, nodes)
    truth = true_means(hypothesis, covariates, groups, values)
    spread = outcome.spread(truth.means, outcome_model)
    return PatternModel(hypothesis, outcome, groups, covariates, truth, spread, observed)


def _cache_key(hypothesis: Hypothesis, nodes: Resolution) -> Hashable:
    return hypothesis.cache_key(*keys_of(OUTCOMES[hypothesis.outcome])), nodes


@cached(LRUCache(64), key=_cache_key, lock=threading.Lock())
def patterns_of(hypothesis: Hypothesis, nodes: Resolution) -> tuple[Covariates, Observed]:
    """Neither the outcome nor the effects change them, so most moves of a slider reuse them."""
    covariates = true_covariates(hypothesis, nodes)
    return covariates, observe(hypothesis, covariates, nodes.error)
