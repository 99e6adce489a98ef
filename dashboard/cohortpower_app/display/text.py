"""Words, figures and tables on a page.

All of it goes out as escaped HTML, never as Markdown, so a planner's text stays text. Streamlit
reads Markdown in widget labels, help, captions and alerts: put no planner's text there.
"""

import html
import time
from collections.abc import Callable, Sequence
from functools import cache

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cohortpower.assessment.findings import Severity
from cohortpower.scenario import Study
from cohortpower.wording import isolated
from cohortpower_app.locations import ASSETS
from cohortpower_app.tables import Table
from cohortpower_app.views.context import context_line
from cohortpower_app.views.plan.figures import KeyFigure
from cohortpower_app.workspace import Tone

Notice = tuple[Tone, str]
TONES: dict[Severity, Tone] = {"serious": "warning", "warning": "warning", "note": "info"}


def escape(words: str) -> str:
    return html.escape(isolated(words))


@cache
def asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


class LiveElement:
    """A place for one element that is filled as results arrive, and sent only when it changes."""

    def __init__(self) -> None:
        # A container keeps the last run's element in view; st.empty would blank it at once.
        self._place = st.container()
        self._shown: object = None

    def show(self, draw: Callable[..., DeltaGenerator], *content: object) -> None:
        if (draw, content) != self._shown:
            self._shown = (draw, content)
            with self._place:
                self._place = draw(*content)  # the element itself, which the next one replaces


def style(name: str) -> None:
    st.html(f"<style>{asset(name)}</style>")


def script(*names: str) -> None:
    """Run these scripts in the browser, in one scope of their own."""
    source = "".join(map(asset, names))
    st.html(f"<script>(() => {{\n{source}}})();</script>", unsafe_allow_javascript=True)


def headline(sentence: str) -> DeltaGenerator:
    """The page's answer, in one sentence."""
    return st.html(f'<h1 class="cp-headline">{escape(sentence)}</h1>')


def draft_headline(sentence: str) -> DeltaGenerator:
    """An answer that a better one is about to replace."""
    return st.html(f'<h1 class="cp-headline cp-draft" aria-busy="true">{escape(sentence)}</h1>')


def context(study: Study, *, design: bool = True, hypothesis: bool = True) -> DeltaGenerator:
    """The line under a headline: see `context_line`."""
    return context_words(context_line(study, design=design, hypothesis=hypothesis))


def context_words(line: str) -> DeltaGenerator:
    return st.html(f'<p class="cp-caption cp-context">{escape(line)}</p>')


def heading(words: str) -> None:
    st.html(f'<h2 class="cp-heading">{escape(words)}</h2>')


def paragraph(words: str) -> None:
    st.html(f'<p class="cp-text">{escape(words)}</p>')


def caption(words: str) -> DeltaGenerator:
    return st.html(f'<p class="cp-caption">{escape(words)}</p>')


def named_line(key: str, words: str) -> DeltaGenerator:
    """Give a place for a menu or a folded group, whose line shows these words after its label.

    The words cannot be in the label, since Streamlit replaces a widget whose label changes.
    """
    line = st.container(key=f"line-{key}", gap=None)
    line.html(f'<p class="cp-named">{escape(words)}</p>')
    return line


def _role(tone: Tone) -> str:
    return "alert" if tone == "error" else "status"


def notice(tone: Tone, words: str) -> DeltaGenerator:
    return notices([(tone, words)])


def notices(items: Sequence[Notice]) -> DeltaGenerator:
    """Any number of notices as one element, which a `LiveElement` can replace without a flicker."""
    boxes = (
        f'<div class="cp-notice cp-{tone}" role="{_role(tone)}">{escape(words)}</div>'
        for tone, words in items
    )
    return st.html(f'<div class="cp-notices">{"".join(boxes)}</div>')


def flash(tone: Tone, words: str) -> None:
    """A floating message about the last action. An error stays until the next one."""
    close = '<label title="Close">×<input type="checkbox" aria-label="Close"></label>'
    attributes = f'class="cp-flash" role="{_role(tone)}" data-at="{time.monotonic_ns()}"'
    st.html(f"<div {attributes}>{escape(words)}{close}</div>")


def figures(items: Sequence[KeyFigure]) -> DeltaGenerator:
    cards = (
        f'<div class="cp-figure" title="{escape(item.help)}">'
        f"<span>{escape(item.label)}</span><strong>{escape(item.value)}</strong>"
        f"<span>{escape(item.detail)}</span></div>"
        for item in items
    )
    return st.html(f'<div class="cp-figures">{"".join(cards)}</div>')


def table(content: Table, *, titled: bool = True) -> None:
    kinds = ["" if column.format == "text" else ' class="cp-number"' for column in content.columns]

    def row(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(cell)}</{tag}>' for kind, cell in pairs)}</tr>"

    head = row("th", [column.label for column in content.columns])
    body = "".join(row("td", cells) for cells in content.written())
    if titled:
        heading(content.title)
    st.html(
        f'<div class="cp-table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
    )
    if content.note:
        caption(content.note)


def progress_html(label: str, share: float) -> str:
    return (
        f'<div class="cp-progress" role="progressbar" aria-valuenow="{100 * share:.0f}">'
        f'{escape(label)}: {share:.0%}<i style="width:{share:.0%}"></i></div>'
    )
