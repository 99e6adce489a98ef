"""The meeting file's answers: the study in view at every setting of up to three sliders.

Each setting is reached by the sliders' own bindings, so it is the study that the dashboard shows.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

from cohortpower import CohortPowerError, Runner, Scenario
from cohortpower.assessment.results import Curve, curve_job
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.filling import assessed_job
from cohortpower.execution.jobs import Job, run_jobs
from cohortpower.scenario import Study
from cohortpower.sentences.answers import headline
from cohortpower.solving.decision import Decision, decision_job
from cohortpower.wording import listing, significant
from cohortpower_app.in_view import View
from cohortpower_app.inputs import bindings
from cohortpower_app.inputs.bindings import Binding
from cohortpower_app.inputs.stops import stops
from cohortpower_app.reports.content.compose import stamp
from cohortpower_app.reports.content.summary import decision_chart
from cohortpower_app.reports.gather import Pinned, gather_pins
from cohortpower_app.reports.meeting import Meeting, Scene, Slider
from cohortpower_app.reports.stages import remembering
from cohortpower_app.views.plan import idle_slider, plain_words, presented
from cohortpower_app.views.plan.plain_chart import plain_chart
from cohortpower_app.workspace import Workspace

Setting = tuple[int, ...]
"""The step at which each slider stands."""

MOST_SLIDERS, STEPS = 3, 5
_MULTIPLES = (0.5, 0.75, 1.25, 1.5)


def usual_sliders(workspace: Workspace) -> list[str]:
    """Choose the presentation's sliders. Of four, the first two and the last are kept."""
    names = bindings.presented(workspace)
    return names if len(names) <= MOST_SLIDERS else [*names[: MOST_SLIDERS - 1], names[-1]]


def steps(bound: Binding) -> list[float]:
    """Choose a slider's present value, and four of its other stops around that."""
    along, value = stops(bound.about), bound.value
    if (along[0], along[-1]) == (0, 1) and len(along) > 1 and along[1] >= 0.01:
        quarters = sorted((n / 4 for n in range(5)), key=lambda share: abs(share - value))
        wanted = quarters[1:]
    elif bound.about.display.unit == "ratio":
        wanted = [value**times for times in _MULTIPLES]
    else:
        wanted = [value * times for times in _MULTIPLES]
    chosen = [value]
    for target in wanted:
        free = [stop for stop in along if not any(math.isclose(stop, each) for each in chosen)]
        if free:
            chosen.append(min(free, key=lambda stop: abs(stop - target)))
    return sorted(round(each) if isinstance(value, int) else each for each in chosen)


def moved(workspace: Workspace, values: Mapping[str, float]) -> Workspace | str:
    """Give a copy of the workspace with these sliders moved, or the reason why it refuses."""
    copy, refusal = Workspace(workspace.scenario, workspace.view, workspace.draft), ""
    for _ in values:  # one move may be possible only after another
        for name, value in values.items():
            if (bound := bindings.slider(name, copy)).value != value:
                bound.change(value)
                errors = [words for tone, words in copy.take_told() if tone == "error"]
                refusal = errors[0].removesuffix(" Nothing was changed.") if errors else refusal
        if all(math.isclose(bindings.slider(n, copy).value, v) for n, v in values.items()):
            return copy
    return refusal or "These values cannot be had together."


def idle_notes(now: Workspace, first: Mapping[str, Binding]) -> list[presented.Note]:
    """Say what a slider matters for, if its move from its `first` value has made no difference."""
    before = {
        bound.about.label: moved(now, {name: bound.value})
        for name, bound in first.items()
        if bindings.slider(name, now).value != bound.value
    }
    return _idle_note(now, before)


def _idle_note(now: Workspace, before: Mapping[str, Workspace | str]) -> list[presented.Note]:
    """Do as `idle_notes` does, given the workspace with each slider put back, by its label."""
    for label, back in before.items():
        if not isinstance(back, str):
            studies = _studies(back), _studies(now)
            if said := idle_slider.sentence(label, *studies, now.place("hypothesis")):
                return [("info", said)]
    return []


