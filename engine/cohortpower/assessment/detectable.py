"""The smallest detectable effect: where the simulated power curve crosses the target."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from cohortpower.arrays import Floats
from cohortpower.assessment.answer import Answer
from cohortpower.assessment.bias import assess_bias, fair_power
from cohortpower.assessment.domains import in_domain_terms
from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.probit import anchored, probit
from cohortpower.assessment.results import StudyResult, attainable_sweep, curve_sweep
from cohortpower.errors import ScenarioError
from cohortpower.execution.jobs import Job
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import CURVE_POINTS, detectable_effect, search_curve, side
from cohortpower.scenario import Study
from cohortpower.scenario.goals import EffectGoal
from cohortpower.simulation.power import simulation_job
from cohortpower.simulation.tally import SimulatedPower

_WIDENING = 2.5


def at_effect(study: Study, effect: float | None) -> Study:
    """The study at this effect, or as it is if no hypothesis can state that."""
    with suppress(ScenarioError):
        if effect is not None and analytic_power(study, [effect]).attainable[0]:
            return study.with_effect(effect)
    return study


@lru_cache(maxsize=256)
def as_asked(study: Study) -> Study:
    """Put the study at the formula's smallest detectable effect, if that is what it asks for.

    A stated effect then decides nothing but the scale and the direction. Within some parts, the
    effect is their own; see `in_domain_terms`.
    """
    study = in_domain_terms(study)
    asks_effect = isinstance(study.hypothesis.aim, EffectGoal)
    return at_effect(study, detectable_effect(study)) if asks_effect else study


def effect_answer_job(result: StudyResult) -> Job[Answer]:
    """Find the smallest effect that this result's test detects, on the side where the hypothesis
    lies or a one-sided test looks."""
    study, test = result.study, result.study.analysis.test
    effect, null_bias = study.hypothesis.effect, assess_bias(study).null_bias
    searched = search_curve(study, side(study))
    possible = searched.effects[searched.attainable]
    furthest = float(possible[-1]) if len(possible) else effect.null
    analytic = detectable_effect(study, power=lambda formula: fair_power(formula, null_bias))
    if not study.simulation.replicates:
        if analytic is not None:
            return Answer(test, analytic, analytic=analytic, there=result)
        ceiling = float(fair_power(searched, null_bias).max())
        obstacle = no_effect(study, furthest, ceiling, None)
        return Answer(test, None, there=result, power_ceiling=ceiling, findings=[obstacle])
    seen: list[SimulatedPower] = []
    sweep, reach = curve_sweep(study), 0.0
    while True:
        # A wider sweep only extends the curve, so that the answer lies on the one that is drawn.
        points = yield from simulation_job(sweep)
        seen += [at for at in points if not seen or abs(effect.distance(at.effect)) > reach]
        value, low, high = _crossings(result, seen)
        if value is not None:
            nearest = seen[int(np.argmin([abs(point.effect - value) for point in seen]))]
            return Answer(test, value, low, high, analytic, replace(result, simulated=nearest))
        before, (reach, limit) = reach, np.abs(effect.distance([sweep.effects[-1], furthest]))
        if not before < reach < 0.999 * limit:
            break
        wider = side(study) * min(_WIDENING * reach, limit)
        sweep = attainable_sweep(study, effect.at(np.linspace(0, wider, CURVE_POINTS)))
    # The nearest effect that is as good as any: further out, every test has all that it can have.
    ceiling = max(point.power.value for point in seen)
    best = next(point for point in seen if point.power.high >= ceiling)
    obstacle, there = no_effect(study, furthest, ceiling, best), replace(result, simulated=best)
    return Answer(test, None, None, None, analytic, there, ceiling, [obstacle])


def _crossings(result: StudyResult, points: Sequence[SimulatedPower]) -> list[float | None]:
    """Find the effects at which the curve and the edges of its band reach the target: the value,
    the low end and the high end."""
    study, effects = result.study, [point.effect for point in points]
    formula = analytic_power(study, effects)
    effect, bias = study.hypothesis.effect, assess_bias(study)
    distances = side(study) * effect.distance(effects)
    curves = np.array([[p.power.value, p.power.high, p.power.low] for p in points]).T
    own = side(study) * float(effect.distance())
    if result.simulated and result.simulated.further and 0 < own < distances[-1]:
        # The study's own power is then the better known, and the two must not disagree.
        on_curve = ndtr(np.interp(own, distances, probit(curves[0])))
        curves = anchored(curves, on_curve, result.power)
    curves = np.minimum(
        anchored(fair_power(formula, bias.null_bias), formula.power, curves), curves
    )
    goal = float(probit(study.analysis.target_power))
    found = [_crossing(distances, probits, goal) for probits in probit(curves)]
    value, near, far = (None if at is None else float(effect.at(side(study) * at)) for at in found)
    return [value, near, far] if side(study) > 0 else [value, far, near]


def _crossing(distances: Floats, probits: Floats, goal: float) -> float | None:
    above = np.flatnonzero(probits >= goal)
    if not len(above):
        return None
    pair = slice(max(int(above[0]) - 1, 0), above[0] + 1)
    return float(np.interp(goal, probits[pair], distances[pair]))


def no_effect(study: Study, furthest: float, ceiling: float, run: SimulatedPower | None) -> Finding:
    """`ceiling` is the most power up to the effect `furthest`, and `run` is where it has that."""
    cause = "design"
    if run and run.fails_to_fit:
        cause = "not_estimable"
    elif run and analytic_power(study, [run.effect]).power[0] >= study.analysis.target_power:
        cause = "test"
    return finding("no_effect", study, cause=cause, furthest=furthest, ceiling=ceiling, run=run)
