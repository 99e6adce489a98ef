"""The moments of one person's influence on an estimate whose score adds up over people.

With the expected totals in place of a study's, the estimating equations give the limit β* and its
fitted means μ*. A person's influence on the estimate is ψ = Σ a(y − t·μ*), over her visits. Under
independence, a is her row of the model matrix times the inverse of the information. Then

    Var = Σ over levels of Σww′·E[ψψ′],   over (Σw)²,

with each inner sum over the pairs of people in one unit of that level. Where each visit has new
people, ψ is that of a *place* in the sample, which another person takes at each visit.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.estimators import Estimator
from cohortpower.exposures.assignment import Dealing
from cohortpower.formulas.variance.equations import (
    PEOPLE,
    ExpectedEquations,
    expected_totals,
    times,
)
from cohortpower.formulas.variance.expected_people import ExpectedPeople
from cohortpower.inference.equations import inverse
from cohortpower.inference.pattern_fit import fit_patterns
from cohortpower.inference.visit_rows import VisitCovariance
from cohortpower.nesting import Level
from cohortpower.patterns import PatternTable
from cohortpower.patterns.estimand import Estimand
from cohortpower.sampling.inclusion import Inclusion

_ROUNDING = 1e-7  # of an influence's SD; a smaller mean is the arithmetic's


@dataclass(frozen=True, eq=False)
class InfluenceMoments:
    limit: Floats
    """(G,) the value at which the estimate settles (β*)."""
    covariance: VisitCovariance | None
    """The working covariance, or None for independence."""
    mean: Floats
    """(G, J) the mean influence in each class, E[ψ]. It is 0 unless classes differ."""
    own: Floats
    """(G, J) the mean square of the influence, if nobody had anything in common with another."""
    products: dict[Level, Floats]
    """(G, J, J) the mean product E[ψψ′] at each level. At the person's level it is her square. At
    any other, it is what two people in one unit have beyond two who share only the next level."""
    in_block: Floats | None
    """(G, J, J) the mean product for two people in different clusters of a matched block, summed
    over a cluster's partners. It is None if those have nothing in common."""
    contrasts: Floats
    """(G, O, B, V) how much a residual moves the estimate (a)."""
    fitted: Floats
    """(G, O, V) the fitted means at the limit (μ*)."""
    overall: Floats
    """(G,) the limit of the outcome's estimated mean, Σwy/Σwt."""
    kept: Floats
    """(G, J) the share who are analyzed, of those whom a draw of the design keeps."""
    centred: bool
    """Whether E[ψ] is 0 at every value of the exposure, so that ψ is uncorrelated between
    clusters even where their exposures are not independent."""


@lru_cache(maxsize=256)
def influence_moments(
    table: PatternTable,
    group: tuple[int, ...],
    inclusion: Inclusion,
    dealing: Dealing | None,
    mass: tuple[float, ...],
    estimand: Estimand,
    estimator: Estimator,
) -> InfluenceMoments:
    """Work out the moments, for classes that hold the shares `mass` of Σw."""
    people, shares = ExpectedPeople(table, group, inclusion, dealing), np.array(mass)
    sizes, totals = expected_totals(people, shares, estimand)
    fit = fit_patterns(estimand.matrix, sizes, totals, estimand.family)
    coefficients, covariance = fit.coefficients, None
    if estimator.levels:
        equations = ExpectedEquations(people, shares, estimand, estimator, coefficients).solved()
        coefficients, covariance = equations.coefficients, equations.covariance
        a, fitted = equations.per_residual(equations.contrast), equations.fitted
    else:
        row = PEOPLE * inverse(fit.information) @ estimand.contrasts[0]
        a = people.by_route(row @ estimand.matrix.T * estimand.domain)[..., None, :]
        fitted = people.by_route(fit.mean)
    influence, route = _Influence(people, a * people.counts, fitted), table.observed.first_route
    products, own = influence.products(), influence.own
    rounding = _ROUNDING**2 * own.max(axis=1)
    return InfluenceMoments(
        limit=coefficients @ estimand.contrasts[0],
        covariance=covariance,
        mean=(people.shares * influence.by_visit.sum(axis=-1)).sum(axis=-1),
        own=own,
        products=products,
        in_block=influence.in_block() if people.has_correlated_blocks else None,
        contrasts=a[:, 0, route],
        fitted=fitted[:, 0, route],
        overall=totals.sum(axis=1) / sizes.sum(axis=1),
        kept=np.broadcast_to((people.shares * people.moments.kept).sum(axis=-1), own.shape),
        centred=bool(np.all(rounding >= influence.fixed.sum(axis=-1).T ** 2)),
    )


