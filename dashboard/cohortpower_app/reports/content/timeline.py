"""The timeline's section of a report."""

from collections.abc import Iterator

from cohortpower import Scenario
from cohortpower.sentences.words import joined
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Passage
from cohortpower_app.views.plan import remaining, yearly_costs
from cohortpower_app.views.plan import timeline as view


def timeline(scenario: Scenario, results: Results) -> Iterator[Passage]:
    """Yield nothing unless the planner has given the study a calendar."""
    if (found := results.timeline) is None:
        return
    first, *others = view.charts(found)
    yield Passage(view.headline(found), first, joined(f"{view.context(found)}.", view.note(found)))
    yield from (Passage("", chart) for chart in others)
    yield Passage("", view.answers_table(found))
    if remaining.applies(found) and found.design.loses_people:
        yield Passage(remaining.sentence(found), remaining.chart(found), remaining.note(found))
        yield Passage("", remaining.table(found))
    yield Passage(yearly_costs.sentence(found), yearly_costs.chart(found), yearly_costs.note(found))
    yield Passage("", yearly_costs.table(found))
