"""The pages, and the sections of a report, that have nothing to say about a study."""

from cohortpower.scenario import Study

_ABOUT_A_TEST = ("simple_random_sample", "bias", "test_validity", "validity")


def left_out(study: Study) -> dict[str, str]:
    """Each by its key, with the reason."""
    reasons = dict.fromkeys(study.design.left_out, "this study has no clusters")
    if study.hypothesis.goal == "precision":
        reasons |= dict.fromkeys(_ABOUT_A_TEST, "a margin of error has no effect to test")
    if study.timing:
        reasons.pop("sample", None)
        reasons["simple_random_sample"] = "its formulas are for an outcome that is measured once"
    return reasons
