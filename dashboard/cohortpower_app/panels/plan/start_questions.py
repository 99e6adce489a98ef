"""The Start page's questions, for each kind of study and each thing that a planner needs."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import streamlit as st

from cohortpower.comparing.fragility import spread_key
from cohortpower.restating.over_time import may_repeat, may_schedule
from cohortpower.scenario.starters import kind_of
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import arms, composite, visits
from cohortpower_app.inputs.bindings import Binding, effect_way, second_risk
from cohortpower_app.inputs.fields import bind, mirror, number, widget, with_unit
from cohortpower_app.inputs.literal import literal
from cohortpower_app.panels.plan import parts, start_country
from cohortpower_app.views.inputs import input_groups as groups
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use
from cohortpower_app.views.inputs.study_words import effect_echo
from cohortpower_app.workspace import Owner

Question = tuple[str, Callable[[], None]]
"""A question's words, and the function that draws the boxes for its answer."""

_PLACES = {"schools": "pupils", "clinics": "patients", "villages": "residents"}
_OTHER = "other"
_NATIONAL = ("cohort_size", "p1", "psus")


def draw(card: str, need: str) -> None:
    """Ask the questions of this card of `STARTERS`, for this key of `planner_needs.NEEDS`."""
    for place, (question, answer) in enumerate(_questions(card, need), 1):
        with st.container(key=f"question-{place}"):
            text.heading(f"{place}. {question}")
            answer()


def _questions(card: str, need: str) -> Iterator[Question]:
    workspace = state.current()
    design, hypothesis = workspace.design, workspace.hypothesis
    kind = kind_of(design, hypothesis)
    abroad = start_country.is_abroad(workspace)
    if abroad or kind == start_country.CARD:
        yield "Where is the cohort?", start_country.question
    if abroad:
        yield "What are its regions, and their births?", parts.births_table
    yield _RECRUITING["abroad" if abroad else kind]
    # A cohort whose exposure she has had randomized keeps that question, and so the way back.
    has_arms = kind == card == "trial" or (kind in ("trial", "people") and need == "no_worse")
    if has_arms:
        yield "What do you expect?", _arms
    else:
        yield "What is the outcome?", _outcome
        if hypothesis.has_exposure:
            yield "What is the exposure?", _exposure
            if need != "effect":
                yield (
                    f"What effect do you {'expect' if need == 'no_worse' else 'want to detect'}?",
                    _effect,
                )
    if need == "precision":
        yield "How precise must the estimate be?", _margin
    elif need == "no_worse":
        yield "How much worse is still no worse?", _no_worse
    if design.is_clustered:
        clusters = design.own_cluster_noun or "clusters"
        yield f"How alike are {design.nouns.people} within {clusters}?", _spread
    if need == "budget":
        yield "What can you spend?", lambda: _boxes("search", "budget")
    elif need != "precision":
        yield "How sure do you want to be of finding it?", _certainty
    if may_repeat(hypothesis):
        yield "How often is the outcome measured?", _visits
    if may_schedule(hypothesis):
        who = "clusters" if design.is_clustered else design.nouns.people
        yield f"When do {who} get the intervention?", lambda: visits.schedule(labelled=False)
    if has_arms and hypothesis.aim.uses("test"):
        yield "How many arms are there?", _how_many_arms
    if arms.block_to_match(workspace):
        yield f"Are {design.nouns.clusters} matched?", arms.matching


def _boxes(owner: Owner, *keys: str | Binding) -> None:
    """Draw these inputs side by side, as boxes to type in and never as sliders."""
    keys = tuple(key for key in keys if key != "contrast")  # `arms.editor` takes rows of its own
    for column, key in zip(st.columns(max(len(keys), 2)), keys, strict=False):
        bound = bind(owner, key) if isinstance(key, str) else key
        with column:
            if key in ("exposure_shares", "visits", "over_time"):
                composite.control(owner, key)
            elif bound.about.display.choices:
                widget(replace(bound, about=replace(bound.about, help="")))
            else:
                number(bound, with_unit(bound.about), help=literal(bound.about.help))


def _pills(key: str) -> None:
    """Draw a choice of the hypothesis as a row of buttons, so that it takes one click."""
    bound = bind("hypothesis", key)
    choices = bound.about.display.choices or {}
    st.pills(
        literal(bound.about.label),
        list(choices),
        format_func=lambda choice: literal(choices[choice]),
        required=True,
        label_visibility="collapsed",
        wrap=True,
        **mirror(f"start-{key}", bound.value, bound.change),
    )


