"""Warnings that follow from a design and its weights. Each is None where it does not apply."""

from contextlib import suppress

from cohortpower.assessment.results import StudyResult
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.sampling import draw_samples, locate
from cohortpower.scenario import HybridDesign, Study
from cohortpower.wording import count, percent, power_percent

FULL_COVERAGE = 0.99
"""A mild cap on the weights stands for 99.x% of the population, which needs no warning."""
_UNDERSAMPLED = 2.0
_SMALL_AREA_SAMPLE = 0.25
_NOTABLE_GAIN = 0.02


def shared_areas(result: StudyResult) -> str | None:
    """Clusters of one metro area have one exposure, so they are not independent."""
    study, sample = result.study, result.analytic.structure
    design = study.design
    if not isinstance(design, HybridDesign) or study.hypothesis.exposure_level == "person":
        return None
    if design.center_clusters == "metro" or sample.areas >= sample.clusters:
        return None
    return (
        f"The {count(sample.clusters)} clusters lie in only {count(sample.areas)} areas, and an "
        "area's exposure is shared by all who live there. Counting them as independent overstates "
        f"what the study can tell. Set {design.setting('center_clusters').named} to “metro”, and "
        "use a test that holds its level with so few and unequal clusters, such as a score test."
    )


def equal_takes(result: StudyResult) -> str | None:
    """Equal takes under-sample a large certainty PSU, the more so the more PSUs there are."""
    study, design = result.study, result.study.design
    if not isinstance(design, HybridDesign) or design.allocation != "equal":
        return None
    sites = draw_samples(study).sites
    if not study.analysis.weighted or sites is None or not sites.certain[0].any():
        return None
    households = locate(study.places)[0].households
    largest = int(households[sites.psus[0]].argmax())
    holds = float(households[sites.psus[0, largest]] / households.sum())
    gives = float(sites.psu_recruits[0, largest] / sites.psu_recruits[0].sum())
    if holds < _UNDERSAMPLED * gives or not (
        remedy := _remedy(result, "allocation", "proportional")
    ):
        return None
    return (
        f"The largest {design.nouns.cluster} holds {percent(holds, 1)} of all households, but "
        f"gives only {percent(gives, 1)} of the national recruits, since each is asked for the "
        f"same number. {remedy}"
    )


def weighting_rule(result: StudyResult) -> str | None:
    """A hybrid design's rule for its weights may count areas twice, or cost power."""
    study, design = result.study, result.study.design
    if not (isinstance(design, HybridDesign) and study.analysis.weighted and design.center_count):
        return None
    if design.weighting == "by_source":
        return (
            "Weights by each woman's own route count the Centers' areas twice, so they do not "
            f"stand for the population. Set {design.setting('weighting').named} to “unconditional”."
        )
    small = design.weighting == "conditional" and 0 < design.p2 <= _SMALL_AREA_SAMPLE
    if small and (remedy := _remedy(result, "weighting", "unconditional")):
        return f"Given the counties drawn, a small area sample gets very large weights. {remedy}"
    return None


def _remedy(result: StudyResult, key: str, value: str) -> str | None:
    """What this change of the design would gain, if it is enough to matter."""
    study, before = result.study, float(result.analytic.power[0])
    with suppress(ScenarioError):
        after = float(analytic_power(study.with_design(**{key: value})).power[0])
        if after - before >= _NOTABLE_GAIN:
            return (
                f"Set {study.design.setting(key).named} to “{value}”: by formula, power then "
                f"rises from {power_percent(before)} to {power_percent(after)}."
            )
    return None


def coverage_warning(result: StudyResult) -> str | None:
    """Whom the design cannot recruit, or else whom its analysis does not stand for."""
    study, stands_for = result.study, result.analytic.structure.coverage
    if stands_for >= FULL_COVERAGE:
        return None
    reach = draw_samples(study).coverage
    if stands_for > reach - 0.005:
        return (
            f"This design can reach only {percent(reach)} of the population. Its power says "
            "nothing about bias from leaving out the rest."
        )
    analysis, remedy = _departure(study)
    limit = f" The design itself can reach {percent(reach)}." if reach < FULL_COVERAGE else ""
    return (
        f"{analysis} stands for only {percent(stands_for)} of the population, and its power says "
        f"nothing about the bias from that. {remedy}{limit}"
    )


def _departure(study: Study) -> tuple[str, str]:
    """How the analysis departs from unbiased weights, and the remedy."""
    analysis = study.analysis
    if not analysis.weighted:
        return "Unweighted, the analysis", f"Turn on {analysis.setting('weighted').named}."
    if analysis.weight_cap is not None:
        cap = analysis.setting("weight_cap").named
        return "With its weights trimmed, the analysis", f"Raise or remove the {cap}."
    return "With these weights, the analysis", "Use weights that count every route."
