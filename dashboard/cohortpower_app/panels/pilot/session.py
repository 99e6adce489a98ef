"""One visitor's pilot data. It lives in their Streamlit session and nowhere else."""

from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from cohortpower import CohortPowerError, DataError
from cohortpower.pilot import Dataset, PilotAnalysis, read_table
from cohortpower.pilot.analysis import analyze_closed_form
from cohortpower.pilot.choices import Choices
from cohortpower.pilot.example import EXAMPLE_CHOICES, example_table
from cohortpower.pilot.guesses import check_reference, guess
from cohortpower.pilot.transfer import Transfer, new_hypothesis, transfer
from cohortpower.scenario import Hypothesis
from cohortpower.sentences.words import joined
from cohortpower.wording import listing
from cohortpower_app import state
from cohortpower_app.panels.pilot import memory
from cohortpower_app.panels.pilot.uploader import Upload
from cohortpower_app.views.pilot import overview
from cohortpower_app.views.pilot.summary import SESSION_KEY

_KEY = "pilot"
_QUICK_ROWS = 50_000  # past this, resampling takes minutes, and waits to be asked for


@dataclass
class Pilot:
    dataset: Dataset
    choices: Choices
    upload: Upload | None = field(default=None, repr=False)
    """Kept only if another sheet, or another encoding, can be chosen."""
    encoding: str | None = None
    guessed: bool = True
    resampling: bool = True
    analysis: PilotAnalysis | None = None
    carried: tuple[Hypothesis, str] | None = None
    """The hypothesis as this analysis left it, and what was said of that."""

    def choose(self, **changes: Any) -> None:
        self.choices, self.guessed = self.choices.revised(**changes), False
        self.analysis = self.carried = None
        self.include(False)

    def analyzed(self) -> PilotAnalysis:
        """Raises DataError."""
        if self.analysis is None:
            found = analyze_closed_form(self.dataset, self.choices)
            check_reference(self.dataset, self.choices)
            self.analysis = found
        return self.analysis

    def decode_as(self, encoding: str | None) -> None:
        """Read the file again. The choices stay if their columns keep their names."""
        open_upload(self.upload, self.dataset.sheet, encoding)
        if (reopened := current()) and set(self.choices.used) <= set(reopened.dataset.names):
            reopened.choices, reopened.guessed = self.choices, self.guessed

    def keep(self, analysis: PilotAnalysis) -> None:
        """Adopt the same analysis with one more test done."""
        self.analysis = analysis
        self.include(self.included)

    @property
    def included(self) -> bool:
        return SESSION_KEY in st.session_state

    def include(self, wanted: bool) -> None:
        if wanted and self.analysis:
            st.session_state[SESSION_KEY] = overview.summary(self.analysis)
        else:
            st.session_state.pop(SESSION_KEY, None)

    def use_in_scenario(self) -> None:
        if self.analysis is None:  # a choice changed in the same moment
            return
        workspace = state.current()
        try:
            found = transfer(self.analysis.measures, workspace.hypothesis, workspace.design)
        except DataError as error:
            workspace.tell("error", workspace.worded(error))
            return
        if not found.carried:
            workspace.tell("error", "These data measure nothing to carry over. Check the outcome.")
            return
        others = (each for each in workspace.scenario.hypotheses if each != workspace.hypothesis)
        needed = any(each.subcluster_icc for each in others)
        design, remark = found.for_design(workspace.design, needed=needed)
        design, kept = found.with_retention(replace(workspace.study, design=design))
        if workspace.change(
            lambda: {"design": design, "hypothesis": workspace.hypothesis.updated(**found.changes)}
        ):
            self._record(found, "now has", remark, kept, "The effect to detect is unchanged.")

    def add_to_scenario(self) -> None:
        if self.analysis is None:
            return
        workspace = state.current()
        try:
            hypothesis, found = new_hypothesis(self.analysis, workspace.hypothesis)
        except CohortPowerError as error:
            workspace.tell("error", workspace.worded(error))
            return
        design, remark = found.for_design(workspace.design)
        with workspace.as_one_step():
            if workspace.change(lambda: {"design": design}) and workspace.add(hypothesis):
                self._record(found, "is a new hypothesis, with", remark)

    def _record(self, found: Transfer, verb: str, *closing: str) -> None:
        hypothesis = state.current().hypothesis
        told = f"“{hypothesis.name}” {verb} {listing(found.carried)}."
        self.carried = hypothesis, joined(told, *found.remarks, *closing)


def current() -> Pilot | None:
    found: Pilot | None = st.session_state.get(_KEY)
    return found


def close() -> None:
    for key in (_KEY, SESSION_KEY):
        st.session_state.pop(key, None)
    memory.collect_soon()


def open_example() -> None:
    close()
    st.session_state[_KEY] = Pilot(example_table(), EXAMPLE_CHOICES, guessed=False)


def open_upload(
    upload: Upload | None, sheet: str | None = None, encoding: str | None = None
) -> None:
    """A file that cannot be read leaves the open one as it is."""
    if upload is None:
        return
    name, content = upload
    try:
        dataset = read_table(content, name=name, sheet=sheet, encoding=encoding)
    except DataError as error:
        state.current().tell("error", state.current().worded(error))
        return
    close()
    st.session_state[_KEY] = Pilot(
        dataset,
        guess(dataset),
        upload=upload if len(dataset.sheets) > 1 or not content.isascii() else None,
        encoding=encoding,
        resampling=len(dataset.rows) <= _QUICK_ROWS,
    )
