"""Settings that several kinds of design share, and shares given by source."""

from typing import Any

from pydantic import model_validator

from cohortpower.scenario.beliefs import uncertain_setting
from cohortpower.scenario.fields import Part, setting
from cohortpower.scenario.limits import MAX_COHORT

RETAINED = "Share of participants who stay in the study from one year to the next."
_RETENTION_LIMITS, _RETENTION_SLIDER = (0.01, 1.0), (0.8, 1.0, 0.005)


def subsample_setting() -> Any:
    return setting(
        1.0,
        "Share with the exposure measured",
        "When a measurement is costly, take it on a random subsample only.",
        "share",
        (0.001, 1),
        (0.05, 1, 0.05),
    )


def case_subsample_setting() -> Any:
    return setting(
        None,
        "Share of cases with the exposure measured",
        "For a case-cohort study, which measures most cases and a subsample of the rest. Left "
        "out, cases are measured as often as everyone else.",
        "share",
        (0.001, 1),
        (0.05, 1, 0.05),
    )


def oversample_setting() -> Any:
    return setting(
        None,
        "Sampling rates",
        "Boosts for parts of the population, such as { Wales = 3, Black = 4 }, relative to the 1 "
        "of any part that is not named. A person's rate is the product over her parts.",
    )


def eligible_setting() -> Any:
    return setting(
        None,
        "Eligible people per household",
        "For a household survey. Every size then also gives the households to visit, which allows "
        "for screening for any boosted group.",
        "number",
        (0.0001, 100),
        (0.05, 5, None),
    )


def beliefs_setting() -> Any:
    return uncertain_setting("retention = [0.9, 0.98]")


def recruitment_years_setting() -> Any:
    return setting(
        0.0,
        "Years of recruitment",
        "Recruitment goes on evenly for this long. It moves the timeline and the yearly costs, and "
        "not the final power.",
        "years",
        (0, 50),
        (0, 10, 0.5),
    )


def same_people_setting() -> Any:
    return setting(
        True,
        "The same people at every visit",
        "Otherwise each visit has new people, and sizes are for each visit.",
        "switch",
    )


def schedule_setting() -> Any:
    return setting(
        "parallel",
        "Schedule",
        "When randomized clusters are treated: parallel; baseline, which leaves the first visit "
        "untreated; crossover; stepped_wedge, with one sequence fewer than visits; or rows such as "
        '["011.", "0011"], where 1 is treated, 0 untreated and . unobserved.',
    )


def cluster_noun_setting() -> Any:
    return setting(None, "What the clusters are called", "A plural, such as schools or villages.")


def subcluster_size_setting() -> Any:
    return setting(
        None,
        "People per subcluster",
        "If people come in groups within a cluster: segments, classes, households. A cluster's "
        "last group holds those left over. In a hybrid design it applies to those found by "
        "screening households, and not to the Centers' patients.",
        "number",
        (1, MAX_COHORT),
        (2, 500, None),
    )


def subcluster_noun_setting() -> Any:
    return setting(None, "What the subclusters are called", "A plural, such as classes.")


def person_noun_setting() -> Any:
    return setting(None, "What the people are called", "A plural, such as pupils or patients.")


AGREE = (
    "Share of the eligible women who agree to join. A lower one means more households to screen, "
    "and fewer recruits from a small area or Center. Those who refuse are like those who agree."
)


def _response(label: str) -> Any:
    return setting(1.0, label, AGREE, "share", (0.01, 1.0), (0.1, 1.0, 0.05))


def taking_part_setting() -> Any:
    return setting(
        1.0,
        "Response rate",
        "The share of those invited who take part. Sizes then count those invited. Those who "
        "refuse are taken to be like those who agree. A file may list the rates of several stages, "
        "which are multiplied.",
        "share",
        (0.01, 1.0),
        (0.1, 1.0, 0.05),
    )


def retention_setting(label: str) -> Any:
    return setting(1.0, label, RETAINED, "share", _RETENTION_LIMITS, _RETENTION_SLIDER)


class BySource(Part):
    """A share for each source of a hybrid design. One number stands for all three."""

    @model_validator(mode="before")
    @classmethod
    def _one_for_all(cls, data: Any) -> Any:
        return dict.fromkeys(cls.model_fields, data) if isinstance(data, int | float) else data


class Retention(BySource):
    """Yearly retention by source. One number stands for all three."""

    national: float = retention_setting("Yearly retention, national sample")
    center_area: float = retention_setting("Yearly retention, Center areas")
    center_list: float = retention_setting("Yearly retention, Center patients")


class Response(BySource):
    """The share who agree to join, by source. One number stands for all three."""

    national: float = _response("Response rate, national sample")
    center_area: float = _response("Response rate, Center areas")
    center_list: float = _response("Response rate, Center patients")
