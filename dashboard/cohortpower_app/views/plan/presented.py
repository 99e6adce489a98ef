"""The lines around a presentation's chart: its title, its details and its notes."""

from collections.abc import Sequence
from typing import Literal

from cohortpower.assessment.verdict import Assessment
from cohortpower.scenario import Study
from cohortpower.sentences import message
from cohortpower.sentences.words import TITLES
from cohortpower.solving.decision import Decision
from cohortpower.solving.solution import Solution
from cohortpower.wording import uncapitalized
from cohortpower_app.views.context import context_line
from cohortpower_app.views.goals import goal_view
from cohortpower_app.views.plan import decision as decision_view
from cohortpower_app.views.plan import pins, power

Note = tuple[Literal["info", "warning"], str]


def title(study: Study) -> str:
    return f"{study.hypothesis.name} · {study.design.name}"


def details(decision: Decision, detectable: Solution | None) -> str:
    """Give the effect on its own scale, the analysis, the test and the detectable effect."""
    study = decision.assessment.study
    aim = goal_view(decision.assessment).aim()
    analysis = context_line(study).removeprefix(f"{study.design.name} · {study.hypothesis.name} · ")
    return " · ".join(
        filter(None, (aim and f"To {aim}", analysis, power.detectable_line(study, detectable)))
    )


def notes(
    decision: Decision, now: Assessment, pinned: Sequence[Assessment], *, detailed: bool
) -> list[Note]:
    """Say what has changed since the last pin, and what qualifies the answer.

    A finding that withholds the answer is always given whole. Other warnings are only named, until
    the details are asked for.
    """
    said: list[Note] = []
    if pinned:
        said.append(("info", pins.sentence(len(pinned) - 1, pinned[-1], now)))
    warnings = [each for each in decision_view.beside_headline(decision) if each.severity != "note"]
    if not detailed:  # the plain chart has no formula for the simulation to differ from
        warnings = [each for each in warnings if each.code != "formula_gap"]
    if not warnings:
        return said
    if detailed or warnings[0].severity == "serious":
        more = f" ({len(warnings) - 1} more on the Power page.)" if len(warnings) > 1 else ""
        return [*said, ("warning", message(warnings[0]) + more)]
    titles = dict.fromkeys(uncapitalized(TITLES[each.code]) for each in warnings)
    return [*said, ("warning", f"Keep in mind: {'; '.join(titles)}.")]
