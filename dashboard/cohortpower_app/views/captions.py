"""Phrases that the notes under several charts and tables share."""

from collections.abc import Iterable, Sequence

from cohortpower.assessment.results import StudyResult
from cohortpower.assessment.verdict import Assessment
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.wording import count

SHARES_NOTE = (
    "P1 is the share of the cohort from the national sample, and P2 the share of the Centers' "
    "recruits who come from their areas and not their patient lists."
)


def count_range(counts: Iterable[int]) -> str:
    """Such as "2,000", or "800 to 2,000"."""
    ordered = sorted(counts)
    return " to ".join(dict.fromkeys(map(count, ordered[:1] + ordered[-1:])))


def simulated_studies(found: Iterable[SimulatedPower | None]) -> str:
    """Such as "200 simulated studies, recombined into 3,200". Empty if there are none.

    A stated precision makes their numbers differ.
    """
    runs = [run for run in found if run]
    drawn = count_range(run.replicates for run in runs)
    tested = count_range(run.replicates * run.copies for run in runs)
    if not drawn:
        return ""
    recombined = f", recombined into {tested}" if tested != drawn else ""
    further = ", and more near the target" if any(run.further for run in runs) else ""
    return f"{drawn} simulated studies{recombined}{further}"


def replicates_note(results: Sequence[StudyResult | Assessment]) -> str:
    studies = simulated_studies(result.simulated for result in results)
    return studies and f"Each figure rests on {studies}."
