from itertools import permutations

import pytest
from playwright.sync_api import expect

import cohortpower
from cohortpower.assessment import validity
from cohortpower.scenario import scenario_to_toml
from cohortpower.sentences import answers
from cohortpower.solving.decision import decide
from cohortpower_app.display.chart import component_source
from tests.browser.driver import (
    click,
    go_to,
    headline,
    open_group,
    settle,
    slider,
    traces,
    type_value,
    visit,
)
from tests.browser.scenarios import TRIAL, in_address, link, typed, upload
from tests.studies import scenario

WATCH_CHART = """() => {
    const plot = document.querySelector('.cp-plot');
    window.places = new Set();
    const look = () => {
        places.add(plot.getBoundingClientRect().top);
        requestAnimationFrame(look);
    };
    look();
}"""
MOUNT_IN_ORDER = """async ([source, order]) => {
    const url = URL.createObjectURL(new Blob([source], {type: 'text/javascript'}));
    const mount = (await import(url)).default;
    const parentElement = document.body.appendChild(document.createElement('div'));
    for (const version of order) {
        const light = JSON.stringify({data: [{y: [version]}], layout: {}});
        const data = {id: `${order}`, version, update: version > 0, height: '200px', light};
        mount({data: {...data, dark: light}, parentElement});
    }
    const plot = parentElement.querySelector('.cp-plot');
    const deadline = performance.now() + 60000;
    while (plot.ariaBusy === 'true' && performance.now() < deadline) {
        await new Promise(requestAnimationFrame);
    }
    return plot.data[0].y;
}"""
# A click that crosses the server's last word on that control, as it can on a slow network.
CROSS_A_CLICK = """window.WebSocket = class extends WebSocket {
    constructor(...given) {
        super(...given);
        this.addEventListener('message', ({data}) => {
            if (!window.choice || !new TextDecoder().decode(data).includes('start-outcome')) return;
            window.choice.click();
            window.choice = undefined;
        });
    }
};"""
SIMULATED = "Simulated, with 95&#37; band"


def test_a_slider_changes_the_chart_and_the_scenario_survives_a_page_switch_and_a_reload(
    page, address
):
    visit(page, address)
    preset = cohortpower.ncs_scenario()
    first = cohortpower.run(
        preset.updated(designs=preset.designs[:1], hypotheses=preset.hypotheses[:1])
    )
    assert headline(page).startswith(
        f"{first.power_simulated[0]:.0%} power, short of 80%. You need"
    )
    before = traces(page)
    page.evaluate(WATCH_CHART)
    slider(page, "design-cohort_size").press("Home")
    settle(page)
    after, sentence = traces(page), headline(page)
    assert after["Formula"][0][-1] > before["Formula"][0][-1] + 0.5
    assert len(after[SIMULATED][0]) == 12
    assert (
        page.evaluate("window.places.size") == 1
    )  # redrawn in place, and nothing above it blinked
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
    expect(page.get_by_role("alert")).to_contain_text("Risk in the control arm is 0%")
    assert (typed(page, "hypothesis-baseline_risk"), headline(page)) == ("6", sentence)
    upload(page, "mine.toml", scenario_to_toml(TRIAL).replace("size_cv", "sizecv").encode("utf-16"))
    expect(page.get_by_role("alert")).to_contain_text("Did you mean “size_cv”?")
    assert headline(page) == sentence


def test_a_choice_made_while_the_page_answers_the_last_one_is_kept(page, address):
    page.add_init_script(CROSS_A_CLICK)
    visit(page, f"{address}/start")
    click(page, "A cluster trial")
    choice = page.get_by_role("radio", name="Continuous")
    choice.evaluate("button => { window.choice = button; }")
    type_value(page, "design-clusters", 30)
    expect(page.locator(".cp-context")).to_contain_text("mean difference")
    expect(choice).to_be_checked()


