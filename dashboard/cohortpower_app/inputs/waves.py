"""The inputs for retention by wave, and for the parts that leave or refuse more than others."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cohortpower.retention import Waves
from cohortpower.sampling.overall_retention import overall_waves, with_overall_waves
from cohortpower.scenario import Part, Setting, Study
from cohortpower.scenario.by_name import folded
from cohortpower.scenario.descriptions import Display
from cohortpower.scenario.designs.waves import DROPOUT_LIMITS, LEAST_RETAINED, RESPONSE_LIMITS
from cohortpower.scenario.part_rows import GROUP, PartRow, part_rows, with_part_rows
from cohortpower.scenario.typical import COHORTS
from cohortpower.wording import significant
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import Binding, action, mirror, number, with_unit
from cohortpower_app.inputs.literal import literal
from cohortpower_app.locations import PAGES
from cohortpower_app.views.inputs import waves as view
from cohortpower_app.workspace import Owner, Workspace

KEYS = ("retained", "relative_dropout", "relative_response")
"""The design's keys that `editor` draws."""

_OF_A_WAVE = (
    Setting("year", "Year", "Years since recruitment.", Display("number"), None, None),
    Setting(
        "share",
        "Still taking part",
        "The share of all recruits, whatever their group.",
        Display("share"),
        LEAST_RETAINED,
        1,
    ),
)
_BY_PART = {
    "relative_dropout": Setting(
        "relative_dropout",
        "Loss, ×",
        "2 means that they leave at twice the rate of everyone else.",
        Display("number"),
        *DROPOUT_LIMITS,
    ),
    "relative_response": Setting(
        "relative_response",
        "Response, ×",
        "0.8 means that they agree to join 80% as often as everyone else.",
        Display("number"),
        *RESPONSE_LIMITS,
    ),
}
_ASKED = ("retention", *KEYS)


def editor() -> None:
    """Draw one button, until the study has waves or parts that differ."""
    study = state.current().study
    if study.offers("retained"):
        if study.design.retained:
            _table(overall_waves(study))
            _without_follow_up(study)
        label = "Add a wave" if study.design.retained else "Give retention by wave"
        help = "For losses that are heavier at first, or heavier in some groups."
        st.button(label, key="add-wave", help=help, on_click=_add_wave)
        if study.design.retained:
            _published()
    _parts()
    if said := view.who_is_left(study):
        text.caption(said)


def _set_waves(waves: Waves) -> bool:
    """Give the design these waves. Removing them all brings back its yearly retention."""
    workspace = state.current()

    def parts() -> dict[Owner, Part]:
        if not waves:
            return {"design": workspace.design.updated(retained=None)}
        design = with_overall_waves(workspace.study, waves)
        return {"design": workspace.design.updated(retained=design.retained)}

    return workspace.change(parts, _ASKED)


def _add_wave() -> None:
    study = state.current().study
    _set_waves((*overall_waves(study), view.next_wave(study)))


def _set_cell(row: int, column: int, value: float | None) -> None:
    waves = overall_waves(state.current().study)
    if row < len(waves):
        _set_waves(view.with_cell(waves, row, column, value))


def _without_follow_up(study: Study) -> None:
    """Say that the waves lose nobody from an outcome that is known at once, and offer their end."""
    if study.hypothesis.follow_up_years or not study.design.loses_people:
        return
    last = overall_waves(study)[-1][0]
    text.notice("warning", "With 0 years of follow-up, these losses do not count yet.")
    st.button(
        f"Measure the outcome at year {significant(last)}",
        on_click=action(partial(state.current().edit, "hypothesis", follow_up_years=last)),
    )


def _headed(widths: Sequence[float], labels: Sequence[str]) -> None:
    for column, label in zip(_row(widths), labels, strict=True):
        with column:
            text.caption(label)


def _row(widths: Sequence[float]) -> list[DeltaGenerator]:
    return st.columns(widths, gap="small", vertical_alignment="center")


