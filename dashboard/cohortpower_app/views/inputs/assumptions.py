"""The inputs, each marked with where it comes from."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cohortpower import ncs_scenario
from cohortpower.sampling.overall_retention import overall_waves
from cohortpower.scenario import Design, Hypothesis, Part, Study
from cohortpower.scenario.presets import ICC_AGE_GROUPS, NHANES_ICCS, SOURCE_LABELS, value_source
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.inputs.input_labels import (
    EQUIVALENCE_MARGIN,
    Input,
    describe,
    full_label,
)
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use

_ONLY_IF_SET = {
    *("outcome", "exposure", "null_effect", "log_odds_ratio_sd", "dispersion", "subsample"),
    *("exposure_sensitivity", "exposure_specificity", "exposure_reliability", "case_subsample"),
    *("outcome_sensitivity", "outcome_specificity", "response", "national_frame", "differences"),
    *("weight_cv", "weight_cap", "calibrated", "stratified", "correction", "precision"),
    *("effect_sd", "reliability", "slope_sd", "yearly_trend", "schedule", "test_count"),
    "linked",
}
_DERIVED = ("center_count", "center_size", "size_cv")


def _listed(found: Input) -> bool:
    """Leave out an addition to the model that the study does not make."""
    at_default = found.value == found.default
    if found.key == "recruitment_years":  # a hybrid design's default of 4 is an assumption
        return bool(found.value)
    steps = found.key.split(".")
    return found.value is not None and not (at_default and {steps[0], steps[-1]} & _ONLY_IF_SET)


def listed_inputs(part: Part, study: Study | None = None) -> Iterator[tuple[str, Input, str]]:
    """(label, input, source) for each input of `part` that bears on the study.

    Labels are in the study's words. Without one they are the reference manual's, which suit a table
    of several designs or hypotheses. Settings of the analysis and the simulation are "Chosen".
    """
    owner = "design" if isinstance(part, Design) else type(part).__name__.lower()
    own: dict[str, Any] = {owner: part}
    context = replace(study or ncs_scenario().study(), **own)
    for key in keys_in_use(part, context):
        found, origin = describe(part, key, context.design, context.hypothesis), "Chosen"
        if isinstance(part, Design | Hypothesis):
            source = value_source(part, key.split(".")[0])
            # Only a hybrid design takes values from the white paper. Others match them by chance.
            by_chance = source == "paper" and study is not None and not study.may_use_centers
            origin = SOURCE_LABELS["assumed" if by_chance else source]
        label = full_label(part, found) if study or "." in key else part.setting(key).label
        if key == "null_effect" and context.analysis.alternative == "equivalence":
            label = label.replace(part.setting(key).label, EQUIVALENCE_MARGIN)
        if study and key == "replicates" and context.simulation.precision:
            label += ", at most"
        derived = vars(part).get(key, found.value) != found.value and key in _DERIVED
        if _listed(found) and not derived and key != "primary":  # its label says that
            yield label, found, origin


def inputs(part: Part, study: Study | None = None) -> Iterator[tuple[str, str, str]]:
    """Yield the label, the written value with any range, and the source of each listed input."""
    ranges = part.ranges if isinstance(part, Design | Hypothesis) else {}
    for label, found, source in listed_inputs(part, study):
        written = found.written
        if found.key == "retained" and isinstance(part, Design) and part.relative_dropout:
            written += " with no relative loss"
            if study:  # the page takes those of all recruits, so they are the ones that she knows
                overall = found.about.write(overall_waves(replace(study, design=part)))
                written = f"{overall} of all recruits ({written})"
        if ends := ranges.get(found.key) or ranges.get(found.key.partition(".")[0]):
            scope = "range" if found.key in ranges else "overall range"
            written += f" (90% {scope} {' to '.join(map(found.about.write, ends))})"
        yield label, written, source


def study_table(study: Study) -> Table:
    parts = (study.design, study.hypothesis, study.analysis, study.simulation)
    rows = [row for part in parts for row in inputs(part, study)]
    return Table("Assumptions", [Column("Input"), Column("Value"), Column("Source")], rows)


def icc_guidance() -> Table:
    return Table(
        "Outcome ICCs in NHANES III (the white paper's Table D-4)",
        [Column("Outcome"), *(Column(age, "number") for age in ICC_AGE_GROUPS)],
        [[outcome, *iccs] for outcome, iccs in NHANES_ICCS.items()],
        "A negative estimate means no detectable clustering. The paper plans with 0.005 to 0.02.",
    )
