"""What is known about the cells that disagree. A finding never changes a value or a verdict."""

import re
import tomllib
from functools import cache
from importlib.resources import files

UNEXPLAINED = "No cause is known. A few cells disagree by chance in any large run."


@cache
def _findings() -> list[dict[str, str]]:
    text = (files("cohortpower.evidence") / "findings.toml").read_text("utf-8")
    entries: list[dict[str, str]] = tomllib.loads(text)["finding"]
    return entries


def finding(table: str, row: str, column: str) -> str:
    """The first entry of `findings.toml` whose patterns match the cell."""
    place = {"table": table, "row": row, "column": column}
    for entry in _findings():
        if all(re.fullmatch(entry.get(key, ".*"), value) for key, value in place.items()):
            return entry["text"]
    return UNEXPLAINED
