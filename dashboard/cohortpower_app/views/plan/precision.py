"""A study whose goal is a margin of error: its figures, its chart and its table."""

from collections.abc import Sequence

from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.means import mean_precision
from cohortpower.scenario import Size, Study
from cohortpower.sentences import Words
from cohortpower.sentences.answers import figure
from cohortpower.sentences.words import joined
from cohortpower.solving.decision import Decision
from cohortpower.solving.size_grid import size_variants
from cohortpower.wording import count, rate, significant
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, LineChart, Reference, Series
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.plan.figures import KeyFigure

_HEADROOM = 2.2  # times the wider of the margin and its goal


def aim(study: Study) -> str:
    """Write the aim, such as "estimate a prevalence of 30% to within ±4 points"."""
    w, found = Words(study), mean_precision(study)
    what = {
        "prevalence": f"a prevalence of {rate(found.mean)}",
        "rate": f"a rate of {significant(found.mean)} a year",
    }.get(w.estimated, f"the {w.estimated}")
    what += " at the last visit" if study.hypothesis.visits else ""
    if error := study.hypothesis.relative_standard_error:
        return f"estimate {what} with a relative standard error of {rate(error)}"
    return f"estimate {what} to within {w.margin(found.goal or 0)}"


def key_figures(found: Assessment) -> list[KeyFigure]:
    study, w, mean = found.study, Words(found.study), mean_precision(found.study)
    design, people = study.design, study.design.nouns.people
    return [
        KeyFigure(
            "Margin of error",
            figure(found),
            f"half the {w.interval}" + (", by Student's t" if w.reference_note(mean) else ""),
            joined(
                f"How far the estimated {w.estimated} could be off by chance alone, by formula.",
                w.reference_note(mean),
            ),
        ),
        KeyFigure(
            "With a known outcome",
            count(mean.analyzed),
            f"of {count(design.cohort_size)} {design.counted_as}",
            f"The {people} who take part and are not lost.",
        ),
        KeyFigure(
            "Design effect",
            f"{mean.deff:,.2f}",
            f"for the {w.estimated}",
            f"How many times more {people} this design needs than a simple random sample.",
        ),
        KeyFigure(
            "Effective size",
            count(mean.analyzed / mean.deff),
            "as a simple random sample",
            "The size of a simple random sample with the same variance.",
        ),
    ]


def margin_axis(study: Study, top: float | None = None) -> Axis:
    title = "Margin, ± points" if study.hypothesis.outcome_type.has_cases else "Margin, ±"
    return Axis(title, range=(0, top) if top else None)


def margins(study: Study, size: Size, also: Sequence[Study] = ()) -> tuple[list[int], list[float]]:
    """Sizes around the study's own, and the margin at each, on `margin_axis`."""
    studies = size_variants(study, size) | {at.design.sizes[size]: at for at in (study, *also)}
    sizes = sorted(studies)
    return sizes, [Words(study).margin_scale * mean_precision(studies[n]).margin for n in sizes]


def margin_chart(decision: Decision, size: Size, ghosts: Sequence[Series] = ()) -> LineChart:
    """The margin against this size, with the points that the headline speaks of."""
    study, needed, w = decision.study, decision.needed, Words(decision.study)
    own, scale = mean_precision(study), w.margin_scale
    goal, present = own.goal or 0, study.design.sizes[size]
    applied = [decision.applied] if needed and needed != present and size == decision.axis else []
    series = [
        *ghosts,
        Series("Margin of error", *margins(study, size, applied), "line", spec.BLUE),
        Series("This design", [present], [scale * own.margin], "point", spec.INK),
    ]
    if needed and applied:
        there = scale * mean_precision(decision.applied).margin
        name = f"With {w.size(size, needed)}"
        series.append(Series(name, [needed], [there], "point", spec.GREEN, marker="circle"))
    return LineChart(
        f"Margin of error against {w.size_noun(size)}: {study.design.name}, "
        f"{study.hypothesis.name}",
        Axis(w.size_label(size), "count"),
        margin_axis(study, _HEADROOM * scale * max(goal, own.margin)),
        series,
        [Reference("y", scale * goal, f"Goal {w.margin(goal)}")],
    )


def margin_table(every: Sequence[Assessment]) -> Table:
    labels = ("Design", "Hypothesis", "Margin of error", "Goal")
    columns = [
        *map(Column, labels),
        Column("Confidence", "rate"),
        Column("With a known outcome", "count"),
        Column("Design effect", "decimal"),
    ]
    rows = []
    for found in every:
        study, mean = found.study, mean_precision(found.study)
        names = study.design.name, study.hypothesis.name
        margin = figure(found), Words(study).margin_asked(mean)
        rows.append((*names, *margin, study.hypothesis.confidence, mean.analyzed, mean.deff))
    return Table("Margins of error", columns, rows, "A margin is half the width of the interval.")
