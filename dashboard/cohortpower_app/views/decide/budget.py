"""Costs and the cost-power frontier. All text is plain, and may hold the planner's words."""

from collections.abc import Collection

from cohortpower.assessment.findings import Finding
from cohortpower.inference import TESTS
from cohortpower.optimizing.bounds import has_cases
from cohortpower.optimizing.cost import cost_items, cost_keys, placeholder_costs, total_cost
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.optimize import Optimum
from cohortpower.sampling.households import screening_factor
from cohortpower.scenario import Costs, Design, Scenario, Search
from cohortpower.sentences import Words, message
from cohortpower.sentences.answers import figure, figure_phrase
from cohortpower.sentences.words import joined, name_of_test
from cohortpower.wording import capitalized, listing, power_against, rate, significant
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, BarChart, Bars, LineChart, Reference, Series
from cohortpower_app.tables import Column, Money, Table, Value
from cohortpower_app.views.decide.standings import all_power, caveat, common_goal
from cohortpower_app.views.plan.power_charts import POWER_AXIS, target_line
from cohortpower_app.views.plan.power_tables import ALPHA_HOLDS

_ILLUSTRATIVE = "Illustrative default"


def headline(scenario: Scenario, optimum: Optimum) -> str:
    """Name the best design, after any test that is not the scenario's and any placeholder costs."""
    best, budget, target = optimum.best, scenario.search.budget, scenario.analysis.target_power
    leads = (
        [f"with the {name_of_test(optimum.test)}"] if optimum.test != scenario.analysis.test else []
    )
    leads += ["at illustrative prices"] if placeholder_costs(scenario, best.design) else []
    each = " for every hypothesis" if len(best.primary) > 1 else ""
    if len(best.primary) < len(best.assessments):
        each = " for every primary hypothesis"
    weakest, goals = best.weakest, dict.fromkeys(Words(at.study).goal for at in best.primary)
    if budget is None:
        goal = f"with {next(iter(goals))}{each}" if len(goals) == 1 else "that meets every goal"
        answer = f"the cheapest design found {goal} costs {scenario.costs.write(best.cost)}"
    else:
        answer = f"the best design found for {scenario.costs.write(budget)} has "
        if all_power(best.primary):
            least = power_against(best.power or 0, target)
            answer += f"{least} power{' or more' if each else ''}{each}"
        else:
            answer += figure_phrase(weakest) + (" for the hardest hypothesis" if each else "")
        if best.progress < target:
            answer += f", short of {common_goal(best.primary)}"
    sentence = ", ".join(filter(None, [listing(leads), answer]))
    return joined(f"{capitalized(sentence)}: {best.design.name}.", caveat(best.primary))


def cost_question(scenario: Scenario, design: Design) -> str:
    """The page's headline, until the planner has given or accepted every unit cost."""
    left, every = len(placeholder_costs(scenario, design)), len(cost_keys(scenario, design))
    if left == every:
        return "What do things cost in your study? Enter your unit costs to find the best design."
    still = "is still a placeholder" if left == 1 else "are still placeholders"
    return f"{left} of the {every} unit costs {still}. Enter your own, or use these as they are."


