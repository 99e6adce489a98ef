"""Why a search has no answer: the constraint that binds, and the remedy."""

import math
from dataclasses import replace

from cohortpower.assessment.bias import assess_bias, causes
from cohortpower.assessment.validity import tests_for, validity
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.inference import TESTS
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.space import Figures, Point
from cohortpower.sampling import draw_samples
from cohortpower.scenario import Analysis, Design, Scenario, Search
from cohortpower.solving.solution import probit
from cohortpower.wording import listing, money, power_against, significant, target_percent

_SHARES = ("p1", "p2", "subsample", "case_subsample")
_NOTABLE_GAIN = 0.01  # on the probit scale
_MOSTLY_HIDDEN = 0.75
_LOWER_THE_TARGET = "lower the Target power [target_power]"


def _named(key: str) -> str:
    return Search.setting(key).named


def _relaxed(finder: Finder, limits: Limits) -> Finder:
    return replace(finder, limits=limits, ceilings={})


def nothing_possible(finder: Finder) -> ScenarioError:
    """When no design within the bounds is possible, meets the limits and can be paid for."""
    space, search = finder.space, finder.space.scenario.search
    if search.budget is not None and (cheapest := finder.least_costly()):
        lowest = f"the cheapest design within the bounds costs {money(space.cost(cheapest))}"
        loosest = _relaxed(finder, Limits()).least_costly()
        remedy = f"lower the bounds on the cohort size and the {space.base.nouns.clusters}"
        if loosest and space.cost(loosest) <= search.budget:
            key = _broken(finder, loosest)
            lowest, remedy = f"{lowest} if it meets {_named(key)}", f"ease {_named(key)}"
        return ScenarioError(
            f"The {_named('budget')} of {money(search.budget)} is the binding constraint: "
            f"{lowest}. Raise the budget, or {remedy}."
        )
    point = finder.nearest_to_limits()
    design, every = point and space.design(point), _figures(finder, point) if point else []
    if not design or not finder.shortfall(point):
        return ScenarioError(
            f"No design within the bounds is possible. Widen them. For example: {space.obstacle}"
        )
    coverage = min(each.coverage for each in every)
    if search.max_bias is None or coverage < finder.limits.coverage - 1e-9:
        return ScenarioError(_coverage_refusal(space.scenario, design, coverage))
    bias, index = max((each.bias, index) for index, each in enumerate(every))
    study = space.scenario.study(design, index)
    return ScenarioError(
        f"{_named('max_bias')} of {significant(search.max_bias)} is the binding constraint: the "
        f"least biased design found has a bias of {significant(bias, 2)} for "
        f"“{study.hypothesis.name}”, from {listing(causes(study)) or 'the model'}. Remove that "
        "cause, or allow more bias."
    )


def _figures(finder: Finder, point: Point) -> list[Figures]:
    """For every hypothesis, or none if the design is impossible for any."""
    space, design = finder.space, finder.space.design(point)
    found = [design and space.figures(design, i) for i in range(len(space.scenario.hypotheses))]
    return [] if None in found else [figures for figures in found if figures]


def _broken(finder: Finder, point: Point) -> str:
    """The key of the limit that rules this design out."""
    too_biased = any(each.bias > finder.limits.bias for each in _figures(finder, point))
    return "max_bias" if too_biased else "min_coverage"


def _weights_remedy(analysis: Analysis, design: Design) -> tuple[str, str] | None:
    """What the analysis is called, and what to change, if its weights cost it coverage."""
    if not analysis.weighted:
        return "unweighted analysis", f"Turn on {analysis.setting('weighted').named}"
    if analysis.weight_cap is not None:
        return "analysis with trimmed weights", f"Raise {analysis.setting('weight_cap').named}"
    if getattr(design, "weighting", None) == "by_source":
        return "analysis weighted by route", f"Change {design.setting('weighting').named}"
    return None


