"""Law 9: advice settles. See "The answer" in docs/methods/answer.md.

To try more scenarios, with simulation: python -m tests.laws.test_advice FIRST_SEED LAST_SEED
"""

import sys

import numpy as np
import pytest

import cohortpower
from cohortpower import Runner
from cohortpower.assessment.optimism import analysis_changes
from cohortpower.assessment.standing import standing
from cohortpower.assessment.validity import CLOSED_FORM, validity
from cohortpower.assessment.verdict import Assessment, assess
from cohortpower.assessment.ways_to_weight import adopting
from cohortpower.assessment.weighting import weigh
from cohortpower.optimizing.bounds import bounds
from cohortpower.optimizing.cost import total_cost
from cohortpower.optimizing.optimize import optimize_design
from cohortpower.optimizing.refusals import NoDesignError
from cohortpower.scenario.example_differences import can_differ, example_differences
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.sentences import message
from cohortpower.solving.decision import decide, decide_by_formula
from cohortpower_app.inputs.planner_needs import starter
from cohortpower_app.reports.gather import gather
from cohortpower_app.views.decide.bias import recommendation
from cohortpower_app.views.plan.decision import size_caveat
from tests.laws.table import random_scenario, with_attrition
from tests.laws.test_laws import Blocks

ONE = Runner(1, checkpoint=Blocks())
UNDOES_WEIGHTS = ("Turn on Use sampling weights", "Raise or remove")


def priced(seed, simulated):
    """A random study with random costs, and half the time a budget."""
    rng, scenario = np.random.default_rng(seed), random_scenario(seed)
    scenario = scenario.with_simulation(replicates=200 * simulated, design_draws=3)
    costs = {"per_cluster": rng.choice([500, 25_000]), "per_cluster_recruit": rng.choice([5, 300])}
    scenario = scenario.updated(costs=costs)
    if rng.random() < 0.5:
        return scenario
    cost = total_cost(scenario, scenario.designs[0])
    return scenario.updated(search={"budget": cost * rng.uniform(0.6, 2)})


def adopted(scenario, design, test):
    return scenario.updated(designs=[design], analysis=scenario.analysis.updated(test=test))


def check_the_winner_stays(scenario):
    """Return False if there is no winner, since nothing is then advised."""
    try:
        first = optimize_design(scenario, runner=ONE)
    except NoDesignError:
        return False
    scenario = adopted(scenario, first.best.design, first.test)
    again = optimize_design(scenario, runner=ONE)
    assert (again.best.design, again.test) == (first.best.design, first.test)
    assert again.present is again.best
    if scenario.search.budget is None:
        decision = decide(scenario.study(), ONE)
        assert decision.assessment.status == "reached"
        assert not decision.analysis_changes
        if decision.design_changes:  # the Power page saves a little more, and Budget lets it
            scenario = adopted(scenario, decision.applied.design, first.test)
            assert optimize_design(scenario, runner=ONE).best.design != first.best.design
    return True


def test_optimizing_from_the_winner_gives_the_winner():
    cases = [priced(seed, simulated=False) for seed in range(5)]
    assert sum(map(check_the_winner_stays, cases)) >= len(cases) / 2


@pytest.mark.parametrize("need", ["precision", "effect"])
def test_the_winner_stays_for_the_other_goals(need):
    assert check_the_winner_stays(starter("trial", need).with_simulation(replicates=0))


def test_the_size_of_the_present_design_does_not_bound_the_search():
    trial = cohortpower.trial_scenario().with_simulation(replicates=0)
    slight = trial.updated(hypotheses=[trial.hypotheses[0].with_effect(0.85)])
    winners = [
        optimize_design(slight.updated(designs=[slight.designs[0].updated(clusters=n)])).best
        for n in (6, 600)
    ]
    assert winners[0].design == winners[1].design
    assert winners[0].design.clusters > bounds(slight, slight.designs[0])["clusters"][1]
    typed = slight.updated(search={"clusters": (10, 200)})
    with pytest.raises(NoDesignError, match=r"upper bound on Number of clusters"):
        optimize_design(typed)


def test_after_a_cut_the_report_has_the_best_design_of_the_budget_page():
    ncs = cohortpower.ncs_scenario().with_simulation(replicates=0, design_draws=2)
    ncs = ncs.updated(hypotheses=ncs.hypotheses[:1], report={"sections": ["budget"]})
    national = next(each for each in ncs.designs if each.p1 == 1)
    cut = ncs.updated(designs=[national], search={"budget": 0.75 * total_cost(ncs, national)})
    best = optimize_design(cut).best.design
    report = gather(cut.updated(designs=[national, best]), best.name, ONE)
    assert report.optimum.best.design == best


