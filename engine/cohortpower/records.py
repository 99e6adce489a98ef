"""Results as the rows that the API returns and the commands print as JSON. Their keys are kept."""

from collections.abc import Iterable
from dataclasses import asdict

from cohortpower.assessment.arm_checks import matching
from cohortpower.assessment.comparisons import comparison_powers
from cohortpower.assessment.findings import Finding
from cohortpower.assessment.results import Row, effect_keys
from cohortpower.assessment.verdict import Assessment, PrecisionAssessment
from cohortpower.formulas.parts import part_figures
from cohortpower.optimizing.finalists import Candidate
from cohortpower.sampling.households import households_to_visit
from cohortpower.scenario import Study
from cohortpower.sentences import message
from cohortpower.sentences.answers import headline
from cohortpower.sentences.words import joined
from cohortpower.solving.decision import Decision
from cohortpower.solving.resizing import resized
from cohortpower.solving.solution import Solution

_DOUBTS = {
    *(
        "wide_margin",
        "score_interval",
        "bias",
        "bias_at_answer",
        "estimate_bias",
        "direction",
        "level",
        "no_test",
    ),
    *("test_at_answer", "no_test_at_answer", "unchecked_level", "uncertain_size"),
}
"""The findings that `solve` also joins into its `warning`."""
PART_KEYS = (
    *("part", "recruits", "clusters", "analyzed_size", "effective_size"),
    *("prevalence_margin", "detectable_effect"),
)


def finding_rows(findings: Iterable[Finding]) -> list[Row]:
    return [
        {"code": each.code, "severity": each.severity, "message": message(each, keys=True)}
        for each in findings
    ]


def assessment_row(found: Assessment) -> Row:
    further = _households(found.study) | _arm_figures(found)
    return found.row() | further | {"findings": finding_rows(found.findings)}


def _arm_figures(found: Assessment) -> Row:
    """Give the power of each comparison, and the correlation at which matching breaks even."""
    matched = matching(found.study)
    return {
        "comparisons": [asdict(each) for each in comparison_powers(found)],
        "break_even_correlation": matched and matched.break_even,
    }


def part_rows(studies: Iterable[Study]) -> list[Row]:
    """Give a row for each part of each study's population."""
    return [
        {"design": study.design.name, "hypothesis": study.hypothesis.name}
        | {key: getattr(figures, key) for key in PART_KEYS}
        for study in studies
        for figures in part_figures(study)
    ]


def _households(study: Study) -> Row:
    """Give the households to visit at this study's size, if its design counts them."""
    visited = households_to_visit(study)
    return {} if visited is None else {"households": visited}


def decision_row(decision: Decision) -> Row:
    found, study, needed = decision.assessment, decision.study, decision.needed
    figures, (low, high) = found.row(), found.interval or (None, None)
    applied = decision.applied.design.model_dump(mode="json", exclude_none=True)
    return {
        "design": study.design.name,
        "hypothesis": study.hypothesis.name,
        **{key: figures[key] for key in ("goal", "status", "power")},
        "power_low": low,
        "power_high": high,
        "test": decision.test,
        **{key: figures[key] for key in ("power_test", "margin_of_error", "detectable_effect")},
        **{key: figures[key] for key in ("chance_of_success", "power_p10", "power_p90")},
        "needed": needed,
        "needed_for": needed and decision.axis,
        "applied": needed and applied,
        **_households(decision.applied if needed else study),
        "headline": headline(decision),
        **_arm_figures(found),
        "findings": finding_rows(decision.findings),
    }


def solution_row(solution: Solution) -> Row:
    """`value` is for the scenario's own test, and `safe_value` for the one to quote."""
    study, own, quoted = solution.study, solution.own, solution.quoted
    assert own is not None
    there, effect = own.there, study.hypothesis.effect
    holds = quoted and quoted.there and quoted.there.alpha_check and quoted.there.alpha_check.passes
    safe = quoted if holds or not study.hypothesis.aim.uses("test") else None
    withheld = [each for each in (*solution.findings, *own.findings) if each.severity == "serious"]
    reason = next((each for each in own.findings if each in withheld), next(iter(withheld), None))
    doubts = [each for each in solution.findings if each.code in _DOUBTS]
    row = {
        "design": study.design.name,
        "hypothesis": study.hypothesis.name,
        "value": own.value,
        "low": own.low,
        "high": own.high,
        "analytic": own.analytic,
        "reason": message(reason, keys=True) if reason and own.value is None else None,
        "power_ceiling": own.power_ceiling,
        "type1_error": there and there.type1_error,
        "not_estimable": there and there.simulated and there.simulated.not_estimable,
        "warning": joined(*(message(each, keys=True) for each in doubts)) or None,
        "level_holds": there and there.alpha_holds,
        "safe_test": safe and safe.test,
        "safe_value": safe and safe.value,
        "safe_low": safe and safe.low,
        "safe_high": safe and safe.high,
        **effect_keys(effect, effect.value if solution.is_size else own.value),
    }
    if solution.size and (size := (safe and safe.value) or own.value):
        row |= _households(resized(study, solution.size, int(size)))
    if not solution.is_size:
        row["unexposed_risk"], row["exposed_risk"] = solution.risks(own) or (None, None)
    if isinstance(found := solution.assessment, PrecisionAssessment):
        row |= {"margin": found.precision.goal, "power_ceiling": None}
        row |= {} if study.hypothesis.has_effect else effect_keys(effect, None)
    return row | {"findings": finding_rows(solution.findings)}


def candidate_row(candidate: Candidate) -> Row:
    """Each finding names its hypothesis."""
    findings = [
        row | {"hypothesis": each.study.hypothesis.name}
        for each in candidate.assessments
        for row in finding_rows(each.findings)
    ]
    return candidate.row() | {"findings": findings}
