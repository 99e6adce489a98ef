"""Inputs that were given, but that do nothing in this study or not what they seem to."""

from collections.abc import Iterator

from cohortpower.formulas.curves import side
from cohortpower.sampling import draw_samples
from cohortpower.sampling.draw import yearly_retention
from cohortpower.scenario import ClusterDesign, Dropout, Simulation, Study


def unused_inputs(study: Study) -> list[str]:
    """A sentence for each, with what would give it an effect."""
    parts = (_retention, _weights, _differences, _margin, _outcome_model)
    return [note for part in parts for note in part(study)]


def _anyone_leaves(study: Study) -> bool:
    return bool(yearly_retention(study.design)[draw_samples(study).recruits > 0].min() < 1)


def _retention(study: Study) -> Iterator[str]:
    hypothesis, retention = study.hypothesis, study.design.setting("retention").named
    years, leaves = hypothesis.setting("follow_up_years").named, _anyone_leaves(study)
    if leaves and not hypothesis.follow_up_years:
        yield f"{retention} has no effect, because {years} is 0: nobody has time to drop out."
    dropout = hypothesis.differences.dropout if hypothesis.differences else None
    if dropout not in (None, Dropout()) and not (leaves and hypothesis.follow_up_years):
        cause = f"{years} is 0" if leaves else f"{retention} is 100%"
        yield f"Selective dropout [differences.dropout] has no effect, because {cause}."


def _weights(study: Study) -> Iterator[str]:
    analysis, design = study.analysis, study.design
    plain = isinstance(design, ClusterDesign)
    equal = isinstance(design, ClusterDesign) and not design.weight_cv
    no_strata = "a plain cluster design has no strata" if plain else None
    unweighted = None if analysis.weighted else "the analysis is unweighted"
    causes = {
        "weight_cap": unweighted or ("this design's weights are all equal" if equal else None),
        "calibrated": unweighted or no_strata,
        "stratified": no_strata,
    }
    for key, cause in causes.items():
        if cause and getattr(analysis, key):
            yield f"{analysis.setting(key).named} has no effect, because {cause}."


def _differences(study: Study) -> Iterator[str]:
    differences, design = study.hypothesis.differences, study.design
    if differences is None:
        return
    if isinstance(design, ClusterDesign):
        causes = dict.fromkeys(("metro", "patients"), "a plain cluster design has no such group")
        if not design.weight_cv:
            causes["weight"] = "this design's weights are all equal"
    else:
        causes = {"weight": "it is for plain cluster designs"}
        population = draw_samples(study).population
        if population is not None and not population[:, 1].any():
            causes["patients"] = "this design has no Centers"
    for key, group in differences.groups.items():
        if key in causes and any(value is not None for _, value in group):
            label = differences.setting(key).label
            yield f"The difference for “{label}” [differences.{key}] has no effect: {causes[key]}."


def _margin(study: Study) -> Iterator[str]:
    hypothesis, analysis, effect = study.hypothesis, study.analysis, study.hypothesis.effect
    if not effect.has_margin:
        return
    margin, none = hypothesis.setting("null_effect").named, f"{effect.scale.none:g}"
    if analysis.alternative == "two-sided":
        yield (
            f"{margin} is tested two-sided, so the margin is ruled out at half the level. A "
            f"non-inferiority test is one-sided: change {analysis.setting('alternative').named}."
        )
    if side(study) * float(effect.distance(effect.scale.none)) < 0:
        yield (
            f"{margin} is {effect.null_text}, so the test must show an effect beyond that, which "
            f"is harder than showing any effect. For non-inferiority, put it on the other side of "
            f"{none}."
        )


def _outcome_model(study: Study) -> Iterator[str]:
    hypothesis, simulation = study.hypothesis, study.simulation
    if simulation.outcome_model == Simulation().outcome_model:
        return
    named = simulation.setting("outcome_model").named
    if not hypothesis.outcome_type.has_cases:
        yield f"{named} has no effect, because it is for outcomes that are risks."
    elif (
        hypothesis.outcome_icc_latent is not None and simulation.outcome_model != "logistic-normal"
    ):
        yield f"{named} has no effect, because a latent-scale ICC means a logistic mixed model."
