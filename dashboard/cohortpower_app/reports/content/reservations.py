"""What must be said whenever one design's power is quoted."""

from collections.abc import Sequence

from cohortpower.assessment.coverage import coverage_gap
from cohortpower.assessment.verdict import Assessment, Status
from cohortpower.sentences.alphas import alpha_span
from cohortpower.wording import listing, percent, type1_percent
from cohortpower_app.reports.content.phrases import quoted

STATUSES: dict[Status, str] = {
    "reached": "Reached",
    "short": "Short",
    "no_test": "No valid test",
    "biased": "Biased",
}


def having(every: Sequence[Assessment], status: Status) -> list[Assessment]:
    return [each for each in every if each.status == status]


def highest_type1(every: Sequence[Assessment]) -> float | None:
    """Return the highest type I error among the tests that are quoted."""
    type1_errors = (each.quoted.type1_error for each in every)
    return max((share for share in type1_errors if share is not None), default=None)


def coverage_clause(found: Assessment) -> str:
    """Say whom recruitment or the analysis leaves out, in a clause that follows a design's name."""
    if (gap := coverage_gap(found.study)) is None:
        return ""
    share = f"only {percent(gap.share)} of the population"
    if gap.cause == "recruitment":
        return f"can reach {share}"
    return f"stands for {share} {'without weights' if gap.cause == 'unweighted' else 'as weighted'}"


def hypotheses_of(every: Sequence[Assessment]) -> str:
    return quoted([each.study.hypothesis.name for each in every], 3)


def reservations(every: Sequence[Assessment], subject: str = "") -> str:
    """Say in a sentence what is wrong with a design's coverage, bias and test, if anything is."""
    study, said = every[0].study, [coverage_clause(every[0])]
    if biased := having(every, "biased"):
        said.append(
            f"is biased for {hypotheses_of(biased)}, where it would give too many false findings"
        )
    if inflated := having(every, "no_test"):
        said.append(
            "has a type I error of "
            f"{'up to ' if len(inflated) > 1 else ''}{type1_percent(highest_type1(inflated) or 0)} "
            f"for {hypotheses_of(inflated)}, not the nominal "
            f"{alpha_span(each.study for each in inflated)}, which flatters its power"
        )
    if replaced := [each for each in every if each.replaced]:
        said.append(
            f"needs another test for {hypotheses_of(replaced)}, under which its power is given"
        )
    if blind := [each for each in every if any(f.code == "direction" for f in each.findings)]:
        said.append(f"is given no effect to find on the side tested for {hypotheses_of(blind)}")
    said = [clause for clause in said if clause]
    return f"{subject or f'“{study.design.name}”'} {listing(said)}." if said else ""
