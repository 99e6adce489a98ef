"""What each calendar year of a design costs, by item. All text is plain."""

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.comparing.timeline import Timeline
from cohortpower.sentences.words import joined
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import MARKERS, Axis, LineChart, Series
from cohortpower_app.tables import Column, Money, Table, Value
from cohortpower_app.views.decide import budget
from cohortpower_app.views.plan.timeline import dates

_CHARTED_AS = dict.fromkeys(("Clusters", "PSUs", "Centers"), "Setting up") | dict.fromkeys(
    ("Household screening", "Screening", "Subclusters"), "Recruitment"
)
"""Items that fall in the same years share a line. The table has each."""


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
    setting_up = "Setting up is paid for in the first year." * design.is_clustered
    return joined(
        setting_up, budget.prices_note(scenario.costs), budget.cost_caveat(scenario, design)
    )


def chart(timeline: Timeline) -> LineChart:
    """Chart each category in the years that have it, under the total."""
    years, totals, categories = dates(timeline), timeline.total_costs, dict[str, Floats]()
    for item, costs in timeline.costs.items():
        if costs.any():
            name = _CHARTED_AS.get(item, item)
            categories[name] = costs + categories.get(name, 0.0)
    series = [Series("Total", years, totals, "bold", spec.GRAY)]
    for place, (name, costs) in enumerate(categories.items()):
        paid, marker = [cost or None for cost in costs.tolist()], MARKERS[place % len(MARKERS)]
        series.append(Series(name, years, paid, "marked", place, marker=marker))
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
