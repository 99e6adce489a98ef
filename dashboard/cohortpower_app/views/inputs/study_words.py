"""The study in a line, and its effect said the other way."""

from cohortpower.assessment.results import reference_risks
from cohortpower.inference import TESTS
from cohortpower.scenario import Study
from cohortpower.scenario.total_dropout import total_dropout
from cohortpower.wording import listing, rate, ratio, significant


def also_assumed(study: Study) -> str:
    """What bears most on the answer, of all that the Start page does not ask."""
    design, hypothesis, analysis = study.design, study.hypothesis, study.analysis
    phrases = design.assumptions()
    lost = total_dropout(design, hypothesis.follow_up_years)
    phrases.append(f"{rate(lost)} dropout" if lost else "no dropout")
    if hypothesis.exposure_level == "person":
        phrases.append(f"an exposure ICC of {significant(hypothesis.exposure_icc)}")
    elif hypothesis.exposure_level == "randomized" and (share := hypothesis.exposure_prevalence):
        phrases.append("equal arms" if share == 0.5 else f"{rate(share)} in the intervention arm")
    sides = "two-sided" if analysis.alternative == "two-sided" else "one-sided"
    phrases.append(f"a {sides} {TESTS[analysis.test].label} test at {rate(analysis.alpha)}")
    return f"Also assumed: {listing(phrases)}."


def effect_echo(study: Study) -> str:
    """Two risks as ratios, a ratio as two risks or rates, and a difference in SDs."""
    hypothesis = study.hypothesis
    effect, trial = hypothesis.effect, hypothesis.exposure_level == "randomized"
    if hypothesis.outcome_sd:
        share = significant(abs(effect.value) / hypothesis.outcome_sd, 2)
        return f"That is {share} of the outcome's SD."
    groups = ("control", "intervention") if trial else ("unexposed", "exposed")
    if not hypothesis.exposure_type.two_arms:
        groups = ("at the mean", "one SD up") if effect.per == "per SD" else ("lowest", "a step up")
    if hypothesis.baseline_rate and not hypothesis.modifier:
        rates = (hypothesis.baseline_rate, hypothesis.baseline_rate * effect.value)
        return f"Rates: {significant(rates[0])} {groups[0]}, {significant(rates[1])} {groups[1]}."
    if (risks := reference_risks(study, effect.value)) is None:
        return ""
    if hypothesis.exposed_risk:
        return f"Odds ratio {ratio(effect.value)}, risk ratio {ratio(risks[1] / risks[0])}."
    return f"Risks: {rate(risks[0])} {groups[0]}, {rate(risks[1])} {groups[1]}."
