"""How a compared result is written: its marks, its coverage, and what must be said with it."""

from collections.abc import Iterable, Sequence

from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.coverage import coverage_gap
from cohortpower.assessment.findings import Finding, in_order
from cohortpower.assessment.verdict import Assessment, PowerAssessment
from cohortpower.scenario import Study
from cohortpower.sentences import TITLES, answers
from cohortpower.sentences.alphas import alpha_span
from cohortpower.sentences.words import joined, name_of_test
from cohortpower.wording import (
    capitalized,
    count,
    listing,
    percent,
    rate,
    target_percent,
    type1_percent,
)
from cohortpower_app.views.captions import accuracy_note
from cohortpower_app.views.context import context_line, named_test, who_is_exposed

REACHES, REPLACED, BIASED, NO_TEST, FORMULA = "✓", "*", "†", "‡", "≈"
MOST_NAMED = 6
"""A list of more hypotheses' names than this cannot be read."""
_MARKED = ("short", "coverage", "bias", "no_test", "level", "unchecked_level", "formula_gap")


def coverage_note(found: Assessment) -> str:
    """Write what follows a design's name if its recruitment, or its analysis, leaves people out."""
    if (gap := coverage_gap(found.study)) is None:
        return ""
    verb = "covers" if gap.cause == "recruitment" else "analysis stands for"
    return f" ({verb} {percent(gap.share)})"


def design_label(found: Assessment) -> str:
    return found.study.design.name + coverage_note(found)


def quoted_design(found: Assessment) -> str:
    return f"“{found.study.design.name}”{coverage_note(found)}"


def figure_phrase(found: Assessment) -> str:
    return joined(answers.figure_phrase(found), "by formula" if found.lacks_simulation else None)


def all_power(every: Sequence[Assessment]) -> bool:
    """Whether these can share an axis of power. Other goals share `Assessment.information`."""
    return all(isinstance(each, PowerAssessment) for each in every)


def common_goal(every: Sequence[Assessment]) -> str:
    """Name the goal, to follow "reaches": "80%", or "the goal" if that is not power throughout."""
    return target_percent(every[0].target) if all_power(every) else "the goal"


def flags(found: Assessment) -> str:
    marks = {
        REPLACED: found.replaced,
        BIASED: found.status == "biased",
        NO_TEST: found.status == "no_test",
    }
    return "".join(mark for mark, applies in marks.items() if applies)


def cell(found: Assessment) -> str:
    figure = answers.figure(found)
    about = FORMULA if found.lacks_simulation and figure[0].isdigit() else ""
    return joined(REACHES if found.meets_goal else None, about + figure + flags(found))


def _for_hypotheses(names: Sequence[str]) -> str:
    return f" for “{names[0]}”" if len(names) == 1 else f" for {len(names)} hypotheses"


def caveat(row: Sequence[Assessment]) -> str:
    """Write what must follow a headline that names the design of these assessments."""
    said = []
    if biased := [found.study.hypothesis.name for found in row if found.status == "biased"]:
        said.append(f"Its analysis is biased{_for_hypotheses(biased) if len(row) > 1 else ''}.")
    if failed := [
        each.quoted.alpha_check
        for each in row
        if each.status == "no_test" and each.quoted.alpha_check
    ]:
        worst = max(failed, key=lambda check: check.false_findings.value)
        said.append(
            "No test is valid there: yours gives "
            f"{'up to ' if len(failed) > 1 else ''}{type1_percent(worst.false_findings.value)} "
            f"false findings, not {rate(worst.checked_at)}."
        )
    return joined(*said)


def finding_titles(row: Sequence[Assessment], findings: Iterable[Finding]) -> list[str]:
    """Each kind among these findings of one design, with the hypotheses that it concerns."""
    concerned: dict[str, dict[str, None]] = {}
    for each in in_order(findings):
        concerned.setdefault(TITLES[each.code], {})[each.study.hypothesis.name] = None
    if len(row) == 1:
        return [f"{title}." for title in concerned]

    def which(names: list[str]) -> str:
        if len(names) == len(row):
            return "all"
        return (
            listing(names) if len(names) <= MOST_NAMED else f"{len(names)} of {len(row)} hypotheses"
        )

    return [f"{title} ({which(list(names))})." for title, names in concerned.items()]


