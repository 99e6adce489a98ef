"""The decision at the head of a page, with the buttons that act on it."""

from collections.abc import Collection

import streamlit as st

from cohortpower.assessment.alternatives import Changes
from cohortpower.assessment.standing import standing
from cohortpower.scenario import Part, Study
from cohortpower.sentences import message
from cohortpower.sentences.answers import apply_label, doubt_sentence, headline, size_certainty
from cohortpower.sentences.offers import offers
from cohortpower.sentences.words import name_of_test
from cohortpower.solving.decision import Decision
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.literal import literal
from cohortpower_app.locations import PAGES
from cohortpower_app.views.plan import decision as view
from cohortpower_app.workspace import Owner


class DecisionLine:
    """A place for the headline, its context line and its buttons, which `show` fills."""

    def __init__(self) -> None:
        text.style("decision.css")
        with st.container(key="decision", horizontal=True, vertical_alignment="center", wrap=False):
            with st.container(gap=None):
                self._headline, self._context = text.LiveElement(), text.LiveElement()
            self._actions = st.container(key="decision-actions", width="content", gap="xsmall")
        self._offered = False

    def show(self, decision: Decision, *, settled: bool, context: str | None = None) -> None:
        """Show the decision. Until it is `settled`, it is muted and cannot be applied.

        `context` stands in place of the usual line under the headline.
        """
        self._headline.show(text.headline if settled else text.draft_headline, headline(decision))
        self._context.show(
            text.context_words, context or view.brief_context(decision.assessment.own)
        )
        if settled and not self._offered:
            self._offered = True
            with self._actions:
                _offer(decision)


def _offer(decision: Decision) -> None:
    found, asked = decision.assessment, state.current().study
    if found.status == "biased":
        st.page_link(PAGES / "bias.py", label="**See the bias →**")
    elif found.status == "no_test":
        st.page_link(PAGES / "test_validity.py", label="**Compare the tests →**")
    if label := apply_label(decision):
        wanted = found.status != "reached" or decision.analysis_changes
        st.button(
            literal(label),
            key="apply-decision",
            type="primary" if wanted else "secondary",
            help="It can be undone.",
            width="stretch",
            on_click=_change,
            args=(
                asked,
                {"design": decision.design_changes, "analysis": decision.analysis_changes},
            ),
        )
    if found.replaced and (decision.design_changes or not label):
        st.button(
            f"Use the {name_of_test(found.test)}",
            key="use-safe-test",
            help="Change only the test, to one that is valid here. It can be undone.",
            on_click=_change,
            args=(asked, {"analysis": {"test": found.test}}),
        )
    for offer in offers(standing(decision.findings, state.current().scenario)):
        st.button(
            offer.label,
            key=f"use-{offer.name}",
            help="Make the change that the finding below describes. It can be undone.",
            width="stretch",
            on_click=_change,
            args=(asked, offer.changes),
        )


def _change(asked: Study, changes: Changes) -> None:
    workspace = state.current()

    def parts() -> dict[Owner, Part]:
        # The scenario's analysis, since the study's has its alpha corrected already.
        return {owner: workspace.part(owner).updated(**keys) for owner, keys in changes.items()}

    # A button stays in the browser for a moment after an input has moved on.
    if workspace.study == asked:
        workspace.change(parts)


def notices(decision: Decision, *, settled: bool, told: Collection[str] = ()) -> list[text.Notice]:
    """What to read before quoting the decision, the gravest first.

    `told` holds the codes of findings that the page gives elsewhere.
    """
    scenario = state.current().scenario
    beside = standing(view.beside_headline(decision), scenario)
    findings = [each for each in beside if each.code not in told]
    said = [(text.TONES[each.severity], message(each)) for each in findings]
    if settled and (caveat := view.size_caveat(scenario, decision)):
        said.append(("warning", caveat))
    certainty = size_certainty(decision) if settled else None
    doubt = doubt_sentence(decision.assessment) if settled else None
    return said + [("info", words) for words in (doubt, certainty) if words]
