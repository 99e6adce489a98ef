"""The sidebar's inputs: what decides the answer, then folded groups that are drawn only if open."""

from typing import cast

import streamlit as st

from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import arms, composite, covariates, entries, folds, ranges, waves
from cohortpower_app.inputs.bindings import effect_way
from cohortpower_app.inputs.fields import bind, field, number, widget, with_unit
from cohortpower_app.locations import PAGES
from cohortpower_app.views.inputs import input_groups as groups
from cohortpower_app.views.inputs.study_words import effect_echo, types_line
from cohortpower_app.workspace import Owner

_DRAWN_APART = (*waves.KEYS, *arms.MATCHING_KEYS)


def draw() -> None:
    workspace = state.current()
    study = workspace.study
    with st.container(key="in-view"):
        entries.picker("design")
        for key in groups.design_keys(study):
            field("design", key, disabled=not study.offers(key))
        entries.picker("hypothesis")
        _types()
        _hypothesis()
        if study.offers("target_power"):
            target = bind("analysis", "target_power")
            number(target, with_unit(target.about), help=target.about.help)
    with st.container(key="groups"):
        for title, members in groups.folded(workspace.scenario, study).items():
            _fold(title, members)


def _types() -> None:
    """Draw one line that names the study's types, and opens to change them."""
    study = state.current().study
    with text.named_line("types", types_line(study)):
        expander = st.expander("Type", key="fold-types", on_change="rerun")
    if not expander.open:
        return
    with expander:
        for key in ("need", *filter(study.offers, groups.TYPES)):
            field("hypothesis", key)
        if study.hypothesis.is_trial or study.hypothesis.contrasts:
            arms.how_many()
        way = effect_way(state.current())
        if study.hypothesis.has_exposure and len(way.about.display.choices or ()) > 1:
            widget(way)


def _hypothesis() -> None:
    study = state.current().study
    for key in groups.hypothesis_keys(study):
        composite.control("hypothesis", key)
        if key == groups.goal_keys(study.hypothesis)[-1] and (echo := effect_echo(study)):
            text.caption(echo)
        if key == "outcome_icc":
            composite.design_effect()


def _fold(title: str, members: list[groups.Entry]) -> None:
    """Draw a folded group, or a line that says what in it differs from the default."""
    study = state.current().study
    with st.container(key=f"group-{title}"):
        expander = folds.fold(title, title, in_use=groups.is_in_use(title, members, study))
        if expander.open:
            with expander:
                _group(title, members)
        elif changed := groups.departures(title, members, study):
            text.caption(" · ".join(changed))


def _group(title: str, members: list[groups.Entry]) -> None:
    if title == groups.COVARIATES:
        covariates.editor()
        return
    if title == groups.UNSURE:
        ranges.editor()
    if title == groups.SUBCLUSTERS:
        composite.subclusters()
        return
    for entry in members:
        if not entry.key.startswith("differences.") and entry.key not in _DRAWN_APART:
            composite.control(cast(Owner, entry.owner), entry.key)
    hypothesis = state.current().hypothesis
    if title == groups.DROPOUT:
        study = state.current().study
        if study.offers("retention") and not study.design.relative_dropout:
            composite.dropout()
        waves.editor()
    elif title == groups.DESIGN:
        arms.matching()
        composite.nouns()
    elif title == groups.HYPOTHESIS:
        if hypothesis.outcome_type.has_cases and hypothesis.has_exposure:
            field("hypothesis", "risk_key")
        if not (hypothesis.aim.uses("test") or hypothesis.outcome_type.in_sd):
            field("hypothesis", "margin_key")
        if hypothesis.outcome_type.has_cases and state.current().design.is_clustered:
            composite.icc_scales()
        if hypothesis.differences:
            st.page_link(PAGES / "bias.py", label="Groups differ: see the Bias page →")
