"""What is counted in each simulated study, and the figures that the counts give."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.formulas.analytic import INTERVAL_ALPHA
from cohortpower.inference import CountTerm, Failure, apply_test
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.simulation import controls
from cohortpower.simulation.blocks import Block, Sweep
from cohortpower.simulation.shares import Share, estimate_share
from cohortpower.simulation.studies import StudyBatch

# A block's sums: the count of each `Failure`, then these, then those of the control variates.
_PLAIN, _REJECTED, _ESTIMATED, _ERROR, _SQUARED_ERROR, _COVERED, _OVERALL, _CONTROLS = range(
    len(Failure), len(Failure) + 8
)
_WIDTH = _CONTROLS + controls.SUMS
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Accuracy:
    """Of the estimate's coefficient against the population's, in the studies that gave one."""

    bias: float
    rmse: float
    coverage: float
    """Of the 95% interval: the test's own if it has a standard error, else the design-based."""
    studies: int

    @property
    def bias_error(self) -> float:
        """The Monte Carlo standard error of `bias`; more than that, if studies were recombined."""
        return math.sqrt(max(self.rmse**2 - self.bias**2, 0) / self.studies)


@dataclass(frozen=True)
class SimulatedPower:
    """Rejections at one effect. A study that is not estimable counts as no rejection."""

    effect: float
    power: Share
    type1_error: Share
    not_estimable: float
    main_failure: Failure
    replicates: int
    accuracy: Accuracy | None = None
    prevalence_bias: float | None = None
    """The outcome's estimated mean, less the population's."""
    first_round_type1_error: Share | None = None
    """In `Sweep.first_round`'s studies alone, whose number does not depend on the effects."""
    copies: int = 1
    """How many studies were tested for each of the `replicates` that were drawn."""


@dataclass(frozen=True)
class PowerBlock:
    """Gives sums (draws, effects, figures) for a `Tally`."""

    block: Block

    def __call__(self) -> Floats:
        batches = self.block.simulate(together=True)
        return np.concatenate([batch_sums(self.block, *each) for each in batches.items()])


def batch_sums(block: Block, draw: int, batch: StudyBatch) -> Floats:
    """Test the studies of `batch`, which begin at `draw`, as the block's sweep says."""
    effects, draws = len(block.sweep.effects), batch.cells.samples
    sums = np.zeros((_WIDTH, effects, draws))
    for number, (term, variates) in enumerate(block.fits(draw, batch)):
        each = _figures(block, draw, term)
        by_draw = each.reshape(_CONTROLS, effects, draws, -1)
        sums[:_CONTROLS] += by_draw @ np.ones(by_draw.shape[-1])
        sums[_CONTROLS:] += np.moveaxis(
            controls.control_sums(variates, each[_REJECTED], draws), 2, 0
        )
        if number == 0:  # it begins with the studies as they were drawn
            sums[_PLAIN] = by_draw[_REJECTED, ..., : block.replicates].sum(axis=-1)
    return sums.T


def _figures(block: Block, draw: int, term: CountTerm | PatternTerm) -> Floats:
    """(figures, effects, studies), up to the controls."""
    sweep = block.sweep
    analysis, scale = sweep.study.analysis, sweep.study.hypothesis.scale
    truth = scale.coefficient(sweep.effects)
    result = apply_test(
        analysis.test,
        term,
        null=truth[0],
        alternative=analysis.alternative,
        resampling=block.resampling(draw),
    )
    wald = apply_test("wald", term) if result.standard_error is None else result
    assert wald.estimate is not None
    assert wald.standard_error is not None
    estimated, rejects = wald.failure == 0, result.rejects(analysis.alpha).astype(float)
    error = np.where(estimated, wald.estimate - truth[:, None], 0.0)
    distance = np.abs(error) / np.maximum(wald.standard_error, 1e-150)
    sizes, events = term.pooled
    each = np.zeros((_CONTROLS, *error.shape))
    np.put_along_axis(each, result.failure[None], 1.0, axis=0)
    each[_REJECTED], each[_ESTIMATED] = rejects, estimated
    each[_ERROR], each[_SQUARED_ERROR] = error, error**2
    each[_COVERED] = estimated & ~wald.reaches(distance, 1 - INTERVAL_ALPHA / 2)
    everyone = np.ones(events.shape[-1])
    each[_OVERALL] = events @ everyone / np.maximum(sizes @ everyone, 1e-300)
    return each


