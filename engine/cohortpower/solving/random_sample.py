"""A simple random sample of any size, for any hypothesis: the Wald test, with everyone measured."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from cohortpower.arrays import Floats
from cohortpower.assessment.bias import Bias, assess_bias, earned_signal
from cohortpower.formulas.analytic import AnalyticPower, analytic_power
from cohortpower.formulas.curves import search_curve, side
from cohortpower.formulas.srs import tail_alpha
from cohortpower.nesting import Level
from cohortpower.scenario import Analysis, ClusterDesign, Hypothesis, Places, Simulation, Study

# Any design with no weights or losses serves: only the variance for one person is read from it.
_PLAIN = ClusterDesign(name="Simple random sample", clusters=10_000, cluster_size=10)
_FULL_POWER = 0.995
_LARGEST_SIZE = 2**50


@dataclass(frozen=True)
class RandomSample:
    """A study as a simple random sample of any size. Its power is `AnalyticPower.srs_power`."""

    study: Study

    @classmethod
    def of(cls, hypothesis: Hypothesis, analysis: Analysis) -> "RandomSample":
        """Make the sample for a study. Differences between groups are dropped, since nobody is
        selected or lost."""
        kept = {key: getattr(analysis, key) for key in ("alpha", "alternative", "target_power")}
        level = hypothesis.exposure_level
        if hypothesis.assignment.unit is Level.SUBCLUSTER:
            level = "randomized_people" if hypothesis.is_trial else "person"
        undivided = dict.fromkeys(("differences", "within", "exposure_group"))
        if hypothesis.exposure_group:
            undivided["exposure_prevalence"] = hypothesis.exposed_share
        alike = hypothesis.updated(**undivided, exposure_level=level)
        return cls(Study(_PLAIN, alike, Analysis(**kept), Simulation(), Places()))

    def power(self, size: int, effects: ArrayLike | None = None) -> Floats:
        """Return the power at this size, for these effects or else the hypothesis's own."""
        formula = analytic_power(self.study, effects)
        return formula.srs_power_of(formula.signal, size)

    def bias(self, size: int) -> Bias:
        """What bias does at this size: it does not shrink, so it counts for more in a large one."""
        effect, found = self.study.hypothesis.effect, assess_bias(self.study)
        formula, null = analytic_power(self.study), analytic_power(self.study, [effect.null])
        sd = float(_sd(formula, size)[0])
        earned = earned_signal(formula, found.null_bias)
        power, z = float(self.power(size)[0]), float(ndtri(0.975))
        return Bias(
            study=self.study,
            bias=found.bias,
            sd=sd,
            null_bias=found.null_bias,
            power=power,
            fair_power=min(power, float(formula.srs_power_of(earned, size)[0])),
            false_findings=float(null.srs_power_of(null.signal, size)[0]),
            coverage=float(ndtr(z - found.bias / sd) - ndtr(-z - found.bias / sd)),
            prevalence_bias=found.prevalence_bias,
        )

    def needed_size(self) -> int | None:
        """Return the size that gives the target power, or None if the estimate settles on the wrong
        side or bias misleads."""
        analysis, formula = self.study.analysis, analytic_power(self.study)
        signal = side(self.study) * formula.orientation * float(formula.signal[0])
        if signal <= 0 or side(self.study) * self.study.hypothesis.effect.distance() <= 0:
            return None
        tail = tail_alpha(analysis.alpha, analysis.alternative)
        reach = max(ndtri(analysis.target_power) - ndtri(tail), 0)
        size = max(math.ceil((reach * _sd(formula, 1)[0] / signal) ** 2), 2)
        if not formula.has_sides:  # that was the size for one contrast, in one tail
            sizes = range(2, _LARGEST_SIZE)
            size = sizes.start + bisect_left(sizes, analysis.target_power, key=self._own_power)
        return None if size == _LARGEST_SIZE or self.bias(size).misleads else size

    def _own_power(self, size: int) -> float:
        return float(self.power(size)[0])

    def curve_effects(self, size: int, points: int) -> Floats:
        """Return effects from the null to where this size has full power, or to the last possible
        one."""
        effect, searched = self.study.hypothesis.effect, search_curve(self.study, side(self.study))
        usable = np.logical_and.accumulate(searched.in_range)
        short = usable & (searched.srs_power_of(searched.signal, size) < _FULL_POWER)
        last = min(int(np.flatnonzero(short).max(initial=0)) + 1, int(usable.sum()) - 1)
        return effect.at(np.linspace(0, effect.distance(searched.effects[last]), points))


def _sd(formula: AnalyticPower, size: int) -> Floats:
    return np.sqrt(formula.srs_variance * formula.analyzed_size / size)