def _places() -> None:
    workspace = state.current()
    noun = workspace.design.own_cluster_noun

    def choose(place: str | None) -> None:
        own = "clusters" if place == _OTHER else place
        workspace.edit("design", cluster_noun=own, person_noun=_PLACES.get(place or ""))

    chosen = noun if noun is None or noun in _PLACES else _OTHER
    st.pills(
        "The clusters",
        [*_PLACES, _OTHER],
        format_func=str.capitalize,
        label_visibility="collapsed",
        wrap=True,
        **mirror("start-places", chosen, choose),
    )
    if chosen == _OTHER:
        with st.container(horizontal=True):
            composite.nouns()


def _response() -> list[str]:
    return ["response"] if state.current().hypothesis.aim.uses("population_size") else []


def _clusters() -> None:
    _places()
    _boxes("design", "clusters", "cluster_size", *_response())


def _people() -> None:
    survey = [*_response(), "population_size"] if _response() else []
    _boxes("design", "people", "design_effect", *survey)


def _outcome_keys() -> list[str]:
    hypothesis = state.current().hypothesis
    return [hypothesis.risk_key, *groups.follow_up_keys(hypothesis)]


def _outcome() -> None:
    _boxes("hypothesis", "outcome", *_outcome_keys())


def _exposure() -> None:
    hypothesis = state.current().hypothesis
    finds_effect = hypothesis.aim.uses("test") and not hypothesis.aim.uses("effect")
    if not finds_effect:
        _boxes("hypothesis", "exposure", "exposure_level", *groups.exposure_keys(hypothesis))
        return
    _pills("exposure")
    _pills("exposure_level")
    _boxes("hypothesis", *groups.exposure_keys(hypothesis), *groups.goal_keys(hypothesis))
    _categories()


def _categories() -> None:
    if state.current().hypothesis.contrasts:
        arms.how_many()
        arms.editor()


def _echo() -> None:
    study = state.current().study
    if not study.hypothesis.effect.has_margin and (echo := effect_echo(study)):
        text.caption(echo)


def _effect() -> None:
    way = effect_way(state.current())
    effect = groups.goal_keys(state.current().hypothesis)[0]
    _boxes("hypothesis", *([way] if len(way.about.display.choices or ()) > 1 else []), effect)
    _categories()
    _echo()


def _arms() -> None:
    workspace = state.current()
    hypothesis = workspace.hypothesis
    effect: str | Binding = hypothesis.aim.stating_keys(hypothesis.effect)[0]
    if effect == "effect" and hypothesis.contrasts:
        effect = "contrast"
    elif effect == "effect" and hypothesis.risk_difference is not None and hypothesis.baseline_risk:
        effect = second_risk(workspace)
    _pills("outcome")
    _boxes("hypothesis", *_outcome_keys(), effect)
    if hypothesis.contrasts:
        text.caption("The other arms are below, under “How many arms are there?”")
    else:
        _echo()


def _how_many_arms() -> None:
    arms.how_many(labelled=False)
    if state.current().hypothesis.contrasts:
        arms.editor()
        _echo()


def _margin() -> None:
    hypothesis = state.current().hypothesis
    ways = [] if hypothesis.outcome_type.in_sd else ["margin_key"]
    _boxes("hypothesis", *ways, hypothesis.margin_key, "confidence")


def _no_worse() -> None:
    _boxes("hypothesis", "null_effect")
    text.caption(effect_echo(state.current().study))
    arms.equivalence()


def _spread() -> None:
    key = spread_key(state.current().hypothesis)
    own, converted = st.columns(2)
    with own:
        bound = bind("hypothesis", key)
        number(bound, with_unit(bound.about), help=literal(bound.about.help))
    if key == "outcome_icc":
        with converted:
            composite.design_effect()


def _visits() -> None:
    study = state.current().study
    visits.how_often()
    if not study.timing:
        return
    in_use = keys_in_use(study.hypothesis, study)
    for keys in (("visits", "over_time"), ("person_autocorrelation", "cluster_autocorrelation")):
        _boxes("hypothesis", *(key for key in keys if key in in_use))
    if "same_people" in keys_in_use(study.design, study):
        widget(bind("design", "same_people"))


def _certainty() -> None:
    _boxes("analysis", "target_power")


_RECRUITING: dict[str, Question] = {
    "national": (
        "How many people, and from where?",
        lambda: _boxes("design", *filter(state.current().study.offers, _NATIONAL)),
    ),
    "abroad": (
        "How many areas are sampled?",
        lambda: _boxes("design", "clusters", "cluster_size", *_response()),
    ),
    "centers": (
        "How many people, in how many hospitals?",
        lambda: _boxes("design", "cohort_size", "center_count"),
    ),
    "clusters": ("Where are people recruited?", _clusters),
    "trial": ("What do you randomize, and how many?", _clusters),
    "people": ("How many people?", _people),
}
