"""The sample-size paragraph of a grant or protocol.

A trial's has what item 7a of CONSORT's extension to cluster trials asks for.
"""

from collections.abc import Sequence

from cohortpower import Scenario, __version__
from cohortpower.assessment.verdict import Assessment
from cohortpower.sampling import locate
from cohortpower.scenario import Study
from cohortpower.sentences import Words, message
from cohortpower.sentences.words import joined, name_of_test
from cohortpower.solving.decision import Decision
from cohortpower.solving.solution import Solution
from cohortpower.wording import (
    count,
    level,
    listing,
    power_against,
    rate,
    significant,
    target_percent,
)
from cohortpower_app.reports.content.methods import analysis_phrase
from cohortpower_app.reports.content.phrases import MOST_HYPOTHESES
from cohortpower_app.reports.content.premises import in_short, premises, refinements
from cohortpower_app.reports.content.reservations import (
    coverage_clause,
    having,
    highest_level,
    hypotheses_of,
)
from cohortpower_app.reports.gather import Results
from cohortpower_app.views.captions import simulated_studies
from cohortpower_app.views.decide.standings import written
from cohortpower_app.views.plan.power import aim


def grant_paragraph(scenario: Scenario, results: Results) -> str:
    """It describes the design as it stands, under a test that holds its level if one does."""
    decision, several = results.decision, len(results.own) > 1
    study, simulated = results.hardest.quoted.study, results.hardest.simulated
    shown = results.hardest_hypotheses(MOST_HYPOTHESES)
    others = [result for h, result in enumerate(results.own) if h != results.hypothesis]
    rest = [result for h, result in enumerate(results.own) if h not in shown]
    basis = "calculated by a large-sample formula, without simulation,"
    if simulated:
        basis = f"estimated from {simulated_studies([simulated])} (seed {study.simulation.seed})"
    coverage = coverage_clause(results.hardest)
    return joined(
        study.design.recruitment(study.hypothesis, locate(study.places)[0].noun),
        _losses(scenario, study),
        f"The {'least powered ' * several}hypothesis, “{study.hypothesis.name}”, will be tested by "
        f"{analysis_phrase(scenario, study)}.",
        refinements(study),
        _power(results.hardest),
        _shortfall(decision),
        _detectable(results.detectable[results.design, results.hypothesis], study),
        _own_level(results.hardest),
        _others([results.own[h] for h in shown if h != results.hypothesis], study),
        f"Every other hypothesis has {written(min(rest, key=lambda r: r.power))} power or more."
        if rest
        else "",
        _unsound(others),
        f"The design {coverage}, and these figures do not allow for bias from leaving out the "
        "rest." * bool(coverage),
        f"Power was {basis} in cohortpower {__version__}.",
    )


def _losses(scenario: Scenario, study: Study) -> str:
    design, people, said = study.design, study.design.nouns.people, []
    used = [
        kept
        for kept, size in zip(design.retention_by_source, design.recruits_by_source, strict=True)
        if size
    ]
    if min(used) < 1 and any(hypothesis.follow_up_years for hypothesis in scenario.hypotheses):
        span = " to ".join(dict.fromkeys((rate(min(used)), rate(max(used)))))
        said.append(f"We assume that {span} of {people} are retained each year.")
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
    when = "for up to" if hypothesis.outcome_type.censored else "after"
    after = f" {when} {significant(years)} year{'s' * (years != 1)}" * bool(years)
    analyzed = float(analytic.analyzed_size[0])
    people = (
        f"{'about' if round(analyzed) != study.design.cohort_size else 'the'} {count(analyzed)} "
        f"{nouns.people} {'followed' if hypothesis.outcome_type.censored else 'analyzed'}{after}"
    )
    opening = (
        f"Assuming {listing(premises(study))}, the design effect is "
        f"{analytic.deff_relationship[0]:,.2f}"
    )
    if result.status == "biased":
        return f"{opening}. No power is claimed for {people}. {message(result.findings[0])}"
    interval = ""
    if result.interval:
        low, high = (power_against(end, target) for end in result.interval)
        interval = f" (95% Monte Carlo interval {low} to {high})" if low != high else ""
    bias = ", not counting what a small bias adds" if result.bias.adds_power else ""
    return (
        f"{opening}, and {people} give {written(result)} power{interval} to "
        f"{aim(hypothesis.effect)}{bias}."
    )


def _shortfall(decision: Decision) -> str:
    found, w = decision.assessment, Words(decision.study)
    if found.status not in ("short", "no_test"):
        return ""
    start = f"That is short of the {w.target} target, which" if found.status == "short" else ""
    if decision.needed is None:
        return start and f"{start} no size that can be quoted reaches."
    test = f", with the {name_of_test(decision.test)}" if decision.test != found.test else ""
    size = w.shared_out(decision.axis, decision.needed)
    return f"{start or f'A power of {w.target}'} needs {size}{test}."


def _detectable(solution: Solution, study: Study) -> str:
    found, effect = solution.quoted, study.hypothesis.effect
    if found is None or found.value is None or effect.has_margin:
        return ""
    return (
        f"As it stands, the design can detect {effect.phrase(found.value)} with "
        f"{target_percent(study.analysis.target_power)} power."
    )


def _own_level(found: Assessment) -> str:
    """Why the test is not the scenario's, or else any doubt about its level."""
    own, test = found.own, f"The {name_of_test(found.study.analysis.test)}"
    errors = own.level.type1_error if own.level and own.test_fails else None
    if errors and found.replaced:
        return (
            f"{test} is not used, as its simulated type I error is {level(errors.value)}; that of "
            f"the test chosen is {level(found.quoted.type1_error or 0)}."
        )
    if errors:
        return (
            f"{test} has a simulated type I error of {level(errors.value)}, above its nominal "
            "level, so this power is overstated."
        )
    about = ("level", "no_test", "unchecked_level", "not_estimable" if found.replaced else "")
    return joined(*(message(each) for each in found.findings if each.code in about))


def _others(every: Sequence[Assessment], quoted_study: Study) -> str:
    if not every:
        return ""
    test = every[0].study.analysis.test
    clauses = [
        f"{written(each)} for “{each.study.hypothesis.name}” ({in_short(each.study)}"
        f"{f'; by the {name_of_test(each.test)}' if each.replaced else ''})"
        for each in every
    ]
    same = test == quoted_study.analysis.test
    return f"{'Power' if same else f'By the {name_of_test(test)}, power'} is {listing(clauses)}."


def _unsound(every: Sequence[Assessment]) -> str:
    """Of the other hypotheses, those that have too many false findings."""
    said = []
    if inflated := having(every, "no_test"):
        said.append(
            f"The simulated type I error is {'up to ' if len(inflated) > 1 else ''}"
            f"{level(highest_level(inflated) or 0)} for {hypotheses_of(inflated)}, above its "
            "nominal level, so power there is overstated."
        )
    if biased := having(every, "biased"):
        said.append(f"For {hypotheses_of(biased)} the estimate is biased, so no power is claimed.")
    return joined(*said)
