"""Published values to start from, for a planner who has no pilot data."""

from dataclasses import dataclass

from scipy.special import expit, logit, ndtri

from cohortpower.retention import Waves
from cohortpower.scenario.beliefs import Ends


@dataclass(frozen=True)
class Typical:
    """A value of `key`, with its range if the source shows how it varies."""

    key: str
    where: str
    value: float
    ends: Ends | None
    source: str


def _from_quartiles(low: float, median: float, high: float) -> Ends:
    """The 5th and 95th percentiles, if each half is normal on the logit scale."""
    stretch = ndtri(0.95) / ndtri(0.75)
    low, high = (expit(logit(median) + stretch * (logit(q) - logit(median))) for q in (low, high))
    return float(f"{low:.2g}"), float(f"{high:.2g}")


_PARKER = "Parker and others 2023, J Clin Epidemiol 158:18"
TYPICAL = (
    Typical(
        "outcome_icc",
        "Children in counties",
        0.01,
        (0.005, 0.02),
        "the National Children's Study's white paper on sampling, Appendix D",
    ),
    Typical(
        "outcome_icc",
        "Patients in primary care",
        0.01,
        _from_quartiles(0, 0.01, 0.032),
        "Adams and others 2004, J Clin Epidemiol 57:785",
    ),
    Typical(
        "outcome_icc", "Pupils in schools", 0.031, _from_quartiles(0.011, 0.031, 0.08), _PARKER
    ),
    Typical("outcome_icc", "Pupils in classes", 0.063, _from_quartiles(0.024, 0.063, 0.1), _PARKER),
    Typical(
        "outcome_icc",
        "Newborns in hospitals",
        0.041,
        None,
        "Lajos and others 2014, BMC Med Res Methodol 14:54",
    ),
    # Its two rounds traced 69.0% after 19 years and 78.9% after 18.
    Typical(
        "retention",
        "A birth cohort",
        0.984,
        (0.981, 0.987),
        "the 1982 Pelotas cohort, in Victora and others 2003, Cad Saúde Pública 19:1241",
    ),
)


@dataclass(frozen=True)
class PublishedCohort:
    """The share of a birth cohort's members who were seen again many years later."""

    name: str
    waves: Waves
    source: str


_ROUNDED = "(a rounded figure: check it before you quote it)"
COHORTS = (
    PublishedCohort("Pelotas 1982", ((22, 0.73),), f"the 1982 Pelotas cohort {_ROUNDED}"),
    PublishedCohort("Cebu 1983", ((22, 0.66),), f"the 1983 Cebu cohort {_ROUNDED}"),
    PublishedCohort("Birth to Twenty", ((19, 0.68),), f"Soweto's Birth to Twenty {_ROUNDED}"),
    PublishedCohort(
        "Pelotas 1993",
        ((11, 0.875),),
        "the 1993 Pelotas cohort (Victora and others 2006, Rev Saúde Pública 40, number 1)",
    ),
)
