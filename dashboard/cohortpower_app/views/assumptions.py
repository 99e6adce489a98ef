"""The inputs, each marked with where it comes from."""

from collections.abc import Iterator

from cohortpower.inference import TESTS
from cohortpower.scenario import Design, HybridDesign, Hypothesis, Part, Retention, Study
from cohortpower.scenario.presets import ICC_AGE_GROUPS, NHANES_ICCS, SOURCE_LABELS, value_source
from cohortpower_app.tables import Column, Table

_NOT_INPUTS = ("name", "kind", "measured")


def _unused(part: Part) -> set[str]:
    """Fields that play no part, given the others."""
    unused = set(_NOT_INPUTS)
    if isinstance(part, HybridDesign):
        if not part.national_size:
            unused |= {"psus", "national"}
        if not part.center_count:
            unused |= {"p2", "center_size", "center_selection", "center_clusters"}
            unused |= {"recruitment_years", "center_area", "center_list"}
        if part.center_selection != "named":
            unused.add("center_names")
    if isinstance(part, Hypothesis) and part.exposure_level != "person":
        unused.add("exposure_icc")
    if not getattr(part, "weight_cv", 1):
        unused.add("weights_vary")
    if getattr(part, "correction", "") == "none":
        unused.add("correction")
    return unused


def inputs(part: Part) -> Iterator[tuple[str, str, str]]:
    """(label, value, source) for each field in use. Settings of the analysis are "Chosen"."""
    unused = _unused(part)
    for key, value in part:
        if isinstance(value, Retention):
            for source, rate in value:
                if source not in unused:
                    about = Retention.setting(source)
                    yield about.label, about.write(rate), SOURCE_LABELS["assumed"]
        elif key not in unused and value is not None:
            about, origin = part.setting(key), "Chosen"
            if isinstance(part, Design | Hypothesis):
                origin = SOURCE_LABELS[value_source(part, key)]
            yield about.label, about.write(value), origin


def study_table(study: Study) -> Table:
    parts = (study.design, study.hypothesis, study.analysis, study.simulation)
    rows = [row for part in parts for row in inputs(part)]
    if TESTS[study.analysis.test].kind != "resampling":
        rows = [row for row in rows if row[0] != study.simulation.setting("resamples").label]
    return Table("Assumptions", [Column("Input"), Column("Value"), Column("Source")], rows)


def icc_guidance() -> Table:
    return Table(
        "Outcome ICCs in NHANES III (the white paper's Table D-4)",
        [Column("Outcome"), *(Column(age, "number") for age in ICC_AGE_GROUPS)],
        [[outcome, *iccs] for outcome, iccs in NHANES_ICCS.items()],
        "A negative estimate means no detectable clustering. The paper plans with 0.005 to 0.02.",
    )
