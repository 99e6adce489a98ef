"""The functions that most programs need. Each takes a scenario, or the path of its file."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from cohortpower import records
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.results import Row, evaluate_curves
from cohortpower.assessment.validity import CLOSED_FORM, validity
from cohortpower.assessment.verdict import assess, replacement_tests
from cohortpower.comparing.grid import fill_grid, planned
from cohortpower.comparing.timeline import timeline_rows, timelines
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.optimizing.optimize import optimize_design
from cohortpower.scenario import Scenario, load_scenario
from cohortpower.solving.decision import decide_scenario
from cohortpower.solving.solution import Unknown
from cohortpower.solving.solve import check_margin, solve_study

if TYPE_CHECKING:
    import pandas as pd

Source = Scenario | str | PathLike[str]


def as_scenario(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load_scenario(source)


def _scenario(source: Source, replicates: int | None, seed: int | None) -> Scenario:
    return as_scenario(source).with_simulation(replicates=replicates, seed=seed)


def _frame(rows: list[Row]) -> "pd.DataFrame":
    import pandas as pd  # slow to load, and the dashboard's first chart does without it

    return pd.DataFrame(rows)


def run(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    runner: Runner | None = None,
) -> "pd.DataFrame":
    """The design effects and the power of each study as it stands.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    replicates : simulated studies for each figure, in place of the scenario's. 0 gives the formula
        alone.
    seed : in place of the scenario's.
    runner : a `Runner`, for other threads or a progress callback. Left out, this machine's cores.

    Returns
    -------
    A DataFrame with a row for each design and hypothesis. Quote its `power`, and read its `status`
    and `findings` first.

    >>> import cohortpower
    >>> trial = cohortpower.trial_scenario()
    >>> table = cohortpower.run(trial, replicates=0)
    >>> table[["clusters", "deff_clustering"]].round(1).to_dict("records")
    [{'clusters': 24, 'deff_clustering': 4.0}]
    """
    given = _scenario(scenario, replicates, seed)
    found = assess(given.studies(), runner, replacement_tests(given))
    return _frame([records.assessment_row(each) for each in found])


def parts(scenario: Source) -> "pd.DataFrame":
    """What each stratum and group of the population gets from each study, by formula.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.

    Returns
    -------
    A DataFrame with a row for each design, hypothesis and part: its `recruits`, `clusters`,
    `analyzed_size`, `effective_size`, `prevalence_margin` and `detectable_effect`. It has no rows
    if the population has no parts.

    >>> import cohortpower
    >>> regions = [{"name": "North", "share": 0.75}, {"name": "South", "share": 0.25}]
    >>> trial = cohortpower.trial_scenario().updated(population={"strata": regions})
    >>> cohortpower.parts(trial)[["part", "clusters"]].to_dict("records")
    [{'part': 'North', 'clusters': 18}, {'part': 'South', 'clusters': 6}]
    """
    rows = records.part_rows(as_scenario(scenario).studies())
    return _frame(rows).reindex(columns=["design", "hypothesis", *records.PART_KEYS])


def decide(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    runner: Runner | None = None,
) -> "pd.DataFrame":
    """The dashboard's answer: whether each study reaches its goal, and the size that does.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    replicates, seed, runner : as for `run`.

    Returns
    -------
    A DataFrame with a row for each design and hypothesis: the `status`, the `power` to quote, the
    size `needed`, the `headline` and the `findings`.

    >>> import cohortpower
    >>> trial = cohortpower.trial_scenario()
    >>> cohortpower.decide(trial, replicates=0).headline[0]
    'By formula: 64% power, short of 80%. You need 36 clinics, 18 in each arm.'
    """
    decisions = decide_scenario(_scenario(scenario, replicates, seed), runner)
    return _frame([records.decision_row(each) for each in decisions])


def grid(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]],
    show: str | None = None,
    *,
    design: int | str | None = None,
    hypothesis: int | str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    runner: Runner | None = None,
) -> "pd.DataFrame":
    """One study's answer for every combination of the values of up to four inputs.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    vary : keys of the design, the hypothesis or the analysis, each with its values. There may be
        500 combinations.
    show : "effect" (the smallest detectable), "power", "size", "margin" or "cases". Left out, it is
        the effect, or the margin of a hypothesis that asks for one.
    design, hypothesis : by name, or by position from 0. Left out, the first.
    replicates, seed, runner : as for `run`.

    Returns
    -------
    A DataFrame with a row for each cell: the varied keys, and the `value`, `status` and `findings`
    that `decide` gives for that study.

    >>> import cohortpower
    >>> trial = cohortpower.trial_scenario()
    >>> table = cohortpower.grid(trial, {"target_power": [0.8, 0.9]}, "size", replicates=0)
    >>> int(table.value[0]), bool(table.value[1] > table.value[0])
    (36, True)
    """
    given = _scenario(scenario, replicates, seed)
    study = given.study(design or 0, hypothesis or 0)
    names = {"design": study.design.name, "hypothesis": study.hypothesis.name}
    return _frame(fill_grid(planned(given, vary=vary, show=show, **names), runner).rows())


def curves(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    runner: Runner | None = None,
) -> "pd.DataFrame":
    """Power against the effect, over the range in which it rises.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    replicates, seed, runner : as for `run`.

    Returns
    -------
    A DataFrame with a row for each design, hypothesis and effect: 12 effects, or fewer for a very
    large model.

    >>> import cohortpower
    >>> trial = cohortpower.trial_scenario()
    >>> curve = cohortpower.curves(trial, replicates=0)
    >>> len(curve), float(curve.power_analytic[0].round(2))
    (12, 0.05)
    """
    every = _scenario(scenario, replicates, seed).studies()
    found = evaluate_curves(map(as_asked, every), runner)
    return _frame([row for curve in found for row in curve.rows()])


def solve(
    scenario: Source,
    unknown: Unknown = "effect",
    *,
    margin: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    runner: Runner | None = None,
) -> "pd.DataFrame":
    """The effect or the size that gives each study its target power.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    unknown : "effect" (or "odds-ratio"), "cohort-size" or "clusters".
    margin : if given, the size is instead the one that estimates the outcome's prevalence, mean or
        rate to within it: 0.02 for ±2 points.
    replicates, seed, runner : as for `run`.

    Returns
    -------
    A DataFrame with a row for each design and hypothesis. `value` is for the scenario's test. Quote
    `safe_value`, which is for a test that holds its level there, with its `findings`.

    >>> import cohortpower
    >>> trial = cohortpower.trial_scenario()
    >>> int(cohortpower.solve(trial, "clusters", replicates=0).value[0])
    36
    """
    check_margin(unknown, margin)
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario, margin=margin)
    given = _scenario(scenario.with_margin(margin), replicates, seed)
    tests = replacement_tests(given)
    solutions = (solve_study(each, unknown, runner, tests) for each in given.studies())
    return _frame([records.solution_row(each) for each in solutions])


class TimelineTables(NamedTuple):
    """What `timeline` returns."""

    results: "pd.DataFrame"
    answers: "pd.DataFrame"
    costs: "pd.DataFrame"


def timeline(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    runner: Runner | None = None,
) -> TimelineTables:
    """Each study at the end of each calendar year, and what each year costs.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    replicates, seed, runner : as for `run`.

    Returns
    -------
    Three DataFrames. `results` has the `analyzed_size`, `power` and `margin_of_error` of each
    design, hypothesis and `year`, for one analysis made then. `answers` has the `first_year` that
    meets each goal. `costs` has each design's `cost` in each `year`.

    >>> import cohortpower
    >>> found = cohortpower.timeline(cohortpower.ncs_scenario(), replicates=0)
    >>> found.results.query("hypothesis == 'Autism' and power > 0").year.min().item()
    2030
    """
    rows = timeline_rows(timelines(_scenario(scenario, replicates, seed), runner))
    answers = _frame(rows["answers"]).astype({"first_year": "Int64"})
    return TimelineTables(_frame(rows["results"]), answers, _frame(rows["costs"]))


def optimize(
    scenario: Source,
    design: int | str = 0,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    runner: Runner | None = None,
) -> "pd.DataFrame":
    """The cheapest design that reaches every goal, or the most power for the scenario's budget.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    design : the one to vary, by name or by position from 0.
    replicates, seed, runner : as for `run`.

    Returns
    -------
    A DataFrame of the designs on the frontier of cost and power, cheapest first. The column `best`
    marks the answer. If there is none, ScenarioError says why.

    >>> import cohortpower
    >>> trial = cohortpower.trial_scenario()
    >>> frontier = cohortpower.optimize(trial, replicates=0)
    >>> round(frontier[frontier.best].power.item(), 1)
    0.8
    """
    optimum = optimize_design(_scenario(scenario, replicates, seed), design, runner)
    rows: list[Row] = [
        records.candidate_row(each) | {"best": each is optimum.best} for each in optimum.frontier
    ]
    return _frame([row.pop("design") | row for row in rows])


def compare_tests(
    scenario: Source,
    design: int | str = 0,
    hypothesis: int | str = 0,
    *,
    tests: Sequence[str] = CLOSED_FORM,
    replicates: int | None = None,
    seed: int | None = None,
    runner: Runner | None = None,
) -> "pd.DataFrame":
    """Apply several tests to the same simulated studies, to see which hold their level.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    design, hypothesis : by name, or by position from 0.
    tests : their names, as for the scenario's `test`. Left out, all that need no resampling.
    replicates, seed, runner : as for `run`.

    Returns
    -------
    A DataFrame with a row for each test that applies: its type I error, power and coverage.

    >>> import cohortpower
    >>> trial = cohortpower.trial_scenario()
    >>> cohortpower.compare_tests(trial, tests=["wald", "score"], replicates=200).test.tolist()
    ['wald', 'score']
    """
    given = _scenario(scenario, replicates, seed)
    study, runner = given.study(design, hypothesis), runner or Runner()
    if not study.hypothesis.aim.uses("test"):
        raise ScenarioError(
            f"{study.title}: a margin of error needs no test. Choose a hypothesis with an effect."
        )
    table = validity(as_asked(study), tests, runner.span(0, 0.7))
    [found] = assess([study], runner.span(0.7, 1), replacement_tests(given))
    return _frame(table.anchored_on([found.own, found.quoted]).rows())
