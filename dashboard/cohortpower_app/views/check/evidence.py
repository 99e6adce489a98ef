"""Printed against reproduced values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cohortpower.evidence import TABLES, Cell, Reproduction
from cohortpower.sentences.words import joined
from cohortpower.wording import count, listing, significant
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, LineChart, Series
from cohortpower_app.locations import METHODS
from cohortpower_app.tables import MISSING, Column, Format, Table

RULE = (
    "A value agrees when it lies within three Monte Carlo standard errors of the printed one, "
    "counting the error of both studies."
)
_VERDICTS = {True: "Agrees", False: "Differs", None: MISSING}
_MARKERS = {
    True: ("Agrees", spec.BLUE),
    False: ("Differs", spec.ORANGE),
    None: ("Too few replicates", spec.GRAY),
}
_LINK = re.compile(r"\[([^]]+)]\((?=[^)]*(?:\.md|#))([\w./-]*)#?([\w-]*)\)")
_WHITE_PAPER_KEY = (
    "A number such as D-13 names an equation, table or section in Appendix D of the White Paper on "
    "Evaluation of Sampling Design Options for the National Children's Study."
)
_FEW_REPLICATES = 200
_WIDE_RANGE = 15  # largest over smallest value, beyond which a chart shows ratios


def headline(run: Reproduction, subject: str = "cohortpower") -> str:
    """Say what agrees. Over several tables, it counts the figures that a sample size rests on."""
    names, shares = _names(run), _shares(run)
    if len(names) > 1 and shares:
        return (
            f"{subject} reproduces {count(_agreeing(shares))} of {count(len(shares))} published "
            "error rates, powers and coverages, within Monte Carlo error."
        )
    where = TABLES[names[0]].source if len(names) == 1 else f"{len(names)} published tables"
    return (
        f"{subject} reproduces {count(run.agreeing)} of the {count(len(run.cells))} values in "
        f"{where}, within Monte Carlo error."
    )


def all_values(run: Reproduction) -> str:
    """Say why the headline's figures matter, and count the rest. It is empty for one table."""
    names, shares = _names(run), _shares(run)
    if len(names) == 1 or not shares:
        return ""
    of_shares = sum(cell.agrees is False for cell in shares)
    of_paper = sum(cell.table.startswith("ncs-") for cell in run.disagreements)
    kinds = {
        "among the error rates, powers and coverages": of_shares,
        "in the white paper's tables of recruits and design effects (it does not publish all "
        "their inputs)": of_paper,
        "among other estimates and interval limits": len(run.disagreements) - of_shares - of_paper,
    }
    where = listing([f"{count(number)} {kind}" for kind, number in kinds.items() if number])
    return joined(
        "Those figures check the simulated studies and the tests that your sample size rests on.",
        f"Counting everything in the {len(names)} tables, {count(run.agreeing)} of the "
        f"{count(len(run.cells))} values agree.",
        where and f"{_differing(len(run.disagreements))}: {where}.",
    )


def _agreeing(cells: Sequence[Cell]) -> int:
    return sum(cell.agrees is True for cell in cells)


def chance(run: Reproduction) -> str:
    """The rule, and how many disagreements it implies."""
    expected = significant(run.expected_by_chance, 2)
    text = f"{RULE} Chance alone would make at most {expected} values differ, on average."
    if max(cell.replicates for cell in run.cells) < _FEW_REPLICATES:
        text += " With so few replicates only a large difference can show: agreement proves little."
    return text


def causes(run: Reproduction) -> str:
    if not run.disagreements:
        return "No value differs from the printed one."
    return (
        f"{_differing(len(run.disagreements))}. Each study is run as its paper describes it, and "
        "what a paper leaves unsaid is stated as an assumption. Open a line to see what is known "
        "about the cause."
    )


def _differing(number: int) -> str:
    return "1 value differs" if number == 1 else f"{count(number)} values differ"


def caption(run: Reproduction, *, stored: bool) -> str:
    """What the chart leaves out, the rule, and the command behind it."""
    scope = ""
    if len(_names(run)) > 1:
        shares = _shares(run)
        scope = (
            f"The chart shows the {count(len(shares))} error rates, powers and coverages, of which "
            f"{count(_agreeing(shares))} agree. "
            "Choose a table to see its other values, or to rerun it. "
        )
    source = f"The stored run (version {run.version}, seed {run.seed})" if stored else "Your rerun"
    return f"{scope}{chance(run)} {source} comes from: {run.command}"


