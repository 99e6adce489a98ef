"""The memory of the largest studies that the limits allow, alone and among several visitors."""

import multiprocessing
import time
from collections.abc import Iterator

import psutil

from benchmarks.measure import Ratio
from benchmarks.models import LARGEST, asking
from cohortpower import ClusterDesign, Hypothesis, Scenario, Simulation
from cohortpower.assessment.results import evaluate_curves
from cohortpower.execution import Runner
from cohortpower.solving.decision import decide
from tests.browser import driver
from tests.browser.scenarios import link

_MB, _VISITORS, _WATCHED_SECONDS = 1e6, 8, 60
_BINARY = {"odds_ratio": 1.05, "baseline_risk": 0.05, "exposure_prevalence": 0.3}
_YEARLY = _BINARY | {"visits": tuple(range(12)), "person_autocorrelation": 0.3}


def _scenario(hypothesis: dict[str, object], **design: object) -> Scenario:
    keys = {"clusters": 20_000, "cluster_size": 20, "size_cv": 0.5} | design
    return Scenario(
        designs=[ClusterDesign(name="Study", **keys)],
        hypotheses=[Hypothesis(**hypothesis | {"name": "Main"})],
        simulation=Simulation(replicates=20),  # more take longer, and no more memory
    ).updated(analysis={"test": "fay_graubard"})


MANY_CLUSTERS = _scenario({"exposure": "continuous", "odds_ratio": 1.02, "baseline_risk": 0.05})
STUDIES = {
    "20,000 clusters": MANY_CLUSTERS,
    "with weights that vary within them": _scenario(_BINARY, weight_cv=0.5, weights_vary="within"),
    "with subclusters": _scenario(_BINARY | {"subcluster_icc": 0.1}, subcluster_size=4),
    "the largest model in 1,700": _scenario(
        asking(LARGEST).with_hypothesis(follow_up_years=6).hypothesis.model_dump(exclude_none=True),
        clusters=1700,
        cluster_size=200,
    ),
    "12 visits in 3,000": _scenario(_YEARLY, clusters=3000, retention=0.9).updated(
        analysis={"test": "fay_graubard", "working_correlation": "person"}
    ),
    "a mixed model of 12 visits in 3,000": _scenario(
        _YEARLY | {"person_autocorrelation": None}, clusters=3000, same_people=False
    ).updated(analysis={"test": "mancl_derouen", "working_correlation": "cluster"}),
}


def _curve_and_decision(scenario: Scenario) -> None:
    evaluate_curves([scenario.study()], Runner(2))
    decide(scenario.study(), Runner(2))


def peak_memory(scenario: Scenario) -> float:
    """Measure the peak memory of a new process, including Python and the libraries."""
    process = multiprocessing.get_context("spawn").Process(
        target=_curve_and_decision, args=[scenario]
    )
    process.start()
    watched, peak = psutil.Process(process.pid), 0
    while process.is_alive():
        peak = max(peak, watched.memory_info().rss)
        time.sleep(0.01)
    assert process.exitcode == 0
    return peak / _MB


def _server_growth() -> tuple[float, float]:
    """Its memory after the opening study, and its peak while each visitor has a seed of her own."""
    port = driver.free_port()
    with (
        driver.chromium() as browser,
        driver.serve(driver.dashboard_command(port), port) as (address, process),
    ):
        driver.visit(browser.new_page(), address)
        server = psutil.Process(process.pid)
        before = peak = server.memory_info().rss
        for seed in range(_VISITORS):
            scenario = MANY_CLUSTERS.with_simulation(replicates=2000, seed=seed)
            browser.new_page().goto(link(address, scenario))
        end = time.monotonic() + _WATCHED_SECONDS
        while time.monotonic() < end:
            peak = max(peak, server.memory_info().rss)
            time.sleep(0.01)
    return before / _MB, peak / _MB


def measure() -> Iterator[Ratio]:
    for name, scenario in STUDIES.items():
        peak = peak_memory(scenario)
        work = f"Peak memory of a curve and a decision: {name}"
        yield Ratio(work, "500 MB", peak / 500, at_most=1, detail=f"{peak:.0f} MB")
    before, peak = _server_growth()
    work, detail = (
        f"The server's growth with {_VISITORS} visitors on 20,000 clusters",
        f"{before:.0f} to {peak:.0f} MB",
    )
    yield Ratio(work, "500 MB", (peak - before) / 500, at_most=1, detail=detail)
