"""Decisions, and answers to solve-for questions. The text is plain, and holds users' nouns."""

from collections.abc import Sequence

from cohortpower.assessment.level import LevelCheck
from cohortpower.assessment.results import Row, StudyResult
from cohortpower.exposures.clusters import arm_sizes
from cohortpower.formulas.srs import check_direction
from cohortpower.inference import TESTS
from cohortpower.scenario import ClusterDesign, Study
from cohortpower.solving.decision import Decision
from cohortpower.solving.ladder import arm_shares
from cohortpower.solving.margins import estimated_noun, margin_text
from cohortpower.solving.reasons import size_text
from cohortpower.solving.solution import Solution
from cohortpower.wording import count, level, listing, power_against, rate, target_percent
from cohortpower_app.tables import Column, Format, Table
from cohortpower_app.views.scales import effect_cell, effect_format


def decision_headline(decision: Decision) -> str:
    """Such as "78% power, short of 90%. You need 58 schools, 29 in each arm." """
    return " ".join(filter(None, (power_verdict(decision), size_verdict(decision))))


def power_verdict(decision: Decision) -> str:
    """The headline's first sentence."""
    target, status = decision.study.analysis.target_power, decision.status
    if status == "biased":
        return "This analysis is biased, so its findings are not power."
    if status == "no_test":
        return f"No test holds its level with these {decision.study.design.nouns.clusters}."
    power, goal = power_against(decision.result.power, target), target_percent(target)
    used = decision.result.study.analysis.test
    test = "" if used == decision.study.analysis.test else f" with the {_test(used)}"
    standing = {
        "short": f"short of {goal}",
        "close": f"within simulation error of {goal}",
        "reached": "on target" if power == goal else f"above the {goal} target",
    }[status]
    return f"{power} power{test}, {standing}."


def size_verdict(decision: Decision) -> str:
    """The headline's second sentence. It is empty if there is nothing to say about the size."""
    needed, status, study = decision.needed, decision.status, decision.study
    if needed is None:
        futile = check_direction(study.hypothesis.effect, study.analysis.alternative)
        stuck = status == "short" and decision.quoted and not futile
        return "No size that can be tried reaches it." if stuck else ""
    size = _size(study, decision.axis, needed)
    changed = decision.test != decision.result.study.analysis.test
    test = f", with the {_test(decision.test)}" if changed else ""
    if needed == decision.present and not changed:
        return f"Keep {size}."
    if status in ("reached", "close") and needed < decision.present:
        return f"You could do with {size}{test}."
    return f"You need {size}{test}."


def decision_notes(decision: Decision) -> list[str]:
    """What goes under the headline: why the test is another, why there is no size, and how sure."""
    if decision.bias:
        return [decision.bias]
    own, solution, quoted = decision.own.level, decision.solution, decision.quoted
    notes = [own.test_warning] if own and own.test_warning else []
    safe = decision.result.level
    if decision.analysis_changes and safe and safe is not own and safe.test_warning:
        notes.append(safe.test_warning)
    if solution and solution.value and quoted is not solution:
        there = size_text(solution.study, solution.unknown, solution.value)
        notes.append(f"At {there} there is a problem. {solution.warning}")
    if quoted and quoted.reason and decision.needed is None:
        notes.append(quoted.reason)
    elif quoted and quoted.value == decision.needed:
        notes.append(f"The size is {_certainty(quoted, 'simulated, with a 95% interval of')}.")
    return notes


def apply_label(decision: Decision) -> str | None:
    """What Apply does, such as "Use 58 schools"; None if it would change nothing."""
    parts = []
    if decision.design_changes and decision.needed is not None:
        parts.append(size_text(decision.study, decision.axis, decision.needed))
    if decision.analysis_changes:
        parts.append(f"the {_test(decision.test)}")
    return f"Use {listing(parts)}" if parts else None


def safe_power_sentence(own: StudyResult, safe: StudyResult | None) -> str:
    """What to quote in place of a result whose test fails; `safe` is its `safe_result`."""
    study = own.study
    failing = f"The {_test(study.analysis.test)} does not hold its level"
    if safe is None:
        return (
            f"{failing}, and nor does any other with some power: add {study.design.nouns.clusters}."
        )
    name, target = safe.study.analysis.test, study.analysis.target_power
    return (
        f"{power_against(safe.power, target)} power with the {_test(name)} [test = “{name}”]. "
        f"{failing}, so do not quote its {power_against(own.power, target)}.{_caveat(safe.level)}"
    )


def solution_sentence(solution: Solution) -> str:
    """The safe answer first, then what is wrong with the scenario's own test, if anything is."""
    quoted = solution.quoted
    if quoted is None:
        what = "size" if solution.is_size else "detectable effect"
        return f"No {what} can be given. {solution.warning}"
    if quoted is solution:
        return _answer(solution)
    answer, check = _answer(quoted), solution.level
    test = _test(quoted.study.analysis.test)
    start = f"Use the {test}." if quoted.value is not None else f"The {test} holds its level."
    lead = f"{start} {answer}{_caveat(quoted.level)}"
    if not (check and check.test_fails):
        return f"{lead} {solution.reason}"
    return (
        f"{lead} The scenario's {_test(solution.study.analysis.test)} does not hold its level "
        f"there: it gives {level(check.false_findings.value)} false findings at a level of "
        f"{rate(check.checked_at)}."
    )


