"""What keeps a large study's memory bounded. `benchmarks/memory.py` measures it."""

import gc
import time
import tracemalloc
from threading import Event

import pytest

from cohortpower.assessment.results import curve_sweep
from cohortpower.execution.memory import Allowance
from cohortpower.heartbeat import beat, listening
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.sampling import draw_samples
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.simulation.blocks import MAX_CURVE_TOTALS
from cohortpower.simulation.power import power_task, sweep_to
from cohortpower_app.turns import Turns, VisitorThreads
from tests.hypotheses import study_of
from tests.studies import with_visits


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_blocks_arrays_do_not_wait_for_the_garbage_collector(example):
    study = EXAMPLES[example].make().study().with_analysis(test="mancl_derouen")
    task = power_task(next(sweep_to(study.with_simulation(replicates=50)).blocks()))
    gc.collect()
    gc.disable()
    try:
        task()
        assert not any(type(each) is PatternTerm for each in gc.get_objects())
    finally:
        gc.enable()


def test_a_mixed_model_of_many_visits_holds_about_the_memory_that_its_block_declares():
    """New people give few totals, but each cluster has a matrix of visits by visits."""
    design = {"clusters": 100, "size_cv": 0.5, "same_people": False}
    analysis = {"working_correlation": "cluster", "test": "mancl_derouen"}
    study = study_of("count", design=design, analysis=analysis)
    block = next(sweep_to(with_visits(study, list(range(1, 13)))).blocks())
    tracemalloc.start()
    try:
        power_task(block)()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert block.memory / 2 < peak < block.memory


def test_many_clusters_get_fewer_draws_and_a_large_model_fewer_points():
    study = study_of("binary", design={"clusters": 20_000, "cluster_size": 20})
    assert draw_samples(study).draws == 10
    sweep = curve_sweep(study.with_hypothesis(visits=[0, 1, 2, 3, 4, 5], follow_up_years=5))
    assert 4 <= len(sweep.effects) <= MAX_CURVE_TOTALS / sweep.totals < 12


def test_work_that_waits_for_memory_gives_its_core_to_the_work_that_holds_it():
    allowance, threads, held, started = Allowance(100), Turns(1), [], Event()

    def work(size):
        with allowance.taking(size):
            started.set()
            held.append(size)
            for _ in range(20):
                time.sleep(0.005)
                beat(0.0)
                assert held == [size]
            held.remove(size)

    first = VisitorThreads(threads).submit(work, 150)
    started.wait()
    second = VisitorThreads(threads).submit(work, 60)
    assert (first.result(timeout=60), second.result(timeout=60)) == (None, None)


def test_urgent_work_goes_ahead_of_a_full_allowance_and_later_work_waits():
    class WaitedError(Exception):
        pass

    def waited(_share):
        raise WaitedError

    allowance = Allowance(100)
    with allowance.taking(100), listening(waited):
        with allowance.without_waiting(), allowance.taking(10):
            pass
        with pytest.raises(WaitedError), allowance.taking(10):
            pass
