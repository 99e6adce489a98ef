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
MARGINS = {f"margin: {kind}": starter(kind, "precision") for kind in STARTERS}
MARGINS |= {
    name: load_scenario(CASES / f"margin-{name}.toml", margin=0.005)
    for name in ("cluster-exposure", "count-dropout", "rare-prevalence", "subsample")
}
EFFECTS = {f"effect: {kind}": starter(kind, "effect") for kind in ("centers", "trial", "people")}


def random_scenario(seed):
    """A valid study of any type, small enough to be quick. Many have a test that fails."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            scenario = scenario_from_dict(_random_keys(rng, seed))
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


RANDOM = {f"random {seed}": random_scenario(seed) for seed in range(12)}
_too_small = random_scenario(230)
RANDOM["no detectable effect"] = _too_small.updated(
    hypotheses=[_too_small.hypotheses[0].updated(question="effect")]
)