class Tally:
    """The blocks of one sweep that have finished so far."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self._trials = np.zeros(sweep.study.simulation.design_draws)
        self._sums = np.zeros((len(self._trials), len(sweep.effects), _WIDTH))
        self._known: tuple[int, list[Share]] = (0, [])
        self._first_round_null: Share | None = None
        self.goal = sweep.first_round
        """How many studies it wants before it looks at its precision again, or ends."""

    def add(self, block: Block, sums: Floats) -> None:
        self._sums[block.draws] += sums
        self._trials[block.draws] += block.replicates
        simulation, done = self.sweep.study.simulation, self.replicates
        if done == self.sweep.first_round:
            self._first_round_null = self._shares()[0]
        if done < self.goal or simulation.precision is None:
            return
        excess = max(share.half_width for share in self._shares()) / simulation.precision
        if excess > 1:
            # Aim a little short: another look costs less than a round too many.
            rounds = max(math.ceil(0.8 * done * excess**2 / self.sweep.round_size), 1)
            wanted = max(rounds * self.sweep.round_size, done + self.sweep.round_size)
            self.goal = min(wanted, simulation.replicates)

    @property
    def replicates(self) -> int:
        return int(self._trials.sum())

    @property
    def finished(self) -> bool:
        return self.replicates >= self.goal

    def _share(self, point: int) -> Share:
        sums, sweep = self._sums[:, point], self.sweep
        share = estimate_share(
            sums[:, _REJECTED],
            self._trials,
            shared_draws=sweep.shares_draws,
            controls=sums[:, _CONTROLS:],
            copies=sweep.copies,
        )
        plain = float(sums[:, _PLAIN].sum()) / share.trials
        return replace(share, counted=None if plain == share.value else plain)

    def _shares(self) -> list[Share]:
        if self._known[0] != self.replicates:
            self._known = self.replicates, list(map(self._share, range(len(self.sweep.effects))))
        return self._known[1]

    def results(self) -> list[SimulatedPower]:
        """One for each effect of the sweep, the first being the null."""
        shares, model, studies = self._shares(), self.sweep.formula.model, self.replicates
        found = []
        for point, sums in enumerate(self._sums.sum(axis=0) / self.sweep.copies):
            failures = sums[1 : len(Failure)]
            overall = float(sums[_OVERALL] / studies - model.truth.overall[point])
            found.append(
                SimulatedPower(
                    effect=self.sweep.effects[point],
                    power=shares[point],
                    type1_error=shares[0],
                    not_estimable=float(failures.sum()) / studies,
                    main_failure=Failure(int(failures.argmax()) + 1 if failures.any() else 0),
                    replicates=studies,
                    accuracy=self._accuracy(point, sums),
                    prevalence_bias=overall if model.outcome.linear else None,
                    first_round_type1_error=self._first_round_null,
                    copies=self.sweep.copies,
                )
            )
        return found

    def _accuracy(self, point: int, sums: Floats) -> Accuracy | None:
        if not (estimated := float(sums[_ESTIMATED])):
            return None
        bias, square, coverage = (sums[[_ERROR, _SQUARED_ERROR, _COVERED]] / estimated).tolist()
        # Recombining hardly steadies a mean error. The first control, whose mean is 0, does.
        if self.sweep.copies > 1 and estimated > _NEARLY_ALL * self.replicates:
            bias -= math.sqrt(self.sweep.formula.variance[point]) * sums[_CONTROLS] / estimated
        return Accuracy(float(bias), math.sqrt(square), coverage, math.ceil(estimated))
