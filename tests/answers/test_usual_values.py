"""Studies that a hopeful default made too small, each with its right size.

The right sizes come from R, or from a simulator that shares no code with this one. Those here are
the formula's, which a correction for few clusters raises by up to one block.
"""

import re
from dataclasses import replace

import numpy as np
import pytest

from cohortpower import ClusterDesign, load_scenario
from cohortpower.assessment.alternatives import changed
from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.courses import power_if_alike_at_first
from cohortpower.restating import Draft
from cohortpower.scenario import parse_scenario, scenario_to_toml
from cohortpower.scenario.starters import STARTERS
from cohortpower.sentences import message
from cohortpower.sentences.answers import headline
from cohortpower.sentences.offers import offers
from cohortpower.solving.decision import decide, decide_by_formula
from cohortpower_app import links
from cohortpower_app.reports.content.methods import _outcomes, analysis_phrase
from cohortpower_app.workspace import Workspace
from tests.hypotheses import study_of
from tests.laws.table import CASES
from tests.studies import messages


def case(name):
    return load_scenario(CASES / f"{name}.toml")


def finding_of(decision, code):
    [found] = [each for each in decision.findings if each.code == code]
    return found


@pytest.mark.parametrize(
    ("name", "keys", "right", "slack"),
    [
        ("classes-never-drift", {"subcluster_autocorrelation": 0.5}, 34, 2),
        ("wards-renewed", {"subcluster_autocorrelation": 0.8}, 34, 2),
        ("dispersion-lasts", {"dispersion_autocorrelation": 0.67}, 220, 11),
        ("no-dispersion", {"dispersion": 0.8}, 600, 30),
    ],
)
def test_a_hopeful_default_is_named_with_both_sizes_and_its_usual_value(name, keys, right, slack):
    decision = decide_by_formula(case(name).study())
    found = finding_of(decision, "default")
    [(key, value)] = keys.items()
    other = found.figures["each"][key]
    assert other.changes == {"hypothesis": keys}
    assert other.sizes.other == pytest.approx(right, abs=slack)
    said = message(found, keys=True)
    assert f"[{key}] is more usually {value}" in said
    assert re.search(rf"need about {other.sizes.other} \w+, not {decision.needed}\.", said)


def test_the_other_size_takes_the_correction_that_simulation_gave_the_first():
    decision = decide(case("classes-never-drift").study())
    sizes = finding_of(decision, "default").figures["each"]["subcluster_autocorrelation"].sizes
    assert sizes.own == decision.needed
    assert sizes.other == pytest.approx(34, abs=2)  # the search may stop one block higher


def test_peoples_own_slopes():
    study = case("no-own-slopes").study()
    other = finding_of(decide_by_formula(study), "default").figures["other"]
    assert other.changes == {"hypothesis": {"slope_sd": 2.69}}  # half of 8.06, in 1.5 years
    stated = decide_by_formula(study.with_hypothesis(slope_sd=24**0.5))
    assert stated.needed == pytest.approx(418, rel=0.01)
    assert "default" not in messages(stated)


def test_a_dispersion_is_tried_with_the_correlation_that_it_brings_into_use():
    """In a crossover, a dispersion that lasted would cancel."""
    study = case("dispersion-lasts").study().with_hypothesis(dispersion=None)
    other = finding_of(decide_by_formula(study), "default").figures["other"]
    assert other.changes["hypothesis"] == {"dispersion": 0.8, "dispersion_autocorrelation": 0.67}


def test_several_hopeful_defaults_share_one_message_with_the_largest_first():
    study = case("classes-never-drift").study().with_hypothesis(person_autocorrelation=0.9)
    study = study.with_design(cluster_size=10, subcluster_size=5)
    study = study.with_hypothesis(subcluster_icc=0.2)
    found = finding_of(decide_by_formula(study), "default")
    each, together = found.figures["each"], found.figures["other"]
    assert each.keys() == {"slope_sd", "subcluster_autocorrelation"}
    sizes = [together.sizes.other, *(one.sizes.other for one in each.values())]
    assert sizes == sorted(sizes, reverse=True)
    first, second = (message(found, keys=True).index(f"[{key}]") for key in each)
    assert first < second


def test_the_margin_of_a_rate_gets_the_finding_too():
    keys = {"dispersion": None, "rate_ratio": None, "exposure_prevalence": None}
    study = study_of(
        "count", design={"cluster_size": 10}, baseline_rate=2, margin_of_error=0.1, **keys
    )
    assert "default" in messages(decide_by_formula(study))


@pytest.mark.parametrize("typed", [True, False])
def test_a_typed_default_is_told_from_one_left_out_in_files_links_and_on_the_page(typed):
    left_out = case("no-dispersion")
    workspace = Workspace(left_out)
    if typed:
        workspace.edit("hypothesis", dispersion=0.0)
    workspace.edit("hypothesis", baseline_rate=1.4)
    workspace.restate("outcome", "binary")
    workspace = links.workspace_from(links.address_token(workspace))
    workspace.restate("outcome", "count")
    workspace.edit("hypothesis", baseline_rate=1.5)
    saved = parse_scenario(scenario_to_toml(workspace.scenario))
    assert saved == workspace.scenario
    assert (saved == left_out) != typed
    assert ("default" in messages(Assessment.by_formula(saved.study()))) != typed