def _studies(workspace: Workspace) -> list[Study]:
    scenario = workspace.scenario
    return [scenario.study(workspace.design, h) for h in range(len(scenario.hypotheses))]


def gather_meeting(
    scenario: Scenario, view: View, names: Sequence[str] | None = None, runner: Runner | None = None
) -> Meeting:
    """Decide the study in view at each setting of the named sliders, or of the usual ones."""
    start, runner = Workspace(scenario, view), remembering(runner or Runner())
    bound = _bound(start, usual_sliders(start) if names is None else names)
    values = {name: steps(each) for name, each in bound.items()}
    sliders = [_slider(bound[name], values[name]) for name in bound]
    pinned = gather_pins(start.view.pins, runner.span(0, 0), start.replacement_tests)
    scenes: dict[Setting, Scene] = {}
    every: list[Assessment] = []

    @cache
    def workspace_at(at: Setting) -> Workspace | str:
        return moved(start, {name: values[name][n] for name, n in zip(values, at, strict=True)})

    def row_job(row: Iterable[Setting]) -> Job[None]:
        for at in row:
            if isinstance(now := workspace_at(at), str):
                scenes[at] = Scene(start.hypothesis.name, "That combination is not possible.", now)
                continue
            every.append(found := (yield from assessed_job(now.study, now.replacement_tests)))
            decision = yield from decision_job(found, now.replacement_tests)
            scene = _scene(decision, (yield from curve_job(now.study)), pinned)
            before = {
                slider.label: workspace_at((*at[:n], slider.start, *at[n + 1 :]))
                for n, slider in enumerate(sliders)
                if at[n] != slider.start
            }
            scenes[at] = replace(scene, notes=[*scene.notes, *_idle_note(now, before)])

    # The first slider is usually the size, whose settings share their search for the size needed.
    # So they go one after another, and each finds the last one's simulations in the cache.
    rows: dict[Setting, list[Setting]] = {}
    for at in product(*(range(len(each)) for each in values.values())):
        rows.setdefault(at[1:], []).append(at)
    run_jobs(map(row_job, rows.values()), runner)
    title, in_order = scenario.report.title or scenario.name, dict(sorted(scenes.items()))
    return Meeting(title, stamp(scenario, every), sliders, in_order, scenario, start.view)


def _bound(workspace: Workspace, names: Sequence[str]) -> dict[str, Binding]:
    available = bindings.sliders(workspace)
    if len(set(names)) > MOST_SLIDERS:
        raise CohortPowerError(f"A meeting file has at most {MOST_SLIDERS} sliders. Name fewer.")
    found = {}
    for asked in names:
        matching = (asked, *(f"{owner}.{asked}" for owner in ("design", "hypothesis", "analysis")))
        known = (bindings.slider_name(each, available) for each in matching)
        if (name := next((each for each in known if each in available), None)) is None:
            keys = listing([each.partition(".")[2] for each in available], "or")
            raise CohortPowerError(f"This study has no slider “{asked}”. Use {keys}.")
        found[name] = available[name]
    return found


def _slider(bound: Binding, values: Sequence[float]) -> Slider:
    plain = bound.about.display.unit == "ratio"
    written = [significant(each, 4) if plain else bound.about.write(each) for each in values]
    return Slider(bound.about.label, written, values.index(bound.value))


def _scene(decision: Decision, curve: Curve | None, pinned: Sequence[Pinned]) -> Scene:
    found = decision.assessment
    chart = plain_chart(decision_chart(decision, curve, pinned), found, over_effect=True)
    notes = presented.notes(decision, found, [pin.assessment for pin in pinned], detailed=False)
    return Scene(
        presented.title(found.study), headline(decision), plain_words.aim(found), chart, notes
    )
