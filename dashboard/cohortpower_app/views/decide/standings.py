"""How a compared result is written: its marks, its coverage, and what must be said with it."""

from collections.abc import Sequence

from cohortpower.assessment.design_advice import FULL_COVERAGE
from cohortpower.assessment.results import StudyResult
from cohortpower.comparing.standing import Standing, standing
from cohortpower.sampling import draw_samples
from cohortpower.scenario import Study
from cohortpower.wording import level, percent, power_against, rate, target_percent
from cohortpower_app.views.captions import replicates_note
from cohortpower_app.views.context import context_line, named_test, who_is_exposed

REACHES, LIBERAL, BIASED, FORMULA = "✓", "*", "†", "≈"
_SAME_COVERAGE = 0.005


def coverage_note(result: StudyResult) -> str:
    """Follows a design's name if its recruitment, or else its analysis, leaves people out."""
    coverage = result.analytic.structure.coverage
    if coverage >= FULL_COVERAGE:
        return ""
    recruited = coverage > draw_samples(result.study).coverage - _SAME_COVERAGE
    return f" ({'covers' if recruited else 'analysis stands for'} {percent(coverage)})"


def design_label(result: StudyResult) -> str:
    return result.study.design.name + coverage_note(result)


def quoted_design(result: StudyResult) -> str:
    return f"“{result.study.design.name}”{coverage_note(result)}"


def written(found: Standing) -> str:
    """The power, never rounded across the target."""
    return power_against(found.power, found.result.study.analysis.target_power)


def power_phrase(found: Standing) -> str:
    basis = "" if found.result.simulated else " by formula"
    return f"{written(found)} power{' without its bias' if found.biased else basis}"


def flags(found: Standing) -> str:
    return LIBERAL * bool(found.failed) + BIASED * found.biased


def cell(found: Standing) -> str:
    power = written(found)
    by_formula = not found.result.simulated and power[0].isdigit()
    return f"{REACHES} " * found.reaches + FORMULA * by_formula + power + flags(found)


def _for_hypotheses(names: Sequence[str]) -> str:
    return f" for “{names[0]}”" if len(names) == 1 else f" for {len(names)} hypotheses"


def caveat(row: Sequence[Standing]) -> str:
    """Follows a headline that names the design of these results. It starts with a space."""
    biased = [found.result.study.hypothesis.name for found in row if found.biased]
    said = f" Its analysis is biased{_for_hypotheses(biased) * (len(row) > 1)}." * bool(biased)
    failed = [found.failed for found in row if found.failed]
    if not failed:
        return said
    worst = max(failed, key=lambda check: check.false_findings.value)
    return (
        f"{said} Your test does not hold its level there: {'up to ' * (len(failed) > 1)}"
        f"{level(worst.false_findings.value)} false findings, not {rate(worst.checked_at)}."
    )


def marks_note(results: Sequence[StudyResult]) -> str:
    """The key to `cell`."""
    found = [standing(result) for result in results]
    target = target_percent(results[0].study.analysis.target_power)
    notes = {
        f"{REACHES} Reaches {target} power.": any(each.reaches for each in found),
        f"{LIBERAL} Too many false findings flatter this power, so it does not count as reaching "
        f"{target}.": any(each.failed for each in found),
        f"{BIASED} The analysis is biased: this is the power without what bias adds, and it does "
        f"not count as reaching {target}.": any(each.biased for each in found),
        f"{FORMULA} By formula; not simulated.": not all(each.simulated for each in results),
    }
    said = [note for note, applies in notes.items() if applies]
    return " ".join([*said, replicates_note(results), unchecked_note(results)]).strip()


def unchecked_note(results: Sequence[StudyResult]) -> str:
    """Says so if a level was looked into, and simulation could not settle it."""
    unsettled = sum(bool(r.checked and r.checked.holds is None) for r in results)
    where = "" if unsettled == len(results) else f" for {unsettled} of them"
    alpha = rate(results[0].study.analysis.alpha)
    return f"Simulation could not confirm the test's {alpha} level{where}." * bool(unsettled)


def grid_context(studies: Sequence[Study]) -> str:
    """The context line of a view that runs over designs, and perhaps over hypotheses."""
    names = {study.hypothesis.name for study in studies}
    if len(names) == 1:
        return context_line(studies[0], design=False)
    ways: dict[str, list[str]] = {}
    for study in studies[: len(names)]:
        ways.setdefault(who_is_exposed(study), []).append(study.hypothesis.name)

    exposed = "; ".join(
        way + _for_hypotheses(those) * (len(ways) > 1) for way, those in ways.items()
    )
    return f"{len(names)} hypotheses · {exposed[0].upper()}{exposed[1:]} · {named_test(studies[0])}"
