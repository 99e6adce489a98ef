"""The Compare page's views. Each draws by formula, fills in by simulation, then gives its
verdict."""

from collections.abc import Callable, Iterator, Sequence

import streamlit as st

from cohortpower import Runner
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.results import Curve, curve_sweep
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.fragility import icc_band, spread_key, swings
from cohortpower.comparing.ranking import ranked_designs, weakest
from cohortpower.comparing.variants import band_sweeps, share_map
from cohortpower.execution.jobs import run_job
from cohortpower.formulas.curves import detectable_effect
from cohortpower.optimizing.cost import is_affordable, is_priced
from cohortpower.scenario import Study
from cohortpower.scenario.icc_inputs import icc_from
from cohortpower.sentences.words import joined
from cohortpower.solving.effects import effect_job
from cohortpower_app import live, state
from cohortpower_app.charts.spec import HeatMap
from cohortpower_app.display import text
from cohortpower_app.display.chart import TALL, ChartSlot
from cohortpower_app.inputs.fields import Binding, number
from cohortpower_app.inputs.literal import literal
from cohortpower_app.panels.decide import change, dropped_wave
from cohortpower_app.panels.decide.lead import Lead
from cohortpower_app.views.applicable import left_out
from cohortpower_app.views.context import context_line
from cohortpower_app.views.decide import compare, other_uses, sensitivity
from cohortpower_app.views.decide.standings import grid_context, warnings_note

_DESIGNS_ON_A_PHONE = 3


class _Grid:
    """A heat map. With many hypotheses, or on a narrow screen, it is tables with a row for each."""

    def __init__(self, key: str) -> None:
        with st.container(key="wide-screen"):
            self._chart, self._rows = ChartSlot(key), st.empty()
        self._narrow = st.container(key="narrow-screen").empty()

    def show(self, chart: HeatMap) -> None:
        if compare.is_crowded(chart):
            with self._rows.container():
                for table in compare.as_rows(chart):
                    text.table(table, titled=False)
        else:
            self._chart.show(chart)
        with self._narrow.container():
            for table in compare.as_rows(chart, _DESIGNS_ON_A_PHONE):
                text.table(table, titled=False)


def power_grid(lead: Lead, runner: Runner) -> None:
    scenario = state.current().scenario
    studies = [as_asked(study) for study in scenario.studies()]
    lead.context(grid_context(studies))
    chart, note, action = _Grid("grid"), text.LiveElement(), st.container()
    if is_priced(scenario):
        text.table(compare.cost_table(scenario, scenario.designs))
    for results, settled in live.assessments(studies, runner):
        lead.say(compare.headline(results, scenario), settled=settled)
        chart.show(compare.power_map(results))
        best = ranked_designs(results, scenario)[0]
        note.show(text.caption, joined(compare.marks_note(results), warnings_note(best)))
        if settled:
            with action:
                _offer(best)
    if len(scenario.designs) > 1:
        in_view = studies[state.current().place("hypothesis") :: len(scenario.hypotheses)]
        text.table(other_uses.designs_table(in_view))


def _offer(best: Sequence[Assessment]) -> None:
    """Offer to go on with the design that the headline names, unless it is already in view."""
    workspace, design = state.current(), best[0].study.design
    usable = weakest(best).sound and is_affordable(workspace.scenario, design)
    if usable and design.name != workspace.design.name:
        st.button(
            literal(f"Go on with “{design.name}”"),
            type="primary",
            help="Every page will then show this design. The others are kept.",
            on_click=lambda: workspace.look(design=design.name),
        )


def _has(view: str, study: Study) -> bool:
    return view not in left_out(study)


def detectable_grid(lead: Lead, runner: Runner) -> None:
    scenario = state.current().scenario
    studies = [as_asked(study) for study in scenario.studies() if _has("detectable", study)]
    lead.context(grid_context(studies))
    chart, note = _Grid("detectable"), text.LiveElement()
    for found, values, done in _detectable(studies, runner):
        settled = done == len(studies)
        simulated = done if studies[0].simulation.replicates else 0
        lead.say(compare.detectable_headline(found, values, scenario), settled=settled)
        chart.show(compare.detectable_map(found, values, simulated))
        note.show(text.caption, compare.detectable_note(found, simulated))


def _detectable(
    studies: Sequence[Study], runner: Runner
) -> Iterator[tuple[list[Assessment], list[float | None], int]]:
    """Each study's detectable effect by formula, and then settled one by one, with how many are."""
    found = [Assessment.by_formula(study) for study in studies]
    values = [detectable_effect(study) for study in studies]
    yield found, values, 0
    for n, study in enumerate(studies):
        step = runner.step(n, len(studies))
        found[n] = live.assessment(study, step.span(0, 0.4))
        values[n] = run_job(effect_job(found[n]), step.span(0.4, 1)).value
        yield found, values, n + 1


