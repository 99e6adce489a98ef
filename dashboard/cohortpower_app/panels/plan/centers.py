"""The editable table of Centers."""

from typing import Any

import streamlit as st

from cohortpower.sampling import listed_centers
from cohortpower.sampling.frame import us_centers
from cohortpower.scenario import Center
from cohortpower_app import state
from cohortpower_app.display import text

_VERSION = "centers-version"


def editor() -> None:
    workspace = state.current()
    places = workspace.scenario.places
    rows = [dict(center) for center in listed_centers(places)]
    # The editor reports edits against the rows it was given, so every new list needs a new one.
    key = f"centers-{st.session_state.setdefault(_VERSION, 0)}-{hash(places.centers)}"

    def adopt(centers: list[dict[str, Any]] | None) -> None:
        workspace.attempt(lambda: workspace.scenario.updated(centers=centers))
        st.session_state[_VERSION] += 1

    def apply_edits() -> None:
        edits = st.session_state[key]
        changed = [row | edits["edited_rows"].get(i, {}) for i, row in enumerate(rows)]
        added = [{k: v for k, v in row.items() if v is not None} for row in edits["added_rows"]]
        if all({"name", "area"} <= row.keys() for row in added):
            adopt([row for i, row in enumerate(changed) if i not in edits["deleted_rows"]] + added)

    text.heading("The Centers")
    if not rows:
        text.caption("There are none, so every design is a national sample. Open a list below.")
    else:
        source = "Funding is the white paper's; locations are model-labelled; births assumed. "
        text.caption(
            (source if any(center in us_centers() for center in listed_centers(places)) else "")
            + "Edit a cell, add a row at the bottom, or tick rows to delete."
        )
    about = {name: Center.setting(name) for name in Center.model_fields}
    columns = {
        name: (st.column_config.NumberColumn if field.minimum else st.column_config.TextColumn)(
            field.label, help=field.help
        )
        for name, field in about.items()
    }
    if rows:
        st.data_editor(
            rows, column_config=columns, num_rows="dynamic", key=key, on_change=apply_edits
        )
    if places.centers is not None and places.frame is None:
        st.button("Restore the white paper's Centers", on_click=adopt, args=(None,))
