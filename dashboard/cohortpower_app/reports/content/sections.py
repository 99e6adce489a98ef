"""The passages of each section, in the dashboard's own sentences, tables and charts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cohortpower import Scenario
from cohortpower.assessment.results import StudyResult
from cohortpower.assessment.ways_to_weight import has_weights
from cohortpower.inference import TESTS
from cohortpower.sampling import draw_samples
from cohortpower.scenario import Study
from cohortpower.sentences import message
from cohortpower.sentences.answers import doubt_sentence, solution_sentence
from cohortpower.sentences.goals import chance_phrase
from cohortpower.sentences.words import Words, joined
from cohortpower.solving.decision import Decision
from cohortpower.wording import count
from cohortpower_app.reports.content import (
    bias,
    budget,
    cautions,
    comparison,
    inputs,
    methods,
    timeline,
)
from cohortpower_app.reports.content.phrases import MOST_DESIGNS
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Passage
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.check import validity
from cohortpower_app.views.plan import (
    arms,
    course,
    effects,
    power,
    power_charts,
    power_tables,
    precision,
    sample,
)
from cohortpower_app.views.plan.decision import belief_band
from cohortpower_app.views.plan.solutions import solution_table

_MOST_DRAWN = 6
_ABOUT_A_CURVE = ("bias", "bias_removed", "level", "no_test")


def visit_passages(study: Study) -> list[Passage]:
    return [
        Passage("" if place else course.headline(study), picture)
        for place, picture in enumerate(course.pictures(study))
    ]


def _sample(scenario: Scenario, results: Results) -> Iterator[Passage]:
    if results.lead.study.design.is_clustered:
        yield from _clusters(results)
    yield from visit_passages(results.lead.study)


def _clusters(results: Results) -> Iterator[Passage]:
    study = results.lead.study
    samples = draw_samples(study)
    sources, places = sample.source_table(study), sample.map_chart(study, samples)
    alike = samples.fixed or not np.ptp(np.bincount(samples[0].cluster, samples[0].size))
    sizes = None if alike else sample.size_chart(samples[0])
    chart = places or arms.dealing_chart(study, samples[0]) or sizes
    hybrid = study.design.has_frame  # a plain design has no sources to list
    exhibit = chart or (sources if hybrid else None)
    yield Passage(sample.headline(study), exhibit, methods.places_note(study))
    if chart and hybrid and len(sources.rows) > 1:
        yield Passage("", sources)
    weighting = results.lead.analytic.structure.deff_weighting
    if weighting >= 1.005 and samples[0].weight.std() > 1e-9:
        estimate = f"an estimate {Words(study).domain}".strip()
        yield Passage(
            f"Unequal weights alone multiply the variance of {estimate} by {weighting:.2f}.",
            sample.weight_chart(sample.as_weighted(study, samples[0])),
            sample.weights_note(study),
        )


def _design_effects(scenario: Scenario, results: Results) -> Iterator[Passage]:
    result = results.lead.own
    name, people = result.study.hypothesis.name, result.study.design.nouns.people
    recruited, *_, effective = result.funnel().values()
    if result.study.hypothesis.aim.uses("test"):
        yield Passage(
            f"For “{name}”, {count(recruited)} {people} are as informative as "
            f"a simple random sample of {count(effective)}.",
            power_charts.funnel_chart(result),
            "An effective size is that of a simple random sample with the same precision.",
        )
    own = [each.own for each in results.own]
    table = _applicable(power_tables.effects_table(own).without("Design"), own)
    yield Passage(
        effects.headline(result, f"For “{name}”"),
        replace(table, title=f"Design effects: {result.study.design.name}"),
    )
    if len(results.grid) > 1:
        rows = [
            results.grid[d][results.hypothesis].own for d in results.leading_designs(MOST_DESIGNS)
        ]
        table = _applicable(power_tables.effects_table(rows).without("Hypothesis"), rows)
        if result.simulated:
            type1_errors = [row.type1_error for row in rows]
            table = table.extended(Column("Type I error", "type1"), type1_errors)
        yield Passage("", replace(table, title=f"Design effects by design: {name}", note=""))


def _applicable(table: Table, results: Sequence[StudyResult]) -> Table:
    """Less the columns about weights, if no design has any."""
    if any(has_weights(result.study) for result in results):
        return table
    return table.without("Weights alone", "Coverage")


def _curve(results: Results, h: int) -> Passage:
    found = results.own[h]
    headline = power.headline(found, f"“{found.study.hypothesis.name}”")
    if (results.design, h) not in results.curves:
        decision = results.decision if found is results.lead else Decision(found)
        return Passage(headline, precision.margin_chart(decision, decision.axis))
    solution = results.detectable[results.design, h]
    doubts = [each for each in found.findings if each.code in _ABOUT_A_CURVE]
    said = [solution_sentence(solution)] if solution.quoted else []
    curve = results.curves[results.design, h]
    chart = power_charts.curve_chart(curve, (), found.own, belief_band(found))
    headline = joined(headline, f"{chance_phrase(found)}." if found.chance else None)
    return Passage(headline, chart, joined(*said, doubt_sentence(found), *map(message, doubts)))


def _curves(scenario: Scenario, results: Results) -> Iterator[Passage]:
    drawn = sorted(results.leading_hypotheses(_MOST_DRAWN), key=lambda h: h != results.hypothesis)
    yield from (_curve(results, h) for h in drawn)
    if compared := arms.comparisons_table(results.lead):
        yield Passage("", compared)
    if len(results.grid) == 1 or "comparison" not in results.sections:
        for table in power_tables.result_tables(results.own, short=True):
            yield Passage("", replace(table.without("Design"), title=f"{table.title} in detail"))
    places = [place for place in results.detectable if place[0] == results.design]
    if len(places) <= 1:
        tables = (power_tables.curve_table(results.curves[place]) for place in places)
        yield from (Passage("", table.without("Type I error")) for table in tables)
        return
    solutions = [results.detectable[place] for place in places]
    note = "Low to High is the 95% Monte Carlo interval." if scenario.simulation.replicates else ""
    if any(each.value is None for each in solutions):
        note = joined(note, "A dash means that no effect has the target power.")
    if len(drawn) < len(results.own):
        note = joined(note, f"Curves are drawn for {len(drawn)} of them.")
    yield Passage("", solution_table(solutions).without("Design"), note)


def _validity(scenario: Scenario, results: Results) -> Iterator[Passage]:
    found = results.validity
    if found is None:
        yield Passage(
            "No test can be recommended, because nothing was simulated.",
            note="Only simulation shows how often a test finds an effect where there is none.",
        )
        return
    yield Passage(
        validity.recommendation(found),
        validity.type1_chart(found),
        joined(
            validity.bias_note(results.lead),
            f"Judged on “{found.study.hypothesis.name}”. Unless they name another, the other "
            f"sections use the {TESTS[scenario.analysis.test].label} test.",
        ),
    )
    yield Passage("", validity.performance_table(found), joined(*validity.exclusions(found)))


SECTIONS: dict[str, Callable[[Scenario, Results], Iterator[Passage]]] = {
    "assumptions": inputs.assumptions,
    "sample": _sample,
    "design_effects": _design_effects,
    "curves": _curves,
    "comparison": comparison.comparison,
    "validity": _validity,
    "bias": bias.bias,
    "timeline": timeline.timeline,
    "budget": budget.costs,
    "warnings": cautions.warnings,
    "methods": methods.methods,
}
"""This gives the function that writes each of `REPORT_SECTIONS`."""
