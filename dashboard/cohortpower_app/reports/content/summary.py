"""A report's first page: the decision, its figures and chart, and what qualifies it."""

from collections.abc import Sequence
from dataclasses import replace

from cohortpower import Scenario
from cohortpower.assessment.results import Curve, Row, StudyResult
from cohortpower.assessment.verdict import PowerAssessment, primary
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Design, Hypothesis
from cohortpower.sentences import TITLES, Words, answers, message
from cohortpower.sentences.answers import figure
from cohortpower.sentences.arms import comparisons_sentence
from cohortpower.sentences.words import joined
from cohortpower.solving.decision import Decision
from cohortpower.solving.size_grid import size_variants
from cohortpower.wording import power_against, target_percent
from cohortpower_app.charts.spec import LineChart
from cohortpower_app.reports.content import inputs
from cohortpower_app.reports.content.budget import budget_point
from cohortpower_app.reports.content.cautions import warnings_headline
from cohortpower_app.reports.content.phrases import MOST_DESIGNS
from cohortpower_app.reports.content.reservations import (
    STATUSES,
    having,
    reservations,
)
from cohortpower_app.reports.content.slide_points import titles_of_long
from cohortpower_app.reports.gather import Pinned, Results
from cohortpower_app.reports.model import Passage, Summary
from cohortpower_app.tables import MISSING, Column, Table
from cohortpower_app.views import scales
from cohortpower_app.views.context import hypothesis_label, named_test
from cohortpower_app.views.decide import compare
from cohortpower_app.views.decide.standings import REPLACED, all_power, replaced_note
from cohortpower_app.views.plan import decision as decision_view
from cohortpower_app.views.plan import pins, power, power_charts, precision
from cohortpower_app.views.plan.figures import KeyFigure

_NOTE_LINES, _LINE = 4, 115  # and the characters in one
_MOST_FINDINGS = 3
_ALWAYS_SHOWN = (
    *("margin", "wide_margin", "level", "test_at_answer", "unchecked_level"),
    *("effect_at_baseline", "default", "matching"),
)


def headline(results: Results) -> str:
    """The decision, and which hypothesis it rests on."""
    return joined(answers.headline(results.decision), _which(results))


def _which(results: Results) -> str:
    """Name the leading hypothesis, and the hardest if that is another."""
    if len(results.own) == 1:
        return ""
    total, name = len(primary(results.own)), results.lead.study.hypothesis.name
    if (hardest := results.hardest) is not results.lead:
        rank = "The hardest" if total == len(results.own) else "The hardest primary one"
        figures = f", with {answers.figure_phrase(hardest)}" if hardest.sound else ""
        return (
            f"That is for “{name}”, one of {len(results.own)} hypotheses. "
            f"{rank} is “{hardest.study.hypothesis.name}”{figures}."
        )
    rank = f"hardest of {total} hypotheses" if total > 2 else "harder of 2 hypotheses"
    if total < len(results.own):
        rank = f"hardest of {total} primary hypotheses" if total > 1 else "primary hypothesis"
    return f"That is for “{name}”, the {rank}."


