"""Why a search has no answer: the constraint that binds."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cohortpower.assessment.bias import assess_bias, causes
from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.probit import probit
from cohortpower.assessment.results import result_job
from cohortpower.assessment.validity import validity_job
from cohortpower.assessment.verdict import assessment_job, replacement_tests
from cohortpower.assessment.ways_to_weight import sampling_weights_suffice
from cohortpower.errors import ScenarioError
from cohortpower.execution.jobs import Job
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.space import Figures, Point, Space
from cohortpower.sampling import draw_samples
from cohortpower.scenario import Scenario, Study
from cohortpower.scenario.hypotheses import deciding
from cohortpower.sentences import message

Constraint = dict[str, Any]
"""The figures of a `no_design` finding: the `cause`, and what its sentence needs."""

_SHARES = ("p1", "p2", "subsample", "case_subsample")
_NOTABLE_GAIN = 0.01  # on the probit scale
_MOSTLY_HIDDEN = 0.75


class NoDesignError(ScenarioError):
    """No design meets the goal, for the reason in `finding`."""

    def __init__(self, reason: Finding) -> None:
        about = (
            "" if reason.code == "no_design" else f"Hypothesis “{reason.study.hypothesis.name}”: "
        )
        super().__init__(about + message(reason, keys=True))
        self.finding = reason


def _refusal(study: Study, cause: str, **figures: Any) -> NoDesignError:
    return NoDesignError(finding("no_design", study, cause=cause, **figures))


def _relaxed(finder: Finder) -> Finder:
    return replace(finder, limits=Limits(), ceilings={})


def figures_at(finder: Finder, point: Point) -> list[Figures]:
    """Return every deciding hypothesis's figures, or none if the design is impossible for any."""
    space, design = finder.space, finder.space.design(point)
    found = [design and space.figures(design, i) for i in deciding(space.scenario.hypotheses)]
    return [] if None in found else [figures for figures in found if figures]


def _broken(finder: Finder, point: Point) -> str:
    """The key of the limit that rules this design out."""
    too_few = any(each.coverage < finder.limits.coverage for each in figures_at(finder, point))
    return "min_coverage" if too_few else "max_bias"


def _weights_stand(space: Space) -> bool:
    """Return whether the present design weights as is advised, so that no remedy may undo that."""
    every = range(len(space.scenario.hypotheses))
    with suppress(ScenarioError):
        return all(sampling_weights_suffice(space.scenario.study(space.base, h)) for h in every)
    return False


def biased(scenario: Scenario, space: Space, point: Point) -> Job[NoDesignError]:
    """Explain that bias misleads in the best design. If it does in the present one too, give that
    design's own finding."""
    design = space.design(point)
    assert design is not None
    there = max(
        (assess_bias(scenario.study(design, index)) for index in deciding(scenario.hypotheses)),
        key=lambda bias: bias.false_findings,
    )
    study = replace(there.study, design=space.base)
    if not assess_bias(study).misleads:
        return _refusal(study, "misleads", bias=there, causes=causes(there.study))
    present = yield from assessment_job((yield from result_job(study)), replacement_tests(scenario))
    return NoDesignError(present.findings[0])


def nothing_possible(finder: Finder) -> NoDesignError:
    """Explain why no design within the bounds is possible, meets the limits and can be paid for."""
    space, search = finder.space, finder.space.scenario.search
    base = space.scenario.study(space.base)
    if search.budget is not None and (cheapest := finder.least_costly()):
        loosest = _relaxed(finder).least_costly()
        key = _broken(finder, loosest) if loosest and space.cost(loosest) <= search.budget else None
        amounts = {"budget": search.budget, "least": space.cost(cheapest)}
        return _refusal(base, "budget", **amounts, key=key, currency=space.scenario.costs.currency)
    point = finder.nearest_to_limits()
    design, every = point and space.design(point), figures_at(finder, point) if point else []
    if not design or not finder.shortfall(point):
        return _refusal(base, "impossible", example=space.obstacle)
    coverage = min(each.coverage for each in every)
    if search.max_bias is None or coverage < finder.limits.coverage - 1e-9:
        study, asked = space.scenario.study(design), search.min_coverage
        reachable = draw_samples(study).coverage >= asked - 1e-9
        figures = {"asked": asked, "most": coverage, "advised": _weights_stand(space)}
        return _refusal(study, "coverage", reachable=reachable, **figures)
    bias, index = max((each.bias, index) for index, each in enumerate(every))
    study = space.scenario.study(design, index)
    return _refusal(study, "max_bias", asked=search.max_bias, least=bias, causes=causes(study))


def out_of_reach(
    finder: Finder, point: Point, best: Candidate, tests: Sequence[str]
) -> Job[NoDesignError]:
    """Explain what keeps `best`, the strongest design, short of the target."""
    constraint = (
        _limit(finder, best) or (yield from _test(best, tests)) or _bound(finder, point, best)
    )
    return _refusal(best.weakest.quoted.study, "out_of_reach", best=best.weakest, **constraint)


def _limit(finder: Finder, best: Candidate) -> Constraint | None:
    """Blame the limit on coverage or on bias, if a design reaches the target without it."""
    unlimited = _relaxed(finder)
    point = unlimited.strongest()
    if not point or unlimited.score(point) < probit(best.weakest.target):
        return None
    ruled_out = finder.score(point) == -math.inf
    if not ruled_out:
        return None
    key = _broken(finder, point)
    return {"binding": "limit", "key": key, "advised": _weights_stand(finder.space)}


def _test(best: Candidate, tests: Sequence[str]) -> Job[Constraint | None]:
    """Blame the test, if it falls short of the formula and another that holds alpha does not."""
    weakest = best.weakest
    if not weakest.simulated or weakest.bias.fair_power < weakest.target:
        return None
    other = (yield from validity_job(weakest.study, tests)).recommended
    if other is None or weakest.bias.removed_from(other.power.low) < weakest.target:
        return None
    return None if other.test == best.test else {"binding": "test", "key": other.test}


def _bound(finder: Finder, point: Point, best: Candidate) -> Constraint:
    """The upper bound whose doubling would add the most power, unless bias is the cause."""
    space, unlimited, study = finder.space, _relaxed(finder), best.weakest.study
    tested = study.hypothesis.aim.uses("effect")
    if (
        tested
        and best.weakest.bias.bias / float(study.hypothesis.effect.distance()) < -_MOSTLY_HIDDEN
    ):
        return {"binding": "bias", "causes": causes(study)}
    values, scores = space.values(point), {}
    for key, value in values.items():
        at_bound = value == space.steps[key][-1] and not isinstance(value, str)
        if at_bound and not (key in _SHARES and value == 1):
            relaxed = values | {key: 1.0 if key in _SHARES else 2 * value}
            scores[key] = unlimited.design_score(space.build(relaxed))
    if max(scores.values(), default=-math.inf) < unlimited.score(point) + _NOTABLE_GAIN:
        return {"binding": "frame" if point[-1] < len(space.sizes) - 1 else "none"}
    key = max(scores, key=lambda key: scores[key])
    return {"binding": "bound", "key": key.partition(".")[0], "value": values[key]}
