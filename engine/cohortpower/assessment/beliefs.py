"""Studies drawn from what a planner believes about her inputs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri

from cohortpower.scenario import Study
from cohortpower.scenario.beliefs import (
    BeliefScale,
    Ends,
    belief_scale,
    numeric_inputs,
    value_at,
    with_value,
)
from cohortpower.scenario.designs import BySource

PERCENTILE_95 = float(ndtri(0.95))
_EDGE = 1e-4  # a share of 0 or 1 has no logit
_SCALES: dict[BeliefScale, tuple[Callable[[float], float], Callable[[float], float]]] = {
    "linear": (float, float),
    "log": (math.log, lambda x: math.exp(min(x, 700))),
    "logit": (lambda p: float(logit(min(max(p, _EDGE), 1 - _EDGE))), lambda x: float(expit(x))),
}


@dataclass(frozen=True)
class Belief:
    """A belief about one input. Each half of it is normal, on the input's scale."""

    key: str
    of_design: bool
    stated: float
    ends: Ends
    scale: BeliefScale = "logit"
    whole: bool = False
    """Whether the input is a whole number."""

    def moved(self, value: float, z: float) -> float:
        """Move `value` as far as this quantile of the standard normal lies from the stated one."""
        end = max(self.ends[1], self.stated) if z > 0 else min(self.ends[0], self.stated)
        if end == self.stated or not z:
            return value
        # A half that starts where its scale ends, as from a dispersion of 0, is taken as it stands.
        from_edge = self.stated in (0, 1) if self.scale == "logit" else min(self.stated, end) <= 0
        to, back = _SCALES["linear" if from_edge else self.scale]
        moved = back(to(value) + (to(end) - to(self.stated)) * abs(z) / PERCENTILE_95)
        if self.scale != "linear":
            moved = min(max(moved, 0.0), 1.0 if self.scale == "logit" else math.inf)
        return round(moved) if self.whole else moved


def stated_value(study: Study, key: str) -> float | None:
    """Give an input's value, or None if the study has no use for it. That of several sources is
    their average."""
    if not study.may_vary(key):
        return None
    value = value_at(study.holder_of(key), key)
    if not isinstance(value, BySource):
        return float(value)
    shares = [share for _, share in value]
    return float(np.average(shares, weights=study.design.recruits_by_source[: len(shares)]))


def beliefs_of(study: Study) -> list[Belief]:
    """List the beliefs that bear on the study."""
    found = []
    for key, ends in study.ranges.items():
        holder, stated = study.holder_of(key), stated_value(study, key) or 0.0
        about = numeric_inputs(type(holder))[key]
        is_ratio = study.hypothesis.scale.is_ratio and min(stated, *ends) > 0
        scale = belief_scale(about) or ("log" if is_ratio else "linear")
        whole = about.display.unit == "count"
        found.append(Belief(key, holder is study.design, stated, ends, scale, whole))
    return found


def aims_at_chance(study: Study) -> bool:
    """Whether the chance of success must reach the target, and not the figure as stated."""
    asked = study.analysis.size_for == "uncertain" and study.hypothesis.aim.uses("size_for")
    return asked and bool(study.ranges)


def believed(study: Study, beliefs: Sequence[Belief], quantiles: Sequence[float]) -> Study:
    """Put each input at its quantile of the standard normal. Raises ScenarioError."""
    changes: dict[str, dict[str, Any]] = {}
    for belief, z in zip(beliefs, quantiles, strict=True):
        owner = "design" if belief.of_design else "hypothesis"
        part, own = getattr(study, owner), changes.setdefault(owner, {})
        outer, *inner = belief.key.split(".")
        if isinstance(table := own.get(outer, getattr(part, outer)), BySource):
            own[outer] = {source: belief.moved(share, z) for source, share in table}
        else:
            own[outer] = with_value(table, inner, belief.moved(belief.stated, z))
    parts = {owner: getattr(study, owner).updated(**own) for owner, own in changes.items()}
    return replace(study, **parts)
