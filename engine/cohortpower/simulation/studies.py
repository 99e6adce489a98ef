"""The totals of simulated studies, and their fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference import Cells, CountTerm
from cohortpower.inference.exchangeable_term import ExchangeableTerm
from cohortpower.inference.matched_term import BlockLayout, MatchedTerm
from cohortpower.inference.pattern_term import PatternTerm, WorkingModel
from cohortpower.inference.repeated_term import RepeatedTerm
from cohortpower.inference.subpopulation import SubpopulationLayout
from cohortpower.inference.term import Layout, TotalsTerm
from cohortpower.inference.totals import CellTotals
from cohortpower.model import StudyModel
from cohortpower.sampling import Sample


@dataclass(frozen=True, eq=False)
class StudyBatch:
    """Studies from draws whose clusters and strata are laid out alike."""

    model: StudyModel
    sample: Sample
    """The cells of one draw after those of another."""
    draw: Ints
    """(cells,) which of these draws a cell belongs to, from 0."""
    totals: CellTotals
    """The totals of each cell, with the weights for inclusion."""
    working: WorkingModel
    stratified: bool

    @property
    def sizes(self) -> Floats | Ints:
        """(O, effects or 1, replicates, cells) the people of each row, or their time."""
        return self.totals.by_row.sizes

    @property
    def events(self) -> Floats:
        """(O, effects, replicates, cells) the summed outcome of each row."""
        return self.totals.by_row.events

    @cached_property
    def cells(self) -> Cells:
        layout = replace(self._layout(), arms=self.model.arms)
        return Cells(self.sample.cluster, self.sample.weight, self.draw, layout=layout)

    def _layout(self) -> Layout:
        """Lay out the clusters and strata. A domain's clusters are compared with the whole
        sample's."""
        sample, clusters = self.sample, int(self.sample.cluster.max()) + 1
        if self.model.block_size:
            first = np.unique(sample.cluster, return_index=True)[1]
            block = np.unique(self.model.blocks_of(sample)[first], return_inverse=True)[1]
            return BlockLayout(clusters, block, "certainty")
        if not (self.stratified or sample.peers[0]):
            return Layout(clusters)
        first = np.unique(sample.cluster, return_index=True)[1]
        strata = sample.stratum[first] * self.stratified
        several = strata if strata.any() else None
        if not sample.peers[0]:
            return Layout(clusters, several)
        _, head, held = np.unique(strata, return_index=True, return_counts=True)
        return SubpopulationLayout(clusters, several, empty=sample.peers[first[head]] - held)

    def weighted_by_visit(self) -> "StudyBatch":
        """Multiply the totals by the analysis's weights for each visit, if it has any."""
        if (weights := self.model.attendance.weights) is None:
            return self
        by_cell = weights[self.model.classes.label_of(self.sample)]
        return replace(self, totals=self.totals.by_party.weighted(by_cell))

    def fit(self) -> TotalsTerm:
        """Fit the studies, as a batch of shape (effects, draws × replicates)."""
        return self.fit_of(self.cells, self.totals)

    def unmatched_fit(self) -> TotalsTerm:
        """Do as `fit` does, but leave any blocks out of the variance."""
        return self._fitted(self.working, self.cells, self.totals)

    def fit_of(self, cells: Cells, totals: CellTotals) -> TotalsTerm:
        """Analyze any totals in the same way."""
        if not self.model.block_size:
            return self._fitted(self.working, cells, totals)
        matrix, later = self.working.matrix, np.arange(1, self.model.arms)
        every = replace(self.working, matrix=matrix.testing(np.eye(len(matrix.terms))[later]))
        arm = self.model.category_of_rows[cells.totals(totals.by_row.sizes).argmax(axis=0)]
        return MatchedTerm(self._fitted(every, cells, totals), matrix.contrasts[:, later], arm)

    def _fitted(self, working: WorkingModel, cells: Cells, totals: CellTotals) -> TotalsTerm:
        """Fit by the quickest kernel that can."""
        covariance, weights = working.covariance, working.equivalent_weights
        if covariance is not None and weights is None and self.model.table.visits > 1:
            return RepeatedTerm(working, cells, totals.by_party)
        sizes, events = totals.by_row.sizes, totals.by_row.events
        if covariance is None and working.two_by_two:
            return CountTerm(cells, (sizes[0], sizes[1]), (events[0], events[1]))
        if weights is not None:
            by_row = weights.T[..., None, None]
            weighted = replace(working, scatter=None, covariance=None)
            return PatternTerm(weighted, cells, sizes * by_row, events * by_row)
        plain = PatternTerm(working, cells, sizes, events)
        return plain if covariance is None else ExchangeableTerm(plain)
