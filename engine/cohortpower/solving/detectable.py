"""The smallest detectable effect: where the simulated power curve crosses the target."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.assessment.results import curve_sweep
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.formulas.curves import CURVE_POINTS, detectable_effect, search_curve, side
from cohortpower.formulas.srs import check_direction
from cohortpower.scenario import Study
from cohortpower.simulation.power import simulate, sweep_to
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.solving.reasons import no_effect
from cohortpower.solving.safety import Attempt, solve_safely
from cohortpower.solving.solution import Solution, probit

_WIDENING = 2.5


def solve_effect(study: Study, runner: Runner | None = None) -> Solution:
    """On the side of the null where the hypothesis lies, or to which a one-sided test looks."""
    return solve_safely(_attempt, study, runner)


def _attempt(study: Study, runner: Runner) -> Attempt:
    effect = study.hypothesis.effect
    analytic, searched = detectable_effect(study), search_curve(study, side(study))
    possible = searched.effects[searched.attainable]
    furthest = float(possible[-1]) if len(possible) else effect.null
    if not study.simulation.replicates:
        if analytic is not None:
            found = Solution(study, "effect", analytic, analytic=analytic, warning=_warning(study))
            return Attempt(found, _at(study, analytic))
        ceiling = float(searched.power.max())
        reason = no_effect(study, furthest, ceiling, None)
        return Attempt(Solution(study, "effect", None, reason=reason, power_ceiling=ceiling))
    seen: list[SimulatedPower] = []
    sweep, share = curve_sweep(study), 1.0
    while True:
        points = simulate([sweep], runner.span(1 - share, 1 - share / 4))[0]
        if solution := read_curve(study, points):
            assert solution.value is not None
            distance = effect.distance(solution.value)
            closest = min(points, key=lambda p: abs(float(effect.distance(p.effect) - distance)))
            return Attempt(
                solution, _at(study, solution.value), closest, closest.first_round_type1_error
            )
        seen, share = [*seen, *points], share / 4
        reach, limit = np.abs(effect.distance([sweep.effects[-1], furthest]))
        if not 0 < reach < 0.999 * limit:
            break
        reach = side(study) * min(_WIDENING * reach, limit)
        sweep = sweep_to(study, effect.at(np.linspace(0, reach, CURVE_POINTS)))
    # The nearest effect that is as good as any: further out, every test has all that it can have.
    ceiling = max(point.power.value for point in seen)
    best = next(point for point in seen if point.power.high >= ceiling)
    reason = no_effect(study, furthest, ceiling, best)
    found = Solution(study, "effect", None, analytic=analytic, reason=reason, power_ceiling=ceiling)
    return Attempt(found, _at(study, best.effect), best, best.first_round_type1_error)


def read_curve(study: Study, points: Sequence[SimulatedPower]) -> Solution | None:
    """Interpolate a simulated curve and its band at the target; None if it stays below.

    The test's level is not checked: `solve_effect` does that.
    """
    effect, target = study.hypothesis.effect, study.analysis.target_power
    distances = effect.distance([point.effect for point in points])

    def crossing(powers: list[float]) -> float | None:
        found = _crossing(distances, probit(powers), float(probit(target)))
        return None if found is None else float(effect.at(found))

    value = crossing([point.power.value for point in points])
    if value is None:
        return None
    near, far = crossing([p.power.high for p in points]), crossing([p.power.low for p in points])
    low, high = (near, far) if side(study) > 0 else (far, near)
    analytic = detectable_effect(study)
    return Solution(study, "effect", value, low, high, analytic, warning=_warning(study))


def _crossing(distances: Floats, heights: Floats, goal: float) -> float | None:
    above = np.flatnonzero(heights >= goal)
    if not len(above):
        return None
    pair = slice(max(int(above[0]) - 1, 0), above[0] + 1)
    return float(np.interp(goal, heights[pair], distances[pair]))


def _at(study: Study, effect: float) -> Study:
    """The study at this effect, or at its null if a hypothesis cannot state the effect."""
    with suppress(ScenarioError):
        return study.with_effect(effect)
    return study.with_effect(study.hypothesis.effect.null)


def _warning(study: Study) -> str | None:
    effect = study.hypothesis.effect
    return check_direction(effect, study.analysis.alternative) if effect.distance() else None
