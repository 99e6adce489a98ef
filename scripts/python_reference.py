"""Rewrite the reference in docs/python.md from the docstrings: `python -m
scripts.python_reference`."""

import inspect
import re
from pathlib import Path

import cohortpower
import cohortpower_app

PAGE = Path(__file__).resolve().parents[1] / "docs/python.md"
MARK = "<!-- The rest is written by scripts/python_reference.py -->\n"
FIRST = (
    "decide",
    "run",
    "solve",
    "grid",
    "timeline",
    "curves",
    "optimize",
    "compare_tests",
    "power_figure",
    "write_report",
)


def public_functions() -> dict[str, object]:
    found = {
        name: value
        for package in (cohortpower, cohortpower_app)
        for name in package.__all__
        if inspect.isfunction(value := getattr(package, name))
    }
    return {name: found[name] for name in FIRST} | found


def entry(name: str, function: object) -> str:
    text, _, example = inspect.getdoc(function).partition("\n\n>>> ")
    text = re.sub(r"\n {4}", " ", text).replace("Parameters\n----------\n", "")
    text = re.sub(
        r"(?m)^([\w, ]+) : ", lambda found: f"- `{found[1].replace(', ', '`, `')}`: ", text
    ).replace("Returns\n-------\n", "**Returns:** ")
    package = function.__module__.partition(".")[0]
    return f"\n### `{package}.{name}`\n\n{text}\n\n```pycon\n>>> {example}\n```\n"


def reference() -> str:
    return "".join(entry(name, function) for name, function in public_functions().items())


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(introduction + MARK + reference(), encoding="utf-8")
