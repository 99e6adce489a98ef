"""The model of a study at G effects: its people, how they are sampled, and how it is analyzed."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from cohortpower import wording
from cohortpower.arrays import Bools, Floats
from cohortpower.design_effects.level_sums import LevelSums, level_sums
from cohortpower.design_effects.structure import Structure, structure
from cohortpower.errors import ScenarioError
from cohortpower.estimators import INDEPENDENCE, Estimator
from cohortpower.exposures import Assignment
from cohortpower.exposures.clusters import arm_sizes
from cohortpower.inference.visit_rows import VisitRows
from cohortpower.model.analysis import estimator_of, working_correlation_of
from cohortpower.patterns import Classes, PatternTable, classes_of, pattern_table
from cohortpower.patterns.domain import domain_coefficient, domain_mean, population_effects
from cohortpower.patterns.estimand import Estimand
from cohortpower.patterns.visits import Attendance
from cohortpower.sampling.inclusion import Inclusion
from cohortpower.scenario import Hypothesis, Study


@dataclass(frozen=True, eq=False)
class StudyModel:
    study: Study
    effects: Floats
    population_effects: tuple[float, ...]
    """The whole population's. They are the `effects`, unless `Study.effect_is_within`."""
    table: PatternTable
    """What is true of each group and covariate pattern at each visit, and what is seen of it."""
    classes: Classes
    """Which cells of the design hold which group, and the steps by which they are included."""
    structure: Structure
    sums: LevelSums
    randomized: int | None
    """How many clusters a trial randomizes, or None if this is no trial."""
    estimator: Estimator
    """The analysis that is run."""
    estimand: Estimand

    @property
    def hypothesis(self) -> Hypothesis:
        """The hypothesis with only the levels that the design has, and with a residual SD."""
        return self.study.modelled

    @property
    def working_correlation(self) -> str:
        """The key in `ESTIMATORS` of the analysis that is run."""
        return working_correlation_of(self.study)

    @property
    def assignment(self) -> Assignment:
        return self.hypothesis.assignment

    @property
    def inclusion(self) -> Inclusion:
        return self.classes.inclusion

    @property
    def has_subclusters(self) -> bool:
        """Whether the outcome or the exposure varies between them."""
        return self.table.has_subclusters

    @property
    def attainable(self) -> Bools:
        """(G,) False where no population has this effect."""
        return self.table.attainable

    @cached_property
    def true_coefficient(self) -> Floats:
        """(G,) the tested coefficient among those whom the estimate is for."""
        if self.classes.domain is None or self.study.effect_is_within:
            return self.hypothesis.scale.coefficient(self.effects)
        return domain_coefficient(self.table, self.classes.domain)

    @cached_property
    def true_mean(self) -> Floats:
        """(G,) the outcome's mean at the last visit, among those whom the estimate is for."""
        domain = self.classes.domain
        return self.table.truth.overall if domain is None else domain_mean(self.table, domain)

    @cached_property
    def mass(self) -> tuple[float, ...]:
        """(J,) each class's share of the analysis's weights."""
        return tuple(self.sums.mass.mean(axis=0).tolist())

    @cached_property
    def attendance(self) -> Attendance:
        return self.table.attendance(self.inclusion.staying)

    @cached_property
    def rows(self) -> VisitRows:
        """The totals from which each cluster is analyzed. Under independence it does not matter
        which other visits someone came to, so the blocks of visits are pooled."""
        table, blocks = self.table, self.attendance.blocks
        if not self.estimator.levels:
            blocks = np.asarray(blocks.any(axis=0, keepdims=True))
        attended = table.scheduled[table.observed.level[table.observed.first_route], None] & blocks
        times = np.ones(1) if table.repeated is None else table.repeated.times
        return VisitRows(table.matrix, attended, times)

    def for_the_mean(self) -> "StudyModel":
        """Return the same study, estimating the outcome's mean at the last visit instead."""
        return replace(self, estimator=INDEPENDENCE, estimand=self.table.last_mean)


@lru_cache(maxsize=256)
def compile_study(study: Study, effects: tuple[float, ...] | None = None) -> StudyModel:
    """Compile the study at these effects, or at its own.

    Raises ScenarioError if its design, hypothesis and analysis make no sense together.
    """
    if effects is None:
        return compile_study(study, (study.hypothesis.effect.value,))
    sample, classes = structure(study), classes_of(study)
    table, stated = pattern_table(study, effects, classes.groups), effects
    if study.effect_is_within and classes.domain:
        stated = population_effects(table, classes.domain, effects)
        table = pattern_table(study, stated, classes.groups)
    return StudyModel(
        study=study,
        effects=np.array(effects),
        population_effects=stated,
        table=table,
        classes=classes,
        structure=sample,
        sums=level_sums(study, classes.label, len(classes.group)),
        randomized=_randomized(study, table, sample.all_clusters),
        estimator=estimator_of(study),
        estimand=table.effect,
    )


def _randomized(study: Study, table: PatternTable, clusters: int) -> int | None:
    hypothesis = study.modelled
    if not hypothesis.is_trial:
        return None
    if (sequences := table.timing.sequences) and clusters < len(sequences):
        raise ScenarioError(
            f"{study.title}: the schedule has {len(sequences)} sequences, and only "
            f"{clusters} clusters to fill them. Add clusters, or use fewer visits."
        )
    shares = table.covariates.levels.shares
    if arm_sizes(shares, clusters).min() == 0:
        key = "exposure_shares" if hypothesis.exposure_shares else "exposure_prevalence"
        stated = wording.listing(
            [wording.rate(s) for s in shares[not hypothesis.exposure_shares :]]
        )
        raise ScenarioError(
            f"{study.title}: {hypothesis.setting(key).named} of {stated} leaves one arm with none "
            f"of the {clusters} clusters. Make the arms more equal, or add clusters."
        )
    return clusters
