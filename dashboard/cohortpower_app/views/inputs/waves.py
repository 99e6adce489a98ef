"""What the inputs for waves offer, and what they say of who is left."""

from collections.abc import Iterator

from cohortpower.retention import Waves
from cohortpower.sampling import Source, cohort_of
from cohortpower.scenario import Study
from cohortpower.scenario.by_name import folded
from cohortpower.scenario.designs.waves import LEAST_RETAINED
from cohortpower.scenario.typical import PublishedCohort
from cohortpower.wording import in_years, listing, rate

_FEW_STRATA = 6


def next_wave(study: Study) -> tuple[float, float]:
    """Propose a wave on the present curve: at the end of follow-up, or a year after the last."""
    last = study.design.retained[-1][0] if study.design.retained else 0.0
    years = study.hypothesis.follow_up_years
    year = years if years > last else last + 1
    share = float(cohort_of(study).share_remaining(year))
    before = round(float(cohort_of(study).share_remaining(last)), 6)
    return year, min(max(round(share, 3), LEAST_RETAINED), before)


def with_cell(waves: Waves, row: int, column: int, value: float | None) -> Waves:
    """Change a wave's year or its share, or remove the wave if `value` is None.

    Later waves that lose nobody more go down with a lower share, so that she can fill in new waves
    from the top.

    >>> with_cell(((1, 1.0), (3, 1.0), (7, 0.7)), 0, 1, 0.85)
    ((1, 0.85), (3, 0.85), (7, 0.7))
    """
    (year, share), earlier, later = waves[row], waves[:row], waves[row + 1 :]
    if value is None:
        return (*earlier, *later)
    if column == 0:
        return (*earlier, (value, share), *later)
    followed = ((at, min(kept, value) if kept == share else kept) for at, kept in later)
    return (*earlier, (year, value), *followed)


def parts_offered(study: Study) -> Iterator[tuple[str, str, list[str]]]:
    """Yield each part or source that has boxes, with its label and the keys of its multipliers.

    Groups always have them. Once there are waves, so do a hybrid design's sources, and the strata
    of any other if they are few.
    """
    design, population = study.design, study.population
    given = set(map(folded, [*(design.relative_dropout or ()), *(design.relative_response or ())]))
    keys = list(filter(study.offers, ("relative_dropout", "relative_response")))
    strata = (
        bool(design.retained) and not design.has_frame and 1 < len(population.strata) <= _FEW_STRATA
    )
    names = [group.name for group in population.groups]
    names += [each.name for each in population.strata if strata or folded(each.name) in given]
    yield from ((name, name, keys) for name in names)
    used = [bool(recruits) for recruits in design.recruits_by_source]
    for source, name in zip(Source, design.sources, strict=False):
        wanted = name in given or (design.retained and used[source] and sum(used) > 1)
        if wanted and "relative_dropout" in keys:
            yield name, source.label, ["relative_dropout"]


def who_is_left(study: Study) -> str:
    """Set the retention of all recruits beside each part's, and that with no multiplier."""
    design = study.design
    years = design.retained[-1][0] if design.retained else study.hypothesis.follow_up_years
    if not (design.relative_dropout and design.loses_people and years and study.offers("retained")):
        return ""
    cohort = cohort_of(study)
    shares = [
        f"{rate(float(cohort.share_remaining(years, name)))} of “{name}”"
        for name in design.dropout_by_part
    ]
    by_source = design.retention_curves.at(years)
    shares += [
        f"{rate(float(by_source[source]))} of “{source.label}”"
        for source, name in zip(Source, design.sources, strict=False)
        if name in map(folded, design.relative_dropout) and design.recruits_by_source[source]
    ]
    if design.retained:
        shares.append(f"{rate(design.retained[-1][1])} of those with no multiplier")
    overall = rate(float(cohort.share_remaining(years)))
    return f"After {in_years(years)}, {overall} of all remain: {listing(shares)}."


def cohort_label(cohort: PublishedCohort) -> str:
    year, share = cohort.waves[-1]
    return f"{cohort.name}: {rate(share)} at {year:g} years"


def cohort_sentence(cohort: PublishedCohort) -> str:
    year, share = cohort.waves[-1]
    return (
        f"{rate(share)} now remain after {in_years(year)}, as in {cohort.source}. Most cohorts "
        "lose more people at first than later, so add an earlier wave if you can."
    )
