"""The totals of studies with V visits, and the sums over people that a working covariance needs.

People of one *kind* share one of O observed patterns and one of B blocks of visits, and so the
inverse P⁻¹ of their own covariance. A sum over a cluster's people is then its number of each kind
times one small matrix for each kind. In shapes, each of G effects has R studies of K clusters, and
an axis has length 1 where all along it have the same.
"""

from copy import copy
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.party_sums import PartySums
from cohortpower.inference.pattern_term import WorkingModel
from cohortpower.inference.totals import PartyTotals
from cohortpower.inference.visit_rows import fit_components, inverse_over
from cohortpower.inference.woodbury import shrinkage_by_size, shrinkage_of_each

_ROUNDING = 1e-12


class VisitTotals:
    """This holds some studies for their fit. Its `totals` must have one cell for each cluster."""

    def __init__(self, model: WorkingModel, totals: PartyTotals) -> None:
        assert model.covariance is not None
        self.known, self.family = model.covariance, FAMILIES[model.family]
        self.linear = model.family == "gaussian"
        self._rows = rows = totals.rows
        self._inverses = inverse_over(self.known.person[:, None], rows.visit_sets)
        self.parties = PartySums(totals, self._inverses)
        held = rows.without_blocks.attended[:, 0]
        self._row_of_pattern = np.where(held, np.cumsum(held).reshape(held.shape) - 1, 0)
        self.columns: Floats = rows.without_blocks.matrix.values[self._row_of_pattern]
        """(O, V, p) the model's columns. A visit that nobody attends borrows the first row's, and
        gets no weight."""

    @property
    def effects(self) -> int:
        return len(self.known.person)

    @property
    def replicates(self) -> int:
        return self.parties.totals.parties.replicates

    @cached_property
    def _varies_by_visit(self) -> bool:
        """Whether each visit has its own number of people, as it may when they are new. Each visit
        of a block is then a kind of its own."""
        if self._rows.same_people:
            return False
        totals = self.parties.totals
        one_person = totals.of_rows(self._rows.times[self._rows.places[2]])
        return not _equal(self._party_sizes[..., None] * one_person, totals.sizes)

    @property
    def _party_sizes(self) -> Floats:
        """(G or 1, n) each party's people at its first visit."""
        pattern, block, *_ = self.parties.totals.parties
        first = self._rows.attended.argmax(axis=-1)[pattern, block]
        sizes = self.parties.totals.sizes[:, np.arange(len(first)), first]
        return np.asarray(sizes / self._rows.times[first])

    @cached_property
    def _people(self) -> Floats:
        """(G, R, K, kinds) each cluster's people of each kind."""
        pattern, block, study, cluster, *counts = self.parties.totals.parties
        shape, people = [*counts, *self._rows.attended.shape[:2]], self._party_sizes
        place = np.ravel_multi_index((study, cluster, pattern, block), shape)
        if self._varies_by_visit:
            shape.append(visits := len(self._rows.times))
            place = place[:, None] * visits + np.arange(visits)
            people = self.parties.totals.sizes / self._rows.times
        found = [sum_by(place.ravel(), each.ravel(), int(np.prod(shape))) for each in people]
        by_cluster = np.reshape(found, (len(found), *counts, -1))
        return np.broadcast_to(by_cluster, (self.effects, *by_cluster.shape[1:]))

    def _by_kind(self, matrices: Floats) -> Floats:
        """Set out the sets of visits' `matrices` (..., A, V, V) as (..., O, kinds of a pattern, V,
        V). A kind that is a single visit keeps only that visit's line."""
        found = matrices[..., self._rows.visit_set_of, :, :]
        if not self._varies_by_visit:
            return found
        visits = matrices.shape[-1]
        lines = found[..., None, :, :] * np.eye(visits)[..., None]
        return lines.reshape(*found.shape[:-3], -1, visits, visits)

    @cached_property
    def _precision(self) -> Floats:
        """(G, 1, O, kinds of a pattern, V, V) each kind's P⁻¹, with 0 for the visits it misses."""
        return self._by_kind(self._inverses[:, None])

    def take(self, which: Ints) -> "VisitTotals":
        """Return the totals of just these of each effect's studies."""
        part = copy(self)
        part._people = self._people[:, which]
        part.pooled_precision = self.pooled_precision[:, which]
        part.parties = self.parties.take(which)
        vars(part).pop("_attendance", None)
        return part

    def by_effect(self, values: Floats) -> Floats:
        """Reshape (G × R, ...) to (G, R, ...)."""
        return values.reshape(self.effects, -1, *values.shape[1:])

    def by_pattern(self, values: Floats) -> Floats:
        """Rearrange values (G × R, rows) of the rows without blocks as (G, R, O, V)."""
        return self.by_effect(values.take(self._row_of_pattern, axis=-1))

    def sd(self, mean: Floats) -> Floats:
        """(G, R or 1, O, V) the standard deviation of one person's outcome, up to a constant."""
        variance = self.family.variance(mean[:, :1] if self.linear else mean)
        return np.asarray(np.sqrt(self._rows.times * variance))

    def precision_times(self, columns: Floats) -> Floats:
        """(G, R, O, B, V, p) each kind's P⁻¹ times its pattern's columns (G, R, O, V, p)."""
        *leading, kinds, visits, _ = self._precision.shape
        found = self._precision.reshape(*leading, -1, visits) @ columns
        return found.reshape(*found.shape[:3], kinds, visits, -1)

    @cached_property
    def pooled_precision(self) -> Floats:
        """(G, R, O, V, V) the sum of P⁻¹ over all the people of a pattern."""
        effects, _, patterns, kinds, visits, _ = self._precision.shape
        people = self._people.sum(axis=2).reshape(effects, -1, patterns, kinds)
        found = people.swapaxes(1, 2) @ self._precision.reshape(effects, patterns, kinds, -1)
        return np.asarray(found.swapaxes(1, 2).reshape(*people.shape[:3], visits, visits))

    def summed(self, matrices: Floats) -> Floats:
        """(G, R, K, a, b) the sum over a cluster's people of their kind's (G, R, O, B, a, b)."""
        return _summed(self._people, matrices)

    def of_people(self, means: Floats) -> Floats:
        """(G, R, O, B, V) the sum over a kind's people of their cluster's `means` (G, R, K, V)."""
        found = self._people.mT @ means
        found = found.reshape(*found.shape[:2], *self._rows.attended.shape[:2], -1, means.shape[-1])
        return _diagonal(found) if self._varies_by_visit else found[..., 0, :]

    @cached_property
    def _attendance(self) -> tuple[Floats, Floats, Floats]:
        """The people (G, R, 1 or K, A) who have each of A sets of visits, whatever their pattern.
        Then each set's pairs of visits (A, V, V), and its P⁻¹ (G, 1, A, V, V)."""
        visit_sets, visits = 1.0 * self._rows.visit_sets, len(self._rows.times)
        both = visit_sets[:, :, None] * visit_sets[:, None]
        pairs = self._by_kind(both).reshape(-1, visits, visits)
        numbers: dict[bytes, int] = {}
        number = [numbers.setdefault(each.tobytes(), len(numbers)) for each in pairs]
        first = np.unique(number, return_index=True)[1]
        people = self._people.reshape(-1, len(number)) @ np.eye(len(first))[number]
        people = people.reshape(*self._people.shape[:3], -1)
        precision = self._precision.reshape(len(people), 1, -1, visits, visits)[:, :, first]
        alike = _equal(people, people[:, :, :1])
        return people[:, :, :1] if alike else people, pairs[first], precision

    def between(self, mean: Floats) -> Floats | None:
        """T (G, R, V, V), from the products of clusters' mean residuals; None if it is not used."""
        if self.known.cluster is None or self.known.components is None:
            return None
        attending, pairs, _ = self._attendance
        clusters, person = self._people.shape[2], self.known.person[:, None]
        people = (attending @ _diagonal(pairs)).clip(min=1e-9)
        expected = _diagonal(self.known.cluster)[:, None, None]
        weight = 1 / (expected + _diagonal(person)[:, None] / people)
        each = weight / people
        weighted = each * self.parties.by_cluster(self.parties.residuals(mean, self.sd(mean)))
        # Fitting the visits and the effect uses up about two clusters' worth of the variation.
        products = weighted.mT @ weighted * (people.shape[2] / max(clusters - 2, 1))
        both = (attending @ pairs.reshape(len(pairs), -1)).reshape(*people.shape, -1)
        products -= person * np.einsum("...ku,...kuv->...uv", each, both * each[..., None, :])
        total = weight.mT @ weight
        return fit_components(products / total, total, self.known.components)

    def shrinkage(self, between: Floats) -> Floats:
        """(G, R, 1 or K, V, V) Woodbury's (I + T·ΣP⁻¹)⁻¹T, with the sum over a cluster's people."""
        attending, _, precision = self._attendance
        sizes = attending.sum(axis=-1, keepdims=True)
        shares = attending.sum(axis=2, keepdims=True) / sizes.sum(axis=2, keepdims=True).clip(1e-9)
        if sizes.shape[2] > 1 and _equal(sizes * shares, attending):
            return shrinkage_by_size(between, _summed(shares, precision)[:, :, 0], sizes)
        return shrinkage_of_each(between, _summed(attending, precision))


def _summed(numbers: Floats, matrices: Floats) -> Floats:
    """(G, R, K, a, b) sums of `matrices` (G, R, ..., a, b), taken `numbers` (G, R, K, n) times."""
    found = numbers @ matrices.reshape(*matrices.shape[:2], numbers.shape[-1], -1)
    return found.reshape(*found.shape[:3], *matrices.shape[-2:])


def _diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def _equal(sizes: Floats, others: Floats) -> bool:
    """Whether two arrays of sizes are the same but for rounding."""
    difference = sizes - others
    return bool(np.abs(difference).max(initial=0) <= _ROUNDING * others.max(initial=0))
