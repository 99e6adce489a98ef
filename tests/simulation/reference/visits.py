"""A slow simulator with a row for each person and visit. It imports nothing from cohortpower.

Its outcomes have the stated means and correlations by constructions of its own, and its GEE inverts
each cluster's whole working covariance, which it takes as known.

    python -m tests.simulation.reference.visits
"""

from pathlib import Path

import numpy as np
from scipy import stats
from scipy.special import expit, logit

from tests.simulation.reference.freezing import freeze

HERE = Path(__file__).parent
REPLICATES = 3000
EFFECTS = {"continuous": "mean_difference", "binary": "odds_ratio", "count": "rate_ratio"}


def correlations(h, key, default):
    apart = np.abs(np.subtract.outer(h["visits"], h["visits"]))
    return h.get(key, default) ** (apart if h.get("autocorrelation") == "decaying" else apart > 0)


def sequences(schedule, visits):
    if not isinstance(schedule, str):
        return np.array(
            [[np.nan if mark == "." else int(mark) for mark in row] for row in schedule]
        )
    steps = np.arange(visits)
    return np.array(
        {
            "parallel": [0 * steps, 0 * steps + 1],
            "baseline": [0 * steps, steps > 0],
            "crossover": [steps % 2, 1 - steps % 2],
            "stepped_wedge": [steps >= start for start in range(1, visits)],
        }[schedule],
        dtype=float,
    )


def cluster_levels(rng, clusters, r, marginal):
    """(K, V) with mean 0, variance 1 and the correlations r, by a Gaussian copula."""
    normal = rng.multivariate_normal(np.zeros(len(r)), r, clusters)
    return (marginal.ppf(stats.norm.cdf(normal)) - marginal.mean()) / marginal.std()


def correlated_events(rng, risk, r):
    """Each visit's chance is linear in the earlier outcomes, as in Qaqish (2003)."""
    sd, y = np.sqrt(risk * (1 - risk)), np.zeros(risk.shape)
    for v in range(len(r)):
        earlier = ((y - risk) / sd)[..., :v] @ np.linalg.solve(r[:v, :v], r[:v, v])
        y[..., v] = rng.random(risk.shape[:-1]) < risk[..., v] + sd[..., v] * earlier
    return y


def draw(rng, design, h, effect):
    """Arrays (K, m, V): the exposure, the outcome and who is seen; and the weights (K,)."""
    years = np.array(h["visits"], dtype=float)
    shape = k, m, visits = design["clusters"], design["cluster_size"], len(years)
    if h.get("exposure_level") == "randomized":
        rows = sequences(design.get("schedule", "parallel"), visits)
        x = np.broadcast_to(rows[np.arange(k) % len(rows), None], shape)
    else:
        x = np.broadcast_to(rng.random((k, m, 1)) < h["exposure_prevalence"], shape)
    seen, x, since = ~np.isnan(x), np.nan_to_num(x), years - years[0]
    same = design.get("same_people", True)
    if same:
        seen = seen & (rng.random((k, m, 1)) < design.get("retention", 1) ** years)
    shift = effect * x * (since if h.get("over_time") == "slope" else 1)
    r_cluster = correlations(h, "cluster_autocorrelation", 1)
    r_person = correlations(h, "person_autocorrelation", 0) if same else np.eye(visits)
    icc = h.get("outcome_icc")
    if h["outcome"] == "continuous":
        own = rng.multivariate_normal(np.zeros(visits), r_person, (k, m))
        level = cluster_levels(rng, k, r_cluster, stats.norm)[:, None]
        y = shift + np.sqrt(icc) * level + np.sqrt(1 - icc) * own
        y += h.get("slope_sd", 0) * rng.normal(size=(k, m, 1)) * years
    elif h["outcome"] == "binary":
        mean = expit(logit(h["baseline_risk"]) + np.log(h.get("yearly_trend", 1)) * since + shift)
        size = 1 / icc - 1
        beta = stats.beta(h["baseline_risk"] * size, (1 - h["baseline_risk"]) * size)
        level = cluster_levels(rng, k, r_cluster, beta)[:, None]
        risk = np.clip(mean + np.sqrt(icc * mean * (1 - mean)) * level, 1e-3, 1 - 1e-3)
        y = correlated_events(rng, risk, r_person)
    else:
        cv, dispersion = h["outcome_rate_cv"], h["dispersion"]
        level = 1 + cv * cluster_levels(rng, k, r_cluster, stats.gamma(cv**-2))[:, None]
        own = rng.gamma(1 / dispersion, dispersion, (k, m, 1 if same else visits))
        y = rng.poisson(
            h["baseline_rate"] * np.diff(years, prepend=0) * np.exp(shift) * level * own
        )
    cv = design.get("weight_cv")
    return x, y, seen, rng.gamma(cv**-2, cv**2, k) if cv else np.ones(k)


