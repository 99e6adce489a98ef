"""The decision as the Power page and the presentation show it, while it is being worked out."""

from contextlib import suppress

from cohortpower import Scenario, ScenarioError
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.chance import power_band
from cohortpower.assessment.findings import Finding
from cohortpower.assessment.results import StudyResult, curve_sweep
from cohortpower.assessment.verdict import Assessment, PowerAssessment
from cohortpower.optimizing.cost import is_affordable, total_cost
from cohortpower.scenario.hypotheses import deciding
from cohortpower.sentences import Words
from cohortpower.sentences.words import name_of_test
from cohortpower.solving.decision import Decision
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Series
from cohortpower_app.views.context import brief_line, context_line
from cohortpower_app.views.goals import goal_view


def context(result: StudyResult) -> str:
    """What the headline's power is for, and then the usual context line."""
    aim, line = goal_view(Assessment.draft(result)).aim(), context_line(result.study)
    return f"To {aim} · {line}" if aim else line


def brief_context(result: StudyResult) -> str:
    """Give `context` without the names of the analysis and the test, for a page's first screen."""
    aim, line = goal_view(Assessment.draft(result)).aim(), brief_line(result.study)
    return f"To {aim} · {line}" if aim else line


def beside_headline(decision: Decision) -> list[Finding]:
    """The findings that the headline has not already stated."""
    return [each for each in decision.findings if each.code != "short"]


def size_caveat(scenario: Scenario, decision: Decision) -> str:
    """Say if the size on offer would break the budget, or leave another hypothesis short.

    The size is for one hypothesis and knows no costs, so it can differ from the Budget page's.
    """
    if not decision.design_changes or decision.needed is None:
        return ""
    design, budget = decision.applied.design, scenario.search.budget
    with suppress(ScenarioError):
        if budget and not is_affordable(scenario, design):
            cost, limit = map(scenario.costs.write, (total_cost(scenario, design), budget))
            return f"That size would cost {cost}, which is over your budget of {limit}."
        if decision.needed > decision.present:
            return ""
        for h in deciding(scenario.hypotheses):
            other = scenario.study(design, h)
            is_another = other.hypothesis.name != decision.study.hypothesis.name
            if is_another and Assessment.by_formula(other).meets_goal is False:
                return (
                    f"That size is for this hypothesis alone. “{other.hypothesis.name}” needs more."
                )
    return ""


def marks(decision: Decision, axis: str) -> list[Series]:
    """The points that the headline speaks of, for a chart over the effect or over this size."""
    study, needed = decision.study, decision.needed
    found: list[Series] = []
    over_size = axis in ("cohort-size", "clusters")
    here = decision.present if over_size else study.hypothesis.effect.value
    if axis == "visits":
        here, needed = len(study.hypothesis.visits or ()), None
    if over_size and axis != decision.axis:
        return found
    if not isinstance(quoted := decision.assessment, PowerAssessment):
        return found
    if quoted.power != quoted.own.power or quoted.replaced:
        name = f"With the {name_of_test(quoted.test)}" if quoted.replaced else "Without its bias"
        found.append(
            Series(name, [here], [quoted.power], "point", spec.RED, marker="square", role="quoted")
        )
    if not over_size and axis != "visits":
        found += belief_band(quoted)
    if needed is not None and needed != decision.present and not aims_at_chance(study):
        name, y = f"With {Words(study).size(decision.axis, needed)}", [study.analysis.target_power]
        x = [needed if over_size else here]
        found.append(Series(name, x, y, "point", spec.GREEN, marker="circle"))
    return found


def belief_band(found: Assessment) -> list[Series]:
    """Return a band for the power curve that shows how far the other inputs' ranges move it."""
    if not isinstance(found, PowerAssessment) or found.chance is None:
        return []
    effects = tuple(curve_sweep(found.study).formula.effects.tolist())
    if (band := power_band(found.study, found.power, effects)) is None:
        return []
    low, middle, high = band.tolist()
    name = "What you are unsure of (80%)"
    return [Series(name, effects, middle, "dotted", spec.PURPLE, low, high, role="doubt")]
