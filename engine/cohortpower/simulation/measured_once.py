"""Drawing the outcomes of people who have a single visit.

Those whom the analysis cannot tell apart are drawn together, and each point of a curve is made from
the last one by redrawing only what must change.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.totals import RowTotals
from cohortpower.model import StudyModel
from cohortpower.nesting import Level
from cohortpower.outcomes.kinds import People, Totals
from cohortpower.patterns import PatternTable
from cohortpower.sampling import Sample
from cohortpower.simulation.population import Generators, PersonRows, Population
from cohortpower.simulation.units import Hosts


class MeasuredOnce(Population):
    def __init__(
        self,
        model: StudyModel,
        cells: Sample,
        place: Ints,
        hosts: Hosts | None,
        replicates: int,
        generators: Generators,
    ) -> None:
        super().__init__(model, cells, place, hosts, replicates, generators)
        spread, units, variance = self.table.spread, self.units, None
        if units.sharing is not None and Level.SUBCLUSTER in spread.factors:
            self.means, variance = spread.draw_subclusters(*generators, self.means, units.sharing)
        self.means, variance = _as_observed(
            self.table, self.means, variance, units.present, self._shares
        )
        censoring = model.inclusion.staying.censoring[self.label, None]
        self._people = People(self.sizes, units.of_cell, self.means, variance, censoring)

    @cached_property
    def _shares(self) -> Floats:
        """(O, units, R) each observed pattern's share of each unit."""
        return _by_observed(self.table, self.units.present)

    def _draw_sizes(self, rng: np.random.Generator) -> Ints:
        seen = self.table.observed
        return self._divided(rng, self._shares, seen.category[seen.first_route])

    def _kept(self, rng: np.random.Generator) -> list[tuple[People, Floats, Floats]]:
        """Return those who can be analyzed, in parts, with the weights (O, 1, cells, 1) of their
        non-cases and their cases.

        One part is kept whatever happens to it. The other is kept only as cases, or only as
        non-cases. Dividing people before their outcomes lets a whole curve share the division.
        """
        seen, inclusion, people = self.table.observed, self.model.inclusion, self._people
        chances = inclusion.chances(self.table.exposure[:, 0])[:, self.label]
        chances = chances[..., seen.category[seen.first_route]].mT[..., None]  # (2, O, cells, 1)
        weights = inclusion.weights[:, None, None, self.label, None]
        low, high = chances.min(axis=0), chances.max(axis=0)
        always = rng.binomial(people.sizes, low)
        parts = [(replace(people, sizes=always), weights[0], weights[1])]
        if np.any(high > low):
            sizes = rng.binomial(people.sizes - always, (high - low) / np.maximum(1 - low, 1e-300))
            only = weights * (chances > low)[:, :, None]
            parts.append((replace(people, sizes=sizes), only[0], only[1]))
        return parts

    def _expected_events(self) -> Floats:
        """Return the expected events, given who is in each cell and each cluster's own mean."""
        people = self._people
        each = self.table.outcome.expected(people.by_cell(people.means), people.leaving)
        return np.asarray(people.sizes[:, None] * each, dtype=float)

    def totals(self, generators: Generators, *, expected: bool = False) -> RowTotals:
        drawn, known = self._drawn(generators), expected and not self.model.inclusion.selective
        expectation = self._expected_events().mT if known else None
        return RowTotals(self.model.rows, drawn.sizes.mT, drawn.events.mT, expectation)

    def _drawn(self, generators: Generators) -> Totals:
        draw = self.table.outcome.draw
        if not self.model.inclusion.selective:
            return draw(*generators, self._people)
        kept = self._kept(generators[0])
        first, *others = (_weighted(draw(*generators, people), *rest) for people, *rest in kept)
        events, sizes = first
        for more_events, more_sizes in others:
            events += more_events
            sizes = sizes + more_sizes
        sizes[sizes < 1e-9] = 0  # what rounding leaves of a difference
        return Totals(events, sizes)

    def one_by_one(self, generators: Generators) -> PersonRows:
        parts = [self._each_alone(*part, generators) for part in self._kept(generators[0])]
        cell, pattern, outcome, time, weight = map(np.concatenate, zip(*parts, strict=True))
        person = np.lexsort((pattern, cell)).argsort()
        return PersonRows(person, cell, pattern, outcome, time, weight)

    def _each_alone(
        self, people: People, of_others: Floats, of_cases: Floats, generators: Generators
    ) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """Draw each person as a cell of her own."""
        sizes, outcome = people.sizes[..., 0], self.table.outcome
        pattern, cell = np.divmod(np.repeat(np.arange(sizes.size), sizes.ravel()), sizes.shape[1])

        def by_person(values: Floats) -> Floats:
            return np.asarray(values[pattern, -1, people.unit[cell]][None, None], dtype=float)

        if not len(cell):
            return cell, pattern, np.zeros(0), np.zeros(0), np.zeros(0)
        variance = people.mixed_variance
        singles = People(
            sizes=np.ones((1, len(cell), 1), dtype=np.int64),
            unit=np.arange(len(cell)),
            means=by_person(people.means),
            mixed_variance=None if variance is None else by_person(variance),
            leaving=people.leaving[cell],
        )
        totals = outcome.draw(*generators, singles)
        events, time = totals.events.ravel(), totals.sizes.ravel().astype(float)
        weights = (
            np.broadcast_to(each[:, 0, :, 0], sizes.shape)[pattern, cell]
            for each in (of_cases, of_others)
        )
        weight = np.where(outcome.has_cases & (events > 0), *weights)
        kept = weight > 0
        return cell[kept], pattern[kept], events[kept], time[kept], weight[kept]


