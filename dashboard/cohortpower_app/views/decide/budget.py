"""Costs and the cost-power frontier. All text is plain, and may hold the planner's words."""

from cohortpower.assessment.advice import Advice, advise
from cohortpower.assessment.bias import assess_bias
from cohortpower.inference import TESTS
from cohortpower.optimizing.bounds import has_cases
from cohortpower.optimizing.cost import cost_items, cost_keys, placeholder_costs
from cohortpower.optimizing.optimize import Candidate, Optimum
from cohortpower.scenario import Costs, Design, Scenario, Search
from cohortpower.wording import listing, money, power_against, target_percent
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, BarChart, Bars, LineChart, Reference, Series
from cohortpower_app.tables import Column, Table, Value
from cohortpower_app.views.plan.power import POWER_AXIS, target_line

_ILLUSTRATIVE = "Illustrative default"
_LEVEL_HOLDS = {True: "yes", False: "no", None: None}


def headline(scenario: Scenario, optimum: Optimum) -> str:
    """It leads with the test if that is not the scenario's, and owns up to placeholder costs."""
    best, budget, target = optimum.best, scenario.search.budget, scenario.analysis.target_power
    leads = [f"with the {TESTS[optimum.test].label} test"] * bool(optimum.replaced)
    leads += ["at illustrative prices"] * bool(placeholder_costs(scenario, best.design))
    each = " for every hypothesis" * (len(best.results) > 1)
    if budget is None:
        answer = (
            f"the cheapest design found with {target_percent(target)} power{each} costs "
            f"{money(best.cost)}"
        )
    else:
        power = power_against(best.power, target)
        short = f", short of {target_percent(target)}" * (best.power < target)
        answer = f"the best design found for {money(budget)} has {power} power"
        answer += f"{' or more' * bool(each)}{each}{short}"
    sentence = ", ".join(filter(None, [listing(leads), answer]))
    return f"{sentence[0].upper()}{sentence[1:]}: {best.design.name}.{_doubt(best)}"


def _doubt(best: Candidate) -> str:
    if any(assess_bias(result.study).misleads for result in best.results):
        return " Its estimate is biased, and what bias adds to its power is not counted."
    if best.failing:
        return " No test was found that holds its level there, so its power is flattered."
    return " Bias gives it too many false findings." * (best.level_holds is False)


def cost_question(scenario: Scenario, design: Design) -> str:
    """The page's headline, until the planner has given or accepted every unit cost."""
    left, every = len(placeholder_costs(scenario, design)), len(cost_keys(design))
    if left == every:
        return "What do things cost in your study? Enter your unit costs to find the best design."
    still = "is still a placeholder" if left == 1 else "are still placeholders"
    return f"{left} of the {every} unit costs {still}. Enter your own, or use these as they are."


def notes(scenario: Scenario, optimum: Optimum) -> list[str]:
    """Where the search departs from the scenario, or its test does not suit the present design."""
    found, own = [], TESTS[scenario.analysis.test].label
    if optimum.replaced:
        found.append(
            f"Every power here is for the {TESTS[optimum.test].label} test. Your {own} test "
            f"{optimum.replaced}."
        )
    if optimum.present and optimum.present.failing:
        found.append(
            f"The {TESTS[optimum.test].label} test does not hold its level in "
            f"“{optimum.present.design.name}”, so the power plotted for it is flattered."
        )
    if scenario.search.case_subsample and not has_cases(scenario):
        found.append(
            f"The bounds on {Search.setting('case_subsample').named} are not used, since a "
            "hypothesis has an outcome with no cases."
        )
    return found


def warnings(optimum: Optimum) -> list[Advice]:
    """All advice on the best design for its hardest hypothesis, and the gravest for the others."""
    best, found = optimum.best, []
    for result in best.results:
        name = f"{result.study.hypothesis.name}: " * (len(best.results) > 1)
        found += [
            Advice(advice.topic, name + advice.text)
            for advice in advise(result)
            if advice.topic in ("bias", "level")
            or (result is best.weakest and advice.topic != "short")
        ]
    return found


