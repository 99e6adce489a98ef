"""The Power page's account of several comparisons, and of matching."""

from cohortpower.sentences import message
from cohortpower.solving.decision import Decision
from cohortpower_app.display import text
from cohortpower_app.views.plan.arms import comparisons_table

FINDINGS = ("matching",)
"""The codes of the findings that are told here, and so need no notice."""


def draw(decision: Decision) -> None:
    if table := comparisons_table(decision.assessment):
        text.table(table)
    for finding in decision.findings:
        if finding.code in FINDINGS:
            text.heading("Is matching worth it?")
            text.paragraph(message(finding))
