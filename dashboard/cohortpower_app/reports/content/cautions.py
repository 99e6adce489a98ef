"""The warnings section."""

from collections.abc import Iterator

from cohortpower import Scenario
from cohortpower.sentences import message
from cohortpower.sentences.words import joined
from cohortpower.wording import listing
from cohortpower_app.reports.content.phrases import MOST_DESIGNS
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Passage
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.decide.standings import MOST_NAMED, finding_titles

_CHECKED = (
    "It was checked for too many false findings, too few cases or clusters, studies that cannot be "
    "analyzed, and gaps in its coverage of the population."
)


def own_warnings(results: Results) -> dict[str, list[str]]:
    """Each warning about the design in detail, with the hypotheses that it applies to."""
    found: dict[str, list[str]] = {}
    for assessment, findings in zip(results.own, results.findings, strict=True):
        for each in findings:
            found.setdefault(message(each), []).append(assessment.study.hypothesis.name)
    return found


def warnings_headline(results: Results) -> str:
    """Count the warnings, and the mere notes apart from them. A missed target is a warning."""
    severities = {message(each): each.severity for row in results.findings for each in row}
    notes = sum(severity == "note" for severity in severities.values())
    number, name = len(severities) - notes, results.lead.study.design.name
    start = {0: "No warning applies", 1: "One warning applies"}.get(number)
    end = {0: "", 1: ", and there is one note"}.get(notes, f", and there are {notes} notes")
    return f"{start or f'{number} warnings apply'} to “{name}”{end}."


def _rows(results: Results) -> list[list[str]]:
    """Give each warning a row. If one would list too many names, give each hypothesis a row."""
    found, everyone = own_warnings(results), [each.study.hypothesis.name for each in results.own]
    of_some = {text: names for text, names in found.items() if len(names) < len(everyone)}
    if all(len(names) <= MOST_NAMED for names in of_some.values()):
        return [[listing(of_some[text]) if text in of_some else "All", text] for text in found]
    own = ([name, joined(*(t for t in of_some if name in of_some[t]))] for name in everyone)
    return [["All", text] for text in found if text not in of_some] + [r for r in own if r[1]]


def warnings(scenario: Scenario, results: Results) -> Iterator[Passage]:
    rows = _rows(results)
    table = Table(
        "Before quoting these figures", [Column("Hypothesis"), Column("What to know")], rows
    )
    if len(results.own) == 1:
        table = table.without("Hypothesis")
    note = _CHECKED if results.lead.simulated and not rows else ""
    if results.lead.lacks_simulation:
        note = "Nothing was simulated, so the test's false findings have not been checked."
    yield Passage(warnings_headline(results), table if rows else None, note)
    others = []
    for d in results.leading_designs(MOST_DESIGNS):
        row = results.grid[d]
        said = finding_titles(row, (each for found in row for each in found.findings))
        if said and d != results.design:
            others.append([scenario.designs[d].name, joined(*said)])
    if others:
        columns = [Column("Design"), Column("Warnings, and the hypotheses concerned")]
        yield Passage("", Table("Warnings about the other designs", columns, others))
