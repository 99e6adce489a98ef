import asyncio
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser
from streamlit.testing.v1 import AppTest

from cohortpower.pilot import read_table
from cohortpower.pilot.guesses import guess
from cohortpower.reading import from_frame
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.pilot.session import Pilot
from cohortpower_app.panels.pilot.visit_table import corrected
from tests.pilot.samples import analyzed, pilot, workbook


def page():
    return AppTest.from_file(str(PAGES / "pilot_data.py"), default_timeout=120)


@pytest.mark.usefixtures("without_score_intervals")
def test_the_controls_reach_the_model_and_another_sheet_can_be_chosen():
    rows = pilot().astype({"bmi": object})
    rows.loc[3, "bmi"] = "refused"
    raw = workbook(Small=pilot()[:60], Large=rows)
    dataset, app = read_table(raw), page()
    app.session_state["pilot"] = Pilot(dataset, guess(dataset), upload=("pilot.xlsx", raw))
    app.run()
    app.multiselect("pilot-covariates").select("bmi").run()
    app.selectbox("pilot-ask-missing").select("refused")
    app.selectbox("pilot-reference-0").select("1")
    app.multiselect("pilot-powers").select("bmi^2")
    app.multiselect("pilot-interactions").select("smoker × bmi").run()
    expected = analyzed(
        rows.drop(3),
        strata=None,
        weights=None,
        reference={"smoker": 1},
        powers={"bmi": 2},
        interactions=[("smoker", "bmi")],
    )
    found = app.session_state["pilot"].analysis.coefficients
    assert found.estimate.tolist() == pytest.approx(expected.coefficients.estimate.tolist())

    app.multiselect("pilot-covariates").unselect("bmi").run()
    assert len(app.session_state["pilot"].analysis.coefficients) == 2
    app.selectbox("pilot-sheet").select("Small").run()
    assert app.session_state["pilot"].analysis.rows == 60
    assert not app.exception


@pytest.mark.usefixtures("without_score_intervals")
def test_a_count_that_looks_like_codes_can_be_kept_as_a_count():
    rows = pilot().assign(asthma=1 + np.arange(240) % 3, years=2.0)
    dataset, app = from_frame(rows), page()
    choices = guess(dataset).revised(outcome="asthma", outcome_type="count", person_time="years")
    app.session_state["pilot"] = Pilot(dataset, choices)
    press(app.run(), "It counts each person's events")
    assert app.session_state["pilot"].analysis.data.events.sum() == rows.asthma.sum()


def opened(name, **choices):
    dataset, app = read_table(Path(__file__).parents[1] / "reading" / "files" / name), page()
    app.session_state["pilot"] = Pilot(dataset, guess(dataset).revised(**choices))
    return app.run()


def press(app, label):
    return next(button for button in app.button if button.label == label).click().run()


def slope(app):
    assert not app.exception
    return app.session_state["pilot"].analysis.coefficients.estimate[1]


@pytest.mark.usefixtures("without_score_intervals")
def test_the_page_asks_what_a_file_leaves_open():
    app = opened("yes1-no2.xpt")
    app.selectbox("pilot-ask-event").select("1").run()
    assert slope(app.selectbox("pilot-ask-reference").select("2").run()) == pytest.approx(
        1.62746, abs=1e-5
    )
    app = opened("redcap-events.csv")
    assert slope(press(app, "Join each record's rows")) == pytest.approx(1.62746, abs=1e-5)
    app = opened("flag-codes.dta", covariates=("haz",))
    assert slope(press(app, "Treat these codes as missing")) == pytest.approx(-0.0058, abs=1e-5)
    app = press(opened("accents.csv"), "Merge them")
    assert app.session_state["pilot"].analysis.clusters == 12