def notes(scenario: Scenario, optimum: Optimum) -> list[str]:
    """Say how the search departs from the scenario, and if its test does not suit the present
    design."""
    found, present = [], optimum.present
    if optimum.test != scenario.analysis.test:
        own = name_of_test(scenario.analysis.test)
        why = (
            "fails at its best design"
            if optimum.replaced
            else "does not apply to every design tried"
        )
        found.append(f"Every power here is for the {name_of_test(optimum.test)}. Your {own} {why}.")
    if present and (present.weakest.replaced or present.weakest.status == "no_test"):
        plotted = (
            f"for the {name_of_test(present.test)}" if present.weakest.replaced else "overstated"
        )
        found.append(
            f"The {name_of_test(optimum.test)} cannot be trusted in “{present.design.name}”, so "
            f"the power plotted for it is {plotted}."
        )
    for asked, kept in zip(scenario.hypotheses, optimum.best.assessments, strict=True):
        if asked.aim != kept.study.hypothesis.aim:
            found.append(
                f"“{asked.name}” states no effect, so the search keeps the one that the present "
                f"design can detect: {kept.study.hypothesis.effect.phrase()}."
            )
    best = optimum.best.weakest.study
    priced = best.design.has_frame or scenario.costs.per_screened_out
    if (screened := screening_factor(best)) >= 1.05 and not priced:
        found.append(
            f"The best design's boosts mean screening {significant(screened, 2)} "
            f"{best.design.nouns.people} for each one who is invited. That is not in its cost "
            f"until you enter one under “{Costs.setting('per_screened_out').label}”."
        )
    if scenario.search.case_subsample and not has_cases(scenario):
        found.append(
            f"The bounds on {Search.setting('case_subsample').label} are not used, since a "
            "hypothesis has an outcome with no cases."
        )
    return found


def warnings(optimum: Optimum) -> list[tuple[str, Finding]]:
    """The best design's findings for its hardest hypothesis, and the serious ones for the others.

    Each has its sentence, which names the hypothesis if there are several.
    """
    best = optimum.best
    return [
        (
            joined(
                f"{each.study.hypothesis.name}:" if len(best.assessments) > 1 else None,
                message(each),
            ),
            each,
        )
        for found in best.assessments
        for each in found.findings
        if each.severity == "serious" or (found is best.weakest and each.code != "short")
    ]


def cost_label(key: str, design: Design) -> str:
    """A unit cost's name, in the design's nouns."""
    nouns = {"per_cluster": design.nouns.cluster}
    if design.own_cluster_noun:
        nouns["per_psu"] = design.nouns.cluster
    if design.person_noun:
        nouns["per_cluster_recruit"] = f"{design.nouns.person} recruited"
    return f"Per {nouns[key]}" if key in nouns else Costs.setting(key).label


def cost_table(scenario: Scenario, design: Design) -> Table:
    """The unit costs that this kind of design incurs."""
    given, placeholders = dict(scenario.costs), placeholder_costs(scenario, design)
    rows: list[list[Value]] = [
        [
            cost_label(key, design),
            given[key],
            _ILLUSTRATIVE if key in placeholders else "Entered",
        ]
        for key in cost_keys(scenario, design)
    ]
    rows += [
        [f"Per {design.nouns.person} at the wave of year {significant(year)}", cost, "Entered"]
        for year, cost in scenario.costs.waves or ()
    ]
    columns = [
        Column("Item"),
        Column("Unit cost", Money(scenario.costs.currency)),
        Column("Source"),
    ]
    return Table("Unit costs", columns, rows, prices_note(scenario.costs))


def prices_note(costs: Costs) -> str:
    """Say at which year's prices the costs are."""
    if not costs.inflation:
        return "Costs are at the first year's prices, with no inflation or discounting."
    change = f"{'rise' if costs.inflation > 0 else 'fall'} by {rate(abs(costs.inflation))} a year"
    return f"Prices {change} from the first year, and totals include that. Nothing is discounted."


def cost_caveat(scenario: Scenario, design: Design) -> str:
    """Say how many unit costs are defaults. Even one among the planner's own needs saying."""
    left, every = len(placeholder_costs(scenario, design)), len(cost_keys(scenario, design))
    if not left:
        return ""
    which = "The unit costs" if left == every else f"{left} of the {every} unit costs"
    kind = "is an illustrative default" if left == 1 else "are illustrative defaults"
    return f"{which} {kind}, not estimated for this study."


