import csv
import io
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import cohortpower
from cohortpower.scenario import Area, CustomFrame, scenario_to_toml
from cohortpower_app import links
from cohortpower_app.workspace import View
from tests.browser.driver import (
    PATIENCE_MS,
    click,
    dashboard_command,
    free_port,
    go_to,
    headline,
    serve,
    settle,
    slider,
    traces,
    type_value,
    visit,
)

SIMULATED = "Simulated, with 95&#37; band"
AWKWARD = "=1+1 <script>x</script> #strong[x] $5 to $10 **x** Łódź :red[x] <b>"
PAGES = [
    "",
    "sample",
    "design-effects",
    "simple-random-sample",
    "compare",
    "budget",
    "test-validity",
]
PAGES += ["pilot-data", "methods", "present", "report"]
TRIAL = cohortpower.trial_scenario().with_simulation(replicates=200, design_draws=5)

expect.set_options(timeout=PATIENCE_MS / 2)


def link(address, scenario, path="", **view):
    return f"{address}/{path}?s={links.encode(scenario, View(**view))}"


def typed(page, key):
    return page.locator(f".st-key-typed-{key} input").input_value()


def upload(page, name, content):
    click(page, "Scenario")
    page.locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content}
    )
    page.locator(".cp-flash").wait_for()
    settle(page)


def test_a_slider_changes_the_chart_and_the_scenario_survives_a_page_switch_and_a_reload(
    page, address
):
    visit(page, address)
    preset = cohortpower.ncs_scenario()
    first = cohortpower.run(
        preset.updated(designs=preset.designs[:1], hypotheses=preset.hypotheses[:1])
    )
    assert headline(page).startswith(f"This design has {first.power_simulated[0]:.0%} power")
    before = traces(page)
    page.evaluate("document.querySelector('.cp-plot').marked = true")
    slider(page, "design-cohort_size").press("Home")
    settle(page)
    after, sentence = traces(page), headline(page)
    assert after["Formula"][0][-1] > before["Formula"][0][-1] + 0.5
    assert len(after[SIMULATED][0]) == 12
    assert page.evaluate("document.querySelector('.cp-plot').marked")  # redrawn in place
    go_to(page, "Plan", "Sample")
    assert headline(page).startswith("This design recruits 2,500 in 100 counties")
    places = traces(page)
    click(page, "Draw again")
    assert traces(page) != places
    page.reload()
    settle(page)
    go_to(page, "Plan", "Power")
    assert (typed(page, "design-cohort_size"), headline(page)) == ("5000", sentence)


def test_an_impossible_value_gets_a_message_and_the_last_good_one_stays(page, address):
    visit(page, link(address, TRIAL))
    sentence = headline(page)
    type_value(page, "hypothesis-baseline_risk", 0)
    expect(page.get_by_role("alert")).to_contain_text("Risk in the unexposed [baseline_risk] is 0")
    assert (typed(page, "hypothesis-baseline_risk"), headline(page)) == ("6", sentence)
    upload(page, "mine.toml", scenario_to_toml(TRIAL).replace("size_cv", "sizecv").encode("utf-16"))
    expect(page.get_by_role("alert")).to_contain_text("Did you mean “size_cv”?")
    assert headline(page) == sentence


def test_a_long_run_shows_progress_and_gives_way_to_the_next_move(page, address):
    page.goto(link(address, cohortpower.ncs_scenario().with_simulation(replicates=1_000_000)))
    page.get_by_role("progressbar").wait_for()
    slider(page, "hypothesis-odds_ratio").press("End")
    expect(page.locator(".cp-headline")).to_contain_text(
        "(by formula) to detect an odds ratio of 6.00"
    )
    page.get_by_role("button", name="Scenario").click()
    page.get_by_role("button", name="A group-randomized trial").click()
    settle(page)
    assert "formula" not in headline(page)


def test_pin_undo_and_reset(page, address):
    visit(page, link(address, TRIAL))
    pinned = traces(page)[SIMULATED]
    click(page, "Pin this curve")
    type_value(page, "design-clusters", 48)
    assert traces(page)["Pin A: Number of clusters 24"] == pinned
    expect(page.get_by_text("Since Pin A: Number of clusters 24 → 48. Power")).to_contain_text("(+")
    type_value(page, "design-clusters", 60)
    click(page, "Undo")
    assert typed(page, "design-clusters") == "48"
    click(page, "Reset")
    assert typed(page, "design-clusters") == "24"


def test_a_share_link_restores_everything_in_a_fresh_context(visitor, address):
    page = visitor()
    visit(page, link(address, TRIAL, "design-effects"))
    type_value(page, "design-cluster_size", 77)
    click(page, "Link")
    shared = page.get_by_test_id("stPopoverBody").locator("code").inner_text()
    assert urlsplit(shared).path == "/design-effects"
    colleague = visitor()
    visit(colleague, shared)
    assert (typed(colleague, "design-cluster_size"), headline(colleague)) == ("77", headline(page))
    visit(colleague, shared[:-20])
    expect(colleague.get_by_role("alert")).to_contain_text("This link is damaged")


