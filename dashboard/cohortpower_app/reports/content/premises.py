"""A hypothesis's assumptions as a protocol words them. A trial speaks of arms."""

from cohortpower.assessment.results import reference_risks
from cohortpower.scenario import Confounder, Hypothesis, Study
from cohortpower.scenario.explained_variance import share_explained
from cohortpower.scenario.goals import EffectGoal
from cohortpower.sentences import Words
from cohortpower.sentences.words import joined
from cohortpower.wording import listing, rate, significant
from cohortpower_app.views.inputs.arm_words import means_phrase
from cohortpower_app.views.inputs.study_words import icc_is_of_lowest
from cohortpower_app.views.inputs.visit_words import course_phrases


def premises(study: Study) -> list[str]:
    """List the outcome's mean and clustering, and the exposure, in phrases that follow
    "assuming"."""
    hypothesis = study.hypothesis
    drifts = hypothesis.yearly_trend or hypothesis.over_time == "slope"
    first = " at the first visit" if drifts and not hypothesis.outcome_sd else ""
    found = [_outcome(study) + first, *_clustering(study), *_subclusters(study), *_exposure(study)]
    if hypothesis.contrasts and hypothesis.aim.uses("effect") and not _lists_means(study):
        last = " by the last visit" if hypothesis.follow_up.is_slope else ""
        found.insert(1, means_phrase(study) + last)
    if study.block_size:
        found.append(f"a correlation of {hypothesis.block_correlation:g} within matched blocks")
    found += course_phrases(study)
    if spread := getattr(study.modelled, hypothesis.effect_sd_key):
        scale, between = hypothesis.scale, study.design.nouns.clusters
        what = f"log {scale.label.lower()}" if scale.is_ratio else scale.label.lower()
        what = "log odds ratio" if hypothesis.log_odds_ratio_sd else what
        found.append(f"an SD of {significant(spread)} in the {what} between {between}")
    if modifier := hypothesis.modifier:
        main = hypothesis.scale.write(hypothesis.exposure_effect)
        found.append(
            f"“{modifier.name}” in {rate(modifier.prevalence)}, without which the "
            f"{hypothesis.scale.label.lower()} is {main}"
        )
    return found


def _lists_means(study: Study) -> bool:
    """Tell whether the outcome's level is given as a risk or a rate for every category."""
    hypothesis = study.hypothesis
    stated = hypothesis.contrasts and hypothesis.aim.uses("effect")
    return bool(stated and not (hypothesis.outcome_sd or hypothesis.follow_up.is_slope))


def _groups(study: Study) -> tuple[str, str]:
    """Name the people whose exposure is 0, and those whose exposure is 1."""
    hypothesis = study.hypothesis
    if hypothesis.contrasts:
        return f"in “{hypothesis.contrasts.names[0]}”", ""
    if not hypothesis.exposure_type.two_arms:
        lowest = f"in the lowest {'arm' if hypothesis.is_trial else 'category'}"
        return lowest if hypothesis.exposure_shares else "at the mean exposure", ""
    return Words(study).groups()


def _outcome(study: Study) -> str:
    hypothesis, (base, other) = study.hypothesis, _groups(study)
    if hypothesis.outcome_sd:
        when = "before" if hypothesis.outcome_spread == "total" else "after"
        adjusted = f" {when} adjustment" if hypothesis.confounders else ""
        return f"a standard deviation of {significant(hypothesis.outcome_sd)}{adjusted}"
    if not hypothesis.has_exposure:
        events = hypothesis.baseline_rate
        return (
            f"{significant(events)} events per person-year"
            if events
            else f"a prevalence of {rate(hypothesis.risk)}"
        )
    if isinstance(hypothesis.aim, EffectGoal) or hypothesis.over_time == "slope":
        other = ""  # which is then the answer, or no different at first
    reference = " (at the covariates' reference values)" if hypothesis.confounders else ""
    if _lists_means(study):
        return means_phrase(study) + reference
    if events := hypothesis.baseline_rate:
        second = f" against {significant(events * hypothesis.exposure_effect)} {other}"
        both = second if other and not hypothesis.modifier else ""
        return f"{significant(events)} events per person-year {base}{both}{reference}"
    overall = f"a prevalence of {rate(hypothesis.risk)}" if hypothesis.outcome_prevalence else ""
    risks = reference_risks(study, hypothesis.effect.value) if other else None
    if overall and not (risks and hypothesis.is_trial):
        return overall
    if risks is None:
        return f"a risk of {rate(hypothesis.risk)} {base}{reference}"
    return f"a risk of {rate(risks[0])} {base} against {rate(risks[1])} {other}{reference}"


def _clustering(study: Study) -> list[str]:
    hypothesis = study.hypothesis
    dispersion = significant(hypothesis.dispersion)
    between_people = [f"a dispersion of {dispersion}"] if hypothesis.dispersion else []
    if not study.design.is_clustered:
        return between_people
    if not hypothesis.applies("outcome_icc"):
        return [
            f"a coefficient of variation (k) of {significant(hypothesis.outcome_rate_cv)} in the "
            f"rate between {study.design.nouns.clusters}",
            *between_people,
        ]
    where = " in the lowest category" if icc_is_of_lowest(hypothesis) else ""
    if hypothesis.outcome_risk_cv is not None:
        return [
            f"a coefficient of variation (k) of {significant(hypothesis.outcome_risk_cv)} in the "
            f"risk between {study.design.nouns.clusters}{where}"
        ]
    latent = hypothesis.outcome_icc_latent
    icc = significant(hypothesis.outcome_icc if latent is None else latent)
    scale = f" on the {'proportion' if latent is None else 'latent'} scale"
    scale = scale if hypothesis.outcome_type.has_cases else ""
    return [f"an intracluster correlation (ICC) of {icc}{scale}{where}"]


