"""Every corner of every slider gives a result or a message, all the way to the chart."""

import json
import re

import numpy as np
import pytest

from cohortpower import Runner
from cohortpower.assessment.results import evaluate, evaluate_curves
from cohortpower.assessment.verdict import Assessment
from cohortpower.records import solution_row
from cohortpower.sampling import draw_samples
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.sentences import answers
from cohortpower.solving.decision import decide
from cohortpower.solving.solve import solve_study
from cohortpower_app.charts.interactive import figure
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.inputs.bindings import bind
from cohortpower_app.inputs.fields import stops
from cohortpower_app.views.inputs import assumptions, study_words
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use
from cohortpower_app.views.plan import effects, power, power_charts, sample, srs
from cohortpower_app.workspace import Workspace
from tests.studies import messages


def fresh(example):
    scenario = EXAMPLES[example].make().with_simulation(replicates=6, design_draws=3, resamples=39)
    return Workspace(
        scenario.updated(designs=scenario.designs[:1], hypotheses=scenario.hypotheses[:1])
    )


def corners(workspace):
    """(owner, key, values) for each control: a slider's two ends and the field's limits."""
    for owner in ("design", "hypothesis", "analysis", "simulation"):
        keys = keys_in_use(workspace.part(owner), workspace.study)
        for key in keys + ["effect_key"] * (owner == "hypothesis"):
            bound = bind(owner, key, workspace)
            about = bound.about
            if about.display.slider and bound.value is not None:
                ends = {stops(about)[0], stops(about)[-1], about.minimum, about.maximum} - {None}
                if key == "clusters":  # the limit itself is slow, and no different
                    ends = {min(end, 1000) for end in ends}
                if isinstance(bound.value, tuple):  # each later category has a box of its own
                    yield owner, key, [(end, *bound.value[1:]) for end in sorted(ends)]
                else:
                    yield owner, key, [type(bound.value)(end) for end in sorted(ends)]
            elif about.display.choices or about.display.unit == "switch":
                yield owner, key, list(about.display.choices or (True, False))


def draw_everything(study):
    """The effect is solved by formula: a simulated answer takes thousands of null studies."""
    runner = Runner(1)
    (result,), (curve,) = evaluate([study], runner), evaluate_curves([study], runner)
    solution = solve_study(study.with_simulation(replicates=0), "effect", runner)
    json.dumps([result.row(), curve.rows(), solution_row(solution)], allow_nan=False)
    for row in (result.row(), *curve.rows()):
        assert all(0 <= row[key] <= 1 for key in row if key.startswith("power_"))
    found = Assessment.draft(result)
    words = [power.headline(found), answers.solution_sentence(solution), effects.headline(result)]
    words += [*messages(found).values(), str(power.key_figures(found, solution))]
    words += [study_words.effect_echo(study), str(assumptions.study_table(study).rows)]
    assert not [text for text in words if any(bad in text for bad in (" nan", "inf ", "inf)"))]
    charts = [
        power_charts.curve_chart(curve, (), result),
        power_charts.funnel_chart(result),
        sample.weight_chart(draw_samples(study)[0]),
        srs.panel([study.design.cohort_size], study.hypothesis, study.analysis, "pooled"),
    ]
    for chart in charts:
        json.dumps(figure(chart, LIGHT), allow_nan=False, default=float)


def attempt(workspace, owner, key, value):
    """Whether the scenario changed. A refusal shows no key."""
    before = workspace.scenario
    bind(owner, key, workspace).change(value)
    for tone, said in workspace.take_messages():
        assert tone != "error" or (
            said.endswith("Nothing was changed.") and not re.search(r"\[[a-z]", said)
        )
    return workspace.scenario != before


@pytest.mark.parametrize("example", ["national-childrens-study", "trial"])
@pytest.mark.slow
def test_each_corner_alone(example):
    accepted = []
    for owner, key, values in corners(fresh(example)):
        if key == "test" and example != "trial":  # all of them apply to the trial, which is quicker
            continue
        for value in values:
            if value != bind(owner, key, workspace := fresh(example)).value:
                accepted.append(attempt(workspace, owner, key, value))
                if accepted[-1]:
                    draw_everything(workspace.study)
    assert sum(accepted) >= 0.75 * len(accepted) > 30


@pytest.mark.parametrize(
    "example",
    ["national-childrens-study", "lead-and-iq", "gene-and-smoking", "trial", "infection-trial"],
)
def test_a_walk_through_many_corners_at_once(example):
    rng, workspace = np.random.default_rng(1), fresh(example)
    accepted = 0
    for _ in range(12):
        for _ in range(3):
            controls = list(corners(workspace))
            owner, key, values = controls[rng.integers(len(controls))]
            accepted += attempt(workspace, owner, key, values[rng.integers(len(values))])
        draw_everything(workspace.study)
    assert accepted >= 12  # some are refused, and a switch is already as asked half of the time


@pytest.mark.parametrize("clusters", [2, 4])
@pytest.mark.parametrize("risk", [0.02, 0.5])
def test_a_simulated_decision_for_the_smallest_trials(clusters, risk):
    study = fresh("trial").study.with_design(clusters=clusters).with_hypothesis(baseline_risk=risk)
    decision = decide(study, Runner(1))
    assert decision.assessment.status != "reached"
    assert " nan" not in answers.headline(decision)
