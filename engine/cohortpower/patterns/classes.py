"""This says which cells of a sample hold people who differ, or who leave differently.

A *group* is a part of the population with its own risk, exposure or effect. A *class* is the cells
of one group that also share a retention, where that bears on the analysis. Most studies have one.
"""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, replace
from weakref import WeakValueDictionary

import numpy as np
from cachetools import LRUCache, cached

from cohortpower.arrays import Ints, digest, sum_by
from cohortpower.errors import ScenarioError
from cohortpower.patterns.covariates import coefficient
from cohortpower.sampling import Sample, Samples, cohort_of, draw_samples, recruitment
from cohortpower.sampling.groups import NamedGroups
from cohortpower.sampling.inclusion import Inclusion, Measuring, Responding, Staying, inclusion_of
from cohortpower.scenario import Difference, Hypothesis, Study

_WEIGHT_GROUPS = 16
_MOST_GROUPS, _MOST_WITH_MANY_EXPOSURES = 128, 32  # the formula's memory grows as their square
_LABELS: WeakValueDictionary[bytes, Ints] = WeakValueDictionary()
"""The labels in use. They are large, and the studies of all of a population's parts share one."""


@dataclass(frozen=True)
class Groups:
    """Γ groups: their shares of the population, and their differences on the scale of the links."""

    shares: tuple[float, ...] = (1.0,)
    risk: tuple[float, ...] = (0.0,)
    exposure: tuple[float, ...] = (0.0,)
    effect: tuple[float, ...] = (0.0,)
    exposed: tuple[float, ...] = ()
    """This is 1 for the groups that are exposed and 0 for the others, if the exposure is being in a
    group."""


@dataclass(frozen=True, eq=False)
class Classes:
    """The J classes of a study."""

    groups: Groups
    group: tuple[int, ...]
    """(J,) the group that each class is part of."""
    inclusion: Inclusion
    label: Ints | None
    """The class of each row of `Samples.cells`, or None if there is only one."""
    domain: tuple[float, ...] | None = None
    """(Γ,) each group's share of those whom the estimate is for, if that is not everyone and
    groups differ."""

    def label_of(self, cells: Sample) -> Ints:
        return np.zeros_like(cells.cluster) if self.label is None else self.label[cells.origin]


def _cache_key(study: Study) -> Hashable:
    analysis = study.analysis.cache_key("alpha", "alternative", "target_power", "test")
    design = study.design.cache_key("name")
    return recruitment(study), design, study.hypothesis.bare(), analysis, study.accrual


def classes_of(study: Study) -> Classes:
    hypothesis = study.modelled  # which refuses keys that do not apply
    if hypothesis.differences or hypothesis.keeps_leavers or hypothesis.exposure_group:
        return _classes(study)
    return Classes(
        Groups(), (0,), Inclusion(measuring=Measuring(study.design.measured_shares)), None
    )


@cached(LRUCache(32), key=_cache_key, lock=threading.Lock())
def _classes(study: Study) -> Classes:
    samples, inclusion = draw_samples(study), inclusion_of(study)
    groups, group, domain = _groups(study, samples)
    is_cut_short = study.loses_outcomes or study.accrual
    if not (is_cut_short and (inclusion.staying.dropout or study.keeps_leavers)):
        # Dropout does no more than thin each draw of the design, so it tells no classes apart.
        inclusion = replace(inclusion, staying=Staying.for_good(len(inclusion)))
    rates = inclusion.staying.censoring.retention.rates
    _, source, curve = np.unique(rates, axis=0, return_index=True, return_inverse=True)
    curve = curve[cohort_of(study).kind_of(samples.cells)]
    keys, label = np.unique(group * len(source) + curve, return_inverse=True)
    of_class, of_source = np.divmod(keys, len(source))
    inclusion = replace(inclusion, responding=Responding()).of_classes(source[of_source])
    labels = _LABELS.setdefault(digest(label), label) if len(keys) > 1 else None
    return Classes(groups, tuple(of_class.tolist()), inclusion, labels, domain)


