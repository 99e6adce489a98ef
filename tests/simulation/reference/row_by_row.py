"""A slow simulator with a row for each person, written from the model's description alone.

It shares no code with cohortpower: normal variables are truly normal, everyone has her own event
and censoring times, and statsmodels fits each study. It turns row_by_row.toml into
row_by_row.json in about fifteen minutes, skipping the cases that are already there:

    OPENBLAS_NUM_THREADS=1 python -m tests.simulation.reference.row_by_row
"""

from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from tests.simulation.reference import fitting
from tests.simulation.reference.cluster_risk import NestedRisk, outcome_risk
from tests.simulation.reference.freezing import freeze
from tests.simulation.reference.people import (
    Confounder,
    Exposure,
    measure_exposure,
    misclassify,
    recruit,
    subclusters,
)

# An effect's key: how it becomes a coefficient, the family fitted, and the risk that follows from
# the baseline risk and the sum of the other terms.
SCALES = {
    "odds_ratio": (np.log, "binomial", lambda p, terms: expit(logit(p) + terms)),
    "risk_ratio": (np.log, "poisson", lambda p, terms: p * np.exp(terms)),
    "risk_difference": (float, "gaussian", lambda p, terms: p + terms),
    "hazard_ratio": (np.log, "poisson", lambda p, terms: -np.expm1(np.log1p(-p) * np.exp(terms))),
    "mean_difference": (float, "gaussian", None),
    "rate_ratio": (np.log, "poisson", None),
}


def gamma_multiplier(rng, variance, count):
    return rng.gamma(1 / variance, variance, count) if variance else np.ones(count)


