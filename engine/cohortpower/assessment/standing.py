"""Which of one study's findings still stand beside the scenario's other hypotheses."""

from collections.abc import Iterable

from cohortpower.assessment.alternatives import Alternative
from cohortpower.assessment.findings import Finding
from cohortpower.assessment.ways_to_weight import adopting, recommended_way
from cohortpower.scenario import Scenario

_OFFER_AN_ANALYSIS = ("mixed_model", "working_correlation")


def standing(findings: Iterable[Finding], scenario: Scenario) -> list[Finding]:
    """Leave out any offer of an analysis that the advice on weights would then take back.

    One analysis serves every hypothesis, and another may need weights that it cannot take.
    """
    return [
        each
        for each in findings
        if each.code not in _OFFER_AN_ANALYSIS or _would_stay(each.figures["other"], scenario)
    ]


def _would_stay(offer: Alternative, scenario: Scenario) -> bool:
    changes, design = offer.changes["analysis"], offer.study.design
    together = [
        scenario.study(design, place).with_analysis(**changes)
        for place in range(len(scenario.hypotheses))
    ]
    way = recommended_way(offer.study, together)
    offered = changes["working_correlation"]
    return all(adopting(each, way)["working_correlation"] == offered for each in together)
