"""Solve a study for one unknown."""

from typing import get_args

from cohortpower.effects import Effect
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.formulas.analytic import analytic_power, require_attainable
from cohortpower.formulas.curves import side
from cohortpower.scenario import Study
from cohortpower.solving.detectable import solve_effect
from cohortpower.solving.margins import solve_margin
from cohortpower.solving.sizes import solve_size
from cohortpower.solving.solution import Solution, Unknown

UNKNOWNS: tuple[Unknown, ...] = get_args(Unknown)


def solve_study(
    study: Study, unknown: Unknown, runner: Runner | None = None, *, margin: float | None = None
) -> Solution:
    """What gives the study its target power, or else estimates the outcome to within `margin`."""
    if unknown not in UNKNOWNS:
        raise ScenarioError(f"Cannot solve for {unknown!r}. Use one of: {', '.join(UNKNOWNS)}.")
    if unknown == "clusters" or unknown == "cohort-size":
        if margin is None:
            return solve_size(study, unknown, runner)
        return solve_margin(study, unknown, margin)
    if margin is not None:
        raise ScenarioError(
            "A margin gives a size, not an effect. Solve for clusters or cohort-size."
        )
    return solve_effect(study, runner)


def mirrored(study: Study) -> Study:
    """The study with its effect, any margin and a one-sided test turned to the other side.

    An effect whose mirror image is impossible, as a risk below 0 is, lands just across the null.
    That serves to solve for the effect; `solve_mirrored` also serves for a size.
    """
    try:
        return _mirror(study, 1.0)
    except ScenarioError:
        return _mirror(study, 1e-3)


def solve_mirrored(study: Study, unknown: Unknown, runner: Runner | None = None) -> Solution:
    """`solve_study` for the mirrored study, or the reason that there is none."""
    is_size = unknown in ("clusters", "cohort-size")
    analytic_power(study, None if is_size else [study.hypothesis.effect.null])
    try:
        turned = _mirror(study, 1.0) if is_size else mirrored(study)
    except ScenarioError:
        effect = study.hypothesis.effect
        margin = f" against a margin of {effect.write(_image(effect, effect.null))}"
        image = effect.phrase(_image(effect, effect.value)) + margin * effect.has_margin
        reason = f"On the other side it would be {image}, which is not possible here."
        return Solution(study, unknown, None, reason=reason)
    return solve_study(turned, unknown, runner)


def _image(effect: Effect, value: float) -> float:
    """As far from no effect as `value`, on the other side."""
    return 1 / value if effect.scale.is_ratio else 0 - value


def _mirror(study: Study, share: float) -> Study:
    """With the effect at this share of its distance from the null."""
    other = {"greater": "less", "less": "greater"}.get(study.analysis.alternative, "two-sided")
    effect, turned = study.hypothesis.effect, study.with_analysis(alternative=other)
    distance = float(effect.distance()) or side(study) * effect.reach / 100
    if effect.has_margin:
        turned = turned.with_hypothesis(null_effect=_image(effect, effect.null))
    turned = turned.with_effect(float(turned.hypothesis.effect.at(-share * distance)))
    ends = [turned.hypothesis.effect.null, turned.hypothesis.effect.value]
    require_attainable(turned, ends, analytic_power(turned, ends).model)
    return turned
