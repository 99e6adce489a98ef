"""Correlations over time, from long and wide pilot data."""

import pandas as pd
import pytest

from cohortpower import DataError, analyze
from cohortpower.pilot.guesses import guess
from cohortpower.pilot.transfer import new_hypothesis, transfer
from cohortpower.reading.dataset import from_frame
from cohortpower.simulation.person_level import simulate_study
from tests.hypotheses import study_of
from tests.studies import assert_mean, with_visits

LONG = {"outcome": "outcome", "covariates": "exposed", "person": "person", "visit": "visit"}
LONG |= {"cluster": "cluster", "resamples": 0}
MEASUREMENT = LONG | {"outcome_type": "continuous"}


def rows(outcome="continuous", clusters=30, seed=1, retention=0.85, **keys):
    design = {"clusters": clusters, "cluster_size": 12, "retention": retention}
    study = with_visits(study_of(outcome, design=design, simulation={"seed": seed}), [1, 2, 3, 4])
    data = pd.DataFrame(simulate_study(study.with_hypothesis(**keys)).columns())
    return data[data.weight > 0]


@pytest.mark.parametrize(
    ("outcome", "form"),
    [("continuous", "decaying"), ("binary", "constant"), ("count", "constant")],
)
def test_what_is_carried_over_is_what_the_data_were_drawn_with(outcome, form):
    truth = {"outcome_icc": 0.15, "person_autocorrelation": 0.6}
    if outcome == "binary":  # risks that drift far apart cannot be strongly correlated
        truth = {"outcome_icc": 0.03, "person_autocorrelation": 0.3}
    if outcome == "count":
        truth = {"outcome_rate_cv": 0.5, "dispersion": 0.5}
    truth |= {"cluster_autocorrelation": 0.7}
    drawn = truth | {"autocorrelation": form} | ({"odds_ratio": 1} if outcome == "binary" else {})
    hypothesis, carried = study_of(outcome).hypothesis, []
    for seed in range(12):
        found = analyze(rows(outcome, 400, seed, **drawn), **LONG, outcome_type=outcome)
        carried.append(transfer(found.measures, hypothesis).changes)
    for key, value in truth.items():
        assert_mean([each[key] for each in carried], value)
    # A decay is seen where there is none in at most 2.5% of pilots.
    assert sum(each["autocorrelation"] != form for each in carried) <= 2
    assert len(hypothesis.updated(**carried[0]).visits) == 4
    assert len(new_hypothesis(found, hypothesis)[0].visits) == 4


def test_complete_data_have_the_components_of_a_two_way_analysis_of_variance():
    data = rows(retention=1, outcome_icc=0.2)
    y = data.sort_values(["cluster", "person", "visit"]).outcome.to_numpy().reshape(30, 12, 4)
    y = y - y.mean(axis=(0, 1))
    cluster, person, period = (
        y.mean((1, 2), keepdims=True),
        y.mean(2, keepdims=True),
        y.mean(1, keepdims=True),
    )
    error = ((y - person - period + cluster) ** 2).sum() / (30 * 11 * 3)
    of_people = (4 * ((person - cluster) ** 2).sum() / (30 * 11) - error) / 4
    of_periods = (12 * ((period - cluster) ** 2).sum() / (29 * 3) - error) / 12
    of_clusters = (cluster**2).sum() / 29 - of_periods / 4 - of_people / 12 - error / 48
    found = analyze(data, **MEASUREMENT | {"covariates": ()}).to_dict()
    shared = of_clusters + of_periods
    assert found["icc"] == pytest.approx(shared / (shared + of_people + error))
    assert found["person_autocorrelation"] == pytest.approx(of_people / (of_people + error))
    assert found["cluster_autocorrelation"] == pytest.approx(of_clusters / shared)


def test_wide_data_named_visits_and_shuffled_rows_give_the_same():
    data, keys = rows(), ("icc", "outcome_sd", "person_autocorrelation", "visits", "rows")
    expected = analyze(data, **MEASUREMENT).to_dict()
    wide = data.pivot_table("outcome", ["cluster", "person", "exposed"], "visit")
    wide = wide.rename(columns="bmi_{:g}".format).reset_index()
    columns = {"outcome": "BMI_1", "later_visits": ["bmi_2", "bmi_3", "bmi_4"]}
    named = data.assign(visit=data.visit.map({1: "start", 2: "mid", 3: "late", 4: "end"}))
    for found in (
        analyze(wide, **MEASUREMENT | {"person": None, "visit": None} | columns),
        analyze(named.sort_index(key=lambda rows: data.visit[rows], kind="stable"), **MEASUREMENT),
        analyze(data.sample(frac=1, random_state=1), **MEASUREMENT),
    ):
        assert [found.to_dict()[key] for key in keys] == [pytest.approx(expected[k]) for k in keys]


def test_new_people_give_only_the_clusters_correlation_and_no_clusters_only_the_peoples():
    new = analyze(rows(outcome_icc=0.2), **MEASUREMENT | {"person": None}).measures.visits
    alone = analyze(rows(), **MEASUREMENT | {"cluster": None}).to_dict()
    assert (new.person, alone["cluster_autocorrelation"], alone["icc"]) == (None, None, None)
    assert new.cluster.low < new.cluster.estimate
    assert alone["person_autocorrelation_low"] < 0.5 < alone["person_autocorrelation_high"]


def test_a_person_and_a_visit_are_guessed():
    data = rows("binary").rename(columns={"person": "id", "visit": "wave"})
    found = guess(from_frame(data))
    assert (found.cluster, found.person, found.visit) == ("cluster", "id", "wave")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"visit": None}, "which visit a row is from"),
        ({"visit": "age"}, "not the exact age"),
        ({"person": "half"}, "Rows that repeat"),
        ({"visit_years": [0, 1]}, "Give 4 rising years"),
        ({"later_visits": "age"}, "a column for each visit, or a row"),
    ],
)
def test_refusals(changes, message):
    data = rows().assign(age=lambda d: d.visit + d.person / 1000, half=lambda d: d.person // 2)
    with pytest.raises(DataError, match=message):
        analyze(data, **MEASUREMENT | changes)
