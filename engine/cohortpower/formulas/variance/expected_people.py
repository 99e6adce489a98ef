"""The outcomes of a large study's people.

At each visit a person gives an outcome y and a size t, which is 1 or her time at risk.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.exposures.assignment import Dealing
from cohortpower.formulas.variance.composition import Composition
from cohortpower.nesting import Level
from cohortpower.outcomes.hidden_states import Linked
from cohortpower.outcomes.repeated import RepeatedOutcome
from cohortpower.outcomes.repeated_risk import RepeatedRisk
from cohortpower.patterns import PatternTable
from cohortpower.sampling.inclusion import Inclusion

_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Variability:
    """How the true means vary between the units of one level, by S random factors."""

    loadings: Floats
    """(G, J, H, V, S) how much each factor moves each mean."""
    parts: list[tuple[Floats, Floats]]
    """The factors' covariance, as a sum of parts. Each has a covariance (G, S, S) at one visit and
    a correlation (V, V) between visits."""

    def covariance(self) -> Floats:
        """(G, J, H, V, V) of one pattern's means."""
        found = [
            (self.loadings @ factors[:, None, None] @ self.loadings.mT) * over_time
            for factors, over_time in self.parts
        ]
        return np.asarray(np.sum(found, axis=0))


@dataclass(frozen=True, eq=False)
class PersonMoments:
    """The moments of a person's y and t over all clusters, with the weights of her inclusion."""

    y: Floats
    """(G, J, M, B, V) the mean outcome of those who have each block of visits."""
    t: Floats
    """(G, J, M, V) their mean size."""
    y_slope: Floats
    """(G, J, M, B, V) how the mean of y changes with her cluster's true mean."""
    yy: Floats
    """(G, J, M, V, V) the covariance of her outcomes."""
    t_slope: Floats | float = 0.0
    yt: Floats | float = 0.0
    tt: Floats | float = 0.0
    """The same for a size that varies, as only that of a single visit does."""
    kept: Floats | float = 1.0
    """(G, J, M) the chance that someone whom a draw of the design keeps is analyzed."""


