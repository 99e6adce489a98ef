"""Simulated studies: their people, those people's outcomes, and who is kept."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.estimators import Estimator, TotalsTerm
from cohortpower.inference import Cells
from cohortpower.inference.pattern_term import WorkingModel
from cohortpower.outcomes.kinds import People, Totals
from cohortpower.patterns import Classes, PatternModel
from cohortpower.sampling import Sample

Generators = tuple[np.random.Generator, np.random.Generator]
"""The first alone decides point 0, so that it does not depend on which other points are drawn."""


@dataclass(frozen=True, eq=False)
class StudyBatch:
    """Studies from draws whose clusters and strata are laid out alike."""

    model: PatternModel
    sample: Sample
    """The cells of one draw after those of another."""
    draw: Ints
    """(cells,) which of these draws a cell belongs to, from 0."""
    sizes: Floats | Ints
    """(O, effects or 1, replicates, cells) people or their time, with inclusion weights."""
    events: Floats
    """(O, effects, replicates, cells) the summed outcome of each observed pattern."""
    estimator: Estimator
    working: WorkingModel
    stratified: bool
    expected_events: Floats | None = None
    """Like `events`: their expectation given who is in each cell and each cluster's own level."""

    @cached_property
    def cells(self) -> Cells:
        sample, strata = self.sample, None
        if self.stratified:
            strata = sample.stratum[np.unique(sample.cluster, return_index=True)[1]]
        several = strata is not None and strata.any()
        return Cells(sample.cluster, sample.weight, self.draw, strata if several else None)

    def fit(self) -> TotalsTerm:
        """A batch of shape (effects, draws × replicates)."""
        return self.fit_of(self.cells, self.sizes, self.events)

    def fit_of(self, cells: Cells, sizes: Floats | Ints, events: Floats) -> TotalsTerm:
        """The same analysis of other counts."""
        return self.estimator.fit(self.working, cells, sizes, events)


@dataclass(frozen=True, eq=False)
class Population:
    """The people of some samples, before their outcomes. Their cells follow each other."""

    model: PatternModel
    classes: Classes
    cells: Sample
    place: Ints
    """(cells,) which sample a cell belongs to."""
    label: Ints
    """(cells,) the class of people that each cell holds."""
    people: People

    def kept(self, rng: np.random.Generator) -> list[tuple[People, Floats, Floats]]:
        """Those who can be analyzed, in parts, with the weights (O, 1, cells, 1) of their
        non-cases and their cases.

        One part is kept whatever happens to it. The other is kept only as cases, or only as
        non-cases. Dividing people before their outcomes lets a whole curve share the division.
        """
        model, inclusion, people = self.model, self.classes.inclusion, self.people
        chances = inclusion.chances(
            model.covariates.levels.values, has_cases=model.outcome.has_cases
        )
        level = model.observed.level[model.observed.first_route]
        chances = chances[:, self.label][..., level].mT[..., None]  # (2, O, cells, 1)
        weights = inclusion.weights[:, None, None, self.label, None]
        low, high = chances.min(axis=0), chances.max(axis=0)
        always = rng.binomial(people.sizes, low)
        parts = [(replace(people, sizes=always), weights[0], weights[1])]
        if np.any(high > low):
            sizes = rng.binomial(people.sizes - always, (high - low) / np.maximum(1 - low, 1e-300))
            only = weights * (chances > low)[:, :, None]
            parts.append((replace(people, sizes=sizes), only[0], only[1]))
        return parts

    def expected_events(self) -> Floats | None:
        """The expectation of the events in `totals`; None if inclusion depends on the outcome."""
        if self.classes.inclusion.selective:
            return None
        people = self.people
        each = self.model.outcome.expected(people.by_cell(people.means), people.leaving)
        return np.asarray(people.sizes[:, None] * each, dtype=float)

    def totals(self, generators: Generators) -> Totals:
        draw = self.model.outcome.draw
        if not self.classes.inclusion.selective:
            return draw(*generators, self.people)
        kept = self.kept(generators[0])
        first, *others = (_weighted(draw(*generators, people), *rest) for people, *rest in kept)
        events, sizes = first
        for more_events, more_sizes in others:
            events += more_events
            sizes = sizes + more_sizes
        sizes[sizes < 1e-9] = 0  # what rounding leaves of a difference
        return Totals(events, sizes)


def _weighted(totals: Totals, of_others: Floats, of_cases: Floats) -> tuple[Floats, Floats]:
    """Events and sizes, with the weights of non-cases and of cases. It uses up `totals`."""
    sizes: Floats = of_others * totals.sizes
    if totals.case_sizes is not None and np.any(of_cases != of_others):
        sizes = sizes + (of_cases - of_others) * totals.case_sizes
    if np.any(of_cases != 1):
        np.multiply(totals.events, of_cases, out=totals.events)
    return totals.events, sizes
