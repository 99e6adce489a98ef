import json

import numpy as np
import pytest

import cohortpower
from cohortpower import ClusterDesign, ScenarioError
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.dropped_wave import DroppedWave
from cohortpower.comparing.interim import as_of
from cohortpower.comparing.timeline import timelines
from cohortpower.optimizing.cost import total_cost, yearly_costs
from cohortpower.scenario.calendar import Accrual
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.simulation.power import sweep_to
from cohortpower_app.cli import main
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.views.decide import dropped_wave
from cohortpower_app.views.plan import remaining
from cohortpower_app.views.plan import timeline as view
from tests.laws.table import EFFECTS, MARGINS, random_scenario
from tests.studies import scenario
from tests.timeline import person_simulator

CLINICS = ClusterDesign(name="Clinics", clusters=40, cluster_size=100, recruitment_years=4)


def by_formula(given):
    return timelines(given.with_simulation(replicates=0))[0]


def staggered(given, years=2.5):
    design = given.designs[0]
    design = design if design.has_frame else design.updated(recruitment_years=years)
    return given.updated(designs=[design], hypotheses=given.hypotheses[:1])


@pytest.mark.parametrize("name", person_simulator.HYPOTHESES)
def test_a_row_for_each_person_gives_each_years_power(name):
    """`benchmarks timeline` does this with every year, more studies, and the engine simulating."""
    years, studies = [2, 4, 6], 600
    course = by_formula(person_simulator.scenario_of(name)).courses[0]
    ours = np.array([course.at(year).power for year in years])
    theirs = person_simulator.yearly_powers(name, years, studies, np.random.default_rng(1))
    assert (np.abs(ours - theirs) <= 3.5 * np.sqrt(ours * (1 - ours) / studies)).all()


@pytest.mark.parametrize(("elapsed", "recruitment"), [(1, 4), (4, 4), (6, 2.5), (3, 0)])
def test_time_so_far_has_the_mean_and_square_of_even_recruitment(elapsed, recruitment):
    times = np.linspace(0, 8, 80_001)
    curve = Accrual(elapsed, recruitment, entry=0).over_time().at(times)
    followed = elapsed - np.linspace(0, min(recruitment, elapsed), 100_001)
    assert np.trapezoid(curve, times) == pytest.approx(followed.mean(), rel=0.001)
    assert np.trapezoid(2 * times * curve, times) == pytest.approx((followed**2).mean(), rel=0.01)


def test_an_outcome_at_an_age_counts_those_who_have_reached_it():
    given = scenario(CLINICS.updated(retention=0.9), follow_up_years=2.5)
    found = cohortpower.timeline(given.updated(calendar={"start_year": 2030}), replicates=0)
    assert found.results.year.tolist() == list(range(2030, 2037))
    reached = np.array([0, 0, 0.5, 1.5, 2.5, 3.5, 4]) / 4
    np.testing.assert_allclose(found.results.analyzed_size, 4000 * 0.9**2.5 * reached)
    assert found.costs.cost.sum() == pytest.approx(total_cost(given, given.designs[0]))


def test_each_persons_costs_follow_her_own_recruitment():
    design = CLINICS.updated(recruitment_years=2)
    given = scenario(design, follow_up_years=1).updated(costs={"waves": [[1.5, 100]]})
    found = {item: each.tolist() for item, each in yearly_costs(given, design).items()}
    assert found["Clusters"] == [1_000_000, 0, 0, 0]
    assert found["Recruitment"] == [600_000, 600_000, 0, 0]
    assert found["Follow-up"] == [0, 600_000, 600_000, 0]
    assert found["Waves"] == [0, 100_000, 200_000, 100_000]


@pytest.mark.parametrize(
    "given",
    [
        *map(random_scenario, range(9)),
        *(MARGINS["margin: people"], MARGINS["count-dropout"]),
        *(EFFECTS["effect: trial"], EXAMPLES["stepped-wedge"].make()),
    ],
)
def test_the_last_year_is_the_study_and_the_first_year_meets_the_goal(given):
    timeline = by_formula(given := staggered(given))
    course, (row,) = timeline.courses[0], cohortpower.run(given, replicates=0).to_dict("records")
    last, key = course.at(timeline.years[-1]), "power" if row["power"] else "margin_of_error"
    assert (getattr(last, key), last.analyzed_size) == (row[key], row["analyzed_size"])
    if row["goal"] != "effect" and course.final.sound:
        reached = (y for y, found in course.formulas.items() if found.status == "reached")
        assert course.first_year == next(reached, None)


def test_only_the_years_that_decide_are_simulated_and_the_last_is_the_studys_own():
    design = CLINICS.updated(clusters=40, cluster_size=10, recruitment_years=8)
    given = scenario(design, outcome_prevalence=0.3, exposure_prevalence=0.5, odds_ratio=2.6)
    given = given.with_simulation(replicates=200)
    (course,) = timelines(given)[0].courses
    assert course.at(8).power == cohortpower.run(given).power[0]
    assert 1 <= len(course.checked) <= 3
    assert course.at(course.first_year - 1).power < 0.8 <= course.at(course.first_year).power
    digests = {sweep_to(each.study).digest for each in course.formulas.values()}
    assert len(digests) == 8  # or one year would be given another's simulated studies


