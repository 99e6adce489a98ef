"""The parts that a design and a hypothesis name must be in the population, and fit their use.

Each check raises ValueError with one message.
"""

from collections.abc import Iterator

from cohortpower import wording
from cohortpower.scenario.by_name import folded
from cohortpower.scenario.designs import Design
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.hypothesis_keys import RISK_LIMITS
from cohortpower.scenario.population import PopulationGroup, Stratum, TargetPopulation, one_of

_OWN_DIFFERENCES = ("metro", "patients", "weight", "dropout")


def named_by(holder: Design | Hypothesis) -> Iterator[tuple[str, str]]:
    """Yield each of its keys that names a part, with that name."""
    if isinstance(holder, Design):
        for key in holder.keys_by_part:
            sources = holder.sources if key == "relative_dropout" else ()
            names = getattr(holder, key) or ()
            yield from ((key, name) for name in names if folded(name) not in sources)
        return
    yield from (("within", name) for name in holder.within or ())
    if holder.exposure_group:
        yield "exposure_group", holder.exposure_group
    if holder.differences:
        yield from (("differences", name) for name in holder.differences.parts)


def check_parts(population: TargetPopulation, holder: Design | Hypothesis) -> None:
    for key, name in named_by(holder):
        if population.part(name) is None:
            known = (*population.names, *(_OWN_DIFFERENCES if key == "differences" else ()))
            known += (
                holder.sources if isinstance(holder, Design) and key == "relative_dropout" else ()
            )
            remedy = "Add it to the population's strata or groups"
            raise ValueError(
                f"{holder.setting(key).named} names “{name}”, which is not a part of the "
                f"population. {f'Use {one_of(known)}' if known else remedy}."
            )
    if isinstance(holder, Hypothesis):
        _check_domain(population, holder)
        _check_exposure_group(population, holder)
        _check_differences(population, holder)


def with_group_exposure(
    hypothesis: Hypothesis, population: TargetPopulation, design: Design
) -> Hypothesis:
    """Give a hypothesis the prevalence and the ICC of its `exposure_group`."""
    group = population.part(hypothesis.exposure_group or "")
    if not isinstance(group, PopulationGroup):
        return hypothesis
    trait = next(each for each in population.traits if group in each.groups)
    share = min(max(population.share_of(group), RISK_LIMITS[0]), RISK_LIMITS[1])
    icc = trait.icc * design.is_clustered
    return hypothesis.model_copy(update={"exposure_prevalence": share, "exposure_icc": icc})


def exposed_share(population: TargetPopulation, hypothesis: Hypothesis) -> float:
    """Return the share in its `exposure_group`, of those whom a hypothesis is `within`."""
    within = hypothesis.within or ()
    both = _share_in_all(population, (*within, hypothesis.exposure_group or ""))
    return round(both / _share_in_all(population, within), 12)


def _share_in_all(population: TargetPopulation, names: tuple[str, ...]) -> float:
    """Return the share of the population that is in every one of these parts."""
    parts = {population.part(name) for name in names}
    strata = {part.name for part in parts if isinstance(part, Stratum)}
    groups = {part for part in parts if isinstance(part, PopulationGroup)}
    if any(len(groups.intersection(trait.groups)) > 1 for trait in population.traits):
        return 0.0
    total = 0.0
    for stratum, share in population.stratum_shares.items():
        if strata <= {stratum}:
            for group in groups:
                share *= group.share_in(stratum)
            total += share
    return total


def _check_domain(population: TargetPopulation, hypothesis: Hypothesis) -> None:
    if hypothesis.within and not _share_in_all(population, hypothesis.within):
        parts = wording.listing([f"“{name}”" for name in hypothesis.within])
        raise ValueError(
            f"{hypothesis.setting('within').named} is for those who are in {parts} at once, and "
            "nobody is. Name fewer parts, or give each a hypothesis of its own."
        )


def _check_exposure_group(population: TargetPopulation, hypothesis: Hypothesis) -> None:
    if not (name := hypothesis.exposure_group):
        return
    named = hypothesis.setting("exposure_group").named
    if isinstance(population.part(name), Stratum):
        raise ValueError(f"{named} is “{name}”, which is a stratum. Name a group of people.")
    exposed = exposed_share(population, hypothesis)
    if exposed in (0, 1) and hypothesis.aim.uses("test"):
        who = "everyone" if exposed else "nobody"
        raise ValueError(
            f"{named} compares “{name}” with everyone else, but {who} is in that group among "
            f"those of {hypothesis.setting('within').named}. Change one of the two."
        )


def _check_differences(population: TargetPopulation, hypothesis: Hypothesis) -> None:
    given = set(hypothesis.given_within())
    for name in hypothesis.differences.parts if hypothesis.differences else ():
        part = population.part(name)
        if part is population.part(hypothesis.exposure_group or ""):
            raise ValueError(
                f"Being in “{name}” is the exposure, so the effect already says how that group "
                f"differs. Remove it from the {hypothesis.setting('differences').named}."
            )
        shared = isinstance(part, PopulationGroup) and not hypothesis.assignment.by_person
        if shared and f"differences.{name}.exposure" in given:
            raise ValueError(
                f"The exposure cannot differ for “{name}” [differences.{name}.exposure], because "
                "its people live among others, with whom they share the exposure. Remove it, or "
                f"change {hypothesis.setting('exposure_level').named}."
            )
