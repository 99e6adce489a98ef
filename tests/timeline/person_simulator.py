"""Studies with a row for each person: her date of recruitment, her time of leaving, her outcomes.

It shares no code with the engine. Every study is analyzed at the end of each calendar year by a
GEE under independence, with the plain sandwich by cluster and a Wald test.
"""

import numpy as np
from scipy import stats

from cohortpower.scenario import scenario_from_dict

CLUSTERS, SIZE, RECRUITMENT, EXPOSED = 60, 20, 4, 0.4
RETAINED = [[1, 0.85], [3, 0.78], [7, 0.7]]
POOR, POOR_DROPOUT = 0.3, 2.5

_NORMAL = {"outcome": "continuous", "outcome_sd": 1, "outcome_icc": 0.05}
_VISITS = _NORMAL | {"visits": [0, 2, 5], "person_autocorrelation": 0.6}
HYPOTHESES = {
    "at an age": {
        **{"baseline_risk": 0.25, "exposed_risk": 0.38, "outcome_icc": 0},
        **{"follow_up_years": 2.5, "linked": 0.3},
    },
    "count": {
        **{"outcome": "count", "baseline_rate": 0.5, "rate_ratio": 1.27, "dispersion": 0.8},
        **{"outcome_rate_cv": 0.2, "follow_up_years": 5},
    },
    "time to event": {
        **{"outcome": "time_to_event", "baseline_risk": 0.4, "hazard_ratio": 1.45},
        **{"outcome_icc": 0, "follow_up_years": 6, "linked": 0.5},
    },
    "level": _VISITS | {"mean_difference": 0.18},
    "slope": _VISITS | {"mean_difference": 0.05, "over_time": "slope"},
    "counts at visits": {
        **{"outcome": "count", "baseline_rate": 0.5, "rate_ratio": 1.27, "dispersion": 0.8},
        **{"outcome_rate_cv": 0.2, "visits": [1, 3, 5]},
    },
}


def scenario_of(name, recruitment=RECRUITMENT):
    design = {"name": "D", "kind": "clusters", "clusters": CLUSTERS, "cluster_size": SIZE}
    design |= {"retained": RETAINED, "relative_dropout": {"Poor": POOR_DROPOUT}}
    return scenario_from_dict(
        {
            "population": {"groups": [{"name": "Poor", "share": POOR}]},
            "designs": [design | {"recruitment_years": recruitment}],
            "hypotheses": [{"name": name, "exposure_prevalence": EXPOSED, **HYPOTHESES[name]}],
            "analysis": {"test": "wald"},
        }
    )


def _years_in_study(rng, shape, linked):
    """Invert the cumulative hazard of leaving, which the last wave's rate carries on."""
    years, shares = np.array([[0, 1], *RETAINED]).T
    hazard = -np.log(shares)
    far = hazard[-1] + 1000 * (hazard[-1] - hazard[-2]) / (years[-1] - years[-2])
    own = rng.exponential(size=shape) / np.where(rng.random(shape) < POOR, POOR_DROPOUT, 1)
    leaves = np.interp(own, [*hazard, far], [*years, years[-1] + 1000])
    return np.where(rng.random(shape) < linked, np.inf, leaves)


def _rejections(link, matrix, events, time):
    """Fit totals (studies, clusters, rows) by Newton's method, and test the first coefficient."""
    mean_of, slope_of = {
        "identity": (lambda x: x, np.ones_like),
        "log": (np.exp, lambda mean: mean),
        "logit": (lambda x: 1 / (1 + np.exp(-x)), lambda mean: mean * (1 - mean)),
    }[link]
    beta = np.zeros((len(events), matrix.shape[1]))
    for _ in range(15):
        mean = mean_of(beta @ matrix.T)
        bread = np.linalg.inv(matrix.T @ ((time.sum(axis=1) * slope_of(mean))[..., None] * matrix))
        influence = (events - time * mean[:, None]) @ matrix @ bread
        beta += influence.sum(axis=1)
    error = np.sqrt((influence[..., 0] ** 2).sum(axis=1) * CLUSTERS / (CLUSTERS - 1))
    return np.mean(np.abs(beta[:, 0]) > stats.t.ppf(0.975, CLUSTERS - 1) * error)


