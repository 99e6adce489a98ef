"""The size that estimates the outcome's prevalence, mean or rate to a margin, by formula."""

import math

from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import mean_precision
from cohortpower.scenario import Size, Study
from cohortpower.solving.obstacles import size_limit
from cohortpower.solving.size_grid import SizeGrid
from cohortpower.solving.solution import Answer, Solution

_NOTABLE_BIAS = 0.25  # of the margin; a 95% interval then covers about 92% of the time


def solve_margin(study: Study, size: Size, margin: float) -> Solution:
    """The smallest size at which half the width of the 95% interval is at most `margin`."""
    if not (math.isfinite(margin) and margin > 0):
        raise ScenarioError(f"The margin is {margin:g}. Use a number above 0.")
    if study.hypothesis.outcome_type.has_cases and margin >= 0.5:
        raise ScenarioError(
            f"{study.title}: the margin is {margin:g}, but for a prevalence it is a share below "
            "0.5. For ±2 points, use 0.02."
        )
    present, test = Assessment.by_formula(study), study.analysis.test
    if size not in study.design.sizes:
        answer = Answer(
            test, None, findings=[finding("no_size", study, size=size, cause="no_psus")]
        )
    elif (
        index := (
            grid := SizeGrid(study, size, lambda each: 1 / mean_precision(each).margin)
        ).smallest(1 / margin)
    ) is None:
        answer = Answer(test, None, findings=[_obstacle(grid, margin)])
    else:
        bias, value = analytic_power(grid.study_at(index)).prevalence_bias, grid.sizes[index]
        off = 0.0 if bias is None else float(bias[0])
        found = (
            [finding("estimate_bias", study, bias=off)]
            if abs(off) >= _NOTABLE_BIAS * margin
            else []
        )
        answer = Answer(test, value, analytic=value, findings=found)
    return Solution(present, size, [answer], margin)


def _obstacle(grid: SizeGrid, margin: float) -> Finding:
    study, index = grid.study, grid.best()
    best = mean_precision(grid.study_at(index))
    figures = {"size": grid.size, "cause": "margin", "margin": margin}
    if grid.size == "cohort-size" and best.floor >= margin:
        least = best.margin if study.design.grows_in_clusters else best.floor
        return finding("no_size", study, **figures, least=least)
    there = {"value": grid.sizes[index], "limit": size_limit(grid, index)}
    return finding("no_size", study, **figures, least=best.margin, **there)
