"""The study in a line, and its effect said the other way."""

from cohortpower.assessment.results import reference_risks
from cohortpower.inference import TESTS
from cohortpower.scenario import ClusterDesign, Study
from cohortpower.scenario.total_dropout import total_dropout
from cohortpower.wording import count, listing, rate, ratio, significant


def one_line(study: Study) -> str:
    """Such as "A trial that randomizes 40 schools of 75 pupils"."""
    design, nouns = study.design, study.design.nouns
    if isinstance(design, ClusterDesign):
        size = significant(design.cluster_size)
        people = nouns.person if size == "1" else nouns.people
        about = "about " * (design.size_cv > 0)
        clusters = f"{count(design.clusters)} {nouns.clusters} of {about}{size} {people}"
        if study.hypothesis.exposure_level == "randomized":
            return f"A trial that randomizes {clusters}"
        return f"An observational study in {clusters}"
    counties = design.psus if design.national_size else 0
    sources = [
        (counties, "sampled county", "sampled counties"),
        (design.center_count, "medical Center", "medical Centers"),
    ]
    places = [f"{count(n)} {one if n == 1 else many}" for n, one, many in sources if n]
    return f"A cohort of {count(design.cohort_size)} {nouns.people} from {listing(places)}"


def also_assumed(study: Study) -> str:
    """What bears most on the answer, of all that the Start page does not ask."""
    design, hypothesis, analysis = study.design, study.hypothesis, study.analysis
    if isinstance(design, ClusterDesign):
        sizes = f"varying size (CV {significant(design.size_cv)})"
        phrases = [f"{design.nouns.clusters} of {sizes if design.size_cv else 'equal size'}"]
    else:
        area = f"{rate(design.p2)} of the Centers' recruits from their areas (P2)"
        phrases = [area] * bool(design.center_count)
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
