"""Where a result stands against its target, and what must be said whenever it is quoted."""

from collections.abc import Sequence
from typing import Literal

from cohortpower.assessment.advice import Topic, advise
from cohortpower.assessment.design_advice import FULL_COVERAGE
from cohortpower.assessment.results import StudyResult
from cohortpower.comparing.standing import standing
from cohortpower.sampling import draw_samples
from cohortpower.wording import level, listing, percent, power_against, rate
from cohortpower_app.reports.content.phrases import quoted

Verdict = Literal["reached", "short", "flattered", "biased"]
VERDICTS: dict[Verdict, str] = {
    "reached": "Reached",
    "short": "Short",
    "flattered": "Test too liberal",
    "biased": "Biased",
}


def verdict(result: StudyResult) -> Verdict:
    found = standing(result)
    if not found.sound:
        return "biased" if found.biased else "flattered"
    return "reached" if found.reaches else "short"


def having(results: Sequence[StudyResult], wanted: Verdict) -> list[StudyResult]:
    return [result for result in results if verdict(result) == wanted]


def warned(results: Sequence[StudyResult], topic: Topic) -> list[StudyResult]:
    return [result for result in results if any(a.topic == topic for a in advise(result))]


def written_power(result: StudyResult, digits: int = 0) -> str:
    """Never rounded across the target."""
    return power_against(result.power, result.study.analysis.target_power, digits)


def highest_level(results: Sequence[StudyResult]) -> float | None:
    return max((r.type1_error for r in results if r.type1_error is not None), default=None)


def coverage_clause(result: StudyResult) -> str:
    """Follows a design's name. Recruitment may be what leaves people out, or the analysis."""
    study, coverage = result.study, result.analytic.structure.coverage
    if coverage >= FULL_COVERAGE:
        return ""
    share = f"only {percent(coverage)} of the population"
    if coverage > draw_samples(study).coverage - 0.005:
        return f"can reach {share}"
    return f"stands for {share} {'as weighted' if study.analysis.weighted else 'without weights'}"


def _names(results: Sequence[StudyResult]) -> str:
    return quoted([result.study.hypothesis.name for result in results], 3)


def reservations(results: Sequence[StudyResult], subject: str = "") -> str:
    """What must be said whenever one design's power is quoted: its coverage, level and bias."""
    study, said = results[0].study, [coverage_clause(results[0])]
    if biased := having(results, "biased"):
        said.append(f"is biased for {_names(biased)}, where its rate of findings is not power")
    if inflated := having(results, "flattered"):
        said.append(
            f"has a type I error of {'up to ' * (len(inflated) > 1)}"
            f"{level(highest_level(inflated) or 0)} for {_names(inflated)}, not the nominal "
            f"{rate(study.analysis.alpha)}, which flatters its power"
        )
    if blind := warned(results, "direction"):
        said.append(f"is given no effect to find on the side tested for {_names(blind)}")
    said = [clause for clause in said if clause]
    return f"{subject or f'“{study.design.name}”'} {listing(said)}." if said else ""
