"""How something that belongs to a person, a subcluster or a cluster changes between visits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints


@dataclass(frozen=True)
class Drift:
    """A correlation over V visits. At 1 nothing changes, and at 0 each visit starts afresh."""

    years: tuple[float, ...]
    correlation: float
    decaying: bool
    """Whether the correlation is for visits a year apart, and falls as its power."""

    @cached_property
    def matrix(self) -> Floats:
        """(V, V) the correlation of each two visits."""
        apart = np.abs(np.subtract.outer(self.years, self.years))
        return np.asarray(self.correlation ** (apart if self.decaying else apart > 0), dtype=float)

    @property
    def lasts(self) -> bool:
        """Whether every visit has the same value."""
        return self.correlation == 1 or len(self.years) == 1

    def __mul__(self, other: "Drift") -> "Drift":
        """The product of two independent deviations drifts by the product of their correlations."""
        return replace(self, correlation=self.correlation * other.correlation)

    def normals(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw standard normal values (V, *shape) with this correlation."""
        if self.lasts:
            return np.broadcast_to(rng.standard_normal(shape), (len(self.years), *shape))
        independent = rng.standard_normal((len(self.years), *shape))
        return np.tensordot(np.linalg.cholesky(self.matrix), independent, 1)

    def gammas(
        self, rng: np.random.Generator, shapes: Floats, followed: Ints | None = None
    ) -> Iterator[Floats]:
        """Yield each visit's standard gamma values, which have these shapes and this correlation.

        A part of each value is kept from visit to visit, and the rest is drawn afresh. A sum of
        such values is another, so one draw can stand for many people. If some are lost on the way,
        `followed` (V,) says how many are left at each visit, and those come first in `shapes`.
        """
        left = np.full(len(self.years), len(shapes)) if followed is None else followed
        if self.lasts or not self.decaying:
            share = 1.0 if self.lasts else self.correlation
            kept = rng.standard_gamma(share * shapes)
            for n in left:
                yield kept[:n] + (0 if self.lasts else rng.standard_gamma((1 - share) * shapes[:n]))
            return
        yield (value := rng.standard_gamma(shapes[: left[0]]))
        for share, n in zip(np.diagonal(self.matrix, 1), left[1:], strict=True):
            parts = (np.maximum(each * shapes[:n], 1e-300) for each in (share, 1 - share))
            value = value[:n] * rng.beta(*parts) + rng.standard_gamma((1 - share) * shapes[:n])
            yield value

    def heads(self, rng: np.random.Generator, coins: Ints, chance: Floats) -> Iterator[Ints]:
        """Yield each visit's number of heads, among so many coins that have this correlation."""
        heads = rng.binomial(coins, chance)
        if self.decaying:
            yield heads
        kept = np.diagonal(self.matrix, 1)
        for link in kept if self.decaying else np.full(len(self.years), self.correlation**0.5):
            fresh = (1 - link) * chance
            found = rng.binomial(heads, np.minimum(fresh + link, 1))
            found += rng.binomial(coins - heads, fresh)
            heads = found if self.decaying else heads
            yield found


ONE_VISIT = Drift((0.0,), 1.0, decaying=False)
