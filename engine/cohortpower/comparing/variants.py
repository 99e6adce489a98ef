"""Variations on a study, for maps and for judging fragility."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.results import StudyResult, curve_sweep
from cohortpower.comparing.ranges import Range, assumption_ranges, spread_key
from cohortpower.comparing.ranges import icc_band as icc_band
from cohortpower.comparing.standing import standing
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.scenario import HybridDesign, Hypothesis, Study
from cohortpower.simulation.blocks import Sweep
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.solution import probit

MAP_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)


def share_map(study: Study) -> dict[tuple[float, float], Study]:
    """The hybrid design at each (P1, P2) that is possible, with its other settings kept."""
    design = study.design
    if not isinstance(design, HybridDesign):
        raise ScenarioError("P1 and P2 belong to hybrid designs. Choose one to see this map.")
    psus = design.psus or HybridDesign.model_fields["psus"].default
    variants = {}
    for p1 in MAP_SHARES:
        for p2 in MAP_SHARES:
            with suppress(ScenarioError):
                # With no Centers P2 plays no part, and one simulation serves the whole column.
                variant = study.with_design(p1=p1, p2=p2 if p1 < 1 else design.p2, psus=psus)
                analytic_power(variant)
                variants[p1, p2] = variant
    if not variants:
        raise ScenarioError(
            f"{study.title}: no mix on this map is possible. Change the cohort or Center size."
        )
    return variants


def band_sweeps(study: Study) -> list[Sweep]:
    """The study's curve, and the same effects at the low and the high end of `icc_band`."""
    own, key = curve_sweep(study), spread_key(study.hypothesis)
    sweeps, effects = [own], np.array(own.effects)
    for end in icc_band(study.hypothesis):
        variant = study.with_hypothesis(**{key: end})
        sweeps.append(sweep_to(variant, effects[analytic_power(variant, effects).attainable]))
    return sweeps


def single_model_reason(hypothesis: Hypothesis) -> str | None:
    """Why there are no other outcome models to try, or None if there are."""
    if not hypothesis.outcome_type.has_cases:
        return (
            "There are no other outcome models to try: they differ in how a risk varies between "
            f"clusters, and this outcome is a {hypothesis.outcome_type.mean_noun}."
        )
    if hypothesis.outcome_icc_latent is not None:
        return "There are no other outcome models to try: a latent ICC is a logistic mixed model's."
    return None


def model_variants(study: Study) -> list[Study]:
    """The study under each outcome model that can attain its effect; none if it has no choice."""
    if single_model_reason(study.hypothesis):
        return []
    variants = (study.with_simulation(outcome_model=model) for model in OUTCOME_MODELS)
    effect = [study.hypothesis.effect.value]
    return [variant for variant in variants if analytic_power(variant, effect).attainable[0]]


@dataclass(frozen=True)
class Swing:
    """Power with one assumption at a low and at a high value, all else unchanged."""

    label: str
    values: tuple[str, str]
    powers: tuple[float, float]


def swings(result: StudyResult) -> list[Swing]:
    """One for each of `assumption_ranges`, the widest first. Bias adds nothing to any power.

    Each change is the formula's, applied on the probit scale to the result's own power: separate
    simulations would differ by more than the smaller changes.
    """
    own, found = assess_bias(result.study).fair_power, []
    offset = probit(standing(result).power) - probit(own)
    for assumption in assumption_ranges(result.study):
        (low, at_low), (high, at_high) = (_end(assumption, end, own) for end in assumption.ends)
        if low != high:
            first, second = ndtr(offset + probit([at_low, at_high])).tolist()
            found.append(Swing(assumption.label, (low, high), (first, second)))
    return sorted(found, key=lambda swing: -abs(swing.powers[1] - swing.powers[0]))


def _end(assumption: Range, value: float, own_power: float) -> tuple[str, float]:
    """The value as written, and its power. An impossible end gives way to the stated value."""
    try:
        return assumption.write(value), assess_bias(assumption.at(value)).fair_power
    except ScenarioError:
        return assumption.write(assumption.stated), own_power
