"""Renew the guide's pictures and the README's: `python -m scripts.guide_pictures`.

It takes the guide's first four examples step by step in Chromium, and prints each headline,
so that the guide's figures can be checked against them.
"""

import io
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page

from tests.browser import driver

ROOT = Path(__file__).resolve().parents[1]
_COLORS = 256  # a palette halves each file


def save(page: Page, name: str) -> None:
    page.mouse.move(1000, 5)
    driver.settle(page)
    picture = Image.open(io.BytesIO(page.screenshot(caret="hide"))).convert("RGB")
    picture.quantize(_COLORS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        ROOT / name, optimize=True
    )
    figures = page.locator(".cp-headline, .cp-figure strong").all_inner_texts()
    print(f"{name}: {' | '.join(figures)}")


def open_example(page: Page, address: str, title: str) -> None:
    driver.visit(page, f"{address}/start")
    driver.click(page, "An example")
    driver.click(page, title)


def national_cohort(page: Page, address: str) -> None:
    open_example(page, address, "A cohort in four nations")
    driver.go_to(page, "Plan", "Sample")
    save(page, "docs/guide-regions.png")


def school_trial(page: Page, address: str) -> None:
    driver.visit(page, f"{address}/start")
    driver.click(page, "A cluster trial")
    page.get_by_role("radio", name="Schools").click()
    driver.settle(page)
    for key, value in {
        "design-clusters": 40,
        "design-cluster_size": 75,
        "hypothesis-baseline_risk": 20,
        "hypothesis-exposed_risk": 14,
        "hypothesis-outcome_icc": 0.02,
        "analysis-target_power": 90,
    }.items():
        driver.type_value(page, key, value)
    save(page, "docs/guide-trial.png")


def lead_and_iq(page: Page, address: str) -> None:
    open_example(page, address, "Lead and IQ")
    save(page, "docs/guide-lead.png")


def case_cohort(page: Page, address: str) -> None:
    open_example(page, address, "A case-cohort assay")
    driver.go_to(page, "Decide", "Compare")
    save(page, "docs/guide-assay.png")


def first_screen(page: Page, address: str) -> None:
    driver.visit(page, address)
    save(page, "assets/screenshot.png")


def main() -> None:
    port = driver.free_port()
    with (
        driver.serve(driver.dashboard_command(port), port) as (address, _),
        driver.chromium() as browser,
    ):
        for picture in (first_screen, national_cohort, school_trial, lead_and_iq, case_cohort):
            with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
                context.add_init_script(driver.WATCH_ANSWERS)
                picture(context.new_page(), address)


if __name__ == "__main__":
    main()
