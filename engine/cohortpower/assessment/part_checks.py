"""Findings about a population's parts."""

from collections.abc import Iterator

from cohortpower.assessment.findings import Finding, finding
from cohortpower.model import compile_study
from cohortpower.scenario import Study
from cohortpower.scenario.by_name import folded


def part_findings(study: Study) -> Iterator[Finding]:
    effect = study.hypothesis.effect
    if study.effect_is_within and study.hypothesis.aim.uses("effect"):
        stated = compile_study(study).population_effects[0]
        if abs(effect.distance(stated) - effect.distance()) > 0.015 * abs(effect.distance()):
            yield finding("domain_effect", study, stated=stated)
    given = study.places.population
    if study.design.has_frame and given and given.strata:
        typed, used = ({folded(s.name) for s in each.strata} for each in (given, study.population))
        yield finding("frame_strata", study, same_names=typed == used)
