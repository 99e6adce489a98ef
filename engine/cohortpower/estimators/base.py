"""What an estimator supplies."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol

from cohortpower.arrays import Floats
from cohortpower.design_effects.level_sums import LevelSums
from cohortpower.estimators.influence import InfluenceMoments, influence_moments
from cohortpower.inference import Cells, Term
from cohortpower.inference.cells import Counts
from cohortpower.inference.pattern_term import WorkingModel
from cohortpower.inference.visit_rows import VisitCovariance, VisitRows
from cohortpower.patterns import Classes, PatternModel, pattern_model
from cohortpower.patterns.classes import Groups, Inclusion
from cohortpower.patterns.course import Course
from cohortpower.scenario import Study


@dataclass(frozen=True, eq=False)
class ExpectedStudy:
    """A study at G effects, as it is on average."""

    study: Study
    effects: Floats
    model: PatternModel
    classes: Classes
    sums: LevelSums
    moments: InfluenceMoments
    """Of the independence GEE, whatever the estimator."""
    randomized: int | None
    """The clusters that a trial randomizes; None if this is no trial."""
    course: Course | None
    """Over its visits. With one, `model` and `moments` are those of a single visit."""


@dataclass(frozen=True, eq=False)
class LargeSample:
    """How an estimate behaves at G effects, on the scale of the coefficient."""

    limit: Floats
    """The value at which it settles."""
    variance: Floats
    estimated_variance: Floats
    """What the analysis expects the variance to be."""
    floor: Callable[[], Floats]
    """Gives what is left of the variance as these same clusters grow without bound."""
    within: Floats | None = None
    """`WorkingModel.within`, for an estimator that needs it."""
    between_share: Floats | None = None
    """The share of its information that comes from comparing whole clusters, if it has a model
    for that. A model-based test has the more degrees of freedom the smaller this is."""
    rows: VisitRows | None = None
    covariance: VisitCovariance | None = None
    """With `rows`, what `WorkingModel` needs for several visits."""
    contrasts: Floats | None = None
    """(G, rows) in place of `InfluenceMoments.contrasts`, for several visits."""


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

    def random_sample(self, expected: ExpectedStudy) -> tuple[Floats, Floats]:
        """The limit, and the variance for one person analyzed, in a simple random sample."""
        inclusion, mass, model = (
            expected.classes.inclusion,
            expected.sums.mass.mean(axis=0),
            expected.model,
        )
        if expected.study.hypothesis.differences:
            alike = expected.study.with_hypothesis(differences=None)
            model = pattern_model(alike, tuple(expected.effects.tolist()), Groups())
        retention = 1.0 if inclusion.dropout else float(mass @ inclusion.retention)
        plain = Inclusion(retention=(retention,), measured=inclusion.measured)
        moments = influence_moments(model, plain, (1.0,), None)
        return moments.limit, moments.own[:, 0] * moments.kept[:, 0]

    @abstractmethod
    def fit(self, model: WorkingModel, cells: Cells, sizes: Counts, events: Floats) -> TotalsTerm:
        """`sizes` and `events` are (O, ..., studies, cells), by observed pattern."""
