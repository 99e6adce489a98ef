"""The running sums of a simulation, and the figures that they give."""

import math
from collections.abc import Iterator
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


@dataclass
class _Strand:
    """Where the studies at some of a sweep's effects come from, and how many are wanted so far."""

    sweep: Sweep
    blocks: Iterator[Block]
    goal: int


class Tally:
    """The blocks of one sweep that have finished so far.

    With `only_power`, a null that is simulated alone gets no studies beyond its first round.
    """

    def __init__(self, sweep: Sweep, *, only_power: bool = False) -> None:
        self.sweep, self._only_power = sweep, only_power
        self._trials = np.zeros((sweep.samples.draws, len(sweep.effects)))
        self._sums = np.zeros((*self._trials.shape, summaries.WIDTH))
        self._shares: list[Share] | None = None
        self._first_round_null: Share | None = None
        self._strands = [_Strand(one, one.blocks(), one.first_round) for one in sweep.strands()]

    def next_blocks(self) -> list[Block]:
        """List the blocks that it wants before it looks at its precision again. There are none once
        it has finished."""
        wanted = []
        for strand in self._strands:
            planned = self._drawn(strand.sweep)
            while planned < strand.goal:
                wanted.append(block := next(strand.blocks))
                planned += block.studies
        return wanted

    def add(self, block: Block, sums: Floats) -> None:
        """Add a finished block. `sums` are one test's `summaries.rejections`, with or without
        errors."""
        points = self._points(block.sweep)
        self._sums[block.draws, points, : sums.shape[-1]] += sums
        self._trials[block.draws, points] += block.replicates
        self._shares = None
        null = self._strands[0].sweep
        if self._first_round_null is None and self._drawn(null) == null.first_round:
            self._first_round_null = self._share(0)
        if self.finished:
            self._raise_goals()

    def _raise_goals(self) -> None:
        """Ask for more studies where an interval is too wide. The null never gets fewer than an
        effect, and an effect's number does not depend on a null that is simulated alone."""
        simulation, least = self.sweep.study.simulation, 0
        if simulation.precision is None:
            return
        for strand in self._strands[-1:] if self._only_power else reversed(self._strands):
            shares, done = self.shares()[self._points(strand.sweep)], self._drawn(strand.sweep)
            if (excess := max(each.half_width for each in shares) / simulation.precision) > 1:
                # Aim a little short: another look costs less than a round too many.
                size = strand.sweep.round_size
                rounds = max(math.ceil(done * (0.8 * excess**2 - 1) / size), 1)
                strand.goal = min(done + rounds * size, simulation.replicates)
            strand.goal = least = max(strand.goal, least)

    def _points(self, sweep: Sweep) -> slice:
        """Return the places of that sweep's effects among its own."""
        first = self.sweep.effects.index(sweep.effects[0])
        return slice(first, first + len(sweep.effects))

    def _drawn(self, sweep: Sweep) -> int:
        return int(self._trials[:, self._points(sweep).start].sum())

    @property
    def replicates(self) -> int:
        """How many studies have been drawn at the last effect."""
        return int(self._trials[:, -1].sum())

    @property
    def finished(self) -> bool:
        return all(self._drawn(strand.sweep) >= strand.goal for strand in self._strands)

    def _share(self, point: int) -> Share:
        sums, sweep = self._sums[:, point], self.sweep
        share = estimate_share(
            sums[:, summaries.REJECTED],
            self._trials[:, point],
            shared_draws=sweep.shares_draws,
            controls=sums[:, summaries.CONTROLS],
            copies=sweep.copies,
        )
        plain = float(sums[:, summaries.PLAIN].sum()) / share.trials
        return replace(share, counted=None if plain == share.value else plain)

    def shares(self) -> list[Share]:
        """The rejections at each effect."""
        if self._shares is None:
            self._shares = list(map(self._share, range(len(self.sweep.effects))))
        return self._shares

    def results(self) -> list[SimulatedPower]:
        """Return a result for each effect of the sweep, the first being the null."""
        shares, model, found = self.shares(), self.sweep.model, []
        for point, sums in enumerate(self._sums.sum(axis=0) / self.sweep.copies):
            failures, studies = sums[summaries.FAILURES], shares[point].trials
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
        if self.sweep.copies > 1 and estimated > _NEARLY_ALL * self._trials[:, point].sum():
            control = sums[summaries.CONTROLS.start] / estimated
            bias -= math.sqrt(self.sweep.formula.variance[point]) * control
        return Accuracy(float(bias), math.sqrt(square), coverage, math.ceil(estimated))
