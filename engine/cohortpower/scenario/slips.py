"""What a planner probably meant, where a scenario file has another word or a written-out number."""

import re
from collections.abc import Collection

_SYNONYMS = {
    "odds_ratio": "or odds",
    "risk_ratio": "rr relative_risk prevalence_ratio",
    "risk_difference": "rd arr absolute_risk_reduction absolute_difference attributable_risk",
    "rate_ratio": "irr incidence_rate_ratio incidence_ratio relative_rate",
    "hazard_ratio": "hr relative_hazard",
    "mean_difference": "delta difference difference_in_means mean_diff md",
    "baseline_risk": "p0 control_risk control_prevalence control_proportion unexposed_risk "
    "risk_in_unexposed baseline_prevalence control_event_rate",
    "exposed_risk": "p1 treatment_risk intervention_risk risk_in_exposed treatment_proportion",
    "baseline_rate": "incidence_rate control_rate event_rate rate lambda",
    "outcome_prevalence": "prevalence proportion risk incidence cumulative_incidence",
    "outcome_sd": "sd sigma standard_deviation stdev std",
    "outcome_icc": "icc rho roh intraclass_correlation intracluster_correlation "
    "intra_cluster_correlation intraclass_correlation_coefficient",
    "outcome_rate_cv": "k between_cluster_cv",
    "exposure_prevalence": "proportion_exposed exposed fraction_exposed allocation_ratio",
    "null_effect": "non_inferiority_margin noninferiority_margin ni_margin margin",
    "margin_of_error": "moe precision half_width",
    "confidence": "confidence_level conf_level",
    "follow_up_years": "follow_up followup followup_years years duration",
    "visits": "waves periods timepoints time_points",
    "cluster_autocorrelation": "cac",
    "person_autocorrelation": "iac individual_autocorrelation",
    "confounders": "covariates",
    "clusters": "k n_clusters num_clusters number_of_clusters sites schools practices villages",
    "cluster_size": "m average_cluster_size mean_cluster_size people_per_cluster n_per_cluster",
    "size_cv": "cv cluster_size_cv coefficient_of_variation",
    "cohort_size": "n sample_size total_sample_size participants",
    "people": "n sample_size total_sample_size participants subjects",
    "psus": "counties n_psus",
    "design_effect": "deff vif",
    "response": "response_rate participation",
    "retention": "retention_rate",
    "alpha": "significance significance_level sig_level type_i_error type1_error",
    "target_power": "power",
    "alternative": "sides sided tails",
    "replicates": "nsim n_sim nsims simulations iterations reps replications",
    "seed": "random_seed",
    "designs": "design",
    "hypotheses": "hypothesis",
}
_OPPOSITES = {
    "retention": "dropout dropout_rate attrition attrition_rate loss_to_follow_up ltfu",
    "response": "nonresponse non_response refusal refusal_rate",
    "target_power": "beta type_ii_error",
}
_WRITTEN_OUT = re.compile(
    r"(?<![\w.])\$?(\d{1,3}(?:[, \u00a0']\d{3})+(?:\.\d+)?|\d+(?:[.,]\d+)?|\.\d+) ?(%?)(?![\w.])"
)


def meant_key(key: str, known: Collection[str]) -> tuple[str, bool] | None:
    """The one of `known` that the field calls `key`, and whether it is 1 less that value."""
    for opposite, words in ((False, _SYNONYMS), (True, _OPPOSITES)):
        for name in known:
            if key in words.get(name, "").split():
                return name, opposite
    return None


def plain_number(text: str) -> str | None:
    """A number as TOML needs it, or None if the text is none.

    >>> [plain_number(text) for text in ("5%", "100,000", "0,05", ".5", "$1,200.50", "many")]
    ['0.05', '100000', '0.05', '0.5', '1200.5', None]
    """
    sign, text = ("-", text.strip()[1:]) if text.strip().startswith("-") else ("", text.strip())
    if not (found := _WRITTEN_OUT.fullmatch(text)) or len(text) > 30:
        return None
    grouped = re.match(r"[1-9]\d{0,2}([, \u00a0']\d{3})+(\.\d+)?$", found[1])
    digits = re.sub(r"[^\d.]", "", found[1]) if grouped else found[1].replace(",", ".")
    try:
        return f"{sign}{float(digits) / (100 if found[2] else 1):.15g}"
    except ValueError:
        return None


def mended_line(line: str) -> str | None:
    """A line of a file with its numbers as TOML needs them, if that changes it.

    >>> mended_line("alpha = 5%  # usual"), mended_line("retention = [90%, 97.5%]")
    ('alpha = 0.05', 'retention = [0.9, 0.975]')
    """
    key, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if not equals or len(line) > 200:
        return None
    mended = plain_number(value) or re.sub(
        r"-?[\d.]+ ?%", lambda found: plain_number(found[0]) or found[0], value
    )
    return None if mended == value else f"{key} = {mended}"
