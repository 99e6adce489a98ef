"""Each input's label on the planner's screen, which is in her study's own nouns.

The sidebar and the messages both take their labels from here, so that they cannot differ.
"""

from cohortpower.scenario import Design, Hypothesis, Setting
from cohortpower.wording import capitalized

_LABELS = {
    "clusters": "Number of {clusters}",
    "cluster_size": "{People} per {cluster}",
    "people": "Number of {people}",
    "cluster_size_range": "Smallest and largest {cluster}",
    "block_size": "{Clusters} in a matched block",
    "margin_of_error": "Margin of error (±)",
    "size_cv": "Variation in {cluster} size (CV)",
    "outcome_risk_cv": "Variation in risk between {clusters} (k)",
    "outcome_rate_cv": "Variation in rate between {clusters} (k)",
    "dispersion": "Variation in rate between {people}",
    "subcluster_size": "{People} per {subcluster}",
    "subcluster_icc": "Further ICC within {subclusters}",
    "exposure_error_icc": "Share of the error that a {cluster} shares",
    "effect_sd": "Variation of the effect between {clusters} (SD)",
    "log_odds_ratio_sd": "Variation of the effect between {clusters} (SD)",
    "person_autocorrelation": "Correlation over time, within {people}",
    "cluster_autocorrelation": "Correlation over time, of {clusters}",
    "subcluster_autocorrelation": "Correlation over time, of {subclusters}",
    "dispersion_autocorrelation": "Correlation over time, of a {person}'s own rate",
    "same_people": "The same {people} at every visit",
    "psus": "Counties (primary sampling units, PSUs)",
    "p2": "Centers' share from their areas (P2)",
    "weight_cap": "Cap on the weights, times their mean",
}
_TRIAL_LABELS = {
    "clusters": "Number of {clusters}, in all arms",
    "baseline_risk": "Risk in the control arm",
    "exposed_risk": "Risk in the intervention arm",
    "baseline_rate": "Events per person-year in the control arm",
    "baseline_mean": "Mean in the control arm",
    "exposure_prevalence": "{Clusters} in the intervention arm",
    "exposure_shares": "Shares of the arms",
    "category_names": "Names of the arms",
    "outcome_prevalence": "Risk over all arms",
    "yearly_trend": "Yearly change without the intervention",
    "subsample": "Share of {people} analyzed",
}
_WITHIN_LABELS = {
    "clusters": _LABELS["clusters"],
    "exposure_prevalence": "Share in the intervention arm",
}
_INVITED_LABELS = {
    "cluster_size": "{People} invited per {cluster}",
    "people": "Number of {people} invited",
}


def nouns_for_labels(design: Design) -> dict[str, str]:
    """Return the words that fill a label's blanks, such as "{People} per {cluster}"."""
    nouns = design.nouns
    words = vars(nouns) | ({} if design.own_cluster_noun else {"cluster": "cluster"})
    words |= {} if design.own_cluster_noun else {"clusters": "clusters"}
    words |= {} if design.is_clustered else {"cluster": nouns.person, "clusters": nouns.people}
    words |= {key.capitalize(): capitalized(word) for key, word in words.items()}
    return words


def screen_label(about: Setting, design: Design, hypothesis: Hypothesis) -> str:
    """Return the label of this input's control, such as "Pupils per school"."""
    nouns, words = design.nouns, nouns_for_labels(design)
    labels = _LABELS | (_TRIAL_LABELS if hypothesis.is_trial else {})
    if hypothesis.assignment.randomizes_within:
        labels |= _WITHIN_LABELS
    if design.invites:
        labels |= _INVITED_LABELS
    if not hypothesis.has_exposure:
        labels |= {"baseline_rate": "Events per person-year", "baseline_risk": "Outcome prevalence"}
    label = labels.get(about.key, about.label).format_map(words)
    if about.key == "null_effect" and hypothesis.scale.is_ratio:
        label += f" ({hypothesis.scale.label.lower()})"
    if about.key == "psus" and design.own_cluster_noun:
        label = f"Number of {nouns.clusters} (primary sampling units, PSUs)"
    if about.key == "allocation" and design.own_cluster_noun:
        label = f"Recruits per {nouns.cluster}"
    if about.key == "outcome_icc" and not hypothesis.outcome_type.has_cases:
        label = "Outcome ICC"
    if about.key == hypothesis.effect_key and hypothesis.contrasts:
        yearly = " per year" if hypothesis.follow_up.is_slope else ""
        stated = "Risks" if hypothesis.exposed_risk else f"{label}s{yearly}"
        label = f"{stated} in the later {'arms' if hypothesis.is_trial else 'categories'}"
    elif about.key == hypothesis.effect_key:
        label = f"{label} {hypothesis.per}".strip()
        label += ", without the trait" if hypothesis.modifier else ""
    return label


def set_apart(label: str) -> str:
    """Put quotes around a label whose comma would break the sentence that it stands in."""
    return f"“{label}”" if "," in label else label
