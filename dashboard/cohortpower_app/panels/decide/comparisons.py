"""The Compare page's views. Each draws by formula, fills in by simulation, then checks levels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import streamlit as st

from cohortpower import Runner
from cohortpower.assessment.level import check_level
from cohortpower.assessment.results import Curve, StudyResult, curve_sweep, with_levels
from cohortpower.comparing.ranges import icc_band, spread_key
from cohortpower.comparing.variants import band_sweeps, share_map, swings
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import detectable_effect
from cohortpower.outcomes.scales import icc_from_latent
from cohortpower.scenario import Study
from cohortpower.solving.detectable import read_curve, solve_effect
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import TALL, ChartSlot
from cohortpower_app.inputs.fields import Binding, number
from cohortpower_app.views.context import context_line
from cohortpower_app.views.decide import compare
from cohortpower_app.views.decide.standings import grid_context


class Lead:
    """The page's headline, which is a draft until it is settled, and its context line."""

    def __init__(self) -> None:
        self._headline, self._context = text.LiveElement(), text.LiveElement()

    def context(self, line: str) -> None:
        self._context.show(text.context_words, line)

    def say(self, sentence: str, *, settled: bool) -> None:
        self._headline.show(text.headline if settled else text.draft_headline, sentence)


def _assessed(studies: Sequence[Study], runner: Runner) -> Iterator[tuple[list[StudyResult], bool]]:
    """As `live.results`, and last with every level checked. Only that one comes with True."""
    for results in live.results(studies, runner.span(0, 0.5)):
        yield results, False
    checking = runner.span(0.5, 1)
    yield with_levels(results, checking), True


def power_grid(lead: Lead, runner: Runner) -> None:
    studies = list(state.current().scenario.studies())
    lead.context(grid_context(studies))
    chart, note = ChartSlot("grid"), text.LiveElement()
    for results, settled in _assessed(studies, runner):
        lead.say(compare.headline(results), settled=settled)
        chart.show(compare.power_map(results))
        note.show(text.caption, compare.marks_note(results))


def detectable_grid(lead: Lead, runner: Runner) -> None:
    studies = list(state.current().scenario.studies())
    lead.context(grid_context(studies))
    chart, note = ChartSlot("detectable"), text.LiveElement()
    results = [StudyResult(study, analytic_power(study)) for study in studies]
    values, done = [detectable_effect(study) for study in studies], 0
    for snapshot in live.tallies([curve_sweep(study) for study in studies], runner):
        while done in snapshot and snapshot[done].finished:
            solution = solve_effect(studies[done], runner.step(done, len(studies)))
            values[done] = solution.quoted.value if solution.quoted else None
            results[done] = replace(results[done], checked=solution.level)
            done += 1
        settled = done == len(studies) or not studies[0].simulation.replicates
        lead.say(compare.detectable_headline(results, values), settled=settled)
        chart.show(compare.detectable_map(results, values, done))
        note.show(text.caption, compare.detectable_note(results, done))


def _crossing(curve: Curve) -> float | None:
    """The effect at which the curve as drawn reaches the target."""
    if not curve.simulated:
        return detectable_effect(curve.study)
    solution = read_curve(curve.study, curve.simulated)
    return solution.value if solution else None


def curves(lead: Lead, runner: Runner) -> None:
    scenario, hypothesis = state.current().scenario, state.current().view.hypothesis
    studies = [scenario.study(design, hypothesis) for design in scenario.designs]
    lead.context(grid_context(studies))
    results = [StudyResult(study, analytic_power(study)) for study in studies]
    by_formula = [detectable_effect(study) for study in studies]
    lead.say(compare.detectable_headline(results, by_formula), settled=False)
    chart = ChartSlot("overlay", "clamp(400px, calc(100vh - 310px), 760px)")
    note = text.LiveElement()

    def draw(found: Sequence[Curve]) -> None:
        chart.show(compare.overlay_chart(found, results))
        note.show(text.caption, compare.overlay_note(found, results))

    for found in live.curves([curve_sweep(study) for study in studies], runner.span(0, 0.7)):
        draw(found)
    for n, curve in enumerate(found):
        if curve.simulated:
            step = runner.span(0.7, 1).step(n, len(found))
            check = check_level(curve.study, step, curve.simulated[0].first_round_type1_error)
            results[n] = replace(results[n], checked=check)
    lead.say(compare.detectable_headline(results, list(map(_crossing, found))), settled=True)
    draw(found)


def shares(lead: Lead, runner: Runner) -> None:
    study = state.current().study
    variants = share_map(study)
    lead.context(context_line(study, design=False))
    chart, note = ChartSlot("shares"), text.LiveElement()
    for results, settled in _assessed(list(variants.values()), runner):
        cells = dict(zip(variants, results, strict=True))
        lead.say(compare.share_headline(cells), settled=settled)
        chart.show(compare.share_chart(cells))
        note.show(text.caption, compare.share_note(results))


def fragility(lead: Lead, runner: Runner) -> None:
    study, tornado = state.current().study, ChartSlot("tornado")
    own = StudyResult(study, analytic_power(study))
    lead.context(context_line(study))
    text.caption(compare.TORNADO_NOTE)
    text.heading(compare.band_title(own))
    _band_inputs()
    bands = ChartSlot("bands", TALL)
    progress = live.curves(band_sweeps(study), runner)
    bands.show(compare.band_chart(own, *next(progress)))
    for (result,), settled in _assessed([study], runner):
        found = swings(result)
        lead.say(compare.fragility_headline(result, found), settled=settled)
        tornado.show(compare.tornado_chart(result, found))
    for three in progress:
        if all(curve.simulated for curve in three):  # never mix the two kinds of curve
            bands.show(compare.band_chart(own, *three))


def _band_inputs() -> None:
    workspace = state.current()
    hypothesis = workspace.hypothesis
    key, (low, high) = spread_key(hypothesis), icc_band(hypothesis)
    if key == "outcome_rate_cv":
        text.caption("A count has no ICC to vary, so its k is halved and doubled.")
        return

    def set_band(*band: float) -> None:
        if key == "outcome_icc_latent":  # the band is kept on the proportion scale
            band = tuple(icc_from_latent(end, hypothesis.risk) for end in band)
        workspace.edit("hypothesis", outcome_icc_band=band)

    about = hypothesis.setting(key)
    with st.container(horizontal=True):
        for name, value, change in (
            ("Low", low, lambda typed: set_band(typed, high)),
            ("High", high, lambda typed: set_band(low, typed)),
        ):
            number(Binding(f"band-{name.lower()}", about, value, change), f"{name} ICC", width=130)


VIEWS = {
    "Power": power_grid,
    "Detectable": detectable_grid,
    "Curves": curves,
    "P1 × P2": shares,
    "Fragility": fragility,
}
