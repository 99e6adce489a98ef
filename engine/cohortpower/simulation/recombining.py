"""More studies from the same random numbers, by recombining their clusters.

Given a draw of the design, clusters are independent. So a study that takes each cluster from any
one of that draw's studies has exactly the distribution of a fresh one, and costs only its test. A
*copy* of R studies deals out each cluster's R versions anew. Copies are not independent of each
other, so the error of their mean is measured between the draws, which share nothing.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.formulas.analytic import AnalyticPower
from cohortpower.inference import TESTS
from cohortpower.inference.cells import Summed
from cohortpower.inference.term import TotalsTerm
from cohortpower.inference.totals import RowTotals
from cohortpower.sampling.draw import number_of_draws
from cohortpower.simulation.controls import are_exact, controls_as_drawn, linearization
from cohortpower.simulation.studies import StudyBatch

VERSIONS = 4
"""Recombining pays only if one draw has this many studies, and so versions of each cluster."""

# Fewer draws cannot show the gain, and with more a single round would hold all the studies needed.
_FEWEST_DRAWS, _MOST_DRAWS = 20, 100
_FEWEST_CLUSTERS = 20
# Copies share whatever adds up over clusters, so many pay only where controls remove that. They pay
# most for a 2 × 2 table, whose fit costs least.
_COPIES_WITHOUT_CONTROLS, _COPIES, _COPIES_OF_A_TABLE = 4, 8, 16
_TOTALS_AT_ONCE = 700_000  # keeps a block within the memory that the allocator holds on to


def suits(test: str, formula: AnalyticPower) -> bool:
    """Say whether a test can use recombined studies.

    The robust tests need nothing but clusters' totals. Their leverages, though, cost more than
    drawing a fresh study, except in a 2 × 2 table.
    """
    method = TESTS[test]
    return method.kind == "robust" and (formula.model.table.two_by_two or not method.uses_leverage)


def copies_for(formula: AnalyticPower) -> int:
    """How many studies are tested for each one drawn; 1 where recombining is wrong or does not pay.

    It is right only where clusters get their exposures independently of each other. It does not pay
    with a working correlation, whose fit takes as long as drawing a study does.
    """
    model, study, simulation = formula.model, formula.study, formula.study.simulation
    draws = number_of_draws(study)
    if (
        simulation.precision is None
        or bool(model.estimator.levels)
        or not model.assignment.independent
        or not suits(study.analysis.test, formula)
        or not _FEWEST_DRAWS <= draws <= _MOST_DRAWS
        or simulation.replicates < VERSIONS * draws
        or formula.structure.clusters < _FEWEST_CLUSTERS
    ):
        return 1
    if not are_exact(formula):
        # The control that is left explains only what happens within clusters.
        within = model.assignment.by_person and not model.inclusion.selective
        return _COPIES if within or model.table.visits > 1 else _COPIES_WITHOUT_CONTROLS
    return _COPIES_OF_A_TABLE if model.table.two_by_two else _COPIES


class FittedBatch(NamedTuple):
    """This holds the fits of a batch of studies, of shape (effects, draws × copies ×
    replicates)."""

    term: TotalsTerm
    controls: Floats | None
    """See `Linearization.controls`."""


def recombined_fits(
    formula: AnalyticPower, batch: StudyBatch, copies: int, rng: np.random.Generator
) -> Iterator[FittedBatch]:
    """Fit recombined studies, a few copies at a time. The first copy is the studies as drawn."""
    if copies == 1:
        term = batch.fit()
        yield FittedBatch(term, controls_as_drawn(formula, batch, term))
        return
    cells, replicates, linear = batch.cells, batch.events.shape[-2], linearization(formula, batch)
    sizes, events = (cells.totals(counts).mT for counts in (batch.sizes, batch.events))
    parts = linear.by_cluster(sizes, events) if linear else np.empty(0)
    clusters, summed = cells.layout.clusters, Summed(cells.layout)
    # (units, copies, replicates) which of its versions each study takes
    dealt = np.tile(np.arange(replicates), (clusters, copies, 1))
    rng.permuted(dealt[:, 1:], axis=-1, out=dealt[:, 1:])
    units = _independent_units(batch)
    first_version = replicates * np.arange(units.size).reshape(*units.shape, 1, 1)
    turns = min(-(-copies * events.size // _TOTALS_AT_ONCE), copies)
    for some in np.array_split(dealt, turns, axis=1):
        places = some[units]
        places += first_version
        taken = partial(_taken, places=places.reshape(clusters, -1))
        term = batch.fit_of(summed, RowTotals(batch.totals.rows, taken(sizes), taken(events)))
        yield FittedBatch(term, linear.controls(term.pooled, taken(parts)) if linear else None)


def _independent_units(batch: StudyBatch) -> Ints:
    """(clusters, draws) clusters that share an area's exposure must be dealt out together."""
    sample, cells = batch.sample, batch.cells
    by_area = batch.model.assignment.by_area
    units = np.empty((cells.layout.clusters, cells.samples), dtype=np.int64)
    units[sample.cluster, batch.draw] = sample.area if by_area else sample.cluster
    return units


def _taken(totals: Floats, places: Ints) -> Floats:
    """Pick new studies (..., new studies, K) from (..., K, studies), keeping them adjacent in
    memory."""
    return totals.reshape(*totals.shape[:-2], -1).take(places, axis=-1).mT
