"""The size that estimates the outcome's prevalence, mean or rate to a margin, by formula."""

import math

from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import mean_precision
from cohortpower.scenario import ClusterDesign, Study
from cohortpower.solving.ladder import Ladder, Size, size_problem
from cohortpower.solving.reasons import size_limit, size_noun, size_text
from cohortpower.solving.solution import Solution
from cohortpower.wording import significant

_NOTABLE_BIAS = 0.25  # of the margin; a 95% interval then covers about 92% of the time


def margin_text(study: Study, margin: float) -> str:
    """Such as "±2 points" for a risk, or "±0.5" in the outcome's own unit."""
    if not study.hypothesis.outcome_type.has_cases:
        return f"±{significant(margin)}"
    number = significant(100 * margin)
    return f"±{number} point{'' if number == '1' else 's'}"


def estimated_noun(study: Study) -> str:
    """What the margin is for: "prevalence", "mean" or "rate"."""
    outcome = study.hypothesis.outcome_type
    return "prevalence" if outcome.has_cases else outcome.mean_noun


def solve_margin(study: Study, size: Size, margin: float) -> Solution:
    """The smallest size at which half the width of the 95% interval is at most `margin`."""
    if not (math.isfinite(margin) and margin > 0):
        raise ScenarioError(f"The margin is {margin:g}. Use a number above 0.")
    if study.hypothesis.outcome_type.has_cases and margin >= 0.5:
        raise ScenarioError(
            f"{study.title}: the margin is {margin:g}, but for a prevalence it is a share below "
            "0.5. For ±2 points, use 0.02."
        )
    mean_precision(study)  # a study that is impossible as it stands is refused
    if problem := size_problem(study, size):
        return Solution(study, size, None, reason=problem, margin=margin)
    ladder = Ladder(study, size, lambda variant: 1 / mean_precision(variant).margin)
    rung = ladder.smallest(1 / margin)
    if rung is None:
        return Solution(study, size, None, reason=_reason(ladder, margin), margin=margin)
    value, warning = ladder.sizes[rung], _bias_warning(ladder.study_at(rung), margin)
    return Solution(study, size, value, analytic=value, warning=warning, margin=margin)


def _bias_warning(study: Study, margin: float) -> str | None:
    bias = analytic_power(study).prevalence_bias
    if bias is None or abs(bias[0]) < _NOTABLE_BIAS * margin:
        return None
    off = margin_text(study, abs(float(bias[0]))).removeprefix("±")
    return (
        f"The margin is for chance alone. The estimated {estimated_noun(study)} is also too "
        f"{'high' if bias[0] > 0 else 'low'} by {off}, whatever the size."
    )


def _reason(ladder: Ladder, margin: float) -> str:
    study, rung, nouns = ladder.study, ladder.best(), ladder.study.design.nouns
    goal = f"estimates the {estimated_noun(study)} to {margin_text(study, margin)}"
    if rung is None:
        return f"No possible {size_noun(ladder)} {goal}."
    best, there = (
        mean_precision(ladder.study_at(rung)),
        size_text(study, ladder.size, ladder.sizes[rung]),
    )
    if ladder.size == "cohort-size" and best.floor >= margin:
        least = best.floor if isinstance(study.design, ClusterDesign) else best.margin
        return (
            f"No cohort size {goal}: these {nouns.clusters} cannot give better than "
            f"{margin_text(study, least)}. Add {nouns.clusters}, not {nouns.people}."
        )
    narrowest = f"the narrowest margin is {margin_text(study, best.margin)}, with {there}."
    remedy = size_limit(ladder, rung) or (
        "Enlarge the cohort or raise P1." if ladder.size == "clusters" else f"Add {nouns.clusters}."
    )
    return f"No possible {size_noun(ladder)} {goal}: {narrowest} {remedy}"
