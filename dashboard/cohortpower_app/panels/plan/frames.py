"""Replacing the US counties, or the Centers, with the planner's own files."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import streamlit as st

from cohortpower import CohortPowerError, DataError
from cohortpower.files import has_legacy_letters
from cohortpower.pilot import frames
from cohortpower.pilot.frame_change import FrameChange, change_frame
from cohortpower.reading.encodings import CODE_PAGES
from cohortpower.reading.opening import states_encoding
from cohortpower.reading.questions import AmbiguityError, without_flags
from cohortpower.sampling import locate
from cohortpower.scenario import CustomFrame, HybridDesign, Places, Scenario
from cohortpower.wording import count, counted
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.panels.pilot import uploader as pilot_upload
from cohortpower_app.tables import Column, Table, Value

Kind = Literal["areas", "centers"]

_KEY = "frame-draft"
_LISTED = 20
_NOUNS = {"areas": "areas", "centers": "Centers"}
_FILES: dict[Kind, tuple[str, str]] = {
    "areas": (
        "Areas",
        "A row for each area, with id, stratum and size (households or eligible people). Name, "
        "metro, latitude, longitude and the shares of groups are optional.",
    ),
    "centers": (
        "Centers (optional)",
        "A row for each Center, with its name and the id of its area. Births a year and funding "
        "are optional.",
    ),
}


@dataclass
class _Uploads:
    """Files that are uploaded but not yet adopted. A new `round` empties the uploaders."""

    files: dict[Kind, pilot_upload.Upload] = field(default_factory=dict)
    answers: dict[Kind, dict[str, Any]] = field(default_factory=dict)
    areas: frames.Read[CustomFrame] | None = None
    """The file of areas, as it was last read."""
    round: int = 0
    adopted: tuple[Scenario, list[str]] | None = None

    def receive(self, kind: Kind, upload: pilot_upload.Upload | None) -> None:
        self.files.pop(kind, None)
        self.answers[kind], self.adopted = {}, None
        self.areas = None if kind == "areas" else self.areas
        if upload:
            self.files[kind] = upload


def _described(places: Places) -> str:
    frame, centers = locate(places)
    name = "the US" if places.frame is None else f"“{frame.name}”"
    listed = f" and {counted(len(centers.names), 'Center')}" if centers.names else ""
    sizes = f"{count(frame.households.sum())} {frame.counted}"
    return f"{count(len(frame.ids))} {frame.noun} of {name}, with {sizes}{listed}"


def uploader() -> None:
    scenario = state.current().scenario
    draft: _Uploads = st.session_state.setdefault(_KEY, _Uploads())
    text.heading("Your own frame")
    text.caption(
        f"The scenario samples from {_described(scenario.places)}. To plan elsewhere, fill in the "
        "templates and open them here. The areas and Centers become part of the scenario."
    )
    for place, (kind, (label, help)) in zip(st.columns(2), _FILES.items(), strict=True):
        key = f"frame-{kind}-{draft.round}"
        with place:
            pilot_upload.uploader(label, key, help, partial(draft.receive, kind))
            st.download_button(
                f"Template for {_NOUNS[kind]}",
                frames.template(kind),
                file_name=f"{kind}.csv",
                mime="text/csv",
                icon=":material/download:",
                type="tertiary",
                on_click="ignore",
            )
        if st.session_state[key] is None:  # a page switch empties an uploader in silence
            draft.files.pop(kind, None)
    if draft.files:
        _encodings(draft)
        _offer(draft, scenario)
    elif draft.adopted and draft.adopted[0] == scenario:
        for sentence in draft.adopted[1]:
            text.notice("success", sentence)
    if scenario.frame is not None:
        st.button("Go back to the US", on_click=_restore, args=(draft,))


def _encodings(draft: _Uploads) -> None:
    """Let the planner overrule the guess for a text file that is not UTF-8."""
    for kind, (_, content) in draft.files.items():
        if has_legacy_letters(content) and not states_encoding(content):
            answers = draft.answers[kind]
            st.selectbox(
                f"Encoding of the file of {_NOUNS[kind]}",
                list(CODE_PAGES),
                format_func=CODE_PAGES.__getitem__,
                placeholder="Guessed",
                width=320,
                **mirror(
                    f"frame-encoding-{kind}",
                    answers.get("encoding"),
                    partial(answers.__setitem__, "encoding"),
                ),
            )


def _offer(draft: _Uploads, scenario: Scenario) -> None:
    """Say what adopting the files would do, before anything is changed."""
    key = (scenario, dict(draft.files), repr(draft.answers))
    try:
        found, notes = state.current().remember("frame", key, lambda: _propose(draft, scenario))
    except _Unsettled as unsettled:
        _ask(draft, unsettled.kind, unsettled.error)
        return
    except CohortPowerError as error:
        _about_the_columns(draft)
        text.notice("error", state.current().worded(error))
        _totals(draft)
        return
    if not _about_the_columns(draft):
        return
    gives = f"This gives {_described(found.scenario.places)}."
    text.notice("info", " ".join([gives, *map(without_flags, notes)]))
    _totals(draft)
    if found.changes:
        text.paragraph("To fit there, the scenario will change:")
    for change in found.changes:
        text.notice("warning", change)
    st.button("Use this frame", type="primary", on_click=_adopt, args=(draft, found))


def _about_the_columns(draft: _Uploads) -> bool:
    """Ask what the areas' sizes count, and for any groups. Return whether the first is known."""
    if not (read := draft.areas) or "areas" not in draft.files:
        return True
    answers, about = draft.answers["areas"], CustomFrame.setting("sizes_count")
    choices = about.display.choices or {}
    known = "sizes_count" in answers or read.says_what_it_counts
    st.pills(
        "What do the areas' sizes count?",
        list(choices),
        format_func=choices.__getitem__,
        required=True,
        help=about.help,
        **mirror(
            "frame-counted",
            answers.get("sizes_count", read.value.sizes_count) if known else None,
            partial(answers.__setitem__, "sizes_count"),
        ),
    )
    if read.other_columns:
        st.multiselect(
            "Which columns give a group's share of each area?",
            read.other_columns,
            placeholder="None",
            help="Such as the percentage who are poor. Each becomes a group that you can boost.",
            select_all=False,
            width=480,
            **mirror(
                "frame-groups", answers.get("groups", []), partial(answers.__setitem__, "groups")
            ),
        )
    return known


