"""The sentence for each finding on levels, and on the mixed model."""

from cohortpower.sentences.words import Words, writes
from cohortpower.wording import percent, significant

UNEQUAL = "A mixed model does not stand for a population that was sampled unequally."
_NOTABLE_GAIN = 0.05


@writes("residual_sd", "The SD is taken to be the one after adjustment")
def _residual_sd(w: Words, share: float) -> str:
    hypothesis = w.study.hypothesis
    return (
        f"The SD of {significant(hypothesis.outcome_sd or 0)} is taken as what is left once the "
        f"covariates have explained {percent(share)} of the variance, so adjusting gains nothing "
        f"further. If it is a total, as published ones are, set "
        f"{w.choice(hypothesis, 'outcome_spread', 'total')}, and give each covariate's ICC."
    )


@writes("mixed_model_limit", "What this mixed model leaves out")
def _mixed_model_limit(w: Words, limit: str, times: float = 1.0) -> str:
    if limit == "unequal":
        return UNEQUAL
    clusters, gain = w.study.design.cluster_words, "would gain little"
    if times < 1 - _NOTABLE_GAIN:
        gain = f"could need up to about {percent(1 - times)} fewer {clusters}"
    return (
        f"This mixed model has a term for {clusters}, and none for {w.nouns.subclusters}. Its "
        f"robust test allows for both, but a model with both terms {gain}."
    )
