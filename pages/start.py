"""What do you need to know, and what are you planning?"""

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

text.style("start.css")
workspace, choice = state.current(), start_choices.chosen()
with st.container(horizontal=True, vertical_alignment="center"):
    text.headline("What do you need to know?")
    sidebar.undo_button()
start_choices.needs()
if choice is None:
    text.headline("What are you planning?")
    text.paragraph(
        "cohortpower finds the power, the precision and the size of a study whose people come in "
        "clusters. A few questions lead to a first answer."
    )
start_choices.cards()
need = start_choices.need()

if choice is None:
    st.page_link(PAGES / "power.py", label="Or go on with the study that is open →")
elif choice == "example":
    start_choices.examples()
elif choice == "file":
    start_choices.file()
elif choice in STARTERS and need == "budget":
    questions, answer = st.columns([10, 11], gap="large")
    with questions:
        start_questions.draw(need)
    with answer:
        headline, refusal = best_design.Headline(), text.LiveElement()
        best_design.prices()
        text.caption(study_words.also_assumed(workspace.study))
        with st.container(horizontal=True, key="onward"):
            st.page_link(PAGES / "budget.py", label="See what other budgets buy →")
        best_design.find(headline, None, partial(refusal.show, text.notice, "error"))
elif choice in STARTERS:
    questions, answer = st.columns([10, 11], gap="large")
    with questions:
        start_questions.draw(need)
    with answer, live.runner() as runner:
        line = decision.DecisionLine()
        chart = ChartSlot("start", "clamp(300px, calc(100vh - 460px), 600px)")
        text.caption(study_words.also_assumed(workspace.study))
        with st.container(horizontal=True, key="onward"):
            st.page_link(PAGES / "power.py", label="See every input and figure →")
            st.page_link(PAGES / "report.py", label="Make a brief →")
        notes = text.LiveElement()
        for frame in power_panel.frames(runner):
            chart.show(frame.chart)
            line.show(frame.decision, settled=frame.settled)
            notes.show(text.notices, decision.notices(frame.decision, settled=frame.settled))
