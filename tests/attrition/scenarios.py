"""A cohort whose poor leave sooner, and are more exposed and more ill."""

from cohortpower.scenario import scenario_from_dict
from tests.hypotheses import OUTCOMES

WAVES = [[1, 0.85], [3, 0.78], [7, 0.7]]
POOR = {"Poor": {"risk": 2.5, "exposure": 3}}
SIZES = {
    "clusters": {"clusters": 60, "cluster_size": 100},
    "people": {"people": 6000},
    "hybrid": {"cohort_size": 20_000, "p1": 0.5, "psus": 40},
}


def scenario_of(kind="clusters", outcome="binary", design=(), analysis=(), **keys):
    """Further `keys` are the hypothesis's, and a key that is None is left out."""
    losses = {"retained": WAVES, "relative_dropout": {"Poor": 3}}
    hypothesis = {"outcome": outcome, "exposure_prevalence": 0.3, "differences": POOR}
    if outcome == "continuous":
        hypothesis["differences"] = {"Poor": POOR["Poor"] | {"risk": 0.5}}
    hypothesis |= OUTCOMES[outcome] | ({} if "visits" in keys else {"follow_up_years": 7}) | keys
    design = {"name": "D", "kind": kind} | SIZES[kind] | losses | dict(design)
    return scenario_from_dict(
        {
            "population": {"groups": [{"name": "Poor", "share": 0.25, "icc": 0.1}]},
            "designs": [{key: each for key, each in design.items() if each is not None}],
            "hypotheses": [{"name": "H"} | {k: v for k, v in hypothesis.items() if v is not None}],
            "analysis": dict(analysis),
            "simulation": {"replicates": 200, "design_draws": 10},
        }
    )


def study_of(*arguments, **keys):
    return scenario_of(*arguments, **keys).study()
