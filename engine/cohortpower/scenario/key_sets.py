"""The sets of a hypothesis's keys that go together, such as all the ways to state an effect."""

from dataclasses import fields

from cohortpower.exposures import Exposure
from cohortpower.outcomes import OUTCOMES, Outcome

EFFECT_KEYS = tuple(key for kind in OUTCOMES.values() for key in kind.effect_keys)
ICC_KEYS = ("outcome_icc", "outcome_icc_latent", "outcome_risk_cv")
OF_CLUSTERS_OVER_TIME = ("cluster_autocorrelation", "subcluster_autocorrelation")
AUTOCORRELATIONS = (
    *("person_autocorrelation", "dispersion_autocorrelation", *OF_CLUSTERS_OVER_TIME),
    "autocorrelation",
)
OF_VISITS = ("over_time", *AUTOCORRELATIONS, "slope_sd", "yearly_trend")
"""The keys that have a meaning only with `visits`."""
BETWEEN_CLUSTERS = (
    *("outcome_icc", "subcluster_icc", "outcome_rate_cv", "effect_sd", "log_odds_ratio_sd"),
    *("exposure_icc", "exposure_error_icc"),
)
"""The keys that say how clusters differ. Each is 0 in a design without clusters."""
EXPOSURE_ERRORS = ("exposure_sensitivity", "exposure_specificity", "exposure_reliability")
OF_AN_EXPOSURE = (
    *("exposure", "exposure_level", "exposure_icc", *EXPOSURE_ERRORS),
    *("log_odds_ratio_sd", "effect_sd"),
)


def keys_of(kind: type[Outcome] | type[Exposure]) -> tuple[str, ...]:
    """List the hypothesis's keys that a type of outcome or exposure reads."""
    return (*(field.name for field in fields(kind)), *getattr(kind, "effect_keys", ()))
