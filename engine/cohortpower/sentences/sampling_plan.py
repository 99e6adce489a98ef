"""The paragraph of a protocol that says how the regions and groups are sampled."""

from collections.abc import Sequence

from cohortpower.formulas.parts import PartFigures, part_figures
from cohortpower.sampling.divided import clusters_by_stratum
from cohortpower.sampling.households import households_to_visit, screening_factor
from cohortpower.sampling.parts import division_of
from cohortpower.scenario import ClusterDesign, Study
from cohortpower.sentences.parts import times_as_often
from cohortpower.sentences.words import joined
from cohortpower.wording import capitalized, counted, listing, roughly, significant

_MOST_NAMED = 12


def sample_paragraph(study: Study) -> str:
    """Describe the strata, the groups, their rates and their yield. Without parts it is empty."""
    if not (every := part_figures(study)):
        return ""
    regions, groups = every[: len(study.population.strata)], every[len(study.population.strata) :]
    return joined(
        _strata(study, regions),
        _rates(study, regions, "region"),
        _groups(groups),
        _rates(study, groups, "group"),
        _screening(study),
        _yield(study, regions, groups),
        _weights(study),
    )


def _with_shares(parts: Sequence[PartFigures]) -> str:
    def share(each: PartFigures) -> str:
        percent = 100 * each.population_share
        of = " of the population" if each is parts[0] else ""
        return f"{each.part} ({significant(percent, 3 if percent > 99 else 2)}%{of})"

    return listing([share(each) for each in parts])


def _strata(study: Study, regions: Sequence[PartFigures]) -> str:
    design = study.design
    if not regions:
        return f"The sample will be of {design.extent}."
    start = f"The sample of {design.extent} will be"
    if len(regions) == 1:
        return f"{start} drawn from {regions[0].part}."
    said = f"{start} stratified by region: {_with_shares(regions)}."
    if len(regions) > _MOST_NAMED:
        said = f"{start} stratified into {len(regions)} regions, which the table lists."
    if not isinstance(design, ClusterDesign):
        return said
    return (
        f"{said} Within each, {design.nouns.clusters} will be drawn with probability proportional "
        "to their size."
    )


def _groups(groups: Sequence[PartFigures]) -> str:
    if not groups:
        return ""
    noun = "group" if len(groups) == 1 else "groups"
    return f"The sampling plan allows for the {noun} {_with_shares(groups)}."


def _rates(study: Study, parts: Sequence[PartFigures], kind: str) -> str:
    """Say how much more often each of these parts is sampled. Those with one rate go together."""
    by_rate: dict[float, list[str]] = {}
    for each in parts:
        by_rate.setdefault(study.design.rate_of(each.part), []).append(each.part)
    usual = by_rate.pop(1.0, [])
    if not by_rate:
        same = f"Every {kind} will be sampled at the same rate."
        return same if kind == "region" and len(parts) > 1 else ""
    base = f"the rate of other {study.design.nouns.people} in the same place"
    if kind == "region":
        base = f"the rate of {listing(usual) if len(usual) <= 2 else 'the other regions'}"
        base = base if usual else "a base rate"
    (first, names), *others = sorted(by_rate.items())
    clauses = [f"{listing(names)} will be sampled at {times_as_often(first)} {base}"]
    clauses += [f"{listing(names)} at {times_as_often(rate)}" for rate, names in others]
    if others:
        clauses[-1] = f"and {clauses[-1]} that rate"
    return f"{'Of these, ' if kind == 'group' else ''}{', '.join(clauses)}."


def _screening(study: Study) -> str:
    design, said, factor = study.design, [], screening_factor(study)
    if factor >= 1.05 and design.is_clustered:
        said.append(
            f"{capitalized(design.nouns.clusters)} where the oversampled groups live are more "
            f"likely to be drawn, and about {significant(factor, 2)} {design.nouns.people} must be "
            "screened for each one who is invited."
        )
    if households := households_to_visit(study):
        said.append(f"About {roughly(households)} households will be visited.")
    return joined(*said)


def _yield(study: Study, regions: Sequence[PartFigures], groups: Sequence[PartFigures]) -> str:
    design, nouns, said = study.design, study.design.nouns, []
    if 1 < len(regions) <= _MOST_NAMED:
        where = [f"in {each.part}" for each in regions]
        if isinstance(design, ClusterDesign):
            drawn = clusters_by_stratum(design, division_of(study.population))
            sizes = (counted(number, nouns.cluster, nouns.clusters) for number in drawn)
            where = [f"{place} ({size})" for place, size in zip(where, sizes, strict=True)]
        said.append(f"We expect to recruit about {_numbers(study, regions, where)}.")
    if groups:
        among = _numbers(study, groups, [f"in the group {each.part}" for each in groups])
        said.append(f"{'They' if said else 'The recruits'} should include about {among}.")
    return joined(*said)


def _numbers(study: Study, parts: Sequence[PartFigures], places: Sequence[str]) -> str:
    numbers = [roughly(each.recruits) for each in parts]
    numbers[0] += f" {study.design.nouns.people}"
    return listing([f"{number} {place}" for number, place in zip(numbers, places, strict=True)])


def _weights(study: Study) -> str:
    if all(study.design.rate_of(name) == 1 for name in study.population.names):
        return ""
    if not study.is_weighted:
        return "The analysis will not be weighted, so it stands for the sample as it is drawn."
    if study.analysis.weight_cap:
        return "Sampling weights will offset the oversampling, as far as their cap allows."
    return (
        "Sampling weights will offset the oversampling, so that estimates stand for the population."
    )
