"""Variations on a study: over P1 and P2, and at a low and a high ICC."""

from contextlib import suppress

import numpy as np

from cohortpower.assessment.results import attainable_sweep, curve_sweep
from cohortpower.comparing.fragility import icc_band, spread_key
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import HybridDesign, Study
from cohortpower.simulation.blocks import Sweep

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
        sweeps.append(attainable_sweep(variant, effects))
    return sweeps
