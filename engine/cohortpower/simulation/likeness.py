"""Making one person's simulated yes/no outcomes as alike as is stated.

Two yes/no outcomes with unlike risks cannot be very strongly correlated, and a cluster that drifts
has unlike risks. So people are drawn with a higher correlation than the stated one, which the
clusters that drift least can reach, until the average over clusters is right.

If no correlation is high enough, the outcome model gives way to one in which each cluster has a
*coin*, which is tossed at each visit. A share √ICC of its people take the coin as their outcome,
for good. The others' risk then does not drift, so they can be as alike as is needed.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.model import StudyModel
from cohortpower.nesting import Level
from cohortpower.outcomes.cluster_risks import COIN
from cohortpower.outcomes.repeated import Attenders
from cohortpower.outcomes.repeated_risk import RepeatedRisk
from cohortpower.outcomes.spread import Sharing
from cohortpower.patterns import PatternTable
from cohortpower.simulation.unit_means import UnitMeans

NOTABLE_SHORTFALL = 0.02
"""A simulated correlation that is this much below the stated one is reported."""
_NEGLIGIBLE_GAP, _HALVINGS = 0.003, 9
_FEWEST_CLUSTERS, _MOST_CLUSTERS, _ENTRIES = 150, 4000, 150_000  # in the sample that calibrates


class Calibration(NamedTuple):
    outcome: RepeatedRisk
    """What draws people's outcomes, with the correlation that comes nearest to the stated one."""
    shortfall: float
    """This is how far the simulated correlation is still too low, at neighbouring visits or on
    average."""


class Likeness:
    """A population's calibration at each of its effects, from one fixed sample of its clusters.

    Two people of a cluster share a subcluster with this `chance`.
    """

    def __init__(self, table: PatternTable, chance: float, *, has_coin: bool) -> None:
        if has_coin:
            table = replace(table, spread=table.outcome.spread(table.truth.means, COIN))
        self.table, self.has_coin, self._chance = table, has_coin, chance
        self._found: dict[int, Calibration] = {}

    @cached_property
    def following(self) -> Floats | None:
        """(G, Γ, H × V) the share who follow the coin: that which explains each risk's variance."""
        if not self.has_coin:
            return None
        means = self.table.truth.means
        heads = means.baselines[:, None, means.arm * (not means.mixed)]
        return np.sqrt(self.table.spread.factors[Level.CLUSTER].variance / (heads * (1 - heads)))

    def at(self, point: int) -> Calibration:
        point %= len(self.table.means)
        if point not in self._found:
            self._found = self._found | {point: _calibrated(self.table, self._sample[point])}
        return self._found[point]

    @cached_property
    def _sample(self) -> list[Attenders]:
        """Draw one person from each of many clusters, at each effect."""
        table, shares = self.table, self.table.truth.shares
        entries = table.visits * max(shares.shape[1], table.visits)
        count = int(np.clip(_ENTRIES // entries, _FEWEST_CLUSTERS, _MOST_CLUSTERS))
        generators, units = (np.random.default_rng(0), np.random.default_rng(1)), np.arange(count)
        places = np.searchsorted(shares.cumsum(), (units + 0.5) / count * shares.sum())
        group, pattern = np.unravel_index(places, shares.shape)
        chances, parts = np.full((1, count, 1), self._chance), np.zeros(shares.shape[1], np.int64)
        drawn = table.draw_means(generators, units, group, 1)
        sharing = Sharing(chances, parts, units)
        means = UnitMeans(table, drawn, group, sharing, self.following, generators)
        one, everywhere = np.ones((1, 1, count, 1), np.int64), np.ones((1, table.visits), bool)

        def at_effect(point: int) -> Attenders:
            return means.of(
                one, everywhere, lambda v: v[pattern, :, point, units].swapaxes(0, 1)[None]
            )

        return [at_effect(point) for point in range(len(table.means))]


def likeness_of(model: StudyModel) -> Likeness | None:
    """Return None unless the same people give a yes/no outcome at several visits."""
    table, pairs = model.table, model.sums.pairs
    if not (isinstance(table.repeated, RepeatedRisk) and table.timing.same_people):
        return None
    chance = 0.0
    if Level.SUBCLUSTER in table.spread.factors:
        chance = float(pairs[Level.SUBCLUSTER].sum() / max(pairs[Level.CLUSTER].sum(), 1e-300))
    return _likeness(table, round(chance, 2))


@lru_cache(maxsize=16)
def _likeness(table: PatternTable, chance: float) -> Likeness:
    """The choice is made at the first effect, which is the null, so a whole curve has one model. A
    latent-scale ICC names its own model, which is kept."""
    usual = Likeness(table, chance, has_coin=False)
    short = usual.at(0).shortfall
    if short < NOTABLE_SHORTFALL / 2 or table.hypothesis.outcome_icc_latent is not None:
        return usual
    coin = Likeness(table, chance, has_coin=True)
    return coin if coin.at(0).shortfall < short - NOTABLE_SHORTFALL / 2 else usual


def _calibrated(table: PatternTable, people: Attenders) -> Calibration:
    stated = table.repeated
    assert isinstance(stated, RepeatedRisk)
    share = float(np.mean(people.left_over))
    wanted = share * stated.subcluster_drift.matrix + (1 - share) * stated.drift.matrix
    weights = np.triu(wanted, 1) + 1e-300 * np.triu(np.ones_like(wanted), 1)

    def tried(correlation: float) -> tuple[float, Calibration]:
        outcome = replace(stated, drift=replace(stated.drift, correlation=correlation))
        gaps = wanted - _reached(outcome, people)
        gap = float(np.average(gaps, weights=weights))
        return gap, Calibration(outcome, max(gap, float(np.diagonal(gaps, 1).mean())))

    gap, found = tried(stated.drift.correlation)
    if abs(gap) < _NEGLIGIBLE_GAP:
        return found
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        gap, found = tried(middle)
        low, high = (middle, high) if gap > 0 else (low, middle)
    return found


def _reached(outcome: RepeatedRisk, people: Attenders) -> Floats:
    """(V, V) the correlation of these people's outcomes about the risks of their own hosts."""
    risks = people.means[0, ..., 0].T
    covariance, left = -risks.T @ risks, np.ones((len(risks), 1))
    for strand in outcome.strands(people):
        share = left * np.reshape(strand.share, (-1, 1))
        means = strand.means[0, ..., 0].T.clip(0, 1)
        sd, left = np.sqrt(share * means * (1 - means)), left - share
        covariance += (share * means).T @ means
        covariance += np.einsum("nv,nvw,nw->vw", sd, strand.outcome.correlations(means), sd)
    scale = np.sqrt(np.maximum(np.diagonal(covariance), 1e-300))
    return np.asarray(covariance / np.outer(scale, scale))
