"""The ways to estimate an effect, each of which is a GEE with its own working correlation.

To add one, write a subclass of `Estimator` and list it here. The formula and the simulator then
take it for any number of visits, and a scenario can name it as its `working_correlation`.
"""

from cohortpower.estimators.base import Estimator, ResidualProducts
from cohortpower.estimators.independence import Independence
from cohortpower.estimators.mixed import Mixed
from cohortpower.estimators.within_people import WithinPeople

__all__ = ["ESTIMATORS", "INDEPENDENCE", "Estimator", "ResidualProducts"]

ESTIMATORS: dict[str, Estimator] = {
    "independence": Independence(),
    "person": WithinPeople(),
    "cluster": Mixed(),
}
INDEPENDENCE = ESTIMATORS["independence"]
