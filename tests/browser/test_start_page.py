"""The front door, and a walk through its questions that ends with the study that it began with."""

from playwright.sync_api import expect

from cohortpower.scenario import scenario_to_toml
from tests.browser.driver import settle, visit
from tests.browser.scenarios import TRIAL, link

# For each card: whether it lies within the window's width, and its button is under its corners.
WHOLE = """cards => cards.map(card => {
    card.scrollIntoView({block: 'center'});
    const box = card.getBoundingClientRect(), button = card.querySelector('button');
    const corners = [[box.left + 8, box.top + 8], [box.right - 8, box.bottom - 8]];
    return box.left >= 0 && box.right <= innerWidth && card.scrollWidth <= card.clientWidth + 2
        && corners.every(corner => document.elementFromPoint(...corner) === button)
        && card.querySelector('img').naturalWidth > 0;
})"""


def test_the_cards_fit_every_screen_and_answer_to_the_pointer_and_the_keyboard(page, address):
    visit(page, link(address, TRIAL, "start"))
    cards, main = page.locator('[class*="st-key-card-"]'), page.get_by_test_id("stMain")
    for width, height in ((390, 844), (1920, 1080), (1366, 768)):
        page.set_viewport_size({"width": width, "height": height})
        settle(page)
        assert cards.evaluate_all(WHOLE) == [True] * 7
        assert width == 390 or main.evaluate("main => main.scrollHeight <= main.clientHeight")
    page.get_by_role("button", name="An example").focus()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    settle(page)
    expect(page.get_by_role("button", name="A file")).to_be_focused()
    content = scenario_to_toml(TRIAL.updated(name="From a file")).encode()
    page.locator("input[type=file]").set_input_files(
        {"name": "trial.toml", "mimeType": "text/plain", "buffer": content}
    )
    expect(page.locator(".cp-study")).to_contain_text("From a file")
