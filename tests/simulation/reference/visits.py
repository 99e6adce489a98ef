"""A slow simulator with a row for each person and visit. It imports nothing from cohortpower.

Its outcomes have the stated means and correlations by constructions of its own, and its GEE inverts
each cluster's whole working covariance, which it takes as known.

    python -m tests.simulation.reference.visits
"""

from pathlib import Path

import numpy as np
from scipy import stats
from scipy.special import digamma, expit, logit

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


def subclusters(design, h):
    """Each person's subcluster (m,), the share of pairs who share one, and their correlations."""
    m, size = design["cluster_size"], design.get("subcluster_size", 1)
    usual = float(design.get("same_people", True))
    over_time = correlations(h, "subcluster_autocorrelation", usual)
    return np.arange(m) // size, (size - 1) / (m - 1), over_time


def subcluster_levels(rng, design, h, marginal):
    """(K, m, V) with mean 0 and variance 1, or 0 without subclusters."""
    if "subcluster_icc" not in h:
        return 0
    (member, _, r), k = subclusters(design, h), design["clusters"]
    return cluster_levels(rng, k * (member[-1] + 1), r, marginal).reshape(k, -1, len(r))[:, member]


def beta(risk, icc):
    return stats.beta(risk * (1 / icc - 1), (1 - risk) * (1 / icc - 1))


def coins(rng, shape, risk, r):
    """(..., V) with a constant correlation: each visit copies one lasting toss with chance √r."""
    lasting = rng.random((*shape[:-1], 1)) < risk[..., :1]
    return np.where(rng.random(shape) < np.sqrt(r), lasting, rng.random(shape) < risk)


def coin_followers(rng, h, mean):
    """Each person follows her cluster's coin for good, or else her own."""
    share, r_cluster = np.sqrt(h["outcome_icc"]), h["cluster_autocorrelation"]
    r_own = (1 + share) * h["person_autocorrelation"] - share * r_cluster
    clusters = coins(rng, mean[:, :1].shape, mean[:, :1], r_cluster)
    follows = rng.random((*mean.shape[:2], 1)) < share
    return np.where(follows, clusters, coins(rng, mean.shape, mean, r_own))


def exposures(rng, design, h, shape):
    """NaN where a schedule leaves a visit out."""
    if h.get("exposure_level") != "randomized":
        return np.broadcast_to(rng.random((*shape[:2], 1)) < h["exposure_prevalence"], shape)
    rows = sequences(design.get("schedule", "parallel"), shape[2])
    if "exposure_shares" in h:  # equal ones
        rows = np.arange(len(h["exposure_shares"]))[:, None] + 0 * rows[0]
    return np.broadcast_to(rows[np.arange(shape[0]) % len(rows), None], shape)


def still_there(rng, design, h, x, y):
    """Leaving before a visit goes by the exposure, and by the outcome that the visit would show."""
    times = h["differences"]["dropout"]
    leaving = np.where(x, times["exposed"], 1.0)
    if h["outcome"] == "binary":
        leaving = np.where(y, np.where(x, times["exposed_cases"], times["cases"]), leaving)
    staying = (1 - leaving * (1 - design["retention"])) ** np.diff(h["visits"], prepend=0)
    return (rng.random(y.shape) < staying).cumprod(axis=-1) > 0


def draw(rng, design, h, effect):
    """Arrays (K, m, V): the exposure, the trait, the outcome and who is seen; and the weights."""
    years, differences = np.array(h["visits"], dtype=float), h.get("differences", {})
    shape = k, m, visits = design["clusters"], design["cluster_size"], len(years)
    x = exposures(rng, design, h, shape)
    seen, x, since = ~np.isnan(x), np.nan_to_num(x), years - years[0]
    same = design.get("same_people", True)
    if same and "dropout" not in differences:
        seen = seen & (rng.random((k, m, 1)) < design.get("retention", 1) ** years)
    dose = x * (since if h.get("over_time") == "slope" else 1)
    shift, trait, link = effect * dose, 0 * x, np.log if h["outcome"] != "continuous" else float
    if modifier := h.get("modifier"):  # the effect that is tested is then the interaction
        trait = trait + (rng.random((k, m, 1)) < modifier["prevalence"])
        shift = (
            shift * trait + link(h[EFFECTS[h["outcome"]]]) * dose + link(modifier["effect"]) * trait
        )
    varying = h["effect_sd"] * dose * rng.normal(size=(k, 1, 1)) if "effect_sd" in h else 0
    r_cluster = correlations(h, "cluster_autocorrelation", 1)
    r_person = correlations(h, "person_autocorrelation", 0) if same else np.eye(visits)
    icc, further = h.get("outcome_icc"), h.get("subcluster_icc", 0)
    if h["outcome"] == "continuous":
        own = rng.multivariate_normal(np.zeros(visits), r_person, (k, m))
        level = cluster_levels(rng, k, r_cluster, stats.norm)[:, None]
        y = shift + varying + np.sqrt(icc) * level + np.sqrt(1 - icc - further) * own
        y += h.get("slope_sd", 0) * rng.normal(size=(k, m, 1)) * years
        y += np.sqrt(further) * subcluster_levels(rng, design, h, stats.norm)
    elif h["outcome"] == "binary":
        mean = expit(logit(h["baseline_risk"]) + np.log(h.get("yearly_trend", 1)) * since + shift)
        y = events(rng, design, h, mean, varying, (r_cluster, r_person))
    else:
        cv, dispersion = h["outcome_rate_cv"], h["dispersion"]
        level = 1 + cv * cluster_levels(rng, k, r_cluster, stats.gamma(cv**-2))[:, None]
        own = multipliers(rng, h, dispersion, (k, m, 1 if same else visits))
        rate = h["baseline_rate"] * np.exp(
            shift + varying - (h.get("effect_sd", 0) * dose) ** 2 / 2
        )
        if further:  # its share of the variance of the count over the whole follow-up
            count = h["baseline_rate"] * years[-1]
            rest = count + count**2 * ((1 + cv**2) * (1 + dispersion) - 1)
            sd = np.sqrt(
                further * rest / (count**2 * (1 + cv**2) * (1 - further * (1 + dispersion)))
            )
            level = level * (1 + sd * subcluster_levels(rng, design, h, stats.gamma(sd**-2)))
        y = rng.poisson(rate * np.diff(years, prepend=0) * level * own)
    if "dropout" in differences:
        seen = seen & still_there(rng, design, h, x, y)
    cv = design.get("weight_cv")
    weights = rng.gamma(cv**-2, cv**2, k) if cv else np.ones(k)
    if group := differences.get("weight"):  # against the mean of the population that they stand for
        doublings = np.log2(weights) - (digamma(cv**-2 + 1) + np.log(cv**2)) / np.log(2)
        y = y + doublings[:, None, None] * (group["risk"] + group["effect"] * dose)
    return x, trait, y, seen, weights


