"""This reads a command's scenario from a scenario file, a report or a share link."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

from cohortpower import Hypothesis, Scenario, ScenarioError
from cohortpower_app import links
from cohortpower_app.commands import terminal
from cohortpower_app.in_view import View
from cohortpower_app.reports.writers.embedded_scenario import open_with_view

_MAX_REPORT_BYTES = 100_000_000
_ADDRESS = re.compile(rf"<?(https?://|[^?]*\?(.*&)?{links.PARAMETER}=)", re.IGNORECASE)
_BARE_TOKEN = re.compile(r"\d+\.[\w-]{40,}")
_IN_ADDRESS = re.compile(rf"[?&]{links.PARAMETER}=([\w.-]*)")


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        type=parse,
        help="a scenario file (.toml), a report, or a share link in quotes",
    )


def parse(text: str) -> Path | str:
    """A link stays text, unless a file has that name."""
    return text if _is_link(text) and not os.path.lexists(text) else Path(text)


def load(
    source: Path | str, margin: float | None = None, hypotheses: Path | None = None
) -> tuple[Scenario, View]:
    """A path is a scenario file, a report or a saved link; text is a link. Nothing is fetched.

    The rows of the table `hypotheses` replace the scenario's, and a file may then have none.
    """
    if hypotheses is None:
        return _opened(source, margin)
    from cohortpower.scenario.hypothesis_table import defaults_note, load_hypotheses  # loads pandas

    rows, notes = load_hypotheses(hypotheses)
    listed = [row.hypothesis for row in rows if row.hypothesis]
    scenario, view = _opened(source, None, listed)
    scenario = scenario.updated(hypotheses=listed)
    for note in filter(None, (*notes, defaults_note(rows, scenario))):
        terminal.tell(f"note: {note}")
    return scenario, view.named(scenario)


def _opened(
    source: Path | str, margin: float | None, hypotheses: Sequence[Hypothesis] = ()
) -> tuple[Scenario, View]:
    if isinstance(source, str):
        return _from_link(source)
    try:
        with source.open("rb") as file:
            content = file.read(_MAX_REPORT_BYTES + 1)
    except OSError as error:
        raise ScenarioError(
            f"Cannot open {source}: {error.strerror}. Check the file's name."
        ) from None
    if len(content) > _MAX_REPORT_BYTES:
        raise ScenarioError(
            f"{source} is larger than {_MAX_REPORT_BYTES // 10**6} MB, the limit for a report. "
            "Check that it is the right file."
        )
    words = content.decode("utf-8-sig", "replace").split() if len(content) < 10**5 else []
    if len(words) == 1 and _is_link(words[0]):
        return _from_link(words[0])
    return open_with_view(content, margin, hypotheses)


def _is_link(text: str) -> bool:
    return bool(_ADDRESS.match(text.strip()) or _BARE_TOKEN.fullmatch(text.strip()))


def _from_link(link: str) -> tuple[Scenario, View]:
    # Mail programs break a long link over lines, and some wrap it in an address of their own.
    text = unquote("".join(link.split()))
    if _BARE_TOKEN.fullmatch(text):
        return links.decode(text)
    tokens = _IN_ADDRESS.findall(text)
    if not tokens:
        raise ScenarioError(
            "This address holds no scenario. Copy the link from the dashboard's Share button and "
            "put it in quotes, or download the file and give its name."
        )
    if tokens[0] == links.IN_TAB:
        raise ScenarioError(links.TOO_LARGE)
    return links.decode(tokens[0].rstrip("."))
