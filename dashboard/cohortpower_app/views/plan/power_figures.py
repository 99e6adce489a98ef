"""The key figures of a study that tests an effect."""

from dataclasses import replace

from cohortpower.assessment.results import StudyResult
from cohortpower.assessment.verdict import Assessment, PowerAssessment
from cohortpower.effects import Effect
from cohortpower.scenario import Study
from cohortpower.sentences.words import name_of_test
from cohortpower.solving.solution import Solution
from cohortpower.wording import (
    count,
    percent,
    power_against,
    power_percent,
    rate,
    target_percent,
    type1_percent,
)
from cohortpower_app.tables import MISSING
from cohortpower_app.views.inputs.arm_words import groups_noun
from cohortpower_app.views.plan.figures import KeyFigure


def aim(effect: Effect) -> str:
    """Write the words that follow "power to": detect the effect, or rule out the margin."""
    if effect.has_margin:
        return f"rule out {effect.phrase(effect.null)} when the truth is {effect.write()}"
    return f"detect {effect.phrase()}"


def study_aim(study: Study, value: float | None = None) -> str:
    """Give `aim` for a study, whose test may be joint or one of equivalence.

    `value` stands in place of the stated effect.
    """
    hypothesis, effect = study.hypothesis, study.hypothesis.effect
    effect = effect if value is None else replace(effect, value=value)
    if study.analysis.alternative == "equivalence":
        low, high = map(effect.write, sorted((effect.null, effect.other_margin)))
        between = f"{effect.noun} between {low} and {high} {effect.per}".strip()
        return f"show equivalence ({between}) when the truth is {effect.write()}"
    if hypothesis.is_joint:
        return f"detect any difference among the {groups_noun(hypothesis)}, given {effect.phrase()}"
    return aim(effect)


def deff_figure(found: Assessment) -> KeyFigure:
    study, design = found.study, found.study.design
    analyzed, clusters = found.analytic.analyzed_size[0], found.analytic.structure.clusters
    where = f" in {count(clusters)} {design.cluster_words}" if design.is_clustered else ""
    when = " per visit" if study.has_new_people else ""
    return KeyFigure(
        "Design effect",
        f"{found.analytic.deff_relationship[0]:.2f}",
        f"{count(analyzed)} analyzed{when}{where}",
        f"How many times more {design.nouns.people} this design needs than a simple random "
        f"sample, to estimate this {study.hypothesis.effect.noun} equally well.",
    )


def power_figure(found: PowerAssessment) -> KeyFigure:
    label = f"Power, {name_of_test(found.test)}" if found.replaced else "Simulated power"
    if found.status == "no_test":
        label = "Rejections, by an invalid test"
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


def type1_figure(result: StudyResult) -> KeyFigure:
    found, check, analysis = result.simulated, result.alpha_check, result.study.analysis
    help = (
        f"How often the {name_of_test(analysis.test)} finds an effect when there is none; it "
        f"promises {rate(analysis.alpha)}. A study that cannot be analyzed counts as finding "
        "nothing."
    )
    if found is None or (errors := result.type1_error) is None:
        return KeyFigure("Type I error", MISSING, "", help)
    detail = f"{percent(found.not_estimable, 1)} not estimable"
    if check:
        detail = {
            True: f"acceptable for a {rate(analysis.alpha)} test",
            False: "too high, from bias" if check.biased else "too high for your test",
            None: "could not be checked",
        }[check.holds]
    return KeyFigure("Type I error", type1_percent(errors), detail, help)


def detectable_figure(study: Study, detectable: Solution | None) -> KeyFigure:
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
        why = "the analysis is biased" if detectable.answers[-1].biased else "no test is valid here"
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
