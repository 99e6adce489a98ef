"""The chance of success: the mean power over what a planner believes about her inputs.

Each power is the formula's, at quasi-random draws, and is moved on the probit scale by the
simulation's gap from the formula at the stated values. For a margin of error, it is the share of
the draws at which the margin is met. An impossible draw is left out.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from cohortpower.arrays import Floats
from cohortpower.assessment.beliefs import PERCENTILE_95, Belief, beliefs_of, believed
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.probit import anchored
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import side
from cohortpower.formulas.means import mean_precision
from cohortpower.scenario import Study

_DRAWS, _DRAWS_OF_ONE, _DRAWS_IN_A_BAND = 64, 32, 16
_DRAWS_FOR_A_MARGIN = 128  # being met or not is a step, which needs more points than a power
_PERCENTILES = (10, 90)


@dataclass(frozen=True)
class Doubt:
    """The power with one input at the worse end of its range, and the rest as stated."""

    key: str
    value: float
    power: float


@dataclass(frozen=True)
class Chance:
    mean: float
    low: float | None = None
    high: float | None = None
    """The 10th and 90th percentiles of the power, if the goal has one."""
    doubts: tuple[Doubt, ...] = ()
    """The inputs that have ranges, with the one that costs most power first."""


def _quantiles(inputs: int, draws: int) -> list[list[float]]:
    """Sobol' points at the middles of their cells, so each input has every quantile once."""
    from scipy.stats.qmc import Sobol  # slow to load

    found: list[list[float]] = ndtri(
        Sobol(inputs, scramble=False).random(draws) + 0.5 / draws
    ).tolist()
    return found


def _successes(
    study: Study,
    beliefs: Sequence[Belief],
    quantiles: Sequence[float],
    effects: Floats | None = None,
) -> Floats:
    """Rejections on the stated side, without what bias adds. NaN if the draw is impossible."""
    sign = side(study)
    try:
        found = analytic_power(believed(study, beliefs, quantiles), effects)
    except ScenarioError:
        return np.full(1 if effects is None else len(effects), np.nan)
    unearned = sign * max(sign * assess_bias(study).null_bias, 0)
    return np.where(found.attainable, found.power_toward(sign, found.signal - unearned), np.nan)


@lru_cache(maxsize=256)
def _by_formula(study: Study) -> tuple[Floats, tuple[Doubt, ...]]:
    beliefs, doubts = beliefs_of(study), []
    draws = _quantiles(len(beliefs), _DRAWS if len(beliefs) > 1 else _DRAWS_OF_ONE)
    powers = np.concatenate([_successes(study, beliefs, each) for each in draws])
    for belief in beliefs:
        ends = [
            Doubt(
                belief.key, belief.moved(belief.stated, z), _successes(study, [belief], [z]).item()
            )
            for z in (-PERCENTILE_95, PERCENTILE_95)
        ]
        doubts += sorted((end for end in ends if end.power >= 0), key=lambda end: end.power)[:1]
    return powers[~np.isnan(powers)], tuple(sorted(doubts, key=lambda doubt: doubt.power))


def chance_of_success(study: Study, power: float) -> Chance | None:
    """`power` is the one quoted at the stated values. None if nothing is uncertain."""
    if not beliefs_of(study):
        return None
    powers, doubts = _by_formula(
        study.with_simulation(replicates=0).with_analysis(size_for="stated")
    )
    if not len(powers):
        return None
    reference = assess_bias(study).fair_power
    moved = anchored(powers, reference, power)
    low, high = np.percentile(moved, _PERCENTILES).tolist()
    costs = (Doubt(d.key, d.value, float(anchored(d.power, reference, power))) for d in doubts)
    return Chance(float(moved.mean()), low, high, tuple(costs))


@lru_cache(maxsize=32)
def power_band(study: Study, power: float, effects: tuple[float, ...]) -> Floats | None:
    """(3, G) the 10th, 50th and 90th percentiles at each effect, over the other inputs."""
    beliefs = [each for each in beliefs_of(study) if each.key != study.hypothesis.effect_key]
    if not beliefs:
        return None
    draws = _quantiles(len(beliefs), _DRAWS_IN_A_BAND)
    powers = np.ma.masked_invalid([_successes(study, beliefs, z, np.array(effects)) for z in draws])
    if not powers.count(axis=0).all():
        return None
    band = np.nanpercentile(powers.filled(np.nan), (_PERCENTILES[0], 50, _PERCENTILES[1]), axis=0)
    return anchored(band, assess_bias(study).fair_power, power)


@dataclass(frozen=True, eq=False)
class LikelyMargins:
    """The distribution of a study's margin of error over the beliefs, as a multiple of its goal.

    Between the draws, its log is taken to be linear in the normal quantile.
    """

    multiples: Floats
    """The margins that the ranges make likely, as multiples of the study's own, in rising order."""

    @property
    def _quantiles(self) -> Floats:
        return np.asarray(ndtri((np.arange(len(self.multiples)) + 0.5) / len(self.multiples)))

    @property
    def chance(self) -> Chance:
        """The chance that the margin is no wider than its goal."""
        z = np.interp(1e-9, np.log(self.multiples), self._quantiles, -np.inf, np.inf)
        return Chance(float(ndtr(z)))

    def not_exceeded(self, chance: float) -> float:
        """Give the multiple that the margin stays within, with this chance."""
        return float(np.exp(np.interp(ndtri(chance), self._quantiles, np.log(self.multiples))))


@lru_cache(maxsize=256)
def likely_margins(study: Study) -> LikelyMargins | None:
    """Draw the margins of a study whose goal is one. None if nothing is uncertain."""
    if not (beliefs := beliefs_of(study)):
        return None
    multiples = []
    for z in _quantiles(len(beliefs), _DRAWS_FOR_A_MARGIN if len(beliefs) > 1 else _DRAWS_OF_ONE):
        with suppress(ScenarioError):
            found = mean_precision(believed(study, beliefs, z))
            multiples.append(max(found.margin, 1e-300) / (found.goal or math.inf))
    return LikelyMargins(np.sort(multiples)) if multiples else None
