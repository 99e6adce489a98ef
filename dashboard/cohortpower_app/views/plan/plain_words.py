"""What a study looks for, in words for a committee that knows no statistics."""

import math
from collections.abc import Sequence

from cohortpower.assessment.compared_means import ComparedMeans, category_means, compared_means
from cohortpower.assessment.verdict import Assessment, EffectAssessment, PrecisionAssessment
from cohortpower.scenario import Study
from cohortpower.sentences import Words
from cohortpower.wording import count, counted, in_years, listing, significant
from cohortpower_app.views.inputs.arm_words import listed_means

_ROUNDING = 0.1
"""The share by which rounding to whole people may move a figure, or the gap between two."""
_CROWDS: list[int] = [10**power for power in range(2, 9)]


def aim(found: Assessment) -> str:
    """Say what the headline's figure is for, as numbers of people where the outcome allows it."""
    study, effect = found.study, found.study.hypothesis.effect
    if isinstance(found, PrecisionAssessment):
        return _precision(found)
    lead, value = "The effect to find", effect.value
    if isinstance(found, EffectAssessment):
        if not found.sound or found.answer.value is None:
            return "The study asks for the smallest effect that it can find, and none can be given."
        lead, value = "The smallest effect that it can find", found.answer.value
    if not effect.has_margin:
        return f"{lead}: {comparison(study, value)}.{_spread(study)}"
    same = math.isclose(value, effect.scale.none, abs_tol=1e-12)
    truth = "there is no difference" if same else comparison(study, value)
    ruled_out = comparison(study, effect.null)
    if study.analysis.alternative == "equivalence":
        ruled_out += ", and as large a difference the other way"
    return f"The aim is to rule out that {ruled_out}, if in truth {truth}."


def comparison(study: Study, effect: float) -> str:
    """Write a value of the tested effect as a clause about the two groups that it compares.

    An example is "12 of 100 exposed children have the outcome, against 10 of 100 others".
    """
    hypothesis, modifier = study.hypothesis, study.hypothesis.modifier
    alike = ", other things being equal" if hypothesis.confounders else ""
    if hypothesis.contrasts:
        return _every_category(study, category_means(study, effect)) + alike
    pairs = [compared_means(study, effect, with_trait=modifier is not None)]
    if modifier and hypothesis.tested == "interaction":
        pairs.append(compared_means(study, effect))
    among = max(map(crowd, pairs))
    words = _two_groups(study, pairs[0], among)
    if modifier:
        rest = (f"; among the rest, {_figures_alone(study, each, among)}" for each in pairs[1:])
        words = f"among those with “{modifier.name}”, {words}{''.join(rest)}"
    return words + alike


def _every_category(study: Study, means: dict[str, float]) -> str:
    hypothesis, people, when = study.hypothesis, study.design.nouns.people, _when(study)
    if hypothesis.baseline_mean is not None:
        return f"the average outcome is {listed_means(hypothesis.baseline_mean, means)}"
    if hypothesis.outcome_sd:
        (first, origin), *later = means.items()
        gaps = [f"{_gap(ComparedMeans(origin, mean))} in “{name}”" for name, mean in later]
        return f"against “{first}”, the average outcome{when} is {listing(gaps)}"
    among = crowd(list(means.values()))
    figures = listing([f"{count(mean * among)} in “{name}”" for name, mean in means.items()])
    what = "those with the outcome" if hypothesis.outcome_type.has_cases else "the events a year"
    return f"among {count(among)} {people}, {what}{when} number {figures}"


def _spread(study: Study) -> str:
    """Give a difference of means its yardstick, since the outcome's unit is not known."""
    sd, people = study.hypothesis.outcome_sd, study.design.nouns.people
    return f" Two in three {people} lie within {significant(sd)} of the average." if sd else ""


