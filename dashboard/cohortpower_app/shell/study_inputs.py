"""The sidebar's inputs: what decides the answer, then folded groups that are drawn only if open."""

from typing import cast

import streamlit as st

from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import composite, covariates, entries
from cohortpower_app.inputs.fields import bind, field, widget
from cohortpower_app.locations import PAGES
from cohortpower_app.views.inputs import input_groups as groups
from cohortpower_app.views.inputs.study_words import effect_echo
from cohortpower_app.workspace import Owner


def draw() -> None:
    workspace = state.current()
    with st.container(key="in-view"):
        entries.picker("design")
        _design()
        entries.picker("hypothesis")
        _hypothesis()
        field("analysis", "target_power")
    for title, members in groups.folded(workspace.scenario, workspace.study).items():
        with st.container(key=f"group-{title}"):
            expander = st.expander(title, key=f"fold-{title}", on_change="rerun")
            if expander.open:
                with expander:
                    _group(title, members)
            elif changed := groups.departures(title, members, workspace.study):
                text.caption(" · ".join(changed))


def _design() -> None:
    design = state.current().design
    for key in design.main_keys:
        field("design", key, disabled=key in design.idle_keys())


def _hypothesis() -> None:
    workspace = state.current()
    for key in groups.TYPES:
        field("hypothesis", key)
    way = bind("hypothesis", "effect_key")
    if len(way.about.display.choices or ()) > 1:
        widget(way)
    for key in groups.hypothesis_keys(workspace.hypothesis):
        composite.control("hypothesis", key)
        if key == "effect" and (echo := effect_echo(workspace.study)):
            text.caption(echo)


def _group(title: str, members: list[groups.Entry]) -> None:
    if title == groups.COVARIATES:
        covariates.editor()
        return
    for entry in members:
        if not entry.key.startswith("differences."):
            composite.control(cast(Owner, entry.owner), entry.key)
    hypothesis = state.current().hypothesis
    if title == groups.DROPOUT:
        composite.dropout()
    elif title == groups.DESIGN:
        composite.nouns()
    elif title == groups.HYPOTHESIS:
        if hypothesis.outcome_type.has_cases:
            field("hypothesis", "risk_key")
            composite.icc_scales()
        if hypothesis.differences:
            st.page_link(PAGES / "bias.py", label="Groups differ: see the Bias page →")
