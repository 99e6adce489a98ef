"""Simulated studies, in seeded blocks.

A block's seed depends only on the scenario's seed and the block's place, so neither the number of
workers nor the other designs of a scenario can change a result. Every block starts from the same
studies at the null and moves them along its sweep of effects: the type I error, the headline figure
and the curve all belong to one set of studies. `Sweep.strands` has the one exception.
"""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from itertools import groupby

import numpy as np

from cohortpower.arrays import Ints
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import AnalyticPower, analytic_power, require_attainable
from cohortpower.inference import TESTS, Resampling
from cohortpower.inference.pattern_term import WorkingModel
from cohortpower.model import StudyModel
from cohortpower.sampling import (
    Sample,
    Samples,
    analyzed_sample,
    analyzed_shares,
    cohort_of,
    draw_samples,
)
from cohortpower.sampling.subclusters import sharing_chances
from cohortpower.scenario import Study
from cohortpower.simulation.applicability import obstacle
from cohortpower.simulation.controls import are_exact
from cohortpower.simulation.followed import Followed
from cohortpower.simulation.measured_once import MeasuredOnce, scatter
from cohortpower.simulation.population import Generators, Population
from cohortpower.simulation.recombining import VERSIONS, copies_for
from cohortpower.simulation.studies import StudyBatch
from cohortpower.simulation.units import Hosts

MAX_TOTALS = 500_000
"""One study may have at most so many cells × covariate patterns."""
MAX_CURVE_TOTALS = 2_100_000
"""One curve may have at most so many cells × covariate patterns × points."""

_BYTES_A_TOTAL, _BYTES_A_NESTED_TOTAL = 60, 100  # a block's peak, as measured
_BLOCK_STREAM = 1
_BLOCK_TOTALS = 160_000  # cells × patterns × replicates in a block, which bounds its memory
_BLOCK_REPLICATES = 500
_STACKED_DRAWS = 25
_ROOM_APART = 5
_TESTS_PER_DRAW = 16  # that take as long as drawing a study does
_ROUND_REPLICATES, _RECOMBINED_ROUND = 400, 200  # between two looks at the precision
_UNUSED = {
    "name",
    "cluster_noun",
    "subcluster_noun",
    "person_noun",
    "target_power",
    "replicates",
    "precision",
}


@cache
def _keep_freed_memory() -> None:
    """glibc hands large freed arrays back to the system, so every block would fault its pages in
    anew. Freeing one larger array first raises the size at which it does so."""
    np.empty(30_000_000, dtype=np.uint8)


