"""The search for a size, on made-up curves of power, with a formula that may be far off."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr

from cohortpower import Runner
from cohortpower.assessment.certainty import Window
from cohortpower.assessment.verdict import assess, simulated_job
from cohortpower.execution.jobs import run_job
from cohortpower.simulation.power import Powers, RejectionsTask, rejections_job
from cohortpower.solving.decision import decide, decision_job
from cohortpower.solving.size_grid import Grid
from cohortpower.solving.size_search import SizeSearch
from tests.hypotheses import study_of
from tests.studies import hybrid

SIZES = range(2, 5000)


def score(size, needed):
    return 2.8 * np.sqrt(size / needed) - 1.96


class Formula(Grid):
    def __init__(self, present, needed):
        super().__init__(SIZES, SIZES.index(present))
        self.needed = needed

    def score(self, index):
        return score(SIZES[index], self.needed) if index >= 0 else -np.inf


class Search(SizeSearch):
    def __init__(self, present, needed, by_formula):
        self.needed, self.tried = needed, []
        grid = Formula(present, by_formula)
        super().__init__(grid, 0.8, Window(0.8, 0.803, 0.812), self.at(present))

    def at(self, size):
        return SimpleNamespace(progress=ndtr(score(size, self.needed)))

    def _assess(self, index):
        yield from ()
        self.tried.append(SIZES[index])
        return self.at(SIZES[index])


@pytest.mark.parametrize("by_formula", [3, 9, 30, 930])
def test_a_formula_that_is_far_off_costs_few_tries_and_no_large_one(by_formula):
    search = Search(present=189, needed=8.5, by_formula=by_formula)
    assert SIZES[run_job(search.least())] == 9
    assert len(search.tried) <= 6
    assert max(search.tried) < 50


def test_a_size_that_is_far_from_the_target_is_left_rough_unless_it_is_quoted():
    """Four clusters are too few, and six have much more power than is needed."""
    keys = {"exposure_level": "randomized", "exposure_prevalence": 0.5, "mean_difference": 14}
    study = study_of(
        "continuous",
        design={"clusters": 12},
        analysis={"test": "mancl_derouen"},
        simulation={"precision": 0.005, "replicates": 20_000},
        **keys,
    )
    decision = decide(study, Runner(1))
    rough = run_job(simulated_job(decision.applied, Powers(0.72, 0.85))).simulated
    quoted = decision.solution.quoted.there.simulated
    assert rough.is_rough
    assert rough.replicates < quoted.replicates
    assert quoted == run_job(simulated_job(decision.applied)).simulated


def test_a_repeat_is_the_same_as_one_task_and_in_blocks():
    study = study_of(simulation={"precision": 0.02, "replicates": 400})
    whole, blocks = run_job(RejectionsTask(study, 2).job()), run_job(rejections_job(study, 2))
    assert whole == blocks
    others = (study.with_simulation(seed=9), study.with_simulation(replicates=800))
    assert len({repr(RejectionsTask(each, 2)) for each in (study, *others)}) == 3


def test_psus_that_cannot_reach_the_target_are_not_simulated():
    """Half of the cohort is in a few Centers, which more PSUs do not change."""
    design, asked = {"p1": 0.5, "cohort_size": 10_000}, set()
    study = hybrid(
        design, simulation={"precision": 0.02}, exposure_level="cluster", odds_ratio=1.02
    )
    job = decision_job(assess([study], Runner(1))[0], ())
    with pytest.raises(StopIteration) as end:
        answer_tasks(job, asked)
    assert end.value.value.needed is None
    assert asked == {study.design.psus}


def answer_tasks(job, asked):
    tasks = next(job)
    while True:
        asked.update(task.block.sweep.study.design.psus for task in tasks)
        tasks = job.send([task() for task in tasks])
