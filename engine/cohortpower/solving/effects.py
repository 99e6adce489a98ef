"""The smallest detectable effect of a study that has been assessed."""

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.detectable import effect_answer_job
from cohortpower.assessment.findings import finding
from cohortpower.assessment.verdict import Assessment, EffectAssessment, PowerAssessment
from cohortpower.execution.jobs import Job
from cohortpower.solving.solution import Solution


def effect_job(present: Assessment) -> Job[Solution]:
    """Find the smallest detectable effect under the assessment's test, whose rate of false findings
    does not depend on the effect."""
    if isinstance(present, EffectAssessment):
        answer = present.answer
    elif isinstance(present, PowerAssessment):
        answer = yield from effect_answer_job(present.quoted)
    else:
        obstacle = finding("no_effect", present.study, cause="precision")
        answer = Answer(present.test, None, findings=[obstacle])
    return Solution(present, "effect", [answer])
