"""Types of exposure. To add one, write a subclass of `Exposure` and list it here."""

from cohortpower.exposures.assignment import ASSIGNMENTS, Assignment
from cohortpower.exposures.base import Exposure, ExposureCategories, Variation
from cohortpower.exposures.binary import BinaryExposure
from cohortpower.exposures.categorical import CategoricalExposure
from cohortpower.exposures.continuous import MOST_VALUES, ContinuousExposure
from cohortpower.exposures.ordered import OrderedExposure

EXPOSURES: dict[str, type[Exposure]] = {
    "binary": BinaryExposure,
    "ordered": OrderedExposure,
    "categorical": CategoricalExposure,
    "continuous": ContinuousExposure,
}

__all__ = [
    "ASSIGNMENTS",
    "EXPOSURES",
    "MOST_VALUES",
    "Assignment",
    "Exposure",
    "ExposureCategories",
    "Variation",
]
