"""The sidebar's inputs: what decides the answer, then folded groups that are drawn only if open."""

from typing import cast

import streamlit as st

from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import composite, covariates, entries, ranges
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
        if workspace.hypothesis.goal != "precision":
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
        field("design", key, disabled=not state.current().study.offers(key))


def _hypothesis() -> None:
    workspace = state.current()
    hypothesis = workspace.hypothesis
    for key in groups.type_keys(hypothesis):
        field("hypothesis", key)
    way = bind("hypothesis", "effect_key")
    if hypothesis.has_exposure and len(way.about.display.choices or ()) > 1:
        widget(way)
    for key in groups.hypothesis_keys(workspace.study):
        composite.control("hypothesis", key)
        if key == groups.goal_keys(hypothesis)[-1] and (echo := effect_echo(workspace.study)):
            text.caption(echo)
        if key == "outcome_icc":
            composite.design_effect()


def _group(title: str, members: list[groups.Entry]) -> None:
    if title == groups.COVARIATES:
        covariates.editor()
        return
    if title == groups.UNSURE:
        ranges.editor()
    if title == groups.HYPOTHESIS:
        field("hypothesis", "need")
    if title == groups.SUBCLUSTERS:
        composite.subclusters()
        return
    for entry in members:
        if not entry.key.startswith("differences."):
            composite.control(cast(Owner, entry.owner), entry.key)
    hypothesis = state.current().hypothesis
    if title == groups.DROPOUT and state.current().design.same_people:
        composite.dropout()
    elif title == groups.DESIGN:
        composite.nouns()
    elif title == groups.HYPOTHESIS:
        if hypothesis.outcome_type.has_cases and hypothesis.has_exposure:
            field("hypothesis", "risk_key")
        if hypothesis.outcome_type.has_cases and state.current().design.is_clustered:
            composite.icc_scales()
        if hypothesis.differences:
            st.page_link(PAGES / "bias.py", label="Groups differ: see the Bias page →")
