"""What a population's parts cost, beside the same study without them, and how true they are."""

import time
from collections.abc import Callable, Iterator
from itertools import count
from statistics import median

from benchmarks.measure import Ratio
from benchmarks.memory import peak_memory
from cohortpower import PeopleDesign, Runner, Scenario
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.results import evaluate_curves
from cohortpower.formulas.parts import part_figures
from cohortpower.scenario import Study
from cohortpower.scenario.examples import four_nations
from cohortpower.simulation.power import simulate, sweep_to
from tests.parts import test_finite_population as truth
from tests.parts.finite_population import log_odds_ratio, rejections

_SEEDS = count(2)
_SAMPLES = 10_000


def _largest() -> Scenario:
    """Sixty strata and 16 combinations, with rates and differences in both."""
    strata = [{"name": f"Region {n}", "people": 5000 * (n + 10)} for n in range(60)]
    groups = [{"name": f"Group {n}", "share": 0.1 * n, "icc": 0.1} for n in (1, 2, 3, 4)]
    rates = {f"Region {n}": 2 for n in range(20)} | {"Group 1": 3, "Group 2": 2}
    differences = {name: {"risk": 1.3} for name in ("Region 0", "Group 1", "Group 3")}
    example = four_nations()
    return example.updated(
        population={"strata": strata, "groups": groups},
        designs=[example.designs[0].updated(oversample=rates)],
        hypotheses=[example.hypotheses[0].updated(differences=differences)],
    ).with_simulation(replicates=20)  # more take longer, and no more memory


def _processor_time(work: Callable[[Study], object], study: Study) -> float:
    """Each run has a seed of its own, so that it draws its samples anew."""
    times = []
    for _ in range(4):
        start = time.process_time()
        work(study.with_simulation(seed=next(_SEEDS)))
        times.append(time.process_time() - start)
    return median(times[1:])


def _curve(study: Study) -> object:
    return evaluate_curves([study], Runner(1))


def _table(study: Study) -> object:
    return [(each.prevalence_margin, each.detectable_effect) for each in part_figures(study)]


def _against_a_finite_population() -> Iterator[Ratio]:
    """Compare a hybrid design's power in each part with that of samples drawn from people."""
    fits = {part: [] for part in truth.PARTS}
    for sample in truth.samples_of("hybrid", _SAMPLES, 20):
        for part, found in fits.items():
            found.append(log_odds_ratio(sample, part, sample.exposed))
    for part, found in fits.items():
        study = truth.study_of("hybrid", truth.GAP, within=part)
        study = study.with_simulation(replicates=_SAMPLES, design_draws=200)
        ours, theirs = simulate([sweep_to(as_asked(study))])[0][-1].power.value, rejections(found)
        work = f"A hybrid design's power within {part}: points from that of a finite population"
        detail = f"{ours:.1%} against {theirs:.1%}, in {_SAMPLES:,} samples each"
        yield Ratio(work, "2 points", abs(ours - theirs) / 0.02, at_most=1, detail=detail)


def measure() -> Iterator[Ratio]:
    yield from _against_a_finite_population()
    example = four_nations()
    rates = example.designs[0].oversample
    people = PeopleDesign(name="People", people=30_000, retention=0.95, oversample=rates)
    for kind, design in {"clusters": example.designs[0], "people": people}.items():
        divided = example.updated(designs=[design], hypotheses=example.hypotheses[:1])
        plain = divided.updated(population=None, designs=[design.updated(oversample=None)])
        usual, study = _processor_time(_curve, plain.study()), divided.study()
        for name, work, asked, most in (
            ("a curve", _curve, study, 4),
            ("a curve within a group", _curve, study.with_hypothesis(within="Black"), 4),
            ("the table of parts", _table, study, None),
        ):
            taken = _processor_time(work, asked)
            what = f"Four strata and two groups of {kind}: {name}"
            detail = f"{taken:.2f} s against {usual:.2f} s of processor time"
            yield Ratio(what, "a curve without parts", taken / usual, at_most=most, detail=detail)
    largest = _largest()
    rates = largest.designs[0].oversample
    unclustered = largest.updated(designs=[people.updated(oversample=rates, people=100_000)])
    for kind, scenario in {"clusters": largest, "people": unclustered}.items():
        peak = peak_memory(scenario)
        work = f"Sixty strata and 16 combinations of {kind}: peak memory of a curve and a decision"
        yield Ratio(work, "500 MB", peak / 500, at_most=1, detail=f"{peak:.0f} MB")
