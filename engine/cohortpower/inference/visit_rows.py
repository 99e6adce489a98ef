"""The totals that a study with V visits is analyzed from, and its working covariance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.inference.model_matrix import ModelMatrix


@dataclass(frozen=True, eq=False)
class VisitRows:
    """A *row* is one visit of the people who share an observed pattern and a block of visits."""

    by_visit: ModelMatrix
    """This matrix has O × V rows: each observed pattern at each visit."""
    attended: Bools
    """(O, B, V) which visits each pattern's people have in each block."""
    times: Floats
    """(V,) one person's size at each visit."""
    same_people: bool
    """Whether a person comes to more than one visit."""

    @cached_property
    def places(self) -> tuple[Ints, Ints, Ints]:
        """Each row's pattern, block and visit."""
        pattern, block, visit = np.nonzero(self.attended)
        return pattern, block, visit

    @cached_property
    def without_blocks(self) -> "VisitRows":
        """Return the rows of a fit that takes no notice of which other visits someone came to."""
        return replace(self, attended=np.asarray(self.attended.any(axis=1, keepdims=True)))

    @cached_property
    def visit_sets(self) -> Bools:
        """(A, V) the different sets of visits that people have, with the longest first."""
        return np.unique(self.attended.reshape(-1, len(self.times)), axis=0)[::-1]

    @cached_property
    def visit_set_of(self) -> Ints:
        """(O, B) which of the `visit_sets` each pattern's people have in each block."""
        matches = (self.attended[:, :, None] == self.visit_sets).all(axis=-1)
        return np.asarray(matches.argmax(axis=-1))

    @cached_property
    def matrix(self) -> ModelMatrix:
        """Return the model matrix that has a line for each row."""
        pattern, _, visit = self.places
        whole = self.by_visit
        return replace(whole, values=whole.values[pattern * len(self.times) + visit])


@dataclass(frozen=True, eq=False)
class VisitCovariance:
    """This holds the covariance of Pearson's residuals between visits, at G effects."""

    person: Floats
    """(G, V, V) the covariance of one person's visits, which is taken as known."""
    cluster: Floats | None = None
    """(G, V, V) what is expected of two people in one cluster, if the analysis uses that. Each
    study estimates its own, as a sum of `components`."""
    components: Floats | None = None
    """(1 or 2, V, V) the shapes of that sum."""


def inverse_over(covariance: Floats, visits: Bools) -> Floats:
    """The inverse (..., V, V) of the covariance of just these visits (..., V), and 0 elsewhere."""
    both = visits[..., :, None] & visits[..., None, :]
    return np.asarray(np.linalg.inv(np.where(both, covariance, np.eye(visits.shape[-1]))) * both)


def fit_components(products: Floats, weights: Floats, components: Floats) -> Floats:
    """The sum of `components`, none of them negative, that is nearest to `products` (..., V, V) by
    weighted least squares."""
    normal = np.einsum("...uv,auv,buv->...ab", weights, components, components)
    crossed = np.einsum("...uv,auv->...a", weights * products, components)
    own = np.einsum("...aa->...a", normal) + 1e-300
    ridge = 1e-12 * own[..., None] * np.eye(len(components))
    together = np.linalg.solve(
        normal + ridge + 1e-300 * np.eye(len(components)), crossed[..., None]
    )[..., 0]
    alone = crossed.clip(min=0) / own
    alone *= np.eye(len(components))[(alone * crossed).argmax(axis=-1)]
    sizes = np.where((together >= 0).all(axis=-1, keepdims=True), together, alone)
    return np.tensordot(sizes, components, 1)
