"""Why the search for the best design has no answer: the constraint that binds, and the remedy."""

from collections.abc import Callable, Sequence
from typing import Any

from cohortpower.assessment.bias import Bias, Cause
from cohortpower.assessment.verdict import DetectionAssessment, PrecisionAssessment
from cohortpower.scenario import Search
from cohortpower.sentences.validity_findings import false_findings
from cohortpower.sentences.words import Words, name_of_test, writes
from cohortpower.wording import money, power_against, significant, target_percent


@writes("no_design", "No design meets the goal")
def _no_design(w: Words, cause: str, **figures: Any) -> str:
    return _BY_CAUSE[cause](w, **figures)


def _misleads(w: Words, bias: Bias, causes: Sequence[Cause]) -> str:
    return (
        f"In the best design for “{w.study.hypothesis.name}”, the estimate is biased by "
        f"{w.causes(causes)}: {false_findings(bias)}. No other design avoids that. Remove the "
        "cause."
    )


def _budget(w: Words, budget: float, least: float, key: str | None, currency: str) -> str:
    lowest = f"the cheapest design within the bounds costs {money(least, currency)}"
    remedy = f"lower the bounds on the cohort size and the {w.nouns.clusters}"
    if key:
        lowest, remedy = (
            f"{lowest} if it meets {w.input(Search, key)}",
            f"ease {w.input(Search, key)}",
        )
    return (
        f"The {w.input(Search, 'budget')} of {money(budget, currency)} is the binding constraint: "
        f"{lowest}. Raise the budget, or {remedy}."
    )


def _impossible(w: Words, example: str) -> str:
    return f"No design within the bounds is possible. Widen them. For example: {w.error(example)}"


def _weights_remedy(w: Words) -> tuple[str, str] | None:
    """What the analysis is called, and what to change, if its weights cost it coverage."""
    analysis, design = w.study.analysis, w.study.design
    if not analysis.weighted:
        return "unweighted analysis", f"Turn on {w.input(analysis, 'weighted')}"
    if analysis.weight_cap is not None:
        return "analysis with trimmed weights", f"Raise {w.input(analysis, 'weight_cap')}"
    if getattr(design, "weighting", None) == "by_source":
        return "analysis weighted by route", f"Change {w.input(design, 'weighting')}"
    return None


def _coverage(w: Words, asked: float, most: float, reachable: bool, advised: bool) -> str:
    start = f"{w.input(Search, 'min_coverage')} of {target_percent(asked)}"
    if reachable and (weights := _weights_remedy(w)):
        remedy = "Lower" if advised else f"{weights[1]}, or lower"
        return (
            f"{start} is the binding constraint: within the bounds, the {weights[0]} stands for at "
            f"most {power_against(most, asked)} of the population. {remedy} the coverage."
        )
    return (
        f"{start} contradicts the bounds on {w.input(Search, 'p1')}: with no national sample, a "
        f"design covers at most {power_against(most, asked)}. Allow P1 above 0, or lower the "
        "coverage."
    )


def _max_bias(w: Words, asked: float, least: float, causes: Sequence[Cause]) -> str:
    return (
        f"{w.input(Search, 'max_bias')} of {significant(asked)} is the binding constraint: the "
        f"least biased design found has a bias of {significant(least, 2)} for "
        f"“{w.study.hypothesis.name}”, from {w.causes(causes)}. Remove that cause, or allow more "
        "bias."
    )


def _out_of_reach(
    w: Words, best: DetectionAssessment | PrecisionAssessment, **constraint: Any
) -> str:
    if isinstance(best, PrecisionAssessment):
        return (
            f"No design within the bounds gives “{w.study.hypothesis.name}” a margin of "
            f"{w.margin_asked(best.precision)}; the narrowest is "
            f"{w.margin_achieved(best.precision)}. {_binding(w, **constraint)}"
        )
    most = "the most without what bias adds" if best.bias.adds_power else "the most"
    return (
        f"No design within the bounds gives “{w.study.hypothesis.name}” {w.target} power with the "
        f"{w.test}; {most} is {w.power(best.power)}. {_binding(w, **constraint)}"
    )


def _binding(
    w: Words,
    binding: str,
    key: str = "",
    value: float = 0.0,
    causes: Sequence[Cause] = (),
    advised: bool = False,
) -> str:
    start, lower = (
        "The binding constraint is",
        f"lower the {w.input(w.study.analysis, 'target_power')}",
    )
    if not w.study.hypothesis.aim.uses("target_power"):
        lower = f"widen the {w.input(w.study.hypothesis, 'margin_of_error')}"
    match binding:
        case "limit":
            weights = _weights_remedy(w) if key == "min_coverage" and not advised else None
            remedy = f"{weights[1]}, ease the coverage" if weights else "Ease it"
            return (
                f"{start} {w.input(Search, key)}, which rules out the designs that have more. "
                f"{remedy}, raise the upper bounds, or {lower}."
            )
        case "test":
            return (
                f"{start} the test: the {name_of_test(key)} is valid there and reaches the "
                f"target. Set {w.choice(w.study.analysis, 'test', key)}."
            )
        case "bias":
            return (
                f"{start} bias from {w.causes(causes)}, which hides most of the effect or all of "
                "it. Remove that cause."
            )
        case "bound":
            bound = f"{w.input(Search, key)}, {Search.setting(key).write(value)}"
            return f"{start} the upper bound on {bound}. Raise it, or {lower}."
        case "frame":
            return f"{start} what the frame can yield. Aim for a larger effect, or {lower}."
    return (
        "Doubling any one upper bound adds almost nothing, or is not possible. Aim for a larger "
        f"effect, or {lower}."
    )


_BY_CAUSE: dict[str, Callable[..., str]] = {
    "misleads": _misleads,
    "budget": _budget,
    "impossible": _impossible,
    "coverage": _coverage,
    "max_bias": _max_bias,
    "out_of_reach": _out_of_reach,
}
