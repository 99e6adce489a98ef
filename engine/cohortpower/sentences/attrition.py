"""Who is lost, who is linked and what the analysis does about it, in the words of a protocol."""

from cohortpower.sampling import cohort_of
from cohortpower.scenario import Study
from cohortpower.wording import in_years, listing, rate, significant


def assumed(study: Study, years: float) -> list[str]:
    """Write what the study assumes of its losses over so many years, if it has any."""
    design, linked, said = study.design, study.hypothesis.linked, []
    if design.loses_people and years and design.same_people:
        said += [f"We assume that {_retained(study, years)}.", *_by_part(study, years)]
        if linked:
            whose = "everyone" if linked == 1 else f"{rate(linked)} of the {design.nouns.people}"
            said.append(f"Linked records give the outcome of {whose}, whether or not they stay.")
    if design.response_differs and not design.counts_invited:
        times = [f"{significant(x)} times in “{name}”" for name, x in _relative_response(study)]
        said.append(f"Against that of everyone else, the response rate is {listing(times)}.")
    if study.weights_nonresponse:
        each_visit = " at each visit" if study.weights_by_visit else ""
        said.append(
            "Each weight will be divided by the share of that part of the population who respond "
            f"and whose outcome is known{each_visit}."
        )
    elif study.has_nonresponse:
        said.append("The analysis will not weight for who responds or remains.")
    return said


def _relative_response(study: Study) -> list[tuple[str, float]]:
    return [each for each in (study.design.relative_response or {}).items() if each[1] != 1]


def _retained(study: Study, years: float) -> str:
    design, cohort, people = study.design, cohort_of(study), study.design.nouns.people
    if design.retained:
        waves = [
            f"{rate(float(cohort.share_remaining(year)))} after {in_years(year)}"
            for year, _ in design.retained
            if year
        ]
        return f"the share of {people} who still take part is {listing(waves)}"
    by_source = zip(design.retention_by_source, design.recruits_by_source, strict=True)
    used = [kept for kept, size in by_source if size]
    # A yearly retention that is a round number is one that the planner gave.
    if years != 1 and not design.relative_dropout and all(round(kept, 4) == kept for kept in used):
        span = " to ".join(dict.fromkeys((rate(min(used)), rate(max(used)))))
        return f"{span} of {people} are retained each year"
    return f"{rate(cohort.share_lost(years))} of {people} are lost in {in_years(years)}"


def _by_part(study: Study, years: float) -> list[str]:
    cohort = cohort_of(study)
    parts = [
        f"{rate(float(cohort.share_remaining(years, name)))} of those in “{name}”"
        for name in study.design.dropout_by_part
    ]
    overall = f"against {rate(float(cohort.share_remaining(years)))} of all"
    return [f"After {in_years(years)}, {listing(parts)} remain, {overall}."] if parts else []
