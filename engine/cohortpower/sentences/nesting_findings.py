"""The sentence for each finding on levels, and on the mixed model."""

from collections.abc import Sequence

from cohortpower.assessment.nesting_checks import Alternative
from cohortpower.scenario import Confounder, Size
from cohortpower.sentences.words import Words, joined, writes
from cohortpower.wording import listing, percent, significant

_UNEQUAL = "A mixed model does not stand for a population that was sampled unequally."


def _needs(w: Words, other: Alternative) -> str:
    """Such as "need about 90% more towns"."""
    design = w.study.design
    clusters, times = design.cluster_words if design.is_clustered else w.nouns.people, other.times
    if times >= 2:
        return f"need about {significant(times, 2)} times the {clusters}"
    return f"need about {percent(abs(times - 1))} {'more' if times > 1 else 'fewer'} {clusters}"


def _then(w: Words, other: Alternative) -> str:
    return (
        f"by formula, the study would then have {w.power(other.power)} power, and "
        f"{_needs(w, other)}."
    )


@writes("unshared_error", "The exposure's error is taken to average out")
def _unshared_error(w: Words, shared: Alternative) -> str:
    return (
        "The exposure's error is taken to be each person's own, so it averages out. If one "
        "measurement stands for all who share the exposure, as a town's monitor does, set "
        f"{w.input(w.study.hypothesis, 'exposure_error_icc')} to 1: {_then(w, shared)}"
    )


@writes("unshared_confounder", "A covariate is taken not to differ between clusters")
def _unshared_confounder(
    w: Words, confounders: Sequence[Confounder], icc: float, shared: Alternative
) -> str:
    names, clusters = (
        listing([f"“{each.name}”" for each in confounders]),
        w.study.design.cluster_words,
    )
    gain = "does little for" if shared.times < 1 else "hardly costs"
    likely = f"a trait of whole {clusters}" if icc == 1 else "as clustered as the outcome"
    return (
        f"{names} {'is' if len(confounders) == 1 else 'are'} taken to have no variation of "
        f"{'its' if len(confounders) == 1 else 'their'} own between {clusters}, so adjusting "
        f"{gain} power. For a covariate that is {likely}, set {w.keyed('its ICC', 'icc')} to "
        f"{significant(icc)}: {_then(w, shared)}"
    )


@writes("residual_sd", "The SD is taken as what adjustment leaves")
def _residual_sd(w: Words, share: float) -> str:
    hypothesis = w.study.hypothesis
    return (
        f"The SD of {significant(hypothesis.outcome_sd or 0)} is taken as what is left once the "
        f"covariates have explained {percent(share)} of the variance, so adjusting gains nothing "
        f"further. If it is a total, as published ones are, set "
        f"{w.choice(hypothesis, 'outcome_spread', 'total')}, and give each covariate's ICC."
    )


@writes("autocorrelation", "A correlation over time is at its extreme")
def _autocorrelation(w: Words, key: str, other: Alternative) -> str:
    taken = f"A {w.nouns.cluster}'s level is taken never to drift"
    if key == "person_autocorrelation":
        taken = f"The visits of one {w.nouns.person} are taken to be unrelated"
    usual = significant(getattr(other.study.hypothesis, key))
    return f"{taken}. A more usual {w.input(w.study.hypothesis, key)} is {usual}: {_then(w, other)}"


@writes("mixed_model", "A mixed model would need much less")
def _mixed_model(
    w: Words, mixed: Alternative, size: Size | None = None, needed: int | None = None
) -> str:
    needs = f"need about {w.size(size, needed)}" if size and needed else _needs(w, mixed)
    own, test = w.study.analysis, mixed.study.analysis.test
    changes = [w.choice(own, "working_correlation", "cluster")]
    changes += [] if test == own.test else [w.choice(own, "test", test)]
    return joined(
        f"These figures are for {w.analysis}. By formula, a mixed model would have "
        f"{w.power(mixed.power)} power here, and {needs}. To plan for one, set {listing(changes)}.",
        _UNEQUAL if w.study.design.has_unequal_weights else None,
    )


@writes("mixed_model_limit", "What this mixed model leaves out")
def _mixed_model_limit(w: Words, limit: str) -> str:
    if limit == "unequal":
        return _UNEQUAL
    return (
        f"This mixed model has a term for {w.study.design.cluster_words}, and none for "
        f"{w.nouns.subclusters}. Its robust test allows for both, but a model with both terms may "
        "have a little more power."
    )
