"""An answer from the server never overwrites a later edit, however late it comes."""

from functools import partial

import pytest
from playwright.sync_api import expect

import cohortpower
from tests.browser.driver import click, open_group, settle, slider, thumb, type_value, visit
from tests.browser.relay import Relay
from tests.browser.scenarios import TRIAL, in_address, link, typed

QUICK = TRIAL.with_simulation(replicates=0).updated(
    hypotheses=[TRIAL.hypotheses[0].updated(name=name) for name in ("First", "Second")]
)
# Keeps every value that an input shows from now on.
WATCH = """input => {
    const read = () => input.type === 'checkbox' ? input.checked : input.value;
    const seen = (input.seen = [read()]);
    setInterval(() => read() === seen.at(-1) || seen.push(read()), 2);
}"""


@pytest.fixture
def relay(page, address):
    relay = Relay(page)
    visit(page, link(address, QUICK, "sample"))
    return relay


def cross(relay, first, second, watched):
    """Make the second edit while the answer to the first is on its way, and let that answer arrive
    before the server hears more. Give the values that `watched` shows from the second edit on."""
    relay.answers.hold()
    first()
    relay.wait_for_whole_answer()
    relay.edits.hold()
    second()
    watched.evaluate(WATCH)
    relay.answers.release()
    relay.page.wait_for_timeout(300)
    relay.edits.release()
    settle(relay.page)
    return watched.evaluate("input => input.seen")


def test_sliders_and_boxes_keep_the_later_edit(page, relay):
    clinics, box = (
        slider(page, "design-clusters"),
        page.locator(".st-key-typed-design-clusters input"),
    )
    right = partial(clinics.press, "ArrowRight")
    enter = partial(type_value, page, wait=False)
    start = int(clinics.input_value())
    assert cross(relay, right, right, clinics) == [str(start + 2)]
    assert typed(page, "design-clusters") == clinics.get_attribute("aria-valuetext")

    assert cross(relay, right, lambda: enter("design-clusters", 37), box) == ["37"]
    # The box's old value travels with the next edit, and must not undo the slider's move.
    cross(relay, lambda: clinics.press("End"), lambda: enter("design-cluster_size", 71), box)
    design = in_address(page).designs[0]
    assert (f"{design.clusters:,}", design.cluster_size) == (
        clinics.get_attribute("aria-valuetext"),
        71,
    )
    assert design.clusters > 37

    refused, allowed = (partial(enter, "design-clusters", count) for count in (-1, 40))
    assert cross(relay, refused, allowed, box) == ["40"]

    def drag_without_letting_go():
        x, y = thumb(page, "design-clusters")
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 60, y)

    (dragged,) = cross(relay, right, drag_without_letting_go, clinics)
    page.mouse.up()
    settle(page)
    assert clinics.input_value() == dragged
    assert typed(page, "design-clusters") == clinics.get_attribute("aria-valuetext")

    # A burst that reaches the server all at once, and ends with a link, is applied whole.
    start = int(clinics.input_value())
    relay.edits.hold()
    for _ in range(3):
        clinics.press("ArrowRight")
    enter("design-cluster_size", 72)
    page.locator(".st-key-typed-hypothesis-outcome_icc input").fill("0.031")
    page.get_by_test_id("stTopNavLink").filter(has_text="Start", visible=True).first.click()
    relay.edits.release()
    page.wait_for_url("**/start*")
    page.go_back()
    clinics.wait_for()
    settle(page)
    study = in_address(page).study()
    assert (study.design.cluster_size, study.hypothesis.outcome_icc) == (72, 0.031)
    assert int(clinics.input_value()) == start + 3


@pytest.mark.slow
def test_selects_switches_and_text_keep_the_later_edit_and_a_download_waits_for_it(page, relay):
    open_group(page, "Analysis")
    test = page.get_by_role("combobox", name="Test", exact=True)

    def choose(option):
        test.click()
        page.get_by_role("option", name=option).click()

    first, second = (partial(choose, name) for name in ("Fay–Graubard", "Mancl–DeRouen"))
    assert cross(relay, first, second, test) == ["Mancl–DeRouen Wald"]

    open_group(page, "More about the hypothesis")
    switch = page.get_by_role("switch", name="Primary hypothesis")
    flip = partial(switch.press, "Space")
    assert cross(relay, flip, flip, switch) == [True]
    study = in_address(page).study()
    assert (study.analysis.test, study.hypothesis.primary) == ("mancl_derouen", True)

    click(page, "Scenario")
    name = page.get_by_role("textbox", name="Scenario name")

    def rename(words):
        name.fill(words)
        name.press("Enter")

    assert cross(relay, partial(rename, "One"), partial(rename, "Two"), name) == ["Two"]
    assert in_address(page).name == "Two"

    name.fill("Second thoughts")  # and no Enter
    relay.edits.hold()
    save = page.get_by_role("button", name="Save the scenario file")
    with page.expect_download() as download:
        save.click()
        expect(save).to_have_attribute("aria-busy", "true")
        relay.edits.release()
    assert download.value.suggested_filename == "second-thoughts.toml"
    assert cohortpower.load_scenario(download.value.path()).name == "Second thoughts"
