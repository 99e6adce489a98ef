"""Drawing studies with several visits: who comes to which, and the totals of their outcomes.

People are drawn by route, and not by observed pattern, since what hides behind a pattern is theirs
at every visit. A cell often holds few of the routes, as when its whole cluster has one exposure. So
each cell has M *slots*, one for each route that its people take, and the empty routes cost nothing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.heartbeat import beat
from cohortpower.inference.totals import Parties, PartyTotals
from cohortpower.model import StudyModel
from cohortpower.outcomes.held_places import HeldPlaces
from cohortpower.outcomes.repeated import Attenders, RepeatedOutcome
from cohortpower.outcomes.repeated_risk import RepeatedRisk
from cohortpower.sampling import Sample
from cohortpower.simulation.likeness import likeness_of
from cohortpower.simulation.population import Generators, PersonRows, Population
from cohortpower.simulation.unit_means import UnitMeans
from cohortpower.simulation.units import Hosts

_Part = tuple[RepeatedOutcome, Attenders]


class Followed(Population):
    """Its `sizes` (M, B, cells, R) are the people of each slot and block of visits. Where leaving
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
        # Arms that are dealt within clusters need each route in its own place.
        offered = _routes_taken((shares > 0) | self.model.assignment.randomizes_within)
        shares, same = np.take_along_axis(shares, offered, axis=0), self.table.timing.same_people
        cohorts = range(1 if same else self.table.visits)
        sizes = np.stack([self._divided(rng, shares, seen.category) for _ in cohorts], axis=1)
        taken = _routes_taken(sizes.max(axis=1) > 0)
        self._route = np.take_along_axis(offered[:, units.of_cell], taken, axis=0)
        """(M, cells, R) the route of the people in each slot."""
        if len(taken) < len(sizes):
            sizes = np.take_along_axis(sizes, taken[:, None], axis=0)
        coming = self.model.attendance
        if not same or coming.by_outcome is not None:
            return sizes
        by_route = coming.by_category(seen.category)
        if by_route.shape[1] == 1:
            return _by_block(rng, sizes[:, 0], by_route[self.label].T[..., None])
        return _by_block(rng, sizes[:, 0], by_route.T[:, self._route, self.label[:, None]])

    @cached_property
    def _source(self) -> Ints:
        """(M, cells, R) each slot's place in a flat array of true patterns, units and studies."""
        units, replicates = self.means.shape[2:]
        unit = self.table.observed.source[self._route] * units + self.unit[:, None]
        return np.asarray(unit * replicates + np.arange(replicates))

    def attenders(self, point: int, rng: np.random.Generator) -> Iterator[_Part]:
        """Yield the people at one of the effects, in parts that add up to everyone."""

        def by_cell(values: Floats) -> Floats:
            by_visit = values[:, :, point].swapaxes(0, 1).reshape(values.shape[1], -1)
            return by_visit.take(self._source, axis=1).swapaxes(0, 1)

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
        """(2, V, M, cells, R) `Attendance.by_outcome`, for each slot."""
        if (chances := self.model.attendance.by_outcome) is None:
            return None
        category = self.table.observed.category[self._route]
        return np.moveaxis(chances, -1, 1)[:, :, self.label[:, None], category]

    def _drawn(self, rng: np.random.Generator, part: _Part) -> tuple[Ints, Iterable[Floats | Ints]]:
        """Return a part's people by block, and the totals of their outcomes at each visit."""
        outcome, people = part
        if self._staying is None:
            return people.sizes, outcome.draw(rng, people)
        assert isinstance(outcome, RepeatedRisk)
        states = outcome.hidden_states(np.moveaxis(people.means, 1, -1))
        followed = states.followed(self._staying, self.model.attendance.linked)
        sizes, cases = followed.draw(rng, people.sizes[:, 0])
        return sizes.swapaxes(0, 1), (each.swapaxes(0, 1) for each in cases)

    @cached_property
    def _held(self) -> HeldPlaces:
        """Return the places of the parties: the slots, by each block that the analysis keeps."""
        if self.pooled:
            everyone = self.sizes.sum(axis=1, keepdims=True)
            return HeldPlaces(everyone, np.ones((1, self.table.visits), dtype=bool))
        shape = (len(self.sizes), len(self.attends), *self.sizes.shape[2:])
        return HeldPlaces(np.broadcast_to(self.sizes, shape), self.attends)

    def _collected(self, by_visit: Iterable[Floats | Ints]) -> Floats:
        """Give the parties (n, V) each visit's totals (M, blocks that attend it, cells, R)."""
        found = np.zeros((len(self._held), self.table.visits))
        for visit, totals in enumerate(by_visit):
            own = totals.sum(axis=1, keepdims=True) if self.pooled else totals
            found[: self._held.followed[visit], visit] = self._held.of_visit(visit, own)
        return found

    def _attending(self, sizes: Ints) -> Floats:
        """Give the parties (n, V) their people at each visit, out of these."""
        (block, slot), attends = self._held.numbers, self.attends.astype(float)
        if self.pooled:
            by_slot = np.moveaxis(sizes, 1, -1).reshape(-1, len(attends))
            return np.asarray(by_slot.take(slot, axis=0) @ attends)
        return np.asarray(self._held.of(sizes.astype(float))[:, None] * attends.take(block, axis=0))

    def _outcomes(self, seed: int) -> tuple[Floats, Floats]:
        """Draw the parties' people (G or 1, n, V) and their events (G, n, V). Every effect uses the
        same random numbers, which keeps a curve smooth."""
        events, people = np.zeros((len(self.table.means), len(self._held), self.table.visits)), []
        for point, found in enumerate(events):
            beat(0.0)
            rng, everyone = np.random.default_rng(seed), np.zeros((), dtype=np.int64)
            for part in self.attenders(point, rng):
                sizes, outcomes = self._drawn(rng, part)
                found += self._collected(outcomes)
                everyone = everyone + sizes
            if not point or self._staying is not None:
                people.append(self._attending(everyone))
        return np.stack(people), events

    def _stated_means(self, route: Ints, cell: Ints) -> Floats:
        """(G, n, V) the outcome that is expected of one person with each route and cell."""
        means = self.outcome.recorded(self.table.means)
        group, pattern = self.units.group[self.unit][cell], self.table.observed.source[route]
        by_place = means.reshape(len(means), -1, means.shape[-1])
        return np.asarray(by_place.take(group * means.shape[2] + pattern, axis=1))

    def totals(self, generators: Generators, *, expected: bool = False) -> PartyTotals:
        people, events = self._outcomes(int(generators[0].integers(2**63)))
        (block, slot), (_, cells, replicates) = self._held.numbers, self._route.shape
        cell, replicate = np.divmod(slot % (cells * replicates), replicates)
        route = self._route.take(slot)
        pattern = self.table.observed.target[route]
        if not self.table.scheduled.all():
            analyzed = self.rows.attended[pattern, block]
            people, events = people * analyzed, events * analyzed
        known = expected and self._staying is None
        return PartyTotals(
            self.rows,
            Parties(pattern, block, replicate, cell, replicates, cells),
            sizes=people * self.outcome.times,
            events=events,
            expected=people * self._stated_means(route, cell) if known else None,
        )

    def one_by_one(self, generators: Generators) -> PersonRows:
        rng = generators[0]
        attended, target = self.rows.attended, self.table.observed.target
        number, found, before = np.cumsum(attended).reshape(attended.shape) - 1, [], 0
        for repeated, part in self.attenders(-1, rng):
            sizes = part.sizes[..., 0]
            places = np.repeat(np.arange(sizes.size), sizes.ravel())
            slot, block, cell = np.unravel_index(places, sizes.shape)
            singles = Attenders(
                np.ones((1, 1, len(cell), 1), dtype=np.int64),
                np.ones((1, self.table.visits), dtype=bool),
                part.means[slot, :, cell].swapaxes(0, 1)[None],
                np.broadcast_to(part.left_over, part.sizes.shape)[slot, block, cell][None, None],
            )
            outcomes = np.column_stack([each.ravel() for each in repeated.draw(rng, singles)])
            came = self.attends[block]
            if self._staying is not None:
                chances = np.where(outcomes, *self._staying[::-1, :, slot, cell, 0].mT)
                came = (rng.random(outcomes.shape) < chances).cumprod(axis=1) > 0
                if linked := self.model.attendance.linked:
                    came |= rng.random((len(came), 1)) < linked.share
                block = came.sum(axis=1) - 1
            analyzed = target[self._route[slot, cell, 0]], np.minimum(block, attended.shape[1] - 1)
            person, visit = np.nonzero(came & attended[analyzed])
            rows = number[analyzed][person, visit]
            found.append((before + person, cell[person], rows, 1.0 * outcomes[person, visit]))
            before += len(cell)
        person, cell, row, outcome = map(np.concatenate, zip(*found, strict=True))
        visit, weights = self.rows.places[2][row], self.model.attendance.weights
        weight = np.ones(len(row)) if weights is None else weights[self.label[cell], visit]
        return PersonRows(person, cell, row, outcome, self.rows.times[visit], weight)


def _routes_taken(taken: Bools) -> Ints:
    """Give the cells as many slots as the fullest needs, from the routes (routes, cells, R) that
    their people take. A spare slot has a route that nobody in its cell takes."""
    slots = max(int(taken.sum(axis=0).max()), 1)
    if slots == len(taken):
        return np.broadcast_to(np.arange(slots)[:, None, None], taken.shape)
    return np.sort(np.argsort(~taken, axis=0, kind="stable")[:slots], axis=0)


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
    """People (M, cells, R) by block, at their shares (B, M, cells, R). The rest have no visit."""
    left, remaining, found = sizes, np.ones(shares.shape[1:]), []
    for share in shares[::-1]:
        chance = np.where(share > remaining - 1e-12, 1.0, share / np.maximum(remaining, 1e-300))
        found.append(left if chance.min() == 1 else rng.binomial(left, chance))
        left, remaining = left - found[-1], remaining - share
    return np.stack(found[::-1], axis=1)
