"""A population's strata and traits as arrays, and the mix of groups in a sampled cluster.

In shapes, H counts the strata and C the combinations of groups. A *combination of parts* is
numbered stratum × C + its combination of groups, and the last trait changes fastest.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from cohortpower.arrays import Floats, Ints
from cohortpower.sampling.groups import NamedGroups
from cohortpower.scenario.population import TargetPopulation

_LEAST_ICC = 1e-6
_SCORES = np.linspace(-6, 6, 241)


@dataclass(frozen=True, eq=False)
class Division:
    """How a population divides into parts."""

    population: TargetPopulation

    @cached_property
    def stratum_shares(self) -> Floats:
        """(H,) each stratum's share of the population."""
        return np.array(list(self.population.stratum_shares.values()))

    @cached_property
    def trait_shares(self) -> list[Floats]:
        """Each trait's shares (H, groups + 1) in each stratum: its groups', and then the
        Others'."""
        strata, found = self.population.stratum_shares, []
        for trait in self.population.traits:
            named = np.array([[each.share_in(name) for each in trait.groups] for name in strata])
            found.append(np.column_stack([named, (1 - named.sum(axis=1)).clip(min=0)]))
        return found

    @cached_property
    def mix(self) -> Floats:
        """(H, C) the share of each stratum's people in each combination of groups."""
        return crossed(self.trait_shares, len(self.stratum_shares))

    @cached_property
    def groups(self) -> NamedGroups:
        """The H × C combinations of parts."""
        population, traits = self.population, self.population.traits
        shape = (len(self.stratum_shares), *(len(trait.groups) + 1 for trait in traits))
        stratum, *chosen = np.indices(shape).reshape(len(shape), -1)
        columns = {each.name: stratum == at for at, each in enumerate(population.strata)}
        for trait, choice in zip(traits, chosen, strict=True):
            columns |= {each.name: choice == at for at, each in enumerate(trait.groups)}
        belonging = np.column_stack([columns[name] for name in population.names]).astype(float)
        shares = (self.stratum_shares[:, None] * self.mix).ravel()
        return NamedGroups(population.names, belonging, shares)

    def rates(self, oversample: Mapping[str, float] | None) -> Floats:
        """(H, C) each combination's sampling rate: the product over its parts."""
        return self.groups.product(oversample or {}).reshape(self.mix.shape)

    def draw_mixes(
        self,
        stratum: Ints,
        rates: Floats,
        favoured: Floats | float,
        rng: np.random.Generator,
        known: Mapping[int, Floats] | None = None,
    ) -> Floats:
        """Draw the shares (clusters, draws, C) of the people in clusters of these strata.

        `stratum` is (clusters, draws). Each trait's shares are Dirichlet. Where `favoured` is 1,
        the cluster was drawn in proportion to its composite size at these `rates` (C,) of the
        combinations, which adds 1 to the parameter of one group, picked in proportion to rate ×
        share. Where it is 0, the cluster was chosen without regard to its groups. The shares of
        the `known` traits, by their numbers, are not drawn.
        """
        traits, found = self.population.traits, []
        by_trait = rates.reshape([len(trait.groups) + 1 for trait in traits])
        for axis, (trait, shares) in enumerate(zip(traits, self.trait_shares, strict=True)):
            if known and axis in known:
                found.append(known[axis])
                continue
            if trait.icc < _LEAST_ICC:
                found.append(shares[stratum])
                continue
            uniform = _spread_evenly(rng.spawn(1)[0], (*stratum.shape, shares.shape[1] + 2))
            gamma = _gamma_quantiles(shares * (1 / trait.icc - 1), stratum, uniform[..., 2:])
            own_rates = np.moveaxis(by_trait, axis, 0).reshape(shares.shape[1], -1)[:, -1]
            edges = np.cumsum(shares * own_rates, axis=1)
            picked = (uniform[..., :1] > (edges / edges[:, -1:])[stratum]).sum(axis=-1)
            added = -np.log(uniform[..., 1]) * favoured  # Gamma(a + 1) is Gamma(a) + Gamma(1)
            gamma += added[..., None] * np.eye(shares.shape[1])[picked]
            found.append(gamma / gamma.sum(axis=-1, keepdims=True))
        flat = [each.reshape(stratum.size, -1) for each in found]
        return crossed(flat, stratum.size).reshape(*stratum.shape, -1)


@lru_cache(maxsize=16)
def division_of(population: TargetPopulation) -> Division:
    return Division(population)


def crossed(trait_shares: list[Floats], rows: int) -> Floats:
    """Multiply independent traits' shares (rows, groups + 1) out to combinations (rows, C)."""

    def with_trait(mix: Floats, shares: Floats) -> Floats:
        return (mix[:, :, None] * shares[:, None]).reshape(rows, -1)

    return reduce(with_trait, trait_shares, np.ones((rows, 1)))


def _spread_evenly(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw uniform numbers (clusters, draws, count), as a Latin hypercube over the draws.

    Those of one draw are independent. Each cluster's cover their range evenly, so that a formula
    which averages over the draws has little noise. More clusters leave the earlier ones alone.
    """
    clusters, draws, count = shape
    order, within = np.moveaxis(rng.random((clusters, 2, draws, count)), 1, 0)
    return np.asarray((order.argsort(axis=1) + within) / draws).clip(1e-9, 1 - 1e-9)


def _gamma_quantiles(shapes: Floats, stratum: Ints, uniform: Floats) -> Floats:
    """Return the quantiles (..., n) of gamma variates with the shapes (H, n) of these strata."""
    logs = np.array([[_log_quantiles(shape) for shape in row] for row in shapes.tolist()])
    place = (ndtri(uniform) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    below = place.astype(np.int64).clip(0, len(_SCORES) - 2)
    table = stratum[..., None], np.arange(shapes.shape[1])
    low, high = logs[*table, below], logs[*table, below + 1]
    return np.asarray(np.exp(low + (place - below) * (high - low)) * (shapes > 0)[stratum])


@lru_cache(maxsize=2048)
def _log_quantiles(shape: float) -> Floats:
    return np.asarray(np.log(np.maximum(gammaincinv(max(shape, 1e-12), ndtr(_SCORES)), 1e-300)))