def _coverage_refusal(scenario: Scenario, design: Design, most: float) -> str:
    asked = scenario.search.min_coverage
    start = f"{_named('min_coverage')} of {target_percent(asked)}"
    at_most = power_against(most, asked)
    reachable = draw_samples(scenario.study(design)).coverage >= asked - 1e-9
    if reachable and (weights := _weights_remedy(scenario.analysis, design)):
        return (
            f"{start} is the binding constraint: within the bounds, the {weights[0]} stands for at "
            f"most {at_most} of the population. {weights[1]}, or lower the coverage."
        )
    return (
        f"{start} contradicts the bounds on {_named('p1')}: with no national sample, a design "
        f"covers at most {at_most}. Allow P1 above 0, or lower the coverage."
    )


def out_of_reach(finder: Finder, point: Point, best: Candidate, runner: Runner) -> ScenarioError:
    """When `best`, the strongest design, is short of the target."""
    study = best.weakest.study
    target = study.analysis.target_power
    fair = " without what bias adds" * assess_bias(study).flatters_power
    stated = (
        f"No design within the bounds gives “{study.hypothesis.name}” {target_percent(target)} "
        f"power with the {TESTS[best.test].label} test; the most{fair} is "
        f"{power_against(best.power, target)}."
    )
    cause = _limit(finder, target) or _test(finder, best, runner) or _bound(finder, point, best)
    return ScenarioError(f"{stated} {cause}")


def _limit(finder: Finder, target: float) -> str | None:
    """If a design reaches the target once coverage or bias is given up."""
    scenario, unlimited = finder.space.scenario, _relaxed(finder, Limits())
    point = unlimited.strongest()
    if not point or unlimited.height(point) < probit(target) or finder.height(point) > -math.inf:
        return None
    key, remedy = _broken(finder, point), "Ease it"
    if key == "min_coverage" and (weights := _weights_remedy(scenario.analysis, finder.space.base)):
        remedy = f"{weights[1]}, ease the coverage"
    return (
        f"The binding constraint is {_named(key)}, which rules out the designs that have more. "
        f"{remedy}, raise the upper bounds, or {_LOWER_THE_TARGET}."
    )


def _test(finder: Finder, best: Candidate, runner: Runner) -> str | None:
    """If the test falls short of the formula, and another that holds its level does not."""
    result, scenario = best.weakest, finder.space.scenario
    target = scenario.analysis.target_power
    if not result.simulated or best.row()["power_analytic"] < target:
        return None
    tests = tests_for([*scenario.studies(), *(each.study for each in best.results)])
    other = validity(result.study, tests, runner).recommended
    if (
        other is None
        or other.test == best.test
        or best.fair(best.hardest, other.power.low) < target
    ):
        return None
    return (
        f"The binding constraint is the test: the {TESTS[other.test].label} test holds its level "
        f"there and reaches the target. Set {Analysis.setting('test').named} to “{other.test}”."
    )


def _bound(finder: Finder, point: Point, best: Candidate) -> str:
    """The upper bound whose doubling would add the most power, unless bias is the cause."""
    space, unlimited = finder.space, _relaxed(finder, Limits())
    values, heights = space.values(point), {}
    for key, rungs in space.ladders.items():
        value = values[key]
        if (
            value == rungs[-1]
            and not isinstance(value, str)
            and not (key in _SHARES and value == 1)
        ):
            relaxed = values | {key: 1.0 if key in _SHARES else 2 * value}
            heights[key] = unlimited.design_height(space.build(relaxed))
    study = best.weakest.study
    if assess_bias(study).bias / float(study.hypothesis.effect.distance()) < -_MOSTLY_HIDDEN:
        return (
            f"The binding constraint is bias from {listing(causes(study)) or 'the model'}, which "
            "hides most of the effect or all of it. Remove that cause."
        )
    if max(heights.values(), default=-math.inf) < unlimited.height(point) + _NOTABLE_GAIN:
        return _ceiling(finder, point)
    about = Search.setting(max(heights, key=lambda key: heights[key]))
    return (
        f"The binding constraint is the upper bound on {about.named}, "
        f"{about.write(values[about.key])}. Raise it, or {_LOWER_THE_TARGET}."
    )


def _ceiling(finder: Finder, point: Point) -> str:
    remedy = f"Aim for a larger effect, or {_LOWER_THE_TARGET}."
    if point[-1] < len(finder.space.sizes) - 1:
        return f"The binding constraint is what the frame can yield. {remedy}"
    return f"Doubling any one upper bound adds almost nothing, or is not possible. {remedy}"
