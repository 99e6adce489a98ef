"""What is said of studies with arms and blocks, what is refused, and the study to download."""

import io
import json
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cohortpower import ScenarioError, load_scenario, save_scenario
from cohortpower.assessment.alternatives import changed
from cohortpower.assessment.comparisons import comparison_powers
from cohortpower.assessment.verdict import Assessment
from cohortpower.exposures.contrasts import named_contrasts
from cohortpower.formulas.analytic import analytic_power
from cohortpower.inference import TESTS, apply_test
from cohortpower.sentences import message
from cohortpower.sentences.alphas import alpha_basis
from cohortpower.sentences.answers import headline
from cohortpower.sentences.offers import offers
from cohortpower.simulation.applicability import obstacle
from cohortpower.simulation.person_level import simulate_study
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.decision import decide_by_formula
from cohortpower_app.reports.content import checking
from tests.arms.reference import svyglm
from tests.arms.trials import MAIN_EFFECT, MEAN, RISK, TWO, arms, scenario_of, trial

THREE = RISK | arms(3) | {"odds_ratio": [0.5, 0.7], "category_names": ["Usual", "High", "Low"]}
FACTORIAL = MEAN | arms(4) | {"category_names": ["neither", "nets", "spray", "both"]}
PAIRS = {"block_size": 2}


@pytest.mark.parametrize(
    ("design", "changes", "analysis", "said"),
    [
        ({}, {"odds_ratio": [0.5]}, {}, "has 1 value, but 3 categories need 2"),
        ({}, {"odds_ratio": 0.5}, {}, "has 1 value, but 3 categories need 2"),
        ({}, {"odds_ratio": [0.5, -1]}, {}, r"\[odds_ratio\] is -1.* Use a value from 0.001"),
        ({}, {"odds_ratio": [0.5, "x"]}, {}, "Use a number"),
        ({}, {"contrast": [1, 1, -1]}, {}, "add up to 1. They must add up to 0"),
        ({}, {"contrast": [1, -1]}, {}, "has 2 values, but there are 3 categories"),
        ({}, {"contrast": [0, 0, 0]}, {}, "compares nothing"),
        ({}, {"contrast": "all"}, {}, 'Use "any", "each", or a list'),
        ({}, {"category_names": ["A", "A", "B"]}, {}, "must list 3 different names"),
        ({}, {"null_effect": 1.2}, {}, "joint test of all the categories has no direction"),
        ({}, {}, {"alternative": "less"}, "joint test of all the categories has no direction"),
        ({}, {"exposure": "ordered", "category_names": None}, {}, "only a categorical exposure"),
        (PAIRS, {}, {}, "a block of 2 cannot hold arms of 33.3%"),
        ({"block_size": 3, "clusters": 20}, {}, {}, r"whole blocks of 3. Set the .* to 21"),
        ({"block_size": 3}, {}, {"test": "score"}, "does not allow for matched blocks"),
    ],
)
def test_what_cannot_be_planned_gets_one_message(design, changes, analysis, said):
    with pytest.raises(ScenarioError, match=said):
        sweep_to(trial(design, THREE | changes, analysis)).check()


def test_lists_and_weights_are_saved_and_opened_whole(tmp_path):
    scenario = scenario_of({"block_size": 3}, THREE | {"contrast": [-1, 0.5, 0.5]})
    save_scenario(scenario, tmp_path / "arms.toml")
    assert load_scenario(tmp_path / "arms.toml") == scenario


def test_a_curve_scales_the_effects_together_from_the_null():
    hypothesis = trial({}, THREE).hypothesis
    assert hypothesis.with_effect(0.25).odds_ratio == pytest.approx((0.25, 0.49))
    no_worse = hypothesis.updated(contrast="each", null_effect=1.5)
    assert no_worse.with_effect(1.5).odds_ratio == pytest.approx((1.5, 1.5))
    assert no_worse.with_effect(no_worse.effect.value).odds_ratio == pytest.approx((0.5, 0.7))


@pytest.mark.parametrize(
    ("design", "contrast", "said"),
    [
        ({}, "any", "power for any difference among the 3 arms, short of 80%"),
        ({}, "each", "power for Low against Usual, the weakest of 2 comparisons"),
        ({}, [-1, 0.5, 0.5], "power for the mean of High and Low against Usual"),
        ({"block_size": 3}, [-1, 1, 0], "75 clusters in 25 blocks of 3, 25 in each of 3 arms"),
    ],
)
def test_the_headline_names_the_comparison(design, contrast, said):
    assert said in headline(decide_by_formula(trial(design, THREE | {"contrast": contrast})))


def test_each_comparison_has_its_share_of_the_level_and_its_power():
    scenario = scenario_of({}, THREE | {"contrast": "each"})
    study = scenario.study()
    assert study.analysis.alpha == scenario.alone(study).study().analysis.alpha == 0.025
    assert alpha_basis(scenario, study.hypothesis) == "5% divided among 2 comparisons"
    high, low = comparison_powers(found := Assessment.by_formula(study))
    assert (high.name, high.effect, high.decides) == ("High against Usual", 0.5, False)
    assert (low.decides, low.power) == (True, found.power)
    alone = trial({}, THREE | {"contrast": [-1, 1, 0]}, {"alpha": 0.025})
    assert high.power == pytest.approx(analytic_power(alone).power[0])


