"""What a planner should know about an answer, as data. `cohortpower.sentences` words it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from cohortpower.scenario import Study

Severity = Literal["serious", "warning", "note"]
"""A serious finding withholds an answer, a warning qualifies one, and a note only informs."""

SEVERITIES: dict[str, Severity] = {
    "bias": "serious",
    "direction": "serious",
    "no_test": "serious",
    "bias_at_answer": "serious",
    "no_test_at_answer": "serious",
    "no_size": "serious",
    "no_effect": "serious",
    "no_design": "serious",
    "wide_margin": "warning",
    "level": "warning",
    "not_estimable": "warning",
    "test_at_answer": "warning",
    "outcome_model": "warning",
    "correlation_shortfall": "warning",
    "unchecked_level": "warning",
    "bias_removed": "warning",
    "estimate_bias": "warning",
    "effect_at_baseline": "warning",
    "default": "warning",
    "domain_effect": "warning",
    "areas": "warning",
    "unshared_error": "warning",
    "unshared_confounder": "warning",
    "residual_sd": "warning",
    "autocorrelation": "warning",
    "few_cases": "warning",
    "formula_gap": "warning",
    "ceiling": "warning",
    "short": "warning",
    "uncertain_size": "warning",
    "takes": "warning",
    "weights": "warning",
    "coverage": "warning",
    "trend": "note",
    "matching": "note",
    "mixed_model": "note",
    "working_correlation": "note",
    "mixed_model_limit": "note",
    "margin": "note",
    "score_interval": "note",
    "frame_strata": "note",
    "unused": "note",
}
"""Every code, the most important first. Programs rely on them, so none is ever renamed."""


@dataclass(frozen=True)
class Finding:
    """`figures` are the keyword arguments of the code's writer in `cohortpower.sentences`."""

    code: str
    study: Study
    figures: Mapping[str, Any]

    @property
    def severity(self) -> Severity:
        return SEVERITIES[self.code]


def finding(code: str, study: Study, /, **figures: Any) -> Finding:
    return Finding(code, study, figures)


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    """The most important first."""
    return sorted(findings, key=lambda each: list(SEVERITIES).index(each.code))
