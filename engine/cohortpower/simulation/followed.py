"""Drawing studies with several visits: who comes to which, and the totals of their outcomes.

People are drawn by route, and not by observed pattern, since what hides behind a pattern is theirs
at every visit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.heartbeat import beat
from cohortpower.model import StudyModel
from cohortpower.outcomes.kinds import Totals
from cohortpower.outcomes.repeated import Attenders, RepeatedOutcome
from cohortpower.outcomes.repeated_risk import RepeatedRisk
from cohortpower.sampling import Sample
from cohortpower.simulation.likeness import likeness_of
from cohortpower.simulation.population import Generators, PersonRows, Population
from cohortpower.simulation.unit_means import UnitMeans
from cohortpower.simulation.units import Hosts

_Part = tuple[RepeatedOutcome, Attenders]


class Followed(Population):
    """Its `sizes` (M, B, cells, R) are the people of each route and block of visits. Where leaving
    depends on the outcome, they stay in one block until that is drawn."""

    def __init__(
        self,
        model: StudyModel,
        cells: Sample,
        place: Ints,
        hosts: Hosts | None,
        replicates: int,
        generators: Generators,
    ) -> None:
        self._likeness, following = likeness_of(model), None
        if self._likeness and self._likeness.has_coin:
            model, following = replace(model, table=self._likeness.table), self._likeness.following
        super().__init__(model, cells, place, hosts, replicates, generators)
        units, self.rows, self.unit = self.units, model.rows, self.units.of_cell
        self._by_visit = UnitMeans(
            self.table, self.means, units.group, units.sharing, following, generators
        )

    @property
    def outcome(self) -> RepeatedOutcome:
        assert self.table.repeated is not None
        return self.table.repeated

    @cached_property
    def attends(self) -> Bools:
        """(B, V) the visits of each block. New people are a block for each visit."""
        same = self.table.timing.same_people
        return self.model.attendance.blocks if same else np.eye(self.table.visits, dtype=bool)

    @property
    def pooled(self) -> bool:
        """Whether the analysis has one row for a visit, whichever others a person came to."""
        return bool(self.rows.attended.shape[1] == 1)

    def _draw_sizes(self, rng: np.random.Generator) -> Ints:
        seen, units = self.table.observed, self.units
        shares = units.present[seen.source] * seen.chance[:, None, None]
        if not self.table.timing.same_people:
            return np.stack([self._divided(rng, shares, seen.category) for _ in self.attends], 1)
        routes = self._divided(rng, shares, seen.category)
        coming = self.model.attendance
        if coming.by_outcome is not None:
            return routes[:, None]
        return _by_block(rng, routes, coming.by_category(seen.category)[self.label])

    def attenders(self, point: int, rng: np.random.Generator) -> Iterator[_Part]:
        """Yield the people at one of the effects, in parts that add up to everyone."""

        def by_cell(values: Floats) -> Floats:
            return values[self.table.observed.source, :, point].take(self.unit, axis=2)

        outcome = self._likeness.at(point).outcome if self._likeness else self.outcome
        everyone = replace(self._by_visit.of(self.sizes, self.attends, by_cell), pooled=self.pooled)
        if self.table.timing.same_people:
            yield from outcome.parts(rng, everyone)
        elif np.any(everyone.left_over) and outcome.subcluster_drift.correlation:
            yield from ((outcome, part) for part in _in_lasting_places(rng, outcome, everyone))
        else:
            yield outcome, everyone

    @cached_property
    def _staying(self) -> Floats | None:
        """(2, V, M, cells) `Attendance.by_outcome`, for each route and cell."""
        if (chances := self.model.attendance.by_outcome) is None:
            return None
        return chances[:, self.label][:, :, self.table.observed.category].transpose(0, 3, 2, 1)

    def _drawn(self, rng: np.random.Generator, part: _Part) -> tuple[Ints, Iterable[Floats | Ints]]:
        """Return a part's people by block, and the totals of their outcomes at each visit."""
        outcome, people = part
        if self._staying is None:
            return people.sizes, outcome.draw(rng, people)
        assert isinstance(outcome, RepeatedRisk)
        states = outcome.hidden_states(np.moveaxis(people.means, 1, -1))
        followed = states.followed(self._staying[..., None], self.model.attendance.linked)
        sizes, cases = followed.draw(rng, people.sizes[:, 0])
        return sizes.swapaxes(0, 1), (each.swapaxes(0, 1) for each in cases)

    @cached_property
    def _to_patterns(self) -> csr_array:
        """(O, M) adds the routes up by their observed pattern."""
        target = self.table.observed.target
        places = target, np.arange(len(target))
        return csr_array((np.ones(len(target)), places), (len(self.rows.attended), len(target)))

    def _collected(self, by_visit: Iterable[Floats | Ints]) -> Floats:
        """Add each visit's totals (M, blocks, cells, R) up by row, as (rows, cells, R)."""
        attended, columns = self.rows.attended, self.sizes.shape[2:]
        number = np.cumsum(attended).reshape(attended.shape) - 1
        found = np.zeros((len(self.rows.matrix), *columns))
        for visit, totals in enumerate(by_visit):
            blocks = slice(None) if self.pooled else self.attends[:, visit]
            by_route = (totals.sum(axis=1) if self.pooled else totals).reshape(len(totals), -1)
            kept = attended[:, blocks, visit]
            by_pattern = (self._to_patterns @ by_route).reshape(*kept.shape, *columns)
            found[number[:, blocks, visit][kept]] = by_pattern[kept]
        return found

    def _times(self, sizes: Ints, values: Floats) -> Iterator[Floats]:
        """Yield each visit's people, out of these, times a value (M, V, cells, 1)."""
        return (
            sizes[:, blocks] * values[:, visit, None] for visit, blocks in enumerate(self.attends.T)
        )

    def totals(self, generators: Generators) -> Totals:
        """Draw the totals. Every effect uses the same random numbers, which keeps a curve
        smooth."""
        seed = generators[0].integers(2**63)
        shape = (len(self.rows.matrix), len(self.table.means), *self.sizes.shape[2:])
        events, sizes = np.zeros(shape), []
        for point in range(shape[1]):
            beat(0.0)
            rng, everyone = np.random.default_rng(seed), np.zeros((), dtype=np.int64)
            for part in self.attenders(point, rng):
                people, outcomes = self._drawn(rng, part)
                events[:, point] += self._collected(outcomes)
                everyone = everyone + people
            if not point or self._staying is not None:
                by_visit = self._times(everyone, self.outcome.times[None, :, None, None])
                sizes.append(self._collected(by_visit))
        return Totals(events, np.stack(sizes, axis=1))

    def one_by_one(self, generators: Generators) -> PersonRows:
        rng = generators[0]
        attended, target = self.rows.attended, self.table.observed.target
        number, found, before = np.cumsum(attended).reshape(attended.shape) - 1, [], 0
        for repeated, part in self.attenders(-1, rng):
            sizes = part.sizes[..., 0]
            places = np.repeat(np.arange(sizes.size), sizes.ravel())
            route, block, cell = np.unravel_index(places, sizes.shape)
            singles = Attenders(
                np.ones((1, 1, len(cell), 1), dtype=np.int64),
                np.ones((1, self.table.visits), dtype=bool),
                part.means[route, :, cell].swapaxes(0, 1)[None],
                np.broadcast_to(part.left_over, part.sizes.shape)[route, block, cell][None, None],
            )
            outcomes = np.column_stack([each.ravel() for each in repeated.draw(rng, singles)])
            came = self.attends[block]
            if self._staying is not None:
                chances = np.where(outcomes, *self._staying[::-1, :, route, cell].mT)
                came = (rng.random(outcomes.shape) < chances).cumprod(axis=1) > 0
                if linked := self.model.attendance.linked:
                    came |= rng.random((len(came), 1)) < linked.share
                block = came.sum(axis=1) - 1
            analyzed = target[route], np.minimum(block, attended.shape[1] - 1)
            person, visit = np.nonzero(came & attended[analyzed])
            rows = number[analyzed][person, visit]
            found.append((before + person, cell[person], rows, 1.0 * outcomes[person, visit]))
            before += len(cell)
        person, cell, row, outcome = map(np.concatenate, zip(*found, strict=True))
        visit, weights = self.rows.places[2][row], self.model.attendance.weights
        weight = np.ones(len(row)) if weights is None else weights[self.label[cell], visit]
        return PersonRows(person, cell, row, outcome, self.rows.times[visit], weight)

    def expected_events(self) -> Floats | None:
        if self._staying is not None:
            return None
        seen = self.table.observed
        means = self.outcome.recorded(self.table.means[:, :, seen.source])
        by_cell = np.moveaxis(means[:, self.units.group[self.unit]], 1, -1)[..., None]
        by_effect = (self._collected(self._times(self.sizes, each)) for each in by_cell)
        return np.stack([*by_effect], axis=1)