def _test(name: str) -> str:
    return f"{TESTS[name].label} test"


def _caveat(check: LevelCheck | None) -> str:
    """For a replacement test that could not be checked at the study's own level."""
    return f" {check.test_warning}" if check and check.test_warning else ""


def _size(study: Study, size: str, value: int) -> str:
    """With how it is shared out: "58 schools, 29 in each arm"."""
    text, design, shares = size_text(study, size, value), study.design, arm_shares(study)
    if size == "cohort-size" and isinstance(design, ClusterDesign):
        each = value / design.clusters
        about = "" if each.is_integer() else "about "
        return f"{text}, {about}{count(each)} in each {design.nouns.cluster}"
    if shares is None:
        return text
    arms = arm_sizes(shares, value).tolist()
    if len(set(arms)) == 1:
        return f"{text}, {count(arms[0])} in each arm"
    if len(arms) == 2:
        return f"{text}, {count(arms[1])} in the intervention arm and {count(arms[0])} in control"
    return f"{text}, in arms of {listing([count(arm) for arm in arms])}"


def _certainty(solution: Solution, interval: str = "Monte Carlo interval") -> str:
    effect = solution.study.hypothesis.effect
    ends = [
        count(end) if solution.is_size else effect.write(end, precise=True)
        for end in (solution.low, solution.high)
        if end is not None
    ]
    if len(ends) == 2:
        return (
            "confirmed by simulation"
            if ends[0] == ends[1]
            else f"{interval} {ends[0]} to {ends[1]}"
        )
    return "uncertain, because power is nearly flat there" if ends else "by formula"


def _answer(solution: Solution) -> str:
    study, value = solution.study, solution.value
    if value is None:
        return solution.reason or ""
    target = target_percent(study.analysis.target_power)
    if solution.is_size:
        goal = f"For {target} power"
        if solution.margin is not None:
            goal = (
                f"To estimate the {estimated_noun(study)} to {margin_text(study, solution.margin)}"
            )
        size = _size(study, solution.unknown, int(value))
        return f"{goal} it needs {size} ({_certainty(solution)})."
    hypothesis, effect = study.hypothesis, study.hypothesis.effect
    verb = f"rule out the margin of {effect.null_text} given" if effect.has_margin else "detect"
    found = f"{effect.phrase(value, precise=True)} ({_certainty(solution)})"
    text = f"With {target} power it can {verb} {found}"
    if not (solution.risks and hypothesis.exposure_type.two_arms):
        return f"{text}."
    unexposed, exposed = solution.risks
    group = "the intervention arm" if hypothesis.exposure_level == "randomized" else "the exposed"
    return f"{text}: a risk of {rate(exposed)} in {group} against {rate(unexposed)}."


def solution_table(solutions: Sequence[Solution]) -> Table:
    """Each study's safe answer. Columns that no row needs are left out."""
    first, records = solutions[0], [_record(solution) for solution in solutions]
    study, effects = first.study, [solution.study.hypothesis.effect for solution in solutions]
    columns = {"design": Column("Design"), "hypothesis": Column("Hypothesis")}
    format: Format = "count"
    if first.unknown == "clusters":
        nouns = dict.fromkeys(solution.study.design.nouns.clusters for solution in solutions)
        label = f"Number of {listing(list(nouns), 'or')}"
    elif first.is_size:
        label = "Cohort size"
    elif len({effect.label for effect in effects}) == 1:
        label = f"Detectable {effects[0].label[0].lower()}{effects[0].label[1:]}"
        format = effect_format(effects[0], precise=True)
    else:
        label, format = "Detectable effect", "number"
        columns["scale"] = Column("Measure")
        for record, effect in zip(records, effects, strict=True):
            for key in ("value", "low", "high", "analytic"):
                record[key] = effect_cell(effect, record[key], precise=True)
    columns["value"] = Column(label, format)
    if study.simulation.replicates and first.margin is None:
        labels = {"low": "Low", "high": "High", "analytic": "By formula"}
        columns |= {key: Column(text, format) for key, text in labels.items()}
    if any(record["unexposed_risk"] is not None for record in records):
        columns["unexposed_risk"] = Column("Risk, unexposed", "rate")
        columns["exposed_risk"] = Column("Risk, exposed", "rate")
    note = ""
    if any(solution.level and solution.quoted is not solution for solution in solutions):
        columns["test"] = Column("Test")
        note = "An answer is given only for a test that passed the check of its level there."
    goal = f"for {target_percent(study.analysis.target_power)} power"
    if first.margin is not None:
        margins = dict.fromkeys(margin_text(each.study, first.margin) for each in solutions)
        goal = f"for a margin of {listing(list(margins), 'or')}"
    return Table.of(f"{label} {goal}", records, columns, note)


def _record(solution: Solution) -> Row:
    study, quoted = solution.study, solution.quoted
    risks = quoted.risks if quoted and study.hypothesis.exposure_type.two_arms else None
    return {
        "design": study.design.name,
        "hypothesis": study.hypothesis.name,
        "scale": study.hypothesis.effect.label,
        **{key: quoted and getattr(quoted, key) for key in ("value", "low", "high", "analytic")},
        **dict(zip(("unexposed_risk", "exposed_risk"), risks or (None, None), strict=True)),
        "test": quoted and TESTS[quoted.study.analysis.test].label,
    }
