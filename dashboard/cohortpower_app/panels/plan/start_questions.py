"""The Start page's six questions for each kind of study."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from cohortpower.comparing.fragility import spread_key
from cohortpower.scenario.starters import kind_of
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import composite
from cohortpower_app.inputs.fields import bind, mirror, number, widget, with_unit
from cohortpower_app.inputs.literal import literal
from cohortpower_app.views.inputs import input_groups as groups
from cohortpower_app.views.inputs.study_words import effect_echo
from cohortpower_app.workspace import Owner

_PLACES = {"schools": "pupils", "clinics": "patients", "villages": "residents"}
_OTHER = "other"


def draw() -> None:
    workspace = state.current()
    nouns = workspace.design.nouns
    clusters = workspace.design.cluster_noun or "clusters"
    closing: list[tuple[str, Callable[[], None]]] = [
        (f"How alike are {nouns.people} within {clusters}?", _spread),
        ("How sure do you want to be of finding it?", lambda: _boxes("analysis", "target_power")),
    ]
    observed: list[tuple[str, Callable[[], None]]] = [
        ("What is the outcome?", _outcome),
        ("What is the exposure?", _exposure),
        ("What effect do you want to detect?", _effect),
    ]
    questions: dict[str, list[tuple[str, Callable[[], None]]]] = {
        "national": [("How many people, and from where?", _national), *observed],
        "clusters": [("Where are people recruited?", _clusters), *observed],
        "trial": [
            ("What do you randomize?", _places),
            ("How large is the trial?", _sizes),
            ("What kind of outcome is it?", lambda: _boxes("hypothesis", "outcome")),
            ("What do you expect?", _arms),
        ],
    }
    own = questions[kind_of(workspace.design, workspace.hypothesis)]
    for place, (question, answer) in enumerate([*own, *closing], 1):
        with st.container(key=f"question-{place}"):
            text.heading(f"{place}. {question}")
            answer()


def _boxes(owner: Owner, *keys: str) -> None:
    """Side by side, with boxes to type in and no sliders."""
    for column, key in zip(st.columns(max(len(keys), 2)), keys, strict=False):
        bound = bind(owner, key)
        with column:
            if key == "exposure_shares":
                composite.shares()
            elif bound.about.display.choices:
                widget(replace(bound, about=replace(bound.about, help="")))
            else:
                number(bound, with_unit(bound.about), help=literal(bound.about.help))


def _places() -> None:
    workspace = state.current()
    noun = workspace.design.cluster_noun

    def choose(place: str | None) -> None:
        own = "clusters" if place == _OTHER else place
        workspace.edit("design", cluster_noun=own, person_noun=_PLACES.get(place or ""))

    chosen = noun if noun is None or noun in _PLACES else _OTHER
    st.pills(
        "The clusters",
        [*_PLACES, _OTHER],
        format_func=str.capitalize,
        label_visibility="collapsed",
        **mirror("start-places", chosen, choose),
    )
    if chosen == _OTHER:
        with st.container(horizontal=True):
            composite.nouns()


def _sizes() -> None:
    _boxes("design", "clusters", "cluster_size")


def _clusters() -> None:
    _places()
    _sizes()


def _national() -> None:
    _boxes("design", "cohort_size", "p1", "psus")


def _years() -> list[str]:
    return ["follow_up_years"] * state.current().hypothesis.outcome_type.censored


def _outcome() -> None:
    _boxes("hypothesis", "outcome", state.current().hypothesis.risk_key, *_years())


def _exposure() -> None:
    keys = groups.exposure_keys(state.current().hypothesis)
    _boxes("hypothesis", "exposure", "exposure_level", *keys)


def _echo() -> None:
    if echo := effect_echo(state.current().study):
        text.caption(echo)


def _effect() -> None:
    ways = bind("hypothesis", "effect_key").about.display.choices or ()
    _boxes("hypothesis", *["effect_key"] * (len(ways) > 1), "effect")
    _echo()


def _arms() -> None:
    _boxes("hypothesis", state.current().hypothesis.risk_key, "effect", *_years())
    _echo()


def _spread() -> None:
    _boxes("hypothesis", spread_key(state.current().hypothesis))
