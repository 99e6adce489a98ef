"""The true means of some units at each visit, once their subclusters have moved them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.nesting import Level
from cohortpower.outcomes.repeated import Attenders
from cohortpower.outcomes.spread import Sharing, for_units
from cohortpower.patterns import PatternTable
from cohortpower.simulation.population import Generators


class UnitMeans:
    """Its arrays are (H, V, G, units, R). `means` are those of `PatternTable.draw_means`.

    `following` (G, Γ, H × V) is the share of people who follow their cluster's coin, if any do.
    """

    def __init__(
        self,
        table: PatternTable,
        means: Floats,
        group: Ints,
        sharing: Sharing | None,
        following: Floats | None,
        generators: Generators,
    ) -> None:
        def by_visit(values: Floats) -> Floats:
            return np.broadcast_to(values, means.shape).reshape(-1, table.visits, *means.shape[1:])

        spread, stated = table.spread, for_units(table.truth.means.values, group)
        self._means = by_visit(means)
        self._left_over: Floats | None = None
        self._coin: tuple[Floats, Floats] | None = None
        if following is not None:
            self._coin = by_visit(for_units(following, group)), by_visit(means - stated)
        if sharing is None or Level.SUBCLUSTER not in spread.factors:
            return
        assert table.repeated is not None
        part = np.repeat(sharing.part, table.visits)
        sharing = replace(sharing, part=part, drift=table.drifts[Level.SUBCLUSTER])
        self._means = by_visit(spread.draw_subclusters(*generators, means, sharing)[0])
        shared, clusters = (
            for_units(spread.factors[level].variance, group)
            for level in (Level.SUBCLUSTER, Level.CLUSTER)
        )
        chance = sharing.for_units(sharing.chance)
        left = by_visit(table.repeated.left_over(shared, clusters, stated, chance))
        self._left_over = left.mean(axis=1, keepdims=True) if table.timing.same_people else left

    def of(self, sizes: Ints, attends: Bools, pick: Callable[[Floats], Floats]) -> Attenders:
        """Give these people their means. `pick` takes their own (M, V, cells, R) from an array."""
        left = 0.0 if self._left_over is None else pick(self._left_over)
        coin = None if self._coin is None else (pick(self._coin[0]), pick(self._coin[1]) > 0)
        return Attenders(sizes, attends, pick(self._means), left, coin=coin)
