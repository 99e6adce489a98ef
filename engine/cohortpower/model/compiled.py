"""The model of a study at G effects: its people, how they are sampled, and how it is analyzed."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints, sum_by
from cohortpower.design_effects.level_sums import LevelSums, level_sums
from cohortpower.design_effects.structure import Structure, structure
from cohortpower.estimators import INDEPENDENCE, Estimator
from cohortpower.exposures import Assignment
from cohortpower.exposures.assignment import Dealing
from cohortpower.inference.visit_rows import VisitRows
from cohortpower.model.analysis import estimator_of, working_correlation_of
from cohortpower.model.arms import dealing_of
from cohortpower.patterns import Classes, PatternTable, classes_of, pattern_table
from cohortpower.patterns.domain import domain_coefficient, pattern_shares, population_effects
from cohortpower.patterns.estimand import Estimand
from cohortpower.patterns.terms import true_coefficients
from cohortpower.patterns.visits import Attendance
from cohortpower.sampling import Sample, draw_samples, in_domain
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
    dealing: Dealing | None
    """How a trial deals its arms, or None if this is no trial."""
    estimator: Estimator
    """The analysis that is run."""
    estimand: Estimand
    comparison: int = 0
    """Which of the hypothesis's comparisons is tested, unless all are tested together."""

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

    @property
    def _tested(self) -> slice:
        """Which of the table's contrasts are tested."""
        return slice(self.comparison, None if self.hypothesis.is_joint else self.comparison + 1)

    @cached_property
    def true_contrasts(self) -> Floats:
        """(G, q) the tested contrasts among those whom the estimate is for."""
        table, domain = self.table, self.classes.domain
        if domain is not None and (self.hypothesis.contrasts or not self.study.effect_is_within):
            return domain_coefficient(table, domain)[:, self._tested]
        stated = true_coefficients(table.hypothesis, table.timing, table.matrix, self.effects)
        return np.asarray(stated @ table.matrix.contrasts[self._tested].T)

    @property
    def true_coefficient(self) -> Floats:
        """(G,) the first of `true_contrasts`."""
        return self.true_contrasts[:, 0]

    @cached_property
    def direction(self) -> Floats:
        """(q,) how the tested contrasts move as the hypothesis's effect grows."""
        found = self.hypothesis.contrasts
        return np.asarray(found.rows[self._tested] @ found.direction) if found else np.ones(1)

    @property
    def block_size(self) -> int | None:
        return self.dealing.block_size if self.dealing else None

    @property
    def arms(self) -> int:
        """How many arms of whole clusters each take a degree of freedom; see `Layout.arms`."""
        count = self.hypothesis.exposure_type.arms
        return count if self.assignment.whole_clusters and (count > 2 or self.block_size) else 1

    @property
    def df(self) -> int:
        """The clusters, less the blocks or the strata, less the arms after the first."""
        clusters, df = self.structure.clusters, self.structure.df
        if self.block_size:
            df = clusters - -(-clusters // self.block_size)
        return max(df - (self.arms - 1), 1)

    @cached_property
    def true_mean(self) -> Floats:
        """(G,) the outcome's mean at the last visit, among those whom the estimate is for."""
        return np.asarray((self.table.means[..., -1] * self.true_shares).sum(axis=(1, 2)))

    @cached_property
    def true_shares(self) -> Floats:
        """(Γ, H) each group and true pattern's share of those whom the estimate is for."""
        domain, truth = self.classes.domain, self.table.truth
        return truth.shares if domain is None else pattern_shares(truth, domain)

    @cached_property
    def sampled_shares(self) -> Floats:
        """(Γ, H) their shares of those who are recruited for it, boosts included."""
        study, classes = self.study, self.classes
        if classes.label is None or not study.population.names:
            return self.true_shares
        samples = draw_samples(study)
        people = samples.cells.size * in_domain(study, samples)[samples.cells.groups]
        group, count = np.take(classes.group, classes.label), len(classes.groups.shares)
        shares = sum_by(group, people / people.sum(), count)
        return pattern_shares(self.table.truth, tuple(shares.tolist()))

    @cached_property
    def sums(self) -> LevelSums:
        return level_sums(self.study, self.classes.label, len(self.classes.group))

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
        attended = (
            table.scheduled[table.observed.category[table.observed.first_route], None] & blocks
        )
        times = np.ones(1) if table.repeated is None else table.repeated.times
        matrix = table.matrix.testing(table.matrix.contrasts[self._tested])
        return VisitRows(matrix, attended, times, table.timing.same_people)

    @property
    def category_of_rows(self) -> Ints:
        """The category of the exposure that each of `rows` has."""
        seen = self.table.observed
        return seen.category[seen.first_route][self.rows.places[0]]

    def places_of(self, cells: Sample) -> Ints:
        """Give the number that each analyzed cell's cluster had before any cluster was lost."""
        return draw_samples(self.study).cells.cluster[cells.origin]

    def blocks_of(self, cells: Sample) -> Ints:
        """Give each analyzed cell's block. Clusters are matched in their order."""
        return self.places_of(cells) // (self.block_size or 1)

    def estimating(self, contrasts: Floats) -> "StudyModel":
        """Return the same study, estimating these contrasts (q, p) of its coefficients."""
        if np.array_equal(contrasts, self.estimand.contrasts):
            return self
        return replace(self, estimand=replace(self.estimand, contrasts=contrasts))

    def comparing(self, comparison: int) -> "StudyModel":
        """Return the same study, testing this one of its hypothesis's comparisons alone."""
        alone = self.estimating(self.table.effect.contrasts[[comparison]])
        return replace(alone, comparison=comparison)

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
    model = StudyModel(
        study=study,
        effects=np.array(effects),
        population_effects=stated,
        table=table,
        classes=classes,
        structure=sample,
        dealing=dealing_of(study, table, sample.all_clusters),
        estimator=estimator_of(study),
        estimand=table.effect,
    )
    return model if study.hypothesis.is_joint else model.comparing(0)
