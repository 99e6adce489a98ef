"""A grid of 96 detectable effects, and an edit of one of 50 hypotheses, in statsmodels fits."""

import time
from statistics import median

from benchmarks.measure import Ratio, command_ratio, scenario_file, statsmodels_seconds
from cohortpower import Runner, Scenario, ncs_scenario
from cohortpower.comparing.filling import filling
from cohortpower.comparing.grid import planned
from cohortpower.comparing.hypothesis_figures import HypothesisQuestion
from cohortpower_app.workspace import Workspace

MOST_FITS_BY_FORMULA = 20
MOST_FITS_SIMULATED = 200

VARY = {
    "outcome_prevalence": [0.005, 0.01, 0.05, 0.1],
    "exposure_prevalence": [0.01, 0.03, 0.05, 0.1, 0.2, 0.5],
    "follow_up_years": [1, 6, 12, 20],
}


def _first_fill(seed: int) -> float:
    """Time the page's first fill. Another seed draws another sample, so nothing is in a cache."""
    scenario, start = ncs_scenario().with_simulation(seed=seed), time.perf_counter()
    for question in planned(scenario, vary=VARY, hypothesis="Asthma").questions:
        question.draft()
    return time.perf_counter() - start


def _fifty() -> Scenario:
    preset = ncs_scenario()
    asthma = preset.study(0, "Asthma").hypothesis
    listed = [asthma.updated(name=f"H{n}", outcome_prevalence=0.02 + n / 500) for n in range(50)]
    return preset.updated(hypotheses=listed)


def _table(workspace: Workspace, known: dict[object, object]) -> int:
    """Fill the table of hypotheses as its page does, and count the rows that were worked out."""
    scenario, tests = workspace.scenario, workspace.replacement_tests
    questions = [HypothesisQuestion(scenario.study(0, place), tests) for place in range(50)]
    return max(waiting for _, waiting in filling(questions, Runner(2), known))


def _edit() -> list[Ratio]:
    workspace, known = Workspace(_fifty()), dict[object, object]()
    _table(workspace, known)
    times, rows = [], []
    for place in (10, 20, 30):
        listed, start = list(workspace.scenario.hypotheses), time.perf_counter()
        listed[place] = listed[place].updated(exposure_prevalence=0.3)
        workspace.set_hypotheses(listed)
        rows.append(_table(workspace, known))
        times.append(time.perf_counter() - start)
    work, taken = "Editing one of 50 hypotheses", median(times)
    return [
        Ratio(f"{work}: rows worked out again", "one row", max(rows), 1, 1),
        Ratio(work, "one statsmodels fit", taken / statsmodels_seconds(), detail=f"{taken:.2f} s"),
    ]


def measure() -> list[Ratio]:
    first = median(_first_fill(seed) for seed in (2, 3, 4))
    work, fits = "96 detectable effects by formula", first / statsmodels_seconds()
    formula = Ratio(work, "one statsmodels fit", fits, None, MOST_FITS_BY_FORMULA, f"{first:.2f} s")
    flags = [f"--vary={key}={','.join(map(str, values))}" for key, values in VARY.items()]
    with scenario_file(ncs_scenario()) as path:
        words = ["grid", path, "--hypothesis", "Asthma", *flags]
        work = "96 simulated detectable effects, as a whole command on two cores"
        simulated = command_ratio(work, words, MOST_FITS_SIMULATED)
    return [formula, simulated, *_edit()]
