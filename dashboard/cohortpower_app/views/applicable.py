"""The pages, and the sections of a report, that have nothing to say about a study."""

from cohortpower.scenario import Study
from cohortpower_app.views.goals import left_out_by_goal


def left_out(study: Study) -> dict[str, str]:
    """Return the key of each, with the reason."""
    reasons = dict.fromkeys(study.design.left_out, "this study has no clusters")
    reasons |= left_out_by_goal(study.hypothesis)
    if study.timing:
        reasons.pop("sample", None)
        reasons["simple_random_sample"] = "its formulas are for an outcome that is measured once"
    return reasons


def pages_left_out(study: Study) -> dict[str, str]:
    """Give the reason for each page that does not apply. Sample always does, since any study can be
    given regions and groups."""
    return {key: why for key, why in left_out(study).items() if key != "sample"}
