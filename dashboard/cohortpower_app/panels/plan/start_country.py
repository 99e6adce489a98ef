"""This asks which country a national cohort is in. The US has a frame of counties, and elsewhere
the planner lists regions."""

from functools import partial

import streamlit as st

from cohortpower import Scenario
from cohortpower.scenario import ClusterDesign
from cohortpower.scenario.starters import STARTERS, cohort_abroad
from cohortpower_app import state
from cohortpower_app.inputs import planner_needs
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.inputs.literal import literal
from cohortpower_app.workspace import Workspace

CARD = "national"
_ABROAD = "start-abroad"
_LABELS = {False: "national cohort in the US", True: "national cohort abroad"}


def is_abroad(workspace: Workspace) -> bool:
    """Say whether the design in view is that of a national cohort begun outside the US."""
    return workspace.page_input(_ABROAD, False) and isinstance(workspace.design, ClusterDesign)


def starter(card: str, need: str, *, abroad: bool) -> Scenario:
    """Make a new study for a card of `STARTERS`."""
    make = cohort_abroad if abroad and card == CARD else STARTERS[card].make
    return planner_needs.answering(make(), need)


def note_country(workspace: Workspace, *, abroad: bool) -> None:
    workspace.set_page_input(_ABROAD, abroad or None)


def move(workspace: Workspace, *, abroad: bool) -> None:
    """Put her study aside, and take up the one that she had in the other place, or a new one."""
    page_inputs = workspace.view.page_inputs
    new = partial(starter, CARD, planner_needs.of(workspace), abroad=abroad)
    with workspace.as_one_step():
        workspace.swap(_LABELS[not abroad], _LABELS[abroad], new)
        for key, value in page_inputs:
            if key.startswith("start-"):
                workspace.set_page_input(key, value)
        note_country(workspace, abroad=abroad)


def question() -> None:
    workspace = state.current()
    frame = workspace.scenario.frame
    places = {"home": f"In the areas of “{frame.name}”" if frame else "In the United States"}
    places["abroad"] = "In another country"
    st.pills(
        "Where is the cohort?",
        list(places),
        format_func=lambda place: literal(places[place]),
        required=True,
        label_visibility="collapsed",
        wrap=True,
        **mirror(
            "start-where",
            "abroad" if is_abroad(workspace) else "home",
            lambda place: move(workspace, abroad=place == "abroad"),
        ),
    )
