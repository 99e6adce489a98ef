"""Inputs that belong to one page and not to the scenario. Undo, a reload and a link keep them."""

from collections.abc import Mapping
from functools import partial

from cohortpower.scenario import Setting
from cohortpower.scenario.descriptions import Display
from cohortpower_app import state
from cohortpower_app.inputs.bindings import Binding


def choice_setting(key: str, label: str, choices: Mapping[str, str], help: str = "") -> Setting:
    """Describe a choice among these values, each of which is given with its words."""
    return Setting(key, label, help, Display("choice", None, choices), None, None)


def page_input(about: Setting, usual: int | str) -> Binding:
    """Bind a page's input. It is `usual` until she sets it, or if a link holds a wrong value."""
    workspace = state.current()
    value = workspace.page_input(about.key, usual)
    if isinstance(value, str):
        allowed = value in (about.display.choices or ())
    else:
        allowed = (about.minimum or 0) <= value <= (about.maximum or value)
    change = partial(workspace.set_page_input, about.key)
    return Binding(about.key, about, value if allowed else usual, change)
