"""Exposures, confounders and weights, drawn for each person. Nothing here uses cohortpower.

Designs and hypotheses are plain dicts with the keys of a scenario file.
"""

import numpy as np
from scipy.optimize import brentq, fsolve
from scipy.special import ndtr, ndtri


def gamma_with_cv(rng, cv, count):
    """Gamma values with mean 1, raised to the power that makes their own CV exactly `cv`."""
    if cv == 0:
        return np.ones(count)
    values = rng.gamma(1 / cv**2, cv**2, count)
    power = brentq(lambda a: np.std(values**a) / np.mean(values**a) - cv, 0.1, 10, xtol=1e-5)
    return values**power / np.mean(values**power)


def recruit(rng, design):
    """Each recruit's cluster and sampling weight, in a plain cluster design."""
    clusters, weight_cv = design["clusters"], design.get("weight_cv", 0)
    sizes = design["cluster_size"] * gamma_with_cv(rng, design.get("size_cv", 0), clusters)
    cluster = np.repeat(np.arange(clusters), np.maximum(np.rint(sizes), 1).astype(int))
    if design.get("weights_vary") == "within":
        return cluster, gamma_with_cv(rng, weight_cv, len(cluster))
    return cluster, gamma_with_cv(rng, weight_cv, clusters)[cluster]