def cost_label(key: str, design: Design) -> str:
    """A unit cost's name, in the design's nouns."""
    nouns = {"per_cluster": design.nouns.cluster, "per_psu": design.nouns.cluster}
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
        for key in cost_keys(design)
    ]
    columns = [Column("Item"), Column("Unit cost", "money"), Column("Source")]
    return Table("Unit costs", columns, rows, "Costs are in undiscounted dollars.")


def cost_caveat(scenario: Scenario, design: Design) -> str:
    """One default left among the planner's own costs is enough to need saying."""
    left, every = len(placeholder_costs(scenario, design)), len(cost_keys(design))
    if not left:
        return ""
    which = "The unit costs" if left == every else f"{left} of the {every} unit costs"
    kind = "is an illustrative default" if left == 1 else "are illustrative defaults"
    return f"{which} {kind}, not estimated for this study."


def frontier_chart(scenario: Scenario, optimum: Optimum) -> LineChart:
    """Its series are the frontier, point for point, then the best and the present design."""
    points, best = optimum.frontier, optimum.best
    bands = [point.interval for point in points if point.interval]
    series = [
        Series(
            "Most power for the cost",
            [point.cost for point in points],
            [point.power for point in points],
            "line+points",
            low=[low for low, _ in bands] or None,
            high=[high for _, high in bands] or None,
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
    if (now := optimum.present) and now is not best:
        place, name = ([now.cost], [now.power]), [now.design.name]
        series.append(
            Series("Present design", *place, "point", spec.INK, labels=name, marker="square")
        )
    references = [target_line(best.weakest.study)]
    if scenario.search.budget and scenario.search.budget < 2 * points[-1].cost:
        references.append(Reference("x", scenario.search.budget, "Budget"))
    power = "Hardest hypothesis's power" if len(best.results) > 1 else "Power"
    cost = "Cost at illustrative prices" if placeholder_costs(scenario, best.design) else "Cost"
    y = Axis(power, "power", range=POWER_AXIS.range)
    return LineChart("Cost against power", Axis(cost, "money"), y, series, references)


def frontier_table(optimum: Optimum) -> Table:
    best = optimum.best
    rows = [
        point.row()
        | {
            "name": point.design.name + " (best)" * (point is best),
            "level_holds": _LEVEL_HOLDS[point.level_holds],
        }
        for point in optimum.frontier
    ]
    several, biased = len(best.results) > 1, any(row["estimate_bias"] for row in rows)
    columns = {
        "name": Column("Design"),
        "cost": Column("Cost", "money"),
        "power": Column("Lowest power" if several else "Power", "power"),
        "weakest_hypothesis": Column("Hardest hypothesis"),
        "type1_error": Column("Type I error", "level"),
        "level_holds": Column("Level holds"),
        "coverage": Column("Coverage", "percent"),
        "estimate_bias": Column("Bias", "number"),
    }
    unused = {
        "weakest_hypothesis": not several,
        "level_holds": not any(row["level_holds"] for row in rows),
        "coverage": all(row["coverage"] == 1 for row in rows),
        "estimate_bias": not biased,
    }
    note = "Found by formula alone."
    if best.weakest.simulated:
        note = (
            f"Found by formula, then each simulated with a fresh seed and the "
            f"{TESTS[optimum.test].label} test, whose level is checked in full at the best."
        )
    note += " Bias is on the scale of the link, and what it adds to power is left out." * biased
    shown = {key: column for key, column in columns.items() if not unused.get(key)}
    return Table.of("The cost-power frontier", rows, shown, note)


def cost_chart(scenario: Scenario, design: Design) -> BarChart:
    items = {label: cost for label, cost in cost_items(scenario, design).items() if cost}
    noun = design.nouns.clusters[0].upper() + design.nouns.clusters[1:]
    labels = [
        noun if label in ("Clusters", "PSUs") and noun not in items else label for label in items
    ]
    bars = Bars("Cost", list(items.values()))
    return BarChart(f"Where the money goes: {design.name}", labels, Axis("Cost", "money"), [bars])
