"""The power of a study, in a sentence and in key figures."""

from cohortpower.assessment.results import StudyResult
from cohortpower.assessment.verdict import Assessment
from cohortpower.effects import Effect
from cohortpower.scenario import Study
from cohortpower.sentences.answers import figure_phrase, verdict
from cohortpower.sentences.words import name_of_test
from cohortpower.solving.solution import Solution
from cohortpower.wording import (
    count,
    level,
    percent,
    power_against,
    power_percent,
    rate,
    target_percent,
)
from cohortpower_app.tables import MISSING
from cohortpower_app.views.plan import precision
from cohortpower_app.views.plan.figures import KeyFigure


def aim(effect: Effect) -> str:
    """Completes "power to ...": to detect the effect, or to rule out the margin."""
    if effect.has_margin:
        return f"rule out {effect.phrase(effect.null)} when the truth is {effect.write()}"
    return f"detect {effect.phrase()}"


def headline(found: Assessment, subject: str = "This design") -> str:
    if found.status == "biased":
        return f"{subject} is biased, so its rate of rejections is not its power."
    if found.goal != "power":
        return f"{subject}: {verdict(found)}"
    basis = "" if found.simulated else " (by formula)"
    return (
        f"{subject} has {figure_phrase(found)}{basis} to {aim(found.study.hypothesis.effect)}; a "
        f"simple random sample would have {power_percent(found.analytic.srs_power[0])}."
    )


def key_figures(found: Assessment, detectable: Solution | None) -> list[KeyFigure]:
    """Figures that are not known yet stand as a dash, so the row keeps its shape."""
    if found.goal == "precision":
        return precision.key_figures(found)
    study, design = found.study, found.study.design
    analyzed, clusters = found.analytic.analyzed_size[0], found.analytic.structure.clusters
    where = f"in {count(clusters)} {design.cluster_words}" if design.is_clustered else "analyzed"
    return [
        *([_power_figure(found)] if found.goal == "power" else []),
        _detectable_figure(study, detectable),
        KeyFigure(
            "Design effect",
            f"{found.analytic.deff_relationship[0]:.2f}",
            f"{count(analyzed)} {where}",
            f"How many times more {design.nouns.people} this design needs than a simple random "
            f"sample, to estimate this {study.hypothesis.effect.noun} equally well.",
        ),
        _level_figure(found.own),
    ]


def _power_figure(found: Assessment) -> KeyFigure:
    label = f"Power, {name_of_test(found.test)}" if found.replaced else "Simulated power"
    if found.status == "no_test":
        label = "Rejections, level too high"
    elif found.status == "biased" or found.bias.adds_power:
        label = "Power without its bias"
    help = (
        f"The share of simulated studies in which the {name_of_test(found.test)} finds the effect, "
        "with its 95% Monte Carlo interval."
    )
    if found.interval is None:
        return KeyFigure(label, MISSING, "", help)
    ends = " to ".join(power_percent(end, 1) for end in found.interval)
    return KeyFigure(label, power_against(found.power, found.target, 1), ends, help)


def _level_figure(result: StudyResult) -> KeyFigure:
    found, check, analysis = result.simulated, result.level, result.study.analysis
    help = (
        f"How often the {name_of_test(analysis.test)} finds an effect when there is none; it "
        f"promises {rate(analysis.alpha)}. A study that is not estimable counts as finding nothing."
    )
    if found is None or (errors := result.type1_error) is None:
        return KeyFigure("Type I error", MISSING, "", help)
    detail = f"{percent(found.not_estimable, 1)} not estimable"
    if check:
        detail = {
            True: f"holds its {rate(analysis.alpha)} level",
            False: "too high, from bias" if check.biased else "too high for your test",
            None: "could not be checked",
        }[check.holds]
    return KeyFigure("Type I error", level(errors), detail, help)


def _detectable_figure(study: Study, detectable: Solution | None) -> KeyFigure:
    effect, target = study.hypothesis.effect, target_percent(study.analysis.target_power)
    label = f"Detectable {effect.noun}"
    help = f"The smallest effect with {target} power."
    if effect.has_margin:
        label = f"Worst true {effect.scale.label.lower()}"
        help = f"The truth nearest the margin at which there is {target} power to rule it out."
    if detectable is None:
        return KeyFigure(label, MISSING, "", help)
    found = detectable.quoted
    if found is None:
        why = (
            "the analysis is biased" if detectable.answers[-1].biased else "no test holds its level"
        )
        return KeyFigure(label, "None", why, help)
    if found.value is None:
        ceiling = power_against(found.power_ceiling or 0, study.analysis.target_power)
        return KeyFigure(label, "None", f"power stops at {ceiling}", help)
    detail = f"{effect.per} with {target} power".strip()
    if found is not detectable.own:
        detail = f"{effect.per} with the {name_of_test(found.test)}".strip()
    elif (risks := detectable.risks(found)) and not effect.per:
        unexposed, exposed = risks
        detail = f"risk {rate(exposed)} against {rate(unexposed)}"
    if found.low is not None and found.high is not None:
        low, high = (effect.write(end, precise=True) for end in (found.low, found.high))
        help += f" Its 95% Monte Carlo interval is {low} to {high}."
    return KeyFigure(label, effect.write(found.value), detail, help)


def detectable_line(study: Study, detectable: Solution | None) -> str:
    """The detectable effect's key figure, for where there is no room for the cards."""
    if study.hypothesis.goal != "power":
        return ""
    figure = _detectable_figure(study, detectable)
    return f"{figure.label}: {figure.value}" + (f" ({figure.detail})" if figure.detail else "")
