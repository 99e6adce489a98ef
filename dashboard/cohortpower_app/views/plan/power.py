"""A study's answer in a sentence and in key figures, whatever its goal."""

from cohortpower.assessment.verdict import Assessment
from cohortpower.scenario import Study
from cohortpower.solving.solution import Solution
from cohortpower_app.views.goals import goal_view
from cohortpower_app.views.plan.figures import KeyFigure
from cohortpower_app.views.plan.power_figures import detectable_figure


def headline(found: Assessment, subject: str = "This design") -> str:
    if found.status == "biased":
        return f"{subject} is biased, and would give too many false findings."
    return goal_view(found).headline(subject)


def key_figures(found: Assessment, detectable: Solution | None) -> list[KeyFigure]:
    """Figures that are not known yet stand as a dash, so the row keeps its shape."""
    return goal_view(found).key_figures(detectable)


def detectable_line(study: Study, detectable: Solution | None) -> str:
    """The detectable effect's key figure, for where there is no room for the cards."""
    if not study.hypothesis.aim.uses("effect"):
        return ""
    figure = detectable_figure(study, detectable)
    return f"{figure.label}: {figure.value}" + (f" ({figure.detail})" if figure.detail else "")
