"""A pilot analysis as the reports take it: aggregates only, never a row of the data."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic import TypeAdapter

from cohortpower.errors import DataError
from cohortpower.files import decode_text, write_atomically
from cohortpower_app.charts.spec import Chart
from cohortpower_app.tables import Table

SESSION_KEY = "pilot_summary"
FORMAT = 1


@dataclass(frozen=True)
class PilotSummary:
    title: str
    headline: str
    paragraphs: Sequence[str]
    tables: Sequence[Table]
    charts: Sequence[Chart]


def save_summary(summary: PilotSummary, path: Path) -> None:
    stored = {"format": FORMAT, "pilot_summary": asdict(summary)}
    write_atomically(path, json.dumps(stored, allow_nan=False, indent=1).encode())


def load_summary(path: Path | str) -> PilotSummary:
    """Read what `cohortpower analyze --save-summary` wrote."""
    remedy = "Make one with: cohortpower analyze ... --save-summary FILE"
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    try:
        stored = json.loads(decode_text(raw) or "")
        if stored["format"] > FORMAT:
            raise DataError(f"{path} was saved by a newer cohortpower. Upgrade to open it.")
        json.dumps(stored, allow_nan=False)  # refuses NaN and infinities
        summary = TypeAdapter(PilotSummary).validate_python(stored["pilot_summary"])
        for table in (*summary.tables, *(chart.table() for chart in summary.charts)):
            table.written()  # refuses rows and series of the wrong length
    except (ValueError, LookupError, TypeError, RecursionError):
        raise DataError(f"{path} is not a saved pilot analysis. {remedy}") from None
    return summary