def crowd(figures: Sequence[float]) -> int:
    """Give the fewest people, from 100 up by tens, among whom whole numbers tell these truly.

    >>> crowd([0.1, 0.12]), crowd([0.1, 0.113]), crowd([0.002, 0.003]), crowd([0.99, 0.999])
    (100, 1000, 1000, 1000)
    """

    def is_faithful(people: int) -> bool:
        # The ends 0 and 1 count too, lest a figure be rounded to nobody or to everybody.
        pairs = [(a, b) for a in figures for b in (*figures, 0, 1) if not math.isclose(a, b)]
        return all(
            math.isclose(round(a * people) - round(b * people), (a - b) * people, rel_tol=_ROUNDING)
            for a, b in pairs
        )

    return next(filter(is_faithful, _CROWDS), _CROWDS[-1])


def _groups(study: Study) -> tuple[str, str]:
    """Name those at an exposure of 1, and then those at 0."""
    hypothesis, people = study.hypothesis, study.design.nouns.people
    if hypothesis.exposure_type.in_sd:
        return f"{people} whose exposure is high (1 SD above average)", "with average exposure"
    if not hypothesis.exposure_type.two_arms:
        if hypothesis.is_trial:
            return f"{people} in the arm one step up", "in the lowest arm"
        return f"{people} one step up in exposure", "at the lowest step"
    if hypothesis.is_trial:
        return f"{people} with the intervention", "without it"
    return f"exposed {people}", "others"


def _when(study: Study) -> str:
    """Name the time that the figures are for, where they would be others at another time."""
    hypothesis = study.hypothesis
    if hypothesis.visits and hypothesis.over_time == "slope":
        return f" after {in_years(hypothesis.visits[-1] - hypothesis.visits[0])}"
    if hypothesis.outcome_sd:
        return ""
    if hypothesis.visits:
        return "" if hypothesis.yearly_trend is None else " at the first visit"
    if hypothesis.outcome_type.has_cases and hypothesis.follow_up_years:
        return f" within {in_years(hypothesis.follow_up_years)}"
    return ""


def _two_groups(study: Study, means: ComparedMeans, among: int) -> str:
    hypothesis, (exposed, others), when = study.hypothesis, _groups(study), _when(study)
    if hypothesis.outcome_sd:
        those = "the others" if others == "others" else f"those {others}"
        return f"the average outcome{when} is {_gap(means)} in {exposed} than in {those}"
    without, having, people = (count(share * among) for share in (*means, 1))
    if hypothesis.outcome_type.has_cases:
        return (
            f"{having} of {people} {exposed} {_have(having)} the "
            f"outcome{when}, against {without} of {people} {others}"
        )
    events = counted(means.exposed * among, "event")
    return (
        f"{people} {exposed} have {events} a year{when}, against {without} among {people} {others}"
    )


def _figures_alone(study: Study, means: ComparedMeans, among: int) -> str:
    """Write a second comparison of the same groups, which need no naming again."""
    if study.hypothesis.outcome_sd:
        return _gap(means)
    return f"{count(means.exposed * among)} against {count(means.unexposed * among)}"


def _have(number: str) -> str:
    return "has" if number == "1" else "have"


def _gap(means: ComparedMeans) -> str:
    gap = round(means.exposed - means.unexposed, 12)
    return f"{significant(abs(gap))} {'lower' if gap < 0 else 'higher'}" if gap else "no higher"


def _precision(found: PrecisionAssessment) -> str:
    study, mean, margin = found.study, found.precision.mean, found.precision.margin
    hypothesis, people = study.hypothesis, study.design.nouns.people
    sure = f"in {significant(100 * hypothesis.confidence, 4)} of 100 such studies"
    if hypothesis.outcome_sd:
        within = Words(study).margin_achieved(found.precision).removeprefix("±")
        return f"Chance would leave the estimate within {within} of the true average, {sure}."
    among = crowd([mean])
    figure, within = count(mean * among), significant(margin * among, 2)
    truth = f"{count(among)} {people} have {counted(mean * among, 'event')} a year"
    if hypothesis.outcome_type.has_cases:
        truth = f"{figure} of {count(among)} {people} {_have(figure)} the outcome"
    return f"If {truth}, chance would leave the estimate at {figure} give or take {within}, {sure}."
