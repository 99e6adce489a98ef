"""A study's visits and schedule, in words. All are empty if its outcome is measured once."""

from cohortpower.scenario import Study
from cohortpower.scenario.schedules import SCHEDULES
from cohortpower.sentences.words import joined
from cohortpower.wording import listing, significant


def years_listed(study: Study) -> str:
    return listing([f"{year:g}" for year in study.hypothesis.visits or ()])


def timing_phrases(study: Study) -> list[str]:
    """Describe the visits in short phrases, such as "5 visits" and "Stepped wedge"."""
    design, years = study.design, study.hypothesis.visits
    if not years:
        return []
    phrases = [f"{len(years)} visits"]
    if not design.same_people:
        phrases[0] += f" with new {design.nouns.people}"
    if design.schedule != "parallel":
        named = SCHEDULES[design.schedule] if isinstance(design.schedule, str) else "Own schedule"
        phrases.append(named)
    return phrases


def correlation_phrases(study: Study) -> list[str]:
    """List the correlations over time, in phrases that follow "assuming"."""
    hypothesis, nouns = study.hypothesis, study.design.nouns
    between = "visits a year apart (decaying with the years)"
    between = between if hypothesis.autocorrelation == "decaying" else "any two visits"
    whose = {
        "person_autocorrelation": f"within {nouns.people}",
        "cluster_autocorrelation": f"for {study.design.cluster_words}",
        "subcluster_autocorrelation": f"for {nouns.subclusters}",
        "dispersion_autocorrelation": f"for the rates of individual {nouns.people}",
    }
    found = [
        f"{significant(getattr(hypothesis, key))} {words}"
        for key, words in whose.items()
        if study.uses(key) and getattr(hypothesis, key) is not None
    ]
    return [f"a correlation between {between} of {listing(found)}"] if found else []


def course_phrases(study: Study) -> list[str]:
    """List the correlations, and any trend and slopes, in phrases that follow "assuming"."""
    hypothesis, phrases = study.hypothesis, correlation_phrases(study)
    if (trend := hypothesis.yearly_trend) not in (None, hypothesis.scale.none):
        scale = hypothesis.scale
        phrases.append(f"a background trend of {scale.write(trend)} a year ({scale.label.lower()})")
    if hypothesis.slope_sd:
        phrases.append(f"an SD of {significant(hypothesis.slope_sd)} in individual yearly change")
    return phrases


def visit_sentences(study: Study) -> str:
    """Describe the visits and the schedule as a protocol would."""
    if (timing := study.timing) is None:
        return ""
    people = study.design.nouns.people
    who = f"in the same {people}, who count until they leave"
    if not timing.same_people:
        who = f"in new {people} each time (the sizes given are for each visit)"
    said = [f"The outcome will be measured at years {years_listed(study)}, {who}."]
    if timing.sequences:
        kinds = {
            "baseline": "Neither is treated at the first visit, and one is from then on.",
            "crossover": "They cross over at every visit, with no carry-over.",
            "stepped_wedge": "They form a stepped wedge: all start untreated, and one more starts "
            "the intervention at each visit.",
        }
        rows = f"They are {listing(list(timing.sequences))} (1 treated, 0 untreated, . unobserved)."
        said.insert(0, kinds.get(str(study.design.schedule), rows))
    return joined(*said)
