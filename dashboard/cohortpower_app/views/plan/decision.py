"""The decision as the Power page and the presentation show it, while it is being worked out."""

from cohortpower.assessment.advice import Advice, advise
from cohortpower.assessment.results import StudyResult
from cohortpower.solving.decision import Decision
from cohortpower.solving.reasons import size_text
from cohortpower.wording import rate
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Series
from cohortpower_app.views.context import context_line, name_of_test
from cohortpower_app.views.plan import planning, power

_SAID_BY_THE_DECISION = ("bias", "level", "unchecked_level", "short")


def headline(decision: Decision) -> str:
    """An answer that no simulation has checked says so first."""
    sentence = planning.decision_headline(decision)
    return f"By formula: {sentence}" if decision.by_formula and not decision.bias else sentence


def context(result: StudyResult) -> str:
    """What the headline's power is for, and then the usual context line."""
    hypothesis, aim = result.study.hypothesis, power.aim(result.study.hypothesis.effect)
    if hypothesis.exposed_risk and result.risks and not hypothesis.effect.has_margin:
        unexposed, exposed = result.risks
        aim = f"detect a risk of {rate(exposed)} against {rate(unexposed)}"
    return f"To {aim} · {context_line(result.study)}"


def is_in_doubt(decision: Decision) -> bool:
    """Whether the decision's notes warn of something, and do not only say how sure the size is."""
    level = decision.own.level
    return bool(decision.needed is None or decision.analysis_changes or (level and level.warning))


def other_advice(decision: Decision) -> list[Advice]:
    return [each for each in advise(decision.result) if each.topic not in _SAID_BY_THE_DECISION]


def marks(decision: Decision, axis: str) -> list[Series]:
    """The points that the headline speaks of, for a chart over the effect or over this size."""
    study, needed = decision.study, decision.needed
    found: list[Series] = []
    over_size = axis in ("cohort-size", "clusters")
    here = decision.present if over_size else study.hypothesis.effect.value
    if over_size and axis != decision.axis:
        return found
    if (safe := decision.result.study.analysis.test) != study.analysis.test:
        name, y = f"With the {name_of_test(safe)}", [decision.result.power]
        found.append(Series(name, [here], y, "point", spec.RED, marker="square"))
    if needed is not None and needed != decision.present:
        name, y = f"With {size_text(study, decision.axis, needed)}", [study.analysis.target_power]
        x = [needed if over_size else here]
        found.append(Series(name, x, y, "point", spec.GREEN, marker="circle"))
    return found
