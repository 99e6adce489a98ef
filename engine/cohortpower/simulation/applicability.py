"""Which tests are defined for a study."""

from cohortpower import wording
from cohortpower.inference import TESTS
from cohortpower.inference.matched_term import IGNORES_BLOCKS
from cohortpower.model import estimator_of
from cohortpower.patterns import classes_of, pattern_table
from cohortpower.scenario import Study


def obstacle(study: Study, test: str) -> str | None:
    """Why `test` does not apply to this study, or None if it does."""
    design, hypothesis, kind = study.design, study.hypothesis, TESTS[test].kind
    if not hypothesis.aim.uses("test"):
        return None
    if study.block_size and not TESTS[test].takes_blocks:
        return IGNORES_BLOCKS
    if kind == "robust":
        return None
    if test == "model_wald" and not estimator_of(study).takes_weights:
        return None
    if hypothesis.visits:
        return "it is defined for an outcome that is measured once"
    if kind != "naive" and not estimator_of(study).takes_weights:
        return "it is defined for the independence GEE"
    classes = classes_of(study)
    if len(set(design.measured_shares)) > 1:
        return "it cannot use weights that depend on the outcome"
    if kind == "two_arm":
        table = pattern_table(study, (hypothesis.effect.null,), classes.groups)
        if not table.two_by_two:
            return "it needs the odds ratio of one yes/no exposure, with nothing else in the model"
        if (
            not hypothesis.assignment.whole_clusters
            or not design.is_clustered
            or not hypothesis.exposure_type.measured_exactly
        ):
            return "it needs whole clusters to be exposed or unexposed"
        if study.is_weighted:
            return "it is not defined for a weighted analysis"
    if kind == "resampling":
        if hypothesis.within:
            return "it is defined for the whole sample, and not for a part of it"
        if hypothesis.scale.family != "binomial":
            return "it is defined for an odds ratio"
        if study.analysis.alpha * (study.simulation.resamples + 1) < 1:
            return (
                f"{study.simulation.resamples:,} resamples [resamples] cannot give a p-value as "
                f"small as {wording.significant(study.analysis.alpha)}"
            )
    return None
