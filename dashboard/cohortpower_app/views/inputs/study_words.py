"""The study in a line, and its effect said the other way."""

from cohortpower.assessment.results import reference_risks
from cohortpower.inference import TESTS
from cohortpower.sampling import cohort_of
from cohortpower.scenario import Hypothesis, Study
from cohortpower.sentences import Words
from cohortpower.sentences.design_findings import margin_meaning
from cohortpower.wording import article, capitalized, in_years, listing, rate, ratio, significant
from cohortpower_app.views.inputs.arm_words import means_phrase


def icc_is_of_lowest(hypothesis: Hypothesis) -> bool:
    """Higher categories share the clusters' differences in log odds, and so have other ICCs."""
    if hypothesis.contrasts and hypothesis.assignment.whole_clusters:
        return False  # each arm has the stated ICC
    on_proportions = hypothesis.outcome_type.has_cases and hypothesis.outcome_icc_latent is None
    return bool(on_proportions and hypothesis.exposure_shares and hypothesis.icc_of == "lowest")


def also_assumed(study: Study) -> str:
    """What bears most on the answer, of all that the Start page does not ask."""
    design, hypothesis, analysis = study.design, study.hypothesis, study.analysis
    phrases = design.assumptions()
    if study.has_unequal_weights and not analysis.weighted:
        phrases.append("no weights")
    lost = cohort_of(study).share_lost(hypothesis.follow_up_years)
    phrases.append(f"{rate(lost)} dropout" if lost else "no dropout")
    if hypothesis.aim.uses("confidence"):
        return f"Also assumed: {listing([*phrases, f'a {Words(study).interval}'])}."
    if design.is_clustered and not (hypothesis.assignment.whole_clusters or hypothesis.is_trial):
        phrases.append(f"an exposure ICC of {significant(hypothesis.exposure_icc)}")
    elif design.schedule != "parallel":
        phrases.append("equal sequences")
    elif hypothesis.is_trial and (share := hypothesis.exposure_prevalence):
        phrases.append("equal arms" if share == 0.5 else f"{rate(share)} in the intervention arm")
    elif hypothesis.is_trial and (shares := hypothesis.exposure_shares):
        unequal = f"arms of {listing(list(map(rate, shares)))}"
        phrases.append("equal arms" if len(set(shares)) == 1 else unequal)
    if design.subclusters:
        phrases.append(
            f"a further ICC of {significant(hypothesis.subcluster_icc)} within "
            f"{design.nouns.subclusters}"
        )
    if design.is_clustered and icc_is_of_lowest(hypothesis):
        phrases.append("the ICC as that of the lowest category")
    phrases.append(
        f"{article(analysis.sides)} {TESTS[analysis.test].label} test at {rate(analysis.alpha)}"
    )
    return f"Also assumed: {listing(phrases)}."


def types_line(study: Study) -> str:
    """Name the types of outcome and exposure in a few words, such as "Yes/no outcome"."""
    hypothesis = study.hypothesis
    outcome, exposure = (
        hypothesis.setting(key).write(getattr(hypothesis, key)).replace("Yes or no", "Yes/no")
        for key in ("outcome", "exposure")
    )
    if not hypothesis.has_exposure:
        return f"{outcome} outcome"
    if hypothesis.is_trial:
        return f"{outcome} outcome, in a trial"
    if outcome == exposure:
        return f"{outcome} outcome and exposure"
    return f"{outcome} outcome, {exposure.lower()} exposure"


def margin_sentence(study: Study) -> str:
    """What a non-inferiority margin implies; empty if there is none."""
    if not (effect := study.hypothesis.effect).has_margin:
        return ""
    meaning = margin_meaning(Words(study), reference_risks(study, effect.null))
    if study.analysis.alternative == "equivalence":
        return f"One margin is {meaning}. The other is {effect.write(effect.other_margin)}."
    return f"The margin is {meaning}."


def effect_echo(study: Study) -> str:
    """Two risks as ratios, a ratio as two risks or rates, and a difference in SDs."""
    hypothesis = study.hypothesis
    effect, trial = hypothesis.effect, hypothesis.is_trial
    if not hypothesis.aim.uses("effect"):
        return ""
    if effect.has_margin:
        return margin_sentence(study)
    if hypothesis.over_time == "slope" and (years := hypothesis.visits):
        span, scale = years[-1] - years[0], effect.scale
        total = scale.write(float(scale.value(span * scale.coefficient(effect.value))))
        return f"That adds up to {total} in {in_years(span)}."
    if hypothesis.outcome_sd:
        share = significant(abs(effect.value) / hypothesis.outcome_sd, 2)
        compared = f", {effect.per}" if hypothesis.contrasts else ""
        return f"That is {share} of the outcome's SD{compared}."
    if hypothesis.contrasts and (hypothesis.exposed_risk or (trial and hypothesis.baseline_rate)):
        return f"That is {effect.phrase()}."
    if hypothesis.contrasts:
        return f"{capitalized(means_phrase(study))}."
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
