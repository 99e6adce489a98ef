"""The sides of the test follow a non-inferiority margin."""

from collections.abc import Sequence

from cohortpower.scenario import Analysis, Hypothesis

_USUAL_ONE_SIDED = 0.025


def analysis_for(
    analysis: Analysis, before: Hypothesis, after: Hypothesis, others: Sequence[Hypothesis]
) -> Analysis:
    """A non-inferiority margin makes the test one-sided at half the level, and its removal undoes
    that. One test serves every hypothesis, so it stays as it is if `others` look the other way.
    """

    def looks(hypothesis: Hypothesis) -> str:
        effect = hypothesis.effect
        origin = effect.scale.none if effect.has_margin else effect.value
        return "less" if origin < effect.null else "greater"

    tested = [each for each in others if each.goal != "precision"]
    two_sided = analysis.alternative == "two-sided"
    if after.effect.has_margin and all(looks(each) == looks(after) for each in tested):
        alpha = analysis.alpha / 2 if two_sided else analysis.alpha
        return analysis.updated(alternative=looks(after), alpha=alpha)
    margins = any(each.effect.has_margin for each in (after, *others))
    if before.effect.has_margin and not margins and not two_sided:
        alpha = 2 * analysis.alpha if analysis.alpha <= _USUAL_ONE_SIDED else analysis.alpha
        return analysis.updated(alternative="two-sided", alpha=alpha)
    return analysis