@pytest.mark.usefixtures("without_score_intervals")
def test_a_subset_two_frames_and_a_measurement_on_the_page():
    rows, app = pilot().assign(pa=lambda rows: 1 / rows.weight, pb=np.arange(240) % 5 / 1e3), page()
    app.session_state["pilot"] = Pilot(from_frame(rows), guess(from_frame(rows)))
    app.run().selectbox("pilot-outcome").select("bmi").run()
    app.selectbox("pilot-ask-type").select("continuous")
    app.selectbox("pilot-inclusion_a").select("pa")
    app.selectbox("pilot-inclusion_b").select("pb")
    app.selectbox("pilot-subset-column").select("region").run()
    app.multiselect("pilot-subset").select("1").select("2").run()
    expected = analyzed(
        rows.assign(weight=1 / (rows.pa + rows.pb)),
        **{"outcome": "bmi", "outcome_type": "continuous", "covariates": "smoker", "strata": None},
        subset={"region": [1, 2]},
    )
    assert slope(app) == pytest.approx(expected.coefficients.estimate[1])
    added = press(app, "Add as a new hypothesis").session_state["workspace"].hypothesis
    assert added.outcome_sd == pytest.approx(expected.measures.residual_sd, rel=1e-3)


def test_the_web_server_keeps_a_large_upload_off_the_disk():
    async def body():
        yield b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
        yield b"1,2\n" * 1_000_000 + b"\r\n--x--\r\n"

    page().run()
    headers = Headers({"Content-Type": "multipart/form-data; boundary=x"})
    with ThreadPoolExecutor(1) as thread:  # the browser tests may hold this thread's event loop
        upload = thread.submit(asyncio.run, MultiPartParser(headers, body()).parse()).result()[
            "file"
        ]
    assert upload.size == 4_000_000
    assert upload.file.name is None  # a file that has spilled to disk has a descriptor here


def test_without_streamlits_private_parts_the_page_works_and_promises_less(monkeypatch):
    monkeypatch.delattr(MultiPartParser, "spool_max_size")
    monkeypatch.setattr("streamlit.runtime.scriptrunner.get_script_run_ctx", object)
    app = page().run()
    words = " ".join(each.proto.body for each in app.get("html"))
    assert "cannot promise" in words
    assert "may pass through" in words
    assert "never written" not in words
    next(button for button in app.button if "NHANES" in button.label).click().run()
    assert not app.exception
    assert app.session_state["pilot"].analysis.clusters == 62


def test_the_page_offers_a_rule_for_values_below_a_limit():
    rows, app = pilot().astype({"bmi": object}), page()
    rows.loc[:4, "bmi"] = "<20"
    dataset = from_frame(rows)
    app.session_state["pilot"] = Pilot(dataset, guess(dataset).revised(covariates=("bmi",)))
    app.run().selectbox("pilot-ask-limit").select("half").run()
    found = app.session_state["pilot"].analysis
    assert (found.rows, found.data.ranges["bmi"][0]) == (240, 10)


@pytest.mark.usefixtures("without_score_intervals")
def test_visits_are_put_in_order_and_corrected_on_the_page():
    words = ["Sowing", "Harvest", "Rains"]
    rows = pilot().assign(id=np.arange(240) % 84, visit=np.take(words, np.arange(240) // 84))
    dataset, app = from_frame(rows.sample(frac=1, random_state=1)), page()
    app.session_state["pilot"] = opened = Pilot(dataset, guess(dataset))
    app.run().multiselect("pilot-ask-order").set_value(words).run()
    assert app.dataframe[0].value.to_dict("list") == {
        "Order": [1, 2, 3],
        "Visit": words,
        "Year": [0, 1, 2],
        "People": [84, 84, 72],
        "Came, of the first": pytest.approx([100, 100, 100 * 72 / 84]),
    }
    for edits, order, years in (
        ({0: {"Year": 1.5}}, ["Harvest", "Sowing", "Rains"], [1, 1.5, 2]),
        ({2: {"Order": 1}}, ["Rains", "Harvest", "Sowing"], [1, 1.5, 2]),
    ):
        opened.choose(**corrected(opened.analysis.data.visits, edits))
        shown = app.run().dataframe[0].value
        assert (shown.Visit.tolist(), shown.Year.tolist()) == (order, years)
    assert press(app, "Read the visits from the file again").multiselect("pilot-ask-order")
