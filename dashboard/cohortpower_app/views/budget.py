"""Costs and the cost-power frontier."""

from cohortpower.planning.cost import cost_items, cost_keys
from cohortpower.planning.optimize import Optimum
from cohortpower.scenario import Costs, Design, Scenario
from cohortpower.wording import money, power_percent
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, BarChart, Bars, LineChart, Reference, Series
from cohortpower_app.tables import Column, Table, Value
from cohortpower_app.views.power import POWER_AXIS, target_line

_ILLUSTRATIVE = "Illustrative default"


def headline(scenario: Scenario, optimum: Optimum) -> str:
    best, budget = optimum.best, scenario.search.budget
    if budget is None:
        target = power_percent(scenario.analysis.target_power)
        return (
            f"The cheapest design found with {target} power for every hypothesis costs "
            f"{money(best.cost)}: {best.design.name}."
        )
    return (
        f"For {money(budget)}, the best design found gives every hypothesis "
        f"{power_percent(best.power)} power or more: {best.design.name}."
    )


def cost_table(scenario: Scenario, design: Design) -> Table:
    """The unit costs that this kind of design incurs."""
    given, defaults = dict(scenario.costs), dict(Costs())
    rows: list[list[Value]] = [
        [
            Costs.setting(key).label,
            given[key],
            _ILLUSTRATIVE if given[key] == defaults[key] else "Entered",
        ]
        for key in cost_keys(design)
    ]
    columns = [Column("Item"), Column("Unit cost", "money"), Column("Source")]
    return Table("Unit costs", columns, rows, "Costs are in undiscounted dollars.")


def cost_caveat(scenario: Scenario, design: Design) -> str:
    """One default left among the planner's own costs is enough to need saying."""
    sources = [row[-1] for row in cost_table(scenario, design).rows]
    if not (left := sources.count(_ILLUSTRATIVE)):
        return ""
    which = "The unit costs" if left == len(sources) else f"{left} of the {len(sources)} unit costs"
    kind = "is an illustrative default" if left == 1 else "are illustrative defaults"
    return f"{which} {kind}, not estimated for this study."


def frontier_chart(scenario: Scenario, optimum: Optimum) -> LineChart:
    """Its first series is the frontier, point for point; its second is the best design."""
    points, best = optimum.frontier, optimum.best
    bands = [p.weakest.simulated.power for p in points if p.weakest.simulated]
    series = [
        Series(
            "Most power for the cost",
            [point.cost for point in points],
            [point.power for point in points],
            "line+points",
            low=[band.low for band in bands] or None,
            high=[band.high for band in bands] or None,
            labels=[point.design.name for point in points],
        ),
        Series(
            "Best design",
            [best.cost],
            [best.power],
            "point",
            spec.ORANGE,
            labels=[best.design.name],
        ),
    ]
    references = [target_line(best.weakest.study)]
    if scenario.search.budget and scenario.search.budget < 2 * points[-1].cost:
        references.append(Reference("x", scenario.search.budget, "Budget"))
    y = Axis("Lowest power over the hypotheses", "power", range=POWER_AXIS.range)
    return LineChart("Cost against power", Axis("Cost", "money"), y, series, references)


def frontier_table(optimum: Optimum) -> Table:
    columns = {
        "name": Column("Design"),
        "cost": Column("Cost", "money"),
        "power": Column("Lowest power", "power"),
        "weakest_hypothesis": Column("Hardest hypothesis"),
        "type1_error": Column("Type I error", "level"),
        "coverage": Column("Coverage", "percent"),
    }
    rows = [
        point.row() | {"name": point.design.name + " (best)" * (point is optimum.best)}
        for point in optimum.frontier
    ]
    note = "Found by formula" + (
        ", then each simulated with a fresh seed." if optimum.best.weakest.simulated else " alone."
    )
    return Table.of("The cost-power frontier", rows, columns, note)


def cost_chart(scenario: Scenario, design: Design) -> BarChart:
    items = {label: cost for label, cost in cost_items(scenario, design).items() if cost}
    bars = Bars("Cost", list(items.values()))
    return BarChart(
        f"Where the money goes: {design.name}", list(items), Axis("Cost", "money"), [bars]
    )
