"""Decisions, and answers to solve-for questions."""

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.verdict import (
    Assessment,
    PowerAssessment,
)
from cohortpower.model import estimator_of
from cohortpower.scenario.beliefs import numeric_inputs
from cohortpower.sentences import message
from cohortpower.sentences.goals import chance_phrase, goal_words
from cohortpower.sentences.words import Words, joined, name_of_test
from cohortpower.solving.decision import Decision
from cohortpower.solving.solution import Solution
from cohortpower.wording import capitalized, count, listing, rate, uncapitalized

_NOTABLE_DOUBT = 0.01


def headline(decision: Decision) -> str:
    """Write the decision: "78% power, short of 90%. You need 58 schools, 29 in each arm."

    It names everything that Apply changes. An answer that no simulation has checked says so first.
    """
    found = decision.assessment
    w, unchecked = Words(found.study), found.lacks_simulation and found.status != "biased"
    scope = ", ".join(filter(None, ["by formula" if unchecked else "", w.domain]))
    basis = f"{capitalized(scope)}:" if scope else None
    # The first draft has no size either, and must not wait for the draws.
    chance = None
    if decision.solution and found.chance and not aims_at_chance(found.study):
        chance = chance_phrase(found) + (
            " as the study stands." if decision.design_changes else "."
        )
    visits = f"There are {w.households}." if w.households and decision.needed is None else None
    return joined(basis, verdict(found), size_verdict(decision), visits, chance)


def doubt_sentence(found: Assessment) -> str:
    """How far power could stray, and which input's uncertainty costs most."""
    if not (isinstance(found, PowerAssessment) and (chance := found.chance) and chance.doubts):
        return ""
    w, worst, hypothesis = Words(found.study), chance.doubts[0], found.study.hypothesis
    low, high = (w.power(end or 0) for end in (chance.low, chance.high))
    said = f"Power is likely to lie from {low} to {high} (80% sure)."
    if found.power - worst.power < _NOTABLE_DOUBT:
        return f"{said} No single input's range lowers it by as much as a point."
    label = w.label(worst.key)
    label = f"input “{label}”" if "." in worst.key or "," in label else uncapitalized(label)
    value = numeric_inputs(type(found.study.holder_of(worst.key)))[worst.key].write(worst.value)
    advice = "That is what a pilot should measure."
    if worst.key == hypothesis.effect_key:
        advice = "A pilot can seldom settle an effect, so plan for the smallest that matters."
    return f"{said} The {label} costs most: at {value}, power is {w.power(worst.power)}. {advice}"


def figure(found: Assessment, digits: int = 0) -> str:
    """The figure to quote, alone: "78%", "±5.2 points" or an effect such as "1.32"."""
    return goal_words(found).figure(digits)


def figure_phrase(found: Assessment) -> str:
    """Write the figure with its noun, such as "78% power" or "a margin of ±5.2 points"."""
    return goal_words(found).phrase()


def verdict(found: Assessment) -> str:
    """The headline's first sentence."""
    if found.status == "biased":
        return "This analysis is biased, and would give too many false findings."
    if found.status == "no_test":
        return "No test is valid in this design: yours would give too many false findings."
    return goal_words(found).verdict()


def size_verdict(decision: Decision) -> str:
    """The headline's second sentence. It is empty if there is nothing to say about the size."""
    found, needed, study = decision.assessment, decision.needed, decision.study
    if needed is None:
        if not (decision.solution and found.status == "short" and found.attainable):
            return ""
        withheld = decision.solution.quoted is None or decision.solution.value
        return "No size can be given." if withheld else "No size was found that reaches it."
    size = Words(study).shared_out(decision.axis, needed) + _analysis_named(found)
    named = decision.test == found.test and (found.sound or not found.replaced)
    test = "" if named else f", with the {name_of_test(decision.test)}"
    if needed == decision.present:
        use = ", and use that test" if named and decision.analysis_changes else test
        return f"Keep {size}{use}."
    if found.status == "biased":
        return f"With {size}{test}, the bias would not mislead, and power would be on target."
    return f"You {'could do with' if found.status == 'reached' else 'need'} {size}{test}."


def _analysis_named(found: Assessment) -> str:
    """Name the analysis after a size, if the other analysis would need a very different size."""
    mixed = not estimator_of(found.study).takes_weights
    if mixed or any(each.code == "mixed_model" for each in found.findings):
        return f", for {Words(found.study).analysis}"
    return ""


def apply_label(decision: Decision) -> str | None:
    """What Apply does, such as "Use 58 schools"; None if it would change nothing."""
    parts = []
    if decision.design_changes and decision.needed is not None:
        parts.append(Words(decision.study).size(decision.axis, decision.needed))
    if decision.analysis_changes:
        parts.append(f"the {name_of_test(decision.test)}")
    return f"Use {listing(parts)}" if parts else None


def size_certainty(decision: Decision) -> str | None:
    """How sure a new size is."""
    solution = decision.solution
    if (
        solution is None
        or solution.quoted is None
        or not decision.design_changes
        or not decision.study.hypothesis.aim.uses("replicates")
    ):
        return None
    how = _certainty(solution, solution.quoted, "found by simulation, with a 95% interval of")
    return f"The size is {how}."


def solution_sentence(solution: Solution, *, keys: bool = False) -> str:
    """The answer under the test that holds, or else why there is none."""
    answer = solution.quoted
    if answer is None or answer.value is None:
        what = "size" if solution.is_size else "detectable effect"
        serious = [each for each in solution.findings if each.severity == "serious"]
        reasons = [message(each, keys=keys) for each in serious]
        return joined(None if answer else f"No {what} can be given.", *reasons)
    own = answer.test == solution.study.analysis.test
    lead = None if own else f"Use the {name_of_test(answer.test)}."
    return joined(lead, _answer(solution, answer, answer.value))


def _certainty(solution: Solution, answer: Answer, interval: str = "Monte Carlo interval") -> str:
    effect = solution.study.hypothesis.effect
    ends = [
        count(end) if solution.is_size else effect.write(end, precise=True)
        for end in (answer.low, answer.high)
        if end is not None
    ]
    if len(ends) < 2:
        return "uncertain, because power is nearly flat there" if ends else "by formula"
    return "confirmed by simulation" if ends[0] == ends[1] else f"{interval} {ends[0]} to {ends[1]}"


def _answer(solution: Solution, answer: Answer, value: float) -> str:
    w, certainty = Words(solution.study), _certainty(solution, answer)
    if solution.size:
        goal = goal_words(solution.assessment).purpose()
        size = w.shared_out(solution.size, int(value)) + _analysis_named(solution.assessment)
        return f"{goal} it needs {size} ({certainty})."
    hypothesis, effect = solution.study.hypothesis, solution.study.hypothesis.effect
    found = effect.phrase(value, precise=True)
    text = f"With {w.target} power it can {w.detect} {found} ({certainty})"
    if not ((risks := solution.risks(answer)) and hypothesis.exposure_type.two_arms):
        return f"{text}."
    group = "the intervention arm" if hypothesis.is_trial else "the exposed"
    return f"{text}: a risk of {rate(risks[1])} in {group} against {rate(risks[0])}."
