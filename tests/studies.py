"""Small studies, and the Monte Carlo tolerance, for tests to share."""

import numpy as np

from cohortpower import ClusterDesign, HybridDesign, Hypothesis, Scenario
from cohortpower.assessment.alpha_check import alpha_check_job
from cohortpower.execution.jobs import run_job
from cohortpower.restating import Draft
from cohortpower.sentences import message
from cohortpower.sentences.words import joined

Z = 4.0
"""Standard errors allowed: a correct result fails one comparison in 16,000."""


def assert_same_share(first, first_trials, second, second_trials=np.inf):
    """Two simulated shares, or one and an exact value, agree within Monte Carlo error."""
    pooled = second if np.isinf(second_trials) else (first + second) / 2
    error = np.sqrt(pooled * (1 - pooled) * (1 / first_trials + 1 / second_trials))
    assert abs(first - second) <= Z * error, f"{first:.4f} against {second:.4f} ± {error:.4f}"


def assert_mean(values, expected):
    """Independent values have this expectation, within Monte Carlo error."""
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    assert abs(np.mean(values) - expected) <= Z * error + 1e-12 * abs(expected), (
        f"{np.mean(values):.6g} against {expected:.6g} ± {error:.2g}"
    )


def messages(judged):
    """The findings of an assessment, a solution or a decision, as sentences by code."""
    said = {}
    for each in judged.findings:
        said[each.code] = joined(said.get(each.code), message(each, keys=True))
    return said


def drafted(study):
    """A draft of this one study, to change as the dashboard does."""
    settings = {"analysis": study.analysis, "simulation": study.simulation}
    return Draft.of(Scenario(designs=[study.design], hypotheses=[study.hypothesis], **settings))


def with_visits(study, years):
    """Add visits with the usual correlations of people and clusters, and nothing else."""
    found = drafted(study).with_visits(0, list(years)).scenario.study()
    others = ("slope_sd", "dispersion_autocorrelation", "subcluster_autocorrelation")
    return found.with_hypothesis(**{key: study.hypothesis.typed_value(key) for key in others})


def check_alpha(study, runner=None):
    return run_job(alpha_check_job(study), runner)


def scenario(design, analysis=None, simulation=None, **hypothesis):
    given = {"name": "H", "exposure_prevalence": 0.3, "odds_ratio": 1.5, "outcome_icc": 0.03}
    if "baseline_risk" not in hypothesis:
        given["outcome_prevalence"] = 0.15
    return Scenario(
        designs=(design,),
        hypotheses=(Hypothesis(**(given | hypothesis)),),
        analysis=analysis or {},
        simulation=simulation or {},
    )


def plain(design=None, analysis=None, simulation=None, **hypothesis):
    settings = {"name": "D", "clusters": 30, "cluster_size": 40} | (design or {})
    return scenario(ClusterDesign(**settings), analysis, simulation, **hypothesis).study()


def hybrid(design=None, analysis=None, simulation=None, **hypothesis):
    return scenario(
        HybridDesign(name="D", **design or {}), analysis, simulation, **hypothesis
    ).study()


SMALL_TRIAL = plain(
    {"clusters": 12, "size_cv": 0.5},
    None,
    {"replicates": 60, "design_draws": 20, "resamples": 39},
    exposure_level="randomized",
    exposure_prevalence=0.5,
    odds_ratio=4,
)
