"""A hypothesis over V visits: each true pattern's course, and the rows that the analysis has.

The truth is g(μ) = b₀ + trend × years + βX + Σγ·Z, where X may change with a schedule, and is
multiplied by the years for a slope. Years count from the first visit. The analysis has a term for
each visit.
"""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from cachetools import LRUCache, cached
from numpy.polynomial.hermite_e import hermevander

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.inference.model_matrix import ModelMatrix
from cohortpower.outcomes.repeated import (
    RepeatedCount,
    RepeatedMeasurement,
    RepeatedOutcome,
    RepeatedRisk,
)
from cohortpower.outcomes.spread import Means
from cohortpower.patterns.classes import Groups
from cohortpower.patterns.covariates import Covariates, coefficient, resolution
from cohortpower.patterns.model import PatternModel, patterns_of
from cohortpower.patterns.truth import NEGLIGIBLE_SHARE, Truth, outside_of, slopes
from cohortpower.scenario import Hypothesis, Study
from cohortpower.scenario.schedules import Timing

_SHORTFALL = 0.05  # by which a person's correlation may fall short of that asked for
_SCORES = np.linspace(-6, 6, 601)
_HERMITE_TERMS = 12


@dataclass(frozen=True, eq=False)
class Course:
    timing: Timing
    people: PatternModel
    """Its levels of the exposure are a schedule's sequences, if there is one. Its truth and its
    spread have H × V patterns: each true pattern at each visit."""
    outcome: RepeatedOutcome
    matrix: ModelMatrix
    """With O × V rows: each observed pattern at each visit."""
    cluster_correlation: Floats
    """(V, V) of a cluster's true level."""

    @property
    def visits(self) -> int:
        return len(self.timing.years)

    @property
    def means(self) -> Floats:
        """(G, H, V) the true population averages."""
        values = self.people.truth.means.values
        return values.reshape(len(values), -1, self.visits)

    @cached_property
    def attainable(self) -> Bools:
        shortfall = self.outcome.shortfall(self.means) @ self.people.covariates.shares
        return self.people.attainable & ((shortfall < _SHORTFALL) | (not self.timing.same_people))

    @cached_property
    def sequence(self) -> Ints:
        """(O,) each observed pattern's row of `Timing.observed`."""
        seen = self.people.observed
        return seen.level[seen.first_route] * (self.timing.sequences is not None)

    def attendance(self, retention: Floats) -> tuple[Bools, Floats]:
        """The blocks of visits (B, V), and the share (J, B) who have each, at these retentions.

        Someone has the visits until she leaves. New people have one each.
        """
        if not self.timing.same_people:
            return np.eye(self.visits, dtype=bool), np.ones((len(retention), self.visits))
        shares = -np.diff(self.timing.remaining(retention), append=0)
        used = shares.any(axis=0)
        return np.tri(self.visits, dtype=bool)[used], shares[:, used]

    @cached_property
    def _score_factor(self) -> Floats:
        """(V, V) mixes independent normal scores so that clusters' levels have their correlations.

        A skewed level is less correlated than its score. Its Hermite series says by how much.
        """
        scores = _SCORES[None, :, None]
        level, density = self.people.spread.at(scores)[0, 0, :, 0], np.exp(-(_SCORES**2) / 2)
        basis = np.linalg.qr(np.sqrt(density)[:, None] * hermevander(_SCORES, _HERMITE_TERMS)).Q
        squares = (np.sqrt(density) * (level - level[len(level) // 2]) @ basis)[1:] ** 2
        tried = np.linspace(0, 1, 201)
        reached = np.polyval(np.r_[squares[::-1], 0], tried) + 1e-300 * tried
        sizes, directions = np.linalg.eigh(
            np.interp(self.cluster_correlation, reached / reached[-1], tried)
        )
        factor = directions * np.sqrt(sizes.clip(min=0))
        return np.asarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))

    def draw_means(self, rng: np.random.Generator, cluster: Ints, replicates: int) -> Floats:
        """(H × V, G, units, R) for units in these clusters."""
        normal = rng.standard_normal((self.visits, cluster[-1] + 1, replicates))
        scores = np.tensordot(self._score_factor, normal, 1)[:, cluster]
        return self.people.spread.at(scores)


def course_of(study: Study, effects: tuple[float, ...]) -> Course | None:
    """None if the outcome is measured once."""
    if (timing := study.timing) is None:
        return None
    return _course(study.modelled.bare(), timing, study.simulation.outcome_model, effects)


@cached(LRUCache(32), lock=threading.Lock())
def _course(
    hypothesis: Hypothesis, timing: Timing, outcome_model: str, effects: tuple[float, ...]
) -> Course:
    kinds, values = hypothesis, np.array(effects)
    if timing.sequences:
        equal = (1 / len(timing.sequences),) * len(timing.sequences)
        kinds = hypothesis.model_copy(update={"exposure": "ordered", "exposure_shares": equal})
    steepest = np.sort(np.abs(slopes(hypothesis, values)[:, 0]))[int(0.8 * len(values))]
    nodes = resolution(kinds, float(steepest * _reach(hypothesis, timing)[-1]), shifted=False)
    covariates, observed = patterns_of(kinds, nodes)
    truth, outcome = _truth(hypothesis, timing, covariates, values), hypothesis.outcome_type
    spread = outcome.spread(truth.means, outcome_model)
    people = PatternModel(kinds, outcome, Groups(), covariates, truth, spread, observed)
    decaying = hypothesis.autocorrelation == "decaying"
    return Course(
        timing,
        people,
        _repeated_outcome(hypothesis, timing),
        _matrix(hypothesis, timing, observed.matrix),
        timing.correlations(hypothesis.cluster_autocorrelation, decaying=decaying),
    )


def _repeated_outcome(hypothesis: Hypothesis, timing: Timing) -> RepeatedOutcome:
    decaying = hypothesis.autocorrelation == "decaying"
    correlation = timing.correlations(hypothesis.person_autocorrelation, decaying=decaying)
    common = (np.array(timing.years), correlation, decaying)
    if (noise := hypothesis.outcome_type.noise) is not None:
        return RepeatedMeasurement(*common, noise, hypothesis.slope_sd)
    if hypothesis.baseline_rate:
        return RepeatedCount(*common, hypothesis.dispersion)
    return RepeatedRisk(*common, hypothesis.outcome_sensitivity, hypothesis.outcome_specificity)


def _reach(hypothesis: Hypothesis, timing: Timing) -> Floats:
    """(V,) what multiplies the effect at each visit."""
    elapsed = np.array(timing.years) - timing.years[0]
    return elapsed if hypothesis.over_time == "slope" else np.ones(len(elapsed))


def _exposures(timing: Timing, values: Floats) -> Floats:
    """(n, V) at each visit, for these values of the exposure, or these sequences."""
    if timing.sequences:
        return timing.treated[values.astype(np.int64)]
    return np.repeat(values[:, None], len(timing.years), axis=1)


def _truth(
    hypothesis: Hypothesis, timing: Timing, covariates: Covariates, effects: Floats
) -> Truth:
    outcome, link, visits = hypothesis.outcome_type, hypothesis.scale.link, len(timing.years)
    exposure, reach = _exposures(timing, covariates.exposure), _reach(hypothesis, timing)
    effect, *others = slopes(hypothesis, effects).T[..., None, None]
    trend = coefficient(hypothesis, hypothesis.yearly_trend) * (
        np.array(timing.years) - timing.years[0]
    )
    rest = trend + effect * exposure * reach
    for slope, confounder in zip(others, covariates.confounders.T, strict=True):
        rest += slope * confounder[:, None]
    intercept = outcome.intercept(link, rest[..., 0], covariates.shares)
    values = link.inverse(intercept[:, None, None] + rest).reshape(len(effects), 1, -1)
    reference = link.inverse(intercept[:, None] + effect[:, 0] * reach[0] * [0, 1])
    shares, two_arms = (
        np.repeat(covariates.shares, visits) / visits,
        hypothesis.exposure_type.two_arms,
    )
    baselines = reference[:, [0, int(two_arms)]]
    in_range = outside_of(values[:, 0], outcome.limits) @ shares < NEGLIGIBLE_SHARE
    means = Means(
        values=values.clip(*outcome.limits),
        shares=shares[None],
        baselines=baselines.clip(*outcome.limits),
        arm=exposure.ravel().astype(np.int64) * two_arms,
        mixed=bool(timing.sequences) or not (hypothesis.assignment.whole_clusters and two_arms),
        exposure=exposure.ravel(),
        link=link,
    )
    in_range &= ~outside_of(baselines, outcome.limits).any(axis=1)
    return Truth(means, covariates.levels.shares[None], in_range, reference)


def _matrix(hypothesis: Hypothesis, timing: Timing, people: ModelMatrix) -> ModelMatrix:
    """From that of the people, whose tested column is the exposure or the sequence."""
    visits, exposure = len(timing.years), _exposures(timing, people.tested_column)
    name = "exposed" if hypothesis.exposure_type.two_arms else "exposure"
    columns = {name: exposure.ravel()}
    if hypothesis.over_time == "slope":
        columns = {f"{name}_by_years": (exposure * _reach(hypothesis, timing)).ravel(), **columns}
    for term, column in zip(people.terms[2:], people.values.T[2:], strict=True):
        columns[term] = np.repeat(column, visits)
    for visit, column in enumerate(np.eye(visits)[1:], start=2):
        columns[f"visit_{visit}"] = np.tile(column, len(people))
    return ModelMatrix.of(columns, next(iter(columns)))
