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
    sizes: Floats | Ints
    """(O, effects or 1, replicates, cells) people or their time, with inclusion weights."""
    events: Floats
    """(O, effects, replicates, cells) the summed outcome of each observed pattern."""
    working: WorkingModel
    stratified: bool
    expected_events: Floats | None = None
    """The expectation of `events`, given who is in each cell and each cluster's own mean."""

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
        model, expected = self.model, self.expected_events
        if (weights := model.attendance.weights) is None:
            return self
        by_row = weights[model.classes.label_of(self.sample)].T[model.rows.places[2], None, None]
        expected = None if expected is None else expected * by_row
        sizes, events = self.sizes * by_row, self.events * by_row
        return replace(self, sizes=sizes, events=events, expected_events=expected)

    def fit(self) -> TotalsTerm:
        """Fit the studies, as a batch of shape (effects, draws × replicates)."""
        return self.fit_of(self.cells, self.sizes, self.events)

    def unmatched_fit(self) -> TotalsTerm:
        """Do as `fit` does, but leave any blocks out of the variance."""
        return self._fitted(self.working, self.cells, self.sizes, self.events)

    def fit_of(self, cells: Cells, sizes: Floats | Ints, events: Floats) -> TotalsTerm:
        """Analyze any counts in the same way."""
        if not self.model.block_size:
            return self._fitted(self.working, cells, sizes, events)
        matrix, later = self.working.matrix, np.arange(1, self.model.arms)
        every = replace(self.working, matrix=matrix.testing(np.eye(len(matrix.terms))[later]))
        arm = self.model.category_of_rows[cells.totals(sizes).argmax(axis=0)]
        differences = self._fitted(every, cells, sizes, events)
        return MatchedTerm(differences, matrix.contrasts[:, later], arm)

    def _fitted(
        self, working: WorkingModel, cells: Cells, sizes: Floats | Ints, events: Floats
    ) -> TotalsTerm:
        """Fit by the quickest kernel that can."""
        covariance = working.covariance
        if covariance is None and working.two_by_two:
            return CountTerm(cells, (sizes[0], sizes[1]), (events[0], events[1]))
        if (weights := working.equivalent_weights) is not None:
            by_row = weights.T[..., None, None]
            weighted = replace(working, scatter=None, covariance=None)
            return PatternTerm(weighted, cells, sizes * by_row, events * by_row)
        plain = PatternTerm(working, cells, sizes, events)
        if covariance is None:
            return plain
        return ExchangeableTerm(plain) if self.model.table.visits == 1 else RepeatedTerm(plain)
