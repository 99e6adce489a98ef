"""The Sample page's sentences and figures follow the design's rules."""

import numpy as np
import pytest

from cohortpower.assessment.verdict import Assessment
from cohortpower.sampling import draw_samples
from cohortpower.scenario.examples import EXAMPLES
from cohortpower_app.views.plan import sample
from cohortpower_app.views.plan.power_figures import deff_figure
from tests.studies import hybrid, plain


def test_the_table_counts_the_households_that_refusals_add():
    study = hybrid({"response": {"national": 0.5, "center_area": 0.75}})
    households = [row[3] for row in sample.source_table(study).rows]
    assert households == [1_200_000, 400_000, 0, 1_600_000]
    assert "screens 1,600,000 households" in sample.headline(study)


def test_the_headline_uses_the_planners_nouns():
    study = plain({"cluster_noun": "schools", "person_noun": "pupils"})
    assert sample.headline(study).startswith("An observational study in 30 schools of 40 pupils")
    assert "in 1 county and" in sample.headline(hybrid({"psus": 1, "p1": 0.001}))


def test_coverage_tells_who_can_be_recruited_from_what_the_analysis_stands_for():
    assert sample.key_figures(hybrid({"p1": 0}))[-1].detail == "has a chance of selection"
    unweighted = sample.key_figures(hybrid({"p1": 0.05}, {"weighted": False}))[-1]
    assert unweighted.value != "100%"
    assert "100% can be recruited" in unweighted.detail


def test_the_weights_shown_are_those_of_the_analysis():
    study = hybrid({"weighting": "by_source"}, {"weight_cap": 1.5})
    shown = sample.as_weighted(study, draw_samples(study)[0])
    assert shown.weight.max() / np.average(shown.weight, weights=shown.size) == pytest.approx(1.5)
    assert "trimmed at 1.5 times" in sample.weights_note(study)
    assert "twice" in sample.weights_note(study)
    assert "twice" not in sample.weights_note(hybrid())


def test_new_people_are_counted_for_each_visit():
    study = EXAMPLES["stepped-wedge"].make().study()
    assert sample.headline(study).endswith(". At each visit, all 960 new patients are analyzed.")
    assert sample.key_figures(study)[0].label == "Analyzed at each visit"
    assert deff_figure(Assessment.by_formula(study)).detail == "960 analyzed per visit in 24 wards"
