"""Asking what a file leaves open. Every answer can be changed later in the sidebar."""

from functools import partial

import streamlit as st

from cohortpower.reading.questions import AmbiguityError
from cohortpower_app.display import text
from cohortpower_app.panels.pilot import visit_table
from cohortpower_app.panels.pilot.controls import (
    LIMIT_HELP,
    LIMIT_RULES,
    LONE_HELP,
    LONE_RULES,
    MARKS,
    OUTCOME_TYPES,
    choose_one,
    set_missing,
    setter,
)
from cohortpower_app.panels.pilot.session import Pilot


def ask(pilot: Pilot, error: AmbiguityError) -> None:
    text.notice("warning", error.question)
    values, name, choices = {value: value for value in error.options}, error.column, pilot.choices
    question = partial(choose_one, value=None, width=420, placeholder="Choose one")

    def drop(*codes: str) -> None:
        set_missing(pilot, name, [*choices.missing.get(name, ()), *codes])

    def offer(label: str, key: str, value: object) -> None:
        st.button(label, on_click=setter(pilot, key), args=(value,))

    if error.topic == "event":
        question(
            "Which value is the event?",
            "ask-event",
            values,
            change=lambda value: pilot.choose(event=(value,)),
            help="Every other value counts as no event, unless it says “unknown”.",
        )
    several = error.topic == "event" and len(values) > 2
    if error.topic == "word" or several:
        label, help = "Does a value mean missing?", "Its rows are dropped, and counted."
        question(label, "ask-missing", values, change=drop, help=help)
    numbers = error.topic == "event" and pilot.dataset.column(name).numeric
    if error.topic == "outcome_type" or (several and numbers and not choices.person_time):
        kinds = {kind: OUTCOME_TYPES[kind] for kind in ("continuous", "count")}
        label = "Or is it a measurement, or a count?" if several else "What kind of outcome is it?"
        help = "For events out of a number of people, choose Trials in the sidebar instead."
        question(label, "ask-type", kinds, change=setter(pilot, "outcome_type"), help=help)
    with st.container(horizontal=True):
        if numbers and choices.person_time:
            offer("It counts each person's events", "quantities", (*choices.quantities, name))
        if error.topic == "codes":
            st.button("Treat these codes as missing", on_click=drop, args=error.options)
            offer("Keep them as numbers", "quantities", (*choices.quantities, name))
        if error.topic in ("word", "codes", "below_limit") and name in choices.covariates:
            offer("Treat the column as categories", "categorical", (*choices.categorical, name))
        if error.topic == "join":
            offer("Join each record's rows", "join", name)
    if error.topic == "reference":
        question(
            "Which value means unexposed?",
            "ask-reference",
            values,
            change=lambda value: pilot.choose(reference={**choices.reference, name: value}),
            help="Many surveys code yes as 1 and no as 2. Check the codebook.",
        )
    if error.topic == "visit_order":
        visit_table.ask_order(pilot, error.options)
    if error.topic == "lone_psu":
        label, change = "What should be done with it?", setter(pilot, "lone_psu")
        question(label, "ask-lone", LONE_RULES, change=change, help=LONE_HELP)
    if error.topic == "below_limit":
        label, change = "What should stand for a value below a limit?", setter(pilot, "below_limit")
        question(label, "ask-limit", LIMIT_RULES, change=change, help=LIMIT_HELP)
    if error.topic == "decimal":
        label, change = "Which is the decimal mark?", setter(pilot, "decimal")
        question(label, "ask-decimal", MARKS, change=change, help="It holds for the whole file.")
