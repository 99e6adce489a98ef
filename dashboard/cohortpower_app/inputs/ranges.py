"""A low and a high box for each input that the planner may be unsure of."""

from dataclasses import replace
from functools import partial

import streamlit as st

from cohortpower.assessment.beliefs import aims_at_chance, stated_value
from cohortpower.scenario.typical import Typical
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import Binding, bind, mirror, number, widget, with_unit
from cohortpower_app.views.inputs import ranges
from cohortpower_app.workspace import Owner


def editor() -> None:
    study = state.current().study
    text.caption("Give ranges that you are 90% sure of.")
    if offered := ranges.typical_values(study):
        names = list(offered)
        st.selectbox(
            "Or take published values",
            names,
            placeholder="Choose a setting",
            help="Sets the value and its range. "
            + " ".join(f"{each.where}: {each.source}." for each in offered.values()),
            **mirror("range-typical", None, lambda name: _take(offered[name])),
        )
    for key in ranges.uncertain_keys(study):
        owner = _owner(key)
        about, ends = ranges.about(study, key), _ranges(owner).get(key, (None, None))
        text.caption(about.label + (", %" if about.display.typed_scale == 100 else ""))
        with st.container(horizontal=True, gap="small", wrap=False):
            for end, word in enumerate(("low", "high")):
                change = partial(_set_end, owner, key, end)
                box = Binding(f"range-{key}-{word}", about, ends[end], change, optional=True)
                label = f"{with_unit(about)}, {word} end"
                number(box, label, placeholder=word.capitalize(), label_visibility="collapsed")
    others = ranges.other_keys(study)
    st.selectbox(
        "Another input",
        list(others),
        placeholder="Choose an input",
        help="Adds a low and a high box for it, which both start at its stated value.",
        **mirror("range-other", None, lambda label: _add(others[label])),
    )
    if aims_at_chance(study) and not study.uses("target_power"):
        target = bind("analysis", "target_power")
        label, help = "Chance of meeting the margin", "The size must give at least this chance."
        widget(replace(target, about=replace(target.about, label=label, help=help)))


def _owner(key: str) -> Owner:
    study = state.current().study
    return "design" if study.holder_of(key) is study.design else "hypothesis"


def _add(key: str) -> None:
    workspace, owner = state.current(), _owner(key)
    stated = stated_value(workspace.study, key) or 0.0
    workspace.edit(owner, uncertain=_ranges(owner) | {key: (stated, stated)})


def _take(typical: Typical) -> None:
    workspace, owner = state.current(), _owner(typical.key)
    given = _ranges(owner) | {typical.key: typical.ends}
    if workspace.edit(owner, **{typical.key: typical.value}, uncertain=given):
        workspace.tell("success", ranges.typical_sentence(workspace.study, typical))


def _ranges(owner: Owner) -> dict[str, tuple[float, float]]:
    workspace = state.current()
    return (workspace.design if owner == "design" else workspace.hypothesis).ranges


def _set_end(owner: Owner, key: str, end: int, value: float | None) -> None:
    """The other end starts at the stated value. Emptying either box removes the range."""
    workspace, given = state.current(), _ranges(owner)
    about, stated = ranges.about(workspace.study, key), stated_value(workspace.study, key) or 0.0
    old = given.pop(key, (stated, stated))
    if value is None:
        workspace.edit(owner, uncertain=given or None)
        return
    other = old[1 - end]
    if other in (stated, old[end]):  # she has not typed it, so it gives way
        other = min(value, other) if end else max(value, other)
    low, high = (other, value) if end else (value, other)
    written = f"{about.write(low)} to {about.write(high)}"
    if low > high:
        refusal = f"A range from {written} runs backwards. Change its other end first."
        workspace.tell("error", f"{refusal} Nothing was changed.")
    elif workspace.edit(owner, uncertain=given | {key: (low, high)}) and not low <= stated <= high:
        workspace.tell(
            "warning",
            f"“{about.label}” is {about.write(stated)}, outside your range of {written}. It counts "
            "as your best guess, so the range is stretched to reach it until you move it inside.",
        )
