"""Which design is best, and which hypothesis is hardest."""

from collections.abc import Sequence

from scipy.special import ndtr

from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.srs import tail_level


def merit(found: Assessment) -> float:
    """Its power. If no test holds, less what a normal test gains from so many false findings."""
    check = found.quoted.level
    if check is None or not check.test_fails:
        return found.power
    alternative = found.study.analysis.alternative
    promised, given = (
        probit(tail_level(share, alternative))
        for share in (check.checked_at, check.false_findings.value)
    )
    return float(ndtr(probit(found.power) - (given - promised)))


def hardest_first(row: Sequence[Assessment]) -> list[int]:
    """The positions of one design's hypotheses. Those that do not reach the target lead."""
    return sorted(range(len(row)), key=lambda h: (row[h].status == "reached", merit(row[h])))


def weakest(row: Sequence[Assessment]) -> Assessment:
    return row[hardest_first(row)[0]]


def ranked_designs(assessments: Sequence[Assessment]) -> list[list[Assessment]]:
    """A row for each design, the best first.

    Designs that reach the target for every hypothesis lead, and then the lowest power counts.
    """
    rows: dict[str, list[Assessment]] = {}
    for found in assessments:
        rows.setdefault(found.study.design.name, []).append(found)
    return sorted(
        rows.values(), key=lambda row: (weakest(row).status != "reached", -min(map(merit, row)))
    )
