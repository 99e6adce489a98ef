"""The totals of studies with V visits, and the sums over people that a working covariance needs.

People of one *kind* share one of O observed patterns and one of B blocks of visits, and so the
inverse P⁻¹ of their own covariance. A sum over a cluster's people is then its number of each kind
times one small matrix for each kind. In shapes, each of G effects has R studies of K clusters, and
an axis has length 1 where all along it have the same.
"""

from copy import copy
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.inference.visit_rows import fit_components, inverse_over

_ROUNDING = 1e-12


class VisitTotals:
    def __init__(self, plain: PatternTerm) -> None:
        model = plain.model
        assert model.rows is not None
        assert model.covariance is not None
        self.known, self.family = model.covariance, FAMILIES[model.family]
        self.linear = model.family == "gaussian"
        (pattern, block, visit), attended = model.rows.places, model.rows.attended
        patterns, blocks, visits = attended.shape
        self._times, self._at_visit = model.rows.times[visit], np.eye(visits)[None, None, visit]
        self._with_visit = attended[pattern, block].astype(float)
        self.pooled = [self.by_effect(each.reshape(-1, len(visit))) for each in plain.pooled]
        """The sizes and the events (G, R, rows) of all clusters together."""
        sizes, events = map(self.by_effect, plain.by_cluster)
        self._events = np.ascontiguousarray(events)
        inverses = inverse_over(self.known.person[:, None, None, None], attended)
        self.lines: Floats = inverses[:, :, pattern, block, visit]
        """(G, 1, rows, V) the line of P⁻¹ for each row's visit, among those of its block."""
        self._row_of_pattern = _a_row_of(pattern * visits + visit, patterns * visits).reshape(
            patterns, visits
        )
        self.columns: Floats = model.matrix.values[self._row_of_pattern]
        """(O, V, p) the model's columns. A visit that nobody attends borrows another row's, and
        gets no weight."""

        kind = pattern * blocks + block
        self._people = self._people_of(sizes, kind, patterns * blocks)
        """(G, R, K, O × B) each cluster's people of each kind, which is a pattern and a block of
        visits."""
        if not (
            model.rows.same_people or _equal(self._people.take(kind, axis=-1) * self._times, sizes)
        ):
            # Each visit has its own number of people, as when they are new, so a row is a kind.
            kind, blocks = kind * visits + visit, blocks * visits
            self._people = self._people_of(sizes, kind, patterns * blocks)
        self._is_one_row_a_kind = np.array_equal(kind, np.arange(patterns * blocks))
        self._shape, self._place = (patterns, blocks, visits), kind * visits + visit
        self._precision = self._by_kind(self.lines)
        """(G, 1, O, B, V, V) each kind's P⁻¹, with 0 for the visits that it misses."""

    def _people_of(self, sizes: Floats, kind: Ints, kinds: int) -> Floats:
        """(G, R, K, kinds) the people in one row of each kind, given each row's `kind`."""
        row = _a_row_of(kind, kinds)
        exists = kind[row] == np.arange(kinds)
        return np.ascontiguousarray(sizes[..., row] * (exists / self._times[row]))

    @property
    def replicates(self) -> int:
        return len(self._events[0])

    def take(self, which: Ints) -> "VisitTotals":
        """Return the totals of just these of each effect's studies."""
        part = copy(self)
        part.pooled = [each[:, which] for each in self.pooled]
        part._events = self._events[:, which]
        part._people, part.pooled_precision = (
            self._people[:, which],
            self.pooled_precision[:, which],
        )
        vars(part).pop("_attendance", None)
        return part

    def by_effect(self, values: Floats) -> Floats:
        """Reshape (G × R, ...) to (G, R, ...)."""
        return values.reshape(len(self.known.person), -1, *values.shape[1:])

    def by_pattern(self, values: Floats) -> Floats:
        """Rearrange values (..., rows) that are the same in every block as (..., O, V)."""
        return values.take(self._row_of_pattern, axis=-1)

    def _by_kind(self, values: Floats) -> Floats:
        """Rearrange (G, R, rows, n) as (G, R, O, B, V, n), with 0 where there is no row."""
        found = np.zeros((*values.shape[:2], np.prod(self._shape), values.shape[-1]))
        found[:, :, self._place] = values
        return found.reshape(*values.shape[:2], *self._shape, -1)

    def by_row(self, values: Floats) -> Floats:
        """Rearrange (G, R, O, B, V, n) as (G, R, rows, n)."""
        lines = values.reshape(*values.shape[:2], -1, values.shape[-1])
        return np.asarray(lines.take(self._place, axis=2))

    def sd(self, mean: Floats) -> Floats:
        """(G, R or 1, rows) the standard deviation of one person's outcome, up to a constant."""
        variance = self.family.variance(mean[:, :1] if self.linear else mean)
        return np.asarray(np.sqrt(self._times * variance))

    @property
    def _stacked_precision(self) -> Floats:
        """(G, 1, O, B × V, V) each pattern's P⁻¹, with one block below another."""
        return self._precision.reshape(*self._precision.shape[:3], -1, self._shape[-1])

    def precision_times(self, columns: Floats) -> Floats:
        """(G, R, O, B, V, p) each kind's P⁻¹ times its pattern's columns (G, R, O, V, p)."""
        found = self._stacked_precision @ columns
        return found.reshape(*found.shape[:2], *self._shape, -1)

    def times_precision(self, values: Floats) -> Floats:
        """(G, R, O, V) the values (G, R, rows) times P⁻¹, added up over each pattern's blocks."""
        by_pattern = self._by_kind(values[..., None]).reshape(*values.shape[:2], self._shape[0], -1)
        return (by_pattern.swapaxes(1, 2) @ self._stacked_precision[:, 0]).swapaxes(1, 2)

    @cached_property
    def pooled_precision(self) -> Floats:
        """(G, R, O, V, V) the sum of P⁻¹ over all the people of a pattern."""
        patterns, blocks, visits = self._shape
        people = self._people.sum(axis=2).reshape(len(self._people), -1, patterns, blocks)
        found = people.swapaxes(1, 2) @ self._precision.reshape(len(people), patterns, blocks, -1)
        return np.asarray(found.swapaxes(1, 2).reshape(*people.shape[:3], visits, visits))

    def summed(self, matrices: Floats) -> Floats:
        """(G, R, K, a, b) the sum over a cluster's people of their kind's (G, R, O, B, a, b)."""
        return _summed(self._people, matrices)

    def of_people(self, means: Floats) -> Floats:
        """(G, R, rows) the sum over a row's people of their cluster's `means` (G, R, K, V)."""
        found = self._people.mT @ means
        return np.asarray(found.reshape(*found.shape[:2], -1).take(self._place, axis=-1))

    def residuals_times(self, mean: Floats, sd: Floats, right: Floats) -> Floats:
        """(G, R, K, b) each cluster's Pearson residuals times `right` (..., rows, b)."""
        if self._events.shape[2] > right.shape[-1]:  # scale whichever side is the smaller
            observed = self._events @ (right / sd[..., None])
        else:
            observed = (self._events / sd[:, :, None]) @ right
        return observed - self._people @ self._over_visits(self._times * mean / sd, right)

    def _over_visits(self, values: Floats, right: Floats) -> Floats:
        """(G, R, kinds, b) one person's values (G, R, rows) times `right`, over all her visits."""
        if self._is_one_row_a_kind:
            return np.asarray(values[..., None] * right)
        found = np.vecmat(self.by_pattern(values)[..., None, :], self._by_kind(right))
        return np.asarray(found.reshape(*found.shape[:2], -1, found.shape[-1]))

    @cached_property
    def _attendance(self) -> tuple[Floats, Floats, Floats]:
        """The people (G, R, 1 or K, A) who have each of A sets of visits, whatever their pattern.
        Then each set's pairs of visits (A, V, V), and its P⁻¹ (G, 1, A, V, V)."""
        visits = self._shape[-1]
        pairs = self._by_kind(self._with_visit[None, None]).reshape(-1, visits, visits)
        numbers: dict[bytes, int] = {}
        number = [numbers.setdefault(each.tobytes(), len(numbers)) for each in pairs]
        first = np.unique(number, return_index=True)[1]
        people = self._people @ np.eye(len(first))[number]
        precision = self._precision.reshape(len(people), 1, -1, visits, visits)[:, :, first]
        alike = _equal(people, people[:, :, :1])
        return people[:, :, :1] if alike else people, pairs[first], precision

    def between(self, mean: Floats) -> Floats | None:
        """T (G, R, V, V), from the products of clusters' mean residuals; None if it is not used."""
        if self.known.cluster is None or self.known.components is None:
            return None
        attending, pairs, _ = self._attendance
        clusters, person = self._events.shape[2], self.known.person[:, None]
        people = (attending @ _diagonal(pairs)).clip(min=1e-9)
        expected = _diagonal(self.known.cluster)[:, None, None]
        weight = 1 / (expected + _diagonal(person)[:, None] / people)
        each = weight / people
        weighted = each * self.residuals_times(mean, self.sd(mean), self._at_visit)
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
            return _shrinkage_by_size(between, _summed(shares, precision)[:, :, 0], sizes)
        between = between[:, :, None]
        widened = np.eye(between.shape[-1]) + between @ _summed(attending, precision)
        return np.asarray(np.linalg.solve(widened, between), dtype=float)


