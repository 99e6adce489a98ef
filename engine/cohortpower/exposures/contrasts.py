"""What is tested of A categories, and how their effects move together along a curve.

θ holds the A − 1 coefficients of the later categories against the first. One comparison *leads*:
its value is the hypothesis's effect, over which curves and solving run.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cohortpower.arrays import Floats

Weights = tuple[float, ...]

FACTORIAL: tuple[Weights, ...] = (
    (-0.5, 0.5, -0.5, 0.5),
    (-0.5, -0.5, 0.5, 0.5),
    (1.0, -1.0, -1.0, 1.0),
)
"""A's main effect, B's, and their interaction, for the categories neither, A, B and both."""
_ROUNDING = 1e-12  # of the largest coefficient


def against_first(categories: int, category: int) -> Weights:
    """Return the weights that set this category, counted from 0, against the first."""
    return tuple(float(n == category) - float(n == 0) for n in range(categories))


def named_contrasts(names: tuple[str, ...]) -> dict[str, Weights]:
    """Return the contrasts of these categories that have a name."""
    found = {"highest against lowest": against_first(len(names), len(names) - 1)}
    if len(names) == len(FACTORIAL[0]):
        found |= {contrast_words(names, weights): weights for weights in FACTORIAL}
    return found


def contrast_words(names: tuple[str, ...], weights: Weights) -> str:
    """Name a contrast, such as "High against Low" or "the main effect of Nets"."""
    if weights in FACTORIAL[:2]:
        return f"the main effect of {names[1 + FACTORIAL.index(weights)]}"
    if weights == FACTORIAL[2]:
        return f"the interaction of {names[1]} and {names[2]}"
    sides = []
    for sign in (1, -1):
        side = {name: sign * w for name, w in zip(names, weights, strict=True) if sign * w > 0}
        if not np.allclose(list(side.values()), 1 / len(side), atol=0.005):
            return f"the contrast {', '.join(f'{w:g}' for w in weights).replace('-', '−')}"
        sides.append(("the mean of " if len(side) > 1 else "") + " and ".join(side))
    return " against ".join(sides)


@dataclass(frozen=True)
class Contrasts:
    names: tuple[str, ...]
    shares: tuple[float, ...]
    asked: str | Weights
    """"any", "each", or weights."""
    stated: tuple[float, ...]
    """θ, as the hypothesis states it."""
    null: float
    """The coefficient against which each comparison is tested."""

    @property
    def is_joint(self) -> bool:
        """Whether its comparisons are tested together, in one test."""
        return self.asked == "any" and len(self.stated) > 1

    @property
    def separate_tests(self) -> int:
        """How many tests share the significance level."""
        return len(self.stated) if self.asked == "each" else 1

    @cached_property
    def weights(self) -> tuple[Weights, ...]:
        """The comparisons, with the leading one first. That is the clearest of those that are
        tested together, and the least clear of those that are each tested."""
        if not isinstance(self.asked, str):
            return (self.asked,)
        spread = np.sqrt(1 / self.shares[0] + 1 / np.array(self.shares[1:]))
        clarity = np.abs(np.array(self.stated) - self.null) / spread
        clarity = (clarity / max(clarity.max(), 1e-300)).round(9)
        order = np.argsort(-clarity if self.is_joint else clarity, kind="stable")
        return tuple(against_first(len(self.names), n + 1) for n in order.tolist())

    @cached_property
    def rows(self) -> Floats:
        """(q, A − 1) each comparison's weights on θ."""
        return np.array(self.weights)[:, 1:]

    @cached_property
    def value(self) -> float:
        """The leading comparison's coefficient. One that rounding alone keeps from 0 is 0."""
        found = float(self.rows[0] @ self.stated)
        return found if abs(found) > _ROUNDING * np.abs(self.stated).max() else 0.0

    @cached_property
    def unit(self) -> Floats:
        """(A − 1,) the smallest change in θ that raises every comparison by 1."""
        if isinstance(self.asked, str):
            return np.ones(len(self.stated))
        change = np.array(self.asked[1:]) - self.asked[0]
        return np.asarray(change / (self.rows[0] @ change))

    @cached_property
    def direction(self) -> Floats:
        """(A − 1,) how θ moves as the leading comparison grows by 1.

        The stated effects are scaled together, away from the null. If they leave the leading
        comparison at the null, no scaling would move it, and they move by `unit`.
        """
        distance = self.value - self.null
        if abs(distance) <= _ROUNDING * abs(self.null):
            return self.unit
        return np.asarray((np.array(self.stated) - self.null * self.unit) / distance)

    def at(self, values: ArrayLike) -> Floats:
        """(..., A − 1) θ where the leading comparison has these coefficients."""
        change = np.asarray(values, dtype=float)[..., None] - self.value
        found = np.array(self.stated) + change * self.direction
        return np.where(np.abs(found) > _ROUNDING * np.abs(self.stated).max(), found, 0.0)

    def words(self, comparison: int = 0) -> str:
        """Name one of `weights`."""
        return contrast_words(self.names, self.weights[comparison])
