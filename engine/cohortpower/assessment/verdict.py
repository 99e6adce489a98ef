"""How studies are assessed. Every page, command and report asks here, and so does the optimizer."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from cohortpower.assessment.assessments import Assessment as Assessment
from cohortpower.assessment.assessments import Status as Status
from cohortpower.assessment.certainty import sharpened_job
from cohortpower.assessment.detectable import as_asked, at_effect, effect_answer_job
from cohortpower.assessment.detection import DetectionAssessment as DetectionAssessment
from cohortpower.assessment.detection import EffectAssessment as EffectAssessment
from cohortpower.assessment.detection import PowerAssessment as PowerAssessment
from cohortpower.assessment.formula_gap import has_rival_model_job, other_models
from cohortpower.assessment.precision import PrecisionAssessment as PrecisionAssessment
from cohortpower.assessment.replacement import needs_replacing, replacement_job
from cohortpower.assessment.results import StudyResult, checked_job, evaluate, result_job
from cohortpower.assessment.validity import CLOSED_FORM, tests_for
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_jobs, together
from cohortpower.scenario import Scenario, Study
from cohortpower.scenario.hypotheses import deciding
from cohortpower.simulation.power import ANY_POWER, Powers


def primary(row: Sequence[Assessment]) -> list[Assessment]:
    """Return those of one design's assessments that decide its size."""
    return [row[h] for h in deciding(each.study.hypothesis for each in row)]


def detecting(every: Iterable[Assessment]) -> list[DetectionAssessment]:
    """Return those that test an effect, and so have a power."""
    return [each for each in every if isinstance(each, DetectionAssessment)]


def hardest_first(row: Sequence[Assessment]) -> list[int]:
    """Return the positions of one design's hypotheses, from the hardest to the easiest.

    Secondary ones come last. Among the others, those that are short or unsound lead, those with
    no goal to meet follow the rest, and `merit` decides between equals.
    """
    first = deciding(each.study.hypothesis for each in row)

    def ease(h: int) -> tuple[bool, bool, bool, float]:
        found = row[h]
        return h not in first, found.status == "reached", found.meets_goal is None, found.merit

    return sorted(range(len(row)), key=ease)


def simulated_job(study: Study, of_interest: Powers = ANY_POWER) -> Job[Assessment]:
    """Give a draft with the power that `assess` would give under the study's own test.

    A power outside those `of_interest` may be left rough.
    """
    result = yield from result_job(study, of_interest)
    return Assessment.draft((yield from sharpened_job(result)))


def assessment_job(result: StudyResult, tests: Sequence[str]) -> Job[Assessment]:
    """Give the final verdict from a study's own simulation.

    One of `tests` replaces the study's test, if that is needed.
    """
    return _JOBS[result.study.hypothesis.goal](result, tests)


def _tested_job(result: StudyResult, tests: Sequence[str]) -> Job[tuple[StudyResult, StudyResult]]:
    """Give the result with its level checked, and the result under the test to quote."""
    own = yield from checked_job(result)
    other = (yield from replacement_job(own, tests)) if needs_replacing(own) else None
    return own, other or own


def _one_model_job(result: StudyResult, tests: Sequence[str]) -> Job[PowerAssessment]:
    own, quoted = yield from _tested_job(result, tests)
    sharp = yield from sharpened_job(quoted)
    return PowerAssessment(sharp if quoted is own else own, sharp)


def _power_job(result: StudyResult, tests: Sequence[str]) -> Job[Assessment]:
    found = yield from _one_model_job(result, tests)
    if not (yield from has_rival_model_job(found.quoted)):
        return found
    results = yield from together(map(result_job, other_models(found.study)))
    rivals = yield from together(_one_model_job(each, tests) for each in results)
    powers = {each.study.simulation.outcome_model: each.power for each in rivals}
    return replace(found, rival_models=powers)


def _effect_job(result: StudyResult, tests: Sequence[str]) -> Job[Assessment]:
    if (study := as_asked(result.study)) != result.study:
        result = yield from result_job(study)
    own, quoted = yield from _tested_job(result, tests)
    answer = yield from effect_answer_job(quoted)
    studies = dict.fromkeys((own.study, quoted.study))  # the same, unless the test is replaced
    moved = yield from together(result_job(at_effect(each, answer.value)) for each in studies)
    own, quoted = (
        replace(moved[0], alpha_check=own.alpha_check),
        replace(moved[-1], alpha_check=quoted.alpha_check),
    )
    return EffectAssessment(own, quoted, solved=answer)


def _precision_job(result: StudyResult, tests: Sequence[str]) -> Job[Assessment]:
    yield from ()  # a margin of error has nothing to simulate
    return PrecisionAssessment(result, result)


_JOBS = {"power": _power_job, "effect": _effect_job, "precision": _precision_job}


def assess(
    studies: Iterable[Study], runner: Runner | None = None, tests: Sequence[str] = CLOSED_FORM
) -> list[Assessment]:
    """Simulate each study, and give its verdict. For a scenario's, pass `replacement_tests`."""
    runner = runner or Runner()
    results = evaluate(map(as_asked, studies), runner.span(0, 0.5))
    return assess_results(results, runner.span(0.5, 1), tests)


def assess_results(
    results: Iterable[StudyResult], runner: Runner | None, tests: Sequence[str]
) -> list[Assessment]:
    """Do as `assess` does, for studies that have had their own simulation."""
    return run_jobs((assessment_job(result, tests) for result in results), runner)


def replacement_tests(scenario: Scenario) -> tuple[str, ...]:
    """Return the tests that the scenario could adopt, since it has one for all of its studies."""
    return tests_for(scenario.studies())
