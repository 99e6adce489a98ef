"""The shrinkage (I + TA)⁻¹T of Woodbury's identity, for each of a study's K clusters.

T (..., V, V) is the covariance `between` any two people of a cluster at V visits. A is the sum of
the inverses of its people's own covariances.
"""

import numpy as np

from cohortpower.arrays import Floats

_RIDGE = 1e-12


def shrinkage_by_size(between: Floats, precision: Floats, sizes: Floats) -> Floats:
    """(I + nTA)⁻¹T for clusters that differ only in their `sizes` n (..., K, 1).

    It is Q(I + nΛ)⁻¹Q′, where QQ′ = T and Q′AQ = Λ is diagonal, so one Q serves all the clusters.
    """
    values, vectors = np.linalg.eigh(between)
    root = vectors * np.sqrt(values.clip(min=0))[..., None, :]
    values, vectors = np.linalg.eigh(root.mT @ precision @ root)
    directions = (root @ vectors).mT
    products = directions[..., :, None] * directions[..., None, :]
    found = (1 / (1 + sizes * values[..., None, :])) @ products.reshape(*values.shape, -1)
    return np.asarray(found.reshape(*found.shape[:-1], *between.shape[-2:]))


def shrinkage_of_each(between: Floats, precisions: Floats) -> Floats:
    """(I + TA)⁻¹T for clusters with any `precisions` A (..., K, V, V).

    It is Q(I + Q′AQ)⁻¹Q′, where QQ′ = T. A slight ridge gives a singular T such a root too.
    """
    identity = np.eye(between.shape[-1])
    size = np.diagonal(between, axis1=-2, axis2=-1).max(axis=-1)[..., None, None]
    shape = between / np.where(size > 0, size, 1) + _RIDGE * identity
    root = (np.sqrt(size) * np.linalg.cholesky(shape))[..., None, :, :]
    half = _inverse_roots(identity + root.mT @ precisions @ root) @ root.mT
    return np.asarray(half.mT @ half)


def _inverse_roots(matrices: Floats) -> Floats:
    """Invert the Cholesky factors of matrices (..., V, V) whose eigenvalues are at least 1.

    It takes one row at a time of all the matrices, which is several times as fast as `np.linalg`.
    """
    rows = np.ascontiguousarray(np.moveaxis(matrices, (-2, -1), (0, 1)))
    found, ridge = np.zeros_like(rows), _RIDGE * np.trace(rows)  # for a failed fit's vast ones
    for v, row in enumerate(rows):
        factor = np.einsum("ij...,j...->i...", found[:v, :v], row[:v])
        found[v, v] = np.maximum(row[v] + ridge - (factor**2).sum(axis=0), 1) ** -0.5
        found[v, :v] = -found[v, v] * np.einsum("i...,ij...->j...", factor, found[:v, :v])
    return np.ascontiguousarray(np.moveaxis(found, (0, 1), (-2, -1)))