@pytest.mark.parametrize("working", ["independence", "person", "cluster"])
def test_arms_that_are_alike_at_year_0_lose_that_visits_weight_in_the_estimate(working):
    """The weights are those of generalized least squares on a cluster's mean at each visit."""
    study = case("effect-at-year-0").study().with_analysis(working_correlation=working)
    study = replace(study, design=ClusterDesign(name="D", clusters=40, cluster_size=20))
    drifts = {"person_autocorrelation": 0.7, "cluster_autocorrelation": 0.3, "outcome_icc": 0.1}
    study = study.with_hypothesis(visits=[0, 1, 4], autocorrelation="decaying", **drifts)
    apart = np.abs(np.subtract.outer([0, 1, 4], [0, 1, 4]))
    person, cluster = 0.9 * 0.7**apart, 0.1 * 0.3**apart
    assumed = {"independence": np.eye(3), "person": person + cluster}
    weights = np.linalg.solve(assumed.get(working, person / 20 + cluster), np.ones(3))
    diluted = study.with_effect(0.3 * (1 - weights[0] / weights.sum()))
    expected = analytic_power(diluted).power[0]
    assert power_if_alike_at_first(study) == pytest.approx(expected, abs=0.001)


def test_an_effect_at_year_0_is_offered_a_baseline():
    decision = decide_by_formula(case("effect-at-year-0").study())
    found = finding_of(decision, "effect_at_baseline")
    assert found.severity == "warning"
    assert found.figures["other"].sizes.other == pytest.approx(352, rel=0.01)
    assert re.search(r"27\d people would have only about 2[12]% power", message(found))
    [offer] = [each for each in offers(decision.findings) if "baseline" in each.label]
    assert "effect_at_baseline" not in messages(
        decide_by_formula(changed(decision.study, offer.changes))
    )
    unequal = decide_by_formula(decision.study.with_hypothesis(exposure_prevalence=0.3))
    assert "Take year 0 out" in messages(unequal)["effect_at_baseline"]


def test_a_baseline_that_the_analysis_ignores_is_offered_one_that_uses_it():
    decision = decide_by_formula(case("baseline-unused").study())
    found = finding_of(decision, "working_correlation")
    assert decision.needed == pytest.approx(352, rel=0.01)
    assert found.figures["other"].sizes.other == pytest.approx(180, abs=2)
    assert "[working_correlation] to “person”" in message(found, keys=True)


def test_a_survey_is_sized_for_its_chance_of_meeting_the_margin():
    study = case("margin-with-range").study()
    assert decide(study).needed == 56
    stated = decide(study.with_analysis(size_for="stated"))
    assert stated.needed == 38
    assert Assessment.by_formula(stated.applied).chance.mean == pytest.approx(0.52, abs=0.01)


def test_a_correlation_over_time_may_have_a_range():
    found = Assessment.by_formula(case("range-of-autocorrelation").study())
    assert found.chance.mean == pytest.approx(0.88, abs=0.01)


def test_the_gain_from_a_third_level_is_given():
    """With three levels, 33 clusters do what 42 do with two."""
    found = finding_of(decide_by_formula(case("three-levels").study()), "mixed_model_limit")
    assert found.figures["times"] == pytest.approx(33 / 42, abs=0.05)
    assert f"up to about {1 - found.figures['times']:.0%} fewer clusters" in message(found)


def test_a_scale_that_is_the_limit_is_named():
    said = messages(Assessment.by_formula(case("wedge-scales").study("D2", "risk_ratio")))
    assert said["ceiling"].startswith("What limits the power is the scale")
    assert "have 97% power" in said["ceiling"]


def test_a_report_describes_the_analysis_that_was_run():
    scenario = case("baseline-unused").updated(analysis={"working_correlation": "cluster"})
    said = f"{analysis_phrase(scenario, scenario.study())} {_outcomes(scenario.study())}"
    assert "a working correlation between a person's visits" in said
    assert "cluster" not in said


def test_ordered_arms_are_said_to_be_tested_for_a_trend():
    scenario = Draft.of(STARTERS["trial"].make()).choosing(0, "exposure", "ordered").scenario
    assert "arms, for a test of trend" in headline(decide_by_formula(scenario.study()))
    assert "for a trend across the arms" in analysis_phrase(scenario, scenario.study())


def test_what_the_page_creates_starts_with_usual_values():
    workspace = Workspace(STARTERS["trial"].make())
    workspace.restate("exposure", "ordered")
    assert workspace.hypothesis.icc_of == "every"
    workspace.restate("exposure", "binary")
    workspace.restate("measurements", "several")
    study = workspace.study
    assert (study.design.schedule, study.analysis.working_correlation) == ("baseline", "cluster")
    workspace.edit("design", subcluster_size=10)
    workspace.edit("hypothesis", subcluster_icc=0.05)
    assert workspace.hypothesis.subcluster_autocorrelation == 0.8
    workspace.restate("outcome", "count")
    counted = workspace.hypothesis
    assert (counted.dispersion, counted.dispersion_autocorrelation) == (0.8, 0.67)
    assert workspace.design.schedule == "parallel"  # a count's first visit ends a period


def test_usual_slopes_follow_the_sd_and_the_visits_until_she_types_her_own():
    workspace = Workspace(STARTERS["people"].make())
    workspace.restate("outcome", "continuous")
    workspace.set_visits([0, 2, 5])
    workspace.take_messages()
    workspace.edit("hypothesis", outcome_sd=10)
    assert workspace.hypothesis.slope_sd == 1
    assert "yearly change (SD)” is now 1" in workspace.take_messages()[0][1]
    workspace.edit("hypothesis", slope_sd=2)
    workspace.edit("hypothesis", outcome_sd=20)  # for which 2 happens to be usual
    workspace.edit("hypothesis", outcome_sd=30)
    assert workspace.hypothesis.slope_sd == 2


def test_a_file_that_writes_every_default_keeps_its_warning_on_correlations():
    study = case("effect-at-year-0").study().with_hypothesis(person_autocorrelation=0.0)
    assert "autocorrelation" in [each.code for each in Assessment.by_formula(study).findings]
