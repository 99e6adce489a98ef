"""A grid as a table: its figures, their marks and shades, its caption and its assumptions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from cohortpower.comparing.grid import FilledGrid, GridCell
from cohortpower.scenario import Part
from cohortpower.scenario.hypotheses import MARGIN_KEYS
from cohortpower.sentences import TITLES, Words
from cohortpower.sentences.alphas import alpha_basis, alpha_span
from cohortpower.sentences.words import joined, name_of_test
from cohortpower.wording import capitalized, listing, uncapitalized, without_keys
from cohortpower_app.tables import MISSING, Column, Format, Formatted, Table, Value, write
from cohortpower_app.views import scales
from cohortpower_app.views.inputs.assumptions import inputs, listed_inputs
from cohortpower_app.views.plan.grid_inputs import in_sentence, size_key, value_label, worded_form

_MARKS = "*†‡§¶#"
_OF_THE_TEST = ("test", "alpha", "alternative", "target_power")
_FINEST_MARGIN = 0.001  # that two decimals of a point can show
_ROLES = ("rows", "columns")


@dataclass(frozen=True)
class Measure:
    """How the cells' figure is named and written."""

    noun: str
    format: Format
    scale: float = 1.0
    """What a cell's value is multiplied by to be printed."""
    null: float = 0.0
    """Shades go by the distance from this value."""
    more_is_better: bool = False
    is_ratio: bool = False


@dataclass(frozen=True)
class ShadedCell:
    """A cell as a page draws it. `shade` runs from 0 for the worst to 1 for the best."""

    figure: str
    marks: str
    shade: float | None
    draft: bool
    explanation: str


@dataclass(frozen=True)
class Panel:
    title: str
    rows: Sequence[tuple[str, Sequence[ShadedCell]]]


