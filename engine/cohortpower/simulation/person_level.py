"""One simulated study with a row for each person, so that other software can check our fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower import wording
from cohortpower.arrays import Bools, Floats, Ints, sum_by
from cohortpower.effects import Scale
from cohortpower.errors import ScenarioError
from cohortpower.inference import Failure
from cohortpower.inference.exchangeable_term import ExchangeableTerm
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.pattern_term import WorkingModel
from cohortpower.inference.repeated_term import RepeatedTerm
from cohortpower.inference.totals import RowTotals
from cohortpower.inference.wald import first_contrast
from cohortpower.model import StudyModel
from cohortpower.sampling import Sample, draw_samples, in_domain
from cohortpower.sampling.analyzed import members_only
from cohortpower.sampling.subclusters import host_sizes, split_cells
from cohortpower.scenario import Study
from cohortpower.simulation.blocks import Block, Sweep
from cohortpower.simulation.population import Generators, Population
from cohortpower.simulation.power import sweep_to
from cohortpower.simulation.studies import StudyBatch
from cohortpower.simulation.units import Hosts

MAX_ROWS = 1_000_000
"""This is the most people that are written out, since a spreadsheet holds little more."""
_MOST_MEANS = 20_000_000  # subclusters × true patterns
_ROUNDS = 12


@dataclass(frozen=True)
class Fit:
    """The first tested contrast (the log of a ratio, or a difference), with two standard errors."""

    estimate: float
    sandwich_error: float
    design_error: float | None
    """This is the standard error that survey software reports: the sandwich, centered within any
    strata, times K/(K − 1). statsmodels knows no strata or blocks, so with them its fit has
    none."""


@dataclass(frozen=True, eq=False)
class SimulatedStudy:
    """One study at the hypothesis's effect, as it is analyzed. Arrays are by row.

    It holds the whole sample, even where the estimate is only for those `within` some parts.
    """

    model: StudyModel
    working: WorkingModel
    sample: Sample
    stratified: bool
    subcluster: Ints | None
    """This numbers the subcluster of each cell of `sample` from 0. It is None if there are none."""
    cell: Ints
    pattern: Ints
    outcome: Floats
    time: Floats
    """Each row's time at risk, which is 1 unless the outcome is a count or a time to event."""
    sampling_weight: Floats
    """The weight for being measured as a case or as a non-case. It multiplies the cell's weight."""
    person: Ints | None = None
    """This says whose visit each row is. It is None if there is only one visit."""

    @property
    def scale(self) -> Scale:
        return self.model.hypothesis.scale

    @property
    def rows(self) -> int:
        return len(self.cell)

    @property
    def clusters(self) -> int:
        return int(self.sample.cluster[-1]) + 1

    @property
    def has_time(self) -> bool:
        return self.model.table.outcome.censored

    @property
    def is_exchangeable(self) -> bool:
        return self.person is None and not self.model.estimator.takes_weights

    @property
    def visit(self) -> Ints | None:
        """Each row's visit, from 0, or None if there is only one."""
        return None if self.person is None else self.model.rows.places[2][self.pattern]

    @cached_property
    def visit_covariances(self) -> tuple[Floats, Floats] | None:
        """The working covariance (V, V) of one person's visits, and what any two people of a
        cluster have besides; None under independence."""
        if self.working.covariance is None or self.person is None:
            return None
        term, person = self._batch.unmatched_fit(), self.working.covariance.person[0]
        between = term.between if isinstance(term, RepeatedTerm) else None
        return person, 0 * person if between is None else between[0]

    @property
    def has_strata(self) -> bool:
        return self.stratified and not self.model.block_size and bool(self.sample.stratum.any())

    @property
    def has_domain(self) -> bool:
        return bool(self.model.hypothesis.within)

    @cached_property
    def _members(self) -> Bools:
        """Say which cells of `sample` the estimate is for."""
        study = self.model.study
        return in_domain(study, draw_samples(study))[self.sample.groups]

    @property
    def df(self) -> int:
        """The design's degrees of freedom, which count only the clusters with members."""
        return self._batch.cells.layout.design_df

    @property
    def terms(self) -> list[str]:
        """The file's columns that enter the model, the tested one first. The names are fixed."""
        return list(self.working.matrix.terms[1:])

    @cached_property
    def empty_clusters(self) -> Ints:
        """The first cell of each cluster in which nobody is analyzed."""
        clusters, first = np.unique(self.sample.cluster, return_index=True)
        return first[~np.isin(clusters, self.sample.cluster[self.cell])]

    def columns(self) -> dict[str, Floats]:
        """cluster (from 1), weight, the `terms` and outcome; then any time, stratum,
        subcluster, person and visit; then any population_stratum, group_1 and on, and domain;
        then any block and arm.

        An empty cluster still counts in the variance, so it has one row of weight 0, at the end.
        """
        sample = self.sample[cells := np.concatenate([self.cell, self.empty_clusters])]

        def padded(values: Floats, filler: float = 0.0) -> Floats:
            return np.concatenate([values, np.full(len(self.empty_clusters), filler)])

        terms = map(padded, self.working.matrix.values[self.pattern, 1:].T)
        columns: dict[str, Floats] = {
            "cluster": sample.cluster.astype(float) + 1,
            "weight": sample.weight * padded(self.sampling_weight),
            **dict(zip(self.terms, terms, strict=True)),
            "outcome": padded(self.outcome),
        }
        if self.has_time:
            columns["time"] = padded(self.time, 1.0)
        if self.has_strata:
            columns["stratum"] = sample.stratum.astype(float) + 1
        if self.subcluster is not None:
            columns["subcluster"] = self.subcluster[cells].astype(float) + 1
        if self.person is not None and self.visit is not None:
            columns["person"] = padded(self.person.astype(float) + 1)
            columns["visit"] = padded(self.visit.astype(float) + 1, 1.0)
        columns |= self._part_columns(sample)
        if self.has_domain:
            columns["domain"] = padded(self._members[self.cell].astype(float))
        if self.model.block_size:
            columns["block"] = self.model.blocks_of(sample).astype(float) + 1
            columns["arm"] = padded(self.model.category_of_rows[self.pattern].astype(float)) + 1
        return columns

    def _part_columns(self, rows: Sample) -> dict[str, Floats]:
        """Return a column for each kind of part. Parts are numbered in the population's order, so
        that the file holds none of a planner's text."""
        study, found = self.model.study, {}
        population, named = study.population, draw_samples(study).groups
        if population.strata:
            numbers = sum(n * named.members(s.name) for n, s in enumerate(population.strata, 1))
            found["population_stratum"] = np.asarray(numbers)[rows.groups]
        for number, group in enumerate(population.groups, start=1):
            found[f"group_{number}"] = named.belongs(group.name, rows.groups)
        return found

    def csv(self) -> str:
        def written(values: Floats) -> list[str]:
            distinct, place = np.unique(values + 0.0, return_inverse=True)
            texts = [repr(value).removesuffix(".0") for value in distinct.tolist()]
            return [texts[number] for number in place.tolist()]

        columns = self.columns()
        rows = zip(*map(written, columns.values()), strict=True)
        return "\n".join([",".join(columns), *map(",".join, rows), ""])

    @cached_property
    def _batch(self) -> StudyBatch:
        shape = (len(self.working.matrix), 1, 1, len(self.sample.size))
        place = self.pattern * shape[-1] + self.cell
        sizes, events = (
            sum_by(place, self.sampling_weight * values, shape[0] * shape[-1]).reshape(shape)
            for values in (self.time, self.outcome)
        )
        draw, working = np.zeros_like(self.sample.cluster), self.working
        sample = self.sample
        if self.has_domain:
            numbered = replace(sample, origin=np.arange(len(draw)))
            sample, draw = members_only(self.model.study, numbered, draw)
            sizes, events = ((each * self._members)[..., sample.origin] for each in (sizes, events))
        totals = RowTotals(self.model.rows, sizes, events)
        batch = StudyBatch(self.model, sample, draw, totals, working, self.stratified)
        # With rows at hand, the variance within clusters is estimated too, as geeglm does it.
        for _ in range(_ROUNDS if self.is_exchangeable and self.rows else 0):
            batch = replace(batch, working=replace(working, within=self._variance_within(batch)))
        return batch

    def _variance_within(self, batch: StudyBatch) -> Floats:
        term, weight = batch.unmatched_fit(), self.sampling_weight * self._members[self.cell]
        assert isinstance(term, ExchangeableTerm)
        means, between = term.fitted
        mean, time = means.ravel()[self.pattern], weight * self.time
        residuals = weight * self.outcome - time * mean
        squares = residuals**2 @ (1 / FAMILIES[self.scale.family].variance(mean))
        left = squares - between.ravel() * (time @ time)
        return np.asarray(np.maximum(left, 1e-6 * squares + 1e-12) / time.sum())

    @property
    def failure(self) -> Failure:
        """Why the effect cannot be estimated; false if it can."""
        return Failure(int(first_contrast(self._batch.fit()).failure.item()))

    def own_fit(self) -> Fit:
        """The simulator's fit, from totals."""
        self._require_estimable()
        found = first_contrast(self._batch.fit())
        plain = np.linalg.norm(self._batch.unmatched_fit().influence("none").values[..., 0])
        estimate, error = (np.asarray(x).item() for x in (found.estimate, found.standard_error))
        return Fit(estimate, float(plain), error)

    def statsmodels_fit(self) -> Fit:
        """statsmodels' GEE, on a row for each person."""
        from statsmodels.genmod import cov_struct, families  # slow to load
        from statsmodels.genmod.generalized_estimating_equations import GEE

        self._require_estimable()
        rows, clusters = self._members[self.cell], self.clusters
        people = self.sample[self.cell[rows]]
        weights = people.weight * self.sampling_weight[rows]
        correlation = cov_struct.Exchangeable() if self.is_exchangeable else None
        if self.visit_covariances and self.person is not None and self.visit is not None:
            from cohortpower.simulation.stated_covariance import StatedCovariance

            correlation = StatedCovariance(
                *self.visit_covariances, people.cluster, self.person[rows], self.visit[rows]
            )
        fit = GEE(
            self.outcome[rows],
            self.working.matrix.values[self.pattern[rows]],
            people.cluster,
            family=getattr(families, self.scale.family.capitalize())(),
            cov_struct=correlation,
            weights=None if self.is_exchangeable else weights / weights.mean(),
            offset=np.log(self.time[rows]) if self.has_time else None,
        ).fit()
        tested = self.working.matrix.contrasts[0]
        error = float(np.sqrt(tested @ fit.cov_params() @ tested))
        corrected = error * (clusters / (clusters - self.model.arms)) ** 0.5
        unknown = self.has_strata or self.model.block_size
        return Fit(float(tested @ fit.params), error, None if unknown else corrected)

    def _require_estimable(self) -> None:
        if failure := self.failure:
            raise ScenarioError(
                f"This simulated study cannot be fitted, because {failure.reason}. Try another "
                "Random seed [seed], or a larger study."
            )


