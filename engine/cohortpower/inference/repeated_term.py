"""The GEE with a working covariance between visits, from totals, as the tests see it.

On the scale of Pearson's residuals, one person's visits have the known covariance P, and any two
people of a cluster may have a further T. A cluster's covariance is then block diagonal plus a part
of rank V, so by Woodbury's identity the fit needs only its totals; see `VisitTotals`. T is
estimated once, by moments, from the independence fit's residuals.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import NotApplicableError
from cohortpower.inference.cells import ONE_CELL, Cells
from cohortpower.inference.correlated_term import SETTLED, CorrelatedTerm
from cohortpower.inference.equations import inverse
from cohortpower.inference.failure import Failure
from cohortpower.inference.party_sums import PartySums
from cohortpower.inference.pattern_term import PatternTerm, WorkingModel
from cohortpower.inference.term import MixedModel
from cohortpower.inference.totals import PartyTotals
from cohortpower.inference.visit_totals import VisitTotals

_ROUNDS = 8  # each of which goes on with just the studies that have not settled
_STEPS_ON_ONE_INFORMATION = 5  # it changes little from step to step, and costs most


class _Weighting:
    """What the equations take from the outcome's standard deviations `sd` (G, R or 1, O, V) alone.

    A continuous outcome has the same in every study and at every step, so it needs this only once.
    """

    def __init__(self, studies: VisitTotals, sd: Floats, shrinkage: Floats | None) -> None:
        self.studies, self.sd, self.shrinkage = studies, sd, shrinkage

    def take(self, which: Ints) -> "_Weighting":
        """Return the weighting of just these of each effect's studies."""
        if len(which) == self.studies.replicates:
            return self
        sd = self.sd if self.studies.linear else self.sd[:, which]
        shrinkage = None if self.shrinkage is None else self.shrinkage[:, which]
        return _Weighting(self.studies.take(which), sd, shrinkage)

    def equations(self, mean: Floats) -> "_RepeatedEquations":
        """Return the equations at other means (G, R, O, V), with the same shrinkage."""
        if self.studies.linear:
            return _RepeatedEquations(self, mean)
        moved = _Weighting(self.studies, self.studies.sd(mean), self.shrinkage)
        return _RepeatedEquations(moved, mean)

    @cached_property
    def _columns(self) -> Floats:
        """(G, R or 1, O, V, p) the model's columns on the scale of Pearson's residuals."""
        return self.sd[..., None] * self.studies.columns

    @cached_property
    def _weighted(self) -> Floats:
        """(G, R or 1, O, B, V, p) P⁻¹ times the columns of one person of each kind."""
        return self.studies.precision_times(self._columns)

    @cached_property
    def by_cluster(self) -> Floats:
        """(G, R, K, V, p) P⁻¹ times the columns, added up over each cluster's people."""
        return self.studies.summed(self._weighted)

    @cached_property
    def _shrunk(self) -> Floats:
        assert self.shrinkage is not None
        return self.shrinkage @ self.by_cluster

    @cached_property
    def information(self) -> Floats:
        """(G × R, p, p) the information of all clusters together."""
        pooled = self.studies.pooled_precision @ self._columns
        found = _stacked(self._columns).mT @ _stacked(pooled)
        if self.shrinkage is not None:
            found -= _stacked(self.by_cluster).mT @ _stacked(self._shrunk)
        return _by_study(found)

    def cluster_information(self) -> Floats:
        """(G × R, K, p, p) each cluster's part of the information."""
        found = self.studies.summed(self._columns.mT[:, :, :, None] @ self._weighted)
        if self.shrinkage is not None:
            found -= self.by_cluster.mT @ self._shrunk
        return _by_study(found)


def _stacked(matrices: Floats) -> Floats:
    """Reshape (G, R, n, V, p) to (G, R, n × V, p), so that one product adds up over the n."""
    return matrices.reshape(*matrices.shape[:2], -1, matrices.shape[-1])


def _by_study(values: Floats) -> Floats:
    """Reshape (G, R, ...) to (G × R, ...)."""
    return values.reshape(-1, *values.shape[2:])