def fits_summary(notes: str) -> bool:
    return sum(1 + len(line) // _LINE for line in notes.splitlines()) <= _NOTE_LINES


def shortened_notes(scenario: Scenario) -> str:
    if fits_summary(notes := scenario.report.notes.strip()):
        return notes
    start = " ".join(notes.split())[: (_NOTE_LINES - 1) * _LINE]
    return f"{start}… (The full report has all the notes.)"


def summarize(scenario: Scenario, results: Results) -> Summary:
    lead = results.lead
    in_section = results.style == "full" and not fits_summary(scenario.report.notes.strip())
    notes = "" if in_section else shortened_notes(scenario)
    detectable = results.detectable.get((results.design, results.hypothesis))
    figures = power.key_figures(lead, detectable)
    if isinstance(lead, PowerAssessment) and not lead.simulated:
        label = "Power without its bias" if lead.bias.adds_power else "Power by formula"
        figures[0] = KeyFigure(label, figure(lead, 1))
    return Summary(
        headline(results),
        notes,
        decision_view.context(lead.quoted),
        [each for each in figures if each.value != MISSING],
        _charts(results),
        _table(results) if len(results.own) > 1 else None,
        [point for point in _points(scenario, results) if point],
        titles_of_long(results.decision.findings),
    )


def decision_chart(
    decision: Decision, curve: Curve | None, pinned: Sequence[Pinned] = ()
) -> LineChart:
    """A margin of error has no curve over the effect, so its chart runs over the size.

    The `pinned` studies that can share its axes are drawn beneath, as on the Power page.
    """
    study, ghosts = decision.study, []
    for number, pin in enumerate(pinned):
        old = pin.assessment.study
        if not pins.comparable(old, study):
            continue
        if pin.curve:
            effects = pin.curve.analytic.effects.tolist()
            ghosts.append(pins.ghost(number, old, study, effects, pin.curve.powers))
        elif decision.axis in old.design.sizes:
            ghosts.append(pins.ghost(number, old, study, *precision.margins(old, decision.axis)))
    if curve is None:
        return precision.margin_chart(decision, decision.axis, ghosts)
    marks = decision_view.marks(decision, "effect")
    return power_charts.curve_chart(curve, ghosts, decision.assessment.own, marks)


def _charts(results: Results) -> list[Passage]:
    """The curve over the effect. A plain design's one hypothesis leaves room for that over size."""
    decision, lead, study = results.decision, results.lead, results.lead.study
    curve = results.curves.get((results.design, results.hypothesis))
    found = [Passage("", decision_chart(decision, curve, results.pins))]
    if curve is None:
        return found
    if len(results.own) > 1 or decision.needed is None or study.design.has_frame:
        return found
    variants = size_variants(study.with_simulation(replicates=0), decision.axis)
    formulas = {size: StudyResult(each, analytic_power(each)) for size, each in variants.items()}
    own = replace(lead.own, study=study.with_simulation(replicates=0))
    marks = decision_view.marks(decision, decision.axis)
    chart = power_charts.size_chart(decision.axis, formulas, (), own, marks)
    return [*found, Passage(answers.size_verdict(decision) or chart.title, chart)]


def _row(results: Results, hypothesis: int) -> Row:
    result = results.own[hypothesis]
    effect, target, ends = result.study.hypothesis.effect, result.target, result.interval or ()
    solution = results.detectable.get((results.design, hypothesis))
    found = solution.value if solution else None
    cells = scales.effect_cells(effect, effect.value)
    return (cells if isinstance(result, PowerAssessment) else dict.fromkeys(cells)) | {
        "hypothesis": hypothesis_label(result.study.hypothesis),
        "chance": result.chance and power_against(result.chance.mean, target),
        "power": figure(result, 1) + (REPLACED if result.replaced else ""),
        "interval": " to ".join(dict.fromkeys(power_against(end, target, 1) for end in ends)),
        "type1_error": result.quoted.type1_error,
        "detectable": scales.effect_cell(effect, found),
        "verdict": STATUSES[result.status],
    }


def _table(results: Results) -> Table:
    shown, study = range(len(results.own)), results.lead.study
    columns = {"hypothesis": Column("Hypothesis")}
    columns |= scales.effect_columns([results.own[h].study.hypothesis.effect for h in shown])
    columns["power"] = Column("Power" if all_power(results.own) else "Result", "power")
    if simulated := any(each.simulated for each in results.own):
        columns["interval"] = Column("95% interval", "power")
        columns["type1_error"] = Column("Type I error", "type1")
    if any(each.chance for each in results.own):
        columns["chance"] = Column("Chance of success", "power")
    if results.style == "full":
        columns["detectable"] = Column("Detectable", "number")
    columns["verdict"] = Column("Goal")
    if all_power(results.own):
        columns["verdict"] = Column(f"{target_percent(study.analysis.target_power)} target")
    tests = "; ".join(dict.fromkeys(named_test(each.study) for each in results.own))
    note = f"{tests}{'' if simulated else ', by formula'}."
    if "chance" in columns:
        note += " The chance of success is the mean power over the ranges that are given."
    if replaced := replaced_note(results.own):
        note += f" {REPLACED} {replaced}"
    return Table.of(
        f"{columns['power'].label} by hypothesis", (_row(results, h) for h in shown), columns, note
    )


def _tally(results: Results) -> str:
    total, study = len(results.own), results.lead.study
    if total == 1:
        return ""
    passing = len(having(results.own, "reached"))
    goal = f"{Words(study).target} power" if all_power(results.own) else "the goal"
    ends = {0: f"none of the {total}", total: "both" if total == 2 else f"all {total}"}
    return (
        f"As it stands, “{study.design.name}” reaches {goal} "
        f"for {ends.get(passing, f'{passing} of {total}')} hypotheses."
    )


def _points(scenario: Scenario, results: Results) -> list[str]:
    several, findings = len(results.own) > 1, decision_view.beside_headline(results.decision)
    # With several hypotheses, the reservations tell of the design's coverage.
    findings = [each for each in findings if not (several and each.code == "coverage")]
    grave = [each for each in findings if each.severity == "serious" or each.code in _ALWAYS_SHOWN]
    points = [joined(*map(message, grave), answers.size_certainty(results.decision))]
    points.append(comparisons_sentence(results.lead))
    points.append(answers.doubt_sentence(results.lead))
    points += [
        pins.sentence(number, pin.assessment, results.lead)
        for number, pin in enumerate(results.pins)
        if pins.changes(pin.assessment.study, results.lead.study)
    ]
    if several:
        points.append(joined(_tally(results), reservations(results.own)))
    rest = [each for each in findings if each not in grave]
    shown = rest[:_MOST_FINDINGS] if results.style == "brief" else []
    points += [message(each) for each in rest if each in shown or each.code == "coverage"]
    if results.style == "brief" and (
        left := [each for each in rest[_MOST_FINDINGS:] if each.code != "coverage"]
    ):
        points.append(f"Also: {'; '.join(dict.fromkeys(TITLES[each.code] for each in left))}.")
    if len(results.grid) > 1:
        points.append(compare.headline(results.all, scenario))
    points.append(budget_point(scenario, results))
    parts: list[Design | Hypothesis] = [results.lead.study.design, *scenario.hypotheses]
    warnings = warnings_headline(results) if "warnings" in results.sections else ""
    assumed = inputs.assumed_sentence(parts, results.lead.study, "behind these figures")
    return [*points, joined(assumed, warnings, _scope(scenario, results))]


def _scope(scenario: Scenario, results: Results) -> str:
    """What a report of many designs leaves out."""
    designs, said = len(scenario.designs), []
    if designs > 1:
        name = results.lead.study.design.name
        detail = " in detail" if results.style == "full" else ""
        said.append(f"Of the {designs} designs, only “{name}” is described{detail}.")
    if len(results.grid) > MOST_DESIGNS:
        said.append(
            f"Tables show the {MOST_DESIGNS} leading designs; the full Excel report holds them all."
        )
    return joined(*said)
