"""Findings on the level at which things are taken to vary, and on what a mixed model leaves out."""

from collections.abc import Iterator

import numpy as np

from cohortpower.assessment.findings import Finding, finding
from cohortpower.model import StudyModel, compile_study
from cohortpower.scenario import Study
from cohortpower.scenario.explained_variance import explained

_NOTABLY_EXPLAINED = 0.1


def nesting_findings(study: Study) -> Iterator[Finding]:
    if not study.hypothesis.aim.uses("test"):
        return
    yield from _residual_sd(study)
    if (model := compile_study(study)).estimator.takes_weights:
        return
    if study.has_unequal_weights:
        yield finding("mixed_model_limit", study, limit="unequal")
    if model.has_subclusters and not model.assignment.whole_clusters:
        yield finding(
            "mixed_model_limit", study, limit="subclusters", times=_with_both_terms(model)
        )


def _residual_sd(study: Study) -> Iterator[Finding]:
    hypothesis = study.hypothesis
    if hypothesis.outcome_sd is None or hypothesis.outcome_spread != "residual":
        return
    variance = sum(explained(hypothesis).values())
    share = variance / (variance + hypothesis.outcome_sd**2)
    if share >= _NOTABLY_EXPLAINED and any(each.adjusted for each in hypothesis.confounders):
        yield finding("residual_sd", study, share=share)


def _with_both_terms(model: StudyModel) -> float:
    """Estimate how many times the clusters a model with a term for subclusters would need.

    In equal clusters at one visit, the exposure's variance splits into shares w within subclusters,
    between them, and between clusters. The outcome's covariance has an eigenvalue λ for each. The
    full model's variance is 1 / Σ w/λ. The model that is run takes the first two λ to be their mean
    a, and its variance is Σ wλ/a² / (Σ w/a)².
    """
    hypothesis, design = model.hypothesis, model.study.design
    cluster = max(model.structure.analyzed_size / model.structure.clusters, 2.0)
    subcluster = min(design.people_per_subcluster or 1.0, cluster)
    icc = hypothesis.outcome_icc if hypothesis.applies("outcome_icc") else 0.0
    further, shared = hypothesis.subcluster_icc, hypothesis.exposure_icc
    own = subcluster if model.assignment.by_person else 1.0  # exposures drawn in a subcluster
    in_cluster = own * cluster / subcluster
    shares = (1 - shared) * np.array([1 - 1 / own, 1 / own - 1 / in_cluster, 1 / in_cluster])
    shares[2] += shared
    true = np.cumsum([max(1 - icc - further, 0.01), subcluster * further, cluster * icc])
    pooled = true[0] + (true[1] - true[0]) * (cluster / subcluster - 1) / (cluster - 1)
    working = np.array([pooled, pooled, true[2]])
    as_run = (shares * true / working**2).sum() / (shares / working).sum() ** 2
    return float(1 / (shares / true).sum() / as_run)