class GridView:
    """The words and figures of one grid, for the page, the terminal and reports alike."""

    def __init__(self, filled: FilledGrid) -> None:
        self.filled, self.plan = filled, filled.plan
        self.study = self.plan.studies[0]
        """It stands for every cell's study in all that does not vary."""
        forms = [worded_form(self.plan.study, key) for key in self.plan.grid.varied]
        self.labels = [form.about.label for form in forms]
        self.heads = [
            [value_label(form, value) for value in values]
            for form, (_, values) in zip(forms, self.plan.grid.vary, strict=True)
        ]

    @cached_property
    def measure(self) -> Measure:
        words, hypothesis = Words(self.study), self.study.hypothesis
        effect, fixed = hypothesis.effect, "target_power" not in self.plan.grid.varied
        match self.plan.show:
            case "effect":
                noun = joined("Smallest detectable", effect.noun, effect.per)
                noun += f" with {words.target} power" if fixed else ""
                format = "decimal" if effect.scale.is_ratio else scales.effect_format(effect)
                return Measure(noun, format, null=effect.null, is_ratio=effect.scale.is_ratio)
            case "power":
                return Measure("Power", "power", more_is_better=True)
            case "size":
                goal = fixed and not set(MARGIN_KEYS) & set(self.plan.grid.varied)
                noun = f"{words.size_label(self._size)} needed"
                return Measure(noun + (f" for {words.goal}" if goal else ""), "count")
            case "margin" if hypothesis.outcome_type.has_cases:
                least = min(cell.value or 1 for cell in self.filled.cells)
                format = "decimal" if least >= _FINEST_MARGIN else "number"
                return Measure("Margin of error (± percentage points)", format, 100)
            case "margin":
                return Measure(f"Margin of error (±) of the {words.estimated}", "number")
        noun = "Expected cases" if hypothesis.outcome_type.has_cases else "Expected events"
        return Measure(noun, "count", more_is_better=True)

    @cached_property
    def _size(self) -> str:
        sizes = [cell.size for cell in self.filled.cells if cell.size]
        return max(sizes, key=sizes.count, default=next(iter(self.study.design.sizes), "clusters"))

    # Figures

    def _figure(self, cell: GridCell) -> float | None:
        """A rate of findings that bias or a failing test inflates is not printed as a power."""
        unsound = self.plan.show == "power" and cell.status in ("biased", "no_test")
        return None if cell.value is None or unsound else cell.value * self.measure.scale

    def _flags(self, cell: GridCell) -> Iterator[str]:
        """Say in a few words each what qualifies the cell's figure."""
        planned = self.plan.study.analysis.test
        replaced = cell.test not in (None, planned) and "test" not in self.plan.grid.varied
        if replaced and cell.test:
            yield (
                f"By the {name_of_test(cell.test)}, as the {name_of_test(planned)} finds too many "
                "false effects there, or too often gives no result."
            )
        if cell.size not in (None, self._size):
            yield f"This is the {Words(self.study).size_noun(str(cell.size))}."
        for each in cell.remarks:
            if not each.qualifies or (replaced and each.code in ("level", "test_at_answer")):
                continue
            if each.code == "impossible":
                yield "No study has these values."
            else:
                yield each.message if each.code in self._alike else f"{TITLES[each.code]}."

    @cached_property
    def _alike(self) -> set[str]:
        """The findings that say the same in every cell that has them, and so are given whole."""
        said: dict[str, set[str]] = {}
        for each in (remark for cell in self.filled.cells for remark in cell.remarks):
            said.setdefault(each.code, set()).add(each.message)
        return {code for code, messages in said.items() if len(messages) == 1}

    @cached_property
    def _legend(self) -> dict[str, str]:
        """Each flag's mark. A flag that every possible cell has gets none, and is said once."""
        final = [c for c in self.filled.cells if not c.draft and c.status != "impossible"]
        everywhere = [set(self._flags(cell)) for cell in final]
        shared = set.intersection(*everywhere) if everywhere else set()
        flags = dict.fromkeys(flag for cell in self.filled.cells for flag in self._flags(cell))
        marks = (mark * times for times in range(1, len(flags) + 1) for mark in _MARKS)
        return {flag: "" if flag in shared else next(marks) for flag in flags}

    @property
    def marked(self) -> bool:
        return any(self._legend.values())

    def _marks(self, cell: GridCell) -> str:
        flags = set(self._flags(cell))
        marks = [mark for flag, mark in self._legend.items() if mark and flag in flags]
        return ("," if any(len(mark) > 1 for mark in marks) else "").join(marks)

    def _value(self, cell: GridCell) -> Value:
        if (figure := self._figure(cell)) is None:
            return MISSING + self._marks(cell)
        return Formatted(figure, self.measure.format, self._marks(cell))

    @cached_property
    def _shades(self) -> list[float | None]:
        """Powers are shaded as they are. Other figures are placed between the grid's extremes."""
        figures, measure = [self._figure(cell) for cell in self.filled.cells], self.measure
        if measure.format == "power":
            return [each and each**2 for each in figures]

        def position(figure: float) -> float:
            distance = (
                math.log(figure / measure.null) if measure.is_ratio else figure - measure.null
            )
            return math.log(abs(distance) + 1e-12) * (1 if measure.more_is_better else -1)

        places = [None if each is None else position(each) for each in figures]
        known = [each for each in places if each is not None]
        low, span = min(known, default=0), max(known, default=0) - min(known, default=0)
        return [None if each is None else (each - low) / span if span else 0.5 for each in places]

    def _layout(self) -> Iterator[tuple[tuple[str, ...], list[tuple[str, Sequence[int]]]]]:
        """Give each panel's values, and its rows with the positions of their cells."""
        panels = list(product(*self.heads[2:]))
        width = len(self.heads[1]) if len(self.heads) > 1 else 1
        for place, values in enumerate(panels):
            own = range(place, len(self.filled.cells), len(panels))
            rows = [own[start : start + width] for start in range(0, len(own), width)]
            yield values, list(zip(self.heads[0], rows, strict=True))

    @property
    def column_heads(self) -> list[str]:
        return self.heads[1] if len(self.heads) > 1 else [self.measure.noun]

    @property
    def across(self) -> str:
        """The name of the input that changes from column to column."""
        return self.labels[1] if len(self.labels) > 1 else ""

    def panels(self) -> list[Panel]:
        def shaded(at: int) -> ShadedCell:
            cell = self.filled.cells[at]
            said = (each.message for each in cell.remarks if each.qualifies)
            figure = write(self._figure(cell), self.measure.format)
            return ShadedCell(
                figure,
                self._marks(cell),
                self._shades[at],
                cell.draft,
                without_keys(" ".join(said)),
            )

        return [
            Panel(
                "; ".join(map("{}: {}".format, self.labels[2:], values)),
                [(head, list(map(shaded, places))) for head, places in rows],
            )
            for values, rows in self._layout()
        ]

    def table(self) -> Table:
        """Lay the panels one below another, each named on its first row."""
        stubs = [Column(label) for label in (*self.labels[2:], self.labels[0])]
        columns = [*stubs, *(Column(head, self.measure.format) for head in self.column_heads)]
        rows: list[list[Value]] = [
            [
                *(value if place == 0 else "" for value in values),
                head,
                *(self._value(self.filled.cells[at]) for at in places),
            ]
            for values, panel in self._layout()
            for place, (head, places) in enumerate(panel)
        ]
        note = "\n".join([*self.legend, *self.assumptions])
        return Table(self.title, columns, rows, note, self.across)

    def data(self) -> Table:
        """Give a row for each cell, with its value at full precision and as it is printed."""
        keys = self.plan.grid.varied
        columns = [*keys, "value", "status", "printed", "findings"]
        rows: list[list[Value]] = [
            [
                *(v if type(v) in (int, float) else _as_text(v) for v in point.values()),
                cell.value,
                cell.status,
                write(self._figure(cell), self.measure.format),
                " ".join(self._flags(cell)),
            ]
            for point, cell in zip(self.plan.points, self.filled.cells, strict=True)
        ]
        return Table(self.title, list(map(Column, columns)), rows)

    # Words

    @property
    def title(self) -> str:
        named = list(map(in_sentence, self.labels))
        if len(named) > 1:
            named[:2] = (f"{label} ({role})" for label, role in zip(named, _ROLES, strict=False))
        return f"{self.measure.noun}, by {listing(named)}"

    @property
    def headline(self) -> str:
        figures = [each for each in map(self._figure, self.filled.cells) if each is not None]
        noun, design = uncapitalized(self.measure.noun), f"“{self.study.design.name}”"
        basis = "" if self._is_settled else "By formula: "
        if not figures:
            return f"{basis}No cell of this table has a figure for {design}."
        ends = dict.fromkeys(write(end(figures), self.measure.format) for end in (min, max))
        verb = "run" if self.plan.show == "cases" else "runs"
        span = f"{verb} from {' to '.join(ends)}" if len(ends) > 1 else f"comes to {min(ends)}"
        lacking = len(self.filled.cells) - len(figures)
        rest = f", with none in {lacking} of {len(self.filled.cells)} cells" if lacking else ""
        return f"{basis}For {design}, the {noun} {span}{rest}."

    @property
    def _is_settled(self) -> bool:
        """Whether no figure is the formula's where a simulation could give another."""
        simulates = self.study.simulation.replicates or self.plan.show in ("margin", "cases")
        exact = simulates or not self.study.hypothesis.aim.uses("test")
        return bool(exact) and not any(cell.draft for cell in self.filled.cells)

    @property
    def legend(self) -> list[str]:
        """Explain each mark, and then what holds for every cell."""
        marked = [f"{mark}\u00a0{flag}" for flag, mark in self._legend.items() if mark]
        shared = [f"In every cell: {flag}" for flag, mark in self._legend.items() if not mark]
        labels = dict(zip(self.plan.grid.varied, self.labels, strict=True))
        idle = [f"“{labels[key]}” has no bearing on these figures." for key in self.plan.idle_keys]
        return [*marked, *shared, *idle]

    @property
    def assumptions(self) -> list[str]:
        """State all that the cells share, and how their figures were found, in three lines."""
        study, hypothesis = self.study, self.study.hypothesis
        of = listing([each for each in (hypothesis.exposure_name, hypothesis.outcome_name) if each])
        about = f", on {of}" if of else ""
        source = hypothesis.source and f"Source: {hypothesis.source.removesuffix('.')}."
        return [
            joined(f"Design “{study.design.name}”.", self._inputs(study.design)),
            joined(f"Hypothesis “{hypothesis.name}”{about}.", self._inputs(hypothesis), source),
            joined(self._test(), self._inputs(study.analysis), self._basis()),
        ]

    def _inputs(self, part: Part) -> str:
        left = {*self.plan.grid.varied, *_OF_THE_TEST}
        if self.plan.show == "margin":
            left |= {*MARGIN_KEYS, self.study.hypothesis.effect_key}
        elif self.plan.show == "size":
            left.add(size_key(self.study))
        pairs = zip(listed_inputs(part, self.study), inputs(part, self.study), strict=True)
        return " ".join(
            f"{label}: {in_sentence(value) if found.about.display.choices else value}."
            for (_, found, _), (label, value, _) in pairs
            if not left & {found.key, found.key.partition(".")[0]}
        )

    def _test(self) -> str:
        studies, study, keys = self.plan.studies, self.study, self.plan.grid.varied
        if self.plan.show == "cases" or not study.hypothesis.aim.uses("test"):
            return ""
        test = joined(
            "" if "alternative" in keys else study.analysis.sides,
            "test" if "test" in keys else name_of_test(study.analysis.test),
        )
        same = len({each.analysis.alpha for each in studies}) == 1
        basis = alpha_basis(self.plan.scenario, study.hypothesis) if same else ""
        return f"{capitalized(test)} at the {alpha_span(studies)} level{basis and f' ({basis})'}."

    def _basis(self) -> str:
        simulation = self.study.simulation
        if not simulation.replicates or any(cell.draft for cell in self.filled.cells):
            return "The figures are by formula."
        most = f"{'up to ' if simulation.precision else ''}{simulation.replicates:,}"
        return f"The figures rest on {most} simulated studies each (seed {simulation.seed})."


def _as_text(value: object) -> str:
    return " ".join(map(str, value)) if isinstance(value, tuple) else str(value)
