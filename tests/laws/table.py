"""The scenarios that the six laws are tried on. A new feature adds its own to `FEATURES`."""

from pathlib import Path

import numpy as np

from cohortpower import ScenarioError, load_scenario
from cohortpower.scenario import scenario_from_dict
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.starters import STARTERS
from cohortpower.simulation.power import sweep_to
from cohortpower_app.inputs.planner_needs import starter
from tests.hypotheses import EXPOSURES, OUTCOMES

CASES = Path(__file__).parents[1] / "answers" / "cases"

PRESETS = {name: each.make() for name, each in EXAMPLES.items()}
PRESETS |= {f"start: {name}": each.make() for name, each in STARTERS.items()}

FEATURES = {
    name: load_scenario(CASES / f"{name}.toml")
    for name in (
        "arm-without-events",
        "bias-of-nothing",
        "hospitals",
        "invalid-test",
        "survival-trial",
        "trivial-bias",
    )
}


FEATURES["people"] = starter("people", "no_worse")
FEATURES["no worse"] = starter("trial", "no_worse")
_within = load_scenario(CASES / "within-clusters.toml")
FEATURES["mixed model"] = _within.updated(
    analysis={"working_correlation": "cluster", "test": "model_wald"}
)
FEATURES["classes exposed"] = _within.updated(
    designs=[_within.designs[0].updated(subcluster_size=25, subcluster_noun="classes")],
    hypotheses=[
        _within.hypotheses[0].updated(
            exposure_level="subcluster", subcluster_icc=0.05, mean_difference=0.3, effect_sd=0.1
        )
    ],
)
FEATURES["sized for its chance"] = _within.updated(
    hypotheses=[_within.hypotheses[0].updated(uncertain={"outcome_icc": [0.02, 0.2]})],
    analysis={"size_for": "uncertain", "test": "fay_graubard"},
)
FEATURES |= {name: load_scenario(CASES / f"{name}.toml") for name in ("three-arms", "equivalence")}
FEATURES["waves"] = _within.updated(
    population={"groups": [{"name": "Poor", "share": 0.25}]},
    designs=[
        _within.designs[0].updated(retained=[[1, 0.85], [5, 0.75]], relative_dropout={"Poor": 2})
    ],
    hypotheses=[
        _within.hypotheses[0].updated(
            follow_up_years=5, linked=0.2, differences={"Poor": {"risk": 0.3, "exposure": 2}}
        )
    ],
    analysis={"nonresponse_weights": True, "test": "fay_graubard"},
)
MARGINS = {f"margin: {kind}": starter(kind, "precision") for kind in STARTERS}
MARGINS |= {
    name: load_scenario(CASES / f"margin-{name}.toml", margin=0.005)
    for name in ("cluster-exposure", "count-dropout", "rare-prevalence", "subsample")
}
EFFECTS = {f"effect: {kind}": starter(kind, "effect") for kind in ("centers", "trial", "people")}


def random_scenario(seed, more=None):
    """A valid study of any type, small enough to be quick. Many have a test that fails.

    `more` adds further keys at random.
    """
    rng = np.random.default_rng(seed)
    while True:
        try:
            keys = _random_keys(rng, seed)
            scenario = scenario_from_dict(more(rng, keys) if more else keys)
            sweep_to(scenario.study()).check()
        except ScenarioError:
            continue
        return scenario


