"""The short points that a slide shows in place of a paragraph, which goes in its notes."""

from collections.abc import Iterable

from cohortpower.assessment.findings import Finding
from cohortpower.sampling import cohort_of
from cohortpower.scenario import Study
from cohortpower.sentences import TITLES, Words, answers, message
from cohortpower.wording import capitalized, counted, in_years, listing, percent, significant
from cohortpower_app.reports.content.premises import in_short
from cohortpower_app.reports.content.reservations import reservations
from cohortpower_app.reports.gather import Results
from cohortpower_app.views.context import named_test
from cohortpower_app.views.inputs.visit_words import timing_phrases

_LONGEST_MESSAGE = 160  # characters
_MOST_NAMED = 6
_REOPENS = "drop it on cohortpower's dashboard to change any assumption"


def titles_of_long(findings: Iterable[Finding]) -> dict[str, str]:
    """Give the title of each finding whose message is too long for a slide, by that message."""
    titles = {
        message(each): f"{'Note' if each.severity == 'note' else 'Warning'}: {TITLES[each.code]}."
        for each in findings
    }
    return {said: title for said, title in titles.items() if len(said) > _LONGEST_MESSAGE}


def protocol_points(results: Results) -> list[str]:
    """Outline the paragraph on sample size: the design, what it assumes, and what it achieves."""
    study = results.lead.quoted.study
    schedule = timing_phrases(study)[1:]  # the number of visits is among what is assumed
    return _labelled(
        Design=", ".join([study.design.summary(study.hypothesis), *schedule]),
        Hypothesis=f"“{study.hypothesis.name}”" if len(results.own) > 1 else "",
        Assumed=in_short(study),
        Dropout=_dropout(study),
        Test=named_test(study) if study.hypothesis.aim.uses("test") else "",
        Result=answers.headline(results.decision),
        Caution=reservations(results.own, "The design"),
    )


def sample_points(study: Study) -> list[str]:
    """Outline the paragraph on the sample's regions and groups."""
    design, population = study.design, study.population
    boosts = [f"{name} ×{significant(rate)}" for name, rate in (design.oversample or {}).items()]
    regions, groups = len(population.strata), len(population.groups)
    weights = "offset the oversampling" if study.analysis.weighted else "not used"
    if study.analysis.weighted and study.analysis.weight_cap:
        weights = "capped, so they offset only part of the oversampling"
    return _labelled(
        Sample=design.extent + (f", stratified into {regions} regions" if regions > 1 else ""),
        Groups=_few([each.name for each in population.groups], counted(groups, "group")),
        Oversampled=_few(boosts, f"{len(boosts)} regions or groups"),
        Weights=weights if boosts else "",
    )


def methods_points(results: Results) -> list[str]:
    """Outline the paragraph on methods."""
    study = results.lead.quoted.study
    if not study.hypothesis.aim.uses("test"):
        return _labelled(Margin=f"half the {Words(study).interval}, by formula", File=_REOPENS)
    power = "by a large-sample formula, with nothing simulated"
    if results.lead.simulated:
        power = "the share of simulated studies that find the effect"
    return _labelled(
        Analysis=Words(study).analysis if study.design.is_clustered or study.timing else "",
        Test=named_test(study),
        Power=power,
        Intervals="the error of simulation, not doubt about the inputs"
        if results.lead.simulated
        else "",
        File=_REOPENS,
    )


def _labelled(**points: str) -> list[str]:
    return [f"{label}: {capitalized(words)}" for label, words in points.items() if words]


def _few(names: list[str], otherwise: str) -> str:
    return listing(names) if len(names) <= _MOST_NAMED else otherwise


def _dropout(study: Study) -> str:
    years = study.hypothesis.follow_up_years
    if not (years and study.design.loses_people and study.design.same_people):
        return ""
    return f"{percent(cohort_of(study).share_lost(years))} lost in {in_years(years)}"