def test_a_size_that_would_undo_the_best_design_says_so():
    trial = cohortpower.trial_scenario().with_simulation(replicates=0)
    easy = trial.hypotheses[0].with_effect(6).updated(name="Easy")
    both = trial.updated(hypotheses=[easy, trial.hypotheses[0]])
    cut = trial.updated(search={"budget": 0.75 * total_cost(trial, trial.designs[0])})
    for scenario, words in ((both, trial.hypotheses[0].name), (cut, "over your budget")):
        scenario = scenario.updated(designs=[optimize_design(scenario).best.design])
        assert words in size_caveat(scenario, decide_by_formula(scenario.study()))
    assert size_caveat(trial, decide_by_formula(trial.study())) == ""


def unequally_weighted(seed):
    rng = np.random.default_rng(seed)

    def with_weights(rng, keys):
        (design,) = keys["designs"]
        design |= {"weight_cv": rng.choice([0.5, 1])} if "clusters" in design else {}
        keys["analysis"] |= {"weighted": bool(rng.integers(2))}
        keys["analysis"] |= {"weight_cap": 3} if rng.random() < 0.2 else {}
        return keys

    study = random_scenario(seed, with_weights).with_simulation(design_draws=3).study()
    if can_differ(study.hypothesis):
        example = example_differences(study, str(rng.choice(["mild", "mild", "strong"])))
        study = study.with_hypothesis(differences=example.groups or None)
    return study


def check_weights_settle(study):
    """Return whether the advice was to drop or to cap the weights."""
    way = weigh(study).recommended.settings
    study = study.with_analysis(**adopting(study, way))
    for _ in range(2):  # the second time, with the mixed model that the Power page offered
        again, findings = weigh(study), Assessment.by_formula(study).findings
        assert again.recommended is again.own
        assert not any(words in message(each) for each in findings for words in UNDOES_WEIGHTS)
        if any(each.code == "mixed_model" for each in findings):
            study = study.with_analysis(**analysis_changes(study, "cluster"))
    return not way["weighted"] or way["weight_cap"] is not None


def test_an_adopted_way_to_weight_stands_on_every_page():
    assert sum(check_weights_settle(unequally_weighted(seed)) for seed in range(30)) >= 3


def test_no_mixed_model_is_offered_where_another_hypothesis_needs_weights():
    design = {"name": "D", "clusters": 40, "cluster_size": 50, "weight_cv": 0.8}
    shared = {"outcome": "continuous", "outcome_sd": 1, "mean_difference": 0.2, "outcome_icc": 0.2}
    shared |= {"exposure_prevalence": 0.3, "exposure_icc": 0.3}
    safe = {"name": "Safe", "differences": {"weight": {"risk": 0.01}}} | shared
    biased = {"name": "Biased", "differences": {"weight": {"effect": 0.3}}} | shared
    keys = {"designs": [design], "analysis": {"weighted": False}}
    alone, both = (
        cohortpower.Scenario(hypotheses=each, **keys) for each in ([safe], [safe, biased])
    )
    findings = Assessment.by_formula(both.study()).findings
    assert "mixed_model" in [each.code for each in standing(findings, alone)]
    assert weigh(both.study(), both).advised["weighted"]
    assert standing(findings, both) == [each for each in findings if each.code != "mixed_model"]


def test_another_way_to_weight_keeps_the_strata_in_the_variance():
    study = EXAMPLES["four-nations"].make().with_simulation(design_draws=2).study()
    assert study.analysis.stratified
    assert all(way.formula.study.analysis.stratified for way in weigh(study).ways)


def check_nonresponse_weights_settle(seed):
    """Return whether they were advised."""
    study = random_scenario(seed, with_attrition).with_simulation(design_draws=3).study()
    way = weigh(study).recommended.settings
    study = study.with_analysis(**adopting(study, way))
    for _ in range(2):  # the second time, with any analysis that the Power page offered
        again, findings = weigh(study), Assessment.by_formula(study).findings
        assert again.recommended is again.own
        assert not any("turn on Use nonresponse" in message(each) for each in findings)
        for each in findings:
            if each.code in ("mixed_model", "working_correlation"):
                study = each.figures["other"].study
    return way["nonresponse_weights"]


def test_advice_on_nonresponse_weights_stands_on_every_page():
    assert set(map(check_nonresponse_weights_settle, range(12))) == {True, False}


