"""A population with parts, and small studies of it."""

from cohortpower.scenario import scenario_from_dict

STRATA = [{"name": "England", "share": 0.84}, {"name": "Wales", "share": 0.16}]
GROUPS = [
    {"name": "Black", "share": {"England": 0.05, "Wales": 0.01}, "icc": 0.2, "trait": "Ethnicity"},
    {"name": "Asian", "share": 0.1, "trait": "Ethnicity"},
    {"name": "Poor", "share": 0.25, "icc": 0.1, "trait": "Income"},
]
RATES = {"Wales": 3, "Black": 4}
SIZES = {"clusters": {"clusters": 100, "cluster_size": 30}, "people": {"people": 3000}}
ASTHMA = {"outcome_prevalence": 0.2, "exposure_prevalence": 0.3, "odds_ratio": 1.4}


def keys_of(kind="clusters", design=(), hypothesis=ASTHMA, population=(), analysis=(), **keys):
    """Further `keys` are the hypothesis's."""
    return {
        "population": {"strata": STRATA, "groups": GROUPS} | dict(population),
        "designs": [{"name": "D", "kind": kind, "oversample": RATES} | SIZES[kind] | dict(design)],
        "hypotheses": [{"name": "H"} | hypothesis | keys],
        "analysis": dict(analysis),
    }


def scenario_of(*arguments, **keys):
    return scenario_from_dict(keys_of(*arguments, **keys))


def study_of(*arguments, **keys):
    return scenario_of(*arguments, **keys).study()