def _shrinkage_by_size(between: Floats, precision: Floats, sizes: Floats) -> Floats:
    """(I + nTA)⁻¹T for clusters that differ only in their `sizes` n (..., K, 1).

    It is Q(I + nΛ)⁻¹Q′, where QQ′ = T and Q′AQ = Λ is diagonal, so one Q serves all the clusters.
    """
    values, vectors = np.linalg.eigh(between)
    root = vectors * np.sqrt(values.clip(min=0))[..., None, :]
    values, vectors = np.linalg.eigh(root.mT @ precision @ root)
    directions = (root @ vectors).mT
    products = directions[..., :, None] * directions[..., None, :]
    return _summed(1 / (1 + sizes * values[..., None, :]), products)


def _summed(numbers: Floats, matrices: Floats) -> Floats:
    """(G, R, K, a, b) sums of `matrices` (G, R, ..., a, b), taken `numbers` (G, R, K, n) times."""
    found = numbers @ matrices.reshape(*matrices.shape[:2], numbers.shape[-1], -1)
    return found.reshape(*found.shape[:3], *matrices.shape[-2:])


def _a_row_of(group: Ints, groups: int) -> Ints:
    """(groups,) one of each group's rows, given each row's `group`; row 0 if it has none."""
    row = np.zeros(groups, np.int64)
    row[group] = np.arange(len(group))
    return row


def _diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def _equal(sizes: Floats, others: Floats) -> bool:
    """Whether two arrays of sizes are the same but for rounding."""
    difference = sizes - others
    return bool(max(difference.max(), -difference.min()) <= _ROUNDING * others.max())