def _in_lasting_places(
    rng: np.random.Generator, outcome: RepeatedOutcome, people: Attenders
) -> Iterator[Attenders]:
    """Divide new people into two kinds, by the place in a subcluster that each one takes.

    A place keeps its kind as a subcluster keeps its level, whatever pattern its next person has.
    """
    share, low, high = outcome.two_kinds(people)
    others = people.sizes.sum(axis=0)
    wanted, sizes = np.stack([*outcome.subcluster_drift.heads(rng, others[0], share)]), []
    for own in people.sizes:
        others = others - own
        sizes.append(rng.hypergeometric(own, others, wanted))
        wanted = wanted - sizes[-1]
    yield replace(people, sizes=np.stack(sizes), means=high, left_over=0.0)
    yield replace(people, sizes=people.sizes - sizes, means=low, left_over=0.0)


def _by_block(rng: np.random.Generator, sizes: Ints, shares: Floats) -> Ints:
    """People (M, cells, R) by block, at their shares (cells, M or 1, B). The rest have no visit."""
    left, remaining, found = sizes, np.ones(shares.T.shape[1:]), []
    for share in shares.T[::-1]:
        chance = np.where(share > remaining - 1e-12, 1.0, share / np.maximum(remaining, 1e-300))
        found.append(left if chance.min() == 1 else rng.binomial(left, chance[..., None]))
        left, remaining = left - found[-1], remaining - share
    return np.stack(found[::-1], axis=1)
