"""Which design is best, and which hypothesis is hardest."""

import math
from collections.abc import Sequence

from scipy.special import ndtr

from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment, primary
from cohortpower.formulas.srs import tail_level
from cohortpower.optimizing.cost import is_affordable
from cohortpower.scenario import Scenario
from cohortpower.scenario.hypotheses import deciding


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

    One that asks for the detectable effect calls for no size, so it follows the others, and
    secondary ones come last.
    """
    first = deciding(each.study.hypothesis for each in row)

    def ease(h: int) -> tuple[bool, bool, bool, float]:
        return h not in first, row[h].status == "reached", row[h].goal == "effect", merit(row[h])

    return sorted(range(len(row)), key=ease)


def weakest(row: Sequence[Assessment]) -> Assessment:
    return row[hardest_first(row)[0]]


def standing(row: Sequence[Assessment]) -> tuple[bool, float, float]:
    """What one design is ranked by, with more being better.

    First is whether it reaches every goal, then its lowest merit, then how small the effects are
    that it was asked to find.
    """
    row = primary(row)
    distances = [
        abs(float(each.study.hypothesis.effect.distance())) for each in row if each.goal == "effect"
    ]
    return (
        weakest(row).status == "reached",
        min((merit(each) for each in row if each.goal != "effect"), default=0.0),
        -math.prod(distances),
    )


def ranked_designs(
    assessments: Sequence[Assessment], scenario: Scenario | None = None
) -> list[list[Assessment]]:
    """A row for each design, the best `standing` first.

    With a scenario, those with too little coverage follow the rest, and any over its budget are
    last.
    """
    rows: dict[str, list[Assessment]] = {}
    for found in assessments:
        rows.setdefault(found.study.design.name, []).append(found)

    def rank(row: Sequence[Assessment]) -> tuple[float, ...]:
        if scenario is None:
            return standing(row)
        covers = row[0].analytic.structure.coverage >= scenario.search.min_coverage - 1e-9
        return is_affordable(scenario, row[0].study.design), covers, *standing(row)

    return sorted(rows.values(), key=rank, reverse=True)
