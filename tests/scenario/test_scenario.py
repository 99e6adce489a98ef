import json
import tomllib
from pathlib import Path

import pytest
from scipy import stats

import cohortpower
from cohortpower import ScenarioError, load_scenario, parse_scenario
from cohortpower.outcomes.scales import icc_from_latent
from cohortpower.scenario import Measured, scenario_to_dict, scenario_to_toml
from cohortpower.scenario.presets import value_source
from cohortpower_app import links
from scripts import scenario_reference

FROZEN = Path(__file__).parent / "frozen"
TEXT = """format = 1
name = "Café"

[analysis]
alpha = 0.05

[[designs]]
name = "Half"
kind = "hybrid"
p1 = 0.5
psus = 100
retention = { national = 0.97 }

[[hypotheses]]
name = "Asthma"
outcome_prevalence = 0.05
exposure_prevalence = 0.2
odds_ratio = 1.15
outcome_icc = 0.01
"""


def assert_holds(stored, opened):
    """Every stored value is there; a later release may add more."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, opened[key])
    elif isinstance(stored, list):
        for pair in zip(stored, opened, strict=True):
            assert_holds(*pair)
    else:
        assert opened == (pytest.approx(stored, rel=1e-9) if isinstance(stored, float) else stored)


def test_a_saved_format_1_file_opens_whole_and_runs():
    path = FROZEN / "format-1-saved.toml"
    stored = tomllib.loads(path.read_text(encoding="utf-8"))
    assert_holds(stored, scenario_to_dict(load_scenario(path)))
    assert cohortpower.run(path, replicates=20).power_simulated.notna().all()


def test_format_1_defaults_keep_their_meaning():
    expected = json.loads((FROZEN / "format-1-written.json").read_text())
    scenario = load_scenario(FROZEN / "format-1-written.toml")
    opened = scenario_to_dict(scenario)
    for table, hypothesis in zip(opened["hypotheses"], scenario.hypotheses, strict=True):
        table["outcome_icc"] = hypothesis.outcome_icc  # a latent one is saved as it was given
    assert_holds(expected, opened)


def test_a_format_1_link_opens_whole():
    scenario, view = links.decode((FROZEN / "link-1.txt").read_text().strip())
    assert scenario == load_scenario(FROZEN / "format-1-saved.toml")
    assert (view.design, view.hypothesis, view.axis, view.sliders) == (
        1,
        1,
        "clusters",
        ("design.clusters",),
    )
    assert view.pins[0].study() == scenario.study()


def test_a_format_1_link_with_names_and_a_draft_opens_whole():
    workspace = links.workspace_from((FROZEN / "link-1-with-draft.txt").read_text().strip())
    assert workspace.scenario == load_scenario(FROZEN / "format-1-parts.toml")
    assert (workspace.view.design, workspace.view.hypothesis) == ("Boosted", "The same, in Wales")
    assert workspace.view.pins[0].study().hypothesis.within == ("Wales",)
    assert workspace.page_input("sample-draw", 0) == 3
    counted = workspace.draft.choosing(0, "outcome", "binary").scenario.hypotheses[0]
    assert (counted.odds_ratio, counted.outcome_prevalence) == (1.2, 0.12)


def test_saving_and_opening_changes_nothing():
    for scenario in (cohortpower.ncs_scenario(), load_scenario(FROZEN / "format-1-saved.toml")):
        assert parse_scenario(scenario_to_toml(scenario)) == scenario


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_opens_however_it_was_saved(encoding, ending):
    assert parse_scenario(TEXT.replace("\n", ending).encode(encoding)) == parse_scenario(TEXT)


def test_a_utf_8_file_edited_in_an_older_program_keeps_both_kinds_of_letter():
    mixed = parse_scenario(TEXT.encode().replace(b"Asthma", b"M\xfcller"))
    assert (mixed.name, mixed.hypotheses[0].name) == ("Café", "Müller")


def test_keys_and_choices_may_be_in_any_letter_case():
    shouted = (
        TEXT.replace("p1", "P1")
        .replace('kind = "hybrid"', 'Kind = "Hybrid"')
        .replace("[analysis]", "[Analysis]\nTest = 'WALD'")
    )
    assert parse_scenario(shouted) == parse_scenario(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("psus", "psu", "Design “Half”: “psu” is not a known key. Did you mean “psus”?"),
        ("odds_ratio", "oddsratio", "Did you mean “odds_ratio”?"),
        ("national =", "nationl =", "Did you mean “national”?"),
        ("[[hypotheses]]", "[[hypothesis]]", "Did you mean “hypotheses”?"),
        ("alpha = 0.05", "replicates = 9", "It belongs under [simulation]."),
        ("psus = 100", "size_cv = 1", 'designs of kind "clusters"'),
        (
            "p1 = 0.5",
            "p1 = 50",
            "[p1] is 50. Use a value from 0 to 1: shares are fractions, so 50% is 0.5.",
        ),
        ("p1 = 0.5", "p1 = true", "[p1] is true. Use a number."),
        ("p1 = 0.5", "p1 = nan", "[p1] is nan."),
        ("p1 = 0.5", "p1 = half", "not valid TOML"),
        ("psus = 100", "psus = 10.5", "[psus] is 10.5. Use a whole number."),
        ("psus = 100", "psus = 0", "[psus] is 0, but P1 is above 0"),
        (
            "outcome_prevalence = 0.05",
            "outcome_prevalence = 0",
            "Hypothesis “Asthma”: Outcome prevalence [outcome_prevalence] is 0.",
        ),
        ("outcome_prevalence = 0.05", "", "exactly one of outcome_prevalence"),
        ("odds_ratio = 1.15", "", "Odds ratio [odds_ratio] is missing"),
        ("outcome_icc = 0.01", "outcome_icc = 0.01\noutcome_icc_latent = 0.1", "Keep one"),
        ("outcome_icc = 0.01", "outcome_rate_range = [0.1, 0.2]", "either side of the prevalence"),
        ("outcome_icc = 0.01", "outcome_icc_band = [0.1]", "needs two values"),
        ("alpha = 0.05", 'test = "t-test"', "[test] is 't-test'. Use \"wald\""),
        ('"hybrid"', '"hybird"', 'Use "hybrid", "clusters" or "people"'),
        (
            "format = 1",
            "format = 2\nnew_key = 1",
            "format = 2, and this version of cohortpower reads up to format 1",
        ),
        ("[analysis]", "[simulation]\nreplicates = 2_000_000\n[analysis]", "from 0 to 1,000,000"),
        ("[[designs]]", "[designs]", "Start each one with a line [[designs]]"),
        ("[[hypotheses]]", '[[designs]]\nname = "Half"\n[[hypotheses]]', "“Half” appears twice"),
        (
            "[[hypotheses]]",
            "".join(f'[[designs]]\nname = "{n}"\n' for n in range(100)) + "[[hypotheses]]",
            "101 designs; the limit is 100",
        ),
        (
            "[[hypotheses]]",
            '[[designs]]\nname = "Big"\nclusters = 30000\ncluster_size = 2\n[[hypotheses]]',
            "from 2 to 20,000",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_bad_input_names_the_field_and_the_remedy(old, new, message):
    with pytest.raises(ScenarioError) as error:
        parse_scenario(TEXT.replace(old, new))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "needs its designs"),
        (b"PK\x03\x04\0\0\x81" * 9, "not text"),
        (b"#" * 10_000_001, "larger than 10 MB"),
        (b"a = " + b"[" * 9000, "not valid TOML"),
    ],
    ids=["empty", "binary", "huge", "deep"],
)
def test_a_file_that_is_no_scenario_is_refused(content, message):
    with pytest.raises(ScenarioError, match=message):
        parse_scenario(content)


def test_an_icc_may_be_given_on_the_latent_scale_or_as_a_range():
    def icc(line):
        return parse_scenario(TEXT.replace("outcome_icc = 0.01", line)).hypotheses[0].outcome_icc

    assert icc("outcome_icc_latent = 0.1") == icc_from_latent(0.1, 0.05) < 0.03
    ends = stats.beta(0.05 * 99, 0.95 * 99).ppf([0.025, 0.975]).tolist()
    assert icc(f"outcome_rate_range = {ends}") == pytest.approx(0.01)


def test_the_presets_are_the_white_papers_and_say_what_is_assumed():
    designs = cohortpower.white_paper_designs()
    assert len({(d.p1, d.psus, d.p2) for d in designs}) == len({d.name for d in designs}) == 21
    assert {value_source(d, key) for d in designs for key in ("p1", "psus", "cohort_size")} == {
        "paper"
    }
    assert value_source(designs[0], "retention") == "assumed"
    asthma = cohortpower.white_paper_hypotheses()[0]
    assert [value_source(asthma, key) for key in ("outcome_icc", "odds_ratio")] == [
        "paper",
        "assumed",
    ]
    measured = asthma.updated(outcome_icc=0.03, measured=Measured(outcome_icc=0.03))
    assert value_source(measured, "outcome_icc") == "pilot"
    assert value_source(measured.updated(outcome_icc=0.04), "outcome_icc") == "assumed"


def test_the_reference_manual_matches_the_models():
    page = scenario_reference.PAGE.read_text(encoding="utf-8")
    assert page.partition(scenario_reference.MARK)[2] == scenario_reference.reference()
    assert parse_scenario(page.split("```toml")[1].split("```")[0]).designs[0].p1 == 0.5
