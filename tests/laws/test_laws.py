"""The first six laws, which every answer obeys; see "The answer" in docs/methods/answer.md.

To try more random scenarios: python -m tests.laws.test_laws FIRST_SEED LAST_SEED
"""

import re
import sys
from functools import cache
from pathlib import Path

import pytest

import cohortpower
from cohortpower import Runner
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.findings import SEVERITIES
from cohortpower.assessment.validity import validity
from cohortpower.assessment.verdict import assess
from cohortpower.assessment.weighting import weigh
from cohortpower.inference import TESTS
from cohortpower.sentences import TITLES, message
from cohortpower.solving.decision import decide
from cohortpower.solving.resizing import block_size, resized
from cohortpower.wording import power_against
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.gather import gather
from cohortpower_app.views.check.validity import performance_table
from cohortpower_app.views.decide import bias, compare
from tests.laws import safety
from tests.laws.table import (
    EFFECTS,
    FEATURES,
    MARGINS,
    PRESETS,
    RANDOM,
    random_scenario,
)
from tests.studies import Z


class Blocks(dict):
    put = dict.__setitem__

    def __bool__(self):
        return True


ONE = Runner(1, checkpoint=Blocks())
"""A block that two laws ask for is simulated once. `test_one_figure` also runs some without it."""


def first_study(scenario):
    return scenario.updated(designs=scenario.designs[:1], hypotheses=scenario.hypotheses[:1])


TABLE = {
    name: first_study(each)
    for name, each in (PRESETS | FEATURES | MARGINS | EFFECTS | RANDOM).items()
}


WITHOUT_THE_CACHE = {
    *("national-childrens-study", "trial", "stepped-wedge", "four-nations", "effect: trial"),
    *("invalid-test", "mixed model", "three-arms"),
}


def for_each(names, slow=()):
    """Try a law on these scenarios. All the laws of one scenario go to one worker, which then
    simulates it once."""
    cases = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in names]
    cases += [pytest.param(name, marks=pytest.mark.slow) for name in slow]
    return pytest.mark.parametrize("name", cases)


@pytest.fixture
def scenario(name):
    return TABLE[name]


every_scenario = for_each(TABLE)


@cache
def decided(scenario):
    return cohortpower.decide(scenario, runner=ONE).iloc[0]


def applied(scenario):
    row = decided(scenario)
    return scenario.updated(
        designs=[row.applied], analysis=scenario.analysis.updated(test=row.test)
    )


@every_scenario
def test_one_figure(name):
    check_one_figure(TABLE[name], Runner(2) if name in WITHOUT_THE_CACHE else ONE)


def check_one_figure(scenario, runner=None):
    row, run = decided(scenario), cohortpower.run(scenario, runner=runner).iloc[0]
    for key in ("status", "power", "power_test", "margin_of_error", "detectable_effect"):
        assert run[key] == row[key]
    if (
        row.goal == "power"
        and run.test == row.power_test
        and not assess_bias(scenario.study()).adds_power
    ):
        assert run.power_simulated == row.power


@for_each(["national-childrens-study", "trial", *FEATURES])
def test_reports_and_tables_of_their_own_studies_print_that_figure(name):
    scenario = TABLE[name]
    row, results = decided(scenario), gather(scenario, runner=ONE, style="brief")
    found, summary = results.hardest, compose(scenario, results).summary
    whole, fine = (power_against(row.power, found.target, digits) for digits in (0, 1))
    assert (summary.headline, summary.figures[0].value) == (row.headline, fine)
    assert whole in compare.power_map([found]).labels[0][0]
    assert whole in grant_paragraph(scenario, results)
    if row.status != "biased":
        assert f"{whole} power" in compare.headline([found])
    ways = weigh(found.study).with_simulation(found, ONE)
    own_power = bias.ways_table(ways).rows[ways.ways.index(ways.own)][1]
    assert own_power.startswith("Misleading" if row.status == "biased" else fine)
    tests = validity(found.study, ["score_f", found.test], ONE).anchored_on(
        [found.own, found.quoted]
    )
    by_test = {cells[0]: cells for cells in performance_table(tests).rows}
    assert found.quoted.power in by_test[TESTS[found.test].label]


@for_each([*MARGINS, *EFFECTS])
def test_reports_print_the_figure_of_any_other_goal(name):
    scenario = TABLE[name]
    row, results = decided(scenario), gather(scenario, runner=ONE, style="brief")
    summary = compose(scenario, results).summary
    figure = summary.figures[0].value
    assert summary.headline == row.headline
    for text in (row.headline, grant_paragraph(scenario, results), compare.headline(results.all)):
        assert figure in text


