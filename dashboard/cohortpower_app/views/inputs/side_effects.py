"""What else an edit changed, in the words of the inputs, for the notice that follows it."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from cohortpower import Scenario
from cohortpower.inference import TESTS
from cohortpower.restating.choices import OPTIONS, WAYS
from cohortpower.sampling import cohort_of
from cohortpower.scenario import Part, Study
from cohortpower.simulation.applicability import obstacle
from cohortpower.wording import listing, rate, uncapitalized
from cohortpower_app.views.inputs import ranges
from cohortpower_app.views.inputs.input_labels import describe, full_label
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use

_RESTATED = {key for way in WAYS if way.endswith("_key") for key in WAYS[way]}
"""These keys are ways to state one quantity. When one goes another replaces it, so nothing is
lost."""
_OWNERS = ("hypothesis", "design", "analysis")


def as_typed(scenario: Scenario, design: int, hypothesis: int) -> Study:
    """Pair them with the analysis as the planner set it, before any correction of its level."""
    return replace(scenario.study(design, hypothesis), analysis=scenario.analysis)


def notice(before: Study, after: Study, asked: Collection[str]) -> str | None:
    """Name every input that changed, other than the keys that she `asked` to change."""
    changed, set_aside = [], []
    if "categories" in asked:  # asking for arms is asking for their type and their names
        asked = {*asked, "exposure", "category_names"}
    for owner in _OWNERS:
        if getattr(before, owner) == getattr(after, owner):
            continue
        old, new = dict(_inputs(before, owner)), dict(_inputs(after, owner))
        for key, (label, written, is_default) in new.items():
            unlike = old[key][1] != written if key in old else not is_default
            if unlike and key.partition(".")[0] not in asked:
                changed.append(f"{label} is now {written}")
        set_aside += [
            _table_name(getattr(before, owner), key, new) or label
            for key, (label, _, is_default) in old.items()
            if not (key in new or is_default or key in _RESTATED or key.partition(".")[0] in asked)
        ]
    if "uncertain" not in asked and before.ranges != after.ranges:
        changed += [f"a range now covers {each}" for each in _new_ranges(before, after)]
        set_aside += ["a range"] if len(after.ranges) < len(before.ranges) else []
    if (lost := _lost(after)) != _lost(before) and not {
        "retention",
        "retained",
        "follow_up_years",
    } & {*asked}:
        changed.append(f"{lost} are now lost by the end")
    said = [f"That also changed the study: {listing(changed)}."] if changed else []
    if before.analysis.test != after.analysis.test and "test" not in asked:
        said += _why_not(before.analysis.test, after)
    if set_aside and OPTIONS.keys() & {*asked}:
        said.append(f"Kept for when you change back: {listing(list(dict.fromkeys(set_aside)))}.")
    return " ".join(said) or None


def _inputs(study: Study, owner: str) -> Iterator[tuple[str, tuple[str, str, bool]]]:
    """Give each input in use by its key: its label, its value in words, and if that is the default.

    A value that is worked out from other inputs is left out.
    """
    part: Part = getattr(study, owner)
    for key in keys_in_use(part, study):
        found = describe(part, key, study.design, study.hypothesis)
        stored = vars(part).get(key, found.value)
        if found.value not in (stored, found.default):
            continue
        label = full_label(part, found).removesuffix(" (proportion scale)")
        written = f"“{found.written}”" if found.about.display.choices else found.written
        yield key, (f"“{label}”", written, found.value == found.default)


def _table_name(part: Part, key: str, staying: Collection[str]) -> str | None:
    """Name a nested input by the table that holds it, if that whole table goes."""
    table, dot, _ = key.partition(".")
    goes = dot and not any(other.startswith(f"{table}.") for other in staying)
    return f"the {uncapitalized(part.setting(table).label)}" if goes else None


def _new_ranges(before: Study, after: Study) -> list[str]:
    old = ranges.range_phrases(before)
    return [phrase for phrase in ranges.range_phrases(after) if phrase not in old]


def _lost(study: Study) -> str:
    lost = cohort_of(study).share_lost(study.hypothesis.follow_up.years)
    return rate(lost if study.uses("retained") else 0.0)


def _why_not(test: str, study: Study) -> list[str]:
    reason = obstacle(study, test)
    return (
        [f"The {TESTS[test].label} test does not apply here, because {reason}."] if reason else []
    )
