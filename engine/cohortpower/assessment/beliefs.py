"""Studies drawn from what a planner believes about her inputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtri

from cohortpower.scenario import Study
from cohortpower.scenario.beliefs import DIFFERENCES, SHARES, Ends
from cohortpower.scenario.designs import BySource

PERCENTILE_95 = float(ndtri(0.95))
_EDGE = 1e-4  # a share of 0 or 1 has no logit
_Scale = tuple[Callable[[float], float], Callable[[float], float]]


def _scale(key: str) -> _Scale:
    if key in DIFFERENCES:
        return float, float
    if key in SHARES:
        return (lambda p: float(logit(min(max(p, _EDGE), 1 - _EDGE)))), (lambda x: float(expit(x)))
    return (lambda value: float(np.log(max(value, 1e-12)))), (lambda x: float(np.exp(x)))


@dataclass(frozen=True)
class Belief:
    """About one key. Each half of it is normal, on the key's scale."""

    key: str
    of_design: bool
    stated: float
    ends: Ends

    def shift(self, z: float) -> float:
        """From the stated value, on its scale, at this quantile of the standard normal."""
        to, _ = _scale(self.key)
        end = max(self.ends[1], self.stated) if z > 0 else min(self.ends[0], self.stated)
        return (to(end) - to(self.stated)) * abs(z) / PERCENTILE_95

    def moved(self, value: float, z: float) -> float:
        to, back = _scale(self.key)
        return back(to(value) + shift) if (shift := self.shift(z)) else value


def stated_value(study: Study, key: str) -> float | None:
    """None if the study has no use for the key. That of several sources is their average."""
    if not study.may_vary(key):
        return None
    value = getattr(study.holder_of(key), key)
    if not isinstance(value, BySource):
        return float(value)
    shares = [share for _, share in value]
    return float(np.average(shares, weights=study.design.recruits_by_source[: len(shares)]))


def beliefs_of(study: Study) -> list[Belief]:
    """List the beliefs that bear on the study."""
    return [
        Belief(key, study.holder_of(key) is study.design, stated, ends)
        for key, ends in study.ranges.items()
        if (stated := stated_value(study, key)) is not None
    ]


def aims_at_chance(study: Study) -> bool:
    """Whether the chance of success must reach the target, and not the power as stated."""
    asked = study.analysis.size_for == "uncertain" and study.hypothesis.aim.uses("size_for")
    return asked and bool(beliefs_of(study))


def believed(study: Study, beliefs: Sequence[Belief], quantiles: Sequence[float]) -> Study:
    """With each input at its quantile of the standard normal. Raises ScenarioError."""
    changes = {}
    for belief, z in zip(beliefs, quantiles, strict=True):
        if not belief.of_design:
            changes[belief.key] = belief.moved(belief.stated, z)
        elif isinstance(shares := getattr(study.design, belief.key), BySource):
            moved = {source: belief.moved(share, z) for source, share in shares}
            study = study.with_design(**{belief.key: moved})
        else:
            study = study.with_design(**{belief.key: belief.moved(shares, z)})
    return study.with_hypothesis(**changes)
