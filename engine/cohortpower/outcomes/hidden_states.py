"""Yes/no outcomes at V visits, among people whose leaving depends on them.

Someone's chance of staying from one visit to the next depends on the outcome that she would have at
the next. Her outcomes follow a hidden yes or no, so a pass forward through the visits gives the
chance of leaving after each one, and a pass back gives the outcomes of those who did. Block b is
the people whose last visit is b.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats, Ints

_TINY = 1e-300


class Linked(NamedTuple):
    """The people whose records give every visit that they have reached."""

    share: float
    reaching: Floats
    """(V,) the chance of having reached each visit, for someone who has reached the one before."""


class HiddenStates(NamedTuple):
    """A hidden Markov model. An axis of length 2 is for a state of no and a state of yes."""

    start: Floats
    """(...) the chance that the state is yes before the first visit."""
    moves: Floats
    """(V, 2, ...) the chance that it is yes at a visit, given what it was before."""
    shows: Floats
    """(V, 2, ...) the chance that someone is recorded as a case, given the state at that visit."""

    def followed(self, staying: Floats, linked: Linked | None) -> "Leavers | PartlyLinked":
        """Follow people who stay as for `thinned`, but for any who are linked."""
        leavers = self.thinned(staying)
        if linked is None:
            return leavers
        reaching = staying**0 * linked.reaching.reshape(-1, *[1] * (staying.ndim - 2))
        return PartlyLinked(leavers, self.thinned(reaching), linked.share)

    def thinned(self, staying: Floats) -> "Leavers":
        """Follow people whose chances of staying until each visit are (2, V, ...), as non-cases and
        as cases at that visit."""
        as_other, as_case = staying[:, :, None]
        stays = as_other + self.shows * (as_case - as_other)
        here, present, came_from_yes = np.stack([1 - self.start, self.start]), [], []
        for move, stay in zip(self.moves, stays, strict=True):
            flows = np.stack([here * (1 - move), here * move])
            came_from_yes.append(flows[:, 1] / np.maximum(flows.sum(axis=1), _TINY))
            present.append(here := flows.sum(axis=1) * stay)
        ends = np.stack(present)
        ends[:-1] *= 1 - stays[1:, :1] - self.moves[1:] * (stays[1:, 1:] - stays[1:, :1])
        cases = self.shows * as_case / np.maximum(stays, _TINY)
        return Leavers(ends.clip(min=0), np.stack(came_from_yes).clip(0, 1), cases.clip(0, 1))


@dataclass(frozen=True, eq=False)
class Leavers:
    """Each array is (V, 2, ...), for a visit and the state at that visit."""

    ends: Floats
    """The chance that this is someone's last visit, and that she has this state at it."""
    came_from_yes: Floats
    """The chance that her state was yes at the visit before."""
    cases: Floats
    """The chance that she is recorded as a case, if she comes."""

    def expected(self) -> tuple[Floats, Floats]:
        """Return each block's share of the people (B, ...), and its risks (B, V, ...), which are 0
        at the visits that it misses."""
        shares = self.ends.sum(axis=1)
        yes, risks = (
            self.ends[:, 1] / np.maximum(shares, _TINY),
            np.zeros((len(shares), *shares.shape)),
        )
        for visit in reversed(range(len(shares))):
            now = yes[visit:]
            risks[visit:, visit] = _between(self.cases[visit], now)
            yes[visit:] = _between(self.came_from_yes[visit], now)
        return shares, risks

    def draw(self, rng: np.random.Generator, people: Ints) -> tuple[Ints, list[Ints]]:
        """Draw each block's people (B, ...), and for each visit the cases (blocks that attend it,
        ...) among them."""
        chances = np.moveaxis(self.ends.reshape(-1, *people.shape), 0, -1)
        chances = chances / np.maximum(chances.sum(axis=-1, keepdims=True), 1 + 1e-12)
        with_none = np.concatenate([chances, np.zeros_like(chances[..., :1])], axis=-1)
        drawn = np.moveaxis(rng.multinomial(people, with_none)[..., :-1], -1, 0)
        sizes, yes = drawn[::2] + drawn[1::2], drawn[1::2].copy()

        def among(visit: int, by_state: Floats) -> Ints:
            found = rng.binomial(sizes[visit:] - yes[visit:], by_state[0])
            return found + rng.binomial(yes[visit:], by_state[1])

        cases = []
        for visit in reversed(range(len(sizes))):
            cases.append(among(visit, self.cases[visit]))
            yes[visit:] = among(visit, self.came_from_yes[visit])
        return sizes, cases[::-1]


class PartlyLinked(NamedTuple):
    """People of whom a share are linked to their records. Its methods are those of `Leavers`."""

    unlinked: Leavers
    linked: Leavers
    share: float

    def expected(self) -> tuple[Floats, Floats]:
        (shares, risks), (whole, own) = self.unlinked.expected(), self.linked.expected()
        shares, whole = (1 - self.share) * shares, self.share * whole
        both = shares + whole
        return both, risks + (own - risks) * (whole / np.maximum(both, _TINY))[:, None]

    def draw(self, rng: np.random.Generator, people: Ints) -> tuple[Ints, list[Ints]]:
        linked = rng.binomial(people, self.share)
        sizes, cases = self.unlinked.draw(rng, people - linked)
        more_sizes, more_cases = self.linked.draw(rng, linked)
        return sizes + more_sizes, list(map(np.add, cases, more_cases))


def _between(by_state: Floats, yes: Floats) -> Floats:
    return np.asarray(by_state[0] + yes * (by_state[1] - by_state[0]))
