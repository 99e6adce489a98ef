"""Printed against reproduced values."""

from collections.abc import Sequence

from cohortpower.evidence import TABLES, Cell, Reproduction
from cohortpower.wording import count, significant
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, LineChart, Series
from cohortpower_app.tables import MISSING, Column, Format, Table

RULE = (
    "A value agrees when it lies within three Monte Carlo standard errors of the printed one, "
    "counting the error of both studies."
)
_VERDICTS = {True: "Agrees", False: "Differs", None: MISSING}
_FEW_REPLICATES = 200
_WIDE_RANGE = 15  # largest over smallest value, beyond which other quantities get log axes


def headline(run: Reproduction) -> str:
    names = _names(run)
    where = TABLES[names[0]].source if len(names) == 1 else f"{len(names)} published tables"
    return (
        f"cohortpower reproduces {count(run.agreeing)} of the {count(len(run.cells))} values in "
        f"{where}, within Monte Carlo error."
    )


def chance(run: Reproduction) -> str:
    """The rule, and how many disagreements it implies."""
    expected = significant(run.expected_by_chance, 2)
    text = f"{RULE} By chance alone, {expected} of these or fewer would differ on average."
    if max(cell.replicates for cell in run.cells) < _FEW_REPLICATES:
        text += " With so few replicates only a large difference can show: agreement proves little."
    return text


def _names(run: Reproduction) -> list[str]:
    return list(dict.fromkeys(cell.table for cell in run.cells))


def summary_table(run: Reproduction) -> Table:
    rows: list[list[str | float | None]] = []
    for name in _names(run):
        part, table = run.of_table(name), TABLES[name]
        fewest, most = (count(end(cell.replicates for cell in part.cells)) for end in (min, max))
        replicates = fewest if fewest == most else f"{fewest} to {most}"
        counts = len(part.cells), part.agreeing, len(part.disagreements)
        rows.append([table.source, *counts, replicates, table.printed_replicates])
    columns = [
        Column("Table"),
        *(Column(label, "count") for label in ("Values", "Agree", "Differ", "Our replicates")),
        Column("Their replicates", "count"),
    ]
    return Table("Agreement by table", columns, rows)


def _figure(value: float | None, digits: int = 4) -> str:
    return MISSING if value is None else significant(value, digits)


def cell_table(title: str, cells: Sequence[Cell]) -> Table:
    """Figures are written here, because the tables differ in their digits."""
    columns = [Column("Row"), Column("Column")]
    columns += [Column(label, "number") for label in ("Printed", "Ours", "Our SE", "Their SE")]
    rows = [
        [
            cell.row,
            cell.column,
            *map(_figure, (cell.printed, cell.ours)),
            *(_figure(error, 2) for error in (cell.mc_se, cell.printed_se)),
            _VERDICTS[cell.agrees],
        ]
        for cell in cells
    ]
    return Table(title, [*columns, Column("Verdict")], rows)


def cell_tables(run: Reproduction) -> list[Table]:
    return [
        cell_table(f"{TABLES[name].source}: {TABLES[name].title}", run.of_table(name).cells)
        for name in _names(run)
    ]


def disagreement_tables(run: Reproduction) -> list[Table]:
    """One for each table and cause, with the cause as its note."""
    groups: dict[tuple[str, str], list[Cell]] = {}
    for cell in run.disagreements:
        groups.setdefault((cell.table, cell.note or ""), []).append(cell)
    tables = []
    for (name, note), cells in groups.items():
        columns = {cell.column for cell in cells}
        subject = f" ({columns.pop()})" if len(columns) == 1 else ""
        number = "1 value differs" if len(cells) == 1 else f"{len(cells)} values differ"
        full = cell_table(f"{TABLES[name].source}: {number}{subject}", cells)
        tables.append(Table(full.title, full.columns[:-1], [row[:-1] for row in full.rows], note))
    return tables


def scatter(run: Reproduction) -> LineChart:
    """Ours against printed. Of several tables, only the shares, which have a common scale."""
    several = len(_names(run)) > 1
    shares = [c for c in run.cells if (c.row, c.column) in TABLES[c.table].shares]
    as_shares = several or len(shares) == len(run.cells)
    points = [
        (cell.printed / TABLES[cell.table].scale, cell.ours / TABLES[cell.table].scale, cell)
        for cell in (shares if several else run.cells)
        if cell.ours is not None
    ]
    values = [value for x, y, _ in points for value in (x, y)] or [0, 1]
    low, high = min(values), max(values)
    series = [Series("Equal", [low, high], [low, high], "dotted", spec.GRAY, legend=False)]
    kinds = (True, "Agrees", spec.BLUE), (False, "Differs", spec.ORANGE), (None, "", spec.GRAY)
    for verdict, name, color in kinds:
        if chosen := [point for point in points if point[2].agrees is verdict]:
            x, y, cells = zip(*chosen, strict=True)
            labels = [
                f"{TABLES[c.table].source}: " * several + f"{c.row}; {c.column}" for c in cells
            ]
            series.append(
                Series(name or "Too few replicates", x, y, "points", color, labels=labels)
            )
    form: Format = "percent" if as_shares else "number"
    log = not as_shares and low > 0 and high / low > _WIDE_RANGE
    return LineChart(
        "Every error rate, power and coverage" if several else TABLES[run.cells[0].table].title,
        Axis("Printed in the paper", form, log),
        Axis("Reproduced by cohortpower", form, log),
        series,
    )
