"""Where a design meets a hypothesis: which cells hold people who differ, or who leave differently.

A *group* is a part of the population with its own risk, exposure or effect. A *class* is the cells
of one group that also share a retention, where that bears on the analysis. Most studies have one.
"""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from cachetools import LRUCache, cached

from cohortpower.arrays import Ints, sum_by
from cohortpower.patterns.covariates import coefficient
from cohortpower.sampling import Sample, Samples, draw_samples, recruitment
from cohortpower.sampling.groups import NamedGroups
from cohortpower.sampling.inclusion import Inclusion, Measuring, Staying, inclusion_of
from cohortpower.scenario import Difference, Hypothesis, Study

_WEIGHT_GROUPS = 16


@dataclass(frozen=True)
class Groups:
    """Γ groups: their shares of the population, and their differences on the scale of the links."""

    shares: tuple[float, ...] = (1.0,)
    risk: tuple[float, ...] = (0.0,)
    exposure: tuple[float, ...] = (0.0,)
    effect: tuple[float, ...] = (0.0,)


@dataclass(frozen=True, eq=False)
class Classes:
    """The J classes of a study."""

    groups: Groups
    group: tuple[int, ...]
    """(J,) the group that each class is part of."""
    inclusion: Inclusion
    label: Ints | None
    """The class of each row of `Samples.cells`, or None if there is only one."""

    def label_of(self, cells: Sample) -> Ints:
        return np.zeros_like(cells.cluster) if self.label is None else self.label[cells.origin]


def _cache_key(study: Study) -> Hashable:
    analysis = study.analysis.cache_key("alpha", "alternative", "target_power", "test")
    return recruitment(study), study.design.cache_key("name"), study.hypothesis.bare(), analysis


def classes_of(study: Study) -> Classes:
    hypothesis = study.modelled  # which refuses keys that do not apply
    if hypothesis.differences or hypothesis.keeps_leavers:
        return _classes(study)
    return Classes(
        Groups(), (0,), Inclusion(measuring=Measuring(study.design.measured_shares)), None
    )


@cached(LRUCache(32), key=_cache_key, lock=threading.Lock())
def _classes(study: Study) -> Classes:
    samples, hypothesis, inclusion = draw_samples(study), study.hypothesis, inclusion_of(study)
    groups, group = _groups(hypothesis, samples)
    retention = np.array(inclusion.staying.retention)
    followed = hypothesis.follow_up_years and (study.design.same_people or not hypothesis.visits)
    loses = followed and retention[samples.recruits > 0].min() < 1
    if not (loses and (inclusion.staying.dropout or hypothesis.keeps_leavers)):
        # Dropout does no more than thin each draw of the design, so it tells no classes apart.
        retention = np.ones_like(retention)
        inclusion = replace(inclusion, staying=Staying(tuple(retention.tolist())))
    _, source, kind = np.unique(retention, return_index=True, return_inverse=True)
    keys, label = np.unique(group * len(source) + kind[samples.cells.source], return_inverse=True)
    of_class, of_source = np.divmod(keys, len(source))
    inclusion = inclusion.of_classes(source[of_source])
    return Classes(groups, tuple(of_class.tolist()), inclusion, label if len(keys) > 1 else None)


def _terms(hypothesis: Hypothesis, difference: Difference | None) -> tuple[float, float, float]:
    """Return a difference in risk, exposure and effect, each on the scale on which it adds."""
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
    """Merge the named groups that do not differ, and say which group each cell is then in."""
    cells, given = samples.cells, hypothesis.differences.groups if hypothesis.differences else {}
    named, group = (samples.groups, cells.groups) if samples.groups.names else _by_weight(samples)
    shares = named.shares
    terms = named.belonging @ [_terms(hypothesis, given.get(name)) for name in named.names]
    present = (shares > 0) | (np.bincount(group, minlength=len(shares)) > 0)
    terms, merged = np.unique(terms[present] + 0.0, axis=0, return_inverse=True)
    if len(terms) == 1:
        return Groups(), np.zeros_like(cells.cluster)
    shares = sum_by(merged, shares[present]) / shares.sum()
    terms -= shares @ terms
    found = Groups(tuple(shares.tolist()), *(tuple(column) for column in terms.T.tolist()))
    return found, merged[np.cumsum(present)[group] - 1]


def _by_weight(samples: Samples) -> tuple[NamedGroups, Ints]:
    """Divide a population that has no other groups into narrow bands of the weights.

    A band belongs to the group `weight` by its mean log₂. Each cell's band is returned too.
    """
    cells = samples.cells
    doublings, people = np.log2(cells.weight), cells.size * cells.weight
    centre = np.average(doublings, weights=people)
    sd = np.sqrt(np.average((doublings - centre) ** 2, weights=people)) + 1e-9
    # The bands cover the population; those who weigh far less share wider ones.
    edges = centre + sd * np.r_[-8, -6, -4.5, np.linspace(-3.3, 2.75, _WEIGHT_GROUPS - 4)]
    band = np.searchsorted(edges, doublings)
    totals = sum_by(band, people, _WEIGHT_GROUPS)
    means = sum_by(band, people * doublings, _WEIGHT_GROUPS) / np.maximum(totals, 1e-300)
    return NamedGroups(("weight",), means[:, None], totals / totals.sum()), band
