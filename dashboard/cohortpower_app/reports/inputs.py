"""A report's account of the inputs: which are assumed, and which costs are only illustrative."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cohortpower import Scenario
from cohortpower.inference import TESTS
from cohortpower.scenario import Design, Hypothesis, Part, Retention
from cohortpower.scenario.presets import SOURCE_LABELS
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Finding
from cohortpower_app.reports.phrases import MOST_DESIGNS, MOST_HYPOTHESES
from cohortpower_app.tables import MISSING, Column, Table, Value
from cohortpower_app.views.assumptions import inputs, study_table

_ASSUMED = SOURCE_LABELS["assumed"]
_MARKS = {_ASSUMED: "\u00a0†", SOURCE_LABELS["pilot"]: "\u00a0‡"}
_PAPER = "the National Children's Study white paper"
_SOURCES_NOTE = f"“{_ASSUMED}” marks a value that comes neither from pilot data nor from {_PAPER}."
_MARKS_NOTE = f"† Assumed. ‡ Measured in pilot data. Unmarked values are from {_PAPER}."
_MOST_COLUMNS = 5


def assumed_sentence(parts: Sequence[Design | Hypothesis], subject: str) -> str:
    sources = [source for part in parts for _, _, source in inputs(part)]
    assumed = sources.count(_ASSUMED)
    share = f"All {assumed}" if assumed == len(sources) else f"{assumed} of the {len(sources)}"
    verb = "is an assumption" if assumed == 1 else "are assumptions"
    return f"{share} inputs {subject} {verb}."


def assumptions(scenario: Scenario, results: Results) -> Iterator[Finding]:
    study = results.hardest.study
    design = study.design
    if len(scenario.hypotheses) == 1:
        statement = assumed_sentence([design, study.hypothesis], "to the design and hypothesis")
        yield Finding(statement, replace(study_table(study), title="Inputs", note=_SOURCES_NOTE))
    else:
        shown = [scenario.hypotheses[h] for h in results.hardest_hypotheses(MOST_HYPOTHESES)]
        yield Finding(assumed_sentence(shown, "to these hypotheses"), _hypothesis_table(shown))
        # The scenario's own analysis holds the level before any correction, and the correction.
        table = study_table(replace(study, analysis=scenario.analysis))
        elsewhere = {label for label, _, _ in inputs(study.hypothesis)}
        rows = [row for row in table.rows if row[0] not in elsewhere]
        yield Finding(
            assumed_sentence([design], f"to “{design.name}”"),
            Table("Design and analysis", table.columns, rows, _SOURCES_NOTE),
        )
    others = [scenario.designs[d] for d in results.leading_designs(MOST_DESIGNS)]
    if len(others) > 1:
        yield Finding("", _differences_table(design, others))


def _marked(part: Part) -> dict[str, str]:
    return {label: value + _MARKS.get(source, "") for label, value, source in inputs(part)}


def _hypothesis_table(hypotheses: Sequence[Hypothesis]) -> Table:
    cells = [_marked(hypothesis) for hypothesis in hypotheses]
    order = [Hypothesis.setting(key).label for key in Hypothesis.model_fields]
    rows = [
        [label, *(own.get(label, MISSING) for own in cells)]
        for label in order
        if any(label in own for own in cells)
    ]
    columns = [Column("Input"), *(Column(hypothesis.name) for hypothesis in hypotheses)]
    return Table("Hypotheses", columns, rows, _MARKS_NOTE)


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
    rows: list[list[Value]] = []
    for owner, part in parts:
        holders = [part, *(value for _, value in part if isinstance(value, Retention))]
        values = {each.setting(key).label: value for each in holders for key, value in each}
        rows += [
            [owner, label, values[label], source]
            for label, _, source in inputs(part)
            if type(values[label]) in (int, float)
        ]
    columns = [Column("Part"), Column("Input"), Column("Value", "number"), Column("Source")]
    return Table("All numeric inputs", columns, rows, "Shares are fractions: 0.05 is 5%.")
