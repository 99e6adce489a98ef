"""Law 10: no silent optimism. See "The answer" in docs/methods/answer.md.

To try more random scenarios: python -m tests.laws.test_optimism FIRST_SEED LAST_SEED
"""

import re
import sys
from collections import Counter

from cohortpower import ScenarioError, load_scenario
from cohortpower.assessment.alternatives import changed
from cohortpower.sentences import message
from cohortpower.sentences.offers import offers
from cohortpower.solving.decision import decide_by_formula
from tests.laws.table import CASES, random_scenario, with_time

A_FIFTH = 0.2 - 1e-9


def leaving_out(rng, keys):
    """Give a count or a measurement that leaves some of the law's inputs out, and types others."""
    (design,), (hypothesis,) = keys["designs"], keys["hypotheses"]
    if hypothesis["outcome"] == "binary" or "p1" in design or "confounders" in hypothesis:
        raise ScenarioError("Draw again.")
    if rng.random() < 0.7:  # these inputs matter most where a trial compares within clusters
        hypothesis["exposure_level"] = "randomized"
    with_time(rng, keys)
    for key in ("subcluster_autocorrelation", "dispersion_autocorrelation"):
        hypothesis.pop(key, None)
    if rng.random() < 0.5:
        keys["analysis"]["working_correlation"] = "independence"
    design |= {"weight_cv": 0, "size_cv": 0, "cluster_size": int(rng.choice([8, 20]))}
    if rng.random() < 0.5:
        design["subcluster_size"], hypothesis["subcluster_icc"] = 4, 0.3
    if hypothesis["outcome"] == "count":
        hypothesis |= {"baseline_rate": 2, "dispersion": rng.choice([None, None, 0, 1.5])}
    elif rng.random() < 0.3:
        hypothesis["slope_sd"] = 0
    return keys


def usual_by_the_law(study):
    """The law's table, written out again, for the inputs that this study leaves out."""
    h, found = study.hypothesis, {}
    lasting = {"dispersion_autocorrelation": 0.67} if study.design.same_people else {}
    if h.outcome == "count" and "dispersion" not in h.model_fields_set:
        found["dispersion"] = {"dispersion": 0.8} | lasting
    if h.outcome == "count" and h.dispersion:
        found["dispersion_autocorrelation"] = lasting
    if h.outcome == "continuous" and "slope_sd" not in h.model_fields_set:
        found["slope_sd"] = {"slope_sd": h.outcome_sd / 2 / h.visits[-1]}
    if h.subcluster_icc:
        found["subcluster_autocorrelation"] = {
            "subcluster_autocorrelation": h.cluster_autocorrelation
        }
    return found


def check_nothing_is_silent(study):
    """Return what the findings named, so that the test can tell that it met each case."""
    decision = decide_by_formula(study)
    if decision.needed is None:
        return []
    found = {each.code: each for each in decision.findings}

    def times(other):
        return decide_by_formula(other).needed / decision.needed

    costs = {k: times(study.with_hypothesis(**v)) for k, v in usual_by_the_law(study).items()}
    hopeful = sorted((k for k in costs if costs[k] >= 1 + A_FIFTH), key=lambda k: -costs[k])
    assert hopeful == list(found["default"].figures["each"] if "default" in found else ())
    for key in hopeful:
        sizes = rf"{round(costs[key] * decision.needed):,} \w+, not {decision.needed:,}"
        assert re.search(sizes, message(found["default"]))

    analyses = ("independence", "person", "cluster")
    least = min(times(study.with_analysis(working_correlation=each)) for each in analyses)
    assert least > 1 - A_FIFTH or found.keys() & {"mixed_model", "working_correlation"}

    h, parallel = study.hypothesis, study.design.schedule == "parallel"
    at_once = h.is_trial and parallel and h.visits[0] == 0 and h.over_time == "average"
    assert ("effect_at_baseline" in found) == at_once
    check_advice_settles(decision)
    return [*hopeful, *found] + ([] if hopeful else ["nothing hopeful"])


def check_advice_settles(decision):
    """Law 9: she takes each offer as it comes, and never returns to a study that she has left."""
    seen = []
    while offered := offers(decision.findings):
        assert decision.study not in seen
        seen.append(decision.study)
        decision = decide_by_formula(changed(decision.study, offered[-1].changes))


def random_studies(seeds):
    return [random_scenario(seed, leaving_out).study() for seed in seeds]


def test_no_hopeful_default_passes_unnamed_and_no_other_is_named():
    """About one random study in twenty has a much better analysis, so a known one joins them."""
    studies = [*random_studies(range(12)), load_scenario(CASES / "baseline-unused.toml").study()]
    met = Counter(each for study in studies for each in check_nothing_is_silent(study))
    assert met.keys() >= {"default", "nothing hopeful", "working_correlation", "effect_at_baseline"}


if __name__ == "__main__":
    tried = random_studies(range(int(sys.argv[1]), int(sys.argv[2]) + 1))
    sys.stdout.write(f"{Counter(each for s in tried for each in check_nothing_is_silent(s))}\n")
