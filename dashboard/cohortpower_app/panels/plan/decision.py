"""The decision at the head of a page, with the buttons that act on it."""

from collections.abc import Mapping

import streamlit as st

from cohortpower.scenario import Part
from cohortpower.solving.decision import Decision
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.literal import literal
from cohortpower_app.locations import PAGES
from cohortpower_app.views.context import name_of_test
from cohortpower_app.views.plan import decision as view
from cohortpower_app.views.plan.planning import apply_label, decision_notes
from cohortpower_app.workspace import Owner


class DecisionLine:
    """A place for the headline, its context line and Apply, which `show` fills as results come."""

    def __init__(self) -> None:
        text.style("decision.css")
        with st.container(key="decision", horizontal=True, vertical_alignment="center", wrap=False):
            with st.container(gap=None):
                self._headline, self._context = text.LiveElement(), text.LiveElement()
            self._actions = st.container(key="decision-actions", width="content", gap="xsmall")
        self._offered = False

    def show(self, decision: Decision, *, settled: bool) -> None:
        """Until it is `settled`, a decision is muted and cannot be applied."""
        self._headline.show(
            text.headline if settled else text.draft_headline, view.headline(decision)
        )
        self._context.show(text.context_words, view.context(decision.own))
        if settled and not self._offered:
            self._offered = True
            with self._actions:
                _offer(decision)


def _offer(decision: Decision) -> None:
    if decision.status == "biased":
        st.page_link(PAGES / "bias.py", label="**See the bias →**")
    elif decision.status == "no_test":
        st.page_link(PAGES / "test_validity.py", label="**Compare the tests →**")
    if label := apply_label(decision):
        wanted = decision.status != "reached" or decision.analysis_changes
        st.button(
            "Apply",
            key="apply-decision",
            type="primary" if wanted else "secondary",
            help=literal(f"{label}. It can be undone."),
            width="stretch",
            on_click=_change,
            args=(decision, decision.design_changes, decision.analysis_changes),
        )
    safe = decision.result.study.analysis.test
    if safe != decision.study.analysis.test:
        st.button(
            f"Use the {name_of_test(safe)}",
            key="use-safe-test",
            help="Change the test alone, to one that holds its level. It can be undone.",
            on_click=_change,
            args=(decision, {}, {"test": safe}),
        )


def _change(decision: Decision, design: Mapping[str, float], analysis: Mapping[str, str]) -> None:
    workspace = state.current()

    def parts() -> dict[Owner, Part]:
        # The scenario's analysis, since the study's has its alpha corrected already.
        return {
            "design": workspace.design.updated(**design),
            "analysis": workspace.scenario.analysis.updated(**analysis),
        }

    # A button stays in the browser for a moment after an input has moved on.
    if workspace.study == decision.study:
        workspace.change(parts)


def notices(decision: Decision, *, settled: bool) -> list[text.Notice]:
    """What to read before quoting the decision, the gravest first."""
    advice: list[text.Notice] = [
        ("info" if each.is_note else "warning", each.text) for each in view.other_advice(decision)
    ]
    notes = " ".join(decision_notes(decision)) if settled or decision.bias else ""
    if not notes:
        return advice
    return (
        [("warning", notes), *advice] if view.is_in_doubt(decision) else [*advice, ("info", notes)]
    )
