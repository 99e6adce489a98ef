"""What a study estimates: contrasts of a model's coefficients, in a domain of the table."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.inference.families import FamilyName
from cohortpower.inference.model_matrix import ModelMatrix


@dataclass(frozen=True, eq=False)
class Estimand:
    """The rows of `matrix` and `domain` are O observed patterns at each of V visits."""

    matrix: Floats
    """(O × V, p) the model that is fitted."""
    family: FamilyName
    contrasts: Floats
    """(q, p) the combinations of its coefficients that are estimated. The first leads: a limit or
    a variance that is a single number is its own."""
    domain: Bools
    """(O × V,) the rows that count."""


def effect_estimand(matrix: ModelMatrix, family: FamilyName) -> Estimand:
    """Return the tested effect, which is estimated from everyone at every visit."""
    everyone = np.ones(len(matrix), dtype=bool)
    return Estimand(matrix.values, family, matrix.contrasts, everyone)


def mean_estimand(patterns: int, visits: int) -> Estimand:
    """Return Σwy/Σwt at the last visit: a prevalence, a mean, or events over time at risk."""
    last = np.tile(np.arange(visits) == visits - 1, patterns)
    return Estimand(np.ones((len(last), 1)), "gaussian", np.ones((1, 1)), last)
