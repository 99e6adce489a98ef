"""A table's entries: each by formula at once, and then settled by simulation, a few at a time."""

from collections.abc import Hashable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.domains import in_domain_terms
from cohortpower.assessment.findings import Finding, Severity
from cohortpower.assessment.results import StudyResult, result_job
from cohortpower.assessment.verdict import Assessment, assessment_job
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, as_finished, run_jobs
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study
from cohortpower.sentences import message

Entry = TypeVar("Entry", covariant=True)

_SHOWN_EVERY = 8  # entries, since showing the table takes time too


class EntryQuestion(Hashable, Protocol[Entry]):
    """All that one entry depends on. Equal questions have equal answers."""

    def draft(self) -> Entry:
        """Answer by formula, with no further check."""
        ...

    def job(self) -> Job[Entry]:
        """Give the final answer."""
        ...


@dataclass(frozen=True)
class Remark:
    """A finding in words, which is light enough to keep for hundreds of entries."""

    code: str
    severity: Severity
    message: str
    keyed: str
    """The message for someone who edits the file."""

    @property
    def qualifies(self) -> bool:
        """Whether it earns a mark. A gap from the formula is no doubt of a simulated figure."""
        return self.severity != "note" and self.code != "formula_gap"

    @classmethod
    def of(cls, found: Finding) -> "Remark":
        return cls(found.code, found.severity, message(found), message(found, keys=True))


def drafted(study: Study) -> Assessment:
    """Give the formula's verdict, with the study left at its stated effect if it can be.

    `Assessment.by_formula` first moves it to the smallest detectable one, which doubles the search.
    """
    plain = in_domain_terms(study.with_simulation(replicates=0))
    try:
        return Assessment.draft(StudyResult(plain, analytic_power(plain)))
    except ScenarioError:
        return Assessment.by_formula(plain)


def assessed_job(study: Study, tests: Sequence[str]) -> Job[Assessment]:
    """Give what `assess` gives for this study."""
    return (yield from assessment_job((yield from result_job(as_asked(study))), tests))


def settled(questions: Sequence[EntryQuestion[Entry]], runner: Runner | None = None) -> list[Entry]:
    """Give the final answers alone."""
    return run_jobs((each.job() for each in questions), runner)


def filling(
    questions: Sequence[EntryQuestion[Entry]], runner: Runner, known: MutableMapping[Any, Any]
) -> Iterator[tuple[list[Entry], int]]:
    """Give the entries each time that some are settled, with the number that are still drafts.

    `known` holds final answers by their questions. They are not worked out again, and it gains the
    new ones as they come.
    """
    entries = {each: known[each] for each in questions if each in known}
    waiting = [each for each in dict.fromkeys(questions) if each not in entries]
    for each in waiting:
        entries[each] = each.draft()
        if runner.progress:  # a page can then abandon a long table for a newer one
            runner.progress(0, 1)
    yield [entries[each] for each in questions], len(waiting)
    answers = as_finished((each.job() for each in waiting), runner)
    for done, (number, entry) in enumerate(answers, 1):
        entries[waiting[number]] = known[waiting[number]] = entry
        if done % _SHOWN_EVERY == 0 or done == len(waiting):
            yield [entries[each] for each in questions], len(waiting) - done
