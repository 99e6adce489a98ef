"""A first-time planner's tasks, from a cold start and by what is on screen."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pptx import Presentation
from pypdf import PdfReader

from cohortpower import load_scenario
from tests.browser.driver import go_to, settle, visit
from tests.browser.scenarios import link

SETTLED = ".cp-headline:not(.cp-draft)"


class Planner:
    """She finds things by their words, never scrolls, and reaches a box by typing into it."""

    def __init__(self, page):
        self.page, self.clicks, self.typed = page, 0, 0

    def seen(self, locator):
        found = locator.filter(visible=True).first
        expect(found).to_be_in_viewport()
        return found

    def click(self, words, role="button"):
        self.seen(self.page.get_by_role(role, name=words)).click()
        self.clicks += 1

    def open(self, group):
        self.seen(self.page.get_by_text(group, exact=True)).click()
        self.clicks += 1

    def choose(self, label, option):
        self.click(label, "combobox")
        self.click(option, "option")
        settle(self.page)

    def type(self, label, value):
        """At once, without waiting for the page to take in her last value."""
        box = self.seen(self.page.get_by_role("spinbutton", name=label))
        box.select_text()
        box.press_sequentially(str(value), delay=120)
        box.press("Enter")
        self.typed += 1


@pytest.fixture
def planner(page, address):
    visit(page, address)
    return Planner(page)


def test_the_school_trial_to_its_number_of_schools_and_a_brief(planner, page):
    for words in ("cohortpower", "National Children's Study", "A cohort of 100,000 people"):
        planner.seen(page.get_by_text(words))
    planner.click("Start your own study", "link")
    planner.click("A cluster trial")
    planner.click("Schools", "radio")
    for label, value in {
        "Number of schools": 40,
        "Pupils per school": 75,
        "Risk in the control arm": 20,
        "Risk in the intervention arm": 14,
        "Outcome ICC": 0.02,
        "Target power": 90,
    }.items():
        planner.type(label, value)
    decision = page.locator(SETTLED).filter(has_text="short of 90%")
    words = planner.seen(decision).inner_text()
    power, schools, each = map(
        int, re.match(r"(\d+)% power.*need (\d+) schools, (\d+) in each arm", words).groups()
    )
    # With a design effect of 1 + 74 × 0.02, a t test of the two risks has 78% power and needs 56
    # schools. Simulated power has a standard error of one point, which is worth two schools.
    assert abs(power - 78) <= 3
    assert schools == 2 * each
    assert 54 <= schools <= 60
    planner.click("Make a brief", "link")
    settle(page)
    with page.expect_download() as download:
        planner.click("PDF")
    text = [
        " ".join(each.extract_text().split()) for each in PdfReader(download.value.path()).pages
    ]
    assert len(text) <= 2  # pages
    assert f"{schools} schools" in text[0]
    assert "pupils" in " ".join(text)
    assert planner.clicks <= 6
    assert planner.typed <= 6


@pytest.mark.slow
def test_lead_and_iq_in_the_national_design_to_the_detectable_difference(planner, page):
    for label in ("Cohort size", "Odds ratio", "Outcome ICC", "Target power"):
        planner.seen(page.get_by_role("spinbutton", name=label))
    planner.open("Type")
    planner.seen(page.get_by_role("combobox", name="Who is exposed"))
    planner.choose("Type of outcome", "Continuous")
    planner.choose("Type of exposure", "Continuous")
    planner.open("Type")  # which folds it again
    settle(page)
    planner.type("Standard deviation of the outcome", 15)
    planner.type("Mean difference per SD", -0.3)
    settle(page)
    card = page.locator(".cp-figure").filter(has_text="Detectable mean difference")

    def detectable():
        return float(planner.seen(card).locator("strong").inner_text().replace("−", "-"))

    crude = detectable()
    planner.open("Confounders and subgroups")
    planner.click("Add a confounder")
    settle(page)
    # These two lie below the window's edge, so she scrolls.
    for label, value in {"Correlation with the exposure": -0.6, "Its effect on the": 4}.items():
        page.get_by_role("spinbutton", name=label).scroll_into_view_if_needed()
        planner.type(label, value)
    settle(page)
    # Adjusting inflates the standard error by 1/√(1 − r²), less what the clustering of the
    # exposure cost. Each difference is simulated to about 3%.
    assert crude < 0
    assert 1.1 < detectable() / crude < 1.25 * 1.08
    assert planner.clicks <= 8


def answer_and_brief(planner, page, words):
    """The settled headline that has these words, and the text of the brief that she then makes."""
    settle(page)
    headline = planner.seen(page.locator(SETTLED).filter(has_text=words)).inner_text()
    assert planner.clicks + planner.typed <= 10
    planner.click("Make a brief", "link")
    settle(page)
    with page.expect_download() as download:
        planner.click("PDF")
    pages = PdfReader(download.value.path()).pages
    text = " ".join(" ".join(each.extract_text().split()) for each in pages)
    assert len(pages) <= 2
    assert headline.replace(" ", "") in text.replace(" ", "")
    return headline, text


def start(planner, need, kind):
    planner.click("Start your own study", "link")
    planner.click(need, "radio")
    settle(planner.page)
    planner.click(kind)
    settle(planner.page)


@pytest.mark.slow
def test_a_survey_of_stunting_to_its_number_of_clusters(planner, page):
    start(planner, "A prevalence", "A cohort or survey in clusters")
    planner.click("Villages", "radio")
    for label, value in {
        "Residents per village": 25,
        "Response": 90,
        "Outcome prevalence": 30,
        "Margin of error": 4,
        "Outcome ICC": 0.05,
    }.items():
        planner.type(label, value)
    headline, brief = answer_and_brief(planner, page, "±4 points")
    # By hand, 1.96² × 0.21 × (1 + 21.6 × 0.05) / (22.5 × 0.04²) is 46.6, and 49 with Student's t.
    assert re.search(r"(49|50) villages", headline)
    assert "90% of those invited" in brief
    assert "odds ratio" not in brief.lower()


@pytest.mark.slow
def test_a_non_inferiority_trial_to_its_number_of_clinics(planner, page):
    start(planner, "no worse", "A cluster trial")
    planner.click("Clinics", "radio")
    for label, value in {
        "Patients per clinic": 50,
        "Risk in the control arm": 30,
        "Risk in the intervention arm": 30,
        "Non-inferiority margin, points": 5,
        "Outcome ICC": 0.01,
    }.items():
        planner.type(label, value)
    headline, brief = answer_and_brief(planner, page, "in each arm")
    assert re.search(r"You need (82|84) clinics", headline)
    assert "one-sided at 2.5%" in brief
    assert "a risk of 35% in the intervention arm against 30%" in brief


@pytest.mark.slow
def test_a_cohort_in_12_hospitals_to_its_detectable_odds_ratio(planner, page):
    start(planner, "The smallest detectable effect", "A cohort in hospitals")
    planner.type("Cohort size", 30000)
    planner.type("Number of Centers", 12)
    planner.type("Outcome prevalence", 8)
    planner.click("categories", "radio")
    settle(page)
    planner.click("Whole areas", "radio")
    headline, brief = answer_and_brief(planner, page, "per step")
    assert headline.startswith("30,000 people from 12 medical Centers can detect an odds ratio of")
    assert "25%, 25%, 25% and 25%" in brief


@pytest.mark.slow
def test_a_mixed_model_is_one_click_away(page, address):
    case = load_scenario(Path(__file__).parents[1] / "answers" / "cases" / "within-clusters.toml")
    visit(page, link(address, case))
    planner = Planner(page)
    planner.seen(page.locator(SETTLED).filter(has_text="for an independence GEE"))
    planner.click("Use a mixed model")
    planner.seen(
        page.locator(SETTLED).filter(has_text=re.compile("1[34] clusters, for a mixed model"))
    )


@pytest.mark.slow
def test_a_trial_becomes_a_stepped_wedge_in_one_click(planner, page):
    start(planner, "The size of the study", "A cluster trial")
    planner.click("Stepped wedge", "radio")
    _, brief = answer_and_brief(planner, page, "in each sequence")
    for words in ("in equal numbers to 4 sequences", "years 0, 1, 2, 3 and 4", "The schedule"):
        assert words in brief


@pytest.mark.slow
def test_a_budget_cut_to_its_slides(planner, page):
    go_to(page, "Decide", "Budget")
    planner.type("Cut or rise from", -30)
    planner.click("Use these costs")
    settle(page)
    planner.click("See what changes")
    planner.seen(
        page.locator(SETTLED).filter(has_text=re.compile("million less.* of 6 hypotheses"))
    )
    with page.expect_download() as download:
        planner.click("PowerPoint")
    assert len(Presentation(download.value.path()).slides) == 4
    assert 2 + planner.clicks + planner.typed <= 8  # the menu took two
