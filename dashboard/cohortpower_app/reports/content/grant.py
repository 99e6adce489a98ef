"""The sample-size paragraph of a grant or protocol.

A trial's has what item 7a of CONSORT's extension to cluster trials asks for.
"""

from collections.abc import Sequence

from cohortpower import Scenario, __version__
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.verdict import (
    Assessment,
    EffectAssessment,
    PrecisionAssessment,
    detecting,
    primary,
)
from cohortpower.formulas.means import mean_precision
from cohortpower.sampling import locate
from cohortpower.scenario import Hypothesis, Study
from cohortpower.scenario.naming import is_generated
from cohortpower.sentences import Words, attrition, message
from cohortpower.sentences.answers import figure, figure_phrase
from cohortpower.sentences.arms import comparisons_sentence
from cohortpower.sentences.words import joined, name_of_test
from cohortpower.solving.decision import Decision
from cohortpower.solving.solution import Solution
from cohortpower.wording import (
    count,
    in_years,
    listing,
    out_of,
    power_against,
    rate,
    target_percent,
    type1_percent,
)
from cohortpower_app.reports.content.methods import analysis_phrase
from cohortpower_app.reports.content.premises import in_short, premises, refinements
from cohortpower_app.reports.content.reservations import (
    coverage_clause,
    having,
    highest_type1,
    hypotheses_of,
)
from cohortpower_app.reports.gather import Results
from cohortpower_app.views.captions import simulated_studies
from cohortpower_app.views.decide.standings import all_power
from cohortpower_app.views.inputs.ranges import range_phrases
from cohortpower_app.views.inputs.study_words import margin_sentence
from cohortpower_app.views.inputs.visit_words import visit_sentences
from cohortpower_app.views.plan import precision
from cohortpower_app.views.plan.power_figures import study_aim

_MOST_NAMED = 8  # hypotheses in the paragraph; the report's tables have them all


def grant_paragraph(scenario: Scenario, results: Results) -> str:
    """Write the paragraph for the design as it stands, under a valid test if there is one."""
    decision, deciding = results.decision, len(primary(results.own))
    which = "least powered " if deciding > 1 and results.lead is results.hardest else ""
    if deciding < len(results.own):
        which += "primary " if results.lead.study.hypothesis.primary else "secondary "
    study, simulated = results.lead.quoted.study, results.lead.simulated
    shown = results.leading_hypotheses(_MOST_NAMED)
    others = [result for h, result in enumerate(results.own) if h != results.hypothesis]
    rest = [result for h, result in enumerate(results.own) if h not in shown]
    if isinstance(results.lead, PrecisionAssessment):
        return _precision_paragraph(scenario, results, others)
    basis = "calculated by a large-sample formula, without simulation,"
    if simulated:
        basis = f"estimated from {simulated_studies([simulated])} (seed {study.simulation.seed})"
    coverage = coverage_clause(results.lead)
    return joined(
        study.design.recruitment(study.hypothesis, locate(study.places)[0].noun),
        visit_sentences(study),
        _losses(scenario, study),
        f"{_subject(study, which)} will be tested by {analysis_phrase(scenario, study)}.",
        margin_sentence(study),
        refinements(study),
        _power(results.lead),
        _chance(results.lead),
        _shortfall(decision),
        _detectable(results.detectable[results.design, results.hypothesis], study)
        if study.hypothesis.aim.uses("effect")
        else "",
        comparisons_sentence(results.lead),
        _cited(study.hypothesis),
        _own_false_findings(results.lead),
        _others([results.own[h] for h in shown if h != results.hypothesis], study),
        _rest(rest),
        _unsound(others),
        f"The design {coverage}, and these figures do not allow for bias from leaving out the rest."
        if coverage
        else "",
        f"Power was {basis} in cohortpower {__version__}.",
    )


def _precision_paragraph(scenario: Scenario, results: Results, others: Sequence[Assessment]) -> str:
    found, study = results.lead, results.lead.study
    w, mean, hypothesis = Words(study), mean_precision(study), study.hypothesis
    name = _named(study, "for ")
    coverage, needed = coverage_clause(found), results.decision.needed
    miss = f"short of {w.target}" if aims_at_chance(study) else "wider than the aim"
    short = f"That is {miss}, and no size was found that reaches it."
    if needed:
        size = w.shared_out(results.decision.axis, needed)
        short = f"That is {miss}; reaching it would need {size}."
    about = ("score_interval", "estimate_bias")
    return joined(
        study.design.recruitment(hypothesis, locate(study.places)[0].noun),
        _losses(scenario, study),
        f"The aim{name} is to {precision.aim(study)}, at {target_percent(hypothesis.confidence)} "
        "confidence.",
        f"Assuming {listing(premises(study))}, the design effect is {mean.deff:,.2f}, and "
        f"{out_of(mean.analyzed, study.design.cohort_size, 'the')} {w.nouns.people} with a known "
        f"outcome give {figure_phrase(found)}.",
        _chance(found) if aims_at_chance(study) else "",
        short if found.status == "short" else "",
        "" if aims_at_chance(study) else _chance(found),
        _cited(hypothesis),
        *(message(each) for each in found.findings if each.code in about),
        _others(others, study),
        _unsound(others),
        coverage
        and f"The design {coverage}, and the margin does not allow for leaving out the rest.",
        w.reference_note(mean),
        f"The margin was calculated by formula in cohortpower {__version__}.",
    )


