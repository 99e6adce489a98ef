"""Clusters' influence on a fit, with the small-sample corrections for their leverage."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.equations import inverse
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.term import FAY_GRAUBARD_BOUND, FULL_LEVERAGE, Correction, Influence

_LOW_LEVERAGE = 0.99
_SERIES_LEVERAGE, _SERIES_ERROR = 0.5, 1e-12


@dataclass(frozen=True, eq=False)
class Sandwich:
    """For R fits with p coefficients."""

    scores: Floats
    """U_i, (R, K, p)."""
    cluster_information: Callable[[], Floats]
    """Gives B_i, (R, K, p, p), which only the corrections need."""
    information: Floats
    """B, (R, p, p)."""
    failure: Ints

    @cached_property
    def _bread(self) -> Floats:
        return inverse(self.information)

    @cached_property
    def _cluster_information(self) -> Floats:
        return self.cluster_information()

    @cached_property
    def _leverage(self) -> tuple[Floats, Floats]:
        """Leverages λ (R, K, p) and directions Q, with QQ′ = B⁻¹ and Q′B_iQ = diag(λ)."""
        diagonal = np.diagonal(self.information, axis1=1, axis2=2)
        scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))[:, :, None]  # 0 in a failed fit
        values, vectors = np.linalg.eigh(scale * self.information * np.swapaxes(scale, 1, 2))
        root = (scale * vectors / np.sqrt(np.maximum(values, 1e-15))[:, None, :])[:, None]
        whitened = np.swapaxes(root, -1, -2) @ self._cluster_information @ root
        leverage, rotation = np.linalg.eigh(whitened)
        return leverage, root @ rotation

    @cached_property
    def _most_leverage(self) -> float:
        """The largest sum of a cluster's leverages; 1 if any fit failed."""
        sums = np.einsum("rkij,rji->rk", self._cluster_information, self._bread)
        return 1.0 if self.failure.any() else float(sums.max())

    def _kauermann_carroll_series(self) -> Floats:
        """(I − H_i)^(−1/2)·B⁻¹U_i, with H_i = B⁻¹B_i, by the binomial series.

        With many clusters H_i is small, and a few products cost far less than its eigenvalues.
        """
        hat = self._bread[:, None] @ self._cluster_information
        total = term = self.scores @ self._bread
        for k in count(1):
            if self._most_leverage**k < _SERIES_ERROR:
                break
            term = np.einsum("rkij,rkj->rki", hat, term) * (1 - 0.5 / k)
            total = total + term
        return total

    def influence(self, correction: Correction, columns: list[int]) -> Influence:
        scores, failure = self.scores, self.failure
        if correction == "fay_graubard":
            own = np.einsum("rkij,rji->rki", self._cluster_information, self._bread)
            scores = scores / np.sqrt(1 - np.minimum(own, FAY_GRAUBARD_BOUND))
        if correction in ("none", "fay_graubard"):
            return Influence(scores @ self._bread[:, :, columns], failure)
        if correction == "mancl_derouen" and self._most_leverage < _LOW_LEVERAGE:
            # B⁻¹(I − B_i·B⁻¹)⁻¹U_i = (B − B_i)⁻¹U_i, which needs no eigenvalues.
            without = self.information[:, None] - self._cluster_information
            moved = np.asarray(np.linalg.solve(without, scores[..., None]), dtype=float)
            return Influence(moved[..., columns, 0], failure)
        if correction == "kauermann_carroll" and self._most_leverage < _SERIES_LEVERAGE:
            return Influence(self._kauermann_carroll_series()[..., columns], failure)
        leverage, directions = self._leverage
        full = leverage >= FULL_LEVERAGE
        exponent = -1.0 if correction == "mancl_derouen" else -0.5
        factor = np.where(full, 0.0, (1 - np.minimum(leverage, FULL_LEVERAGE)) ** exponent)
        tested = directions[:, :, columns]
        values = np.einsum(
            "rkqj,rkj->rkq", tested, factor * np.einsum("rkij,rki->rkj", directions, scores)
        )
        # A cluster that alone fixes a nuisance coefficient does no harm; one that alone fixes a
        # tested coefficient leaves no way to estimate its variance.
        share = (tested**2 * full[:, :, None]).sum(axis=(1, 3)) / self._bread[:, columns, columns]
        return Influence(values, flag(failure, share.max(axis=1) > 1e-8, Failure.FULL_LEVERAGE))
