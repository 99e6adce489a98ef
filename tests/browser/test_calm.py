"""The opening screen is calm, shows nothing false as it loads, and keeps its pages' inputs."""

import pytest
from playwright.sync_api import expect

from cohortpower_app.inputs.planner_needs import starter
from tests.browser.driver import click, go_to, headline, settle, slider, type_value, visit
from tests.browser.scenarios import link, typed

MOST_CONTROLS = 42
# Whatever can be pressed or typed in, and has any part within the window.
CONTROLS = """() => [...document.querySelectorAll(
    'a[href], button, input, select, textarea, summary, [role=button], [role=tab]'
)].filter(control => {
    const box = control.getBoundingClientRect();
    return control.checkVisibility({visibilityProperty: true})
        && !control.closest('[aria-hidden=true]')
        && box.bottom > 0 && box.top < innerHeight && box.right > 0 && box.left < innerWidth;
}).map(control => control.ariaLabel || control.innerText)"""
WATCH_BOXES = """window.sizes = new Set();
new MutationObserver(() => {
    const box = document.querySelector('.st-key-typed-design-cohort_size input');
    if (box) sizes.add(box.value);
}).observe(document, {subtree: true, childList: true, attributes: true});"""
MISSION = (
    *("design-cohort_size", "design-p1", "design-psus", "design-p2"),
    *("hypothesis-outcome_prevalence", "hypothesis-exposure_prevalence"),
    *("hypothesis-odds_ratio", "hypothesis-outcome_icc"),
)


def test_the_opening_screen(page, address):
    page.add_init_script(WATCH_BOXES)
    visit(page, address)
    assert page.evaluate("[...sizes]") == ["100000"]
    assert len(page.evaluate(CONTROLS)) <= MOST_CONTROLS
    for key in MISSION:
        expect(page.locator(f".st-key-slider-{key}")).to_be_in_viewport(ratio=1)
    bright = page.get_by_test_id("stBaseButton-primary").filter(visible=True)
    expect(bright).to_have_text(["Use 115,000 people"])
    assert "Wald" not in page.get_by_test_id("stMain").inner_text()

    # Help has no icon, and reaches a screen reader, a pointer and a keyboard.
    tip, size = page.locator(".cp-tip"), slider(page, "design-cohort_size")
    size.focus()
    expect(size).to_have_accessible_description("Participants recruited, before any drop out.")
    page.get_by_test_id("stSidebar").get_by_text("Cohort size", exact=True).hover()
    expect(tip).to_be_visible()
    expect(tip).to_have_text("Participants recruited, before any drop out.")
    size.press("Escape")
    expect(tip).to_be_hidden()
    for _ in range(2):
        page.keyboard.press("Tab")
    expect(tip).to_be_visible()
    expect(tip).to_have_text(slider(page, "design-p1").get_attribute("aria-description"))


@pytest.mark.slow
def test_a_survey_and_a_trial_are_as_calm_and_a_pages_input_survives_a_reload(page, address):
    for kind, need in (("clusters", "precision"), ("trial", "size")):
        visit(page, link(address, starter(kind, need).with_simulation(replicates=0)))
        controls = page.evaluate(CONTROLS)
        assert len(controls) <= MOST_CONTROLS
        assert not [name for name in controls if "Start your own" in name]
        for each in page.locator(".stSlider").all():
            expect(each).to_be_in_viewport(ratio=1)
    go_to(page, "Plan", "Simple random sample")
    for size in (777, 888):
        type_value(page, "srs-size", size)
    click(page, "Undo")
    page.reload()
    settle(page)
    assert typed(page, "srs-size") == "777"
    assert headline(page).startswith("A simple random sample of 777 people")


@pytest.mark.slow
def test_start_has_no_sidebar_while_its_first_run_goes_on(page, address):
    endless = starter("national", "size").updated(simulation={"replicates": 1_000_000})
    kept = (("start-kind", "national"),)
    page.goto(link(address, endless, "simple-random-sample", page_inputs=kept))
    settle(page)
    page.get_by_test_id("stTopNavLink").filter(has_text="Start", visible=True).first.click()
    page.get_by_role("progressbar").wait_for()
    assert page.get_by_test_id("stSidebar").is_hidden()
