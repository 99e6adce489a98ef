"""Where a design meets a hypothesis: which cells hold people who differ, or who leave differently.

A *group* is a part of the population with its own risk, exposure or effect. A *class* is the cells
of one group that also share a retention, where that bears on the analysis. Most studies have one.
"""

import threading
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from cachetools import LRUCache, cached

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.errors import ScenarioError
from cohortpower.patterns.covariates import coefficient
from cohortpower.sampling import (
    Sample,
    Samples,
    analyzed_shares,
    draw_samples,
    recruitment,
    yearly_retention,
)
from cohortpower.scenario import Difference, Dropout, Hypothesis, Study

_WEIGHT_GROUPS = 16


@dataclass(frozen=True)
class Groups:
    """Γ groups: their shares of the population, and their differences on the scale of the links."""

    shares: tuple[float, ...] = (1.0,)
    risk: tuple[float, ...] = (0.0,)
    exposure: tuple[float, ...] = (0.0,)
    effect: tuple[float, ...] = (0.0,)


@dataclass(frozen=True)
class Inclusion:
    """Who of J classes is analyzed, beyond the thinning that each draw of the design gets."""

    group: tuple[int, ...] = (0,)
    retention: tuple[float, ...] = (1.0,)
    """Yearly; 1 where the draw's thinning has already counted it."""
    drawn: tuple[float, ...] = (1.0,)
    """The share that the draw's thinning has kept for dropout."""
    years: float = 0.0
    dropout: Dropout | None = None
    weighted: bool = True
    measured: tuple[float, float] = (1.0, 1.0)
    """The shares of non-cases and of cases who are measured, over the larger of the two."""

    @property
    def selective(self) -> bool:
        return self.dropout is not None or min(self.measured) < 1

    @property
    def leaving(self) -> Floats:
        """(J,) the yearly rate of censoring."""
        return -np.log(self.retention)

    def chances(self, exposures: Floats, *, has_cases: bool) -> Floats:
        """(2, J, C) that a non-case and a case are kept, at each true value of the exposure."""
        chances = np.ones((2, len(self.group), len(exposures)))
        if self.dropout:
            multipliers = self.dropout.multipliers(exposures)[[0, int(has_cases)], None]
            yearly = (1 - multipliers * (1 - np.array(self.retention))[:, None]).clip(min=0)
            chances = (yearly**self.years / np.array(self.drawn)[:, None]).clip(max=1)
        return np.asarray(chances * np.reshape(self.measured, (2, 1, 1)), dtype=float)

    @property
    def weights(self) -> Floats:
        """(2, J) by which the analysis multiplies the weight of a non-case and of a case.

        It knows the shares measured and the design's retention, and nothing of who leaves sooner.
        """
        restored = np.ones(len(self.group))
        if self.dropout and self.weighted:
            restored = np.array(self.drawn) / np.array(self.retention) ** self.years
        return np.asarray(restored / np.reshape(self.measured, (2, 1)), dtype=float)


@dataclass(frozen=True, eq=False)
class Classes:
    groups: Groups
    inclusion: Inclusion
    label: Ints | None
    """The class of each row of `Samples.cells`; None if there is only one."""

    def label_of(self, cells: Sample) -> Ints:
        return np.zeros_like(cells.cluster) if self.label is None else self.label[cells.origin]


def _cache_key(study: Study, measured: tuple[float, float]) -> Hashable:
    analysis = study.analysis.cache_key("alpha", "alternative", "target_power", "test")
    return recruitment(study), study.design.cache_key("name"), study.hypothesis.bare(), analysis


def classes_of(study: Study) -> Classes:
    """Raises ScenarioError if the design and the hypothesis make no sense together."""
    design, hypothesis = study.design, study.hypothesis
    outcome, shares = hypothesis.outcome_type, design.measured_shares
    if shares[0] != shares[1] and not outcome.has_cases:
        raise ScenarioError(
            f"{study.title}: a {hypothesis.outcome} outcome has no cases to measure at a rate of "
            f"their own. Leave out {design.setting('case_subsample').named}."
        )
    measured = (shares[0] / max(shares), shares[1] / max(shares))
    if not (hypothesis.differences or hypothesis.keeps_leavers):
        return Classes(Groups(), Inclusion(measured=measured), None)
    weight = hypothesis.differences and hypothesis.differences.weight
    within = getattr(design, "weights_vary", None) == "within" and getattr(design, "weight_cv", 0)
    if weight and within and not hypothesis.assignment.by_person and _terms(hypothesis, weight)[1]:
        raise ScenarioError(
            f"{study.title}: an exposure that a whole cluster or subcluster shares cannot follow "
            "weights that vary within it. Remove [differences.weight.exposure]."
        )
    return _classes(study, measured)