def _weighted(totals: Totals, of_others: Floats, of_cases: Floats) -> tuple[Floats, Floats]:
    """Weight the events and sizes of non-cases and of cases. This uses up `totals`."""
    sizes: Floats = of_others * totals.sizes
    if totals.case_sizes is not None and np.any(of_cases != of_others):
        sizes = sizes + (of_cases - of_others) * totals.case_sizes
    if np.any(of_cases != 1):
        np.multiply(totals.events, of_cases, out=totals.events)
    return totals.events, sizes


def _by_observed(table: PatternTable, values: Floats) -> Floats:
    """Add values (H, ...) of the true patterns up over the routes to each observed one."""
    summed: Floats = table.observed.from_patterns @ values.reshape(len(values), -1)
    return summed.reshape(-1, *values.shape[1:])


def _as_observed(
    table: PatternTable, means: Floats, variance: Floats | None, present: Floats, shares: Floats
) -> tuple[Floats, Floats | None]:
    """Turn true patterns' means (H, G, units, R), and any variance around them, into those of
    the observed patterns."""
    seen = table.observed
    if not seen.mixes:
        source = seen.source[seen.first_route]
        if np.array_equal(source, np.arange(len(means))):
            return means, variance
        return means[source], None if variance is None else variance[source]

    def average(values: Floats) -> Floats:
        return _by_observed(table, present[:, None] * values) / np.maximum(shares[:, None], 1e-300)

    mixed = average(means)
    if table.outcome.has_cases:  # a mixture of risks is just another risk
        return mixed.clip(0, 1), None
    squares = means**2 if variance is None else means**2 + variance
    return mixed, (average(squares) - mixed**2).clip(min=0)


def scatter(table: PatternTable) -> Floats | None:
    """(G, 1) a continuous outcome's variance among a cluster's people who look alike."""
    if (noise := table.outcome.noise) is None:
        return None
    if subclusters := table.spread.factors.get(Level.SUBCLUSTER):
        noise += float(subclusters.variance.max())
    means = np.moveaxis(table.means[..., 0], 2, 0)[..., None]  # (H, G, Γ, 1)
    present = table.truth.category_shares.T[table.covariates.category, :, None]
    shares = _by_observed(table, present)
    _, variance = _as_observed(table, means, None, present, shares)
    if variance is None:
        return np.full((means.shape[1], 1), noise)
    return np.asarray(
        noise + np.einsum("oguz,ouz,u->gz", variance, shares, table.groups.shares), dtype=float
    )
