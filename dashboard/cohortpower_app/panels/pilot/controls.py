"""The widgets that the Pilot data page's sidebar and its questions share.

A file's own words appear only in select boxes and escaped text, which read no Markdown.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from cohortpower_app.inputs.fields import mirror
from cohortpower_app.panels.pilot.session import Pilot

NONE = ""
LONE_RULES = {
    "certainty": "Certainty: it adds no variance",
    "center": "Center it on the average of all clusters",
    "collapse": "Collapse it with the next stratum",
}
LONE_HELP = (
    "Choose certainty if the cluster was sure to be selected. Centering is the cautious choice. "
    "Collapsing suits strata whose neighbors, in the order of their labels, are alike."
)
LIMIT_RULES = {"half": "Half the limit", "root2": "The limit over √2", "limit": "The limit itself"}
LIMIT_HELP = "For values such as <0.5. One such as >100 is taken as its limit."
MARKS = {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"}
OUTCOME_TYPES = {"binary": "Yes or no", "continuous": "A measurement", "count": "A count of events"}


def choose_one(
    label: str,
    key: str,
    options: Mapping[str, str],
    value: str | None,
    change: Callable[[Any], object],
    help: str,
    **extra: Any,
) -> None:
    """A select box in which None is the option `NONE`, if there is one."""
    shown = value or (NONE if NONE in options else None)
    link = mirror(f"pilot-{key}", shown, lambda chosen: change(chosen or None))
    st.selectbox(
        label, list(options), format_func=lambda o: options.get(o, o), help=help, **link, **extra
    )


def choose_several(
    label: str,
    key: str,
    options: Sequence[str],
    values: Sequence[str],
    change: Callable[[tuple[str, ...]], object],
    help: str,
    placeholder: str = "None",
    **extra: Any,
) -> None:
    link = mirror(f"pilot-{key}", list(values), lambda chosen: change(tuple(chosen)))
    listed = list(dict.fromkeys([*options, *values]))
    st.multiselect(
        label, listed, help=help, placeholder=placeholder, select_all=False, **link, **extra
    )


def setter(pilot: Pilot, key: str) -> Callable[[Any], None]:
    return lambda value: pilot.choose(**{key: value})


def set_missing(pilot: Pilot, name: str, codes: Sequence[str]) -> None:
    pilot.choose(missing={**pilot.choices.missing, name: tuple(codes)})