@cached(LRUCache(32), key=_cache_key, lock=threading.Lock())
def _classes(study: Study, measured: tuple[float, float]) -> Classes:
    samples, hypothesis = draw_samples(study), study.hypothesis
    groups, group = _groups(hypothesis, samples)
    retention, years = yearly_retention(study.design), hypothesis.follow_up_years
    years *= study.design.same_people or not hypothesis.visits
    dropout = hypothesis.differences.dropout if hypothesis.differences else None
    others = max(study.design.measured_shares) * study.design.taking_part
    drawn = np.maximum(analyzed_shares(study) / others, 1e-12)
    if dropout == Dropout() or not years or retention[samples.recruits > 0].min() == 1:
        dropout = None
    if not (dropout or (hypothesis.keeps_leavers and years)):
        retention = np.ones_like(retention)
    _, source, kind = np.unique(retention, return_index=True, return_inverse=True)
    keys, label = np.unique(group * len(source) + kind[samples.cells.source], return_inverse=True)
    source = source[keys % len(source)]
    inclusion = Inclusion(
        group=tuple((keys // (kind.max() + 1)).tolist()),
        retention=tuple(retention[source].tolist()),
        drawn=tuple(drawn[source].tolist()) if dropout else (1.0,) * len(keys),
        years=years,
        dropout=dropout,
        weighted=study.analysis.weighted,
        measured=measured,
    )
    return Classes(groups, inclusion, label if len(keys) > 1 else None)


def _terms(hypothesis: Hypothesis, difference: Difference | None) -> tuple[float, float, float]:
    """A difference in risk, exposure and effect, each on the scale on which it adds."""
    if difference is None:
        return 0.0, 0.0, 0.0

    def term(value: float | None, in_sd: bool) -> float:
        return 0.0 if value is None else value if in_sd else float(np.log(value))

    return (
        term(difference.risk, hypothesis.outcome_type.in_sd),
        term(difference.exposure, hypothesis.exposure_type.in_sd),
        coefficient(hypothesis, difference.effect),
    )


def _groups(hypothesis: Hypothesis, samples: Samples) -> tuple[Groups, Ints]:
    """The groups that this design's population has, and the group of each cell."""
    cells, given = samples.cells, hypothesis.differences.groups if hypothesis.differences else {}
    if samples.population is None:
        shares, doublings, group = _by_weight(samples)
        terms = np.outer(doublings, _terms(hypothesis, given.get("weight")))
    else:
        shares, group = samples.population.ravel(), 2 * cells.metro + cells.patient
        membership = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
        terms = membership @ [_terms(hypothesis, given.get(key)) for key in ("metro", "patients")]
    present = (shares > 0) | (np.bincount(group, minlength=len(shares)) > 0)
    terms, merged = np.unique(terms[present] + 0.0, axis=0, return_inverse=True)
    if len(terms) == 1:
        return Groups(), np.zeros_like(cells.cluster)
    shares = sum_by(merged, shares[present]) / shares.sum()
    terms -= shares @ terms
    found = Groups(tuple(shares.tolist()), *(tuple(column) for column in terms.T.tolist()))
    return found, merged[np.cumsum(present)[group] - 1]


def _by_weight(samples: Samples) -> tuple[Floats, Floats, Ints]:
    """Narrow bands of the weights: their shares of the population, mean log₂, and each cell's."""
    cells = samples.cells
    doublings, people = np.log2(cells.weight), cells.size * cells.weight
    centre = np.average(doublings, weights=people)
    sd = np.sqrt(np.average((doublings - centre) ** 2, weights=people)) + 1e-9
    # The bands cover the population; those who weigh far less share wider ones.
    edges = centre + sd * np.r_[-8, -6, -4.5, np.linspace(-3.3, 2.75, _WEIGHT_GROUPS - 4)]
    band = np.searchsorted(edges, doublings)
    totals = sum_by(band, people, _WEIGHT_GROUPS)
    means = sum_by(band, people * doublings, _WEIGHT_GROUPS) / np.maximum(totals, 1e-300)
    return totals / totals.sum(), means, band
