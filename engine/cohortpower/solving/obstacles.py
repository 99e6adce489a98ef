"""Why a question has no answer: the real cause, and what would help."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.chance import likely_margins
from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.probit import probit
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import mean_precision
from cohortpower.formulas.srs import tail_alpha
from cohortpower.scenario import HybridDesign
from cohortpower.scenario.goals import PrecisionGoal
from cohortpower.scenario.limits import MAX_CLUSTERS, MAX_COHORT
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.solving.resizing import block_size
from cohortpower.solving.size_grid import SizeGrid


def no_size(
    grid: SizeGrid, index: int, test: str, power: float, run: SimulatedPower | None
) -> Finding:
    """Explain why no size reaches the goal. `power` is the most that any has, which is at
    `index`."""
    study, size = grid.study_at(index), grid.size
    if isinstance(study.hypothesis.aim, PrecisionGoal):
        return _no_margin(grid, index)
    formula, target = analytic_power(study), study.analysis.target_power
    design, scalable = study.design, size == study.design.randomizes
    bounded = size == "cohort-size" and not design.grows_in_clusters and formula.ceiling[0] < target
    cause: dict[str, Any] = {"cause": "design"}
    if run and run.fails_to_fit:
        cause = {"cause": "not_estimable", "run": run}
    elif needed := _size_if_proportional(grid):
        cause = {"cause": "equal_takes", "needed": needed}
    elif formula.power[0] >= target and not scalable:
        cause = {"cause": "test"}
    elif not bounded and (limit := size_limit(grid, index)):
        cause = {"cause": "limit", "limit": limit, "needed": _clusters_beyond_limit(grid, index)}
    value = None if bounded and not design.has_frame else grid.sizes[index]
    tested = grid.study.with_analysis(test=test)
    return finding("no_size", tested, size=size, value=value, power=power, **cause)


def _no_margin(grid: SizeGrid, index: int) -> Finding:
    study, best = grid.study, mean_precision(grid.study_at(index))
    if aims_at_chance(study) and (likely := likely_margins(grid.study_at(index))):
        most = {"value": grid.sizes[index], "power": likely.chance.mean}
        return finding("no_size", study, size=grid.size, cause="chance", **most)
    figures = {"size": grid.size, "cause": "margin", "margin": best.goal}
    if grid.size == "cohort-size" and best.floor >= (best.goal or 0):
        least = best.margin if study.design.grows_in_clusters else best.floor
        return finding("no_size", study, **figures, least=least)
    there = {"value": grid.sizes[index], "limit": size_limit(grid, index)}
    return finding("no_size", study, **figures, least=best.margin, **there)


def size_limit(grid: SizeGrid, index: int) -> tuple[str, int] | str | None:
    """What stops the search just past this index: one of the program's limits, as a size and its
    value, or else the message with which the design is refused."""
    design = grid.study.design
    if index == grid.last:
        return grid.size, MAX_CLUSTERS if grid.size == "clusters" else MAX_COHORT
    if grid.possible(index + 1):
        return None
    if (
        design.model_copy(update=design.size_changes(grid.size, grid.sizes[index + 1])).cohort_size
        > MAX_COHORT
    ):
        return "cohort-size", MAX_COHORT
    return grid.refusals[index + 1]


def _size_if_proportional(grid: SizeGrid) -> int | None:
    """The size that would do if a hybrid design's counties recruited in proportion."""
    study, design = grid.study, grid.study.design
    if (
        not isinstance(design, HybridDesign)
        or design.allocation != "equal"
        or not design.national_size
    ):
        return None
    other = SizeGrid(study.with_design(allocation="proportional"), grid.size)
    goal = float(probit(study.analysis.target_power))
    index = other.smallest(goal)
    return None if index is None or grid.smallest(goal) is not None else other.sizes[index]


def _clusters_beyond_limit(grid: SizeGrid, index: int) -> int | None:
    """Estimate the clusters needed past the program's limit, taking the variance to fall in
    proportion to their number."""
    study, analysis = grid.study_at(index), grid.study.analysis
    if grid.size != study.design.randomizes:
        return None
    formula, needed = analytic_power(study), float(grid.sizes[index])
    if not (formula.signal[0] and formula.has_sides) or formula.power[0] >= analysis.target_power:
        return None
    each = needed * float(formula.variance[0] / formula.signal[0] ** 2)
    quantiles = [1 - tail_alpha(analysis.alpha, analysis.alternative), analysis.target_power]
    for _ in range(4):
        needed = max(each * float(np.sum(stdtrit(needed - 1, quantiles))) ** 2, 2)
    step = max(block_size(study), 10 ** (int(np.log10(needed)) - 2))  # three significant digits
    return int(step * np.ceil(needed / step))