class ExpectedPeople(Composition):
    """The people of J classes, at the effects that `points` picks from the table's."""

    def __init__(
        self,
        table: PatternTable,
        group: Sequence[int],
        inclusion: Inclusion,
        dealing: Dealing | None,
        points: slice = _ALL,
    ) -> None:
        super().__init__(table, group, dealing)
        self.means: Floats = table.means[points][:, self.group]
        """(G, J, H, V) the true population averages."""
        self.variability = {
            level: self._variability(level, points) for level in table.spread.factors
        }
        coming, scheduled = table.attendance(inclusion.staying), table.scheduled
        scheduled = scheduled[:1] if scheduled.all() else scheduled[table.observed.category]
        self.attends: Bools = scheduled[:, None] & coming.blocks
        """(M, B, V) the visits of each block at which someone of each route is seen."""
        self.counts: Bools | Floats = self.attends
        """(J or none, M, B, V) how much each of those visits counts, by its weight."""
        if coming.weights is not None:
            self.counts = self.attends * coming.weights[:, None, None]
        self.blocks: Floats = coming.by_category(table.observed.category)[None]
        """(G, J, M, B) the share of the people who have each block."""
        if table.repeated is None:
            self.moments = self._at_one_visit(inclusion, points)
        else:
            self.moments = self._at_several_visits(table.repeated)
        if coming.by_outcome is not None:
            self.blocks, self.moments = self._among_stayers(coming.by_outcome, coming.linked)

    def _variability(self, level: Level, points: slice) -> Variability:
        factors = self.table.spread.factors[level]
        loadings = factors.loadings[points][:, self.group].reshape(*self.means.shape, -1)
        whole, drift = factors.covariance[points], self.table.drifts[level]
        if factors.lasting is None or drift.lasts:
            return Variability(loadings, [(whole, drift.matrix)])
        lasting = factors.lasting[points]
        parts = [(whole - lasting, drift.matrix), (lasting, np.ones_like(drift.matrix))]
        return Variability(loadings, parts)

    def over_blocks(self, values: Floats) -> Floats:
        """Average values (G, J, M, B, n) over the blocks, counting 0 for those who never come."""
        if self.blocks.shape[-1] == 1:
            return np.asarray(self.blocks * values[..., 0, :])
        return np.asarray((self.blocks[..., None, :] @ values)[..., 0, :])

    def by_row(self, values: Floats, mass: Floats) -> Floats:
        """Total values (G, J, M, B, V) over those who are seen, with so many people (J,) in each
        class. The totals (G, O × V) are for the rows of the model matrix."""
        seen = self.over_blocks(values * self.counts) * (mass[:, None] * self.shares)[..., None]
        by_route = np.broadcast_to(seen.sum(axis=1), (len(self.means), *seen.shape[2:]))
        routes = by_route.swapaxes(0, 1)
        totals = self.table.observed.from_routes @ routes.reshape(len(routes), -1)
        return np.asarray(totals.reshape(-1, *routes.shape[1:]).swapaxes(0, 1)).reshape(
            len(self.means), -1
        )

    def by_route(self, values: Floats) -> Floats:
        """Set out values (G, O × V) of the model matrix's rows as (G, 1, M, V)."""
        return values.reshape(len(values), 1, -1, self.table.visits)[
            :, :, self.table.observed.target
        ]

    def residual(self, fitted: Floats) -> Floats:
        """(G, J, M, B, V) the mean of y − t × fitted, for fitted means (G, 1, M, V)."""
        return np.asarray(self.moments.y - (fitted * self.moments.t)[..., None, :])

    def residual_slope(self, fitted: Floats) -> Floats:
        """(G, J, M, B, V) how `residual` changes with the true mean of a person's cluster."""
        return np.asarray(self.moments.y_slope - (fitted * self.moments.t_slope)[..., None, :])

    def residual_covariance(self, fitted: Floats) -> Floats:
        """(G, J, M, V, V) the covariance of one person's y − t × fitted."""
        moments, fitted = self.moments, fitted[..., None]
        return np.asarray(moments.yy + fitted * (fitted * moments.tt - 2 * moments.yt))

    def _at_several_visits(self, outcome: RepeatedOutcome) -> PersonMoments:
        source = self.table.observed.source
        shared = np.sum([each.covariance() for each in self.variability.values()], axis=0)
        slope = np.diff(outcome.recorded(np.array([[0.0], [1.0]])), axis=0)
        covariance = outcome.covariance(self.means, shared) + slope.T * shared * slope
        if not self.table.timing.same_people:
            covariance *= np.eye(self.table.visits)
        y = outcome.recorded(self.means)[:, :, source, None]
        return PersonMoments(y, outcome.times[None, None, None], slope, covariance[:, :, source])

    def _among_stayers(
        self, staying: Floats, linked: Linked | None
    ) -> tuple[Floats, PersonMoments]:
        """Return `blocks` and `moments` where leaving depends on a yes/no outcome.

        Each block's share and risks are those of people in an average cluster. The outcomes keep
        their correlations, and vary as much as those risks allow.
        """
        seen, outcome, everyone = self.table.observed, self.table.repeated, self.moments
        assert isinstance(outcome, RepeatedRisk)
        states = outcome.hidden_states(self.means[:, :, seen.source])
        by_route = np.moveaxis(staying[:, :, seen.category], -1, 1)[:, :, None]
        shares, risks = states.followed(by_route, linked).expected()
        blocks, y = np.moveaxis(shares, 0, -1), np.moveaxis(risks, (0, 1), (-2, -1))
        ratios = y * (1 - y) / np.maximum(everyone.y * (1 - everyone.y), 1e-300)
        coming = blocks[..., None] * self.attends
        scale = np.sqrt((coming * ratios).sum(axis=-2) / np.maximum(coming.sum(axis=-2), 1e-300))
        covariance = everyone.yy * scale[..., :, None] * scale[..., None, :]
        return blocks, PersonMoments(y, everyone.t, everyone.y_slope * ratios, covariance)

    def _at_one_visit(self, inclusion: Inclusion, points: slice) -> PersonMoments:
        """Two values of a cluster's mean, with its true mean and variance, stand for all clusters.
        That is exact for a moment that is linear or quadratic in it."""
        table, outcome, means = self.table, self.table.outcome, self.means[..., 0]
        variance = np.sum([each.variance for each in table.spread.factors.values()], axis=0)
        floor, ceiling = outcome.limits
        # A little spread gives a slope even where clusters do not differ; none of it is used then.
        room = np.minimum(means - floor, ceiling - means)
        least = 1e-6 * np.minimum(np.sqrt(outcome.variances(np.abs(means))[0]), room) + 1e-150
        variance = np.maximum(variance[points][:, self.group], least**2)
        below = np.minimum(np.sqrt(variance), means - floor)
        below = np.maximum(below, variance / np.maximum(ceiling - means, np.sqrt(variance) * 1e-9))
        below = np.maximum(below, 1e-150)
        above = variance / below
        chances = inclusion.chances(table.exposure[:, 0])[..., table.covariates.category]
        ends = np.zeros((6, 2, *means.shape))
        censoring = inclusion.staying.censoring[:, None]
        parts = outcome.moments(np.stack([means - below, means + above]), censoring)
        for part, chance, weight in zip(parts, chances, inclusion.weights[..., None], strict=False):
            for place, moment in enumerate(part):
                ends[place] += chance * weight ** (1 if place < 2 else 2) * moment
        cases = parts[-1].y if outcome.has_cases else 0.0
        ends[5] = chances[0] + cases * (chances[1] - chances[0])
        rise = (ends[:, 1] - ends[:, 0]) / (below + above)
        y, t, yy, yt, tt, kept = (ends[:, 0] + rise * below)[..., table.observed.source, None, None]
        y_slope, t_slope = rise[:2, ..., table.observed.source, None]
        return PersonMoments(
            y=y,
            t=t[..., 0],
            y_slope=y_slope[..., None],
            yy=yy - y * y,
            t_slope=t_slope,
            yt=yt - y * t,
            tt=tt - t * t,
            kept=kept[..., 0, 0],
        )
