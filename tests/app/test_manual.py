"""The docstrings and the manual say what is true."""

import doctest
import inspect
import pkgutil
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

import cohortpower
import cohortpower_app
from scripts import python_reference

ROOT = Path(__file__).parents[2]
PUBLIC = {
    name: getattr(package, name)
    for package in (cohortpower, cohortpower_app)
    for name in package.__all__
    if name != "__version__"
}


def test_the_examples_in_the_docstrings_are_true():
    names = [module.name for module in pkgutil.walk_packages(cohortpower.__path__, "cohortpower.")]
    results = [
        doctest.testmod(import_module(name)) for name in (*names, "cohortpower_app.notebook")
    ]
    assert sum(result.attempted for result in results) > len(PUBLIC)
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_gives_its_parameters_its_result_and_an_example(name):
    value = PUBLIC[name]
    text = inspect.getdoc(value)
    assert ">>> " in text
    if not (isinstance(value, type) and issubclass(value, Exception)):
        listed = ", ".join(re.findall(r"(?m)^([\w, ]+) : ", text)).split(", ")
        assert set(inspect.signature(value).parameters) <= set(listed)
        assert isinstance(value, type) or "\nReturns\n" in text


def test_the_python_page_is_current_and_its_example_runs():
    page, names = python_reference.PAGE.read_text(encoding="utf-8"), {}
    assert page.partition(python_reference.MARK)[2] == python_reference.reference()
    assert [name for name in PUBLIC if f"{name}`" not in page] == []
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["needed"].value[0] > 0


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for path, anchor in re.findall(
            r"]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []


def test_a_class_name_has_one_meaning():
    files = [
        file for part in ("engine", "dashboard", "pages") for file in (ROOT / part).rglob("*.py")
    ]
    names = Counter(
        name for file in files for name in re.findall(r"(?m)^class (\w+)", file.read_text("utf-8"))
    )
    assert names["Assessment"] == 1
    assert [name for name, times in names.items() if times > 1] == []
