"""Inputs that were given, but that do nothing in this study or not what they seem to."""

from collections.abc import Iterator

from cohortpower.assessment.findings import Finding, finding
from cohortpower.formulas.curves import side
from cohortpower.scenario import Study
from cohortpower.scenario.applicability import OF_STUDY

Unused = tuple[str, str]
"""An input's key, and the code of the reason."""


def unused_inputs(study: Study) -> Iterator[Finding]:
    for check in (_inapplicable, _margin, _ranges):
        for key, reason in check(study):
            yield finding("unused", study, key=key, reason=reason)


def _inapplicable(study: Study) -> Iterator[Unused]:
    """A hypothesis's 0 is what the study takes anyway, where it has no use for the key."""
    hypothesis = study.hypothesis
    tables = (key.rpartition(".")[0] for key in hypothesis.given_within())
    given = [
        *study.design.given(),
        *(key for key, value in hypothesis.given().items() if value),
        *(table for table in tables if table.startswith("differences.")),
        *study.analysis.departures(),
        *study.simulation.departures(),
    ]
    for key in dict.fromkeys(given):
        if (rule := OF_STUDY.against(study, key)) and rule.code:
            yield key, rule.code


def _margin(study: Study) -> Iterator[Unused]:
    effect = study.hypothesis.effect
    if not study.hypothesis.aim.uses("test"):
        return
    if effect.has_margin and study.analysis.alternative == "two-sided":
        yield "null_effect", "two_sided"
    if side(study) * float(effect.distance(effect.scale.none)) < 0:
        yield "null_effect", "superiority"


def _ranges(study: Study) -> Iterator[Unused]:
    """A design's ranges serve several hypotheses, and so may rightly be idle in one."""
    for key in study.hypothesis.ranges if study.uses("uncertain") else ():
        if key not in study.ranges:
            yield f"uncertain.{key}", "not_stated"
    if study.design.retained and "retention" in study.design.ranges:
        yield "uncertain.retention", "not_stated"
