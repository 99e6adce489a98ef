"""The sentence for each finding that offers a change, and the name of its button."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cohortpower.assessment.alternatives import Alternative, Changes
from cohortpower.assessment.findings import Finding
from cohortpower.formulas.courses import power_if_alike_at_first
from cohortpower.model import estimator_of
from cohortpower.scenario.schedules import SCHEDULES
from cohortpower.sentences.nesting_findings import UNEQUAL
from cohortpower.sentences.words import Words, joined, writes
from cohortpower.solving.resizing import resized
from cohortpower.wording import count, listing, percent, significant

_TAKEN = {
    "person_autocorrelation": "The visits of one {person} are taken to be unrelated",
    "cluster_autocorrelation": "A {cluster}'s true mean is taken never to drift",
    "subcluster_autocorrelation": "A {subcluster}'s true mean is taken {lasting}",
    "dispersion": "All {people} are taken to be equally prone to events",
    "dispersion_autocorrelation": "Each {person} is taken to stay exactly as prone to events",
    "slope_sd": "All {people} are taken to change at the same pace",
}
"""What leaving out each input assumes."""
_BUTTONS = {
    "effect_at_baseline": "Make year 0 a baseline",
    "trend": "Compare the arms",
    "mixed_model": "Use a mixed model",
    "working_correlation": "Use the better analysis",
}


@dataclass(frozen=True)
class Offer:
    """A change that findings offer, as a button gives it."""

    name: str
    """What identifies the button, such as "mixed-model"."""
    label: str
    changes: Changes


def offers(findings: Sequence[Finding]) -> list[Offer]:
    """List what these findings offer. All their usual values are one offer."""
    found: list[Offer] = []
    usual: dict[str, object] = {}
    for each in findings:
        if not isinstance(other := each.figures.get("other"), Alternative):
            continue
        if each.code in _BUTTONS:
            found.append(Offer(each.code.replace("_", "-"), _BUTTONS[each.code], other.changes))
        else:
            usual |= other.changes["hypothesis"]
    label = "Use the usual values" if len(usual) > 1 else "Use the usual value"
    return [Offer("usual-values", label, {"hypothesis": usual}), *found] if usual else found


def _needs(w: Words, other: Alternative) -> str:
    """Write "need about 34 towns, not 22", or without sizes "need about 55% more towns"."""
    if sizes := other.sizes:
        instead = f", not {count(sizes.own)}" if sizes.own != sizes.other else ""
        return f"need about {w.size(sizes.size, sizes.other)}{instead}"
    design = w.study.design
    clusters, times = design.cluster_words if design.is_clustered else w.nouns.people, other.times
    if times >= 2:
        return f"need about {significant(times, 2)} times the {clusters}"
    return f"need about {percent(abs(times - 1))} {'more' if times > 1 else 'fewer'} {clusters}"


def _then(w: Words, other: Alternative) -> str:
    has = "" if other.sizes or other.power is None else f"have {w.power(other.power)} power, and "
    return f"by formula, the study would then {has}{_needs(w, other)}."


def _taken(w: Words, key: str) -> str:
    lasting = "never to drift" if w.study.design.same_people else "to be new at each visit"
    said = _TAKEN.get(key, f"{w.label(key)} is left out")
    return said.format_map(vars(w.nouns) | {"lasting": lasting})


def _usual_value(w: Words, key: str, other: Alternative) -> str:
    values = [
        f"{w.input(w.study.hypothesis, each)} is more usually {significant(value)}"
        for each, value in other.changes["hypothesis"].items()
    ]
    return f"{_taken(w, key)}. {listing(values)}: {_then(w, other)}"


@writes("default", "An input that was left out makes the size too small")
def _default(w: Words, each: Mapping[str, Alternative], other: Alternative) -> str:
    several = all(other is not one for one in each.values())
    return joined(
        *(_usual_value(w, key, one) for key, one in each.items()),
        f"With all of these, it would {_needs(w, other)}." if several else None,
        "Usual values are our assumptions, so type your own if you know better.",
    )


@writes("autocorrelation", "A correlation over time is at its extreme")
def _autocorrelation(w: Words, key: str, other: Alternative) -> str:
    return _usual_value(w, key, other)


@writes("unshared_error", "The exposure's error is taken to average out")
def _unshared_error(w: Words, key: str, other: Alternative) -> str:
    return (
        "The exposure's error is taken to be each person's own, so it averages out. If one "
        "measurement stands for all who share the exposure, as a town's monitor does, set "
        f"{w.input(w.study.hypothesis, key)} to 1: {_then(w, other)}"
    )


@writes("unshared_confounder", "A covariate is taken not to differ between clusters")
def _unshared_confounder(w: Words, key: str, other: Alternative) -> str:
    pairs = zip(w.study.hypothesis.confounders, other.study.hypothesis.confounders, strict=True)
    shared = [new for old, new in pairs if new != old]
    names, icc = listing([f"“{each.name}”" for each in shared]), shared[0].icc
    clusters = w.study.design.cluster_words
    gain = "does little for" if other.times < 1 else "hardly costs"
    likely = f"a trait of whole {clusters}" if icc == 1 else "as clustered as the outcome"
    return (
        f"{names} {'is' if len(shared) == 1 else 'are'} taken to have no variation of "
        f"{'its' if len(shared) == 1 else 'their'} own between {clusters}, so adjusting "
        f"{gain} power. For a covariate that is {likely}, set {w.keyed('its ICC', key)} to "
        f"{significant(icc)}: {_then(w, other)}"
    )


def _analysis_choices(w: Words, other: Alternative) -> list[str]:
    own = w.study.analysis
    changes = other.changes.get("analysis", {}).items()
    return [w.choice(own, key, value) for key, value in changes if value != getattr(own, key)]


def _if_alike_at_first(w: Words, other: Alternative | None) -> str:
    """Say what becomes of the planned analysis if the intervention has not worked by year 0."""
    effect, study, who = w.study.hypothesis.effect, w.study, "the study"
    if effect.has_margin or effect.value == effect.scale.none:
        return "the planned analysis would understate any difference between the arms"
    if other and (sizes := other.sizes):
        study, who = resized(study, sizes.size, sizes.own), w.size(sizes.size, sizes.own)
    power = w.power(power_if_alike_at_first(study))
    return f"{who} would have only about {power} power, analyzed as planned"


@writes("effect_at_baseline", "The intervention is taken to work at recruitment")
def _effect_at_baseline(w: Words, other: Alternative | None) -> str:
    start = (
        "The arms are taken to differ already at year 0, as if the intervention worked at "
        f"recruitment. If that visit comes before it, {_if_alike_at_first(w, other)}."
    )
    if other is None:
        slope = w.choice(w.study.hypothesis, "over_time", "slope")
        visits = w.input(w.study.hypothesis, "visits")
        return f"{start} Take year 0 out of the {visits}, or set {slope}."
    baseline = "baseline" if w.keys else SCHEDULES["baseline"]
    changes = [f"{w.input(w.study.design, 'schedule')} to “{baseline}”"]
    changes += _analysis_choices(w, other)
    return f"{start} To make it a baseline, set {listing(changes)}: {_then(w, other)}"


@writes("working_correlation", "Another analysis would need much less")
@writes("mixed_model", "A mixed model would need much less")
def _better_analysis(w: Words, other: Alternative) -> str:
    estimator = estimator_of(other.study)
    return joined(
        f"These figures are for {w.analysis}. By formula, {estimator.label} would have "
        f"{w.power(other.power or 0)} power here, and {_needs(w, other)}. To plan for one, set "
        f"{listing(_analysis_choices(w, other))}.",
        UNEQUAL if w.study.has_unequal_weights and not estimator.takes_weights else None,
    )
