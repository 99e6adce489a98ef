"""What commands print: results on standard output, warnings on standard error."""

import argparse
import json
from collections.abc import Iterable, Sequence
from typing import Any

from cohortpower.assessment.findings import Finding
from cohortpower.files import write_atomically
from cohortpower.sentences import message
from cohortpower.version import library_versions
from cohortpower_app.commands import terminal
from cohortpower_app.tables import Table


def emit(arguments: argparse.Namespace, data: dict[str, Any], parts: Sequence[Table | str]) -> None:
    """Give `data` as strict JSON with --json, or else the readable `parts`."""
    if arguments.json:
        text = json.dumps({**data, "versions": library_versions()}, indent=2, allow_nan=False)
    else:
        text = "\n\n".join(part if isinstance(part, str) else as_text(part) for part in parts)
    if arguments.output:
        write_atomically(arguments.output, f"{terminal.printable(text)}\n".encode())
    else:
        print(text)


def warn(words: str) -> None:
    terminal.tell(f"warning: {words}")


def tell_findings(findings: Iterable[Finding]) -> None:
    for each in findings:
        kind = "note" if each.severity == "note" else "warning"
        terminal.tell(f"{kind}: {each.study.title}: {message(each, keys=True)}")


def as_text(table: Table) -> str:
    written = [[column.label for column in table.columns], *table.written()]
    rows = [list(map(terminal.one_line, row)) for row in written]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = [
        "  ".join(
            cell.ljust(width) if column.format == "text" else cell.rjust(width)
            for cell, width, column in zip(row, widths, table.columns, strict=True)
        ).rstrip()
        for row in rows
    ]
    return "\n".join(
        [terminal.one_line(table.title), *lines, *([table.note] if table.note else [])]
    )
