"""What a planner who adds visits or a schedule is given, and what she is refused."""

import pytest

from cohortpower import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.restating import Draft, over_time, restated
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.starters import STARTERS
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.decision import decide_by_formula
from tests.hypotheses import study_of
from tests.studies import drafted


@pytest.mark.parametrize("kind", STARTERS)
def test_every_starter_takes_visits_and_a_slope_and_gives_them_back(kind):
    study = STARTERS[kind].make().study()
    repeated = drafted(study).choosing(0, "measurements", "several")
    sloped = repeated.choosing(0, "over_time", "slope").scenario.study()
    sweep_to(sloped).check()
    back = restated(sloped.hypothesis, "over_time", "average")
    assert back.effect.value == pytest.approx(study.hypothesis.effect.value, rel=0.005)
    assert analytic_power(repeated.scenario.study()).power[0] >= analytic_power(study).power[0]
    assert repeated.with_visits(0, []).scenario.study() == study


def test_a_new_schedule_compares_within_clusters_and_its_size_fills_the_sequences():
    wedge = Draft.of(STARTERS["trial"].make()).with_schedule(0, "stepped_wedge").scenario.study()
    assert (wedge.analysis.working_correlation, wedge.analysis.test) == ("cluster", "mancl_derouen")
    assert decide_by_formula(wedge).needed % 4 == 0
    independent = wedge.with_analysis(working_correlation="independence")
    assert analytic_power(independent).power[0] < analytic_power(wedge).power[0]


def test_more_visits_in_the_same_years_give_more_power():
    by_visits = over_time.by_number_of_visits(EXAMPLES["yearly-wheeze"].make().study())
    powers = [analytic_power(study).power[0] for study in by_visits.values()]
    assert list(by_visits) == [2, 3, 4, 5, 6, 8, 10, 12]
    assert powers == sorted(powers)


TRIAL = {"exposure_level": "randomized", "exposure_prevalence": 0.5}


@pytest.mark.parametrize(
    ("design", "keys", "message"),
    [
        ({}, {"visits": [2, 1]}, "rising years"),
        ({}, {"visits": list(range(25))}, "2 to 24 rising years"),
        ({}, {"follow_up_years": 9}, "ends the follow-up"),
        ({"subsample": 0.5, "case_subsample": 1}, {}, "cases and non-cases"),
        ({"schedule": "crossover"}, {}, "randomize a yes"),
        ({"schedule": "stepped_wedge"}, TRIAL, "at least three visits"),
        ({"schedule": ["01", "01"]}, TRIAL, "told from time"),
        ({"schedule": ["011", "001"]}, TRIAL, "Make them agree"),
    ],
)
def test_refusals(design, keys, message):
    with pytest.raises(ScenarioError, match=message):
        sweep_to(study_of(**{"visits": [0, 1]} | keys).with_design(**design)).check()
