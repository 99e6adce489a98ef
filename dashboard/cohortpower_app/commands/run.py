"""`cohortpower run`."""

import argparse

from cohortpower.assessment.advice import advise
from cohortpower.assessment.results import StudyResult, assess, evaluate_curves
from cohortpower.assessment.validity import safe_result
from cohortpower.execution import Runner
from cohortpower.inference import TESTS
from cohortpower_app.commands import options, output, terminal
from cohortpower_app.views.plan import planning, power

_SHARE_BEFORE_CURVES = 0.4  # of the time, for the progress line
_MOST_WITH_SAFE_TESTS = 24  # finding one takes as long as ten studies do


def register(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--curves", action="store_true", help="add power at 12 effects")
    options.add_execution(parser)
    options.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    scenario = options.scenario_from(arguments)
    studies = list(scenario.studies())
    with options.scenario_runner(arguments, scenario) as runner:
        split = _SHARE_BEFORE_CURVES if arguments.curves else 1
        results = assess(studies, runner.span(0, 0.8 * split))
        leading = [] if arguments.json else _leading(results, runner.span(0.8 * split, split))
        curves = evaluate_curves(studies, runner.span(split, 1)) if arguments.curves else []
    for result in results:
        for advice in advise(result):
            tell = _note if advice.is_note else output.warn
            tell(f"{result.study.title}: {advice.text}")
    data = {"results": [result.row() for result in results]}
    if curves:
        data["curves"] = [row for curve in curves for row in curve.rows()]
    tables = [power.power_table(results), power.effects_table(results)]
    output.emit(arguments, data, [*leading, *tables, *map(power.curve_table, curves)])


def _note(message: str) -> None:
    terminal.tell(f"note: {message}")


def _leading(results: list[StudyResult], runner: Runner) -> list[str]:
    """For each result whose test fails, the power under one that holds; in a grid, their count."""
    failing = [r for r in results if r.level and r.level.test_fails and not r.level.biased]
    if failing and len(results) > _MOST_WITH_SAFE_TESTS:
        test = TESTS[failing[0].study.analysis.test].label
        return [
            f"The {test} test gives too many false findings in {len(failing):,} of these "
            f"{len(results):,} studies, which flatters their power: see the column “Level holds”. "
            f"Run {_MOST_WITH_SAFE_TESTS} studies or fewer to get each one's power under a test "
            "that holds."
        ]
    safe = [safe_result(result, runner.step(n, len(failing))) for n, result in enumerate(failing)]
    return [
        f"{own.study.title}: {planning.safe_power_sentence(own, other)}"
        for own, other in zip(failing, safe, strict=True)
    ]