def events(rng, design, h, mean, varying, over_time):
    if h.get("person_autocorrelation", 0) > 0.75:
        return coin_followers(rng, h, mean)
    cv, icc, further = h.get("outcome_risk_cv"), h.get("outcome_icc"), h.get("subcluster_icc", 0)
    if cv or h.get("icc_of") == "every":  # each cluster's risk is beta about its own arm's
        arm = mean[:, :1, :1]
        risk = beta(arm, cv**2 * arm / (1 - arm) if cv else icc).rvs(arm.shape, rng)
        return rng.random(mean.shape) < risk
    level = cluster_levels(rng, len(mean), over_time[0], beta(h["baseline_risk"], icc))[:, None]
    variance = mean * (1 - mean)
    risk = mean + np.sqrt(icc * variance) * level + variance * varying
    if further:
        lower = subcluster_levels(rng, design, h, beta(h["baseline_risk"], further))
        risk += np.sqrt(further * variance) * lower
    return correlated_events(rng, np.clip(risk, 1e-3, 1 - 1e-3), over_time[1])


def multipliers(rng, h, dispersion, shape):
    """Gamma with mean 1. The squares of two normals have the square of their correlation."""
    if "dispersion_autocorrelation" not in h:
        return rng.gamma(1 / dispersion, dispersion, shape)
    r, terms = np.sqrt(correlations(h, "dispersion_autocorrelation", 1)), round(2 / dispersion)
    assert terms * dispersion == 2
    return (rng.multivariate_normal(np.zeros(len(r)), r, (terms, *shape[:2])) ** 2).mean(axis=0)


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
        further, (_, chance, lower) = h.get("subcluster_icc", 0), subclusters(design, h)
        own = (1 - h["outcome_icc"] - further) * own + further * (1 - chance) * lower
        own = own + h.get("slope_sd", 0) ** 2 * np.outer(years, years)
        shared = h["outcome_icc"] * shared + further * chance * lower
    if working == "person":
        return np.kron(np.eye(m), own + shared * (1 if same else identity))
    return np.kron(np.eye(m), own) + np.kron(np.ones((m, m)), shared)


def fit(h, covariance, x, trait, y, seen, weights):
    """The tested coefficient, and its design-based standard error."""
    (k, m, visits), years = x.shape, np.array(h["visits"], dtype=float)
    terms = [x * trait, x, trait] if "modifier" in h else [x]
    if h.get("over_time") == "slope":
        terms = [*(each * years for each in terms), *terms]
    periods = np.broadcast_to(np.eye(visits), (k, m, visits, visits))
    matrix = np.concatenate([np.stack(terms, axis=-1), periods], axis=-1).reshape(k, m * visits, -1)
    y, seen = y.reshape(k, -1), seen.reshape(k, -1)
    both = seen[:, :, None] & seen[:, None]
    if seen.all() or not np.triu(covariance, 1).any():
        inverse = both * np.linalg.inv(covariance)
    else:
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
    design, h = case["design"], {"visits": [0]} | case["hypothesis"]
    stated = h["modifier"]["interaction"] if "modifier" in h else h[EFFECTS[h["outcome"]]]
    weighted = case["analysis"].get("weighted", True)
    covariance = working_covariance(design, h, case["analysis"]["working_correlation"])
    critical = stats.t.isf(0.025, design["clusters"] - 1)

    def figures(effect):
        studies = (draw(rng, design, h, effect) for _ in range(REPLICATES))
        estimate, error = np.transpose(
            [fit(h, covariance, *study, weights**weighted) for *study, weights in studies]
        )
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
    for name in ("visits", "time_and_levels"):
        freeze(HERE / f"{name}.toml", HERE / f"{name}.json", simulate)
