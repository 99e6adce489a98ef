"""How covariate patterns' means vary together between clusters, and between subclusters.

Arrays run over G points of a curve, Γ groups of the population and H true patterns. With several
visits, a pattern at each visit counts as a pattern of its own.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.link_functions import Link
from cohortpower.nesting import Level
from cohortpower.outcomes.drift import ONE_VISIT, Drift


@dataclass(frozen=True, eq=False)
class Means:
    """Population averages, and what a risk's distribution is anchored to."""

    values: Floats
    """(G, Γ, H) the mean outcome at G effects, in Γ groups and H true patterns."""
    shares: Floats
    """(Γ, H) each group and pattern's share of the population."""
    baselines: Floats
    """(G, A) the mean outcome of each arm, with every other variable at 0."""
    arm: Ints
    """(H,) each pattern's arm. The two groups of a yes/no exposure are arms, and so are ordered
    categories that each have the stated ICC. Otherwise everyone is in arm 0."""
    mixed: bool
    """Whether a cluster can hold more than one arm."""
    exposure: Floats
    """(H,) each pattern's, which multiplies a cluster's departure from the average effect."""
    link: Link
    """The scale of that effect."""


class Factors(NamedTuple):
    """The means in one unit depart from those around it by `loadings` times S random factors."""

    loadings: Floats
    """(G, Γ, H, S) how much each factor moves the mean of each group and pattern."""
    covariance: Floats
    """(G, S, S) of the factors."""
    lasting: Floats | None = None
    """The part of that covariance that comes from a cluster's own effect of the exposure, which
    stays the same from visit to visit while its level drifts."""

    @classmethod
    def independent(cls, loadings: Floats) -> "Factors":
        count = loadings.shape[-1]
        return cls(loadings, np.broadcast_to(np.eye(count), (len(loadings), count, count)))

    @property
    def variance(self) -> Floats:
        """(G, Γ, H) of each mean."""
        return np.asarray(np.vecdot(self.loadings @ self.covariance[:, None], self.loadings))


@dataclass(frozen=True, eq=False)
class Sharing:
    """Which people may share a subcluster. No subcluster is drawn on its own.

    A *host* is the part of a cluster that comes in subclusters. If two of its people share one
    with the chance f, their totals vary as if all of them shared one effect with f times the
    subclusters' variance, and the rest were each person's own. That is exact for every mean and
    covariance of the totals, and costs the same for subclusters of any size.
    """

    chance: Floats
    """f, (parts, hosts, R). Where whole subclusters are exposed, each level is a part."""
    part: Ints
    """(H,) of each true pattern."""
    host: Ints
    """(units,) of each unit."""
    drift: Drift = ONE_VISIT
    """How a subcluster's level changes between the V visits, which the patterns take in turn."""

    def for_units(self, values: Floats) -> Floats:
        """(parts, hosts, R), ready to broadcast against (H, G, units, R)."""
        by_unit = values[:, None, self.host]
        return by_unit if len(values) == 1 else by_unit[self.part]

    def at_visits(self, values: Floats) -> Floats:
        """Do the same for values (V, parts, hosts, R) that each visit has for itself."""
        if self.drift.lasts:
            return self.for_units(values[0])
        visit = np.arange(len(self.part)) % len(values)
        return values[visit, self.part][:, None, self.host]


class Spread(Protocol):
    """How one type of outcome's means vary."""

    @property
    def factors(self) -> dict[Level, Factors]:
        """The factors of the variation between clusters, and between subclusters if those
        differ."""

    @property
    def attainable(self) -> Bools:
        """(G,) False where clusters vary too much to give the population its means."""

    @property
    def exact(self) -> bool:
        """Whether `factors` describe the draws exactly, with no interpolation."""

    def draw(
        self,
        first: np.random.Generator,
        rest: np.random.Generator,
        shape: tuple[int, int],
        cluster: Ints,
        group: Ints,
    ) -> Floats:
        """Means (H, G, units, R) for `shape` (clusters, R). A unit has a cluster and a group."""

    def at(self, scores: Floats, effect_scores: Floats, group: Ints) -> Floats:
        """The means (H, G, units, R) in clusters whose level has these normal scores (V, units, R).

        Patterns take the V scores in turn. A cluster's own effect has one score (units, R).
        """

    def draw_subclusters(
        self, first: np.random.Generator, rest: np.random.Generator, means: Floats, sharing: Sharing
    ) -> tuple[Floats, Floats | None]:
        """The `means` of `draw`, moved by their subclusters, and the variance that is left among
        a unit's people. A mixture of risks is just another risk, so a risk has none."""


def for_patterns(values: Floats, patterns: int) -> Floats:
    """Values (V, units, R) of each visit, repeated as (H, 1, units, R)."""
    return np.tile(values, (patterns // len(values), 1, 1))[:, None]


def for_units(values: Floats, group: Ints) -> Floats:
    """(G, Γ, H), ready to broadcast against (H, G, units, R)."""
    return np.moveaxis(values, -1, 0)[:, :, group if values.shape[1] > 1 else slice(1), None]