def test_a_factorial_shows_its_main_effects_and_an_interaction_that_needs_four_times_the_size():
    keys = FACTORIAL | {"mean_difference": [0.1, 0.3, 0.6], "contrast": MAIN_EFFECT}
    study = trial({}, keys)
    nets, spray, both = rows = comparison_powers(Assessment.by_formula(study))
    named = named_contrasts(study.hypothesis.category_names)
    assert [(row.name, row.weights) for row in rows] == list(named.items())[1:]
    assert both.name == "the interaction of nets and spray"
    assert (nets.effect, spray.effect, both.effect) == pytest.approx((0.2, 0.4, 0.2))
    assert both.power < nets.power < spray.power
    main, interaction = (
        decide_by_formula(study.with_hypothesis(contrast=row.weights)).needed
        for row in (nets, both)
    )
    assert interaction / main == pytest.approx(4, rel=0.05)


def test_ordered_arms_are_told_of_the_trend_and_offered_categories():
    study = trial({}, RISK | arms(3) | {"exposure": "ordered", "odds_ratio": 0.7})
    (trend,) = (each for each in Assessment.by_formula(study).findings if each.code == "trend")
    assert "tested for a trend" in message(trend)
    (offer,) = offers([trend])
    other = changed(study, offer.changes)
    assert (other.hypothesis.odds_ratio, other.hypothesis.contrast) == ((0.7, 0.49), (-1, 0, 1))
    assert all(each.code != "trend" for each in Assessment.by_formula(other).findings)


def test_without_a_margin_equivalence_stays_two_sided():
    keys = MEAN | TWO | {"mean_difference": 0.3}
    assert trial({}, keys, {"alternative": "equivalence"}) == trial({}, keys)


@pytest.mark.parametrize("design", [{}, {"block_size": 3}])
@pytest.mark.parametrize("working", ["independence", "cluster"])
def test_each_test_takes_several_contrasts_and_blocks_or_says_why_not(design, working):
    study = trial(design, THREE, {"working_correlation": working}, replicates=3, resamples=19)
    block = next(sweep_to(study).blocks())
    term = next(iter(block.simulate().values())).fit()
    applied = [name for name in TESTS if not obstacle(study, name)]
    assert {"wald", "mancl_derouen", "kauermann_carroll", "fay_graubard"} <= set(applied)
    for name in applied:
        result = apply_test(name, term, resampling=block.resampling(0, 0.05))
        assert (result.form.size, result.failure.any()) == (2, False), name


def test_the_design_based_test_of_equal_pairs_is_the_paired_t_test():
    drawn = simulate_study(trial(PAIRS | {"clusters": 12}, MEAN | TWO | {"mean_difference": 0.3}))
    means = pd.read_csv(io.StringIO(drawn.csv())).pivot_table("outcome", "block", "exposed")
    paired, fit = stats.ttest_rel(means[1], means[0]), drawn.own_fit()
    assert fit.estimate / fit.design_error == pytest.approx(paired.statistic)
    assert drawn.df == paired.df == 5


@pytest.mark.parametrize("level", ["randomized_people", "randomized_subclusters"])
def test_each_cluster_of_a_download_holds_the_arms_in_their_shares(level):
    keys = THREE | {"exposure_level": level}
    design = {"clusters": 6, "cluster_size": 36, "subcluster_size": 6}
    rows = pd.read_csv(io.StringIO(simulate_study(trial(design, keys)).csv()))
    assert (rows.groupby("cluster")[["category_2", "category_3"]].sum() == 12).all(axis=None)
    varied = rows.groupby("subcluster").category_2.nunique().max() > 1
    assert varied == (level == "randomized_people")


def with_rows(drawn, text):
    """The study with the rows of this file in place of its own, each row a cell."""
    rows = pd.read_csv(io.StringIO(text))
    apart = np.abs(rows[drawn.terms].to_numpy()[:, None] - drawn.working.matrix.values[:, 1:])
    return replace(
        drawn,
        sample=drawn.sample[rows.cluster.to_numpy() - 1],
        cell=np.arange(len(rows)),
        pattern=apart.sum(axis=2).argmin(axis=1),
        outcome=rows.outcome.to_numpy(),
        time=np.ones(len(rows)),
        sampling_weight=np.ones(len(rows)),
    )


@pytest.mark.parametrize("name", svyglm.STUDIES)
def test_r_and_python_give_our_fit_from_the_lines_shown(name, tmp_path, monkeypatch, capsys):
    frozen, drawn = (
        json.loads(svyglm.FROZEN.read_text())[name],
        simulate_study(svyglm.STUDIES[name]),
    )
    lines, stored = checking.fitting_lines(drawn), with_rows(drawn, frozen["rows"])
    own = stored.own_fit()
    joint = [apply_test("wald", stored._batch.fit()).p_value.item()] * ("joint" in name)
    assert lines["R"] == frozen["lines"]
    assert [own.estimate, own.design_error, *joint] == pytest.approx(frozen["figures"], rel=1e-6)
    monkeypatch.chdir(tmp_path)
    (tmp_path / checking.FILE_NAME).write_text(frozen["rows"])
    (tmp_path / "fit.py").write_text(lines["Python"])
    runpy.run_path("fit.py")
    printed = [float(word) for word in capsys.readouterr().out.split()]
    assert printed == pytest.approx([own.estimate, own.sandwich_error], rel=1e-6)


def test_the_stata_lines_have_the_contrast_and_the_blocks():
    lines = checking.fitting_lines(simulate_study(svyglm.STUDIES["factorial in blocks"]))["Stata"]
    assert "svyset block [pweight = weight]\n" in lines
    assert "lincom 0.5 * category_2 - 0.5 * category_3 + 0.5 * category_4\n" in lines
