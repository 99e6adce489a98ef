"""The field's words for a key, and numbers as people write them, get the line that was meant."""

import pytest

from cohortpower import ScenarioError, parse_scenario
from cohortpower.scenario import Scenario, slips
from cohortpower.scenario.messages import _tables

FILE = """format = 1
[analysis]
{analysis}
[[designs]]
name = "Study"
kind = "clusters"
clusters = 30
{design}
[[hypotheses]]
name = "Main"
baseline_risk = 0.1
exposure_prevalence = 0.5
{hypothesis}"""
USUAL = {"analysis": "", "design": "cluster_size = 50", "hypothesis": "odds_ratio = 2"}


def refusal(**lines):
    with pytest.raises(ScenarioError) as raised:
        parse_scenario(FILE.format(**USUAL | lines))
    return str(raised.value)


@pytest.mark.parametrize(
    ("table", "line", "ending"),
    [
        ("hypothesis", "relative_risk = 1.5", "Did you mean “risk_ratio”?"),
        ("hypothesis", "OR = 1.5", "Did you mean “odds_ratio”?"),
        ("hypothesis", "ICC = 0.02", "Did you mean “outcome_icc”?"),
        ("hypothesis", "odds_ration = 2", "Did you mean “odds_ratio”?"),
        ("hypothesis", "power = 0.9", "“target_power”? It belongs under [analysis]."),
        ("hypothesis", "retention = 0.9", "It belongs under [[designs]]."),
        ("design", "m = 50", "Did you mean “cluster_size”?"),
        ("design", "icc = 0.02", "“outcome_icc”? It belongs under [[hypotheses]]."),
        ("design", "attrition = 0.1", "“retention”? That is 1 less this share, for each year."),
        ("analysis", "alpha = 5%", "Write it as “alpha = 0.05”."),
        ("analysis", 'alpha = "2.5 %"', "Write it as “alpha = 0.025”."),
        ("analysis", "alpha = 0,05", "Write it as “alpha = 0.05”."),
        ("analysis", "alpha = .05", "Write it as “alpha = 0.05”."),
        ("design", "cluster_size = 1,000", "Write it as “cluster_size = 1000”."),
        ("design", 'cluster_size = "1,000"', "Write it as “cluster_size = 1000”."),
        ("hypothesis", "outcome_icc = 1%", "Write it as “outcome_icc = 0.01”."),
    ],
)
def test_the_message_ends_with_what_was_meant(table, line, ending):
    assert refusal(**{table: line}).endswith(ending)


def test_every_synonym_leads_to_a_key_and_none_hides_one():
    parts = [Scenario, *(part for _, part in _tables(Scenario))]
    for key, words in (*slips._SYNONYMS.items(), *slips._OPPOSITES.items()):
        owners = [part for part in parts if key in part.model_fields]
        assert owners, key
        assert not any(word in part.model_fields for part in owners for word in words.split())