def frontier_chart(scenario: Scenario, optimum: Optimum) -> LineChart:
    """Chart the frontier. The series are its points, and then the best and the present design."""
    points, best = optimum.frontier, optimum.best
    by_power = all_power(best.assessments)
    bands = [ends for point in points if (ends := point.weakest.progress_interval) and by_power]

    def achieved(point: Candidate) -> float:
        return point.progress if by_power else point.weakest.information

    series = [
        Series(
            f"Most {'power' if by_power else 'information'} for the cost",
            [point.cost for point in points],
            [achieved(point) for point in points],
            "line+points",
            low=[low for low, _ in bands] or None,
            high=[high for _, high in bands] or None,
            labels=[point.design.name for point in points],
        ),
        Series(
            "Best design",
            [best.cost],
            [achieved(best)],
            "point",
            spec.ORANGE,
            labels=[best.design.name],
        ),
    ]
    if (now := optimum.present) and now is not best:
        place, name = ([now.cost], [achieved(now)]), [now.design.name]
        series.append(
            Series("Present design", *place, "point", spec.INK, labels=name, marker="square")
        )
    references = [target_line(best.weakest.study) if by_power else Reference("y", 1, "Goal")]
    if scenario.search.budget and scenario.search.budget < 2 * points[-1].cost:
        references.append(Reference("x", scenario.search.budget, "Budget"))
    power = "Hardest hypothesis's power" if len(best.assessments) > 1 else "Power"
    cost = "Cost at illustrative prices" if placeholder_costs(scenario, best.design) else "Cost"
    y = Axis(power, "power", range=POWER_AXIS.range)
    if not by_power:
        y = Axis("Share of the information needed", "percent")
    title = f"Cost against {'power' if by_power else 'information'}"
    return LineChart(title, Axis(cost, Money(scenario.costs.currency)), y, series, references)


def frontier_table(scenario: Scenario, optimum: Optimum) -> Table:
    best = optimum.best
    rows = [
        point.row()
        | {
            "name": point.design.name + (" (best)" if point is best else ""),
            "level_holds": ALPHA_HOLDS[point.alpha_holds],
            "margin": figure(point.widest) if point.widest else None,
        }
        for point in optimum.frontier
    ]
    several, biased = len(best.assessments) > 1, any(row["estimate_bias"] for row in rows)
    columns = {
        "name": Column("Design"),
        "cost": Column("Cost", Money(scenario.costs.currency)),
        "power": Column("Lowest power" if several else "Power", "power"),
        "margin": Column("Margin of error"),
        "weakest_hypothesis": Column("Hardest hypothesis"),
        "type1_error": Column("Type I error", "type1"),
        "level_holds": Column("Test is valid"),
        "coverage": Column("Coverage", "percent"),
        "estimate_bias": Column("Bias", "number"),
    }
    unused = {
        "power": best.power is None,
        "type1_error": best.power is None,
        "margin": best.widest is None,
        "weakest_hypothesis": not several,
        "level_holds": not any(row["level_holds"] for row in rows),
        "coverage": all(row["coverage"] == 1 for row in rows),
        "estimate_bias": not biased,
    }
    note = "Found by formula alone."
    if best.weakest.simulated:
        note = (
            f"Found by formula, then each simulated with the "
            f"{TESTS[optimum.test].label} test, whose false findings are checked."
        )
    if biased:
        note += " A ratio's bias is on the log scale. Power leaves out what bias adds."
    shown = {key: column for key, column in columns.items() if not unused.get(key)}
    return Table.of(
        "The cost-power frontier" if best.power else "The best designs by cost", rows, shown, note
    )


def cost_phrase(scenario: Scenario, design: Design) -> str:
    lead = "At illustrative prices, " if cost_caveat(scenario, design) else ""
    return f"{lead}“{design.name}” costs {scenario.costs.write(total_cost(scenario, design))}"


def item_labels(items: Collection[str], design: Design) -> list[str]:
    """Name the items of a cost, in the design's nouns."""
    noun = capitalized(design.nouns.clusters)
    return [noun if item in ("Clusters", "PSUs") and noun not in items else item for item in items]


def cost_chart(scenario: Scenario, design: Design) -> BarChart:
    items = {label: cost for label, cost in cost_items(scenario, design).items() if cost}
    labels = item_labels(items, design)
    bars = Bars("Cost", list(items.values()))
    return BarChart(
        f"Where the money goes: {design.name}",
        labels,
        Axis("Cost", Money(scenario.costs.currency)),
        [bars],
    )
