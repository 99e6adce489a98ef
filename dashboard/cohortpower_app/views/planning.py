"""Answers to solve-for questions."""

from collections.abc import Sequence

from cohortpower.planning.solution import Solution
from cohortpower.scenario import ClusterDesign
from cohortpower.wording import count, power_percent, precise_ratio, rate
from cohortpower_app.tables import Column, Format, Table
from cohortpower_app.views.power import NAME_COLUMNS

_LABELS = {
    "odds-ratio": "Detectable odds ratio",
    "cohort-size": "Cohort size",
    "clusters": "PSUs or clusters",
}


def solution_sentence(solution: Solution) -> str:
    if solution.value is None:
        return solution.reason or ""
    target = power_percent(solution.study.analysis.target_power)
    number = precise_ratio if solution.unknown == "odds-ratio" else count
    if solution.low and solution.high:
        margin = f"Monte Carlo interval {number(solution.low)} to {number(solution.high)}"
    elif solution.low or solution.high:
        margin = "uncertain, because power is nearly flat there"
    else:
        margin = "by formula"
    if solution.risks:
        unexposed, exposed = solution.risks
        return (
            f"With {target} power it can detect an odds ratio of {number(solution.value)} "
            f"({margin}): a risk of {rate(exposed)} in the exposed against {rate(unexposed)}."
        )
    noun = "clusters" if isinstance(solution.study.design, ClusterDesign) else "PSUs"
    noun = "recruits" if solution.unknown == "cohort-size" else noun
    return f"For {target} power it needs {count(solution.value)} {noun} ({margin})."


def solution_table(solutions: Sequence[Solution]) -> Table:
    first = solutions[0]
    format: Format = "precise_ratio" if first.unknown == "odds-ratio" else "count"
    columns = NAME_COLUMNS | {"value": Column(_LABELS[first.unknown], format)}
    if first.study.simulation.replicates:
        labels = {"low": "Low", "high": "High", "analytic": "By formula"}
        columns |= {key: Column(label, format) for key, label in labels.items()}
    if first.unknown == "odds-ratio":
        columns["unexposed_risk"] = Column("Risk, unexposed", "rate")
        columns["exposed_risk"] = Column("Risk, exposed", "rate")
    title = f"{_LABELS[first.unknown]} for {power_percent(first.study.analysis.target_power)} power"
    return Table.of(title, [solution.row() for solution in solutions], columns)
