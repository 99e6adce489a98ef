"""Each category's own mean or rate, which a hypothesis states against that of the first."""

from collections.abc import Sequence

from cohortpower.restating.rescaling import Keys, rounded
from cohortpower.scenario import Hypothesis


def first_mean_key(hypothesis: Hypothesis) -> str | None:
    """Name the key that holds the first category's mean or rate.

    There is none for a risk, which has keys of its own, or for effects that are yearly changes.
    """
    if hypothesis.contrasts is None or hypothesis.follow_up.is_slope:
        return None
    return next(filter(hypothesis.applies, ("baseline_mean", "baseline_rate")), None)


def stated_effects(hypothesis: Hypothesis) -> list[float]:
    """List the effect of each later category, as the hypothesis states it."""
    later = len(hypothesis.exposure_shares or ()) - 1
    return list(getattr(hypothesis, hypothesis.effect_key) or [hypothesis.scale.none] * later)


def own_means(hypothesis: Hypothesis) -> list[float]:
    """List every category's mean or rate, or nothing if that of the first is not known."""
    key = first_mean_key(hypothesis)
    if key is None or (first := getattr(hypothesis, key)) is None:
        return []
    is_ratio = hypothesis.scale.is_ratio
    later = (first * each if is_ratio else first + each for each in stated_effects(hypothesis))
    return [first, *(rounded(mean, 10) if is_ratio else round(mean, 10) for mean in later)]


def effects_of(hypothesis: Hypothesis, means: Sequence[float]) -> Keys:
    """Give the effects that set these means or rates against the first of them."""
    first, *later = means
    is_ratio = hypothesis.scale.is_ratio
    effects = [rounded(mean / first, 12) if is_ratio else round(mean - first, 10) for mean in later]
    return {hypothesis.effect_key: effects}
