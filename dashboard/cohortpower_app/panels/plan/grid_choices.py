"""The grid in view: its rows, columns and panels, which Undo, a reload and a link keep."""

from dataclasses import dataclass
from functools import cached_property, partial

import streamlit as st

from cohortpower import ScenarioError
from cohortpower.comparing.grid import GridPlan, key_form, planned
from cohortpower.comparing.grid_figures import SHOWN
from cohortpower.scenario import Study
from cohortpower.scenario.grids import LEFT_OUT, MAX_VARIED, GridSettings, split_list
from cohortpower.scenario.typed_values import KeyForm
from cohortpower_app.inputs.fields import mirror, with_unit
from cohortpower_app.views.plan import grid_inputs
from cohortpower_app.workspace import Workspace

_ROLES = ("Rows", "Columns", "Panels", "More panels")
_NOTHING = ""
_PIECE = 200  # characters in one of a page's inputs
_MOST_CHARACTERS = 4000


@dataclass(frozen=True)
class GridChoices:
    workspace: Workspace

    @cached_property
    def _own_study(self) -> Study:
        view = self.workspace.view
        return self.workspace.scenario.study(view.design, view.hypothesis)

    @cached_property
    def show(self) -> str:
        chosen = self.workspace.page_input("grid-show", _NOTHING)
        possible = grid_inputs.possible_shows(self._own_study)
        return chosen if chosen in possible else grid_inputs.opening_show(self._own_study)

    @cached_property
    def study(self) -> Study:
        """The study in view, as it asks for the figure that is shown."""
        shown, study = SHOWN[self.show], self._own_study
        return shown.study(study.with_hypothesis(**shown.asking(study.hypothesis)))

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The inputs that she chose to vary, or the usual ones if any of hers no longer applies."""
        chosen = tuple(map(str, self.workspace.page_input("grid-keys", ())))[:MAX_VARIED]
        try:
            fitting = all(key_form(self.study, key) and self.study.offers(key) for key in chosen)
        except ScenarioError:
            fitting = False
        return chosen if chosen and fitting else grid_inputs.usual_keys(self.study, self.show)

    def form(self, key: str) -> KeyForm:
        return grid_inputs.worded_form(self.study, key)

    def typed(self, key: str) -> str:
        """Give the list of a key's values as she typed it, or else the usual ones."""
        if pieces := self.workspace.page_input(f"grid-of-{key}", ()):
            return "".join(map(str, pieces))
        usual = grid_inputs.usual_values(self.workspace.scenario, self.study, key)
        return grid_inputs.list_text(self.form(key), usual)

    def plan(self) -> GridPlan:
        """Plan the grid that she chose. Raises ScenarioError for an unreadable list, or too many
        cells."""
        vary = tuple((key, self._values(key)) for key in self.keys)
        names = {"design": self.workspace.design.name, "hypothesis": self.workspace.hypothesis.name}
        return planned(self.workspace.scenario, vary=vary, show=self.show, **names)

    def _values(self, key: str) -> list[object]:
        form = self.form(key)
        return [
            word if word.lower() in LEFT_OUT else form.read(word, percent=form.takes_percent)
            for word in split_list(self.typed(key), form)
        ]

    def _type(self, key: str, typed: str) -> None:
        """An empty box returns to the usual values."""
        text = typed.strip()[:_MOST_CHARACTERS]
        pieces = tuple(text[at : at + _PIECE] for at in range(0, len(text), _PIECE))
        self.workspace.set_page_input(f"grid-of-{key}", pieces or None)

    def _choose(self, place: int, key: str) -> None:
        """Choosing a key that is in use elsewhere swaps the two."""
        keys = [*GridChoices(self.workspace).keys, *[_NOTHING] * MAX_VARIED]
        if key and key in keys:
            keys[keys.index(key)] = keys[place]
        keys[place] = key
        self.workspace.set_page_input("grid-keys", tuple(filter(None, keys)))

    def bring_into_view(self, grid: GridSettings) -> None:
        """Look at a kept grid's study, and take its keys and values as those typed."""
        workspace = self.workspace
        with workspace.as_one_step():
            workspace.look(design=grid.design or 0, hypothesis=grid.hypothesis or 0)
            workspace.set_page_input("grid-show", grid.show)
            workspace.set_page_input("grid-keys", tuple(grid.varied))
            for key, values in grid.vary:
                self._type(key, grid_inputs.list_text(GridChoices(workspace).form(key), values))

    def draw(self) -> None:
        """Draw the choice of the figure, and a key and a list for the rows, columns and panels."""
        about, roles = GridSettings.setting("show"), _ROLES[: max(len(self.keys), 2) + 1]
        offered = list(dict.fromkeys((*grid_inputs.variable_keys(self.study), *self.keys)))
        labels = {_NOTHING: "None"} | {key: self.form(key).about.label for key in offered}
        with st.container(key="grid-inputs"):
            first, *places = st.columns(
                [3, *(4 if place < len(self.keys) else 2.5 for place in range(len(roles)))]
            )
        first.selectbox(
            about.label,
            grid_inputs.possible_shows(self._own_study),
            format_func=about.write,
            **mirror("grid-show", self.show, partial(self.workspace.set_page_input, "grid-show")),
        )
        for place, (role, column) in enumerate(zip(roles, places, strict=True)):
            key = self.keys[place] if place < len(self.keys) else _NOTHING
            column.selectbox(
                role,
                [_NOTHING, *offered] if place else offered,
                format_func=labels.__getitem__,
                **mirror(f"grid-key-{place}", key, partial(self._choose, place)),
            )
            if key:
                unit = with_unit(self.form(key).about).rpartition(", ")[2]
                column.text_input(
                    f"{role}: values" + (f", {unit}" if self.form(key).takes_percent else ""),
                    help="Put commas between the values. An empty box returns to the usual ones.",
                    **mirror(f"grid-values-{place}", self.typed(key), partial(self._type, key)),
                )
