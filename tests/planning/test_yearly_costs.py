import io

import numpy as np
import openpyxl
import pytest

import cohortpower
from cohortpower import ClusterDesign, ScenarioError
from cohortpower.optimizing.cost import cost_items, total_cost, yearly_costs
from cohortpower.scenario import parse_scenario, scenario_to_toml
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS
from tests.reports import reading
from tests.studies import scenario

CLINICS = ClusterDesign(name="Clinics", clusters=10, cluster_size=100, retention=0.9)


def test_inflation_and_waves_by_hand():
    prices = {"inflation": 0.1, "waves": [[1, 50], [3, 80]]}
    given = scenario(CLINICS, follow_up_years=2).updated(costs=prices)
    expected = {
        "Clusters": [250_000, 0, 0],
        "Recruitment": [300_000, 0, 0],
        "Waves": [900 * 50, 0, 729 * 80 * 1.21],
        "Follow-up": [900 * 300, 810 * 300 * 1.1, 0],
        "Measurement": [400_000, 0, 0],
    }
    found = yearly_costs(given, CLINICS)
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()))


def test_part_of_a_year_of_follow_up_costs_its_share_of_the_series():
    found = cost_items(scenario(CLINICS, follow_up_years=2.5), CLINICS)["Follow-up"]
    assert found == pytest.approx(300 * 1000 * 0.9 * (1 - 0.9**2.5) / 0.1)


@pytest.mark.parametrize("seed", range(20))
def test_yearly_costs_add_up_to_the_total(seed):
    rng = np.random.default_rng(seed)
    base = cohortpower.ncs_scenario() if seed % 2 else cohortpower.trial_scenario()
    design, hypothesis = base.designs[0], base.hypotheses[0]
    if seed % 5:
        design = design.updated(recruitment_years=rng.uniform(3, 8))
    timing = {"visits": [0, 1.5, 4]} if seed % 3 else {}
    hypothesis = hypothesis.updated(follow_up_years=0 if timing else rng.uniform(0, 9), **timing)
    design = design.updated(retention=rng.uniform(0.8, 1), same_people=seed % 3 != 1)
    waves = rng.uniform(0, [20, 900], (seed % 4, 2)).tolist()
    prices = {"inflation": rng.choice([0, 0.04]), "waves": waves, "per_visit": 30}
    given = base.updated(designs=[design], hypotheses=[hypothesis], costs=prices)
    by_year = yearly_costs(given, design)
    assert {k: v.sum() for k, v in by_year.items()} == pytest.approx(cost_items(given, design))
    years = sum(by_year.values())
    assert years.sum() == pytest.approx(total_cost(given, design))
    steady = given.updated(costs=prices | {"inflation": 0})
    deflated = years / (1 + prices["inflation"]) ** np.arange(len(years))
    assert deflated.sum() == pytest.approx(total_cost(steady, design))


@pytest.mark.parametrize(
    ("costs", "said"),
    [
        ({"waves": [[-1, 50]]}, "the wave at year -1 is before recruitment"),
        ({"waves": [[2031, 50]]}, "the wave at year 2031 is too late"),
        ({"waves": [[3, 50], [3, 60]]}, "the wave at year 3 is given twice"),
        ({"waves": [[3, -50]]}, "has an impossible cost"),
        ({"waves": [3, 450]}, "pairs of a year and a cost"),
        ({"currency": " "}, "a symbol or a code"),
        ({"currency": 5}, "a symbol or a code"),
        ({"inflation": 3}, "Inflation"),
    ],
)
def test_impossible_prices_get_one_message(costs, said):
    with pytest.raises(ScenarioError, match=said):
        scenario(CLINICS).updated(costs=costs)


def test_her_currency_is_in_every_report_and_no_dollar_is():
    trial = cohortpower.trial_scenario().with_simulation(replicates=0)
    prices = {"currency": "£", "inflation": 0.03, "waves": [[1, 40]]}
    given = trial.updated(costs=prices, report={"sections": ["budget"]})
    assert parse_scenario(scenario_to_toml(given)) == given
    report = compose(given, gather(given, style="full"))
    words = " ".join(reading.Page(FORMATS[".html"].write(report)).words)
    assert "£25,000" in words
    assert "rise by 3% a year" in words
    assert "$" not in words.replace("$ python", "")
    book = openpyxl.load_workbook(io.BytesIO(FORMATS[".xlsx"].write(report)))
    formats = {cell.number_format for sheet in book for row in sheet.iter_rows() for cell in row}
    assert '"£"#,##0' in formats
    assert not any("$" in each for each in formats)


def test_a_search_can_price_a_design_with_groups_that_cannot_be_drawn():
    ncs = cohortpower.ncs_scenario().updated(
        population={"groups": [{"name": "Poor", "share": 0.25}]}
    )
    design = ncs.designs[0].updated(relative_dropout={"Poor": 2})
    too_many_centers = design.updated(cohort_size=500_000)
    assert total_cost(ncs, too_many_centers) > 3 * total_cost(ncs, design)


def test_boosting_a_group_pays_for_the_households_that_it_screens():
    ncs = cohortpower.ncs_scenario().updated(
        population={"groups": [{"name": "Poor", "share": 0.25}]}
    )
    plain = ncs.designs[1]
    boosted = plain.updated(oversample={"Poor": 3})
    before, after = (cost_items(ncs, each)["Household screening"] for each in (plain, boosted))
    assert after / before == pytest.approx(3 / (0.25 * 3 + 0.75), rel=0.01)
