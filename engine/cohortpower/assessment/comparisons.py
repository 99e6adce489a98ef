"""The power of each comparison of a categorical exposure, and the one that decides."""

from dataclasses import dataclass

from cohortpower.assessment.verdict import Assessment, PowerAssessment
from cohortpower.exposures.contrasts import FACTORIAL, Weights, contrast_words


@dataclass(frozen=True)
class ComparisonPower:
    name: str
    """The comparison's name, such as "High against Low" or "the main effect of Nets"."""
    weights: Weights
    effect: float
    """Its true value, on the hypothesis's scale."""
    power: float
    decides: bool
    """Whether it is the one whose power is quoted, and for which a size is found."""


def comparison_powers(found: Assessment) -> list[ComparisonPower]:
    """List the comparisons that are each tested, or a factorial's main effects and interaction.

    The list is empty for any other study. The deciding comparison has the power that is quoted,
    and the others differ from it as the formula says, at the same significance level.
    """
    study, contrasts = found.study, found.study.hypothesis.contrasts
    if not (contrasts and isinstance(found, PowerAssessment) and found.sound):
        return []
    deciding = contrasts.weights[found.analytic.model.comparison]
    if contrasts.separate_tests > 1:
        shown = tuple(sorted(contrasts.weights, reverse=True))
    elif deciding in FACTORIAL:
        shown = FACTORIAL
    else:
        return []

    def row(weights: Weights) -> ComparisonPower:
        alone, decides = study.with_hypothesis(contrast=weights), weights == deciding
        power = found.power if decides else found.figure_under(alone)
        name = contrast_words(contrasts.names, weights)
        return ComparisonPower(name, weights, alone.hypothesis.effect.value, power, decides)

    return list(map(row, shown))
