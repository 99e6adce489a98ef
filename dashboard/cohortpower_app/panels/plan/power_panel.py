"""The live power chart and the decision, shared by the pages that show them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import streamlit as st

from cohortpower import Runner
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.results import Curve, StudyResult, curve_sweep
from cohortpower.assessment.verdict import Assessment, assess_results
from cohortpower.execution.jobs import run_job
from cohortpower.formulas.analytic import analytic_power
from cohortpower.restating.over_time import by_number_of_visits
from cohortpower.scenario import Size, Study
from cohortpower.sentences import Words
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.decision import Decision, decide_by_formula, decision_job
from cohortpower.solving.effects import effect_job
from cohortpower.solving.size_grid import size_variants
from cohortpower.solving.solution import Solution
from cohortpower_app import first_run, live, state
from cohortpower_app.charts.spec import LineChart, Series
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.inputs.literal import literal
from cohortpower_app.shell import page_frame
from cohortpower_app.views.plan import decision, pins, power_charts, precision

ChartAxis = Literal["odds-ratio", "visits"] | Size
VISITS: Literal["visits"] = "visits"
EFFECT: Literal["odds-ratio"] = "odds-ratio"
"""The axis of the tested effect, on whatever scale. Stored links hold this name."""

_SIZES: tuple[Size, ...] = ("cohort-size", "clusters")


@dataclass(frozen=True)
class Snapshot:
    """The page at one moment. The decision is by formula until it is `settled`, with the last."""

    assessment: Assessment
    chart: LineChart
    pinned: list[Assessment]
    decision: Decision
    detectable: Solution | None = None
    settled: bool = False
    begun: bool = False
    """Whether the chart has simulated points."""


@dataclass(frozen=True)
class _Curves:
    """`draw` gives the chart, with the study's own point and the marks that it is handed."""

    results: list[StudyResult]
    """The study's, and then each pin's."""
    draw: Callable[[StudyResult, Sequence[Series]], LineChart]
    begun: bool = False


def axis() -> ChartAxis:
    """What the chart runs over. A design with no PSUs has no curve over them."""
    workspace = state.current()
    chosen = workspace.view.axis
    axes = _axes(workspace.study)
    return chosen if chosen in axes else axes[0]


def _axes(study: Study) -> list[ChartAxis]:
    """The first is the usual one."""
    if not study.hypothesis.aim.uses("test"):
        return list(study.design.sizes)
    axes: list[ChartAxis] = [EFFECT, *(size for size in _SIZES if size in study.design.sizes)]
    return [*axes, VISITS] if study.timing else axes


def axis_picker() -> None:
    workspace = state.current()
    study = workspace.study
    labels: dict[str, str] = {EFFECT: study.hypothesis.effect.noun.capitalize(), VISITS: "Visits"}
    labels |= {size: literal(Words(study).size_label(size)) for size in _SIZES}
    st.segmented_control(
        "Chart power against",
        _axes(study),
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
        type="tertiary",
        help="Keep this curve on the chart, then move a slider to see before and after.",
        on_click=workspace.pin,
    )
    if workspace.view.pins:
        st.button("Clear pins", type="tertiary", on_click=lambda: workspace.look(pins=()))


def frames(using: Runner) -> Iterator[Snapshot]:
    """The formula's curves, the simulation as it fills in, the detectable effect, the decision.

    Nothing is worked out before the snapshot that needs it, so the first comes at once.
    """
    workspace, chosen = state.current(), axis()
    study, pinned = workspace.study, [as_asked(pin.study()) for pin in workspace.view.pins]
    if not study.hypothesis.aim.uses("test") and chosen != EFFECT and chosen != VISITS:
        yield _margin_snapshot(study, pinned, chosen)
        return
    key = (study, workspace.scenario.designs, workspace.scenario.hypotheses)
    final: Decision | None = workspace.recall("decision", key)
    detectable: Solution | None = workspace.recall("detectable", key)
    draft, assessed = Decision(Assessment.by_formula(study)), list[Assessment]()

    def snapshot() -> Snapshot:
        own, *others = assessed or map(Assessment.draft, curves.results)
        own = final.assessment if final else own
        chart = curves.draw(own.own, decision.marks(final, chosen) if final else [])
        shown = (own, chart, others, final or draft, detectable)
        return Snapshot(*shown, settled=final is not None, begun=curves.begun)

    studies = [study, *pinned]
    stages = (
        _over_effect(studies, using) if chosen == EFFECT else _over_variants(studies, chosen, using)
    )
    for curves in stages:
        yield snapshot()
        # The size by formula takes a moment, so it follows the first points unless they are slow.
        if not (final or draft.solution) and (
            curves.begun or not live.starts_soon(curve_sweep(study))
        ):
            draft = decide_by_formula(study)
            yield snapshot()
    if final and detectable and not pinned:
        return
    tests = workspace.replacement_tests
    assessed = assess_results(curves.results, using, tests)
    detectable = workspace.remember(
        "detectable", key, lambda: run_job(effect_job(assessed[0]), using)
    )
    yield snapshot()
    final = workspace.remember(
        "decision", key, lambda: run_job(decision_job(assessed[0], tests), using)
    )
    yield snapshot()


def _margin_snapshot(study: Study, pinned: Sequence[Study], size: Size) -> Snapshot:
    """A margin of error comes from its formula, so its first snapshot is its last."""
    decided = state.current().remember("margin", study, partial(decide_by_formula, study))
    ghosts = [
        pins.ghost(n, each, study, *precision.margins(each, size))
        for n, each in enumerate(pinned)
        if pins.comparable(each, study) and size in each.design.sizes
    ]
    chart, others = (
        precision.margin_chart(decided, size, ghosts),
        map(Assessment.by_formula, pinned),
    )
    return Snapshot(decided.assessment, chart, list(others), decided, settled=True, begun=True)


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
    study = frame.assessment.study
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
        yield _Curves(
            results,
            partial(power_charts.curve_chart, curves[0], ghosts),
            begun=bool(curves[0].simulated),
        )


def _variants(study: Study, axis: Size | Literal["visits"]) -> dict[int, Study]:
    if axis == VISITS:
        return by_number_of_visits(study) if study.timing else {}
    return size_variants(study, axis) if axis in study.design.sizes else {}


def _over_variants(
    studies: list[Study], axis: Size | Literal["visits"], using: Runner
) -> Iterator[_Curves]:
    chart = power_charts.visits_chart if axis == VISITS else partial(power_charts.size_chart, axis)
    variants = [
        state.current().remember(f"sizes-{n}", (study, axis), partial(_variants, study, axis))
        for n, study in enumerate(studies)
    ]
    queue = [*studies, *(variant for each in variants for variant in each.values())]
    for found in live.results(queue, using):
        rest = iter(found[len(studies) :])
        own, *others = ({value: next(rest) for value in each} for each in variants)
        ghosts = [
            pins.ghost(n, studies[n + 1], studies[0], list(each), [r.power for r in each.values()])
            for n, each in enumerate(others)
            if each and studies[n + 1].hypothesis.aim.uses("test")
        ]
        yield _Curves(found[: len(studies)], partial(chart, own, ghosts))