@every_scenario
def test_apply_settles(scenario):
    if decided(scenario).needed is None:
        assert decided(scenario).status != "reached" or decided(scenario).goal == "effect"
        return
    again = decided(applied(scenario))
    assert again.status == "reached"
    assert applied(applied(scenario)) == applied(scenario)
    assert "Keep" in again.headline


@every_scenario
def test_one_voice(scenario):
    row = decided(scenario)
    codes = [each["code"] for each in row.findings]
    assert codes == sorted(codes, key=list(SEVERITIES).index)
    short = "no_effect" if row.goal == "effect" else "short"
    assert ("bias" in codes, short in codes) == (row.status == "biased", row.status == "short")
    assert bool(re.search("short of|wider than|can detect no", row.headline)) == (
        row.status == "short"
    )
    assert row.status != "no_test" or "no_test" in codes
    if row.needed:
        assert not {"no_size", "bias_at_answer", "no_test_at_answer"} & set(codes)
        assert row.needed_for == "clusters" or "cannot reach" not in str(row.findings)
        solved = cohortpower.solve(scenario, row.needed_for, runner=ONE).iloc[0]
        assert (solved.safe_value, solved.safe_test) == (row.needed, row.test)
        assert solved.findings == row.findings


@every_scenario
def test_a_valid_study_always_gets_an_answer(scenario):
    row, effect = decided(scenario), cohortpower.solve(scenario, "effect", runner=ONE).iloc[0]
    asked = row.detectable_effect if row.goal == "effect" else row.needed
    assert row.goal != "effect" or asked == effect.safe_value
    for answer, findings in ((asked, row.findings), (effect.safe_value, effect.findings)):
        assert answer is not None or findings[0]["severity"] == "serious"


@every_scenario
def test_nothing_changes_unnamed(scenario):
    row = decided(scenario)
    if row.needed is None:
        return
    before, after = scenario.designs[0], applied(scenario).designs[0]
    changed = [key for key, value in after if value != vars(before)[key]]
    assert len(changed) <= 1
    assert f"{row.needed:,} " in row.headline
    if getattr(before, "center_count", 0) != getattr(after, "center_count", 0):
        assert f"{after.center_count} Center" in row.headline
    if row.test != scenario.analysis.test:
        assert TESTS[row.test].label in row.headline


@for_each(["trial", "start: clusters"], slow=["national-childrens-study"])
def test_a_size_is_steady_and_has_little_to_spare(name):
    """So few seeds catch only gross shortfalls. benchmarks/safety.py tests the 19 in 20."""
    seeds, studies, study = 8, 40_000, TABLE[name].study()
    decisions = [decide(study.with_simulation(seed=seed), ONE) for seed in range(seeds)]
    target = study.analysis.target_power
    error = Z * safety.error_of(studies, target)

    @cache
    def power(axis, size, test):
        return safety.true_power(resized(study, axis, size).with_analysis(test=test), ONE, studies)

    sizes = [(each.axis, each.needed, each.test) for each in decisions]
    short = sum(power(*size) < target - safety.ALLOWED_SHORTFALL - error for size in sizes)
    assert short <= safety.most_short(seeds, 1e-3)
    for axis, size, test in set(sizes):
        if power(axis, size, test) > target + 0.02 + error:
            assert power(axis, size - block_size(study), test) < target + error
    needed = [size for _, size, _ in sizes]
    # Power is known to ±0.6 points at each size, and 2 points are 5% of one.
    assert max(needed) - min(needed) <= max(0.05 * min(needed), block_size(study))


def test_every_preset_settles_for_every_design_and_hypothesis():
    """By formula, which is quick. The first study of each is simulated above."""
    for scenario in PRESETS.values():
        for study in scenario.with_simulation(replicates=0, design_draws=5).studies():
            if (decision := decide(study, ONE)).needed:
                again = decide(decision.applied, ONE)
                assert (again.assessment.status, again.design_changes) == ("reached", {})


def test_every_code_has_a_sentence_and_a_page_shows_no_key():
    assert TITLES.keys() == SEVERITIES.keys()
    manual = (Path(__file__).parents[2] / "docs" / "findings.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)` \| (\w+) ", manual, re.MULTILINE) == list(SEVERITIES.items())
    for found in assess((each.study() for each in FEATURES.values()), ONE):
        assert not [each for each in found.findings if "[" in message(each)]


if __name__ == "__main__":
    laws = (check_one_figure, test_apply_settles, test_one_voice, test_nothing_changes_unnamed)
    for number in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        for law in (*laws, test_a_valid_study_always_gets_an_answer):
            try:
                law(random_scenario(number))
            except Exception as error:
                sys.stdout.write(f"Seed {number} breaks {law.__name__}: {error!r}\n")
