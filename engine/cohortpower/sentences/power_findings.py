"""The sentence for each finding on a study's power or margin, and what it rests on."""

from collections.abc import Mapping

from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.formula_gap import FEW_CASES
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import MeanPrecision
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.sentences.words import Words, writes
from cohortpower.wording import (
    count,
    counted,
    listing,
    significant,
)

_ARMS = {"exposed": "in the intervention arm", "unexposed": "in the control arm"}


@writes("outcome_model", "The answer rests on the outcome model")
def _outcome_model(w: Words, formula: float, others: Mapping[str, float]) -> str:
    own = OUTCOME_MODELS[w.study.simulation.outcome_model].label
    found = [
        f"{w.power(power)} under {OUTCOME_MODELS[name].label}" for name, power in others.items()
    ]
    return (
        f"This answer rests on the {w.input(w.study.simulation, 'outcome_model')}, {own}. With the "
        f"same prevalence and ICC, power is {listing(found)}, and the formula gives "
        f"{w.power(formula)}. Plan on the lowest, unless you know how risk varies between clusters."
    )


@writes("correlation_shortfall", "The simulation falls short of a correlation")
def _correlation_shortfall(w: Words, shortfall: float, formula: float, simulated: float) -> str:
    return (
        f"The simulated outcomes are less alike over time than the "
        f"{w.input(w.study.hypothesis, 'person_autocorrelation')} says, by about {shortfall:.2f}, "
        "because the risk changes too much between visits. Power is "
        f"{w.power(simulated)} by simulation and {w.power(formula)} by formula, and the lower is "
        "quoted. Check that the correlations over time belong together."
    )


@writes("formula_gap", "Simulation and formula differ")
def _formula_gap(
    w: Words, formula: float, higher: bool, cause: str, clusters: int, effective: float
) -> str:
    uneven = f", whose unequal sizes and weights make them count as about {count(effective)}"
    why = {
        "not_estimable": "it takes every study to give an estimate",
        "test": (
            f"it describes a Wald test in a large study, and this is the {w.test} in a small one"
        ),
        "few_cases": f"it describes a Wald test with many cases, and this is the {w.test} with few",
        "clusters": (
            f"it describes a Wald test with many similar clusters, and this is the {w.test} with "
            f"{count(clusters)}{uneven if effective < 0.8 * clusters else ''}"
        ),
    }[cause]
    verdict = "too low" if higher else "optimistic"
    return f"The formula's {w.power(formula)} is {verdict} here: {why}. Quote the simulated power."


@writes("few_cases", "Few cases")
def _few_cases(w: Words, group: str, cases: float, deff: float) -> str:
    hypothesis = w.study.hypothesis
    noun = "case" if hypothesis.outcome_type.has_cases else "event"
    where, (arm, _, trait) = f"among the {group}", group.partition(" ")
    if hypothesis.is_trial and arm in _ARMS:
        where = f"{_ARMS[arm]}, among those {trait}" if trait else _ARMS[arm]
    end = "With so few, the formula is rough: rely on the simulated power."
    if cases >= FEW_CASES:
        design_effect = f"design effect is so large ({significant(deff)})"
        weights = f"weights are so unequal (a design effect of {significant(deff)})"
        return (
            f"The {weights if w.study.design.is_clustered else design_effect} that the "
            f"{counted(cases, noun)} expected {where} count as about "
            f"{count(max(cases / deff, 1))}. {end}"
        )
    number = f"Less than one {noun}" if cases < 1 else f"Only about {counted(cases, noun)}"
    return f"{number} {'is' if round(cases) < 2 else 'are'} expected {where}. {end}"


@writes("ceiling", "Too few clusters for the target")
def _ceiling(w: Words, ceiling: float, clusters: int, as_a_difference: float | None = None) -> str:
    design, nouns = w.study.design, w.nouns
    start, end = w.power(float(analytic_power(w.study).power[0])), w.power(ceiling)
    change = f"would stay at {end}" if start == end else f"could rise only from {start} to {end}"
    if as_a_difference is not None:
        return (
            "What limits the power is the scale on which the effect is tested. However large these "
            f"{count(clusters)} {nouns.clusters} are, the formula's power for the "
            f"{w.study.hypothesis.effect.noun} {change}. The same two risks, stated as a "
            f"{w.keyed('risk difference', 'risk_difference')}, have {w.power(as_a_difference)} "
            "power now, and can reach the target. Change the scale only if you will analyze on it; "
            f"otherwise add {nouns.clusters}."
        )
    if design.grows_in_clusters:
        more = f"Centers or {nouns.clusters}" if "clusters" in design.sizes else "Centers"
        return (
            f"A larger cohort helps by adding {more}. In the present {count(clusters)} clusters, "
            f"however large, the formula's power with {w.analysis} {change}."
        )
    return (
        f"More {nouns.people} in these {count(clusters)} {nouns.clusters} cannot reach the target "
        f"with {w.analysis}: by formula, power {change}. Add {nouns.clusters} instead."
    )


@writes("short", "Short of the goal")
def _short(w: Words, power: float = 0.0, precision: MeanPrecision | None = None) -> str:
    if precision:
        achieved, goal = w.margin_achieved(precision), w.margin_asked(precision)
        return f"The {w.interval} has a margin of {achieved}, wider than the goal of {goal}."
    what = "The chance of success" if aims_at_chance(w.study) else "Power"
    return f"{what} is {w.power(power)}, short of the {w.target} target."


@writes("score_interval", "Few cases, so the margin is Wilson's")
def _score_interval(w: Words, cases: float, size: str = "", value: float | None = None) -> str:
    is_share = w.study.hypothesis.outcome_type.has_cases
    rarer = "events" if not is_share else "cases" if w.study.hypothesis.risk <= 0.5 else "non-cases"
    start = f"With {w.size(size, value)}, the" if value else "The"
    name = "Wilson's interval" if is_share else "the score interval"
    return (
        f"{start} effective number of {rarer} is only {significant(cases, 2)}. The usual interval "
        f"would be too narrow, so the margin is half the width of {name}, which is lopsided."
    )
