"""A hypothesis at G effects, as a table of Γ groups × H true patterns × V visits."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from cachetools import LRUCache, cached

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import ScenarioError
from cohortpower.exposures import Variation
from cohortpower.exposures.assignment import Dealing
from cohortpower.exposures.clusters import Randomized, variation_at
from cohortpower.inference.model_matrix import ModelMatrix
from cohortpower.inference.pattern_term import WorkingModel
from cohortpower.nesting import Level
from cohortpower.outcomes import OUTCOMES, Outcome
from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.drifting_clusters import DriftingClusters
from cohortpower.outcomes.repeated import RepeatedOutcome
from cohortpower.outcomes.spread import Spread
from cohortpower.patterns.classes import Groups
from cohortpower.patterns.covariates import Covariates, Resolution, resolution, true_covariates
from cohortpower.patterns.estimand import Estimand, effect_estimand, mean_estimand
from cohortpower.patterns.measurement import Observed, observe
from cohortpower.patterns.terms import exposure_at_visits, model_matrix, steepest_slope
from cohortpower.patterns.truth import Truth, true_means
from cohortpower.patterns.visits import (
    Attendance,
    attendance,
    drifts_of,
    measured_once,
    repeated_outcome,
)
from cohortpower.sampling.inclusion import Staying
from cohortpower.scenario import Hypothesis, Study
from cohortpower.scenario.key_sets import keys_of
from cohortpower.scenario.schedules import Timing

_SHORTFALL = 0.05  # by which a person's correlation may fall short of that asked for


@dataclass(frozen=True, eq=False)
class PatternTable:
    hypothesis: Hypothesis
    """The hypothesis without its names and its effect's value: the table has G effects."""
    timing: Timing
    outcome: Outcome
    groups: Groups
    covariates: Covariates
    """The true patterns. Under a schedule, their categories of exposure are its sequences."""
    truth: Truth
    spread: Spread
    observed: Observed

    @property
    def visits(self) -> int:
        return len(self.timing.years)

    @property
    def means(self) -> Floats:
        """(G, Γ, H, V) the true population averages."""
        values = self.truth.means.values
        return values.reshape(*values.shape[:2], -1, self.visits)

    @cached_property
    def exposure(self) -> Floats:
        """(C, V) the true exposure at each visit, for each of its categories or each sequence."""
        return exposure_at_visits(self.timing, self.covariates.categories.values)

    @cached_property
    def matrix(self) -> ModelMatrix:
        """The analysis's model matrix, with a row for each observed pattern at each visit."""
        return model_matrix(self.hypothesis, self.timing, self.observed.variables)

    @cached_property
    def effect(self) -> Estimand:
        """The effect that is tested."""
        return effect_estimand(self.matrix, self.hypothesis.scale.family)

    @cached_property
    def last_mean(self) -> Estimand:
        """The outcome's prevalence, mean or rate at the last visit."""
        return mean_estimand(len(self.observed), self.visits)

    @cached_property
    def scheduled(self) -> Bools:
        """(C, V) the visits at which each category of exposure, or each sequence, is observed."""
        return np.broadcast_to(self.timing.observed, self.exposure.shape)

    @cached_property
    def drifts(self) -> dict[Level, Drift]:
        """How each level's part of the outcome changes between visits."""
        return drifts_of(self.hypothesis, self.timing)

    @cached_property
    def repeated(self) -> RepeatedOutcome | None:
        """How one person's outcomes go together, or None if she has only one."""
        return repeated_outcome(self.hypothesis, self.drifts) if self.visits > 1 else None

    @cached_property
    def attainable(self) -> Bools:
        """(G,) False where no population has this effect."""
        return self.truth.in_range & self.spread.attainable & self.can_be_so_alike

    @cached_property
    def can_be_so_alike(self) -> Bools:
        """(G,) False where a person's risk changes too much for her stated correlation."""
        if self.repeated is None or not self.timing.same_people:
            return np.ones(len(self.means), dtype=bool)
        shares = self.truth.shares
        return np.asarray(
            (self.repeated.shortfall(self.means) * shares).sum(axis=(1, 2)) < _SHORTFALL
        )

    @property
    def has_subclusters(self) -> bool:
        """Whether the outcome or the exposure varies between them."""
        return Level.SUBCLUSTER in (*self.spread.factors, self.hypothesis.assignment.unit)

    @property
    def two_by_two(self) -> bool:
        """Whether the analysis is the crude odds ratio of a yes/no exposure."""
        return WorkingModel(self.matrix, self.hypothesis.scale.family).two_by_two

    def attendance(self, staying: Staying) -> Attendance:
        """Say who comes to which visits, when people stay in this way."""
        return attendance(self.timing, staying, self.exposure)

    def variation(self, dealing: Dealing | None) -> Variation:
        """Say how exposure varies between clusters. A trial's `dealing` rounds its arms."""
        if dealing and dealing.clusters:
            return Randomized(self.truth.category_shares, dealing.clusters, dealing.block_size)
        return self._by_chance

    @cached_property
    def _by_chance(self) -> Variation:
        hypothesis, shares = self.hypothesis, self.truth.category_shares
        icc = hypothesis.assignment.icc(hypothesis.exposure_icc)
        within = partial(hypothesis.exposure_type.within_clusters, self.covariates.categories)
        return variation_at(shares, icc, within)

    @cached_property
    def _drifting_clusters(self) -> DriftingClusters:
        return DriftingClusters(
            self.spread, self.drifts[Level.CLUSTER], self.hypothesis.block_correlation
        )

    def draw_means(
        self,
        generators: tuple[np.random.Generator, np.random.Generator],
        cluster: Ints,
        group: Ints,
        replicates: int,
        block: Ints | None = None,
    ) -> Floats:
        """Draw the means (H × V, G, units, R) of units that have these clusters and groups.

        `block` (clusters,) numbers each cluster's block, if they are matched.
        """
        shape = (int(cluster[-1]) + 1, replicates)
        block = block if self.hypothesis.block_correlation else None
        if self.visits == 1 and block is None:
            return self.spread.draw(*generators, shape, cluster, group)
        return self._drifting_clusters.draw(generators[0], shape, cluster, group, block)


