"""The finding that larger clusters cannot reach the target, and whether the scale is the cause."""

from cohortpower.assessment.alternatives import alternative
from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.results import reference_risks
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study

_MUCH_HIGHER = 0.1  # in power


def ceiling_finding(study: Study) -> Finding:
    formula = analytic_power(study)
    ceiling, clusters = float(formula.ceiling[0]), formula.structure.clusters
    rescaled = _as_a_difference(study, max(study.analysis.target_power, ceiling + _MUCH_HIGHER))
    return finding("ceiling", study, ceiling=ceiling, clusters=clusters, as_a_difference=rescaled)


def _as_a_difference(study: Study, enough: float) -> float | None:
    """Give the power of the same two risks as a risk difference, if its ceiling is high enough.

    Clusters cancel from a comparison within them only on a scale on which they share the effect.
    """
    hypothesis = study.hypothesis
    plain = hypothesis.exposure_type.two_arms and hypothesis.applies("risk_difference")
    if not plain or hypothesis.confounders or hypothesis.yearly_trend or hypothesis.null_effect:
        return None
    if not (risks := reference_risks(study, hypothesis.effect.value)):
        return None
    if hypothesis.effect_sd or hypothesis.differences:  # these are stated on the effect's scale
        return None
    other = alternative(study, {"hypothesis": {"risk_difference": risks[1] - risks[0]}})
    return other.power if other and analytic_power(other.study).ceiling[0] >= enough else None
