"""The budget section, and what the summary may say of costs."""

from collections.abc import Iterator

from cohortpower import Scenario
from cohortpower.optimizing.cost import total_cost
from cohortpower.sentences.words import joined
from cohortpower.wording import target_percent
from cohortpower_app.reports.content.reservations import reservations
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Passage
from cohortpower_app.views.decide import budget
from cohortpower_app.views.decide.standings import all_power


def budget_point(scenario: Scenario, results: Results) -> str:
    """Write the summary's point on money. It is empty while any unit cost is a placeholder."""
    design = results.lead.study.design
    if "budget" not in results.sections or budget.cost_caveat(scenario, design):
        return ""
    if results.optimum is None:
        return _headline(scenario, results)
    best = reservations(results.optimum.best.assessments, "That design")
    return joined(_headline(scenario, results), best)


def _headline(scenario: Scenario, results: Results) -> str:
    if results.optimum:
        return budget.headline(scenario, results.optimum)
    if scenario.search.budget is not None:
        limit = scenario.costs.write(scenario.search.budget)
        return f"The search found no design within the budget of {limit}."
    if not all_power(results.own):
        return "The search found no design that meets every goal."
    target = target_percent(scenario.analysis.target_power)
    return f"The search found no design with {target} power for every hypothesis."


def costs(scenario: Scenario, results: Results) -> Iterator[Passage]:
    design, optimum = results.lead.study.design, results.optimum
    caveat, cost = budget.cost_caveat(scenario, design), total_cost(scenario, design)
    yield Passage(
        f"{budget.cost_phrase(scenario, design)}.",
        budget.cost_chart(scenario, design) if cost else None,
        caveat,
    )
    if optimum:
        yield Passage(
            _headline(scenario, results),
            budget.frontier_chart(scenario, optimum),
            joined(
                caveat,
                *budget.notes(scenario, optimum),
                reservations(optimum.best.assessments, "The best design"),
            ),
        )
        table = budget.frontier_table(scenario, optimum)
        yield Passage("", table if results.lead.simulated else table.without("Type I error"))
    else:
        yield Passage(_headline(scenario, results), note=results.no_optimum)
    yield Passage("", budget.cost_table(scenario, design))
