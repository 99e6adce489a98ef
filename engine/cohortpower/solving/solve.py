"""Solve a study for one unknown."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.detectable import effect_answer_job
from cohortpower.assessment.findings import finding
from cohortpower.assessment.results import result_job
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.assessment.verdict import Assessment, assessment_job
from cohortpower.effects import Effect
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job
from cohortpower.formulas.analytic import analytic_power, require_attainable
from cohortpower.formulas.curves import side
from cohortpower.scenario import Study
from cohortpower.scenario.goals import EffectGoal
from cohortpower.solving.effects import effect_job
from cohortpower.solving.sizes import answer_job, size_job
from cohortpower.solving.solution import Solution, Unknown

UNKNOWNS: tuple[Unknown, ...] = get_args(Unknown)


def solve_study(
    study: Study, unknown: Unknown, runner: Runner | None = None, tests: Sequence[str] = CLOSED_FORM
) -> Solution:
    """What gives the study its target power, or its margin of error.

    The scenario's own test always gets an answer too, even if one of `tests` has replaced it.
    """
    if unknown not in UNKNOWNS:
        raise ScenarioError(f"Cannot solve for {unknown!r}. Use one of: {', '.join(UNKNOWNS)}.")
    return run_job(_solution_job(study, unknown, tests), runner)


def check_margin(unknown: Unknown, margin: float | None) -> None:
    """Raise ScenarioError if a margin of error that overrides the scenario's makes no sense."""
    if margin is not None and unknown not in ("clusters", "cohort-size"):
        raise ScenarioError(
            "A margin gives a size, not an effect. Solve for clusters or cohort-size."
        )
    if margin is not None and not 0 < margin < math.inf:
        raise ScenarioError(f"The margin is {margin:g}. Use a number above 0.")


def _solution_job(study: Study, unknown: Unknown, tests: Sequence[str]) -> Job[Solution]:
    if unknown == "clusters" or unknown == "cohort-size":
        if isinstance(study.hypothesis.aim, EffectGoal) and study.hypothesis.has_effect:
            study = study.with_hypothesis(question="size")
        present = yield from assessment_job((yield from result_job(study)), tests)
        solution = yield from size_job(present, unknown, tests)
        own = solution.own or (yield from answer_job(present, unknown, study.analysis.test))
    else:
        present = yield from assessment_job((yield from result_job(_attainable(study))), tests)
        solution = yield from effect_job(present)
        own = solution.own or (yield from effect_answer_job(present.own))
    return solution if solution.own else replace(solution, answers=[own, *solution.answers])


def _attainable(study: Study) -> Study:
    """Replace a stated effect that no population has, so that it does not stop the search for
    one."""
    effect = study.hypothesis.effect
    possible = analytic_power(study, [effect.value]).attainable[0]
    return study if possible else study.with_effect(effect.null)


def mirrored(study: Study) -> Study:
    """The study with its effect, any margin and a one-sided test turned to the other side.

    An effect whose mirror image is impossible, as a risk below 0 is, lands just across the null.
    That serves to solve for the effect; `solve_mirrored` also serves for a size.
    """
    try:
        return _mirror(study, 1.0)
    except ScenarioError:
        return _mirror(study, 1e-3)


def solve_mirrored(
    study: Study, unknown: Unknown, runner: Runner | None = None, tests: Sequence[str] = CLOSED_FORM
) -> Solution:
    """`solve_study` for the mirrored study, or the reason that there is none."""
    is_size = unknown in ("clusters", "cohort-size")
    present = Assessment.by_formula(study if is_size else _attainable(study))
    try:
        turned = _mirror(study, 1.0) if is_size else mirrored(study)
    except ScenarioError:
        effect = study.hypothesis.effect
        image = replace(
            effect, value=_image(effect, effect.value), null=_image(effect, effect.null)
        )
        obstacle = finding("no_effect", study, cause="impossible", image=image)
        return Solution(present, unknown, [Answer(study.analysis.test, None, findings=[obstacle])])
    return solve_study(turned, unknown, runner, tests)


def _image(effect: Effect, value: float) -> float:
    """Return the effect that is as far from no effect as `value`, on the other side."""
    return 1 / value if effect.scale.is_ratio else 0 - value


def _mirror(study: Study, share: float) -> Study:
    """Put the effect on the other side of the null, at this share of its distance from it."""
    other = {"greater": "less", "less": "greater"}.get(study.analysis.alternative)
    effect, turned = (
        study.hypothesis.effect,
        study.with_analysis(alternative=other) if other else study,
    )
    distance = float(effect.distance()) or side(study) * effect.reach / 100
    if effect.has_margin:
        turned = turned.with_hypothesis(null_effect=effect.other_margin)
    turned = turned.with_effect(float(turned.hypothesis.effect.at(-share * distance)))
    ends = [turned.hypothesis.effect.null, turned.hypothesis.effect.value]
    require_attainable(analytic_power(turned, ends))
    return turned