def test_linked_people_too_give_only_the_visits_that_they_have_reached():
    """A trace of dropout by outcome takes the formula's other path, and must change nothing."""
    keys = {"visits": [0, 1, 3], "linked": 0.6, "person_autocorrelation": 0.3}
    plain = scenario(CLINICS.updated(retention=0.9), **keys).study()
    by_outcome = plain.with_hypothesis(differences={"dropout": {"cases": 1.0001}})
    first, second = (Assessment.by_formula(as_of(each, 4)).bias.sd for each in (plain, by_outcome))
    assert second == pytest.approx(first, rel=1e-3)


def test_a_stepped_wedge_is_cut_at_the_visits_held():
    wedge = EXAMPLES["stepped-wedge"].make().study()
    assert as_of(wedge, 1).timing.sequences == ("011", "001", "000", "000")
    late = wedge.with_hypothesis(visits=[1, 2, 3, 4, 5])
    assert as_of(late, 1) is None  # nobody has been treated yet


def test_the_sentence_names_the_first_and_last_answers_and_counts_the_rest():
    base = scenario(CLINICS).hypotheses[0]
    hypotheses = [
        base.updated(name="Preterm birth", odds_ratio=9, follow_up_years=1),
        base.updated(name="Asthma", odds_ratio=9, follow_up_years=7),
        base.updated(name="Autism", odds_ratio=1.05),
    ]
    given = scenario(CLINICS).updated(hypotheses=hypotheses, calendar={"start_year": 2030})
    assert view.headline(timeline := by_formula(given)) == (
        "Preterm birth can be answered in 2031, and Asthma in 2037; 1 of 3 never reaches 80%."
    )
    assert "Looking every year would need a correction" in view.note(timeline)


def test_who_is_left_in_each_group():
    table = remaining.table(by_formula(person_simulator.scenario_of("count")))
    poor, others = 360 * 0.78**2.5, 840 * 0.78
    assert [row[0] for row in table.rows] == ["Everyone", "Poor"]
    assert [row[3] for row in table.rows] == pytest.approx([poor + others, poor])


def test_dropping_a_wave_saves_its_cost_and_loses_what_it_measures():
    base = scenario(CLINICS).hypotheses[0].updated(odds_ratio=2)
    hypotheses = [
        base.updated(name="Asthma", follow_up_years=7),
        base.updated(name="From records", follow_up_years=7, linked=0.25),
        base.updated(name="Wheeze", visits=[0, 3, 7]),
        base.updated(name="Speech", follow_up_years=3),
    ]
    given = scenario(CLINICS).updated(hypotheses=hypotheses, costs={"waves": [[3, 450], [7, 900]]})
    dropped = DroppedWave(given, CLINICS, 7)
    assert np.subtract(*dropped.costs) == pytest.approx(4000 * 900)
    pairs = dropped.paired([Assessment.by_formula(each) for each in dropped.studies()])
    asthma, records, wheeze, speech = (after for _, after in pairs)
    assert asthma is None
    assert records.analytic.analyzed_size[0] == pytest.approx(1000)
    assert wheeze.study.hypothesis.visits == (0, 3)
    assert speech is pairs[3][0]
    said = dropped_wave.headline(dropped, pairs)
    assert said.startswith("Dropping the wave at year 7 saves $3.6 million; Asthma")


def test_the_command_gives_strict_json_and_tables(tmp_path, capsys):
    given = scenario(CLINICS, odds_ratio=1.01).updated(costs={"currency": "€"})
    cohortpower.save_scenario(given, path := tmp_path / "study.toml")
    assert not main(["timeline", str(path), "--replicates", "0", "--json"])
    data = json.loads(capsys.readouterr().out)
    keys = ["design", "hypothesis", "year", "analyzed_size", "power", "margin_of_error"]
    assert list(data["results"][0]) == keys
    assert data["answers"][0]["first_year"] is None
    assert [row["year"] for row in data["costs"]] == [1, 2, 3, 4]
    assert not main(["timeline", str(path), "--replicates", "0"])
    assert "€1 million" in capsys.readouterr().out


@pytest.mark.parametrize("calendar", [{}, {"start_year": 2030}])
def test_a_full_report_has_the_timeline_only_with_a_calendar(calendar):
    given = cohortpower.trial_scenario().with_simulation(replicates=0)
    given = given.updated(calendar=calendar, report={"sections": ["timeline"]})
    titles = [section.title for section in compose(given, gather(given)).sections]
    assert ("Timeline" in titles) == bool(calendar)


def test_a_year_of_two_digits_is_refused():
    with pytest.raises(ScenarioError, match="First year of recruitment"):
        scenario(CLINICS).updated(calendar={"start_year": 27})