class _RepeatedEquations:
    """The estimating equations at fitted means (G, R, O, V), for all columns.

    Only the score is needed at every step, so the rest is computed on demand.
    """

    def __init__(self, weighting: _Weighting, mean: Floats) -> None:
        self.weighting, self._studies, self._mean = weighting, weighting.studies, mean

    def _weighted_residuals(self, parties: PartySums) -> Floats:
        """(G, n, V) P⁻¹ times each party's Pearson residuals."""
        return parties.times_precision(parties.residuals(self._mean, self.weighting.sd))

    def _predicted_means(self, weighted: Floats) -> Floats:
        """(G, R, K, V) each cluster's predicted mean residual at each visit, given its parties'
        `_weighted_residuals`."""
        totals, shrinkage = self._studies.parties.by_cluster(weighted), self.weighting.shrinkage
        assert shrinkage is not None
        if shrinkage.shape[2] == 1:
            return totals @ shrinkage[:, :, 0].mT
        return np.asarray(np.matvec(shrinkage, totals))

    @property
    def score(self) -> Floats:
        """(G × R, p) the score of all clusters together."""
        studies, sd, pooled = self._studies, self.weighting.sd, self._studies.parties.pooled
        residuals = pooled.residuals(self._mean, sd)
        if self.weighting.shrinkage is not None:
            predicted = self._predicted_means(self._weighted_residuals(studies.parties))
            residuals -= pooled.of_kind(studies.of_people(predicted))
        return self._times_columns(pooled.by_pattern(pooled.times_precision(residuals)) * sd)

    def _times_columns(self, weighted: Floats) -> Floats:
        """Turn weighted residuals (G, R, ..., O, V) into scores (G × R, ..., p)."""
        columns = self._studies.columns.reshape(-1, self._studies.columns.shape[-1])
        found = weighted.reshape(-1, len(columns)) @ columns
        return found.reshape(-1, *weighted.shape[2:-2], found.shape[-1])

    @property
    def information(self) -> Floats:
        return self.weighting.information

    @cached_property
    def bread(self) -> Floats:
        return inverse(self.information)

    def cluster_scores(self) -> Floats:
        parties, weighting = self._studies.parties, self.weighting
        weighted = self._weighted_residuals(parties)
        found = self._times_columns(
            parties.by_cluster_and_pattern(weighted * parties.of_pattern(weighting.sd))
        )
        if weighting.shrinkage is not None:
            found -= _by_study(np.vecmat(self._predicted_means(weighted), weighting.by_cluster))
        return found

    def cluster_information(self) -> Floats:
        return self.weighting.cluster_information()


class RepeatedTerm(CorrelatedTerm[_RepeatedEquations]):
    """It starts from an independence fit, which needs only each study's pooled totals."""

    def __init__(self, model: WorkingModel, cells: Cells, totals: PartyTotals) -> None:
        self._studies = VisitTotals(model, replace(totals, expected=None).by_cluster(cells))
        pooled = self._studies.parties.pooled.totals.without_blocks().by_row
        matrix = replace(model.matrix, values=pooled.rows.matrix.values)
        start = replace(model, matrix=matrix, rows=pooled.rows)
        plain = PatternTerm(start, ONE_CELL, pooled.sizes, pooled.events)
        super().__init__(plain, np.ones(math.prod(plain.batch)))
        self.layout = cells.layout

    @property
    def classical(self) -> NoReturn:
        raise NotApplicableError("it is defined for an outcome that is measured once")

    @cached_property
    def between(self) -> Floats | None:
        """T (G × R, V, V) as each study estimates it."""
        return self._between(self._studies.by_pattern(self._plain.fit.mean))

    def _between(self, mean: Floats) -> Floats | None:
        found = self._studies.between(mean)
        return None if found is None else _by_study(found)

    def _solve(
        self, matrix: Floats, start: Floats, offset: Floats, failure: Ints
    ) -> tuple[Floats, _RepeatedEquations, Ints]:
        studies, coefficients, whole = self._studies, start.copy(), matrix is self._matrix.values
        free = np.eye(len(self._matrix.terms)) if whole else self._matrix.free

        def fitted(which: Ints) -> Floats:
            linear = coefficients[which] @ matrix.T + offset[which]
            return studies.by_pattern(studies.family.mean(linear))

        everyone, moving = np.arange(len(start)), failure == 0
        by_effect = everyone.reshape(studies.effects, -1)
        mean = fitted(everyone)
        between = self.between if whole else self._between(mean)
        shrinkage = None if between is None else studies.shrinkage(studies.by_effect(between))
        weighting = _Weighting(studies, studies.sd(mean), shrinkage)
        for _ in range(_ROUNDS):
            if not len(left := np.flatnonzero(moving[by_effect].any(axis=0))):
                break
            part, which = weighting.take(left), by_effect[:, left].ravel()
            for turn in range(_STEPS_ON_ONE_INFORMATION):
                now = part.equations(fitted(which))
                if turn == 0:
                    bread = inverse(free.T @ self._usable(now, failure[which]) @ free)
                score, still = now.score @ free, moving[which]
                step = (bread @ score[..., None])[..., 0]
                coefficients[which[still]] += self._shortened(step[still], matrix, which[still])
                moving[which] &= (np.vecdot(step, score) > SETTLED) & (not studies.linear)
                if not moving.any():
                    break
        now = weighting.equations(fitted(everyone))
        self._usable(now, failure)
        return coefficients, now, np.where(moving, int(Failure.NO_CONVERGENCE), failure)

    def _usable(self, equations: _RepeatedEquations, failure: Ints) -> Floats:
        """Return the equations' information, with the identity in place of a failed fit's."""
        equations.information[failure != 0] = np.eye(len(self._matrix.terms))
        return equations.information

    @cached_property
    def mixed_model(self) -> MixedModel | None:
        """Return the mixed model, which uses the working model's own variance, and K − 2 degrees of
        freedom for two arms."""
        if self._studies.known.cluster is None:
            return None
        df = np.full(self._batch, max(self.layout.clusters - max(self.layout.arms, 2.0), 1))
        return MixedModel(self.estimate, self.model_covariance, df, self.failure)
