"""The answer to a solve-for question."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from cohortpower.arrays import Floats
from cohortpower.assessment.level import LevelCheck
from cohortpower.assessment.results import Row, effect_keys, reference_risks
from cohortpower.scenario import Study

Unknown = Literal["effect", "odds-ratio", "cohort-size", "clusters"]
"""The first two are the same: the tested effect, on whatever scale."""

_ROW_KEYS = (
    *("value", "low", "high", "analytic", "reason", "power_ceiling", "type1_error"),
    *(
        "not_estimable",
        "warning",
        "level_holds",
        "safe_test",
        "safe_value",
        "safe_low",
        "safe_high",
    ),
)


@dataclass(frozen=True)
class Solution:
    """`value` with its 95% Monte Carlo interval, or else a reason and the power ceiling.

    They are for the scenario's own test, sound or not: what to tell a planner is `quoted`. An end
    of the interval is None if it is unbounded, or if nothing was simulated.
    """

    study: Study
    unknown: Unknown
    value: float | None
    low: float | None = None
    high: float | None = None
    analytic: float | None = None
    """The answer by formula alone."""
    reason: str | None = None
    power_ceiling: float | None = None
    type1_error: float | None = None
    """Of the scenario's test, at or next to the answer."""
    not_estimable: float | None = None
    warning: str | None = None
    level: LevelCheck | None = None
    """At the answer, or where power is greatest if there is none. None if nothing was simulated."""
    bias: str | None = None
    """Why the rate of rejections at the answer is not power, if it is not."""
    other: "Solution | None" = None
    """Under another test that holds its level, if the scenario's does not or has no answer."""
    margin: float | None = None
    """If given, the size is the one that estimates the outcome's mean to within this."""

    @property
    def is_size(self) -> bool:
        return self.unknown in ("cohort-size", "clusters")

    @property
    def level_holds(self) -> bool | None:
        return self.level.holds if self.level else None

    @property
    def quoted(self) -> "Solution | None":
        """The solution to lead with. None if bias, or every test's level, rules one out."""
        if self.bias or (self.level and self.level.test_fails and not self.other):
            return None
        return self.other or self

    @property
    def _safe(self) -> "Solution | None":
        quoted = self.quoted
        return quoted if quoted and quoted.level and quoted.level.passes else None

    @property
    def safe_test(self) -> str | None:
        """A test shown to hold its level at `safe_value`: the scenario's own if it does."""
        return self._safe.study.analysis.test if self._safe else None

    @property
    def safe_value(self) -> float | None:
        return self._safe.value if self._safe else None

    @property
    def safe_low(self) -> float | None:
        return self._safe.low if self._safe else None

    @property
    def safe_high(self) -> float | None:
        return self._safe.high if self._safe else None

    @property
    def risks(self) -> tuple[float, float] | None:
        """The unexposed and exposed risks at a detectable effect; see `reference_risks`."""
        if self.is_size or self.value is None:
            return None
        return reference_risks(self.study, self.value)

    def row(self) -> Row:
        study, effect = self.study, self.study.hypothesis.effect
        row: Row = {"design": study.design.name, "hypothesis": study.hypothesis.name}
        row |= {key: getattr(self, key) for key in _ROW_KEYS}
        row |= effect_keys(effect, effect.value if self.is_size else self.value)
        if self.is_size:
            return row if self.margin is None else row | {"margin": self.margin}
        unexposed, exposed = self.risks or (None, None)
        return row | {"unexposed_risk": unexposed, "exposed_risk": exposed}


def probit(power: ArrayLike) -> Floats:
    """The scale on which power is nearly linear in the effect."""
    return np.asarray(ndtri(np.clip(np.asarray(power, dtype=float), 1e-5, 1 - 1e-5)), dtype=float)
