"""Sentences about several arms and matched blocks."""

from cohortpower.assessment.alternatives import Alternative
from cohortpower.assessment.arm_checks import Matching
from cohortpower.assessment.comparisons import comparison_powers
from cohortpower.assessment.verdict import Assessment
from cohortpower.exposures.contrasts import FACTORIAL
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study
from cohortpower.sentences.words import Words, joined, writes
from cohortpower.wording import count, listing, uncapitalized


def compared(study: Study) -> str:
    """Say what a power is for, such as "for High against Low". It is empty for a plain effect."""
    hypothesis, contrasts = study.hypothesis, study.hypothesis.contrasts
    shows = "to show equivalence" if study.analysis.alternative == "equivalence" else None
    if contrasts is None:
        return shows or ""
    if contrasts.is_joint:
        groups = "arms" if hypothesis.is_trial else "categories"
        return f"for any difference among the {len(contrasts.names)} {groups}"
    if contrasts.separate_tests == 1:
        return joined(shows, f"for {contrasts.words()}")
    weakest = contrasts.words(analytic_power(study).model.comparison)
    return joined(shows, f"for {weakest}, the weakest of {contrasts.separate_tests} comparisons")


def comparisons_sentence(found: Assessment) -> str:
    """Give the power of the comparisons that do not decide. It is empty if there are none."""
    w, others = Words(found.study), [each for each in comparison_powers(found) if not each.decides]
    if not others:
        return ""
    powers = listing([f"{w.power(each.power)} for {each.name}" for each in others])
    interaction = any(each.weights == FACTORIAL[2] for each in others)
    return joined(
        f"Power is {powers}.",
        "An interaction as large as a main effect needs about four times the size."
        if interaction
        else None,
    )


@writes("matching", "Whether matching is worth it")
def _matching(w: Words, matching: Matching) -> str:
    stated = w.study.hypothesis.block_correlation
    name = w.input(w.study.hypothesis, "block_correlation")
    even = "No correlation within blocks makes up for that."
    if matching.break_even is not None:
        even = f"It breaks even where the {uncapitalized(name)} is {matching.break_even:.2f}."
    return (
        f"Matching leaves {count(matching.df)} degrees of freedom in place of "
        f"{count(matching.unmatched_df)}. {even} At {stated:g} it "
        f"{'pays' if matching.pays else 'does not pay'}: by formula, power is "
        f"{w.power(matching.power)} matched and {w.power(matching.unmatched_power)} unmatched."
    )


@writes("trend", "The arms are tested for a trend")
def _trend(w: Words, other: Alternative | None) -> str:
    hypothesis, power = w.study.hypothesis, w.power(other.power or 0) if other else None
    return joined(
        "Ordered arms are tested for a trend, with the same effect at every step. To give each arm "
        "an effect of its own, or to compare arms, set "
        f"{w.choice(hypothesis, 'exposure', 'categorical')}.",
        power and f"By formula, the last arm against the first would have {power} power.",
    )