@pytest.mark.slow
def test_a_long_run_shows_progress_and_gives_way_to_the_next_move(page, address):
    endless = cohortpower.ncs_scenario().updated(simulation={"replicates": 1_000_000})
    page.goto(link(address, endless))
    # The first run ends early, lest a slow computer never draw the sliders, and then goes on.
    page.wait_for_function("window.cohortpowerResumed")
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "running")
    page.get_by_role("progressbar").wait_for()
    slider(page, "hypothesis-odds_ratio").press("End")
    expect(page.locator(".cp-context")).to_contain_text("To detect an odds ratio of 6.00")
    expect(page.locator(".cp-draft")).to_contain_text("By formula: ")
    page.get_by_role("button", name="Scenario").click()
    page.get_by_role("button", name="A group-randomized trial").click()
    settle(page)
    assert "formula" not in headline(page)
    page.keyboard.press("Escape")
    # The last design's answer must not pass for that of the next.
    open_group(page, "The detectable effect on each side")
    answer = (
        page.get_by_test_id("stElementContainer").filter(has_text="it can detect an odds").first
    )
    expect(answer).to_have_css("opacity", "1")
    page.get_by_role("button", name="Undo").filter(visible=True).click()
    expect(answer).to_have_css("opacity", "0.25")


def test_a_chart_shows_the_newest_data_in_whatever_order_they_arrive(page, address):
    visit(page, link(address, TRIAL))
    for order in permutations(range(3)):
        assert page.evaluate(MOUNT_IN_ORDER, [component_source(), order]) == [2]


def test_a_test_that_fails_its_level_is_replaced_in_one_click_and_apply_reaches_the_target(
    page, address
):
    liberal = cohortpower.trial_scenario().updated(analysis={"test": "wald_sandwich"})
    visit(page, link(address, liberal))
    safe = decide(liberal.study(), tests=validity.tests_for(liberal.studies()))
    label = cohortpower.inference.TESTS[safe.assessment.test].label
    assert f"power with the {label} test, short of 80%. You need {safe.needed} " in headline(page)
    assert traces(page)[f"With {safe.needed} clinics"] == [[2.5], [0.8]]
    click(page, f"Use the {label} test")
    assert in_address(page).analysis.test == safe.assessment.test
    assert typed(page, "design-clusters") == "24"
    click(page, f"Use {safe.needed} clinics")
    assert typed(page, "design-clusters") == str(safe.needed)
    assert "short of" not in headline(page)


def test_the_opening_studys_apply_settles_on_the_figure_of_every_page(page, address):
    visit(page, address)
    opening = cohortpower.ncs_scenario()
    decision = decide(opening.study(), tests=validity.tests_for(opening.studies()))
    assert headline(page) == answers.headline(decision)
    click(page, f"Use {decision.needed:,} people")
    settled = decide(decision.applied)
    assert headline(page) == answers.headline(settled)
    assert f"Keep {decision.needed:,} people." in headline(page)
    assert "short" not in headline(page)
    expect(page.locator(".st-key-apply-decision")).to_have_count(0)


def test_power_won_through_bias_is_flagged_and_leads_to_the_bias_page(page, address):
    income = {"name": "Income", "exposure_correlation": 0.3, "effect": 1.6, "adjusted": False}
    design = cohortpower.ClusterDesign(name="D", clusters=60, cluster_size=40)
    visit(page, link(address, scenario(design, None, {"replicates": 100}, confounders=[income])))
    assert headline(page) == "This analysis is biased, and would give too many false findings."
    expect(page.locator(".cp-figure").first).to_contain_text("Power without its bias")
    expect(page.locator(".st-key-apply-decision")).to_have_count(0)
    page.get_by_role("link", name="See the bias").click()
    page.wait_for_url("**/bias*")


@pytest.mark.slow
def test_clicking_the_frontier_adds_that_design(page, address):
    visit(page, link(address, TRIAL, "budget"))
    box = page.locator(".cp-plot .scatterlayer .point").nth(2).bounding_box()
    name = page.locator(".cp-table tbody tr").nth(2).locator("td").first.inner_text()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
    page.locator(".hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".cp-flash")).to_contain_text(f"Added “{name.removesuffix(' (best)')}”")


@pytest.mark.slow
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
