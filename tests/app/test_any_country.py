"""A national cohort outside the US: Start's questions, and the words that it must never meet."""

import html
import re

import pytest

from cohortpower.pilot.frame_change import change_frame
from cohortpower.pilot.frames import read_areas
from cohortpower.scenario import Places
from cohortpower.scenario.starters import STARTERS, cohort_abroad
from cohortpower_app import links
from cohortpower_app.inputs.bindings import bind
from cohortpower_app.inputs.planner_needs import starter
from cohortpower_app.locations import PAGES
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.views.applicable import pages_left_out
from cohortpower_app.workspace import Workspace
from tests.app.test_start_page import at_start, choose

REGIONS = {"strata": [{"name": "England", "people": 560_000}, {"name": "Wales", "people": 28_000}]}
OF_THE_US = re.compile(
    r"(\bcount(y|ies)\b|\bP[12]\b|white paper|per Center|Center.(area|patient)"
    r"|(Figure|Table)s? D-\d).{0,80}",
    re.IGNORECASE,
)
# The methods and their sources are the same for every study, and pilot data are no study yet.
SWEPT = sorted({page.stem for page in PAGES.glob("*.py")} - {"methods", "pilot_data"})


def quick(scenario):
    scenario = scenario.with_simulation(replicates=0, design_draws=2)
    # Test validity simulates until it expects 100 false findings, which a high alpha soon gives.
    scenario = scenario.updated(analysis=scenario.analysis.updated(alpha=0.2))
    fixed = {"clusters": (200, 200), "psus": (40, 40), "cohort_size": (30_000, 30_000)}
    return scenario.updated(search=fixed | {"subsample": (1, 1)})


def with_regions():
    scenario = cohort_abroad()
    boosted = scenario.designs[0].updated(oversample={"Wales": 3})
    return quick(scenario.updated(population=REGIONS, designs=[boosted]))


def with_a_frame():
    rows = "".join(f"{i},{'North' if i % 3 else 'South'},{4000 + 90 * i}\n" for i in range(120))
    frame = read_areas(f"id,stratum,births\n{rows}".encode(), name="Districts.csv").value
    return quick(change_frame(STARTERS["national"].make(), Places(frame)).scenario)


def move(app, place):
    app.button_group(key="start-where").set_value(place).run()
    assert not app.exception


def test_each_country_keeps_its_answers_through_cards_undo_and_a_reload():
    home = quick(STARTERS["national"].make())
    app = at_start(workspace := Workspace(home))
    choose(app, "national")
    move(app, "abroad")
    workspace.attempt(with_regions)
    abroad = workspace.scenario
    assert abroad.population.size == 588_000
    move(app, "home")
    assert workspace.scenario == home
    workspace.undo()
    assert workspace.scenario == abroad
    choose(app, "file", "national")
    assert workspace.scenario == abroad
    reloaded = at_start(links.workspace_from(links.address_token(workspace)))
    assert reloaded.button_group(key="start-where").value == "abroad"
    move(app, "home")
    move(app, "abroad")
    assert workspace.scenario == abroad


def words_on(app):
    """All that the elements hold: labels, help, options, tables and charts."""
    return " ".join(str(each.proto) for each in app if not hasattr(each, "children"))


@pytest.mark.parametrize("make", [with_regions, pytest.param(with_a_frame, marks=pytest.mark.slow)])
def test_no_page_and_no_report_speaks_of_the_us_design(make):
    scenario = make()
    app = at_start(workspace := Workspace(scenario))
    said = {}
    for page in (page for page in SWEPT if page not in pages_left_out(workspace.study)):
        app.switch_page(str(PAGES / f"{page}.py")).run()
        assert not app.exception
        said[page] = words_on(app)
    for style in ("brief", "full"):
        page = FORMATS[".html"].write(compose(scenario, gather(scenario, style=style))).decode()
        shown = re.sub(r"<(script|style|pre)\b.*?</\1>|<[^>]+>", " ", page, flags=re.DOTALL)
        said[style] = html.unescape(shown)
    assert all("areas" in said[where] for where in ("power", "sample", "brief", "full"))
    met = {where: {m[0] for m in OF_THE_US.finditer(words)} for where, words in said.items()}
    assert not any(met.values()), "\n".join(f"{k}: {m}" for k in met for m in met[k])


def test_a_margin_can_be_stated_as_a_relative_standard_error_and_comes_back():
    workspace = Workspace(starter("clusters", "precision"))
    workspace.edit("hypothesis", outcome_prevalence=0.2, margin_of_error=0.0392)
    typed, way = workspace.scenario, bind("hypothesis", "margin_key", workspace)
    assert "relative_standard_error" in way.about.display.choices
    way.change("relative_standard_error")
    assert workspace.hypothesis.relative_standard_error == 0.1  # 0.0392 / 1.96 / 0.2
    for choice, there, back in (("outcome", "continuous", "binary"), ("need", "size", "precision")):
        assert workspace.restate(choice, there)
        assert workspace.restate(choice, back)
        assert workspace.hypothesis.relative_standard_error == 0.1
    way.change("margin_of_error")
    assert workspace.scenario == typed