def warnings_note(row: Sequence[Assessment]) -> str:
    """List one design's warnings, except those that its marks and its label already give."""
    findings = (each for found in row for each in found.findings if each.severity != "note")
    titles = finding_titles(row, (each for each in findings if each.code not in _MARKED))
    return joined(f"Before quoting “{row[0].study.design.name}”:", *titles) if titles else ""


def replaced_note(every: Sequence[Assessment]) -> str:
    """Say why some figures are for another test than the planner's, and name that test."""
    if not (replaced := [each for each in every if each.replaced]):
        return ""
    own = listing(list(dict.fromkeys(name_of_test(e.study.analysis.test) for e in replaced)))
    used = listing(list(dict.fromkeys(name_of_test(each.test) for each in replaced)), "or")
    faults = dict.fromkeys(
        "finds too many false effects" if each.own.test_fails else "too often gives no result"
        for each in replaced
    )
    designs, where = {each.study.design for each in replaced}, "Here"
    if len(designs) == 1 and (study := replaced[0].study).design.is_clustered:
        where = (
            f"With {count(replaced[0].analytic.structure.clusters)} {study.design.cluster_words}"
        )
    return f"{where} the {own} {' or '.join(faults)}, so we used the {used}."


def flags_note(every: Sequence[Assessment]) -> str:
    """The key to `flags`."""
    notes = {
        REPLACED: replaced_note(every),
        BIASED: "The analysis is biased, so this does not count as reaching the target.",
        NO_TEST: "The test finds too many false effects there, and no other will do, so this "
        "does not count as reaching the target.",
    }
    used = "".join(map(flags, every))
    return joined(*(f"{mark} {note}" for mark, note in notes.items() if mark in used))


def marks_note(every: Sequence[Assessment]) -> str:
    """The key to `cell`."""
    notes = {
        f"{REACHES} Reaches {common_goal(every)}{' power' if all_power(every) else ''}.": any(
            each.meets_goal for each in every
        ),
        "Where inputs have ranges, it is the chance of success that must reach it.": any(
            aims_at_chance(each.study) for each in every
        ),
        flags_note(every): True,
        "What bias adds to a power is left out.": any(each.bias_removed for each in every),
        f"{FORMULA} By formula; not simulated.": any(each.lacks_simulation for each in every),
    }
    said = [note for note, applies in notes.items() if applies]
    return joined(*said, accuracy_note(every), unchecked_note(every))


def unchecked_note(every: Sequence[Assessment]) -> str:
    """Say so if simulation could not settle whether a test is valid."""
    unsettled = [
        e.study for e in every if e.quoted.alpha_check and e.quoted.alpha_check.holds is None
    ]
    if not unsettled:
        return ""
    where = "" if len(unsettled) == len(every) else f" for {len(unsettled)} of them"
    return f"Simulation could not confirm the test's {alpha_span(unsettled)} level{where}."


def grid_context(studies: Sequence[Study]) -> str:
    """The context line of a view that runs over designs, and perhaps over hypotheses."""
    names = {study.hypothesis.name for study in studies}
    if len(names) == 1:
        return context_line(studies[0], design=False)
    ways: dict[str, list[str]] = {}
    for study in studies[: len(names)]:
        ways.setdefault(who_is_exposed(study), []).append(study.hypothesis.name)

    exposed = "; ".join(
        way + (_for_hypotheses(those) if len(ways) > 1 else "") for way, those in ways.items()
    )
    tests = "; ".join(dict.fromkeys(map(named_test, studies)))
    return f"{len(names)} hypotheses · {capitalized(exposed)} · {tests}"
