"""The running sums of a simulation, and the figures that they give."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.inference import Failure
from cohortpower.simulation import summaries
from cohortpower.simulation.blocks import Block, Sweep
from cohortpower.simulation.shares import Share, estimate_share

_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Accuracy:
    """This compares the estimated coefficient with the population's, in the studies that gave
    one."""

    bias: float
    rmse: float
    coverage: float
    """This is the coverage of the test's own 95% interval, or of the design-based one if the test
    has no standard error."""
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
    """The type I error in `Sweep.first_round`'s studies alone, whose number does not depend on the
    effects."""
    copies: int = 1
    """How many studies were tested for each of the `replicates` that were drawn."""
    further: int = 0
    """Studies drawn beyond those, because power was near its target. Only `power` counts them."""
    is_rough: bool = False
    """Whether more studies are needed for the precision that was asked for."""

    @property
    def fails_to_fit(self) -> bool:
        """Whether most of the studies that find nothing could not be analyzed."""
        return self.not_estimable > (1 - self.power.value) / 2


class Tally:
    """The blocks of one sweep that have finished so far."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self._trials = np.zeros(sweep.samples.draws)
        self._sums = np.zeros((len(self._trials), len(sweep.effects), summaries.WIDTH))
        self._known: tuple[int, list[Share]] = (0, [])
        self._first_round_null: Share | None = None
        self._blocks = sweep.blocks()
        self.goal = sweep.first_round
        """How many studies it wants before it looks at its precision again, or ends."""

    def next_blocks(self) -> list[Block]:
        """List the blocks that it wants before it looks at its precision again. There are none once
        it has finished."""
        wanted, planned = [], self.replicates
        while planned < self.goal:
            wanted.append(block := next(self._blocks))
            planned += block.studies
        return wanted

    def add(self, block: Block, sums: Floats) -> None:
        """Add a finished block. `sums` are one test's `summaries.rejections`, with or without
        errors."""
        self._sums[block.draws, :, : sums.shape[-1]] += sums
        self._trials[block.draws] += block.replicates
        simulation, done = self.sweep.study.simulation, self.replicates
        if done == self.sweep.first_round:
            self._first_round_null = self.shares()[0]
        if done < self.goal or simulation.precision is None:
            return
        excess = max(share.half_width for share in self.shares()) / simulation.precision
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
            sums[:, summaries.REJECTED],
            self._trials,
            shared_draws=sweep.shares_draws,
            controls=sums[:, summaries.CONTROLS],
            copies=sweep.copies,
        )
        plain = float(sums[:, summaries.PLAIN].sum()) / share.trials
        return replace(share, counted=None if plain == share.value else plain)

    def shares(self) -> list[Share]:
        """The rejections at each effect."""
        if self._known[0] != self.replicates:
            self._known = self.replicates, list(map(self._share, range(len(self.sweep.effects))))
        return self._known[1]

    def results(self) -> list[SimulatedPower]:
        """Return a result for each effect of the sweep, the first being the null."""
        shares, model, studies = self.shares(), self.sweep.model, self.replicates
        found = []
        for point, sums in enumerate(self._sums.sum(axis=0) / self.sweep.copies):
            failures = sums[summaries.FAILURES]
            overall = float(sums[summaries.OVERALL] / studies - model.true_mean[point])
            found.append(
                SimulatedPower(
                    effect=self.sweep.effects[point],
                    power=shares[point],
                    type1_error=shares[0],
                    not_estimable=float(failures.sum()) / studies,
                    main_failure=Failure(int(failures.argmax()) + 1 if failures.any() else 0),
                    replicates=studies,
                    accuracy=self._accuracy(point, sums),
                    prevalence_bias=overall if model.table.outcome.linear else None,
                    first_round_type1_error=self._first_round_null,
                    copies=self.sweep.copies,
                    is_rough=not self.finished,
                )
            )
        return found

    def _accuracy(self, point: int, sums: Floats) -> Accuracy | None:
        if not (estimated := float(sums[summaries.ESTIMATED])):
            return None
        places = [summaries.ERROR, summaries.SQUARED_ERROR, summaries.COVERED]
        bias, square, coverage = (sums[places] / estimated).tolist()
        # Recombining hardly steadies a mean error. The first control, whose mean is 0, does.
        if self.sweep.copies > 1 and estimated > _NEARLY_ALL * self.replicates:
            control = sums[summaries.CONTROLS.start] / estimated
            bias -= math.sqrt(self.sweep.formula.variance[point]) * control
        return Accuracy(float(bias), math.sqrt(square), coverage, math.ceil(estimated))
