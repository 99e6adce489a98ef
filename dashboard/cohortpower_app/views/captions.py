"""Phrases that the notes under several charts and tables share."""

from collections.abc import Iterable, Sequence

from cohortpower.assessment.verdict import Assessment
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.wording import count, counted

SHARES_NOTE = (
    "P1 is the share of the cohort from the national sample, and P2 the share of the Centers' "
    "recruits who come from their areas and not their patient lists."
)


def count_range(counts: Iterable[int]) -> str:
    """Write the range of some counts, such as "2,000" or "800 to 2,000"."""
    ordered = sorted(counts)
    return " to ".join(dict.fromkeys(map(count, ordered[:1] + ordered[-1:])))


def simulated_studies(found: Iterable[SimulatedPower | None]) -> str:
    """Say how many studies were simulated, such as "200 or more simulated studies".

    It is empty if there are none. How further ones are made from them is left to the methods.
    """
    runs = [run for run in found if run]
    if not runs:
        return ""
    drawn = [run.replicates for run in runs]
    if any(run.copies > 1 or run.further for run in runs):
        return f"{count(min(drawn))} or more simulated studies"
    return f"{count_range(drawn)} simulated studies"


def accuracy_note(every: Sequence[Assessment]) -> str:
    """Say how far a simulated power may be off, by the widest of their 95% intervals."""
    widths = [ends[1] - ends[0] for each in every if (ends := each.interval)]
    if not widths:
        return ""
    points = counted(max(round(50 * max(widths)), 1), "point")
    return f"Powers are simulated, and good to about {points}."