def working_covariance(design, h, working):
    """(mV, mV) of a cluster's Pearson residuals."""
    m, years = design["cluster_size"], np.array(h["visits"], dtype=float)
    same, identity = design.get("same_people", True), np.eye(len(years))
    if working == "independence":
        return np.eye(m * len(years))
    shared = correlations(h, "cluster_autocorrelation", 1)
    if h["outcome"] == "count":
        root = np.sqrt(h["baseline_rate"] * np.diff(years, prepend=0))
        shared = h["outcome_rate_cv"] ** 2 * shared * np.outer(root, root)
        own = identity + h["dispersion"] * np.outer(root, root) * (1 if same else identity)
    else:
        own = correlations(h, "person_autocorrelation", 0) if same else identity
        own = (1 - h["outcome_icc"]) * own + h.get("slope_sd", 0) ** 2 * np.outer(years, years)
        shared = h["outcome_icc"] * shared
    if working == "person":
        return np.kron(np.eye(m), own + shared * (1 if same else identity))
    return np.kron(np.eye(m), own) + np.kron(np.ones((m, m)), shared)


def fit(h, covariance, x, y, seen, weights):
    """The tested coefficient, and its design-based standard error."""
    (k, m, visits), years = x.shape, np.array(h["visits"], dtype=float)
    terms = [x * years, x] if h.get("over_time") == "slope" else [x]
    periods = np.broadcast_to(np.eye(visits), (k, m, visits, visits))
    matrix = np.concatenate([np.stack(terms, axis=-1), periods], axis=-1).reshape(k, m * visits, -1)
    y, seen = y.reshape(k, -1), seen.reshape(k, -1)
    both = seen[:, :, None] & seen[:, None]
    inverse = both * np.linalg.inv(np.where(both, covariance, np.eye(m * visits)))
    time, beta = np.tile(np.diff(years, prepend=0), m), np.zeros(matrix.shape[-1])
    for _ in range(25):
        eta = matrix @ beta
        mean = {"continuous": eta, "binary": expit(eta), "count": time * np.exp(eta)}[h["outcome"]]
        variance = {"continuous": 1 + 0 * eta, "binary": mean * (1 - mean), "count": mean}
        sd = np.sqrt(variance[h["outcome"]])
        slope = matrix * sd[..., None]
        left = weights[:, None, None] * slope.transpose(0, 2, 1) @ inverse
        scores = (left @ ((y - mean) / sd)[..., None])[..., 0]
        bread = np.linalg.inv((left @ slope).sum(axis=0))
        beta += (step := bread @ scores.sum(axis=0))
        if np.abs(step).max() < 1e-6:
            break
    return beta[0], np.sqrt(k / (k - 1) * ((scores @ bread[0]) ** 2).sum())


def simulate(rng, case):
    design, h = case["design"], case["hypothesis"]
    stated = h[EFFECTS[h["outcome"]]]
    covariance = working_covariance(design, h, case["analysis"]["working_correlation"])
    critical = stats.t.isf(0.025, design["clusters"] - 1)

    def figures(effect):
        studies = (draw(rng, design, h, effect) for _ in range(REPLICATES))
        estimate, error = np.transpose([fit(h, covariance, *study) for study in studies])
        return {
            "replicates": REPLICATES,
            "true_effect": effect,
            "power": np.mean(np.abs(estimate) > critical * error),
            "interval_coverage": np.mean(np.abs(estimate - effect) < critical * error),
            "mean_estimate": estimate.mean(),
            "sd_estimate": estimate.std(),
            "kurtosis_estimate": stats.kurtosis(estimate, fisher=False),
        }

    return figures(stated if h["outcome"] == "continuous" else np.log(stated))


if __name__ == "__main__":
    freeze(HERE / "visits.toml", HERE / "visits.json", simulate)
