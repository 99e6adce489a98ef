"""The sentence for each finding on what was typed: margins, weights, coverage and idle inputs."""

from cohortpower.assessment.coverage import FULL_COVERAGE, CoverageGap
from cohortpower.scenario import Differences
from cohortpower.scenario.applicability import OF_STUDY
from cohortpower.sentences.words import Words, joined, writes
from cohortpower.wording import (
    count,
    percent,
    power_percent,
    rate,
    significant,
)


def margin_meaning(w: Words, risks: tuple[float, float] | None) -> str:
    """A non-inferiority margin on its own scale, with the risks or rates that it implies."""
    hypothesis, effect, (control, treated) = (
        w.study.hypothesis,
        w.study.hypothesis.effect,
        w.groups(),
    )
    if risks:
        means = f"a risk of {rate(risks[1])} {treated} against {rate(risks[0])} {control}"
    elif (events := hypothesis.baseline_rate) and not hypothesis.modifier:
        means = (
            f"{significant(events * effect.null)} events a year {treated} against "
            f"{significant(events)} {control}"
        )
    elif sd := hypothesis.outcome_sd:
        means = f"{significant(abs(effect.null) / sd, 2)} of the outcome's SD"
    else:
        return effect.phrase(effect.null)
    return f"{effect.phrase(effect.null)}, which is {means}"


@writes("margin", "What the margin means")
def _margin(w: Words, risks: tuple[float, float] | None) -> str:
    effect, meaning = w.study.hypothesis.effect, margin_meaning(w, risks)
    if w.study.analysis.alternative == "equivalence":
        other = effect.write(effect.other_margin)
        return f"One margin of equivalence is {meaning}. The other is {other}."
    return f"The non-inferiority margin is {meaning}."


@writes("wide_margin", "The non-inferiority margin is implausibly wide")
def _wide_margin(w: Words, risks: tuple[float, float] | None) -> str:
    hypothesis = w.study.hypothesis
    points = (
        "If you meant percentage points, state the effect as a "
        f"{w.keyed('risk difference', 'risk_difference')}."
        if risks and hypothesis.scale.is_ratio and hypothesis.applies("risk_difference")
        else None
    )
    return joined(
        f"The {w.keyed('non-inferiority margin', 'null_effect')} is {margin_meaning(w, risks)}. Is "
        "so large a difference really acceptable? A wide margin makes any study look large enough.",
        points,
    )


@writes("areas", "Clusters that share an area's exposure")
def _areas(w: Words, clusters: int, areas: int) -> str:
    return (
        f"The {count(clusters)} clusters lie in only {count(areas)} areas, and an area's exposure "
        "is shared by all who live there. Counting them as independent overstates what the study "
        f"can tell. Set {w.choice(w.study.design, 'center_clusters', 'metro')}, and use a test "
        "that is valid with so few and unequal clusters, such as a score test."
    )


def _remedy(w: Words, key: str, value: str, powers: tuple[float, float]) -> str:
    before, after = map(power_percent, powers)
    change = w.choice(w.study.design, key, value)
    return f"Set {change}: by formula, power then rises from {before} to {after}."


@writes("takes", "The largest PSUs are under-sampled")
def _takes(w: Words, holds: float, gives: float, powers: tuple[float, float]) -> str:
    return (
        f"The largest {w.nouns.cluster} holds {percent(holds, 1)} of the population, but gives "
        f"only {percent(gives, 1)} of the national recruits, since each is asked for the same "
        f"number. {_remedy(w, 'allocation', 'proportional', powers)}"
    )


@writes("weights", "Another way to weight would do better")
def _weights(w: Words, powers: tuple[float, float] | None) -> str:
    if powers:
        remedy = _remedy(w, "weighting", "unconditional", powers)
        return f"Given the counties drawn, a small area sample gets very large weights. {remedy}"
    return (
        "Weights by each woman's own route count the Centers' areas twice, so they do not stand "
        f"for the population. Set {w.choice(w.study.design, 'weighting', 'unconditional')}."
    )


@writes("coverage", "Stands for only part of the population")
def _coverage(w: Words, gap: CoverageGap, advised: bool) -> str:
    analysis = w.study.analysis
    if gap.cause == "recruitment":
        return (
            f"This design can reach only {percent(gap.reach)} of the population. Its power says "
            "nothing about bias from leaving out the rest."
        )
    how, remedy = {
        "unweighted": ("Unweighted", f"Turn on {w.input(analysis, 'weighted')}."),
        "trimmed": (
            "With its weights trimmed",
            f"Raise or remove the {w.input(analysis, 'weight_cap')}.",
        ),
        "by_source": ("With these weights", "Use weights that count every route."),
    }[gap.cause]
    said = f", and its power says nothing about the bias from that. {remedy}"
    if advised:
        said = ". If groups differ as you entered, this effect still has the least error that way."
    return joined(
        f"{how}, the analysis stands for only {percent(gap.share)} of the population{said}",
        f"The design itself can reach {percent(gap.reach)}." if gap.reach < FULL_COVERAGE else None,
    )


@writes("unused", "An input has no effect")
def _unused(w: Words, key: str, reason: str) -> str:
    study, effect = w.study, w.study.hypothesis.effect
    if key.startswith("differences."):
        label = Differences.setting(key.partition(".")[2]).label
        name = w.keyed(
            "Selective dropout" if key.endswith("dropout") else f"The difference for “{label}”", key
        )
    elif key.startswith("uncertain."):
        name = w.keyed(f"The range of “{w.label(key.removeprefix('uncertain.'))}”", key)
    else:
        name = w.input(study.holder_of(key), key)
    if reason == "two_sided":
        return (
            f"{name} is tested two-sided, so the margin is ruled out at half the significance "
            "level. A non-inferiority test is one-sided: change "
            f"{w.input(study.analysis, 'alternative')}."
        )
    if reason == "superiority":
        return (
            f"{name} is {effect.null_text}, so the test must show an effect beyond that, which is "
            "harder than showing any effect. For non-inferiority, put it on the other side of "
            f"{effect.scale.none:g}."
        )

    def named(other: str) -> str:
        return (
            w.nouns.subclusters
            if other == "subclusters"
            else w.input(study.holder_of(other), other)
        )

    because = "this study is not stated in terms of it"
    if reason != "not_stated":
        because = next(rule for rule in OF_STUDY if rule.code == reason).reason(named)
    if key == "working_correlation":
        name = w.keyed("The working correlation", key)
    return f"{name} has no effect, because {because}."
