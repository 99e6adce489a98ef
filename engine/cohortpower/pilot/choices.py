"""Which columns play which part, and the answers to what a file leaves open."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, Literal

from cohortpower.errors import DataError
from cohortpower.inference.equations import Working
from cohortpower.reading.columns import LimitRule
from cohortpower.reading.notation import Decimal
from cohortpower.reading.questions import quoted

LoneRule = Literal["certainty", "center", "collapse"]
OutcomeName = Literal["binary", "continuous", "count"]

MAX_POWER = 4


def _named(*names: str | None) -> list[str]:
    return list(dict.fromkeys(filter(None, names)))


@dataclass(frozen=True)
class Choices:
    """See `analyze` for their meaning. Columns are named as the file spells them."""

    outcome: str
    covariates: tuple[str, ...] = ()
    cluster: str | None = None
    strata: str | None = None
    weights: str | None = None
    trials: str | None = None
    categorical: tuple[str, ...] = ()
    event: tuple[str, ...] = ()
    reference: Mapping[str, str] = field(default_factory=dict)
    missing: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    powers: Mapping[str, int] = field(default_factory=dict)
    interactions: tuple[tuple[str, str], ...] = ()
    lone_psu: LoneRule | None = None
    working: Working = "independence"
    decimal: Decimal | None = None
    outcome_type: OutcomeName = "binary"
    person_time: str | None = None
    cluster_with: tuple[str, ...] = ()
    """Further columns that combine with `cluster`."""
    strata_with: tuple[str, ...] = ()
    subset: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    quantities: tuple[str, ...] = ()
    join: str | None = None
    merge_accents: bool = False
    inclusion_a: str | None = None
    inclusion_b: str | None = None
    sampled_from: str | None = None
    domain_sizes: tuple[float, ...] = ()
    subcluster: str | None = None
    person: str | None = None
    visit: str | None = None
    later_visits: tuple[str, ...] = ()
    """In wide data, the outcome's columns after its first."""
    visit_years: tuple[float, ...] = ()
    below_limit: LimitRule | None = None
    visit_order: tuple[str, ...] = ()

    @property
    def outcome_columns(self) -> list[str]:
        return [self.outcome, *self.later_visits]

    @property
    def response_columns(self) -> list[str]:
        return _named(*self.outcome_columns, self.trials, self.person_time)

    @property
    def takes_event(self) -> bool:
        """Whether the outcome's values may stand for an event: yes or no, or one in person-time."""
        timed = self.outcome_type == "count" and bool(self.person_time)
        return timed or (self.outcome_type == "binary" and not self.trials)

    @property
    def categories(self) -> set[str]:
        """The covariates that were declared to be categories."""
        return {*self.categorical, *self.reference}

    @property
    def cluster_columns(self) -> list[str]:
        return _named(self.cluster, *self.cluster_with)

    @property
    def strata_columns(self) -> list[str]:
        """Two frames are sampled independently, so each is a stratum too."""
        return _named(self.sampled_from, self.strata, *self.strata_with)

    @property
    def needed(self) -> list[str]:
        """The columns that a row must have, in the order in which missing values are counted."""
        design = (*self.cluster_columns, self.subcluster, *self.strata_columns, self.weights)
        return _named(*self.response_columns, *self.covariates, *design, self.person, self.visit)

    @property
    def used(self) -> list[str]:
        """Every column of the analysis."""
        return _named(*self.needed, self.inclusion_a, self.inclusion_b, *self.subset)

    def check(self) -> None:
        """Raise DataError for the first of these choices that does not go with the others."""
        if conflict := next(self._conflicts(), None):
            raise DataError(conflict)

    def _conflicts(self) -> Iterator[str]:
        repeated, frames = self.visit or self.later_visits, (self.inclusion_a, self.inclusion_b)
        if self.later_visits and (self.visit or self.person):
            yield (
                "Data have a column for each visit, or a row. Remove the outcome's later columns, "
                "or the person and the visit."
            )
        if (self.person or self.visit_years or self.visit_order) and not repeated:
            yield "Name the column that says which visit a row is from, too."
        if self.visit and not (self.person or self.cluster):
            yield "Visits need the person's column, or the cluster's. Name one, or both."
        if repeated and (self.trials or self.subcluster or self.inclusion_a):
            yield (
                "Correlations over time are not measured together with trials, subclusters or two "
                "frames. Remove those, or the visits."
            )
        if not self.outcome:
            yield "Choose the outcome: a yes/no column, a measurement or a count."
        if self.trials and self.event:
            yield "With trials the outcome is a count, so it has no event value. Remove one."
        if self.outcome_type != "binary" and (self.trials or (self.event and not self.person_time)):
            yield (
                "Trials and event values belong to a yes/no outcome, and this one is "
                f"{self.outcome_type}. Remove them, or change the outcome's type."
            )
        if self.person_time and self.outcome_type != "count":
            yield "Person-time belongs to a count. Remove it, or change the outcome's type."
        if self.subcluster and not self.cluster:
            yield "Subclusters lie within clusters. Name the cluster column too."
        if (any(frames) or self.sampled_from or self.domain_sizes) and not all(frames):
            yield "Two frames need a column of inclusion probabilities for each. Name both."
        if all(frames) and self.weights:
            yield "The inclusion probabilities give the weights. Remove the weight column."
        if len(self.domain_sizes) not in (0, 3) or not all(0 <= n < inf for n in self.domain_sizes):
            yield "Give three domain sizes from 0: frame A only, both, and frame B only."
        for name in sorted(self.categories.intersection(self.quantities)):
            yield f"{quoted(name)} cannot be both a quantity and a category. Choose one."
        # A stratum, a weight or a number of trials may also be a covariate, and a stratum's column
        # may be one of several that name a cluster.
        alone = (*self.outcome_columns, None if self.cluster_with else self.cluster)
        sizes = (self.trials, self.person_time, *frames)
        design = (self.subcluster, self.person, self.visit, *self.strata_columns, self.weights)
        for others in (self.covariates, (*sizes, *design)):
            for name, times in Counter(filter(None, (*alone, *others))).items():
                if times > 1:
                    yield f"{quoted(name)} is chosen twice. Give it one part only."

    def revised(self, **changes: Any) -> "Choices":
        """Apply these changes, and drop the settings that no longer apply to any column."""
        new = replace(self, **changes)
        taken = (new.outcome, new.cluster)
        covariates = tuple(name for name in dict.fromkeys(new.covariates) if name not in taken)
        categorical = tuple(name for name in new.categorical if name in covariates)
        binary = new.outcome_type == "binary"
        undeclared = set(self.categorical) - set(categorical)
        wide = self.later_visits or new.later_visits
        same_visits = (
            new.outcome_columns == self.outcome_columns if wide else new.visit == self.visit
        )
        return replace(
            new,
            covariates=covariates,
            categorical=categorical,
            event=new.event if new.outcome == self.outcome and new.takes_event else (),
            subcluster=new.subcluster if new.cluster not in (None, new.subcluster) else None,
            later_visits=tuple(name for name in new.later_visits if name != new.outcome),
            visit_years=new.visit_years if same_visits else (),
            visit_order=new.visit_order if same_visits else (),
            trials=new.trials if binary else None,
            person_time=new.person_time if new.outcome_type == "count" else None,
            quantities=tuple(name for name in new.quantities if name not in categorical),
            subset={name: values for name, values in new.subset.items() if values},
            reference={
                name: level
                for name, level in new.reference.items()
                if name in covariates and name not in undeclared
            },
            missing={name: codes for name, codes in new.missing.items() if codes},
            powers={
                name: power
                for name, power in new.powers.items()
                if name in covariates and name not in categorical
            },
            interactions=tuple(pair for pair in new.interactions if set(pair) <= set(covariates)),
            lone_psu=new.lone_psu if new.strata_columns == self.strata_columns else None,
        )