def simulate_study(study: Study) -> SimulatedStudy:
    """Simulate one study, which the scenario's seed fixes. Raises ScenarioError beyond
    `MAX_ROWS`."""
    sweep = sweep_to(study.with_simulation(replicates=1))
    whole = _whole_sample(sweep)
    size = whole.formula.structure.analyzed_size * len(study.hypothesis.visits or [0])
    if size > MAX_ROWS:
        what = "visits" if study.hypothesis.visits else "people"
        raise ScenarioError(
            f"This study analyzes {wording.count(size)} {what}, and a person-level file holds up "
            f"to {wording.count(MAX_ROWS)}. Check the fit on a smaller design."
        )
    sweep.check()
    block = Block(whole, range(1), 0, 1, range(1))
    generators = block.generators()
    population, subcluster = _population(block, generators)
    rows = population.one_by_one(generators)
    order = np.lexsort((rows.row, rows.person, rows.cell))
    person = np.cumsum(np.diff(rows.person[order], prepend=-1) != 0) - 1
    return SimulatedStudy(
        model=sweep.model,
        working=_at_last_effect(sweep.working),
        sample=population.cells,
        stratified=study.analysis.stratified,
        subcluster=subcluster,
        cell=rows.cell[order],
        pattern=rows.row[order],
        outcome=rows.outcome[order],
        time=rows.time[order],
        sampling_weight=rows.weight[order],
        person=person if sweep.model.table.visits > 1 else None,
    )