def _random_keys(rng, seed):
    def pick(*options):
        return options[rng.integers(len(options))]

    outcome, exposure = pick(*OUTCOMES), pick("binary", "binary", *EXPOSURES)
    hypothesis = {"name": "H", "outcome": outcome, "exposure": exposure}
    hypothesis |= OUTCOMES[outcome] | EXPOSURES[exposure]
    key = next(iter(OUTCOMES[outcome]))
    strength = pick(1, 1, -1) * rng.uniform(1, 3)
    hypothesis[key] = strength * 2 if outcome == "continuous" else hypothesis[key] ** strength
    hypothesis["exposure_level"] = pick("person", "cluster", "randomized")
    if outcome != "count":
        hypothesis["outcome_icc"] = pick(0, 0.01, 0.05)
    if rng.random() < 0.2:
        related = {"exposure_correlation": pick(0.01, 0.3), "adjusted": pick(True, False)}
        hypothesis["confounders"] = [{"name": "Income", "effect": 1.3, "prevalence": 0.4} | related]
    design = {
        "name": "D",
        "clusters": pick(4, 8, 16, 30, 60),
        "cluster_size": pick(5, 20, 100),
        "size_cv": pick(0, 0, 0.6),
        "weight_cv": pick(0, 0, 0.5),
        "retention": pick(1, 0.9),
    }
    if rng.random() < 0.15:
        design = {"name": "D", "cohort_size": pick(2000, 8000), "p1": pick(0, 0.5, 1), "psus": 30}
        design |= {"center_size": 500, "allocation": "proportional"}
    analysis = {
        "test": pick("wald", "wald", "score", "fay_graubard", "wald_sandwich"),
        "target_power": pick(0.8, 0.8, 0.9),
    }
    simulation = pick({"precision": 0.02}, {"replicates": 1000}) | {"seed": seed}
    return {
        "designs": [design],
        "hypotheses": [hypothesis],
        "analysis": analysis,
        "simulation": simulation,
    }


def with_levels(rng, keys):
    (design,), (hypothesis,) = keys["designs"], keys["hypotheses"]
    if rng.random() < 0.6:
        design["subcluster_size"] = float(rng.choice([2, 4.5, 20]))
        hypothesis["subcluster_icc"] = float(rng.choice([0.02, 0.2]))
        if rng.random() < 0.4:
            hypothesis["exposure_level"] = "subcluster"
    if rng.random() < 0.3:
        hypothesis["effect_sd"] = 0.2
    for confounder in hypothesis.get("confounders", []):
        confounder["icc"] = float(rng.choice([0.3, 1]))
    if rng.random() < 0.5:
        keys["analysis"] |= {"working_correlation": "cluster", "weighted": False}
    return keys


def with_time(rng, keys):
    def pick(*options):
        return options[rng.integers(len(options))]

    (design,), (hypothesis,) = keys["designs"], keys["hypotheses"]
    hypothesis.pop("follow_up_years", None)
    hypothesis |= {
        "visits": pick([1, 2], [0, 1, 3], [0.5, 1, 1.5, 2]),
        "over_time": pick("average", "average", "slope"),
        "autocorrelation": pick("constant", "decaying"),
        "cluster_autocorrelation": pick(1, 0.7),
    }
    if hypothesis["outcome"] != "count":
        hypothesis["person_autocorrelation"] = pick(0.3, 0.6)
    design["same_people"] = pick(True, True, False)
    if hypothesis["exposure_level"] == "randomized" and hypothesis["exposure"] == "binary":
        design["schedule"] = pick("parallel", "baseline", "crossover", "stepped_wedge")
        hypothesis["exposure_prevalence"] = 0.5
    if rng.random() < 0.2:
        design["subcluster_size"], hypothesis["subcluster_icc"] = 4, 0.05
    keys["analysis"]["working_correlation"] = pick("independence", "person", "cluster")
    if "subcluster_icc" in hypothesis:
        hypothesis["subcluster_autocorrelation"] = 0.6
    if hypothesis["outcome"] == "count":
        hypothesis["dispersion_autocorrelation"] = 0.7
    if hypothesis["over_time"] == "average" and hypothesis["exposure_level"] == "person":
        hypothesis["effect_sd"] = 0.1
    return keys


def with_differences(rng, keys):
    """Let those whom the design favors, or loses, differ from the rest."""
    (design,), (hypothesis,) = keys["designs"], keys["hypotheses"]
    difference = {"risk": float(rng.choice([0.7, 1.5])), "exposure": 1.3}
    if "p1" in design:
        hypothesis["differences"] = {"patients": difference}
    else:
        design |= {"weight_cv": 0.5, "retention": 0.9}
        hypothesis["follow_up_years"] = 3
        hypothesis["differences"] = {"weight": difference, "dropout": {"exposed": 1.5}}
    keys["analysis"]["weighted"] = bool(rng.random() < 0.5)
    return keys


