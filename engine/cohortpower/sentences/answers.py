"""Decisions, and answers to solve-for questions."""

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.verdict import Assessment, EffectAssessment, PrecisionAssessment
from cohortpower.estimators import estimator_of
from cohortpower.formulas.srs import can_detect
from cohortpower.sentences import message
from cohortpower.sentences.words import Words, joined, name_of_test
from cohortpower.solving.decision import Decision
from cohortpower.solving.solution import Solution
from cohortpower.wording import count, listing, power_against, rate, uncapitalized

_NOTABLE_DOUBT = 0.01


def headline(decision: Decision) -> str:
    """Such as "78% power, short of 90%. You need 58 schools, 29 in each arm."

    It names everything that Apply changes. An answer that no simulation has checked says so first.
    """
    found = decision.assessment
    final = found.goal == "precision" or found.status == "biased"
    basis = None if found.simulated or final else "By formula:"
    # The first draft has no size either, and must not wait for the draws.
    chance = None
    if decision.solution and found.chance and not aims_at_chance(found.study):
        chance = chance_phrase(found) + (
            " as the study stands." if decision.design_changes else "."
        )
    return joined(basis, verdict(found), size_verdict(decision), chance)


def chance_phrase(found: Assessment) -> str:
    chance = power_against(found.chance.mean if found.chance else found.power, found.target)
    return f"Allowing for what you are unsure of, the chance of success is {chance}"


def doubt_sentence(found: Assessment) -> str:
    """How far power could stray, and which input's uncertainty costs most."""
    if (chance := found.chance) is None or not chance.doubts:
        return ""
    w, worst, hypothesis = Words(found.study), chance.doubts[0], found.study.hypothesis
    said = (
        f"Power is likely to lie from {w.power(chance.low)} to {w.power(chance.high)} (80% sure)."
    )
    if found.power - worst.power < _NOTABLE_DOUBT:
        return f"{said} No one input's range costs a point."
    label, value = {"retention": "yearly retention"}.get(worst.key, "response"), rate(worst.value)
    if worst.key not in ("retention", "response"):
        about = hypothesis.setting(worst.key)
        label, value = about.label.removesuffix(" (proportion scale)"), about.write(worst.value)
    advice = "That is what a pilot should measure."
    if worst.key == hypothesis.effect_key:
        advice = "A pilot can seldom settle an effect, so plan for the smallest that matters."
    return (
        f"{said} The {uncapitalized(label)} costs most: at {value}, power is "
        f"{w.power(worst.power)}. {advice}"
    )


def figure(found: Assessment, digits: int = 0) -> str:
    """The figure to quote, alone: "78%", "±5.2 points" or an effect such as "1.32"."""
    if isinstance(found, PrecisionAssessment):
        return Words(found.study).margin_achieved(found.precision)
    if isinstance(found, EffectAssessment):
        value = found.answer.value if found.sound else None
        return "none" if value is None else found.study.hypothesis.effect.write(value)
    return power_against(found.power, found.target, digits)


def figure_phrase(found: Assessment) -> str:
    """Such as "78% power", "77% power with the Robust score test", "a margin of ±5.2 points"."""
    test = f" with the {name_of_test(found.test)}" if found.replaced else ""
    if found.goal == "precision":
        return f"a margin of {figure(found)}"
    if found.goal == "effect":
        effect = found.study.hypothesis.effect
        what = joined(f"{effect.noun} of {figure(found)}", effect.per)
        return f"a detectable {what}{test}" if found.status == "reached" else "no detectable effect"
    return f"{figure(found)} power{' without its bias' if found.bias_removed else ''}{test}"


def verdict(found: Assessment) -> str:
    """The headline's first sentence."""
    w = Words(found.study)
    if found.status == "biased":
        return "This analysis is biased, so its findings are not power."
    if found.status == "no_test":
        return "No test holds its level in this design."
    if isinstance(found, PrecisionAssessment):
        goal, achieved = w.margin(found.precision.goal or 0), figure(found)
        if found.status == "short":
            return f"{achieved}, wider than {w.margin(found.precision.goal or 0, unit=False)}."
        within = f"within {w.margin(found.precision.goal or 0, unit=False)}"
        return f"{achieved}, {'on target' if achieved == goal else within}."
    if isinstance(found, EffectAssessment):
        return _detectable(found)
    if aims_at_chance(found.study):
        standing = "short of" if found.status == "short" else "which reaches"
        return f"{figure_phrase(found)} as stated. {chance_phrase(found)}, {standing} {w.target}."
    if found.status == "short":
        return f"{figure_phrase(found)}, short of {w.target}."
    standing = "on target" if figure(found) == w.target else f"above the {w.target} target"
    return f"{figure_phrase(found)}, {standing}."


def _detectable(found: EffectAssessment) -> str:
    w, effect, extent = Words(found.study), found.study.hypothesis.effect, found.study.design.extent
    if (value := found.answer.value) is None:
        return f"{extent} can detect no {effect.noun} with {w.target} power."
    verb = f"rule out the margin of {effect.null_text} given" if effect.has_margin else "detect"
    test = f" and the {name_of_test(found.test)}" if found.replaced else ""
    return f"{extent} can {verb} {effect.phrase(value)}, with {w.target} power{test}."


def size_verdict(decision: Decision) -> str:
    """The headline's second sentence. It is empty if there is nothing to say about the size."""
    found, needed, study = decision.assessment, decision.needed, decision.study
    if needed is None:
        possible = found.goal == "precision" or can_detect(
            study.hypothesis.effect, study.analysis.alternative
        )
        if not (decision.solution and found.status == "short" and possible):
            return ""
        withheld = decision.solution.quoted is None or decision.solution.value
        return "No size can be given." if withheld else "No size that can be tried reaches it."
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
    """Follows a size, wherever the other analysis would need a very different one."""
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
        or decision.assessment.goal == "precision"
    ):
        return None
    how = _certainty(solution, solution.quoted, "simulated, with a 95% interval of")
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
        goal = f"For {w.goal}"
        if isinstance(found := solution.assessment, PrecisionAssessment):
            margin = w.margin(found.precision.goal or 0)
            goal = f"For a {w.interval} of {margin} around the {w.estimated},"
        size = w.shared_out(solution.size, int(value)) + _analysis_named(solution.assessment)
        return f"{goal} it needs {size} ({certainty})."
    hypothesis, effect = solution.study.hypothesis, solution.study.hypothesis.effect
    verb = f"rule out the margin of {effect.null_text} given" if effect.has_margin else "detect"
    text = f"With {w.target} power it can {verb} {effect.phrase(value, precise=True)} ({certainty})"
    if not ((risks := solution.risks(answer)) and hypothesis.exposure_type.two_arms):
        return f"{text}."
    group = "the intervention arm" if hypothesis.is_trial else "the exposed"
    return f"{text}: a risk of {rate(risks[1])} in {group} against {rate(risks[0])}."