def _subclusters(study: Study) -> list[str]:
    design, icc = study.design, significant(study.hypothesis.subcluster_icc)
    return (
        [f"a further ICC of {icc} within {design.nouns.subclusters}"] if design.subclusters else []
    )


def _exposure(study: Study) -> list[str]:
    """A trial's arms are described with its recruitment."""
    hypothesis, design = study.hypothesis, study.design
    units = (design.nouns.people, design.nouns.subclusters, design.cluster_words)
    who, icc = units[hypothesis.assignment.unit], significant(hypothesis.exposure_icc)
    if hypothesis.is_trial or not hypothesis.has_exposure:
        return []
    if shares := hypothesis.exposure_shares:
        text = f"exposure categories that hold {listing(list(map(rate, shares)))} of {who}"
    elif hypothesis.exposure_type.two_arms:
        text = f"{rate(hypothesis.exposed_share)} of {who} exposed"
    else:
        text = f"a normal exposure that varies between {who}"
    varies = design.is_clustered and not hypothesis.assignment.whole_clusters
    return [f"{text} (exposure ICC {icc})" if varies else text]


def refinements(study: Study) -> str:
    """Sentences on covariates, measurement and selection, where the hypothesis has them."""
    hypothesis, said = study.hypothesis, []
    for adjusted, verb in ((True, "adjusts for"), (False, "leaves out")):
        named = [_confounder(study, c) for c in hypothesis.confounders if c.adjusted == adjusted]
        said.append(f"The analysis {verb} {listing(named)}." if named else "")
    errors = []
    for key, value in _inaccuracies(hypothesis).items():
        what, measure = key.split("_")
        written = significant(value) if measure == "reliability" else rate(value)
        errors.append(f"the {what}'s {measure} is {written}")
    if not hypothesis.exposure_type.measured_exactly and (
        shared := study.modelled.exposure_error_icc
    ):
        errors.append(
            f"{rate(shared)} of the exposure's error is shared within {study.design.cluster_words}"
        )
    if errors:
        said.append(f"Power allows for error in measurement: {listing(errors)}.")
    if differences := hypothesis.differences:
        kinds = ["differences between the groups sampled"] if differences.groups else []
        kinds += ["selective dropout"] if differences.dropout else []
        said.append(f"It allows for {listing(kinds)}, as assumed." if kinds else "")
    return joined(*said)


def _inaccuracies(hypothesis: Hypothesis) -> dict[str, float]:
    return {
        key: value for key in hypothesis.accuracy_keys if (value := getattr(hypothesis, key)) < 1
    }


def _confounder(study: Study, confounder: Confounder) -> str:
    scale, correlation = study.hypothesis.scale, confounder.exposure_correlation
    details = [f"in {rate(confounder.prevalence)}"] if confounder.prevalence else []
    if confounder.effect is not None:
        per = " per SD" if not confounder.prevalence else ""
        details.append(f"{scale.label.lower()} {scale.write(confounder.effect)}{per}")
    if correlation:
        details.append(f"correlation with the exposure {correlation:g}".replace("-", "−"))
    if confounder.icc and study.design.is_clustered:
        details.append(f"ICC {significant(confounder.icc)}")
    if confounder.is_noisy:
        details.append(f"reliability {significant(confounder.reliability)}")
    if study.hypothesis.outcome_sd and (share := share_explained(study.hypothesis, confounder)):
        details.append(f"explaining {rate(share)} of the variance")
    return f"“{confounder.name}” ({', '.join(details)})" if details else f"“{confounder.name}”"


def in_short(study: Study) -> str:
    """The few inputs that matter most, for a hypothesis that is only mentioned."""
    hypothesis, effect = study.hypothesis, study.hypothesis.effect
    mean = {
        "outcome_prevalence": f"prevalence {rate(hypothesis.risk)}",
        "baseline_risk": f"baseline risk {rate(hypothesis.risk)}",
        "baseline_rate": f"baseline rate {significant(hypothesis.baseline_rate or 0)} a year",
        "outcome_sd": f"SD {significant(hypothesis.outcome_sd or 0)}",
    }[hypothesis.risk_key]
    clustering = f"k {significant(hypothesis.outcome_rate_cv)}"
    if hypothesis.outcome_risk_cv is not None:
        clustering = f"k {significant(hypothesis.outcome_risk_cv)}"
    elif hypothesis.applies("outcome_icc"):
        clustering = f"ICC {significant(hypothesis.outcome_icc)}"
    exposed = f"{rate(hypothesis.exposed_share)} exposed"
    parts = [
        f"{effect.noun} {effect.write()} {effect.per}".strip()
        if hypothesis.aim.uses("effect")
        else "",
        f"margin {effect.null_text}" if effect.has_margin else "",
        mean,
        clustering if study.design.is_clustered else "",
        exposed if hypothesis.exposure_prevalence and not hypothesis.is_trial else "",
        f"{len(hypothesis.visits)} visits" if hypothesis.visits else "",
        "adjusted" if any(each.adjusted for each in hypothesis.confounders) else "",
        "measured with error" if _inaccuracies(hypothesis) else "",
    ]
    return ", ".join(filter(None, parts))
