"""What an estimator supplies."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol

from cohortpower.arrays import Floats
from cohortpower.design_effects.level_sums import LevelSums
from cohortpower.estimators.influence import InfluenceMoments
from cohortpower.inference import Cells, Term
from cohortpower.inference.cells import Counts
from cohortpower.inference.pattern_term import WorkingModel
from cohortpower.patterns import Classes, PatternModel
from cohortpower.scenario import Study


@dataclass(frozen=True, eq=False)
class ExpectedStudy:
    """A study at G effects, as it is on average."""

    study: Study
    model: PatternModel
    classes: Classes
    sums: LevelSums
    moments: InfluenceMoments
    """Of the independence GEE, whatever the estimator."""
    randomized: int | None
    """The clusters that a trial randomizes; None if this is no trial."""


@dataclass(frozen=True, eq=False)
class LargeSample:
    """How an estimate behaves at G effects, on the scale of the coefficient."""

    limit: Floats
    """The value at which it settles."""
    variance: Floats
    estimated_variance: Floats
    """What the analysis expects the variance to be."""
    floor: Floats
    """What is left of the variance as these same clusters grow without bound."""
    within: Floats | None = None
    """`WorkingModel.within`, for an estimator that needs it."""
    between_share: Floats | None = None
    """The share of its information that comes from comparing whole clusters, if it has a model
    for that. A model-based test has the more degrees of freedom the smaller this is."""


class TotalsTerm(Term, Protocol):
    """A batch of fits to totals."""

    @property
    def pooled(self) -> tuple[Floats, Floats]:
        """The weighted sizes and events (..., O) of each study."""


class Estimator(ABC):
    label: ClassVar[str]
    """Completes "analyzed by ..."."""
    takes_weights: ClassVar[bool] = True
    adds_up: ClassVar[bool] = True
    """Whether its score is a fixed sum over people, as control variates and recombining need."""

    @abstractmethod
    def large_sample(self, expected: ExpectedStudy) -> LargeSample: ...

    @abstractmethod
    def fit(self, model: WorkingModel, cells: Cells, sizes: Counts, events: Floats) -> TotalsTerm:
        """`sizes` and `events` are (O, ..., studies, cells), by observed pattern."""
