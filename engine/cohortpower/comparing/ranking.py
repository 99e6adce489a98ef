"""Which design is best. Each is judged by its hardest hypothesis."""

import math
from collections.abc import Sequence

from cohortpower.assessment.verdict import Assessment, hardest_first, primary
from cohortpower.optimizing.cost import is_affordable
from cohortpower.scenario import Scenario


def weakest(row: Sequence[Assessment]) -> Assessment:
    return row[hardest_first(row)[0]]


def standing(row: Sequence[Assessment]) -> tuple[bool, float, float]:
    """What one design is ranked by, with more being better.

    First is whether it reaches every goal, then its lowest merit, then how small the effects are
    that it was asked to find.
    """
    row = primary(row)
    merits = [each.merit for each in row if each.meets_goal is not None]
    effects = [-each.merit for each in row if each.meets_goal is None]
    return weakest(row).status == "reached", min(merits, default=0.0), -math.prod(effects)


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
