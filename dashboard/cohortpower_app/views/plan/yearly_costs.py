"""What each calendar year of a design costs, by item. All text is plain."""

import numpy as np

from cohortpower.comparing.timeline import Timeline
from cohortpower.sentences.words import joined
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import MARKERS, Axis, LineChart, Series
from cohortpower_app.tables import Column, Money, Table, Value
from cohortpower_app.views.decide import budget
from cohortpower_app.views.plan.timeline import dates


def _items(timeline: Timeline) -> dict[str, list[float]]:
    paid = {item: each.tolist() for item, each in timeline.costs.items() if each.any()}
    return dict(zip(budget.item_labels(paid, timeline.design), paid.values(), strict=True))


def sentence(timeline: Timeline) -> str:
    scenario, totals = timeline.scenario, timeline.total_costs
    whole = budget.cost_phrase(scenario, timeline.design)
    if len(totals) == 1:
        return f"{whole}, all in one year."
    peak = scenario.calendar.name(int(np.argmax(totals)) + 1)
    most = scenario.costs.write(max(totals))
    return f"{whole} over {len(totals)} years. The most in one year is {most}, in {peak}."


def note(timeline: Timeline) -> str:
    scenario, design = timeline.scenario, timeline.design
    setting_up = f"The {design.cluster_words} are paid for in the first year." * design.is_clustered
    return joined(
        setting_up, budget.prices_note(scenario.costs), budget.cost_caveat(scenario, design)
    )


def chart(timeline: Timeline) -> LineChart:
    """Chart each item in the years that have it, under the total."""
    years, totals = dates(timeline), timeline.total_costs
    series = [Series("Total", years, totals, "bold", spec.GRAY)]
    for place, (item, costs) in enumerate(_items(timeline).items()):
        paid, marker = [cost or None for cost in costs], MARKERS[place % len(MARKERS)]
        series.append(Series(item, years, paid, "marked", place % spec.GRAY, marker=marker))
    money = Money(timeline.scenario.costs.currency)
    y = Axis("Cost in the year", money, range=(0, 1.05 * max(totals) or 1))
    return LineChart("The cost of each year", Axis("Year", "year"), y, series)


def table(timeline: Timeline) -> Table:
    items = _items(timeline) | {"Total": timeline.total_costs}
    money = Money(timeline.scenario.costs.currency)
    rows: list[list[Value]] = [
        [str(year), *(costs[place] or None for costs in items.values())]
        for place, year in enumerate(dates(timeline))
    ]
    rows.append(["All years", *map(sum, items.values())])
    return Table("Costs by year", [Column("Year"), *(Column(item, money) for item in items)], rows)
