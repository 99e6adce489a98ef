"""How a risk varies between clusters. Nothing here uses cohortpower."""

import numpy as np
from scipy import stats
from scipy.special import expit, logit

QUANTILES = (np.arange(20_000) + 0.5) / 20_000
SHIFTS = np.linspace(-20, 20, 401)


class ClusterRisk:
    """Clusters' log odds at baseline, and the shift that gives any other average risk."""

    def __init__(self, log_odds):
        self.log_odds = log_odds
        self.average = logit([expit(log_odds + shift).mean() for shift in SHIFTS])

    def draw(self, rng, cluster, clusters, average_risk):
        """Each person's risk in her own cluster, given that of people like her in all clusters."""
        shift = np.interp(logit(average_risk), self.average, SHIFTS)
        return expit(rng.choice(self.log_odds, clusters)[cluster] + shift)


class NestedRisk:
    """Beta between clusters, and beta again between their subclusters, with a normal slope on the
    log odds for each cluster. It is calibrated on a large sample, at a few exposures."""

    def __init__(self, rng, baseline, hypothesis):
        self.icc, self.baseline = hypothesis["outcome_icc"], baseline
        self.further = hypothesis.get("subcluster_icc", 0) / (1 - self.icc)
        self.slope_sd = hypothesis.get("effect_sd", 0)
        self.exposures = np.arange(-6, 6.1, 0.5) if self.slope_sd else np.zeros(1)
        units = np.arange(400_000)
        log_odds, slopes = self._departures(rng, units, len(units), units)
        self.shifts = np.linspace(-8, 8, 33)
        self.averages = [
            logit([expit(log_odds + slopes * x + shift).mean() for shift in self.shifts])
            for x in self.exposures
        ]

    def _departures(self, rng, cluster, clusters, subcluster):
        total = 1 / self.icc - 1
        risk = rng.beta(self.baseline * total, (1 - self.baseline) * total, clusters)[cluster]
        if self.further:
            around, total = risk[np.unique(subcluster, return_index=True)[1]], 1 / self.further - 1
            risk = rng.beta(around * total + 1e-9, (1 - around) * total + 1e-9)[subcluster]
        return logit(risk), rng.normal(0, self.slope_sd, clusters)[cluster]

    def draw(self, rng, cluster, clusters, average_risk, subcluster, x):
        log_odds, slopes = self._departures(rng, cluster, clusters, subcluster)
        shifts = np.array([np.interp(logit(average_risk), a, self.shifts) for a in self.averages])
        near = [np.interp(x, self.exposures, one) for one in np.eye(len(self.exposures))]
        return expit(log_odds + slopes * x + (shifts * near).sum(axis=0))


def beta_risk(mean, icc):
    total = 1 / icc - 1
    return ClusterRisk(logit(stats.beta.ppf(QUANTILES, mean * total, (1 - mean) * total)))


def outcome_risk(baseline, hypothesis):
    """Beta about the baseline risk, or logistic-normal for an ICC on the latent scale."""
    if "outcome_icc_latent" not in hypothesis:
        return beta_risk(baseline, hypothesis["outcome_icc"])
    icc = hypothesis["outcome_icc_latent"]
    return ClusterRisk(np.sqrt(icc / (1 - icc) * np.pi**2 / 3) * stats.norm.ppf(QUANTILES))
