"""The Tables page's two displays: a shaded grid, and the figures beside each hypothesis."""

from collections.abc import Sequence

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cohortpower.comparing.hypothesis_figures import HypothesisFigures
from cohortpower_app.display.text import escape
from cohortpower_app.views.plan import hypothesis_rows
from cohortpower_app.views.plan.grid_table import GridView, Panel, ShadedCell

_SHADES = (5, 55)  # percent of the blue, at the worst and at the best figure


def show(markup: str) -> DeltaGenerator:
    """Draw what one of the functions below has written, in which all text is escaped."""
    return st.html(markup)


def notes_html(lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines if line)
    return f'<ul class="cp-legend">{items}</ul>'


def _cell(cell: ShadedCell) -> str:
    low, high = _SHADES
    shade = 0 if cell.shade is None else round(low + (high - low) * cell.shade)
    attributes = f' style="--cp-shade:{shade}"' + ' class="cp-unsettled"' * cell.draft
    attributes += f' title="{escape(cell.explanation)}"' if cell.explanation else ""
    marks = f"<sup>{escape(cell.marks)}</sup>" if cell.marks else ""
    return f"<td{attributes}>{escape(cell.figure)}{marks}</td>"


def _panel(view: GridView, panel: Panel) -> str:
    heads = view.column_heads
    top = (
        f'<th class="cp-input" rowspan="2">{escape(view.labels[0])}</th>'
        f'<th class="cp-input" colspan="{len(heads)}">{escape(view.across)}</th>'
    )
    below = "".join(f'<th scope="col">{escape(head)}</th>' for head in heads)
    rows = "".join(
        f'<tr><th scope="row">{escape(head)}</th>{"".join(map(_cell, cells))}</tr>'
        for head, cells in panel.rows
    )
    caption = f"<caption>{escape(panel.title)}</caption>" if panel.title else ""
    return (
        f'<div class="cp-panel"><table>{caption}<thead><tr>{top}</tr><tr>{below}</tr></thead>'
        f"<tbody>{rows}</tbody></table></div>"
    )


def grid_html(view: GridView, waiting: int) -> str:
    """Write the panels and their legend. `waiting` cells are still the formula's."""
    panels = "".join(_panel(view, panel) for panel in view.panels())
    hint = "Point at a marked cell to read more." if view.marked else ""
    lines = [unsettled_note(waiting), *view.legend, f"A stronger shade is better. {hint}"]
    return f'<div class="cp-panels">{panels}</div>{notes_html(lines)}'


def unsettled_note(waiting: int) -> str:
    still = f"Figures in italics are by formula, and simulation is settling them ({waiting} to go)."
    return still if waiting else ""


def _figures_row(found: HypothesisFigures | str) -> str:
    if isinstance(found, str):
        look = f' class="cp-unused" title="{escape(found)}"' if found else ""
        return f'<tr><td{look} colspan="4">{escape(found)}</td></tr>'
    said = " ".join(each.message for each in found.remarks if each.qualifies)
    title = escape(f"{found.study.hypothesis.name}. {said}".strip())
    analyzed, cases, power, effect = map(escape, hypothesis_rows.figure_texts(found))
    short = ' class="cp-short"' if found.meets_goal is False else ""
    mark = "<sup>*</sup>" if said else ""
    return (
        f"<tr{' class=cp-unsettled' * found.draft}><td>{analyzed}</td><td>{cases}</td>"
        f'<td{short} title="{title}">{power}</td><td title="{title}">{effect}{mark}</td></tr>'
    )


def figures_html(rows: Sequence[HypothesisFigures | str], row_pixels: int) -> str:
    """Write a row for each of the editor's: its figures, or else what is wrong with it."""
    margins = any(not isinstance(each, str) and each.margin is not None for each in rows)
    heads = ("Number analyzed", "Expected cases", "Power or margin" if margins else "Power")
    head = "".join(f"<th>{each}</th>" for each in (*heads, "Detectable effect"))
    body = "".join(map(_figures_row, rows))
    table = f'<table class="cp-beside" style="--cp-row: {row_pixels}px">'
    return f"{table}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