def with_parts(rng, keys):
    """Divide the population, boost some of its parts, and ask about one."""

    def pick(*options):
        return options[rng.integers(len(options))]

    (design,), (hypothesis,) = keys["designs"], keys["hypotheses"]
    strata = [{"name": "West", "share": 0.3}, {"name": "East", "share": 0.7}]
    groups = [{"name": "Poor", "share": 0.3, "icc": pick(0, 0.2)}]
    keys["population"] = {"strata": [] if "p1" in design else strata, "groups": groups}
    design["oversample"] = {"West": pick(1, 2), "Poor": pick(1, 2.5)}
    hypothesis |= pick({}, {"within": "West"}, {"within": "Poor"}, {"exposure_group": "Poor"})
    if rng.random() < 0.5:
        hypothesis["differences"] = {pick("West", "Poor"): {"risk": pick(0.6, 1.0)}}
    keys["analysis"]["stratified"] = pick(True, False)
    return keys


def with_attrition(rng, keys):
    """Let a poorer group, who may differ, refuse and leave more than the rest."""
    (design,), (hypothesis,) = keys["designs"], keys["hypotheses"]
    keys["population"] = {"groups": [{"name": "Poor", "share": 0.3, "icc": 0.1}]}
    design.pop("retention", None)
    design["retained"] = [[1, 0.85], [4, float(rng.choice([0.8, 0.6]))]]
    design["relative_dropout"] = {"Poor": float(rng.choice([1.5, 3]))}
    design |= {"relative_response": {"Poor": 0.7}} if rng.random() < 0.4 else {}
    hypothesis |= {"follow_up_years": 5, "linked": float(rng.choice([0, 0, 0.4]))}
    if rng.random() < 0.7:
        exposure = {"exposure": 1.5} if hypothesis["exposure_level"] == "person" else {}
        hypothesis["differences"] = {"Poor": {"risk": float(rng.choice([1.1, 2]))} | exposure}
    keys["analysis"]["nonresponse_weights"] = bool(rng.integers(2))
    return with_time(rng, keys) if rng.random() < 0.3 else keys


def with_arms(rng, keys):
    """Give it categories or two arms, dealt in any way, and sometimes a margin of equivalence."""

    def pick(*options):
        return options[rng.integers(len(options))]

    (design,), (hypothesis,) = keys["designs"], keys["hypotheses"]
    key, count = next(iter(OUTCOMES[hypothesis["outcome"]])), pick(2, 3, 4)
    effect, is_ratio = hypothesis[key], key != "mean_difference"
    strengths = rng.uniform(1, 2, count - 1)
    hypothesis.pop("exposure_prevalence", None)
    hypothesis |= {
        "exposure": "categorical",
        "exposure_shares": [1 / count] * count,
        key: (effect**strengths if is_ratio else effect * strengths).tolist(),
        "contrast": pick("any", "each", [-1, *[0] * (count - 2), 1]),
        "exposure_level": pick("person", "randomized", "randomized", "randomized_people"),
    }
    if hypothesis["exposure_level"] == "randomized" and "clusters" in design and pick(0, 1, 1):
        design |= {"block_size": count, "clusters": count * pick(5, 8, 15)}
        hypothesis["block_correlation"] = pick(0, 0.5)
        keys["analysis"]["test"] = pick("wald", "fay_graubard")
    if hypothesis["contrast"] != "any" and rng.random() < 0.3:
        hypothesis["null_effect"] = effect**4 if is_ratio else effect * 4
        keys["analysis"]["alternative"] = "equivalence"
    return keys


MORE_KEYS = (with_levels, with_time, with_differences, with_parts, with_attrition, with_arms)

RANDOM = {f"random {seed}": random_scenario(seed) for seed in range(12)}
RANDOM |= {f"levels {seed}": random_scenario(seed, with_levels) for seed in range(300, 304)}
RANDOM |= {f"time {seed}": random_scenario(seed, with_time) for seed in range(400, 404)}
RANDOM |= {f"differ {seed}": random_scenario(seed, with_differences) for seed in range(500, 503)}
RANDOM |= {f"parts {seed}": random_scenario(seed, with_parts) for seed in (600, 605)}
RANDOM |= {f"arms {seed}": random_scenario(seed, with_arms) for seed in range(700, 703)}
_too_small = random_scenario(230)
RANDOM["no detectable effect"] = _too_small.updated(
    hypotheses=[_too_small.hypotheses[0].updated(question="effect")]
)
