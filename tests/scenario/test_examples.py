import pytest

from cohortpower import Runner, load_scenario, ncs_scenario, white_paper_designs
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.presets import other_paper_hypotheses, retention_scenario, value_source
from cohortpower.scenario.starters import STARTERS, kind_of
from cohortpower.scenario.total_dropout import total_dropout
from cohortpower_app.workspace import check
from scripts import write_examples
from tests.studies import check_alpha

READY_MADE = EXAMPLES | {f"new {kind}": starter for kind, starter in STARTERS.items()}


@pytest.mark.parametrize("name", READY_MADE)
def test_every_ready_made_study_can_run(name):
    scenario = READY_MADE[name].make()
    check(scenario.with_simulation(design_draws=1))
    assert scenario.simulation.precision == 0.02


@pytest.mark.parametrize(
    "name",
    ["national-childrens-study", "trial", "infection-trial", *(f"new {k}" for k in STARTERS)],
)
def test_what_opens_first_holds_its_level(name):
    assert check_alpha(READY_MADE[name].make().study(), Runner(1)).holds


@pytest.mark.parametrize("kind", STARTERS)
def test_a_starting_scenario_is_of_its_kind(kind):
    study = STARTERS[kind].make().study()
    assert kind_of(study.design, study.hypothesis) == kind


def test_the_example_files_are_the_examples():
    for path, text in write_examples.files().items():
        assert path.read_text(encoding="utf-8") == text
        assert load_scenario(path) == EXAMPLES[path.stem].make()


def test_the_preset_has_even_weights_and_the_21_designs_the_papers():
    def rules(designs):
        return {(design.allocation, design.weighting) for design in designs}

    assert rules(ncs_scenario().designs) == {("proportional", "unconditional")}
    assert rules(white_paper_designs()) == {("equal", "by_source")}


def test_the_papers_other_cases_are_marked_as_its_own():
    designs = retention_scenario().designs
    assert [total_dropout(design, 20) for design in designs] == pytest.approx([0.5, 0.8], abs=1e-4)
    assert {value_source(design, "retention") for design in designs} == {"paper"}
    for hypothesis in other_paper_hypotheses():
        assert value_source(hypothesis, "outcome_prevalence") == "assumed"
        assert value_source(hypothesis, "outcome_icc") == "paper"
        trial = hypothesis.updated(exposure_level="randomized")
        assert value_source(trial, "outcome_icc") == "assumed"
    # Table D-5 gives design effects of 11 and 6 for clusters of 1,000 people.
    assert [1 + 1000 * each.outcome_icc for each in other_paper_hypotheses()] == [11, 6]