@dataclass(frozen=True, repr=False)
class Sweep:
    """A study, and effects that move steadily away from the null on one side."""

    study: Study
    effects: tuple[float, ...]
    depth: int = 1
    """Where studies are recombined, this multiplies the versions of each cluster and the copies.
    Each study is then worth more, but the precision can be looked at less often."""
    most_copies: int | None = None
    """This limits `copies`. A first look at a few draws, for one, is not worth many."""
    to_reweight: bool = False
    """Whether its studies get other weights too, which must tell more of their cells apart."""
    room: int = 1
    """This multiplies the size of a block, if `depth` does not do so by more."""

    def __repr__(self) -> str:
        return self.digest

    def apart_from_curves(self) -> "Sweep":
        """Return the sweep for further studies at one effect, which no curve has to share.

        Its blocks need no room for a curve's points. With visits, larger ones are then quicker.
        """
        if self.model.table.visits == 1:
            return self
        return replace(self, room=_ROOM_APART, most_copies=self.copies)

    def strands(self) -> list["Sweep"]:
        """Return the sweeps whose studies make up its result, with the null first.

        With visits, the null and an effect share next to no work. So a run to a precision takes
        each alone, in larger blocks, and a search need not go on with the null.
        """
        shared = self.model.table.visits == 1 or self.study.simulation.precision is None
        if shared or len(self.effects) > 2:
            return [self]
        alone = (replace(self.apart_from_curves(), effects=(each,)) for each in self.effects)
        return list(alone)

    def check(self) -> None:
        """Raise ScenarioError now for whatever would stop a block."""
        study, test = self.study, self.study.analysis.test
        if reason := obstacle(study, test):
            raise ScenarioError(
                f"{study.title}: the {TESTS[test].label} test does not apply, because "
                f"{reason}. Choose another Test [test]."
            )
        require_attainable(self.formula)
        if study.simulation.replicates and self.totals > MAX_TOTALS:
            raise ScenarioError(
                f"{study.title}: its clusters times its covariate patterns come to "
                f"{self.totals:,}, and the simulation's limit is {MAX_TOTALS:,}. Use fewer "
                "clusters, confounders or visits, or set Simulated studies [replicates] to 0."
            )

    @cached_property
    def samples(self) -> Samples:
        return draw_samples(self.study)

    @cached_property
    def formula(self) -> AnalyticPower:
        return analytic_power(self.study, self.effects)

    @property
    def model(self) -> StudyModel:
        """The model that the studies are drawn from."""
        return self.formula.model

    @cached_property
    def working(self) -> WorkingModel:
        model, known = self.model, self.formula.estimate.covariance
        within = None if known is None else known.person[:, 0, :1]
        family, rows = model.estimand.family, model.rows
        return WorkingModel(rows.matrix, family, scatter(model.table), within, rows, known)

    @cached_property
    def hosts(self) -> Hosts | None:
        """Return the hosts of every row of `Samples.cells`, or None if subclusters have no
        bearing."""
        size = self.study.design.people_per_subcluster
        if not (size and self.model.has_subclusters):
            return None
        chances = sharing_chances(self.samples, size)
        return Hosts((chances > 0).astype(np.int64), chances)

    @property
    def recipe(self) -> str:
        """State the inputs that bear on its blocks, without working anything out. Names and
        targets are left out: they change no count."""
        study = self.study
        parts = (study.design, study.hypothesis.bare(), study.analysis, study.simulation)
        keys = [part.model_dump(exclude=_UNUSED) for part in parts]
        return repr((keys, study.places, study.effect_is_within, study.accrual, self.effects))

    @cached_property
    def digest(self) -> str:
        """Identifies the simulation."""
        steps = (self.copies, self.depth, self.room, self.has_conditional_control, self.to_reweight)
        return hashlib.sha256(f"{self.recipe} {steps}".encode()).hexdigest()

    @property
    def shares_draws(self) -> bool:
        """Whether studies from one draw of the design are more alike than those from two."""
        recruited = self.samples.recruits[cohort_of(self.study).source] > 0
        thinned = analyzed_shares(self.study)[recruited].min() < 1
        return bool(thinned or not self.samples.fixed)

    @property
    def totals(self) -> int:
        """Cells × covariate patterns in one study, times the visits of each block of them."""
        table = self.model.table
        patterns = max(len(table.observed), len(table.covariates.category))
        if table.visits > 1:
            patterns = len(table.observed.source) * int(self.model.attendance.blocks.sum())
        return patterns * (len(self.samples.draw) // self.samples.draws)

    @property
    def totals_held(self) -> int:
        """This counts what one study holds in memory. A fit that allows for clusters' own means has
        a matrix of visits by visits for each cluster, and those can outnumber the `totals`."""
        model = self.model
        pairs = 0 if model.estimator.adds_up else model.structure.clusters * model.table.visits**2
        return max(self.totals, round(pairs))

    @property
    def totals_fitted(self) -> float:
        """Cells × observed patterns × fits in one study: about how long its test takes."""
        slow = TESTS[self.study.analysis.test].kind == "resampling"
        cells = len(self.samples.draw) / self.samples.draws
        fits = self.study.simulation.resamples if slow else 1
        return len(self.working.matrix) * cells * fits

    @cached_property
    def copies(self) -> int:
        """How many studies are tested for each one drawn; see `recombining`."""
        copies = copies_for(self.formula) if self._largest >= self.depth * VERSIONS else 1
        copies = copies if copies == 1 else self.depth * copies
        return min(copies, self.most_copies or copies)

    @cached_property
    def has_conditional_control(self) -> bool:
        """Whether the conditional control is used. It repays its cost where studies are recombined,
        or have visits."""
        return self.model.table.visits > 1 or (self.copies > 1 and not are_exact(self.formula))

    @cached_property
    def round_size(self) -> int:
        """Studies between two looks at the precision: a whole number of turns through the draws."""
        turn = self.samples.draws * self._turn
        return turn * -(-self._least_round // turn)

    @property
    def first_round(self) -> int:
        """How many studies are drawn before the precision is first looked at."""
        simulation = self.study.simulation
        if simulation.precision is None:
            return simulation.replicates
        return min(simulation.replicates, self.round_size)

    @property
    def _least_round(self) -> int:
        return _ROUND_REPLICATES if self.copies == 1 else _RECOMBINED_ROUND

    @cached_property
    def _largest(self) -> int:
        totals = max(self.depth, self.room) * _BLOCK_TOTALS
        return int(np.clip(totals // self.totals_held, 1, _BLOCK_REPLICATES))

    @cached_property
    def _turn(self) -> int:
        """The studies that each draw gives before any gives more."""
        if self.study.simulation.precision is None:
            return self._largest
        share = -(-self._least_round // self.samples.draws)
        if self.copies > 1:
            return min(self._largest, max(share, self.depth * VERSIONS))
        # Turns of equal size overshoot a draw's share of a round by the least.
        return math.ceil(share / math.ceil(share / self._largest))

    def blocks(self, first_part: int = 0) -> Iterator["Block"]:
        """List the blocks turn by turn through the draws, so that a partial result is
        representative.

        Turns are numbered from `first_part`, and one far beyond the last gives new studies.
        """
        slow = TESTS[self.study.analysis.test].kind == "resampling"
        for stack, part, size in self._plan(first_part):
            # A slow test takes a stack's draws one at a time, so that it can be stopped.
            for draws in [range(draw, draw + 1) for draw in stack] if slow else [stack]:
                yield Block(self, draws, part, size, stack)

    @cached_property
    def block_count(self) -> int:
        return sum(1 for strand in self.strands() for _ in strand.blocks())

    def _plan(self, first_part: int) -> Iterator[tuple[range, int, int]]:
        draws, simulation = self.samples.draws, self.study.simulation
        each, extra = divmod(simulation.replicates, draws)
        for part, done in enumerate(range(0, each + 1, self._turn), first_part):
            for run, left in ((range(extra), each + 1 - done), (range(extra, draws), each - done)):
                while run and (size := min(self._turn, left)) > 0:
                    together = min(self._largest // size, _STACKED_DRAWS)
                    yield run[:together], part, size
                    run = run[together:]

    def __getstate__(self) -> dict[str, object]:
        """Pickle only the recipe. A worker rebuilds the samples and the model, which are larger."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True, repr=False)
class Block:
    """A block holds `replicates` studies from each of some draws of the design.

    The draws of `stack` get their random numbers and their fits together. Threads then spend their
    time in long NumPy calls, and seldom wait for the interpreter.
    """

    sweep: Sweep
    draws: range
    part: int
    replicates: int
    stack: range

    def __repr__(self) -> str:
        place = (self.draws, self.part, self.replicates, self.stack)
        return f"Block({self.sweep}, {place})"

    @property
    def studies(self) -> int:
        return self.replicates * len(self.draws)

    @property
    def work(self) -> float:
        """About how long it takes, in units of one total drawn and tested in closed form."""
        sweep, study = self.sweep, self.sweep.study
        slow = TESTS[study.analysis.test].kind == "resampling"
        tests = study.simulation.resamples if slow else sweep.copies - 1
        return self.studies * sweep.totals * len(sweep.effects) * (1 + tests / _TESTS_PER_DRAW)

    @property
    def memory(self) -> int:
        """About the most bytes that it holds at once."""
        sweep = self.sweep
        nested = sweep.model.table.visits > 1 or sweep.hosts or not sweep.model.estimator.adds_up
        totals = self.replicates * len(self.stack) * sweep.totals_held * len(sweep.effects)
        return totals * (_BYTES_A_NESTED_TOTAL if nested else _BYTES_A_TOTAL)

    def _stream(self, draw: int, purpose: int) -> np.random.SeedSequence:
        place = (_BLOCK_STREAM, draw, self.part, purpose)
        return np.random.SeedSequence(self.sweep.study.simulation.seed, spawn_key=place)

    def resampling(self, draw: int, alpha: float) -> Resampling:
        return Resampling(self.sweep.study.simulation.resamples, self._stream(draw, 2), alpha)

    def recombiner(self, draw: int) -> np.random.Generator:
        return np.random.default_rng(self._stream(draw, 3))

    def generators(self) -> Generators:
        first, rest = (np.random.default_rng(self._stream(self.stack[0], n)) for n in (0, 1))
        return first, rest

    def analyzed(self, rng: np.random.Generator, kinds: Ints | None = None) -> tuple[Sample, Ints]:
        """The cells that are left to analyze, and which of the stack's draws each belongs to.

        Rows of `Samples.cells` that are of different `kinds` are kept apart.
        """
        sweep, samples = self.sweep, self.sweep.samples
        labels = [kinds, sweep.model.classes.label, sweep.hosts and sweep.hosts.number]
        if sweep.to_reweight:
            labels += [samples.cells.domain, cohort_of(sweep.study).kind_of(samples.cells)]
        rows, first = samples.rows(self.stack), self.stack.start
        recruited, draw = samples.cells[rows], samples.draw[rows] - first
        apart = [each for each in labels if each is not None]
        cells = analyzed_sample(sweep.study, recruited, rng, apart, draw)
        return cells, samples.draw[cells.origin] - first

    def population(self, generators: Generators, kinds: Ints | None = None) -> Population:
        hosts, (cells, place) = self.sweep.hosts, self.analyzed(generators[0], kinds)
        if hosts is not None:
            hosts = Hosts(hosts.number[cells.origin], hosts.chance[cells.origin])
        return self.people_of(cells, place, hosts, generators)

    def people_of(
        self, cells: Sample, place: Ints, hosts: Hosts | None, generators: Generators
    ) -> Population:
        model = self.sweep.model
        kind = MeasuredOnce if model.table.visits == 1 else Followed
        return kind(model, cells, place, hosts, self.replicates, generators)

    def simulate(self, *, together: bool = False) -> dict[int, StudyBatch]:
        """The studies, by draw. With `together`, draws that can share a fit are one entry."""
        _keep_freed_memory()
        generators, stratified = self.generators(), self.sweep.study.analysis.stratified
        population = self.population(generators)
        totals = population.totals(generators, expected=self.sweep.has_conditional_control)
        cells, place = population.cells, population.place
        bounds = np.searchsorted(place, range(len(self.stack) + 1))

        def layout(number: int) -> object:
            rows, model = slice(*bounds[number : number + 2]), self.sweep.model
            if model.block_size:
                return np.unique(model.places_of(cells[rows])).tobytes()
            return _layout(cells, rows, stratified=stratified)

        batches, numbers = {}, map(self.stack.index, self.draws)
        for _, alike in groupby(numbers, key=layout if together else None):
            run = list(alike)
            rows = slice(bounds[run[0]], bounds[run[-1] + 1])
            batches[self.stack[run[0]]] = StudyBatch(
                model=self.sweep.model,
                sample=cells[rows],
                draw=place[rows] - run[0],
                totals=totals.of_cells(rows.start, rows.stop),
                working=self.sweep.working,
                stratified=stratified,
            ).weighted_by_visit()
        return batches


def _layout(cells: Sample, rows: slice, *, stratified: bool) -> object:
    """What two draws must have in common to be fitted together."""
    cluster = cells.cluster[rows]
    if not stratified:
        return int(cluster[-1]), int(cells.peers[rows][0])
    first = np.diff(cluster, prepend=-1) > 0
    return cells.stratum[rows][first].tobytes(), cells.peers[rows][first].tobytes()