def _terms(hypothesis: Hypothesis, difference: Difference) -> tuple[float, float, float]:
    """Return a difference in risk, exposure and effect, each on the scale on which it adds."""

    def term(value: float | None, in_sd: bool) -> float:
        return 0.0 if value is None else value if in_sd else float(np.log(value))

    return (
        term(difference.risk, hypothesis.outcome_type.in_sd),
        term(difference.exposure, hypothesis.exposure_type.in_sd),
        coefficient(hypothesis, difference.effect),
    )


def _groups(study: Study, samples: Samples) -> tuple[Groups, Ints, tuple[float, ...] | None]:
    """Merge the named groups that do not differ. Return them, the group that each cell is then in,
    and `Classes.domain`."""
    hypothesis, named, group = study.hypothesis, samples.groups, samples.cells.groups
    given = hypothesis.differences.groups if hypothesis.differences else {}
    if "weight" in given and "weight" in study.design.groups:
        named, group = _by_weight(samples)
    shares, terms = named.shares, np.zeros((len(named.shares), 4))
    for name, difference in given.items():
        terms[:, :3] += np.outer(named.members(name), _terms(hypothesis, difference))
    terms[:, 3] = named.members(hypothesis.exposure_group or "")
    present = (shares > 0) | (np.bincount(group, minlength=len(shares)) > 0)
    terms, merged = np.unique(terms[present].round(12) + 0.0, axis=0, return_inverse=True)
    if len(terms) == 1:
        return Groups(), np.zeros_like(group), None
    most = _MOST_GROUPS if hypothesis.exposure_type.two_arms else _MOST_WITH_MANY_EXPOSURES
    if len(terms) > most:
        raise ScenarioError(
            f"{study.title}: its {hypothesis.setting('differences').named} make {len(terms):,} "
            f"kinds of people, and the limit for this type of exposure is {most}. Give fewer "
            "parts a difference, or give several the same one."
        )
    domain = None
    if hypothesis.within:
        inside = sum_by(merged, (shares * named.in_all(hypothesis.within))[present])
        domain = tuple((inside / inside.sum()).tolist())
    shares = sum_by(merged, shares[present]) / shares.sum()
    terms[:, :3] -= shares @ terms[:, :3]
    columns = terms.T.tolist()[: 4 if hypothesis.exposure_group else 3]
    found = Groups(tuple(shares.tolist()), *map(tuple, columns))
    return found, merged[np.cumsum(present)[group] - 1], domain


def _by_weight(samples: Samples) -> tuple[NamedGroups, Ints]:
    """Divide each combination of groups into narrow bands of the weights.

    A band belongs to the group `weight` by its mean log₂. Each cell's combination is returned too.
    """
    cells, named = samples.cells, samples.groups
    doublings, people = np.log2(cells.weight), cells.size * cells.weight
    centre = np.average(doublings, weights=people)
    sd = np.sqrt(np.average((doublings - centre) ** 2, weights=people)) + 1e-9
    # The bands cover the population; those who weigh far less share wider ones.
    edges = centre + sd * np.r_[-8, -6, -4.5, np.linspace(-3.3, 2.75, _WEIGHT_GROUPS - 4)]
    band = np.searchsorted(edges, doublings)
    totals = sum_by(band, people, _WEIGHT_GROUPS)
    means = sum_by(band, people * doublings, _WEIGHT_GROUPS) / np.maximum(totals, 1e-300)
    keys, group = np.unique(cells.groups * _WEIGHT_GROUPS + band, return_inverse=True)
    (combination, band), found = np.divmod(keys, _WEIGHT_GROUPS), sum_by(group, people)
    shares = named.shares[combination] * found / sum_by(combination, found)[combination]
    belonging = np.column_stack([named.belonging[combination], means[band]])
    return NamedGroups((*named.names, "weight"), belonging, shares), group
