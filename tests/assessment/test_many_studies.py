from dataclasses import fields

import pytest

from cohortpower import Analysis, Runner, ScenarioError, ncs_scenario
from cohortpower.assessment.many_studies import assess_in_turn
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.assessment.verdict import assess
from cohortpower.execution import Checkpoint
from cohortpower.execution.processes import process_executor
from tests.execution.test_runner import Stop, stop_after
from tests.laws.table import MORE_KEYS, random_scenario
from tests.studies import messages, plain

SMALL = [
    plain(simulation={"replicates": 20, "design_draws": 5, "seed": seed}) for seed in range(32)
]


class Kept(dict):
    """A store that holds every task's result."""

    put = dict.__setitem__

    def __bool__(self):
        return True


def rare_outcome():
    """Its Wald test fails, and the choice of outcome model matters."""
    preset = ncs_scenario().updated(analysis=Analysis()).with_simulation(precision=0.02)
    study = preset.study(0, "Cerebral palsy")
    return study.with_design(p1=0.0, psus=0, p2=0.5, allocation="equal", weighting="by_source")


def varied_studies():
    for seed in range(3 * len(MORE_KEYS)):
        more = MORE_KEYS[seed % len(MORE_KEYS)]
        yield random_scenario(seed, more).with_simulation(replicates=60).study()


def test_whole_studies_on_workers_are_assessed_as_they_are_block_by_block():
    studies = [rare_outcome(), *(s for s in varied_studies() if s.hypothesis.goal == "power")]
    studies += SMALL[len(studies) :]
    with process_executor(2) as executor:
        runner = Runner(2, executor, kept := Kept())
        whole = list(assess_in_turn(studies, runner, CLOSED_FORM))
    assert len(kept) == len(studies)
    assert whole[0].replaced
    assert whole[0].rival_models
    for found, expected in zip(whole, assess(studies, Runner(2)), strict=True):
        assert found.rival_models == expected.rival_models
        assert messages(found) == messages(expected)
        for ours, theirs in ((found.own, expected.own), (found.quoted, expected.quoted)):
            for name in {each.name for each in fields(ours)} - {"analytic"}:
                assert getattr(ours, name) == getattr(theirs, name)
            assert ours.row() == theirs.row()


def test_an_interrupted_run_resumes_from_its_finished_studies(tmp_path):
    path = tmp_path / "blocks.sqlite"
    with pytest.raises(Stop), Checkpoint(path) as checkpoint:
        list(assess_in_turn(SMALL, Runner(1, None, checkpoint, stop_after(7)), ()))
    with Checkpoint(path) as checkpoint:
        resumed = list(assess_in_turn(SMALL, Runner(2, None, checkpoint), ()))
    assert checkpoint.resumed == 7
    assert [each.power for each in resumed] == [each.power for each in assess(SMALL, tests=())]


def test_a_study_that_cannot_be_simulated_is_refused_before_any_other_is():
    last = plain({"weight_cv": 0.5}, {"test": "pseudo_wald"})
    with pytest.raises(ScenarioError, match="does not apply"):
        next(assess_in_turn([*SMALL, last], Runner(1, None, kept := Kept()), ()))
    assert len(kept) == 0


def test_a_long_simulation_is_kept_block_by_block():
    long = plain(simulation={"replicates": 40_000})
    next(assess_in_turn([*SMALL, long], Runner(2, None, kept := Kept()), ()))
    assert sum(task.startswith("SimulationTask") for task in kept) > 2 * len(SMALL)
