"""Present, as it is used in a meeting."""

import pytest
from playwright.sync_api import expect

from tests.browser.driver import click, go_to, headline, settle, traces, type_value, visit
from tests.browser.scenarios import TRIAL, link, typed

CLINICS, SMOKING = TRIAL.designs[0], TRIAL.hypotheses[0]
WEIGHT = {
    "name": "Weight",
    "outcome": "continuous",
    "outcome_sd": 10,
    "mean_difference": -3,
    "exposure_prevalence": 0.5,
    "exposure_level": "randomized",
    "outcome_icc": 0.04,
}
MEETING = TRIAL.updated(
    designs=(CLINICS, CLINICS.updated(name="Larger", clusters=40)),
    hypotheses=(SMOKING, WEIGHT),
    simulation={"replicates": 0},
)
# The names of the labels, or the legend, that a curve passes through.
COVERING = """() => {
    const plot = document.querySelector('.cp-plot');
    const points = [...plot.querySelectorAll('.scatterlayer .js-line')].flatMap(path =>
        Array.from({length: 300}, (_, i) => path.getPointAtLength(path.getTotalLength() * i / 299)
            .matrixTransform(path.getScreenCTM())));
    const names = [...plot.querySelectorAll('.annotation-text, .legend')];
    return [names.length, names.filter(name => {
        const box = name.getBoundingClientRect();
        return points.some(p => p.x > box.left && p.x < box.right
            && p.y > box.top + 2 && p.y < box.bottom - 2);
    }).map(name => name.textContent)];
}"""


def press(page, *keys):
    """The title, which names the hypothesis and the design, and the effect in plain words."""
    for key in keys:
        page.keyboard.press(key)
    settle(page)
    return ": ".join(page.locator(".cp-heading, .cp-context").all_inner_texts())


def fill_the_screen_and_leave(page):
    page.keyboard.press("f")
    page.wait_for_function("document.fullscreenElement")
    page.keyboard.press("Escape")
    page.get_by_test_id("stSidebar").wait_for()
    page.wait_for_function("!document.fullscreenElement")


@pytest.mark.slow
def test_switch_hypothesis_try_another_effect_and_go_back_by_keyboard_alone(page, address):
    visit(page, link(address, MEETING, "present"))
    opening = headline(page)
    expect(page.locator(".cp-keys")).to_contain_text("+ − effect")
    weight = "Weight · 24 clinics: The effect to find: the average outcome is {} lower"
    assert weight.format(3) in press(page, "ArrowRight")
    planned = headline(page)
    assert weight.format(2) in press(page, *"++-+-+")  # none is lost, however quick
    assert headline(page) != planned
    assert weight.format(3) in press(page, "Backspace")
    assert headline(page) == planned
    assert "Smoking cessation · Larger" in press(page, "PageDown")
    assert "Weight · 24 clinics" in press(page, "PageUp")
    assert "Weight · Larger" in press(page, "ArrowDown")
    click(page, "Pin this curve")
    press(page, "r")
    assert headline(page) == opening
    assert "Pin A: as now" not in traces(page)
    assert "Weight · Larger" in press(page, "u")
    assert "Pin A: as now" in traces(page)
    press(page, "r")
    fill_the_screen_and_leave(page)
    assert "Smoking" in press(page, "ArrowRight")  # the keys stay behind in the presentation


def test_the_formula_and_the_test_are_a_click_away_from_a_chart_that_fills_the_screen(
    page, address
):
    visit(page, link(address, MEETING, "present"))
    main, technical = page.get_by_test_id("stMain"), {"Formula", "Simple random sample"}
    for width, height in ((1920, 1080), (1366, 768)):
        page.set_viewport_size({"width": width, "height": height})
        settle(page)
        plot = page.locator(".cp-plot").bounding_box()
        assert plot["width"] * plot["height"] > width * height / 2
    assert not technical & traces(page).keys()
    expect(main).not_to_contain_text("score test")
    page.get_by_text("Details", exact=True).click()
    settle(page)
    assert technical <= traces(page).keys()
    expect(main).to_contain_text("Robust score test")


@pytest.mark.slow
def test_a_change_is_presented_with_the_same_keys_and_does_not_outlast_back(page, address):
    def present_the_change():
        click(page, "Present")
        page.get_by_role("button", name="Show the curve").wait_for()
        settle(page)

    visit(page, link(address, MEETING, "compare", design=1, against=0))
    page.get_by_role("radio", name="Change").click()
    settle(page)
    present_the_change()
    fill_the_screen_and_leave(page)
    assert "/compare" in page.url
    page.get_by_role("radio", name="Change").wait_for()
    settle(page)
    present_the_change()
    page.go_back()
    page.get_by_test_id("stSidebar").wait_for()
    settle(page)
    go_to(page, "Share", "Present")
    expect(page.locator(".cp-context")).to_contain_text("The effect to find")


@pytest.mark.slow
def test_reset_returns_to_where_each_presentation_began(page, address):
    visit(page, link(address, MEETING, sliders=("design.clusters", "hypothesis.odds_ratio")))
    for planned in ("30", "36"):
        type_value(page, "design-clusters", planned)
        page.get_by_role("link", name="Present").click()
        page.locator(".cp-keys").wait_for()
        settle(page)
        assert typed(page, "hypothesis-odds_ratio") == "2.5"
        type_value(page, "design-clusters", 80)
        click(page, "Reset")
        assert typed(page, "design-clusters") == planned
        page.get_by_role("link", name="Leave the presentation").click()
        page.get_by_test_id("stSidebar").wait_for()
        settle(page)


def test_nothing_covers_a_curve_at_any_size_of_the_window(page, address):
    pins = tuple(
        MEETING.updated(designs=(CLINICS.updated(clusters=count),), hypotheses=(SMOKING,))
        for count in (16, 40)
    )
    visit(page, link(address, MEETING, "present", pins=pins))
    for width, height in ((1920, 1080), (1024, 768), (560, 900), (1366, 600)):
        page.set_viewport_size({"width": width, "height": height})
        page.wait_for_function(
            "p => p.ariaBusy === 'false'"
            " && p.layout.width === p.clientWidth && p.layout.height === p.clientHeight",
            arg=page.query_selector(".cp-plot"),
        )
        names, covering = page.evaluate(COVERING)
        assert names > 1
        assert covering == []
