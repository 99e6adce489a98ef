"""The sentence for each finding on whether a test can be trusted in a study."""

from collections.abc import Sequence

from cohortpower.assessment.alpha_check import AlphaCheck
from cohortpower.assessment.bias import Bias, Cause
from cohortpower.assessment.ways_to_weight import needs_nonresponse_weights
from cohortpower.formulas.srs import check_direction
from cohortpower.sentences.words import Words, joined, name_of_test, writes
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.wording import (
    percent,
    rate,
    type1_percent,
)


def false_findings(bias: Bias) -> str:
    """Say, in a clause, what a bias that misleads does where there is nothing to find."""
    effect, alpha = bias.study.hypothesis.effect, rate(bias.study.analysis.alpha)
    settles = effect.phrase(float(effect.at(bias.null_bias)), precise=True)
    share = percent(bias.false_findings, int(bias.false_findings < 0.1))
    if effect.has_margin:
        return (
            f"the test would wrongly rule out the margin in {share} of studies, not {alpha}. Where "
            f"the truth is at the margin of {effect.null_text}, the estimate tends to {settles}"
        )
    return (
        f"the test would report an effect in {share} of studies where there is none, not {alpha}. "
        f"In those studies the estimate tends to {settles}"
    )


@writes("bias", "Bias gives too many false findings")
def _bias(w: Words, bias: Bias, causes: Sequence[Cause], power: float) -> str:
    return joined(
        f"The estimate is biased by {w.causes(causes)}, so {false_findings(bias)}. No other test "
        "mends that.",
        f"To restore those groups, turn on {w.input(w.study.analysis, 'nonresponse_weights')}."
        if "nonresponse" in causes
        and not w.study.weights_nonresponse
        and needs_nonresponse_weights(w.study)
        else None,
        f"Without what bias adds, power is {w.power(power)}." if bias.adds_power else None,
    )


@writes("bias_removed", "A small bias is not counted")
def _bias_removed(w: Words, causes: Sequence[Cause], added: float) -> str:
    points = f"{100 * added:.1f} points" if added >= 0.001 else "a little"
    return (
        f"Bias from {w.causes(causes)} would add {points} to the power. That is too little to "
        "mislead, but it is no real gain, so the power and any size are given without it."
    )


@writes("direction", "Nothing to detect on the side tested")
def _direction(w: Words) -> str:
    effect, alternative = w.study.hypothesis.effect, w.study.analysis.alternative
    control = w.keyed("the direction of the test", "alternative")
    return check_direction(effect, alternative, control) or ""


def false_findings_found(check: AlphaCheck) -> str:
    """Say how often a test finds a false effect, in words that follow the test's name."""
    found = type1_percent(check.false_findings.value)
    if check.study.hypothesis.effect.has_margin:
        return f"rules out the margin in {found} of studies where the effect is at the margin"
    return f"finds an effect in {found} of studies where there is none"


def _alpha_fails(w: Words, check: AlphaCheck) -> str:
    alpha, promised = w.study.analysis.alpha, rate(check.checked_at)
    if check.checked_at != alpha:
        return (
            f"A significance level of {rate(alpha)} is too small to check by simulation. At "
            f"{promised}, the {w.test} {false_findings_found(check)}. Such an excess usually grows "
            "as the level shrinks, and it overstates the power."
        )
    start = "Even without the bias, the" if check.biased else "The"
    return (
        f"{start} {w.test} {false_findings_found(check)}, not the {promised} it promises. That "
        "overstates its power."
    )


def _instead(w: Words, test: str) -> str:
    return w.keyed(name_of_test(test), f"test = “{test}”")


@writes("level", "Your test gives too many false findings, and is replaced")
def _test_replaced(w: Words, check: AlphaCheck, replacement: str) -> str:
    return (
        f"The power quoted is for the {_instead(w, replacement)}, because yours finds too many "
        f"false effects. {_alpha_fails(w, check)}"
    )


@writes("no_test", "No test is valid")
def _no_test(w: Words, check: AlphaCheck, replacement: None) -> str:
    return (
        f"{_alpha_fails(w, check)} Every other test either does the same here, or has no power. "
        f"{remedy_for_alpha(w)}"
    )


def remedy_for_alpha(w: Words) -> str:
    """Say what would keep a test's false findings at alpha."""
    if w.study.design.is_clustered:
        return "More independent clusters, of more equal weight, would help."
    return f"{w.larger} would help."


@writes("unchecked_level", "The rate of false findings cannot be checked")
def _unchecked_alpha(w: Words, check: AlphaCheck) -> str:
    analysis, promised = check.study.analysis, rate(check.checked_at)
    test = name_of_test(analysis.test)
    if check.checked_at != analysis.alpha:
        return joined(
            f"A significance level of {rate(analysis.alpha)} is too small to check by simulation.",
            f"At {promised} the {test} is valid, but at your level it may give too many false "
            "findings."
            if check.passes
            else None,
        )
    return (
        f"{check.false_findings.trials:,} simulated studies cannot tell whether the {test} keeps "
        f"to the {promised} that it promises: it {false_findings_found(check)}. Raise "
        f"{w.input(w.study.simulation, 'replicates')}."
    )


def failed_fits(test: str, simulated: SimulatedPower) -> str:
    share = percent(simulated.not_estimable, int(simulated.not_estimable < 0.1))
    return (
        f"In {share} of studies the {name_of_test(test)} cannot be computed, mostly because "
        f"{simulated.main_failure.reason}."
    )


@writes("not_estimable", "Some studies cannot be analyzed")
def _not_estimable(w: Words, simulated: SimulatedPower, replacement: str | None = None) -> str:
    end = "They count as finding nothing."
    if replacement:
        end = f"The power quoted is for the {_instead(w, replacement)} instead."
    return f"{failed_fits(w.study.analysis.test, simulated)} {end}"