def _subject(study: Study, which: str) -> str:
    """A name that was generated says nothing that the paragraph does not."""
    hypothesis = study.hypothesis
    kind = "non-inferiority hypothesis" if hypothesis.effect.has_margin else "hypothesis"
    if study.analysis.alternative == "equivalence":
        kind = "hypothesis of equivalence"
    return f"The {which}{kind}{_named(study)}"


def _named(study: Study, lead: str = "") -> str:
    """Give its name, outcome, exposure and people in the planner's words, between commas."""
    hypothesis = study.hypothesis
    said = [] if is_generated(hypothesis) else [f"{lead}“{hypothesis.name}”"]
    exposure = hypothesis.exposure_name if hypothesis.has_exposure else None
    if exposure or hypothesis.outcome_name:
        said.append(f"on {listing([each for each in (exposure, hypothesis.outcome_name) if each])}")
    said += _whom(study)
    return "".join(f", {each}" for each in said) + ("," if said else "")


def _whom(study: Study) -> list[str]:
    """Name the group that a disparity is about, and the parts that an estimate is within."""
    hypothesis, domain = study.hypothesis, Words(study).domain
    group = hypothesis.exposure_group if hypothesis.has_exposure else None
    return [*([f"“{group}” against everyone else"] if group else []), *filter(None, [domain])]


def _cited(hypothesis: Hypothesis) -> str:
    source = hypothesis.source
    return f"The assumed values are from {source.removesuffix('.')}." if source else ""


def _rest(every: Sequence[Assessment]) -> str:
    """Sum up the hypotheses that are too many to name."""
    if not every:
        return ""
    if all_power(every):
        least = min(detecting(every), key=lambda each: each.power)
        return f"Every other hypothesis has {figure(least)} power or more."
    return f"Of the {len(every)} other hypotheses, {len(having(every, 'reached'))} meet their goal."


def _losses(scenario: Scenario, study: Study) -> str:
    design, people = study.design, study.design.nouns.people
    years = study.hypothesis.follow_up_years or max(h.follow_up_years for h in scenario.hypotheses)
    said = attrition.assumed(study, years)
    if not study.hypothesis.aim.uses("subsample"):
        return joined(*said)
    others, cases = design.measured_shares
    if others != cases and study.hypothesis.outcome_type.has_cases:
        shares = [
            "all" if share == 1 else f"a random {rate(share)} of" for share in (cases, others)
        ]
        said.append(
            f"Exposure will be measured in {shares[0]} cases and {shares[1]} non-cases, weighted "
            "by the inverse of those shares."
        )
    elif others < 1:
        said.append(f"The analysis will use a random {rate(others)} of the {people}.")
    return joined(*said)


def _power(result: Assessment) -> str:
    study, analytic = result.study, result.analytic
    hypothesis, target = study.hypothesis, study.analysis.target_power
    years, nouns = hypothesis.follow_up_years, study.design.nouns
    when = "for up to" if hypothesis.keeps_leavers else "after"
    after = f" {when} {in_years(years)}" if years else ""
    analyzed = float(analytic.analyzed_size[0])
    people = (
        f"{out_of(analyzed, study.design.cohort_size, 'the')} "
        f"{nouns.people} {'followed' if hypothesis.keeps_leavers else 'analyzed'}{after}"
    )
    if study.has_new_people:
        people = f"{count(analyzed)} {nouns.people} at each visit"
    people = joined(people, Words(study).domain)
    start, deff = f"Assuming {listing(premises(study))}", analytic.deff_relationship[0]
    has_deff = study.design.is_clustered or study.design.stated_design_effect != 1
    if has_deff or result.status == "biased":
        start += f", the design effect is {deff:,.2f}"
    if result.status == "biased":
        return f"{start}. No power is claimed for {people}. {message(result.findings[0])}"
    start += ", and" if has_deff else ","
    if isinstance(result, EffectAssessment) and result.answer.value is None:
        return f"{start} {people} give {Words(study).goal} for no {hypothesis.effect.noun}."
    if isinstance(result, EffectAssessment):
        found = result.answer
        ends = [hypothesis.effect.write(end) for end in (found.low, found.high) if end is not None]
        band = f" (95% Monte Carlo interval {' to '.join(ends)})" if len(set(ends)) == 2 else ""
        least = study_aim(study, found.value or 0)
        return f"{start} {people} give {Words(study).goal} to {least}{band}."
    interval = ""
    if result.interval:
        low, high = (power_against(end, target) for end in result.interval)
        interval = f" (95% Monte Carlo interval {low} to {high})" if low != high else ""
    bias = ", not counting what a small bias adds" if result.bias.adds_power else ""
    return f"{start} {people} give {figure(result)} power{interval} to {study_aim(study)}{bias}."


