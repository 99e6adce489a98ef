"""The sentence for each finding about an answer: why there is none, or what qualifies it."""

from collections.abc import Sequence

from cohortpower.assessment.alpha_check import AlphaCheck
from cohortpower.assessment.answer import Answer
from cohortpower.assessment.bias import Bias, Cause
from cohortpower.effects import Effect
from cohortpower.scenario import Size
from cohortpower.sentences.validity_findings import (
    failed_fits,
    false_findings,
    false_findings_found,
    remedy_for_alpha,
)
from cohortpower.sentences.words import Words, joined, name_of_test, writes
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.wording import rate

Limit = tuple[str, int] | str
"""A limit is what stops a search for a size; see `solving.obstacles.size_limit`."""


def _at(w: Words, size: str, value: float | None) -> str:
    return "At the size with the most power" if value is None else f"At {w.size(size, value)}"


@writes("bias_at_answer", "Bias would mislead at the size needed")
def _bias_at_answer(
    w: Words, bias: Bias, causes: Sequence[Cause], size: str, value: float | None
) -> str:
    return (
        f"No size is given, because bias counts for more in a larger study. {_at(w, size, value)}, "
        f"the estimate is biased by {w.causes(causes)}: {false_findings(bias)}. Remove that cause."
    )


@writes("no_test_at_answer", "No test is valid at the size needed")
def _no_test_at_answer(w: Words, check: AlphaCheck, size: str, value: float | None) -> str:
    return (
        f"{_at(w, size, value)}, the {name_of_test(check.study.analysis.test)} "
        f"{false_findings_found(check)}, not {rate(check.checked_at)}, and no valid test was "
        f"found. {remedy_for_alpha(w)}"
    )


@writes("test_at_answer", "The size needed is for another test")
def _test_at_answer(w: Words, size: str, first: Answer, test: str) -> str:
    there, end = first.there, f"So the size is for the {name_of_test(test)}."
    assert there is not None
    if there.alpha_check and there.alpha_check.test_fails:
        return (
            f"{_at(w, size, first.value)}, the {name_of_test(first.test)} "
            f"{false_findings_found(there.alpha_check)}, not {rate(there.alpha_check.checked_at)}. "
            f"{end}"
        )
    assert there.simulated is not None
    return (
        f"{_at(w, size, first.value)}, too many studies cannot be analyzed. "
        f"{failed_fits(first.test, there.simulated)} {end}"
    )


@writes("uncertain_size", "The size is less certain than usual")
def _uncertain_size(w: Words, size: str, answer: Answer) -> str:
    assert answer.value is not None
    if answer.there is None:
        return (
            f"By formula it takes {w.size(size, answer.value)}, which is too large to simulate. "
            f"Set {w.input(w.study.simulation, 'replicates')} to 0 to go by the formula alone."
        )
    return (
        "Too few studies could be simulated to fix the size closely, so it errs on the large side."
    )


@writes("estimate_bias", "The estimate is biased")
def _estimate_bias(w: Words, bias: float) -> str:
    return (
        f"The margin is for chance alone. The estimated {w.estimated} is also too "
        f"{'high' if bias > 0 else 'low'} by {w.distance(abs(bias))}, whatever the size."
    )


@writes("no_effect", "No effect can be detected")
def _no_effect(
    w: Words,
    cause: str,
    furthest: float = 0.0,
    ceiling: float = 0.0,
    run: SimulatedPower | None = None,
    image: Effect | None = None,
) -> str:
    effect, nouns = w.study.hypothesis.effect, w.nouns
    if cause == "precision":
        return "This hypothesis asks for a margin of error, so it has no effect to detect."
    if image:
        margin = f" against a margin of {image.null_text}" if image.has_margin else ""
        return (
            f"On the other side it would be {image.phrase()}{margin}, which is not possible here."
        )
    fact = (
        f"{effect.noun} from {effect.null_text} to {effect.write(furthest)} reaches {w.target} "
        f"power; the most is {w.power(ceiling)}."
    )
    more = f"{w.larger} would help."
    if run and cause == "not_estimable":
        return f"{failed_fits(w.study.analysis.test, run)} With that test, no {fact} {more}"
    if cause == "test":
        return f"With the {w.test} and these {nouns.clusters}, no {fact} Add {nouns.clusters}."
    return f"No {fact} {more}"


def _limit(w: Words, limit: Limit) -> str:
    if isinstance(limit, str):
        return f"More is not possible. {w.error(limit)}"
    return f"More would pass this program's limit of {w.size(*limit)}."


@writes("no_size", "No size reaches the goal")
def _no_size(
    w: Words,
    size: Size,
    cause: str,
    value: int | None = None,
    power: float = 0.0,
    run: SimulatedPower | None = None,
    needed: int | None = None,
    limit: Limit | None = None,
    margin: float = 0.0,
    least: float = 0.0,
) -> str:
    if cause == "no_effect":
        return (
            "It asks for the smallest detectable effect, so it sets no size. Give it an effect to "
            "detect."
        )
    if cause == "no_such_size" and not w.study.design.is_clustered:
        return "This design has no clusters. Solve for its cohort size."
    if cause == "no_such_size":
        return "This design has no national sample, so PSUs play no part. Raise P1 above 0."
    there = w.size(size, value) if value else ""
    if cause == "chance":
        return (
            f"No possible {w.size_noun(size)} gives {w.goal}: the most is {w.power(power)}, with "
            f"{there}. {w.study.design.remedy(size)}."
        )
    if cause == "margin":
        goal = f"No possible {w.size_noun(size)} estimates the {w.estimated} to {w.margin(margin)}"
        remedy = _limit(w, limit) if limit else f"{w.study.design.remedy(size)}."
        if value is None:
            return (
                f"{goal}: these {w.nouns.clusters} cannot give better than {w.margin(least)}. "
                f"{remedy}"
            )
        return f"{goal}: the narrowest margin is {w.margin(least)}, with {there}. {remedy}"
    if limit:
        return joined(
            f"{there} give {w.reaching(w.power(power))}, short of {w.target}. {_limit(w, limit)}",
            f"By formula it would take about {w.size(size, needed)}."
            if needed
            else "Aim for a larger effect.",
        )
    ceiling = (
        f"possible {w.size_noun(size)} reaches {w.goal}: the ceiling is {w.power(power)}"
        f"{f', at {there}' if value else ''}, with {w.analysis}."
    )
    if run:
        return (
            f"No {ceiling} {failed_fits(w.study.analysis.test, run)} {w.study.design.remedy(size)}."
        )
    if needed:
        return (
            f"With equal numbers from every {w.nouns.cluster}, no {ceiling} The largest are "
            f"under-sampled. Set {w.choice(w.study.design, 'allocation', 'proportional')}: by "
            f"formula, about {w.size(size, needed)} then reach the target."
        )
    if cause == "test":
        return f"With the {w.test}, no {ceiling} Add {w.nouns.clusters}."
    return f"No {ceiling} {w.study.design.remedy(size)}, or aim for a larger effect."
