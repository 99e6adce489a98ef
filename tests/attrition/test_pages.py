"""What the page turns on, what the Bias page and a report say, and what a pilot carries over."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cohortpower import Runner, analyze
from cohortpower.assessment.verdict import Assessment, assess
from cohortpower.assessment.weighting import weigh
from cohortpower.pilot.transfer import transfer
from cohortpower.restating.draft import Draft
from cohortpower.sampling.overall_retention import overall_waves, with_overall_waves
from cohortpower.sentences import message
from cohortpower.sentences.attrition import assumed
from cohortpower_app.inputs.waves import add_group
from cohortpower_app.views.decide import attrition, bias
from cohortpower_app.views.inputs.assumptions import inputs
from cohortpower_app.views.inputs.side_effects import notice
from cohortpower_app.workspace import Workspace
from tests.attrition.scenarios import POOR, WAVES, scenario_of, study_of

ONE = Runner(1)
YEARLY = {"retained": None, "relative_dropout": None, "retention": 0.95}


def edited(draft, **changes):
    scenario = draft.scenario
    return draft.edited(scenario.updated(designs=[scenario.designs[0].updated(**changes)]))


def test_the_page_turns_the_weights_on_says_so_and_goes_back():
    start = Draft.of(scenario_of(design=YEARLY))
    waves = edited(start, retained=WAVES)
    assert (waves.scenario.designs[0].retention, waves.scenario.analysis) == (
        1,
        start.scenario.analysis,
    )
    poorer = edited(waves, relative_dropout={"Poor": 2})
    said = notice(waves.scenario.study(), poorer.scenario.study(), {"relative_dropout"})
    assert "“Use nonresponse weights” is now yes" in said
    assert edited(edited(poorer, relative_dropout=None), retained=None).scenario == start.scenario


def test_a_first_group_is_added_beside_the_waves_as_a_group_and_not_a_region():
    plain = scenario_of(design={"relative_dropout": None}, differences=None)
    workspace = Workspace(plain.updated(population=None))
    for name, share in (("", "25"), ("Poor", "many"), ("Poor", "25")):
        add_group(workspace, name, share)
        ((tone, _),) = workspace.take_messages()
        assert tone == ("success" if workspace.study.population.groups else "error")
    assert [(each.name, each.share) for each in workspace.study.population.groups] == [
        ("Poor", 0.25)
    ]


def test_a_report_lists_the_retention_that_she_typed_beside_the_one_that_is_stored():
    study = study_of()
    study = replace(study, design=with_overall_waves(study, ((1, 0.85), (7, 0.7))))
    written = {label: value for label, value, _ in inputs(study.design, study)}["Retention by wave"]
    assert written.startswith("85% at year 1, 70% at year 7 of all recruits (8")


def test_weights_that_she_turned_off_stay_off_and_a_mixed_model_gets_none():
    on = edited(Draft.of(scenario_of(design=YEARLY)), relative_dropout={"Poor": 2})
    for change in ({"nonresponse_weights": False}, {"working_correlation": "cluster"}):
        off = on.edited(on.scenario.updated(analysis=on.scenario.analysis.updated(**change)))
        assert not edited(off, relative_dropout={"Poor": 3}).scenario.analysis.nonresponse_weights


def test_the_three_remedies_stand_side_by_side():
    study = study_of(design={"cluster_size": 400, "relative_dropout": {"Poor": 5}})
    [found] = (each for each in Assessment.by_formula(study).findings if each.code == "bias")
    assert "turn on Use nonresponse weights" in message(found)
    weighing = weigh(study).with_simulation(assess([study], ONE)[0], ONE)
    table = attrition.table(weighing, weighing.remedies)
    complete, weighted, linked = table.rows
    assert complete[:2] == ["Complete cases (yours)", "Misleading"]
    assert weighted[0] == "Nonresponse weights (recommended)"
    assert linked[0] == "Linked records for everyone"
    assert table.columns[-1].label == "Bias in the prevalence"
    points = [float(row[-1].split()[0].replace("−", "-")) for row in table.rows]
    assert points[0] < -1 < -0.2 < min(points[1:]) <= max(points) < 0.2
    assert bias.headline(weighing, None).startswith("With complete cases, this design reports")
    assert "No way to weight" not in bias.recommendation(weighing)
    assert not bias.has_sampling_choice(weighing)


def test_the_weights_have_the_power_that_adopting_them_gives():
    """They need another working correlation here, and so other totals than complete cases."""
    keys = {"outcome": "continuous", "visits": [0, 7], "person_autocorrelation": 0.5}
    own, adopted = (
        study_of(design={"cluster_size": 20}, analysis={"test": "score"} | each, **keys)
        for each in ({"working_correlation": "person"}, {"nonresponse_weights": True})
    )
    found = assess([own, adopted], ONE)
    remedies = weigh(own).with_simulation(found[0], ONE).remedies
    assert [way.power for way in remedies[:2]] == [each.power for each in found]


def test_where_loss_follows_the_outcome_only_records_help():
    study = study_of(differences=POOR | {"dropout": {"exposed_cases": 2}})
    weighing = weigh(study)
    complete, weighted, linked = (way.formula for way in weighing.remedies)
    assert min(abs(complete.bias), abs(weighted.bias)) > 0.3
    assert abs(linked.bias) < 0.01
    said = bias.recommendation(weighing)
    assert "weights cannot help" in said
    assert weighted.rmse > complete.rmse
    assert weighing.recommended is weighing.remedies.complete
    assert f"and with everyone linked {linked.reported:.2f}" in said


def test_a_protocol_gives_the_waves_the_parts_the_records_and_the_weights():
    said = " ".join(assumed(study_of(linked=0.5, analysis={"nonresponse_weights": True}), 7))
    overall = 100 * (0.75 * 0.7 + 0.25 * 0.7**3)
    for words in (f"{overall:.1f}% after 7 years", "34.3% of those in “Poor”", "50%", "divided by"):
        assert words in said


@pytest.mark.parametrize(
    ("came", "carried"), [([100, 80, 70], [0.8, 0.7]), ([100, 60, 70], [0.6, 0.6])]
)
def test_a_pilot_gives_the_share_who_came_and_carries_it_over(came, carried):
    rows = [
        (person, year)
        for year, count in zip((0, 1, 3), came, strict=True)
        for person in range(count)
    ]
    rows += [(200 + late, 1) for late in range(15)]
    data = pd.DataFrame(rows, columns=["id", "year"])
    data["score"] = np.random.default_rng(0).normal(size=len(data))
    found = analyze(data, outcome="score", outcome_type="continuous", person="id", visit="year")
    assert found.measures.visits.came == pytest.approx(np.array(came) / 100)
    study = study_of(outcome="continuous")
    design, remark = transfer(found.measures, study.hypothesis).with_retention(study)
    assert overall_waves(study.with_design(retained=design.retained)) == tuple(
        zip((1, 3), carried, strict=True)
    )
    assert f"{carried[-1]:.0%} after 3 years" in remark