def _chance(found: Assessment) -> str:
    if found.chance is None:
        return ""
    return (
        f"Averaged over 90% ranges for {listing(range_phrases(found.study))}, the chance of "
        f"success is {power_against(found.chance.mean, found.target)}."
    )


def _shortfall(decision: Decision) -> str:
    found, w = decision.assessment, Words(decision.study)
    if not found.sizes or found.status not in ("short", "no_test"):
        return ""
    start = f"That is short of the {w.target} target" if found.status == "short" else ""
    if decision.needed is None:
        return start and f"{start}, and no size was found that reaches it."
    test = f", with the {name_of_test(decision.test)}" if decision.test != found.test else ""
    size = w.shared_out(decision.axis, decision.needed)
    return (
        f"{start}; reaching it would need {size}{test}."
        if start
        else f"A power of {w.target} needs {size}{test}."
    )


def _detectable(solution: Solution, study: Study) -> str:
    found, effect = solution.quoted, study.hypothesis.effect
    if found is None or found.value is None or effect.has_margin:
        return ""
    return (
        f"As it stands, the design can detect {effect.phrase(found.value)} with "
        f"{target_percent(study.analysis.target_power)} power."
    )


def _own_false_findings(found: Assessment) -> str:
    """Why the test is not the scenario's, or else any doubt about its level."""
    own, test = found.own, f"The {name_of_test(found.study.analysis.test)}"
    errors = own.alpha_check.type1_error if own.alpha_check and own.test_fails else None
    if errors and found.replaced:
        return (
            f"{test} is not used, as its simulated type I error is {type1_percent(errors.value)}; "
            f"that of the test chosen is {type1_percent(found.quoted.type1_error or 0)}."
        )
    if errors:
        return (
            f"{test} has a simulated type I error of {type1_percent(errors.value)}, above its "
            "nominal level, so this power is overstated."
        )
    about = ("level", "no_test", "unchecked_level", "not_estimable" if found.replaced else "")
    return joined(*(message(each) for each in found.findings if each.code in about))


def _others(every: Sequence[Assessment], quoted_study: Study) -> str:
    if not every:
        return ""
    test, quoted_alpha = every[0].study.analysis.test, quoted_study.analysis.alpha
    write = figure if all_power(every) else figure_phrase

    def clause(found: Assessment) -> str:
        hypothesis = found.study.hypothesis
        inputs = "; ".join([*_whom(found.study), in_short(found.study)])
        if found.replaced and write is figure:
            inputs += f"; by the {name_of_test(found.test)}"
        if hypothesis.aim.uses("test") and found.study.analysis.alpha != quoted_alpha:
            inputs += f"; at the {rate(found.study.analysis.alpha)} level"
        if found.chance:
            inputs += f"; chance of success {power_against(found.chance.mean, found.target)}"
        if not hypothesis.primary:
            inputs = f"secondary; {inputs}"
        name = "another hypothesis" if is_generated(hypothesis) else f"“{hypothesis.name}”"
        return f"{write(found)} for {name} ({inputs})"

    clauses, same = listing(list(map(clause, every))), test == quoted_study.analysis.test
    if write is not figure:
        return f"The design has {clauses}."
    return f"{'Power' if same else f'By the {name_of_test(test)}, power'} is {clauses}."


def _unsound(every: Sequence[Assessment]) -> str:
    """Say which of these hypotheses have too many false findings."""
    said = []
    if inflated := having(every, "no_test"):
        said.append(
            "The simulated type I error is "
            f"{'up to ' if len(inflated) > 1 else ''}{type1_percent(highest_type1(inflated) or 0)} "
            f"for {hypotheses_of(inflated)}, above its nominal level, so power there is "
            "overstated."
        )
    if biased := having(every, "biased"):
        said.append(f"For {hypotheses_of(biased)} the estimate is biased, so no power is claimed.")
    return joined(*said)
