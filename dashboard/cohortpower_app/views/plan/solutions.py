"""The table of answers to a solve-for question."""

from collections.abc import Sequence

from cohortpower.assessment.results import Row
from cohortpower.inference import TESTS
from cohortpower.sentences import Words
from cohortpower.solving.solution import Solution
from cohortpower.wording import listing, uncapitalized
from cohortpower_app.tables import Column, Format, Table
from cohortpower_app.views.scales import effect_cell, effect_format


def solution_table(solutions: Sequence[Solution]) -> Table:
    """Each study's safe answer. Columns that no row needs are left out."""
    first, records = solutions[0], [_record(solution) for solution in solutions]
    effects = [solution.study.hypothesis.effect for solution in solutions]
    columns = {"design": Column("Design"), "hypothesis": Column("Hypothesis")}
    format: Format = "count"
    if first.unknown == "clusters":
        designs = [solution.study.design for solution in solutions]
        nouns = dict.fromkeys(
            at.nouns.clusters if at.is_clustered else "clusters" for at in designs
        )
        label = f"Number of {listing(list(nouns), 'or')}"
    elif first.is_size:
        label = "Cohort size"
    elif len({effect.label for effect in effects}) == 1:
        label = f"Detectable {uncapitalized(effects[0].label)}"
        format = effect_format(effects[0], precise=True)
    else:
        label, format = "Detectable effect", "number"
        columns["scale"] = Column("Measure")
        for record, effect in zip(records, effects, strict=True):
            for key in ("value", "low", "high", "analytic"):
                record[key] = effect_cell(effect, record[key], precise=True)
    columns["value"] = Column(label, format)
    if any(solution.study.simulation.replicates for solution in solutions):
        labels = {"low": "Low", "high": "High", "analytic": "By formula"}
        columns |= {key: Column(text, format) for key, text in labels.items()}
    if any(record["unexposed_risk"] is not None for record in records):
        columns["unexposed_risk"] = Column("Risk, unexposed", "rate")
        columns["exposed_risk"] = Column("Risk, exposed", "rate")
    note = ""
    if any(
        solution.quoted is None or solution.quoted is not solution.own for solution in solutions
    ):
        columns["test"] = Column("Test")
        note = "An answer is given only if its test does not find too many false effects there."
    goals = dict.fromkeys(Words(solution.study).goal for solution in solutions)
    return Table.of(f"{label} for {listing(list(goals), 'or')}", records, columns, note)


def _record(solution: Solution) -> Row:
    study, quoted = solution.study, solution.quoted
    risks = solution.risks(quoted) if study.hypothesis.exposure_type.two_arms else None
    return {
        "design": study.design.name,
        "hypothesis": study.hypothesis.name,
        "scale": study.hypothesis.effect.label,
        **{key: quoted and getattr(quoted, key) for key in ("value", "low", "high", "analytic")},
        **dict(zip(("unexposed_risk", "exposed_risk"), risks or (None, None), strict=True)),
        "test": quoted and TESTS[quoted.test].label,
    }
