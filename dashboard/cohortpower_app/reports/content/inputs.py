"""A report's account of the inputs: which are assumed, and which costs are only illustrative."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from cohortpower import Scenario
from cohortpower.inference import TESTS
from cohortpower.scenario import Design, Hypothesis, Part, Study
from cohortpower.scenario.presets import SOURCE_LABELS
from cohortpower.sentences.words import joined
from cohortpower_app.reports.content.phrases import MOST_DESIGNS
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Passage
from cohortpower_app.tables import MISSING, Column, Table, Value
from cohortpower_app.views.context import hypothesis_label
from cohortpower_app.views.decide.compare import MOST_ACROSS
from cohortpower_app.views.inputs.assumptions import inputs, listed_inputs

_ASSUMED = SOURCE_LABELS["assumed"]
_MARKS = {_ASSUMED: "\u00a0†", SOURCE_LABELS["pilot"]: "\u00a0‡"}
_PAPER = "the National Children's Study white paper"
_MOST_COLUMNS = 5
_LEAST_FILLED = 0.6
_COLUMNS = [Column("Input"), Column("Value"), Column("Source")]


def assumed_sentence(parts: Sequence[Design | Hypothesis], study: Study, subject: str) -> str:
    sources = [source for part in parts for _, _, source in inputs(part, study)]
    assumed = sources.count(_ASSUMED)
    share = (
        f"All {assumed:,}" if assumed == len(sources) else f"{assumed:,} of the {len(sources):,}"
    )
    verb = "is an assumption" if assumed == 1 else "are assumptions"
    return f"{share} inputs {subject} {verb}."


def _marks_note(sources: Collection[str]) -> str:
    """Explain the marks of those sources that the table has."""
    notes = {
        _ASSUMED: "† Assumed.",
        SOURCE_LABELS["pilot"]: "‡ Measured in pilot data.",
        SOURCE_LABELS["paper"]: f"Other inputs are from {_PAPER}, or chosen.",
    }
    return " ".join(note for source, note in notes.items() if source in sources)


def _sources_note(table: Table) -> str:
    from_paper = any(row[-1] == SOURCE_LABELS["paper"] for row in table.rows)
    return f"The white paper is {_PAPER}." if from_paper else ""


def compact_table(scenario: Scenario, results: Results) -> Table:
    """List the inputs of the study that decides in two pairs of columns, to fit a brief."""
    study = results.lead.study
    found = [
        row
        for part in (study.design, study.hypothesis, scenario.analysis)
        for row in inputs(part, study)
    ]
    sources = {source for _, _, source in found}
    note = _marks_note(sources)
    if not sources & {SOURCE_LABELS["paper"], SOURCE_LABELS["pilot"]}:
        found, note = [(label, value, "") for label, value, _ in found], ""
    pairs = [(label, value + _MARKS.get(source, "")) for label, value, source in found]
    half = -(-len(pairs) // 2)
    rows = [
        [*left, *right]
        for left, right in zip_longest(pairs[:half], pairs[half:], fillvalue=("", ""))
    ]
    title = f"Inputs for “{study.design.name}” and “{study.hypothesis.name}”"
    return Table(title, [Column("Input"), Column("Value")] * 2, rows, note)


def assumptions(scenario: Scenario, results: Results) -> Iterator[Passage]:
    study = results.lead.study
    # The scenario's own analysis holds the level before any correction, and the correction.
    design, settings = study.design, (scenario.analysis, scenario.simulation)
    if len(scenario.hypotheses) == 1:
        parts = (design, study.hypothesis)
        statement = assumed_sentence(parts, study, "to the design and hypothesis")
        rows = [row for part in (*parts, *settings) for row in inputs(part, study)]
        table = Table("Inputs", _COLUMNS, rows)
        yield Passage(statement, replace(table, note=_sources_note(table)))
    else:
        shown = scenario.hypotheses
        statement = assumed_sentence(shown, study, "to these hypotheses")
        yield Passage(statement, _hypothesis_table(shown, study))
        rows = [row for part in (design, *settings) for row in inputs(part, study)]
        table = Table("Design and analysis", _COLUMNS, rows)
        statement = assumed_sentence([design], study, f"to “{design.name}”")
        yield Passage(statement, replace(table, note=_sources_note(table)))
    others = [scenario.designs[d] for d in results.leading_designs(MOST_DESIGNS)]
    if len(others) > 1:
        yield Passage("", _differences_table(design, others))


def _marked(part: Part, study: Study | None = None) -> dict[str, str]:
    return {label: value + _MARKS.get(source, "") for label, value, source in inputs(part, study)}


def _hypothesis_table(hypotheses: Sequence[Hypothesis], study: Study) -> Table:
    """A row for each input that any has, in the order of the scenario file's keys.

    Hypotheses of different kinds would leave that mostly empty, so each gets a row of its own.
    """
    cells, sources = [], set()
    places: dict[str, int] = {}
    order = list(Hypothesis.model_fields)
    for hypothesis in hypotheses:
        cells.append(_marked(hypothesis, study))
        for label, found, source in listed_inputs(hypothesis, study):
            places.setdefault(label, order.index(found.key.partition(".")[0]))
            sources.add(source)
    if len(hypotheses) > MOST_ACROSS:
        labels = sorted(places, key=places.__getitem__)
        return _long_hypothesis_table(hypotheses, cells, labels, _marks_note(sources))
    if sum(map(len, cells)) < _LEAST_FILLED * len(cells) * len(places):
        listed = [
            [hypothesis_label(each), "; ".join(f"{label}: {value}" for label, value in own.items())]
            for each, own in zip(hypotheses, cells, strict=True)
        ]
        columns = [Column("Hypothesis"), Column("Inputs")]
        return Table("Hypotheses", columns, listed, _marks_note(sources))
    rows = [
        [label, *(own.get(label, MISSING) for own in cells)]
        for label in sorted(places, key=places.__getitem__)
    ]
    columns = [Column("Input"), *(Column(hypothesis_label(each)) for each in hypotheses)]
    return Table("Hypotheses", columns, rows, _marks_note(sources))


def _long_hypothesis_table(
    hypotheses: Sequence[Hypothesis], cells: Sequence[dict[str, str]], labels: list[str], note: str
) -> Table:
    """Give each of many hypotheses a row with the inputs that vary. The note has the others."""
    varying = [label for label in labels if len({own.get(label) for own in cells}) > 1]
    shared = "; ".join(f"{label}: {cells[0][label]}" for label in labels if label not in varying)
    columns = [Column(label) for label in varying]
    rows = [[own.get(label, MISSING) for label in varying] for own in cells]
    if len(varying) > _MOST_COLUMNS:
        columns = [Column("Inputs")]
        rows = [["; ".join(f"{k}: {own[k]}" for k in varying if k in own)] for own in cells]
    named = [[hypothesis_label(each), *row] for each, row in zip(hypotheses, rows, strict=True)]
    note = joined(shared and f"The same for all: {shared}.", note)
    return Table("Hypotheses", [Column("Hypothesis"), *columns], named, note)


def _differences_table(lead: Design, designs: Sequence[Design]) -> Table:
    """A column for each input that varies or, if those are many, the differences in words."""
    cells = [_marked(design) for design in designs]
    own, values = _marked(lead), defaultdict(set)
    for design in designs:
        for label, value, _ in inputs(design):
            values[label].add(value)
    varying = [label for label in values if len(values[label]) > 1]
    if len({design.kind for design in designs}) > 1 or not 0 < len(varying) <= _MOST_COLUMNS:
        changes = [[f"{k}: {v}" for k, v in each.items() if own.get(k) != v] for each in cells]
        rows = [
            [design.name, "; ".join(changed) or "Nothing"]
            for design, changed in zip(designs, changes, strict=True)
            if design is not lead
        ]
        columns = [Column("Design"), Column(f"What differs from “{lead.name}”")]
        return Table("The other designs", columns, rows, "† Assumed.")
    shared = {k: v for each in cells for k, v in each.items() if k not in (*varying, *own)}
    extra = "; ".join(f"{label}: {value}" for label, value in shared.items())
    return Table(
        "How the designs differ",
        [Column("Design"), *map(Column, varying)],
        [
            [design.name, *(each.get(label, MISSING) for label in varying)]
            for design, each in zip(designs, cells, strict=True)
        ],
        "† Assumed. Other inputs are the same in every design that uses them"
        + (f", including these. {extra}." if extra else "."),
    )


def numeric_inputs(scenario: Scenario) -> Table:
    """Every input that is a number, as a number."""
    parts: list[tuple[str, Part]] = [
        *((f"Design “{design.name}”", design) for design in scenario.designs),
        *((f"Hypothesis “{each.name}”", each) for each in scenario.hypotheses),
        (f"Analysis by the {TESTS[scenario.analysis.test].label} test", scenario.analysis),
        ("Simulation", scenario.simulation),
    ]
    context = scenario.study()
    rows: list[list[Value]] = [
        [owner, label, found.value, source]
        for owner, part in parts
        for label, found, source in listed_inputs(part, context)
        if type(found.value) in (int, float)
    ]
    columns = [Column("Part"), Column("Input"), Column("Value", "number"), Column("Source")]
    return Table("All numeric inputs", columns, rows, "Shares are fractions: 0.05 is 5%.")