def _shares(run: Reproduction) -> list[Cell]:
    return [cell for cell in run.cells if (cell.row, cell.column) in TABLES[cell.table].shares]


def label(name: str) -> str:
    return f"{TABLES[name].source}: {TABLES[name].title}"


def quick_replicates(run: Reproduction) -> int:
    """About a tenth of the work that went into this run of one table."""
    return max(20, round(min(cell.replicates for cell in run.cells) / 100) * 10)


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
    return [cell_table(label(name), run.of_table(name).cells) for name in _names(run)]


def disagreement_tables(run: Reproduction) -> list[Table]:
    """One for each table and cause, with the cause as its note."""
    groups: dict[tuple[str, str], list[Cell]] = {}
    for cell in run.disagreements:
        groups.setdefault((cell.table, cell.note or ""), []).append(cell)
    tables = []
    for (name, note), cells in groups.items():
        columns = {cell.column for cell in cells}
        subject = f" ({columns.pop()})" if len(columns) == 1 else ""
        full = cell_table(f"{TABLES[name].source}: {_differing(len(cells))}{subject}", cells)
        tables.append(Table(full.title, full.columns[:-1], [row[:-1] for row in full.rows], note))
    return tables


def scatter(run: Reproduction) -> LineChart:
    """Ours against printed. Of several tables, only the shares, which have a common scale."""
    several, shares = len(_names(run)) > 1, _shares(run)
    cells = shares if several else run.cells
    printed = [cell.printed / TABLES[cell.table].scale for cell in cells]
    low, high = min(printed), max(printed)
    form: Format = "percent" if len(shares) == len(cells) else "number"
    # Where a table mixes ones with thousands, a plain scatter would hide every difference.
    relative = form == "number" and low > 0 and high / low > _WIDE_RANGE
    equal = [1.0, 1.0] if relative else [low, high]
    series = [Series("Equal", [low, high], equal, "dotted", spec.GRAY, legend=False)]
    for verdict, (name, color) in _MARKERS.items():
        points = [
            (x, cell.ours / (cell.printed if relative else TABLES[cell.table].scale), cell)
            for x, cell in zip(printed, cells, strict=True)
            if cell.agrees is verdict and cell.ours is not None
        ]
        if points:
            xs, ys, shown = zip(*points, strict=True)
            labels = [
                (f"{TABLES[c.table].source}: " if several else "") + f"{c.row}; {c.column}"
                for c in shown
            ]
            series.append(Series(name, xs, ys, "points", color, labels=labels))
    return LineChart(
        "Every error rate, power and coverage" if several else TABLES[cells[0].table].title,
        Axis("Printed in the paper", form, log=relative),
        Axis("Ours over printed", "ratio") if relative else Axis("Reproduced by cohortpower", form),
        series,
    )


@dataclass(frozen=True)
class Topic:
    """One section of the manual's methods, as the page shows it."""

    body: str
    """Its Markdown. A link is replaced by its words, since a page cannot follow it."""
    see_also: list[str]
    """The headings of the other topics that it links to."""

    @property
    def key(self) -> str:
        """Explain references such as "D-13". It is empty if the topic has none."""
        return _WHITE_PAPER_KEY if re.search(r"\bD-\d", self.body) else ""


def method_topics() -> dict[str, Topic]:
    """Return the manual's methods by heading."""
    sections: list[tuple[str, str, str]] = []
    targets: dict[tuple[str, str], str] = {}  # the topic that each (file, anchor) lies in
    for path in METHODS:
        for part in path.read_text(encoding="utf-8").split("\n## ")[1:]:
            heading, body = part.split("\n", 1)
            sections.append((path.name, heading, body))
            titles = (heading, *re.findall(r"^### (.+)", body, re.MULTILINE))
            for anchor in ("", *map(_anchor, titles)):
                targets.setdefault((path.name, anchor), heading)
    topics = {}
    for name, heading, body in sections:
        linked = (targets.get((file or name, anchor)) for _, file, anchor in _LINK.findall(body))
        text = _LINK.sub(_link_in_words, body).replace("\n### ", "\n##### ")
        topics[heading] = Topic(text, [to for to in dict.fromkeys(linked) if to and to != heading])
    return topics


def _anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def _link_in_words(link: re.Match[str]) -> str:
    """Keep a link's words, and name its file if that is not among the page's topics."""
    words, file, _ = link.groups("")
    return f"{words} (`docs/{file[3:]}` in the manual)" if file.startswith("../") else words