def test_a_scenario_too_large_for_a_link_offers_its_file_and_survives_a_reload(page, address):
    areas = [Area(id=f"{n:05}", stratum="all", size=1000 + n * n % 9973) for n in range(3000)]
    large = TRIAL.updated(name="Large", frame=CustomFrame(areas=areas))
    visit(page, link(address, TRIAL))
    upload(page, "large.toml", scenario_to_toml(large).encode())
    page.reload()
    settle(page)
    click(page, "Link")
    expect(page.get_by_text("too large for a link")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the scenario file").click()
    assert cohortpower.load_scenario(download.value.path()) == large


def test_a_chart_downloads_as_png_svg_and_csv(page, address):
    visit(page, link(address, TRIAL))
    files = {}
    for kind in ("PNG", "SVG", "CSV"):
        with page.expect_download() as download:
            page.get_by_role("button", name=kind).first.click()
        files[kind] = download.value.path().read_bytes()
    assert files["PNG"].startswith(b"\x89PNG")
    assert b"Power against odds ratio: 24 clinics" in files["SVG"]
    rows = csv.DictReader(io.StringIO(files["CSV"].decode("utf-8-sig")))
    powers = [float(row["Power"]) for row in rows if row["Series"].startswith("Simulated")]
    assert powers == cohortpower.curves(TRIAL).power_simulated.tolist()


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (1920, 1080)])
def test_the_presentation_fills_the_screen_without_scrolling(visitor, address, width, height):
    page = visitor(width, height)
    visit(
        page,
        link(
            address,
            TRIAL,
            "present",
            pins=(TRIAL,),
            sliders=("design.clusters", "hypothesis.outcome_icc"),
        ),
    )
    type_value(page, "design-clusters", 10)
    assert page.get_by_role("slider").count() == 2
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollHeight <= main.clientHeight")
    assert page.locator(".cp-plot").bounding_box()["height"] > 0.4 * height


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


def test_a_wheel_serves_every_page_from_its_address_with_names_as_typed(page, installed):
    address = installed
    design, hypothesis = (
        TRIAL.designs[0].updated(name=AWKWARD),
        TRIAL.hypotheses[0].updated(name=AWKWARD),
    )
    scenario = TRIAL.updated(name=AWKWARD, designs=[design], hypotheses=[hypothesis])
    for path in PAGES[::-1]:  # a deep link as the first request
        visit(page, link(address, scenario, path))
        main = page.get_by_test_id("stMain")
        assert headline(page)
        assert not page.get_by_test_id("stException").count(), path
        assert not main.locator(".cp-error").count(), path
        words = " ".join(main.inner_text().split())
        assert words.count("Łódź") == words.count(AWKWARD) or path == "compare", path
        assert (AWKWARD in words) >= (
            path in ("sample", "design-effects", "compare", "budget", "present")
        )
    visit(page, link(address, scenario, "compare"))
    label = page.locator(".cp-plot .ytick text").first
    assert " ".join(label.locator("> tspan").all_text_contents()) == AWKWARD


def test_the_warning_leads_to_a_test_that_can_be_adopted(page, address):
    few = cohortpower.trial_scenario()
    visit(page, link(address, few.updated(analysis={"test": "wald_sandwich"})))
    page.get_by_text("Find a test that holds its level").click()
    settle(page)
    table = cohortpower.compare_tests(few)
    label = cohortpower.inference.TESTS[table[table.recommended].test.item()].label
    assert headline(page).startswith(f"Use the {label} test")
    click(page, "Adopt the")
    expect(page.get_by_text(f"Your scenario uses the {label} test.")).to_be_visible()


def test_clicking_the_frontier_adds_that_design(page, address):
    visit(page, link(address, TRIAL, "budget"))
    box = page.locator(".cp-plot .scatterlayer .point").nth(2).bounding_box()
    name = page.locator(".cp-table tbody tr").nth(2).locator("td").first.inner_text()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
    page.locator(".hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".cp-flash")).to_contain_text(f"Added “{name.removesuffix(' (best)')}”")


def test_compare_loads_the_21_designs_and_draws_every_view(page, address):
    preset = cohortpower.ncs_scenario().with_simulation(replicates=10, design_draws=2)
    visit(page, link(address, preset.updated(hypotheses=preset.hypotheses[:2]), "compare"))
    click(page, "Load the 21 designs")
    assert page.locator(".cp-plot .ytick").count() == 21
    sentences = {headline(page)}
    for view in ("Detectable odds ratio", "Curves", "P1 × P2", "Fragility"):
        page.get_by_test_id("stMain").get_by_text(view, exact=True).first.click()
        settle(page)
        sentences.add(headline(page))
        assert page.locator(".cp-plot .main-svg").count()
    assert len(sentences) == 5


def test_ten_visitors_at_once_each_see_only_their_own_scenario(visitor, address):
    pages = [visitor() for _ in range(10)]
    for page in pages:
        page.goto(link(address, TRIAL))
    for number, page in enumerate(pages):
        box = page.locator(".st-key-typed-hypothesis-odds_ratio input")
        box.fill(f"2.0{number}")
        box.press("Enter")
    for number, page in enumerate(pages):
        settle(page)
        assert f"an odds ratio of 2.0{number};" in headline(page)
