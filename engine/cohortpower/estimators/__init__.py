"""Ways to estimate the effect. Each fits a study's totals, and gives its own variance by formula.

To add one, write a subclass of `Estimator` and list it here.
"""

from cohortpower.estimators.base import Estimator, ExpectedStudy, LargeSample, TotalsTerm
from cohortpower.estimators.independence import Independence

INDEPENDENCE = Independence()

__all__ = ["INDEPENDENCE", "Estimator", "ExpectedStudy", "LargeSample", "TotalsTerm"]
