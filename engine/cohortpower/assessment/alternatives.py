"""The study as it would be under another assumption, design or analysis, by formula.

A finding that offers a change holds one of these, so that its words and its button agree.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from cohortpower.assessment.bias import assess_bias
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import mean_precision
from cohortpower.scenario import Size, Study

Changes = Mapping[Literal["design", "hypothesis", "analysis"], Mapping[str, Any]]
"""The keys to change in each part of a study, with their new values."""

_NO_CHANGE = 0.01  # in the variance; so little is not worth a search for a size


@dataclass(frozen=True)
class ComparedSizes:
    """The size that a study needs, and the size that an alternative to it does."""

    size: Size
    own: int
    other: int
    ratio: float
    """The ratio of the two by formula alone, which no simulation's luck can move."""


Sizer = Callable[[Study], ComparedSizes | None]
"""Find the sizes for an alternative. None says that either study has no size."""


@dataclass(frozen=True)
class Alternative:
    changes: Changes
    study: Study
    power: float | None
    """Its power at the present size. A margin of error has none."""
    times: float
    """How many times the size it needs. Without `sizes`, that is read from its variance."""
    sizes: ComparedSizes | None = None


def changed(study: Study, changes: Changes) -> Study:
    """Give the study with these changes. Raises ScenarioError."""
    parts = {owner: getattr(study, owner).updated(**keys) for owner, keys in changes.items()}
    return replace(study, **parts)


def alternative(study: Study, changes: Changes, sizer: Sizer | None = None) -> Alternative | None:
    """Compare the study with itself so changed.

    The result is None if the changed study is impossible, or if either has no effect to find.
    """
    with suppress(ScenarioError):
        other = changed(study, changes)
        if found := _by_variance(study, other):
            power, times = found
            sizes = sizer(other) if sizer and abs(times - 1) > _NO_CHANGE else None
            if sizes and (sizes.ratio - 1) * (times - 1) < 0:  # only rounding can do that
                sizes = None
            return Alternative(changes, other, power, sizes.ratio if sizes else times, sizes)
    return None


def _by_variance(study: Study, other: Study) -> tuple[float | None, float] | None:
    """Give the other's power, and how many times the independent units it needs."""
    if not study.hypothesis.aim.uses("test"):
        before, after = (mean_precision(each).margin for each in (study, other))
        return (None, (after / before) ** 2) if before else None
    own, its = analytic_power(study), analytic_power(other)
    if own.signal[0] * its.signal[0] <= 0:
        return None
    times = its.variance / own.variance * (own.signal / its.signal) ** 2
    return assess_bias(other).fair_power, float(times[0])
