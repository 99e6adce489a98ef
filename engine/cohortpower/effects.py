"""The effect that a study tests: its scale, its null, its range, and how to write it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cohortpower import wording
from cohortpower.arrays import Floats
from cohortpower.link_functions import IDENTITY, LOG, LOG_HAZARD, LOGIT, Link

Tested = Literal["exposure", "interaction", "subgroup"]

_FARTHEST_RATIO = 100.0


@dataclass(frozen=True)
class Scale:
    """A way to state an effect. `link` gives the truth, and `family` the GEE that estimates it."""

    key: str
    label: str
    link: Link
    family: Literal["binomial", "poisson", "gaussian"]
    unit: Literal["ratio", "points", "outcome"] = "ratio"
    """A difference is in percentage points, or in the outcome's own unit."""

    @property
    def is_ratio(self) -> bool:
        return self.unit == "ratio"

    @property
    def none(self) -> float:
        """The value that means no effect."""
        return float(self.is_ratio)

    def coefficient(self, values: ArrayLike) -> Floats:
        """Effects as a model's coefficients: the log of a ratio, or a difference as it is."""
        array = np.asarray(values, dtype=float)
        return np.log(array) if self.is_ratio else array

    def value(self, coefficients: ArrayLike) -> Floats:
        """The inverse of `coefficient`."""
        array = np.asarray(coefficients, dtype=float)
        return np.exp(array) if self.is_ratio else array

    def write(self, value: float, *, precise: bool = False) -> str:
        """Write a value.

        `precise` adds the digits that tell the ends of a solved effect's interval apart.
        """
        if self.is_ratio:
            return wording.precise_ratio(value) if precise else wording.ratio(value)
        shown = 100 * value if self.unit == "points" else value
        number = wording.significant(round(shown, 12)).replace("-", "−")
        if self.unit == "outcome":
            return number
        return f"{number} point{'' if number.lstrip('−') == '1' else 's'}"


SCALES = {
    scale.key: scale
    for scale in (
        Scale("odds_ratio", "Odds ratio", LOGIT, "binomial"),
        Scale("risk_ratio", "Risk ratio", LOG, "poisson"),
        Scale("risk_difference", "Risk difference", IDENTITY, "gaussian", "points"),
        Scale("mean_difference", "Mean difference", IDENTITY, "gaussian", "outcome"),
        Scale("rate_ratio", "Rate ratio", LOG, "poisson"),
        Scale("hazard_ratio", "Hazard ratio", LOG_HAZARD, "poisson"),
    )
}


@dataclass(frozen=True)
class Effect:
    """The tested effect. A *distance* is how far a value lies from `null`, as a coefficient.

    >>> effect = Effect(SCALES["odds_ratio"], 1.15, 1.0, per="per SD")
    >>> effect.phrase(), effect.label
    ('an odds ratio of 1.15 per SD', 'Odds ratio per SD')
    """

    scale: Scale
    value: float
    null: float
    """The value under the null hypothesis: no effect, or a non-inferiority margin."""
    tested: Tested = "exposure"
    per: str = ""
    """How much more exposure the effect is for, unless the exposure is yes or no."""
    largest_difference: float = 1.0

    @property
    def has_margin(self) -> bool:
        return self.null != self.scale.none

    @property
    def other_margin(self) -> float:
        """The mirror image of `null`, on the other side of no effect."""
        return 1 / self.null if self.scale.is_ratio else 0 - self.null

    @property
    def reach(self) -> float:
        """The greatest distance that curves and searches try."""
        return math.log(_FARTHEST_RATIO) if self.scale.is_ratio else self.largest_difference

    def distance(self, values: ArrayLike | None = None) -> Floats:
        """Return how far these values, or the effect's own, lie from the null on the model's
        scale."""
        given = self.value if values is None else values
        return self.scale.coefficient(given) - self.scale.coefficient(self.null)

    def at(self, distances: ArrayLike) -> Floats:
        """The values at these distances. At 0 it is exactly `null`."""
        step = self.scale.value(distances)
        return self.null * step if self.scale.is_ratio else self.null + step

    @property
    def noun(self) -> str:
        """The effect's noun, such as "odds ratio" or "subgroup mean difference"."""
        kind = "" if self.tested == "exposure" else f"{self.tested} "
        return kind + self.scale.label.lower()

    @property
    def label(self) -> str:
        """Name a size for an axis or a column."""
        return f"{self.noun.capitalize()} {self.per}".strip()

    def write(self, value: float | None = None, *, precise: bool = False) -> str:
        return self.scale.write(self.value if value is None else value, precise=precise)

    @property
    def null_text(self) -> str:
        """The null as a sentence has it: 1, 0 or the margin."""
        return self.write(self.null) if self.has_margin else f"{self.null:g}"

    def phrase(self, value: float | None = None, *, precise: bool = False) -> str:
        """Write an effect, such as "an odds ratio of 1.15" or "a mean difference of −0.4 per
        SD"."""
        number = self.write(value, precise=precise)
        return f"{wording.article(self.noun)} of {number} {self.per}".strip()
