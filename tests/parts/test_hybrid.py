"""The parts of a population in a hybrid design."""

import numpy as np
import pytest

from cohortpower import ScenarioError, parse_scenario, parts, run
from cohortpower.arrays import sum_by
from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.analytic import analytic_power
from cohortpower.optimizing.cost import cost_items
from cohortpower.sampling import Source, draw_samples
from cohortpower.sampling.frame import us_frame
from cohortpower.sampling.households import households_screened
from cohortpower.scenario import scenario_from_dict, scenario_to_toml
from cohortpower.scenario.frame_parts import US_REGIONS
from tests.parts.scenarios import ASTHMA
from tests.parts.test_models import simulated_fits
from tests.studies import assert_mean, messages

_RNG = np.random.default_rng(3)
SIZES, BLACK = _RNG.integers(20_000, 90_000, 200), _RNG.beta(1, 9, 200).round(3)
NORTH = np.arange(200) < 160
GROUPS = [{"name": "Black", "share": 0.3}, {"name": "Poor", "share": 0.25, "icc": 0.15}]
RATES = {"South": 3, "Black": 2, "Poor": 1.5}
TRUE = {
    "South": SIZES[~NORTH].sum() / SIZES.sum(),
    "Black": SIZES @ BLACK / SIZES.sum(),  # the areas' own shares stand in place of the 30%
    "Poor": 0.25,
}


def scenario_of(design=(), areas=None, **keys):
    listed = [
        {"id": f"A{n:03}", "stratum": "North" if NORTH[n] else "South", "size": int(SIZES[n])}
        | {"groups": {"Black": float(BLACK[n])}}
        for n in range(200)
    ]
    sizes = {"cohort_size": 6000, "p1": 1, "psus": 40, "center_size": 500, "oversample": RATES}
    return scenario_from_dict(
        {
            "frame": {"areas": areas or listed},
            "centers": [{"name": f"C{n}", "area": f"A{30 * n:03}"} for n in range(6)],
            "population": {"groups": GROUPS},
            "designs": [{"name": "D"} | sizes | dict(design)],
            "hypotheses": [{"name": "H"} | ASTHMA | keys],
            "simulation": {"design_draws": 100},
        }
    )


@pytest.mark.parametrize("design", [{}, {"p1": 0.5}, {"p1": 0.5, "weighting": "unconditional"}])
def test_the_weights_give_back_the_population(design):
    samples = draw_samples(scenario_of(design).study())
    people = samples.cells.size * samples.cells.weight / (SIZES.sum() / 12)
    for part, share in TRUE.items():
        assert samples.groups.share_of(part) == pytest.approx(share)
        assert_mean(samples.totals(people * samples.belongs(part)), share)


def test_the_rates_move_psus_and_keep_each_parts_weight_even():
    scenario = scenario_of()
    composite = SIZES * (1 + BLACK) * np.where(NORTH, 1, 3)
    south = round(40 * composite[~NORTH].sum() / composite.sum())
    assert parts(scenario).set_index("part").clusters["South"] == south
    cells = draw_samples(scenario.study()).cells
    assert len(np.unique(cells.weight.round(6))) == 2 * 4


def test_the_centers_recruit_the_groups_at_their_rates_too():
    samples = draw_samples(scenario_of({"p1": 0.5, "oversample": {"Poor": 3}}).study())
    for source in (Source.NATIONAL, Source.CENTER_AREA, Source.CENTER_LIST):
        people = samples.cells.size * (samples.cells.source == source)
        assert people @ samples.belongs("Poor") / people.sum() > 0.42


def test_the_formula_gives_the_simulated_variance_in_a_domain():
    study = scenario_of({"p1": 0.5}, within="Poor").study().with_analysis(stratified=True)
    estimates, _ = simulated_fits(study)
    assert_mean((estimates[1] - estimates[1].mean()) ** 2, analytic_power(study).variance[0])


def test_the_us_frame_has_its_four_regions():
    frame = us_frame()
    assert sum_by(frame.region, frame.households).tolist() == list(US_REGIONS.values())
    design = {"name": "D", "p1": 1, "cohort_size": 20_000, "oversample": {"Northeast": 2}}
    table = parts(scenario_from_dict({"designs": [design], "hypotheses": [{"name": "H"} | ASTHMA]}))
    assert table.part.tolist() == list(US_REGIONS)
    assert table.clusters[1] == pytest.approx(100 * 2 * 0.174 / 1.174, abs=1)


def test_strata_that_the_frame_overrules_are_named_in_a_finding():
    strata = [{"name": "East", "share": 0.5}, {"name": "West", "share": 0.5}]
    scenario = scenario_of().updated(population={"strata": strata, "groups": GROUPS})
    assert (
        "those stated have no effect"
        in messages(Assessment.by_formula(scenario.study()))["frame_strata"]
    )


def test_a_parts_lower_response_lowers_what_an_area_can_yield():
    """An area has 100 eligible people, half of them Black. If a fifth of those agree, 60 do."""
    areas = [
        {"id": f"A{n:03}", "stratum": "North", "size": 1200, "groups": {"Black": 0.5}}
        for n in range(200)
    ]
    design = {"oversample": None, "relative_response": {"Black": 0.2}}
    draw_samples(scenario_of(design | {"cohort_size": 40 * 59}, areas).study())
    with pytest.raises(ScenarioError, match=r"can yield as few as 2,[34]"):
        draw_samples(scenario_of(design | {"cohort_size": 40 * 61}, areas).study())


def test_the_households_shown_are_those_that_are_paid_for():
    scenario = scenario_of({"relative_response": {"Poor": 0.8}})
    households = sum(households_screened(scenario.study()))
    assert households > 2 * scenario.designs[0].households
    assert cost_items(scenario, scenario.designs[0])["Household screening"] == pytest.approx(
        40 * households
    )


def test_eligible_people_stand_in_place_of_the_households_a_recruit():
    design = {"oversample": None, "response": 0.8}
    scenario = scenario_of(design | {"eligible_per_household": 0.1})
    same = scenario_of(design | {"households_per_recruit": 10})
    row, other = (run(each, replicates=0).iloc[0] for each in (scenario, same))
    assert row.households == 6000 / 0.8 / 0.1
    assert row.prevalence_margin == other.prevalence_margin
    assert parse_scenario(scenario_to_toml(scenario)) == scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"within": "Wales"}, "Use “North”, “South”, “Black” or “Poor”"),
        ({"design": {"oversample": {"Black": 900}, "cohort_size": 60_000}}, "or Sampling rates"),
        (
            {"design": {"oversample": {"Black": 90}, "p1": 0.5}},
            "as they can reach. Lower the rates",
        ),
        (
            {"areas": [{"id": "A000", "stratum": "South", "size": 9, "groups": {"Roma": 0.1}}]},
            "shares for “Roma”, which is not a group",
        ),
    ],
)
def test_what_cannot_be_gets_one_message(keys, message):
    with pytest.raises(ScenarioError, match=message):
        run(scenario_of(**keys), replicates=0)
