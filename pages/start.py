"""The front door: what do you need to know, and what are you planning?"""

from functools import partial

import streamlit as st

from cohortpower.scenario.starters import STARTERS
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.decide import best_design
from cohortpower_app.panels.plan import decision, power_panel, start_choices, start_questions
from cohortpower_app.shell import sidebar
from cohortpower_app.views.inputs import study_words
from cohortpower_app.views.plan.plain_chart import plain_chart


def onward(links: dict[str, str]) -> None:
    """Offer the pages that come next. The last is bright, unless the answer has a bright button."""
    text.caption(study_words.also_assumed(state.current().study))
    with st.container(horizontal=True, key="onward"):
        for page, label in links.items():
            st.page_link(PAGES / page, label=label)


def answer_for_a_budget() -> None:
    headline, refusal = best_design.Headline(), text.LiveElement()
    best_design.prices()
    onward({"budget.py": "See what other budgets buy →"})
    best_design.find(headline, None, partial(refusal.show, text.notice, "error"))


def answer() -> None:
    line = decision.DecisionLine()
    chart = ChartSlot("start", "clamp(300px, calc(100vh - 430px), 560px)")
    onward({"power.py": "See every input and figure →", "report.py": "Make a brief →"})
    notes, over_effect = text.LiveElement(), power_panel.axis() == power_panel.EFFECT
    with live.runner() as runner:
        for frame in power_panel.frames(runner):
            chart.show(plain_chart(frame.chart, frame.assessment, over_effect=over_effect))
            line.show(frame.decision, settled=frame.settled)
            notes.show(text.notices, decision.notices(frame.decision, settled=frame.settled))


start_choices.follow_opened_file()
text.style("start.css")
choice, need = start_choices.chosen(), start_choices.need()
# The places are the same before and after a choice, so the keyboard's focus stays on her card.
with st.container(key="welcome", gap="xsmall"):
    if choice is None:
        text.headline("What are you planning?")
        text.paragraph(
            "cohortpower finds the size, the power and the precision of a study whose people come "
            "in clusters. Choose a kind of study, and a few questions lead to a first answer."
        )
with st.container(key="needs", horizontal=True, vertical_alignment="center"):
    start_choices.needs()
    st.space("stretch")
    start_choices.start_afresh_button()
    sidebar.undo_button()
start_choices.cards()

if choice == "example":
    start_choices.examples()
elif choice == "file":
    start_choices.file()
elif choice in STARTERS:
    questions, result = st.columns([10, 11], gap="large")
    with questions:
        start_questions.draw(choice, need)
    with result, st.container(key="answer"):
        if need == "budget":
            answer_for_a_budget()
        else:
            answer()
