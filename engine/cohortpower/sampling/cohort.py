"""Who takes part, and who is still there at any year since recruitment.

People of one *kind* come from one source, and their parts give them the same chances of responding
and of leaving. Of the J kinds, kind j comes from source j modulo 4. Most designs have only those 4.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from cohortpower import wording
from cohortpower.arrays import Bools, Floats, Ints, sum_by
from cohortpower.errors import ScenarioError
from cohortpower.retention import RetentionCurves
from cohortpower.sampling.draw import draw_samples
from cohortpower.sampling.groups import NamedGroups
from cohortpower.sampling.sample import Sample, Source
from cohortpower.scenario import Costs, Study

_SOURCES = len(Source)


@dataclass(frozen=True, eq=False)
class Cohort:
    """The people of a study's design. Its hypothesis and its analysis play no part."""

    study: Study
    relative_dropout: Floats
    """(J,) the product of the multipliers that each kind's parts have."""
    relative_response: Floats
    """(J,) likewise."""
    first_kind: Ints | None
    """(K,) the first kind of each combination of `Samples.groups`, or None if all are alike."""

    def __len__(self) -> int:
        return len(self.relative_dropout)

    @cached_property
    def source(self) -> Ints:
        return np.arange(len(self)) % _SOURCES

    @cached_property
    def retention(self) -> RetentionCurves:
        """(J,) the share of each kind still taking part at any year."""
        curves = self.study.design.retention_curves
        return curves[self.source].to_the_power(self.relative_dropout)

    @cached_property
    def taking_part(self) -> Floats:
        """(J,) the share who take part, of those whom the design's sizes count."""
        design = self.study.design
        relative = self.relative_response if design.counts_invited else np.ones(len(self))
        return np.asarray(design.taking_part * relative).clip(max=1)

    def kind_of(self, cells: Sample) -> Ints:
        """Return the kind of the people in each cell."""
        return cells.source + (0 if self.first_kind is None else self.first_kind[cells.groups])

    def sampled(self, combinations: Bools | None = None) -> Floats:
        """(J,) the people in a draw of the design, or those in these combinations (K,) of parts."""
        samples = draw_samples(self.study)
        combinations = samples.groups.in_all([]) if combinations is None else combinations
        if self.first_kind is None:
            return samples.recruits_in(combinations)
        if samples.mix is not None:
            shares = sum_by(self.first_kind // _SOURCES, samples.mix * combinations)
            return np.outer(shares, samples.recruits).ravel()
        people = samples.cells.size * combinations[samples.cells.groups] / samples.draws
        return sum_by(self.kind_of(samples.cells), people, len(self))

    def recruits(self, part: str | None = None) -> Floats:
        """(J,) the people who take part, in all or in one part of the population."""
        design = self.study.design
        if part is None and self.first_kind is None:
            return np.array(design.recruits_by_source, dtype=float)
        samples = draw_samples(self.study)
        drawn = self.sampled(samples.groups.in_all([] if part is None else [part]))
        return np.asarray(drawn * self.taking_part * design.cohort_size / samples.recruits.sum())

    def remaining(self, years: ArrayLike, part: str | None = None) -> Floats:
        """Return the people still taking part at these years, in all or in one part."""
        return np.asarray(np.tensordot(self.recruits(part), self.retention.at(years), 1))

    def share_remaining(self, years: ArrayLike, part: str | None = None) -> Floats:
        """Return `remaining` as a share of those who were recruited."""
        return self.remaining(years, part) / max(float(self.recruits(part).sum()), 1e-300)

    def share_lost(self, years: float) -> float:
        """Return the share of all recruits who have left after so many years."""
        return float(np.average(1 - self.retention.at(years), weights=self.recruits()))

    @property
    def invited_per_recruit(self) -> float:
        """How many times as many people are invited for each recruit as the design's own response
        rates need, because of `relative_response`."""
        if not self.study.design.response_differs:
            return 1.0
        return float(np.average(1 / self.relative_response, weights=self.recruits()))

    def recruiting_costs(self, costs: Costs) -> dict[str, float]:
        """Return the design's costs of recruiting by item, allowing for `relative_response`.

        Where sizes count those invited, fewer are then recruited. Elsewhere more are screened.
        """
        design, times = self.study.design, self.invited_per_recruit
        changed = (
            {"Recruitment": 1 / times} if design.counts_invited else {"Household screening": times}
        )
        items = design.recruiting_costs(costs).items()
        return {item: cost * changed.get(item, 1.0) for item, cost in items}

    def by_source(self, values: Floats) -> Floats:
        """Add values (..., J) up by `Source`."""
        return np.asarray(values.reshape(*values.shape[:-1], -1, _SOURCES).sum(axis=-2))


@lru_cache(maxsize=256)
def cohort_of(study: Study) -> Cohort:
    """Make a study's cohort. Raises ScenarioError if the design is impossible, or if a part's
    response passes 100%."""
    design = study.design
    if not (design.dropout_by_part or design.relative_response):
        return Cohort(study, np.ones(_SOURCES), np.ones(_SOURCES), None)
    _ = study.population  # which refuses a name that is not a part's
    groups = draw_samples(study).groups
    response = groups.product(design.relative_response or {})
    _check_response(study, groups, response)
    both = np.column_stack([groups.product(design.dropout_by_part), response])
    distinct, number = np.unique(both, axis=0, return_inverse=True)
    dropout, response = np.repeat(distinct, _SOURCES, axis=0).T
    return Cohort(study, dropout, response, _SOURCES * number.ravel())


def _check_response(study: Study, groups: NamedGroups, relative: Floats) -> None:
    design, best = study.design, int(np.argmax(relative * (groups.shares > 0)))
    if (share := relative[best] * design.highest_response) > 1 + 1e-9:
        names = [
            f"“{name}”" for name in design.relative_response or () if groups.members(name)[best]
        ]
        raise ScenarioError(
            f"Design “{design.name}”: the {design.setting('relative_response').named} gives those "
            f"in {wording.listing(names)} a response of {share:.0%}. Lower it, or lower the "
            f"{design.setting('response').named} of everyone else."
        )