def subclusters(rng, cluster, size):
    """Each recruit's subcluster, numbered over the whole study. `cluster` is sorted."""
    order = np.lexsort((rng.random(len(cluster)), cluster))
    place = np.empty(len(cluster))
    place[order] = np.arange(len(cluster)) - np.searchsorted(cluster, cluster)
    return np.unique(cluster * len(cluster) + place // size, return_inverse=True)[1]


def normal_grid(points):
    """Evenly spaced values of a standard normal variable, and their chances."""
    values = np.linspace(-8, 8, points)
    density = np.exp(-(values**2) / 2)
    return values, density / density.sum()


def clustered_normal(rng, icc, cluster, clusters):
    """A standard normal value for each person, with `icc` of its variance between clusters."""
    shared, own = rng.normal(size=clusters)[cluster], rng.normal(size=len(cluster))
    return np.sqrt(icc) * shared + np.sqrt(1 - icc) * own


class Exposure:
    """A binary, ordered or standard normal exposure. `values` and `shares` are its distribution."""

    def __init__(self, hypothesis):
        self.kind = hypothesis.get("exposure", "binary")
        self.level = hypothesis.get("exposure_level", "person")
        self.icc = (
            hypothesis.get("exposure_icc", 0.02) if self.level in ("person", "subcluster") else 1.0
        )
        if self.kind == "continuous":
            self.values, self.shares = normal_grid(1601)
        else:
            exposed = hypothesis.get("exposure_prevalence")
            self.shares = np.array(hypothesis.get("exposure_shares") or [1 - exposed, exposed])
            self.values = np.arange(len(self.shares), dtype=float)
        self.mean = self.shares @ self.values
        self.sd = np.sqrt(self.shares @ (self.values - self.mean) ** 2)

    def standardized(self, x):
        return (x - self.mean) / self.sd

    def draw_independent(self, rng, count):
        if self.kind == "continuous":
            return rng.normal(size=count)
        return rng.choice(self.values, count, p=self.shares)

    def draw(self, rng, cluster, clusters, subcluster=None):
        if self.level == "subcluster" and subcluster is not None:
            first = np.unique(subcluster, return_index=True)[1]
            return self.draw(rng, cluster[first], clusters)[subcluster]
        if self.kind == "continuous":
            return clustered_normal(rng, self.icc, cluster, clusters)
        if self.level == "cluster":
            return self.draw_independent(rng, clusters)[cluster]
        if self.level == "randomized":
            arms = np.repeat(self.values, np.rint(self.shares * clusters).astype(int))
            return rng.permutation(arms)[cluster]
        shares = rng.dirichlet(self.shares * (1 / self.icc - 1), clusters)  # two shares: a beta
        edges = np.cumsum(shares, axis=1)[cluster, :-1]
        return (rng.random((len(cluster), 1)) > edges).sum(axis=1).astype(float)


class Confounder:
    """Normal, or binary with P(Z = 1 | X) = Φ(a + b·X*), at a stated Pearson correlation."""

    def __init__(self, entry, exposure):
        self.exposure = exposure
        self.correlation = entry.get("exposure_correlation", 0)
        self.prevalence = entry.get("prevalence")
        self.icc, self.reliability = entry.get("icc", 0), entry.get("reliability", 1)
        if self.prevalence is not None:
            self.a, self.b = fsolve(self._misfit, [ndtri(self.prevalence), 0], xtol=1e-11)
            assert np.abs(self._misfit([self.a, self.b])).max() < 1e-8

    def _misfit(self, line):
        standard = self.exposure.standardized(self.exposure.values)
        joint = self.exposure.shares * ndtr(line[0] + line[1] * standard)
        sd = np.sqrt(self.prevalence * (1 - self.prevalence))
        return [joint.sum() - self.prevalence, joint @ standard / sd - self.correlation]

    def given(self, x):
        """Values of Z and their chances, a row for each of the exposures `x`."""
        standard = self.exposure.standardized(x)[:, None]
        if self.prevalence is not None:
            present = ndtr(self.a + self.b * standard)
            return np.tile([0.0, 1.0], (len(x), 1)), np.hstack([1 - present, present])
        noise, chances = normal_grid(25)
        values = self.correlation * standard + np.sqrt(1 - self.correlation**2) * noise
        return values, np.tile(chances, (len(x), 1))

    def measure(self, rng, z, cluster):
        if self.reliability == 1:
            return z
        noise = clustered_normal(rng, float(self.icc == 1), cluster, cluster[-1] + 1)
        return z + np.sqrt(1 / self.reliability - 1) * noise

    def draw(self, rng, x, cluster=None):
        standard, noise = self.exposure.standardized(x), rng.normal(size=len(x))
        if self.icc and cluster is not None:
            noise = clustered_normal(rng, self.icc, cluster, cluster[-1] + 1)
            if self.prevalence is not None and self.icc < 1:
                assert not self.correlation
                total, shape = 1 / self.icc - 1, np.array([self.prevalence, 1 - self.prevalence])
                return 1.0 * (
                    rng.random(len(x)) < rng.beta(*total * shape, cluster[-1] + 1)[cluster]
                )
        if self.prevalence is None:
            return self.correlation * standard + np.sqrt(1 - self.correlation**2) * noise
        return (noise < self.a + self.b * standard).astype(float)


def misclassify(rng, truth, sensitivity, specificity):
    return (rng.random(len(truth)) < np.where(truth, sensitivity, 1 - specificity)).astype(float)


def measure_exposure(rng, x, hypothesis, cluster):
    if shared := hypothesis.get("exposure_error_icc"):
        noise = clustered_normal(rng, shared, cluster, cluster[-1] + 1)
        if "exposure_reliability" in hypothesis:
            return x + np.sqrt(1 / hypothesis["exposure_reliability"] - 1) * noise
        sensitivity, specificity = (
            hypothesis[f"exposure_{key}"] for key in ("sensitivity", "specificity")
        )
        return 1.0 * (ndtr(noise) < np.where(x == 1, sensitivity, 1 - specificity))
    if "exposure_reliability" in hypothesis:
        return x + rng.normal(0, np.sqrt(1 / hypothesis["exposure_reliability"] - 1), len(x))
    if hypothesis.get("exposure", "binary") == "binary":
        accuracy = (hypothesis.get(f"exposure_{key}", 1) for key in ("sensitivity", "specificity"))
        return misclassify(rng, x, *accuracy)
    return x
