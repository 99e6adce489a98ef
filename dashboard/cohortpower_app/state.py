"""Each visitor's workspace, kept in their own Streamlit session."""

import os
from functools import cache

import streamlit as st

from cohortpower import Scenario, ScenarioError, load_scenario, ncs_scenario
from cohortpower_app.locations import SCENARIO_VARIABLE
from cohortpower_app.workspace import Workspace, check

_KEY = "workspace"


@cache
def _opening() -> tuple[Scenario, str | None]:
    """The scenario that whoever started the server chose, or else the preset and the reason."""
    if path := os.environ.get(SCENARIO_VARIABLE):
        try:
            scenario = load_scenario(path)
            check(scenario)
        except ScenarioError as error:
            return ncs_scenario(), f"{error} The preset is shown instead."
        return scenario, None
    return ncs_scenario(), None


def started() -> bool:
    return _KEY in st.session_state


def start(workspace: Workspace) -> None:
    st.session_state[_KEY] = workspace


def current() -> Workspace:
    if not started():
        scenario, problem = _opening()
        start(Workspace(scenario))
        if problem:
            current().tell("error", problem)
    workspace: Workspace = st.session_state[_KEY]
    return workspace