class _Influence:
    """ψ = Σ a(y − t × fitted), for contrasts a (G, J, M, B, V) and fitted means (G, 1, M, V)."""

    def __init__(self, people: ExpectedPeople, contrasts: Floats, fitted: Floats) -> None:
        self._people, self._contrasts, self._fitted = people, contrasts, fitted
        self._means = contrasts * people.residual(fitted)
        self.by_visit = people.over_blocks(self._means)
        """(G, J, M, V) each visit's part of the mean of ψ."""
        self.fixed = people.by_category(people.by_pattern(self.by_visit))
        """(G, J × C, r, V) the same, as the people of a cluster share it."""
        slopes = people.by_pattern(people.over_blocks(contrasts * people.residual_slope(fitted)))
        self._moved = {}
        """(G, J × C, r, V, S) how much each level's factors move each visit's part."""
        for level, each in people.variability.items():
            moved = slopes[..., None] * each.loadings
            by_category = people.by_category(moved.reshape(*moved.shape[:-2], -1))
            self._moved[level] = by_category.reshape(*by_category.shape[:-1], *moved.shape[-2:])

    @cached_property
    def own(self) -> Floats:
        """(G, J) the mean square, summed over the people who take one place."""
        people, a = self._people, self._contrasts
        spread = times(people.residual_covariance(self._fitted), a.mT).mT * a
        same = people.table.timing.same_people
        squares = (self._means.sum(axis=-1, keepdims=True) if same else self._means) ** 2
        both = spread.sum(axis=-1, keepdims=True) + squares.sum(axis=-1, keepdims=True)
        return np.asarray(
            np.maximum((people.shares * people.over_blocks(both)[..., 0]).sum(axis=-1), 1e-300)
        )

    def products(self) -> dict[Level, Floats]:
        visits, own = self._people.table.visits, self.own
        found = self._between_people(np.ones((visits, visits)))
        if not self._people.table.timing.same_people:  # those who take one place in turn
            in_turn = self._between_people(1 - np.eye(visits))
            own = own + np.einsum("ngjj->gj", np.stack(list(in_turn.values())))
        found = {Level.PERSON: own[..., None] * np.eye(own.shape[1])} | found
        for level, balance in self._people.balance.items():
            found[level] = found[level] + balance * self._evened_out(level)
        return found

    def _evened_out(self, level: Level) -> Floats:
        """(G, J, J) what fixed shares take from the products at this level: the part that comes
        from the cluster, which then falls on every arm alike."""
        table = self._people.table
        anew = table.hypothesis.assignment.by_person and not table.timing.same_people
        counted = np.eye(table.visits) if anew else np.ones((table.visits, table.visits))
        shared = _inner(self.fixed @ counted, self.fixed) + self._shared_at(Level.CLUSTER, counted)
        found = _paired(shared, self._people.evened_out)
        return found * np.eye(found.shape[-1]) if level is Level.PERSON else found

    def in_block(self) -> Floats:
        everyone = np.ones((self._people.table.visits,) * 2)
        return _paired(self._shared_at(Level.CLUSTER, everyone), self._people.in_block)

    def _shared_at(self, level: Level, counted: Floats) -> Floats:
        """(G, J × C, J × C) the mean products that come from this level's random factors."""
        moved, found = self._moved[level], []
        for factors, over_time in self._people.variability[level].parts:
            rows = times(counted * over_time, moved).reshape(len(moved), -1, moved.shape[-1])
            found.append(_inner((rows @ factors).reshape(moved.shape), moved))
        return np.asarray(sum(found))

    def _between_people(self, counted: Floats) -> dict[Level, Floats]:
        """Return the mean products of two people's ψ, over the `counted` pairs of visits (V, V)."""
        people, found, wider = self._people, {}, np.zeros(())
        shared = _inner(self.fixed @ counted, self.fixed)
        for level in sorted(people.together, reverse=True):
            if level in self._moved:
                shared = shared + self._shared_at(level, counted)
            whole = _paired(shared, people.together[level])
            found[level], wider = whole - wider, whole
        return found


def _paired(products: Floats, chances: Floats) -> Floats:
    """Average products (G, J × C, J × C) over two people's exposures, to give (G, J, J)."""
    return np.asarray((products.reshape(-1, *chances.shape) * chances).sum(axis=(2, 4)))


def _inner(first: Floats, second: Floats) -> Floats:
    """Multiply two arrays (G, n, ...) and sum over their later axes, to give (G, n, n)."""
    shape = (*first.shape[:2], -1)
    return np.asarray(first.reshape(shape) @ second.reshape(shape).mT)