def yearly_powers(name, years, studies, rng, recruitment=RECRUITMENT):
    """Give the share of studies that reject at the end of each of these calendar years."""
    keys, shape = HYPOTHESES[name], (studies, CLUSTERS, SIZE)
    recruited, exposed = rng.uniform(0, recruitment, shape), rng.random(shape) < EXPOSED
    stays = _years_in_study(rng, shape, keys.get("linked", 0))
    observe = _OBSERVERS[name](keys, rng, exposed)
    powers = []
    for year in years:
        link, visits = observe(np.minimum(year - recruited, stays))
        held = [(at, y, t) for at, y, t in visits if t.any()]
        if len(held) < 1 + (name == "slope"):
            powers.append(0.0)
            continue
        rows = [(x, v, *visit) for v, visit in enumerate(held) for x in (0, 1)]
        tested = [[x * at, x] if name == "slope" else [x] for x, _, at, _, _ in rows]
        matrix = np.column_stack([tested, np.eye(len(held))[[row[1] for row in rows]]])
        events, time = (
            np.stack([(row[part] * (exposed == row[0])).sum(axis=2) for row in rows], axis=-1)
            for part in (3, 4)
        )
        powers.append(_rejections(link, matrix, events, time))
    return np.array(powers)


# Each of these draws people's outcomes. It returns a function of how long each has been seen so
# far, which gives the link and, for each visit, its year, the outcomes and the time at risk.


def _at_an_age(keys, rng, exposed):
    case = rng.random(exposed.shape) < np.where(
        exposed, keys["exposed_risk"], keys["baseline_risk"]
    )
    age = keys["follow_up_years"]
    return lambda seen: ("logit", [(age, case & (seen >= age), seen >= age)])


def _rates(keys, rng, exposed):
    between, within = keys["outcome_rate_cv"] ** 2, keys["dispersion"]
    cluster = rng.gamma(1 / between, between, (*exposed.shape[:2], 1))
    person = rng.gamma(1 / within, within, exposed.shape)
    return keys["baseline_rate"] * keys["rate_ratio"] ** exposed * cluster * person


def _count(keys, rng, exposed):
    rates = _rates(keys, rng, exposed)

    def observe(seen):
        time = seen.clip(0, keys["follow_up_years"])
        return "log", [(0, rng.poisson(rates * time), time)]

    return observe


def _counts_at_visits(keys, rng, exposed):
    rates, years = _rates(keys, rng, exposed), keys["visits"]
    periods = [
        (at, t, rng.poisson(rates * t)) for at, t in zip(years, np.diff([0, *years]), strict=True)
    ]
    return lambda seen: ("log", [(at, y * (seen >= at), t * (seen >= at)) for at, t, y in periods])


def _time_to_event(keys, rng, exposed):
    hazard = -np.log1p(-keys["baseline_risk"]) / keys["follow_up_years"]
    event = rng.exponential(1 / (hazard * keys["hazard_ratio"] ** exposed))

    def observe(seen):
        time = seen.clip(0, keys["follow_up_years"])
        return "log", [(0, event < time, np.minimum(event, time))]

    return observe


def _measurements(keys, rng, exposed):
    icc, alike, shape = keys["outcome_icc"], keys["person_autocorrelation"], exposed.shape
    lasting = rng.normal(0, icc**0.5, (*shape[:2], 1)) + rng.normal(
        0, ((1 - icc) * alike) ** 0.5, shape
    )
    values = {
        at: lasting
        + rng.normal(0, ((1 - icc) * (1 - alike)) ** 0.5, shape)
        + keys["mean_difference"] * exposed * (at if "over_time" in keys else 1)
        for at in keys["visits"]
    }
    return lambda seen: (
        "identity",
        [(at, y * (seen >= at), seen >= at) for at, y in values.items()],
    )


_OBSERVERS = {
    "at an age": _at_an_age,
    "count": _count,
    "time to event": _time_to_event,
    "level": _measurements,
    "slope": _measurements,
    "counts at visits": _counts_at_visits,
}