def test_dropping_the_weights_as_advised_changes_no_power_and_is_not_undone():
    ncs = cohortpower.ncs_scenario().with_simulation(replicates=200, design_draws=5)
    mild = example_differences(ncs.study(), "mild").groups
    ncs = ncs.updated(hypotheses=[ncs.hypotheses[0].updated(differences=mild)])
    dropped = ncs.updated(analysis=ncs.analysis.updated(weighted=False))
    before, after = (
        weigh(each.study()).with_simulation(assess([each.study()], ONE)[0], ONE)
        for each in (ncs, dropped)
    )
    assert before.recommended.settings == after.own.settings == after.recommended.settings
    assert [way.power for way in before.ways] == [way.power for way in after.ways]
    said = " ".join(map(message, decide_by_formula(dropped.study()).findings))
    assert "stands for only" in said
    assert "Turn on" not in said
    with pytest.raises(NoDesignError, match="Lower the coverage"):
        optimize_design(
            dropped.updated(search={"p1": (0.25, 0.25), "p2": (0.5, 0.5), "psus": (100, 100)})
        )


def with_a_second_hypothesis(seed, more):
    """Return a scenario whose two hypotheses differ only in how their groups differ."""
    rng = np.random.default_rng(seed)
    study = unequally_weighted(seed) if more is None else random_scenario(seed, more).study()
    first, other = study.hypothesis, None
    if more is None and can_differ(first):
        other = example_differences(study, str(rng.choice(["mild", "strong"]))).groups
    elif more:
        other = {"Poor": {"risk": float(rng.choice([1.02, 2]))}}
    second = first.updated(name="Second", differences=other if rng.random() < 0.7 else None)
    return cohortpower.Scenario(
        designs=[study.design],
        hypotheses=[first, second],
        analysis=study.analysis,
        simulation=study.simulation.updated(design_draws=3),
        population=study.places.population,
    )


def check_weights_settle_for_the_scenario(scenario):
    """Return whether the hypotheses, each on its own, would have been given different advice."""
    advice = [weigh(study, scenario) for study in scenario.studies()]
    assert advice[0].advised == advice[1].advised
    alone = [weigh(study).advised for study in scenario.studies()]
    for each in advice:
        after = scenario.updated(analysis=scenario.analysis.updated(**each.adopting(each.advised)))
        for study in after.studies():
            again = weigh(study, after)
            assert again.recommended is again.own
            said = " ".join(map(message, Assessment.by_formula(study).findings))
            assert not any(words in said for words in (*UNDOES_WEIGHTS, "turn on Use nonresponse"))
    return alone[0] != alone[1]


@pytest.mark.parametrize("more", [None, with_attrition])
def test_weights_adopted_for_one_hypothesis_stand_for_the_other(more):
    scenarios = (with_a_second_hypothesis(seed, more) for seed in range(6))
    assert sum(map(check_weights_settle_for_the_scenario, scenarios)) >= 1


@pytest.mark.parametrize("keys", [{}, {"margin_of_error": 0.01}])
def test_the_advice_names_the_hypothesis_that_needs_the_weights(keys):
    ncs = cohortpower.ncs_scenario().with_simulation(replicates=0, design_draws=3)
    plain = ncs.hypotheses[0].updated(name="Plain", **keys)
    mild = ncs.hypotheses[0].updated(differences=example_differences(ncs.study(), "mild").groups)
    both = ncs.updated(hypotheses=[mild, plain])
    assert not weigh(both.study()).advised["weighted"]
    said = recommendation(weigh(both.study(), both))
    assert said.startswith("Use design weights, since one setting serves all your hypotheses.")
    assert "“Unweighted” would give this one less error, but does not suit “Plain”" in said


def check_the_test_settles(study):
    def recommended(study):
        [found] = assess([study], ONE)
        table = validity(study, CLOSED_FORM, ONE).anchored_on([found.own, found.quoted])
        return found, table.recommended

    if best := recommended(study)[1]:
        found, again = recommended(study.with_analysis(test=best.test))
        assert (found.test, again.test) == (best.test, best.test)


@pytest.mark.parametrize("seed", range(2))
def test_an_adopted_test_stands_on_every_page(seed):
    check_the_test_settles(priced(seed, simulated=True).study())


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        sys.stdout.write(f"{seed}\n")
        check_the_winner_stays(scenario := priced(seed, simulated=True))
        check_the_test_settles(scenario.study())
        check_weights_settle(unequally_weighted(seed))
        check_nonresponse_weights_settle(seed)
        for more in (None, with_attrition):
            check_weights_settle_for_the_scenario(with_a_second_hypothesis(seed, more))
