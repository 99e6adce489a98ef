import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.browser.driver import (
    dashboard_command,
    free_port,
    go_to,
    headline,
    serve,
    settle,
    visit,
)
from tests.browser.scenarios import TRIAL, link

AWKWARD = "=1+1 <script>x</script> #strong[x] $5 to $10 **x** Łódź :red[x] <b>"
PAGES = {
    "sample": ("Plan", "Sample"),
    "design-effects": ("Plan", "Design effects"),
    "simple-random-sample": ("Plan", "Simple random sample"),
    "timeline": ("Plan", "Timeline"),
    "": ("Plan", "Power"),
    "budget": ("Decide", "Budget"),
    "test-validity": ("Check", "Test validity"),
    "pilot-data": ("Check", "Pilot data"),
    "methods": ("Check", "Methods"),
    "report": ("Share", "Report"),
    "compare": ("Decide", "Compare"),
    "present": ("Share", "Present"),
}


@pytest.fixture
def installed(browser, tmp_path):
    """The address of a server that runs from an unpacked wheel, in another directory."""
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site := tmp_path / "site", "zip")
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {
        "cohortpower",
        "cohortpower_app",
    }
    port = free_port()
    with serve(dashboard_command(port), port, PYTHONPATH=str(site)) as (url, _):
        yield url
    assert (
        site / "cohortpower_app/__pycache__"
    ).is_dir() or sys.dont_write_bytecode  # it ran from there


def test_a_wheel_serves_every_page_at_its_address_with_names_as_typed(page, installed):
    address = installed
    design, hypothesis = (
        TRIAL.designs[0].updated(name=AWKWARD),
        TRIAL.hypotheses[0].updated(name=AWKWARD),
    )
    scenario = TRIAL.updated(name=AWKWARD, designs=[design], hypotheses=[hypothesis])
    visit(page, link(address, scenario, "sample"))  # a deep link as the first request
    for path, place in PAGES.items():
        if path != "sample":
            go_to(page, *place)
        assert urlsplit(page.url).path == f"/{path}"
        main = page.get_by_test_id("stMain")
        assert headline(page)
        assert not page.get_by_test_id("stException").count(), path
        assert not main.locator(".cp-error").count(), path
        words = " ".join(main.inner_text().split())
        assert words.count("Łódź") == words.count(AWKWARD) or path == "compare", path
        assert (AWKWARD in words) >= (
            path in ("sample", "design-effects", "compare", "budget", "present")
        )
        if path == "compare":
            label = page.locator(".cp-plot .ytick text").first
            assert " ".join(label.locator("> tspan").all_text_contents()) == AWKWARD


@pytest.mark.slow
def test_visitors_at_once_each_see_only_their_own_scenario(visitor, address):
    # Tabs of one context share the browser's cache, but each has a session of its own.
    pages = [visitor()]
    visit(pages[0], link(address, TRIAL))
    pages += [pages[0].context.new_page() for _ in range(3)]  # `benchmarks/team.py` has ten
    for page in pages[1:]:
        page.goto(link(address, TRIAL))
    for page in pages[1:]:
        settle(page)
    for number, page in enumerate(pages):
        box = page.locator(".st-key-typed-hypothesis-odds_ratio input")
        box.fill(f"2.0{number}")
        box.press("Enter")
    for number, page in enumerate(pages):
        settle(page)
        assert f"an odds ratio of 2.0{number} ·" in page.locator(".cp-context").first.inner_text()