def curves(lead: Lead, runner: Runner) -> None:
    scenario, hypothesis = state.current().scenario, state.current().place("hypothesis")
    studies = [as_asked(scenario.study(design, hypothesis)) for design in scenario.designs]
    lead.context(grid_context(studies))
    settling = _detectable(studies, runner.span(0.6, 1))
    found, values, _ = next(settling)
    lead.say(compare.detectable_headline(found, values, scenario), settled=False)
    chart = ChartSlot("overlay", "clamp(400px, calc(100vh - 310px), 760px)")
    note = text.LiveElement()

    def draw(traced: Sequence[Curve]) -> None:
        chart.show(compare.overlay_chart(traced, found))
        note.show(text.caption, compare.overlay_note(traced, found))

    for traced in live.curves([curve_sweep(study) for study in studies], runner.span(0, 0.6)):
        draw(traced)
    *_, (found, values, _) = settling
    lead.say(compare.detectable_headline(found, values, scenario), settled=True)
    draw(traced)


def shares(lead: Lead, runner: Runner) -> None:
    study = state.current().study
    variants = share_map(study)
    lead.context(context_line(study, design=False))
    chart, note = ChartSlot("shares"), text.LiveElement()
    for results, settled in live.assessments(list(variants.values()), runner):
        cells = dict(zip(variants, results, strict=True))
        lead.say(compare.share_headline(cells), settled=settled)
        chart.show(compare.share_chart(cells))
        note.show(text.caption, compare.share_note(results))


def fragility(lead: Lead, runner: Runner) -> None:
    study, tornado = state.current().study, ChartSlot("tornado")
    own = Assessment.by_formula(study)
    lead.context(context_line(study))
    text.caption(sensitivity.TORNADO_NOTE)
    progress: Iterator[list[Curve]] = iter(())
    if study.design.is_clustered and _has("power_curves", study):
        text.heading(sensitivity.band_title(own))
        _band_inputs()
        bands = ChartSlot("bands", TALL)
        progress = live.curves(band_sweeps(study), runner)
        bands.show(sensitivity.band_chart(own, *next(progress)))
    for (result,), settled in live.assessments([study], runner):
        found = swings(result)
        lead.say(sensitivity.fragility_headline(result, found), settled=settled)
        tornado.show(sensitivity.tornado_chart(result, found))
    for three in progress:
        if all(curve.simulated for curve in three):  # never mix the two kinds of curve
            bands.show(sensitivity.band_chart(own, *three))


def _band_inputs() -> None:
    workspace = state.current()
    hypothesis = workspace.hypothesis
    key, (low, high) = spread_key(hypothesis), icc_band(hypothesis)
    if key == "outcome_rate_cv":
        text.caption("A count has no ICC to vary, so its k is halved and doubled.")
        return

    def set_band(*band: float) -> None:
        if key != "outcome_icc":  # the band is kept on the proportion scale
            band = tuple(icc_from(key, end, hypothesis.risk) for end in band)
        workspace.edit("hypothesis", outcome_icc_band=band)

    about, noun = hypothesis.setting(key), "k" if key == "outcome_risk_cv" else "ICC"
    with st.container(horizontal=True):
        for name, value, move in (
            ("Low", low, lambda typed: set_band(typed, high)),
            ("High", high, lambda typed: set_band(low, typed)),
        ):
            number(Binding(f"band-{name.lower()}", about, value, move), f"{name} {noun}", width=130)


def applicable_views() -> list[str]:
    """A margin of error has no effect to detect, and only a hybrid design has shares to mix."""
    workspace = state.current()
    applies = {
        "Change": len(workspace.scenario.designs) > 1,
        "Waves": bool(workspace.scenario.costs.waves),
        "Detectable": any(_has("detectable", each) for each in workspace.scenario.studies()),
        "Curves": _has("power_curves", workspace.study),
        "P1 × P2": workspace.study.may_use_centers,
    }
    return [name for name in VIEWS if applies.get(name, True)]


VIEWS: dict[str, Callable[[Lead, Runner], None]] = {
    "Power": power_grid,
    "Change": change.compare,
    "Waves": dropped_wave.compare,
    "Detectable": detectable_grid,
    "Curves": curves,
    "P1 × P2": shares,
    "Fragility": fragility,
}