def _whole_sample(sweep: Sweep) -> Sweep:
    """Return the sweep of the same population, with nobody left out for being outside a domain."""
    study = sweep.study
    if not study.hypothesis.within:
        return sweep
    everyone = replace(study.with_hypothesis(within=None), effect_is_within=False)
    return Sweep(everyone, sweep.model.population_effects)


def _at_last_effect(model: WorkingModel) -> WorkingModel:
    def last(values: Floats | None) -> Floats | None:
        return None if values is None else values[-1:]

    known = model.covariance
    known = known and replace(known, person=known.person[-1:], cluster=last(known.cluster))
    return replace(model, scatter=last(model.scatter), within=last(model.within), covariance=known)


def _population(block: Block, generators: Generators) -> tuple[Population, Ints | None]:
    """Draw the people with each subcluster on its own, as a host that all its people share."""
    sweep, size = block.sweep, block.sweep.study.design.people_per_subcluster
    kinds = sweep.samples.cells.groups if sweep.study.population.names else None
    if not size:
        return block.population(generators, kinds), None
    table, (cells, _) = sweep.model.table, block.analyzed(generators[0], kinds)
    if not cells.size.any():
        return block.population(generators, kinds), None
    cells, subcluster = split_cells(
        cells, host_sizes(sweep.samples)[cells.origin], size, generators[0]
    )
    if len(subcluster) * len(table.covariates.category) * table.visits > _MOST_MEANS:
        raise ScenarioError(
            f"This study has {wording.count(subcluster[-1] + 1)} subclusters, too many to draw one "
            "by one with so many covariates. Check the fit on a smaller design."
        )
    hosts, place = Hosts(subcluster, np.ones(len(subcluster))), np.zeros_like(subcluster)
    return block.people_of(cells, place, hosts, generators), subcluster
