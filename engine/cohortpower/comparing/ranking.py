"""Which design is best, and which hypothesis is hardest."""

import math
from collections.abc import Sequence

from scipy.special import ndtr

from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.srs import tail_level


def merit(found: Assessment) -> float:
    """Its `progress`. If no test holds, less what a normal test gains from so many false
    findings."""
    check = found.quoted.level
    if check is None or not check.test_fails:
        return found.progress
    alternative = found.study.analysis.alternative
    promised, given = (
        probit(tail_level(share, alternative))
        for share in (check.checked_at, check.false_findings.value)
    )
    return float(ndtr(probit(found.power) - (given - promised)))


def hardest_first(row: Sequence[Assessment]) -> list[int]:
    """The positions of one design's hypotheses. Those that do not reach their goal lead.

    One that asks for the detectable effect calls for no size, so it follows the others.
    """

    def ease(h: int) -> tuple[bool, bool, float]:
        return row[h].status == "reached", row[h].goal == "effect", merit(row[h])

    return sorted(range(len(row)), key=ease)


def weakest(row: Sequence[Assessment]) -> Assessment:
    return row[hardest_first(row)[0]]


def standing(row: Sequence[Assessment]) -> tuple[bool, float, float]:
    """What one design is ranked by, with more being better.

    First is whether it reaches every goal, then its lowest merit, then how small the effects are
    that it was asked to find.
    """
    distances = [
        abs(float(each.study.hypothesis.effect.distance())) for each in row if each.goal == "effect"
    ]
    return (
        weakest(row).status == "reached",
        min((merit(each) for each in row if each.goal != "effect"), default=0.0),
        -math.prod(distances),
    )


def ranked_designs(assessments: Sequence[Assessment]) -> list[list[Assessment]]:
    """A row for each design, the best `standing` first."""
    rows: dict[str, list[Assessment]] = {}
    for found in assessments:
        rows.setdefault(found.study.design.name, []).append(found)
    return sorted(rows.values(), key=standing, reverse=True)