def _table(waves: Waves) -> None:
    _headed((1, 1), ["Year", "Still taking part, %"])
    for row, wave in enumerate(waves):
        for column, (place, about) in enumerate(zip(_row((1, 1)), _OF_A_WAVE, strict=True)):
            key, change = f"wave-{row}-{about.key}", partial(_set_cell, row, column)
            with place:
                number(
                    Binding(key, about, wave[column], change, optional=True),
                    f"{with_unit(about)}, wave {row + 1}",
                    label_visibility="collapsed",
                    help=f"{about.help} Empty a box to remove its wave.",
                )


def _published() -> None:
    offered = {view.cohort_label(each): each for each in COHORTS}

    def take(label: str) -> None:
        if _set_waves(offered[label].waves):
            state.current().tell("success", view.cohort_sentence(offered[label]))

    st.selectbox(
        "Or take a birth cohort's retention",
        list(offered),
        placeholder="Choose a cohort",
        help="It replaces your waves.",
        **mirror("waves-published", None, take),
    )


def _parts() -> None:
    study = state.current().study
    offered = list(view.parts_offered(study))
    columns = [key for key in _BY_PART if any(key in keys for *_, keys in offered)]
    widths = [1.0] * (1 + len(columns))
    if offered:
        _headed(widths, ["Against the rest", *(_BY_PART[key].label for key in columns)])
    for row, (name, label, keys) in enumerate(offered):
        first, *places = _row(widths)
        with first:
            text.caption(label)
        for key, place in zip(keys, places, strict=False):
            about, given = _BY_PART[key], getattr(study.design, key) or {}
            times = next((x for each, x in given.items() if folded(each) == folded(name)), 1.0)
            bound = Binding(f"{key}-{row}", about, times, partial(_set_times, key, name))
            with place:
                named = literal(f"{label}: {about.label}")
                number(bound, named, help=about.help, label_visibility="collapsed")
    if study.design.retained and not study.population.groups:
        _first_group()
    elif study.design.dropout_by_part and not study.hypothesis.differences:
        st.page_link(PAGES / "bias.py", label="Are they more exposed, or more ill? →")


def _first_group() -> None:
    """Draw the boxes for a population's first group, which then gets its own multipliers."""

    def add() -> None:
        add_group(state.current(), st.session_state["group-name"], st.session_state["group-share"])

    with st.popover("Add a group that leaves sooner"), st.form("first-group", border=False):
        st.text_input("Name of the group", placeholder="Say Low income", key="group-name")
        st.text_input("Its share of the population, %", placeholder="Say 25", key="group-share")
        st.form_submit_button("Add the group", on_click=add)
        text.caption("The Sample page lists the groups, and takes more.")


def add_group(workspace: Workspace, name: str, share: str) -> None:
    if not (name.strip() and share.strip()):
        workspace.tell("error", "Give the group a name and a share. Nothing was changed.")
        return
    scenario, design = workspace.scenario, workspace.design
    rows = [*part_rows(scenario, design), PartRow(name, share, kind=GROUP)]
    if workspace.attempt(lambda: with_part_rows(scenario, design, rows)):
        loss = _BY_PART["relative_dropout"].label
        workspace.tell(
            "success", f"Now say how much sooner “{name.strip()}” leave, under “{loss}”."
        )


def _set_times(key: str, name: str, times: float) -> None:
    """The waves' shares are of all recruits, so they stay as she typed them."""
    workspace = state.current()

    def parts() -> dict[Owner, Part]:
        study, given = workspace.study, getattr(workspace.design, key) or {}
        others = {each: x for each, x in given.items() if folded(each) != folded(name)}
        design = study.design.updated(**{key: others | ({} if times == 1 else {name: times})})
        if design.retained:
            design = with_overall_waves(replace(study, design=design), overall_waves(study))
        return {"design": design}

    workspace.change(parts, _ASKED)
