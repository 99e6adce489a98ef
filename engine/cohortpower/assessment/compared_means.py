"""The risks, rates or means of the two groups that an effect sets against each other."""

from typing import NamedTuple

import numpy as np

from cohortpower.model import compile_study
from cohortpower.patterns.covariates import coefficient
from cohortpower.scenario import Study


class ComparedMeans(NamedTuple):
    """The true means at an exposure of 0 and of 1, with every confounder at 0.

    A count's mean is its yearly rate, and that of a time to event is the risk by the end of
    follow-up. A continuous outcome has no stated origin, so only its difference has a meaning.
    """

    unexposed: float
    exposed: float


def compared_means(study: Study, effect: float, *, with_trait: bool = False) -> ComparedMeans:
    """Give the two groups' means when the tested effect has this value.

    With a modifier, they are those of people without the trait, or `with_trait` of those who have
    it. With visits they are those at the first, or at the last if the effect is a slope.
    """
    hypothesis, table = study.hypothesis, compile_study(study, (float(effect),)).table
    link, modifier = hypothesis.scale.link, hypothesis.modifier
    baseline, gap = float(link.of(table.truth.reference[0, 0])), coefficient(hypothesis, effect)
    if modifier:
        without_trait = coefficient(hypothesis, hypothesis.exposure_effect)
        if with_trait:
            baseline += coefficient(hypothesis, modifier.effect)
            gap += without_trait if hypothesis.tested == "interaction" else 0
        else:
            gap = without_trait
    if hypothesis.over_time == "slope" and hypothesis.visits:
        years = hypothesis.visits[-1] - hypothesis.visits[0]
        baseline += years * coefficient(hypothesis, hypothesis.yearly_trend)
        gap *= years
    means = link.inverse(np.array([baseline, baseline + gap])).clip(*table.outcome.limits)
    return ComparedMeans(*means.tolist())


def category_means(study: Study, effect: float) -> dict[str, float]:
    """Give each category's mean by its name, as `compared_means` gives those of two groups.

    `effect` is the value of the leading comparison. It is empty for any other type of exposure.
    """
    hypothesis, scale = study.hypothesis, study.hypothesis.scale
    if (contrasts := hypothesis.contrasts) is None:
        return {}
    gaps = np.array([0, *contrasts.at(coefficient(hypothesis, effect))])
    if hypothesis.over_time == "slope":
        gaps *= hypothesis.follow_up.span
    first = scale.link.of(np.array(compared_means(study, effect).unexposed))
    means = scale.link.inverse(first + gaps).clip(*hypothesis.outcome_type.limits)
    return dict(zip(contrasts.names, means.tolist(), strict=True))