def _totals(draft: _Uploads) -> None:
    """List the rows that were taken for totals, and let the planner keep any of them."""
    if not (totals := draft.areas and draft.areas.totals) or "areas" not in draft.files:
        return
    answers = draft.answers["areas"]
    kept = answers.get("keep", [])
    columns = [Column("Row"), Column("Called"), Column("Size", "count"), Column("Why")]
    rows: list[list[Value]] = [
        [str(total.row), total.called, total.size, total.reason]
        for total in totals
        if total.row not in kept
    ]
    if rows:
        more = f"The first {_LISTED} of {count(len(rows))} are shown." * (len(rows) > _LISTED)
        text.table(Table("Rows left out as totals", columns, rows[:_LISTED], more))
    called = {total.row: f"Row {total.row}: {total.called}" for total in totals}
    st.multiselect(
        "Keep any that are real areas",
        list(called),
        format_func=called.__getitem__,
        placeholder="None",
        width=480,
        **mirror("frame-keep", kept, partial(answers.__setitem__, "keep")),
    )


class _Unsettled(Exception):
    def __init__(self, kind: Kind, error: AmbiguityError) -> None:
        self.kind, self.error = kind, error


def _propose(draft: _Uploads, scenario: Scenario) -> tuple[FrameChange, list[str]]:
    frame, centers, notes = scenario.frame, scenario.centers, list[str]()
    for kind in (kind for kind in _FILES if kind in draft.files):
        (name, content), answers = draft.files[kind], draft.answers[kind]
        try:
            if kind == "areas":
                draft.areas = frames.read_areas(content, name=name, **answers)
                frame, notes = draft.areas.value, list(draft.areas.notes)
            else:
                listed = frames.read_centers(content, frame, name=name, **answers)
                centers, notes = listed.value, [*notes, *listed.notes]
        except AmbiguityError as error:
            raise _Unsettled(kind, error) from None
        except DataError as error:
            raise DataError(f"The file of {_NOUNS[kind]}: {error}") from None
    if frame and "centers" not in draft.files:
        codes = {area.id for area in frame.areas}
        if not centers or not scenario.frame or any(c.area not in codes for c in centers):
            centers = None
            if any(isinstance(d, HybridDesign) and d.center_count for d in scenario.designs):
                notes.append("To keep Centers in your designs, open a file of them too.")
    return change_frame(scenario, Places(frame, centers)), notes


def _ask(draft: _Uploads, kind: Kind, error: AmbiguityError) -> None:
    text.notice("warning", error.question)
    st.selectbox(
        "Which sheet?" if error.topic == "sheet" else "Which is the decimal mark?",
        error.options,
        width=320,
        **mirror("frame-answer", None, lambda v: draft.answers[kind].update({error.topic: v})),
    )


def _adopt(draft: _Uploads, found: FrameChange) -> None:
    workspace = state.current()
    designs = workspace.scenario.designs
    if workspace.attempt(lambda: found.scenario):
        done = f"The scenario now samples from {_described(found.scenario.places)}."
        told = list(found.changes)
        if found.scenario.designs == designs:
            told.insert(0, "The designs keep the sizes that they had.")
        workspace.tell("success", f"{done} Undo takes this back.")
        draft.files, draft.round = {}, draft.round + 1
        draft.adopted = workspace.scenario, told


def _restore(draft: _Uploads) -> None:
    workspace = state.current()
    try:
        _adopt(draft, change_frame(workspace.scenario, Places()))
    except CohortPowerError as error:
        workspace.refuse(error)
