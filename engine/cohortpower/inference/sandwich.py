"""Clusters' influence on a fit, with the small-sample corrections for their leverage."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.inference.equations import inverse, inverse_times
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.term import FAY_GRAUBARD_BOUND, FULL_LEVERAGE, Correction, Influence

LEVERAGE_POWERS = {"mancl_derouen": 1.0, "kauermann_carroll": 0.5}
_SERIES_LEVERAGE = {1.0: 0.1, 0.5: 0.6}
"""This gives, for each power, the leverage up to which its series is the quickest way."""
_SERIES_ERROR = 1e-9
_INVERTIBLE = 0.99


@dataclass(frozen=True, eq=False)
class Sandwich:
    """The parts of the sandwich variance of R fits with p coefficients."""

    scores: Floats
    """(R, K, p) each cluster's score, U_i."""
    cluster_information: Callable[[], Floats]
    """This returns each cluster's information B_i (R, K, p, p), which only the corrections need."""
    information: Floats
    """(R, p, p) the information B of all clusters together."""
    failure: Ints
    _found: dict[tuple[float, ...], Influence] = field(default_factory=dict, init=False)

    @cached_property
    def _bread(self) -> Floats:
        return inverse(self.information)

    @cached_property
    def _cluster_information(self) -> Floats:
        return self.cluster_information()

    @cached_property
    def _hat(self) -> Floats:
        """H_i = B_i·B⁻¹, (R, K, p, p). Its eigenvalues are the cluster's leverages."""
        parts = self._cluster_information
        return (parts.reshape(len(parts), -1, parts.shape[-1]) @ self._bread).reshape(parts.shape)

    @cached_property
    def _most_leverage(self) -> Floats:
        """(R, K) the root of the sum of a cluster's squared leverages, which none can pass."""
        squares = np.einsum("rkij,rkji->rk", self._hat, self._hat)
        return np.asarray(np.sqrt(np.abs(squares)))

    def influence(self, correction: Correction, contrasts: Floats) -> Influence:
        """Return each cluster's influence on these contrasts (q, p) of the coefficients."""
        scores, bread = self.scores, self._bread @ contrasts.T
        if correction in LEVERAGE_POWERS:
            if (key := (LEVERAGE_POWERS[correction], *contrasts.flat)) not in self._found:
                self._found[key] = self._corrected(LEVERAGE_POWERS[correction], contrasts)
            return self._found[key]
        if correction == "fay_graubard":
            own = np.einsum("rkij,rij->rki", self._cluster_information, self._bread)
            scores = scores / np.sqrt(1 - np.minimum(own, FAY_GRAUBARD_BOUND))
        return Influence(scores @ bread, self.failure)

    def _corrected(self, power: float, contrasts: Floats) -> Influence:
        """B⁻¹(I − H_i)^(−power)·U_i. Eigenvalues cost most, so they are the last resort."""
        most, failure = self._most_leverage, self.failure
        low = most < _SERIES_LEVERAGE[power]
        bread = self._bread @ contrasts.T
        values = self._by_series(power, low) @ bread
        left = ~low
        if power == 1 and (solvable := left & (most < _INVERTIBLE) & (failure == 0)[:, None]).any():
            values[solvable] = self._by_deletion(solvable) @ contrasts.T
            left &= ~solvable
        if left.any():
            alone = np.zeros_like(values)
            values[left], alone[left] = self._by_eigenvalues(power, left, contrasts)
            # A cluster that alone fixes a nuisance coefficient does no harm; one that alone fixes
            # a tested coefficient leaves no way to estimate its variance.
            share = alone.sum(axis=1) / np.vecdot(bread.mT, contrasts)
            failure = flag(failure, share.max(axis=1) > 1e-8, Failure.FULL_LEVERAGE)
        return Influence(values, failure)

    def _by_series(self, power: float, chosen: Bools) -> Floats:
        """(I − H_i)^(−power)·U_i by the binomial series, or 0 for a cluster that is not chosen."""
        most = self._most_leverage.max(where=chosen, initial=0)
        total = term = self.scores * chosen[..., None]
        for k in count(1):
            if most**k < _SERIES_ERROR:
                break
            term = np.matvec(self._hat, term)
            term *= (k - 1 + power) / k
            total += term
        return total

    def _by_deletion(self, chosen: Bools) -> Floats:
        """B⁻¹(I − H_i)⁻¹U_i = (B − B_i)⁻¹U_i, (chosen, p)."""
        without = self.information[np.nonzero(chosen)[0]] - self._cluster_information[chosen]
        return inverse_times(without, self.scores[chosen])

    def _by_eigenvalues(
        self, power: float, chosen: Bools, contrasts: Floats
    ) -> tuple[Floats, Floats]:
        """The chosen clusters' influence, and the part of the diagonal of B⁻¹ that each one alone
        fixes. Both come from leverages λ and directions Q, with QQ′ = B⁻¹ and Q′B_iQ = diag(λ)."""
        fits, fit = np.unique(np.nonzero(chosen)[0], return_inverse=True)
        root = _inverse_root(self.information[fits])[fit]
        leverage, rotation = np.linalg.eigh(root.mT @ self._cluster_information[chosen] @ root)
        directions, full = root @ rotation, leverage >= FULL_LEVERAGE
        factor = np.where(full, 0.0, (1 - np.minimum(leverage, FULL_LEVERAGE)) ** -power)
        along = factor * np.einsum("nij,ni->nj", directions, self.scores[chosen])
        tested = contrasts @ directions
        return np.vecdot(tested, along[:, None]), np.vecdot(tested**2, full[:, None])


def _inverse_root(information: Floats) -> Floats:
    """A matrix Q (R, p, p) with QQ′ = B⁻¹."""
    diagonal = np.diagonal(information, axis1=1, axis2=2)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))[:, :, None]  # 0 in a failed fit
    values, vectors = np.linalg.eigh(scale * information * scale.mT)
    return np.asarray(scale * vectors / np.sqrt(np.maximum(values, 1e-15))[:, None, :])
