"""Findings that follow from a design and its weights, with nothing simulated."""

from collections.abc import Iterator
from contextlib import suppress

from cohortpower.assessment.arm_checks import arm_findings
from cohortpower.assessment.coverage import coverage_gap
from cohortpower.assessment.findings import Finding, finding
from cohortpower.assessment.nesting_checks import nesting_findings
from cohortpower.assessment.optimism import comparing_findings
from cohortpower.assessment.part_checks import part_findings
from cohortpower.assessment.results import reference_risks
from cohortpower.assessment.unused_inputs import unused_inputs
from cohortpower.assessment.ways_to_weight import sampling_weights_suffice
from cohortpower.design_effects.structure import structure
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.sampling import draw_samples, locate
from cohortpower.scenario import HybridDesign, Study

_UNDERSAMPLED = 2.0
_SMALL_AREA_SAMPLE = 0.25
_NOTABLE_GAIN = 0.02
_WIDE_RATIO, _WIDE_RISK_DIFFERENCE = 3.0, 0.2


def design_findings(study: Study) -> Iterator[Finding]:
    if isinstance(design := study.design, HybridDesign):
        yield from _shared_areas(study, design)
        if study.analysis.weighted and study.hypothesis.aim.uses("test"):
            yield from _equal_takes(study, design)
            yield from _weighting_rule(study, design)
    if gap := coverage_gap(study):
        advised = gap.cause in ("unweighted", "trimmed") and sampling_weights_suffice(study)
        yield finding("coverage", study, gap=gap, advised=advised)
    yield from _non_inferiority(study)
    yield from arm_findings(study)
    yield from comparing_findings(study)
    yield from nesting_findings(study)
    yield from part_findings(study)
    yield from unused_inputs(study)


def _non_inferiority(study: Study) -> Iterator[Finding]:
    """A margin is easily given on the wrong scale, so it is always shown as risks or rates."""
    hypothesis, effect = study.hypothesis, study.hypothesis.effect
    if not effect.has_margin or not hypothesis.aim.uses("null_effect"):
        return
    risks = reference_risks(study, effect.null)
    wide = effect.scale.is_ratio and max(effect.null, 1 / effect.null) > _WIDE_RATIO
    wide |= bool(risks and abs(risks[1] - risks[0]) > _WIDE_RISK_DIFFERENCE + 1e-9)
    wide |= bool(hypothesis.outcome_sd and abs(effect.null) > hypothesis.outcome_sd)
    yield finding("wide_margin" if wide else "margin", study, risks=risks)


def _shared_areas(study: Study, design: HybridDesign) -> Iterator[Finding]:
    """Clusters of one metro area have one exposure, so they are not independent."""
    sample, shared = structure(study), study.hypothesis.assignment.whole_clusters
    if shared and design.center_clusters != "metro" and sample.areas < sample.clusters:
        yield finding("areas", study, clusters=sample.clusters, areas=sample.areas)


def _equal_takes(study: Study, design: HybridDesign) -> Iterator[Finding]:
    """Equal takes under-sample a large certainty PSU, the more so the more PSUs there are."""
    sites = draw_samples(study).sites
    if design.allocation != "equal" or sites is None or not sites.certain[0].any():
        return
    households = locate(study.places)[0].households
    largest = int(households[sites.psus[0]].argmax())
    holds = float(households[sites.psus[0, largest]] / households.sum())
    gives = float(sites.psu_recruits[0, largest] / sites.psu_recruits[0].sum())
    if holds >= _UNDERSAMPLED * gives and (powers := _gain(study, allocation="proportional")):
        yield finding("takes", study, holds=holds, gives=gives, powers=powers)


def _weighting_rule(study: Study, design: HybridDesign) -> Iterator[Finding]:
    """The rule for the weights may count areas twice, or cost power."""
    if not design.center_count:
        return
    if design.weighting == "by_source":
        yield finding("weights", study, powers=None)
    small = design.weighting == "conditional" and 0 < design.p2 <= _SMALL_AREA_SAMPLE
    if small and (powers := _gain(study, weighting="unconditional")):
        yield finding("weights", study, powers=powers)


def _gain(study: Study, **change: str) -> tuple[float, float] | None:
    """The formula's power before and after a change of the design, if it gains enough to matter."""
    before = float(analytic_power(study).power[0])
    with suppress(ScenarioError):
        after = float(analytic_power(study.with_design(**change)).power[0])
        if after - before >= _NOTABLE_GAIN:
            return before, after
    return None