def pattern_table(study: Study, effects: tuple[float, ...], groups: Groups) -> PatternTable:
    """Build a study's table. Raises ScenarioError if a confounder cannot have its stated
    correlation."""
    return _named(study, study.timing or measured_once(study.hypothesis), effects, groups)


def one_measurement(study: Study, effect: float) -> PatternTable:
    """Return the table that the study would have with one visit, and no groups that differ."""
    return _named(study, measured_once(study.hypothesis), (effect,), Groups())


def _named(
    study: Study, timing: Timing, effects: tuple[float, ...], groups: Groups
) -> PatternTable:
    hypothesis = study.modelled
    try:
        return _table(hypothesis.bare(), timing, study.simulation.outcome_model, effects, groups)
    except ScenarioError as error:
        raise ScenarioError(f"Hypothesis “{hypothesis.name}”: {error}") from None


@lru_cache(maxsize=64)
def _table(
    hypothesis: Hypothesis,
    timing: Timing,
    outcome_model: str,
    effects: tuple[float, ...],
    groups: Groups,
) -> PatternTable:
    values, outcome, assigned = np.array(effects), hypothesis.outcome_type, hypothesis
    if timing.sequences:  # clusters are dealt to the sequences as they are to ordered arms
        equal = (1 / len(timing.sequences),) * len(timing.sequences)
        assigned = hypothesis.model_copy(update={"exposure": "ordered", "exposure_shares": equal})
    steepest = steepest_slope(hypothesis, timing, values)
    nodes = resolution(assigned, steepest, shifted=any(groups.exposure))
    covariates, observed = _patterns(assigned, nodes)
    truth = true_means(hypothesis, timing, covariates, groups, values)
    spread = outcome.spread(truth.means, outcome_model)
    return PatternTable(hypothesis, timing, outcome, groups, covariates, truth, spread, observed)


def _cache_key(hypothesis: Hypothesis, nodes: Resolution) -> Hashable:
    return hypothesis.cache_key(*keys_of(OUTCOMES[hypothesis.outcome])), nodes


@cached(LRUCache(64), key=_cache_key, lock=threading.Lock())
def _patterns(hypothesis: Hypothesis, nodes: Resolution) -> tuple[Covariates, Observed]:
    """Neither the outcome nor the effects change them, so most moves of a slider reuse them."""
    covariates = true_covariates(hypothesis, nodes)
    return covariates, observe(hypothesis, covariates, nodes.error)
