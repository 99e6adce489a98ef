"""The live power chart and the decision, shared by the pages that show them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import streamlit as st

from cohortpower import Runner
from cohortpower.assessment.bias import bias_warning
from cohortpower.assessment.results import Curve, StudyResult, curve_sweep
from cohortpower.assessment.validity import tests_for
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.decision import Decision, decide, decide_by_formula
from cohortpower.solving.detectable import solve_effect
from cohortpower.solving.ladder import Size, size_label, size_problem
from cohortpower.solving.sizes import size_variants
from cohortpower.solving.solution import Solution
from cohortpower_app import first_run, live, state
from cohortpower_app.charts.spec import LineChart, Series
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.inputs.literal import literal
from cohortpower_app.shell import page_frame
from cohortpower_app.views.plan import decision, pins, power

ChartAxis = Literal["odds-ratio"] | Size
EFFECT: Literal["odds-ratio"] = "odds-ratio"
"""The axis of the tested effect, on whatever scale. Stored links hold this name."""

_SIZES: tuple[Size, ...] = ("cohort-size", "clusters")


@dataclass(frozen=True)
class Snapshot:
    """The page at one moment. The decision is by formula until it is `settled`, with the last."""

    result: StudyResult
    chart: LineChart
    pinned: list[StudyResult]
    decision: Decision
    detectable: Solution | None = None
    settled: bool = False
    begun: bool = False
    """Whether the chart has simulated points."""


@dataclass(frozen=True)
class _Curves:
    """`draw` gives the chart, with the marks that it is handed."""

    result: StudyResult
    pinned: list[StudyResult]
    draw: Callable[[Sequence[Series]], LineChart]
    begun: bool = False


def axis() -> ChartAxis:
    """What the chart runs over. A design with no PSUs has no curve over them."""
    workspace = state.current()
    chosen = workspace.view.axis
    return EFFECT if chosen == "clusters" and size_problem(workspace.study, chosen) else chosen


def axis_picker() -> None:
    workspace = state.current()
    study = workspace.study
    labels: dict[str, str] = {EFFECT: study.hypothesis.effect.noun.capitalize()}
    labels |= {s: literal(size_label(study, s)) for s in _SIZES if not size_problem(study, s)}
    st.segmented_control(
        "Chart power against",
        list(labels),
        format_func=labels.__getitem__,
        required=True,
        label_visibility="collapsed",
        **mirror("power-axis", axis(), lambda chosen: workspace.look(axis=chosen)),
    )


def pin_buttons() -> None:
    workspace = state.current()
    st.button(
        "Pin this curve",
        icon=":material/keep:",
        help="Keep this curve on the chart, then move a slider to see before and after.",
        on_click=workspace.pin,
    )
    if workspace.view.pins:
        st.button("Clear pins", on_click=lambda: workspace.look(pins=()))


def frames(using: Runner) -> Iterator[Snapshot]:
    """The formula's curves, the simulation as it fills in, the detectable effect, the decision.

    Nothing is worked out before the snapshot that needs it, so the first comes at once.
    """
    workspace, chosen = state.current(), axis()
    study = workspace.study
    key = (study, workspace.scenario.designs, workspace.scenario.hypotheses)
    final: Decision | None = workspace.recall("decision", key)
    detectable: Solution | None = workspace.recall("detectable", study)
    formula = StudyResult(study, analytic_power(study))
    draft = Decision(formula, formula, None, bias_warning(study))

    def snapshot() -> Snapshot:
        marks = decision.marks(final, chosen) if final else []
        result = final.own if final else curves.result
        shown = (result, curves.draw(marks), curves.pinned, final or draft, detectable)
        return Snapshot(*shown, settled=final is not None, begun=curves.begun)

    studies = [study, *(pin.study() for pin in workspace.view.pins)]
    stages = (
        _over_effect(studies, using) if chosen == EFFECT else _over_size(studies, chosen, using)
    )
    for curves in stages:  # noqa: B007
        yield snapshot()
    if final and detectable:
        return
    detectable = workspace.remember("detectable", study, partial(solve_effect, study, using))
    if study.simulation.replicates:
        draft = decide_by_formula(study)
        yield snapshot()
    tests = tests_for(workspace.scenario.studies())
    final = workspace.remember("decision", key, lambda: decide(study, using, curves.result, tests))
    yield snapshot()


def curve_first(
    using: Runner,
    chart: ChartSlot,
    say: Callable[[Snapshot], None],
    draw_rest: Callable[[Snapshot], None],
) -> Iterator[Snapshot]:
    """`frames`, in the order of sending that puts a new curve on the screen soonest.

    The browser would hold the curve back for whatever comes with it. So `chart` gets the formula's
    curve, and the first simulated points if they are quick, before `say` gives the words above it
    and `draw_rest` the rest of the page. That snapshot and every later one is then yielded.
    """
    snapshots = frames(using)
    chart.show((first := next(snapshots)).chart)
    if page_frame.just_opened():  # words that came later would push the chart down
        say(first)
    first_run.wait_for_chart()
    if _simulates_at_once(first):
        chart.show((first := next(snapshots, first)).chart)
    live.let_browser_draw()
    say(first)
    draw_rest(first)
    yield first
    for snapshot in snapshots:
        chart.show(snapshot.chart)
        say(snapshot)
        yield snapshot


def _simulates_at_once(frame: Snapshot) -> bool:
    """Whether the first simulated points come so soon that the rest of the page can wait."""
    study = frame.result.study
    return axis() == EFFECT and not frame.begun and live.starts_soon(curve_sweep(study))


def _over_effect(studies: list[Study], using: Runner) -> Iterator[_Curves]:
    sweeps = [sweep for study in studies for sweep in (sweep_to(study), curve_sweep(study))]
    results = [StudyResult(study, analytic_power(study)) for study in studies]
    curves = [Curve(sweep.study, sweep.formula) for sweep in sweeps[1::2]]
    for snapshot in live.tallies(sweeps, using, abreast=2):
        for index, tally in snapshot.items():
            which, is_curve = divmod(index, 2)
            if is_curve and (which == 0 or tally.finished):
                curves[which] = replace(curves[which], simulated=tally.results())
            elif tally.finished:
                results[which] = replace(results[which], simulated=tally.results()[-1])
        ghosts = [
            pins.ghost(n, curve.study, studies[0], curve.analytic.effects.tolist(), curve.powers)
            for n, curve in enumerate(curves[1:])
            if pins.comparable(curve.study, studies[0])
        ]
        draw = partial(power.curve_chart, curves[0], results[0], ghosts)
        yield _Curves(results[0], results[1:], draw, begun=bool(curves[0].simulated))


def _over_size(studies: list[Study], size: Size, using: Runner) -> Iterator[_Curves]:
    workspace = state.current()
    variants = [
        {}
        if size_problem(study, size)
        else workspace.remember(f"sizes-{n}", (study, size), partial(size_variants, study, size))
        for n, study in enumerate(studies)
    ]
    queue = [*studies, *(variant for each in variants for variant in each.values())]
    for found in live.results(queue, using):
        rest = iter(found[len(studies) :])
        own, *others = ({value: next(rest) for value in each} for each in variants)
        ghosts = [
            pins.ghost(n, studies[n + 1], studies[0], list(each), [r.power for r in each.values()])
            for n, each in enumerate(others)
            if each
        ]
        draw = partial(power.size_chart, found[0], size, own, ghosts)
        yield _Curves(found[0], found[1 : len(studies)], draw)
