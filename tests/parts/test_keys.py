"""A population's keys: what is read, what is kept, and what is refused."""

import pytest

from cohortpower import ScenarioError, parse_scenario, run
from cohortpower.restating import Draft
from cohortpower.scenario import scenario_to_toml
from tests.parts.scenarios import ASTHMA, GROUPS, scenario_of, study_of


def test_a_file_keeps_every_name_as_it_was_typed():
    name = "St. Mary’s/North 2"
    scenario = scenario_of(
        population={"groups": [*GROUPS, {"name": name, "share": 0.1}]},
        design={"oversample": {name: 2, "wales": 3}},
        within=["WALES", name],
        differences={name: {"risk": 1.5}, "Metro": {"risk": 1.1}},
    )
    again = parse_scenario(scenario_to_toml(scenario))
    assert again == scenario
    assert hash(again.study()) == hash(scenario.study())
    assert list(again.hypotheses[0].differences.groups) == ["metro", name]
    assert Draft.of(scenario).rederived().scenario == scenario
    assert run(again, replicates=0).analyzed_size[0] < 300


def test_all_is_the_whole_population():
    assert study_of(within="all") == study_of()


def test_a_group_gives_the_exposure_its_prevalence_and_icc():
    gap = {"outcome_prevalence": 0.2, "odds_ratio": 1.4, "exposure_group": "Black"}
    hypothesis = study_of(hypothesis=gap).hypothesis
    assert hypothesis.exposure_prevalence == pytest.approx(0.84 * 0.05 + 0.16 * 0.01)
    assert hypothesis.exposure_icc == 0.2


def groups(*listed):
    return {"population": {"groups": [{"name": "Black", "share": 0.1}, *listed]}}


def strata(**shares):
    listed = [{"name": name, "share": share} for name, share in shares.items()]
    return {"population": {"strata": listed, "groups": []}, "design": {"oversample": None}}


COUNTED = [{"name": "England", "people": 40_000}, {"name": "Wales", "people": 2000}]
REFUSED = {
    "Sampling rates [oversample] names “Wals”, which is not a part of the population. Use "
    "“England”, “Wales”, “Black”, “Asian” or “Poor”.": {"design": {"oversample": {"Wals": 2}}},
    "[within] names “Scotland”, which is not a part": {"within": "Scotland"},
    "[differences] names “metr”, which is not a part": {"differences": {"metr": {"risk": 2}}},
    "[exposure_group] names “Roma”": {"exposure_group": "Roma"},
    "is 0 for “Wales”. Use a number from 0.001": {"design": {"oversample": {"Wales": 0}}},
    "needs a number for each name": {"design": {"oversample": 3}},
    "gives “wales” twice": {"design": {"oversample": {"Wales": 2, "wales": 3}}},
    "add up to 110%, and must make 100%. Lower some": strata(North=0.6, South=0.5),
    "add up to 80%, and must make 100%. Raise some": strata(North=0.6, South=0.2),
    "stratum “North”: Share of the population [share] is 60": strata(North=60, South=40),
    "61 strata; the limit is 60": strata(**{f"S{n}": 1 / 61 for n in range(61)}),
    "cannot be called “Others”": strata(North=0.5, Others=0.5),
    "cannot be called “Center area”": groups({"name": "Center area", "share": 0.1}),
    "Two parts are called “wales”": groups({"name": "wales", "share": 0.1}),
    "group “Poor”: Share of the people [share] is 25": groups({"name": "Poor", "share": 25}),
    "has no share for “Wales”": groups({"name": "Poor", "share": {"England": 0.2}}),
    "a share for “Kent”, which is not a stratum": groups({"name": "Poor", "share": {"Kent": 0.2}}),
    "more than 16 combinations": groups(*({"name": name, "share": 0.1} for name in "ABCD")),
    "shares add up to 120% in “England”": groups(
        *({"name": name, "share": 0.6, "trait": "Income"} for name in "AB")
    ),
    "have different ICCs": groups(
        *({"name": f"G{n}", "share": 0.1, "icc": n / 10, "trait": "Income"} for n in (1, 2))
    ),
    "in “England” and “Wales” at once, and nobody is": {"within": ["England", "Wales"]},
    "in “Black” and “Asian” at once": {"within": ["Black", "Asian"]},
    "“Wales”, which is a stratum": {"exposure_group": "Wales"},
    "nobody is in that group among": {"exposure_group": "Black", "within": "Asian"},
    "people belong to a group one by one": {"exposure_group": "Poor", "exposure_level": "cluster"},
    "the effect already says": {"exposure_group": "Poor", "differences": {"Poor": {"risk": 2}}},
    "difference for “Poor”: “rsk” is not a known key": {"differences": {"Poor": {"rsk": 2}}},
    "The exposure cannot differ for “Poor”": {
        "differences": {"Poor": {"exposure": 2}},
        "exposure_level": "cluster",
    },
    "assigned at random cannot differ": {
        "differences": {"Wales": {"exposure": 2}},
        "exposure_level": "randomized",
    },
    "make 60 kinds of people, and the limit for this type of exposure is 32": {
        **strata(**{f"S{n}": 1 / 60 for n in range(60)}),
        "kind": "people",
        "hypothesis": {"exposure": "continuous", "outcome_prevalence": 0.2, "odds_ratio": 1.2},
        "differences": {f"S{n}": {"risk": 1 + n / 100} for n in range(60)},
    },
    "change each category's effect by another amount": {
        "hypothesis": {"exposure": "categorical", "exposure_shares": [0.5, 0.3, 0.2]},
        **{"outcome_prevalence": 0.2, "odds_ratio": [1.3, 1.6], "within": "Poor"},
        "differences": {"Poor": {"effect": 1.3}},
    },
    "each of the 2 strata needs two. Use at least 4": {"design": {"clusters": 3}},
    "of the people in “Wales” and “Black”, but there are only 20. Lower the Sampling rates": {
        "kind": "people",
        "design": {"oversample": {"Wales": 3, "Black": 10}},
        "population": {"strata": COUNTED, "groups": GROUPS[:1]},
    },
    "the strata already say how many": {
        "kind": "people",
        "design": {"population_size": 10**6},
        "population": {"strata": COUNTED},
    },
    "to analyze in “Wales” and “Black”, too few for an estimate": {
        "design": {"oversample": None, "cluster_size": 5},
        "within": ["Wales", "Black"],
    },
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_gets_one_message(message):
    with pytest.raises(ScenarioError) as refusal:
        run(scenario_of(**REFUSED[message]), replicates=0)
    assert message in str(refusal.value)


def test_a_part_needs_a_population():
    text = """
        designs = [{ name = "D", kind = "people", people = 900, oversample = { Wales = 3 } }]
        hypotheses = [{ name = "H", outcome_prevalence = 0.1, margin_of_error = 0.02 }]
    """
    with pytest.raises(ScenarioError, match="Add it to the population's strata or groups"):
        parse_scenario(text)


def test_a_study_that_is_changed_by_a_program_is_checked_too():
    with pytest.raises(ScenarioError, match="“Scotland”, which is not a part"):
        _ = study_of(hypothesis=ASTHMA).with_hypothesis(within="Scotland").population