class Study:
    """One design and hypothesis. With `null`, the tested effect is put at its null value."""

    def __init__(self, rng, design, hypothesis, analysis, null=False):
        if "exposed_risk" in hypothesis:
            log_odds_ratio = logit(hypothesis["exposed_risk"]) - logit(hypothesis["baseline_risk"])
            hypothesis = hypothesis | {"odds_ratio": np.exp(log_odds_ratio)}
        self.rng, self.design, self.hypothesis, self.analysis = rng, design, hypothesis, analysis
        self.clusters = design["clusters"]
        self.outcome = hypothesis.get("outcome", "binary")
        self.years = hypothesis.get("follow_up_years", 0)
        self.exposure = Exposure(hypothesis)
        entries = hypothesis.get("confounders", [])
        self.confounders = [Confounder(entry, self.exposure) for entry in entries]
        self.modifier = hypothesis.get("modifier")

        # The terms are X, each confounder, and then M and X·M if there is a modifier.
        (key,) = SCALES.keys() & hypothesis.keys()
        coefficient, self.family, self.risk = SCALES[key]
        effects = [hypothesis[key], *(entry["effect"] for entry in entries)]
        self.fitted = [True, *(entry.get("adjusted", True) for entry in entries)]
        self.contrast = np.array([1.0] + [0.0] * len(entries))
        if self.modifier:
            effects += [self.modifier["effect"], self.modifier["interaction"]]
            self.fitted += [True, True]
            self.contrast = np.append(self.contrast, [0, 1])
            self.contrast[0] = hypothesis.get("tested") == "subgroup"
        self.coefficients = np.array([coefficient(effect) for effect in effects])
        self.null = coefficient(hypothesis["null_effect"]) if "null_effect" in hypothesis else 0.0
        if null:
            self.coefficients[-1 if self.modifier else 0] -= self.truth() - self.null
        self.nested = hypothesis.get("subcluster_icc") or hypothesis.get("effect_sd")
        if self.risk and self.nested:
            self.arms = [NestedRisk(rng, risk, hypothesis) for risk in self.baseline_by_arm()]
        elif self.risk:
            self.arms = [outcome_risk(risk, hypothesis) for risk in self.baseline_by_arm()]
        elif self.outcome == "continuous":
            self.variances = self.residual_variances()

    def residual_variances(self):
        """Between clusters, subclusters and people. A total loses what a large sample shows that
        the covariates explain."""
        hypothesis = self.hypothesis
        shares = [hypothesis["outcome_icc"], hypothesis.get("subcluster_icc", 0)]
        variances = hypothesis["outcome_sd"] ** 2 * np.array([*shares, 1 - sum(shares)])
        if hypothesis.get("outcome_spread") == "total":
            pairs = np.repeat(np.arange(2_000_000), 2)
            traits = self.traits(self.exposure.draw(self.rng, pairs, len(pairs) // 2), pairs)
            (whole, shared), _ = np.cov((self.coefficients[1:] @ traits).reshape(-1, 2).T)
            variances -= [shared, 0, whole - shared]
        return variances

    def truth(self):
        return self.contrast @ self.coefficients

    def traits(self, x, cluster=None):
        """Everyone's confounders, and her modifier if there is one."""
        traits = [confounder.draw(self.rng, x, cluster) for confounder in self.confounders]
        if self.modifier:
            traits.append((self.rng.random(len(x)) < self.modifier["prevalence"]).astype(float))
        return traits

    def terms(self, x, traits):
        return np.column_stack([x, *traits, *([x * traits[-1]] if self.modifier else [])])

    def baseline_by_arm(self):
        """Set the baseline risk. Two arms of whole clusters each vary about their own."""
        self.baseline = self.hypothesis.get("baseline_risk")
        if self.baseline is None:
            x = self.exposure.draw_independent(self.rng, 1_000_000)
            terms = self.terms(x, self.traits(x)) @ self.coefficients
            overall = self.hypothesis["outcome_prevalence"]
            self.baseline = brentq(lambda p: self.risk(p, terms).mean() - overall, 1e-6, 0.99)
        if self.exposure.kind == "binary" and self.exposure.level in ("cluster", "randomized"):
            return [self.baseline, self.risk(self.baseline, self.coefficients[0])]
        return [self.baseline]

    def own_risk(self, cluster, subcluster, x, linear):
        average = self.risk(self.baseline, linear)
        assert ((average > 0) & (average < 1)).all()
        more = (subcluster, x) if self.nested else ()
        risks = [arm.draw(self.rng, cluster, self.clusters, average, *more) for arm in self.arms]
        return np.where(x == 1, risks[-1], risks[0])

    def slopes(self, cluster):
        sd = self.hypothesis.get("effect_sd", 0)
        return self.rng.normal(0, sd, self.clusters)[cluster] if sd else 0.0

    def subcluster_variance(self):
        """Of a rate's multiplier, at which subclusters give their share of a count's variance."""
        hypothesis = self.hypothesis
        mean, share = hypothesis["baseline_rate"] * self.years, hypothesis.get("subcluster_icc", 0)
        square = mean**2 * (1 + hypothesis["outcome_rate_cv"] ** 2)

        def excess(variance):
            whole = mean + square * (1 + variance) * (1 + hypothesis.get("dispersion", 0)) - mean**2
            return square * variance / whole - share

        return brentq(excess, 0, 100)

    def follow(self, cluster, subcluster, x, linear):
        """Everyone's recorded outcome, her person-time (or None), and whether she is analyzed."""
        rng, hypothesis, people = self.rng, self.hypothesis, len(cluster)
        retention = self.design.get("retention", 1)
        leaves = np.full(people, np.inf)
        if retention < 1:
            leaves = rng.exponential(-1 / np.log(retention), people)
        watched, everyone = np.minimum(leaves, self.years), np.ones(people, bool)
        if self.outcome == "continuous":
            units = zip(self.variances, (cluster, subcluster, np.arange(people)), strict=True)
            noise = sum(rng.normal(0, v**0.5, unit.max() + 1)[unit] for v, unit in units)
            return linear + noise + self.slopes(cluster) * x, None, leaves > self.years
        if self.outcome == "count":
            rate = hypothesis["baseline_rate"] * np.exp(linear)
            rate *= gamma_multiplier(rng, hypothesis["outcome_rate_cv"] ** 2, self.clusters)[
                cluster
            ]
            rate *= gamma_multiplier(rng, hypothesis.get("dispersion", 0), people)
            rate *= gamma_multiplier(rng, self.subcluster_variance(), people)[subcluster]
            rate *= np.exp(self.slopes(cluster) * x - (hypothesis.get("effect_sd", 0) * x) ** 2 / 2)
            return rng.poisson(rate * watched).astype(float), watched, everyone
        risk = self.own_risk(cluster, subcluster, x, linear)
        if self.outcome == "time_to_event":
            event_time = rng.exponential(size=people) * self.years / -np.log1p(-risk)
            return (event_time < watched).astype(float), np.minimum(event_time, watched), everyone
        accuracy = (hypothesis.get(f"outcome_{key}", 1) for key in ("sensitivity", "specificity"))
        return misclassify(rng, rng.random(people) < risk, *accuracy), None, leaves > self.years

    def rows(self):
        """One study's analyzed rows, as the arguments of `fitting.fit`."""
        cluster, weight = recruit(self.rng, self.design)
        subcluster = cluster
        if size := self.design.get("subcluster_size"):
            subcluster = subclusters(self.rng, cluster, size)
        x = self.exposure.draw(self.rng, cluster, self.clusters, subcluster)
        traits = self.traits(x, cluster)
        linear = self.terms(x, traits) @ self.coefficients
        y, time, followed = self.follow(cluster, subcluster, x, linear)
        subsample = self.design.get("subsample", 1)
        share = np.where(y > 0, self.design.get("case_subsample", subsample), subsample)
        kept = followed & (self.rng.random(len(y)) < share)
        weight = (weight if self.analysis.get("weighted", True) else 1) / share
        for place, confounder in enumerate(self.confounders):
            traits[place] = confounder.measure(self.rng, traits[place], cluster)
        measured = measure_exposure(self.rng, x, self.hypothesis, cluster)
        seen = self.terms(measured, traits)[:, self.fitted]
        columns = np.column_stack([np.ones(len(y)), seen])
        offset = None if time is None else np.log(time[kept])
        return self.family, y[kept], columns[kept], cluster[kept], weight[kept], offset

    def simulate(self, replicates):
        contrast = np.append(0, self.contrast[self.fitted])
        fits = [
            fitting.estimate(contrast, *fitting.fit(*self.rows()), self.clusters)
            for _ in range(replicates)
        ]
        estimates, errors = np.transpose(fits)
        return fitting.summarize(
            estimates, errors, self.clusters, self.truth(), self.null, self.analysis
        )


def simulate(rng, case):
    inputs = rng, case["design"], case["hypothesis"], case["analysis"]
    figures = Study(*inputs).simulate(case["replicates"])
    if "null_replicates" in case:
        figures["null"] = Study(*inputs, null=True).simulate(case["null_replicates"])
    return figures


if __name__ == "__main__":
    freeze(Path(__file__).with_suffix(".toml"), Path(__file__).with_suffix(".json"), simulate)
