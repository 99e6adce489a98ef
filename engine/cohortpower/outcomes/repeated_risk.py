"""One person's yes/no outcomes at V visits. The shapes are those of `repeated`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.outcomes.hidden_states import HiddenStates
from cohortpower.outcomes.repeated import Attenders, RepeatedOutcome

_TINY = 1e-300


class Strand(NamedTuple):
    """A share of some people, whose outcomes go together over time in one way."""

    share: Floats | float
    """(M, 1, cells, R) of those who are in no earlier strand."""
    means: Floats
    outcome: "RepeatedRisk"


@dataclass(frozen=True, eq=False)
class RepeatedRisk(RepeatedOutcome):
    """A visit's outcome follows the last one's, if correlations decay: a Markov chain. If they are
    constant, every visit's follows a hidden yes or no that is the person's own."""

    sensitivity: float
    specificity: float

    def recorded(self, means: Floats) -> Floats:
        return self.sensitivity * means + (1 - self.specificity) * (1 - means)

    def _links(self, risks: Floats) -> tuple[Floats, Floats]:
        """Return the risk of the state that each visit follows, and the visit's correlation with
        that state, given the visits' risks (..., V).

        Two yes/no outcomes with unlike risks cannot be very strongly correlated.
        """
        odds = risks.clip(1e-12, 1 - 1e-12) / (1 - risks).clip(min=1e-12)
        if self.drift.decaying:
            before, wanted = np.roll(odds, 1, axis=-1), np.r_[0, np.diagonal(self.drift.matrix, 1)]
        else:
            before = np.sqrt(odds.min(axis=-1, keepdims=True) * odds.max(axis=-1, keepdims=True))
            wanted = np.sqrt(self.drift.matrix[0, 1])
        most = np.sqrt(np.minimum(odds / before, before / odds))
        return np.broadcast_to(before / (1 + before), risks.shape), np.minimum(wanted, most)

    def correlations(self, risks: Floats) -> Floats:
        """(..., V, V) of the true outcomes of people with these risks (..., V)."""
        links = self._links(risks)[1]
        if not self.drift.decaying:
            return np.where(np.eye(len(self.years)), 1.0, links[..., :, None] * links[..., None, :])
        logs = np.log(np.maximum(links, 1e-20)).cumsum(axis=-1)
        return np.asarray(np.exp(-np.abs(logs[..., :, None] - logs[..., None, :])))

    def shortfall(self, means: Floats) -> Floats:
        return np.asarray((self.drift.matrix - self.correlations(means)).max(axis=(-2, -1)))

    def covariance(self, means: Floats, shared: Floats) -> Floats:
        sd = np.sqrt(np.maximum(means * (1 - means) - np.einsum("...vv->...v", shared), _TINY))
        true = self.correlations(means) * sd[..., :, None] * sd[..., None, :]
        sensitivity, specificity = self.sensitivity, self.specificity
        noise = means * sensitivity * (1 - sensitivity) + (1 - means) * specificity * (
            1 - specificity
        )
        return np.asarray(
            (sensitivity + specificity - 1) ** 2 * true + noise[..., None] * np.eye(len(self.years))
        )

    def left_over(self, shared: Floats, clusters: Floats, means: Floats, chance: Floats) -> Floats:
        """It is a share of the variance that people have about their host's risk."""
        within = np.maximum(means * (1 - means) - clusters - shared * chance, _TINY)
        return np.asarray(shared * (1 - chance) / within).clip(0, 1)

    def two_kinds(self, people: Attenders) -> tuple[Floats, Floats, Floats]:
        risks = people.means.clip(1e-12, 1 - 1e-12)
        share = risks.mean(axis=(0, 1))
        gap = np.sqrt(people.left_over * risks * (1 - risks) / (share * (1 - share)))
        gap = np.minimum(gap, np.minimum(risks / share, (1 - risks) / (1 - share)))
        return share, risks - share * gap, risks + (1 - share) * gap

    def strands(self, people: Attenders) -> list[Strand]:
        """Divide people by how their outcomes go together.

        Any who follow their cluster's coin come first. What is left of the subclusters' variance
        is a further share, whose outcomes drift as a subcluster's level does.
        """
        found, means = [], people.means
        if people.coin is not None:
            share, heads = people.coin
            agree = np.where(heads, means, 1 - means)
            share = np.minimum(share, agree).min(axis=1, keepdims=True).clip(0, 1 - 1e-9)
            certain = replace(self, drift=replace(self.drift, correlation=0.0))
            found.append(Strand(share, heads.astype(float), certain))
            means = (means - share * heads) / (1 - share)
        if np.any(people.left_over):
            found.append(
                Strand(people.left_over, means, replace(self, drift=self.subcluster_drift))
            )
        return [*found, Strand(1.0, means, self)]

    def parts(
        self, rng: np.random.Generator, people: Attenders
    ) -> Iterator[tuple[RepeatedOutcome, Attenders]]:
        left, (*some, last) = people.sizes, self.strands(people)
        plain = replace(people, left_over=0.0, coin=None)
        for strand in some:
            sizes = rng.binomial(left, strand.share)
            left = left - sizes
            yield strand.outcome, replace(plain, sizes=sizes, means=strand.means)
        yield last.outcome, replace(plain, sizes=left, means=last.means)

    def _chances(self, risks: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the risk of the state that each visit follows, and then the visit's own risk where
        that state is no and where it is yes. `risks` are (..., V)."""
        risks = risks.clip(1e-12, 1 - 1e-12)
        before, links = self._links(risks)
        slopes = links * np.sqrt(risks * (1 - risks) / (before * (1 - before)))
        fresh = (risks - slopes * before).clip(0, 1)
        return before, fresh, (fresh + slopes).clip(0, 1)

    def hidden_states(self, risks: Floats) -> HiddenStates:
        """Describe the outcomes of people with these risks (..., V) by the yes or no that each
        visit follows: the true outcome if correlations decay, and otherwise a lasting trait."""
        before, *after = self._chances(risks)
        follows = np.moveaxis(np.stack(after), -1, 0)
        itself = np.broadcast_to(
            np.reshape([0.0, 1.0], (2, *[1] * (risks.ndim - 1))), follows.shape
        )
        if self.drift.decaying:
            return HiddenStates(before[..., 0], follows, self.recorded(itself))
        return HiddenStates(before[..., 0], itself, self.recorded(follows))

    def draw(self, rng: np.random.Generator, people: Attenders) -> Iterator[Ints]:
        sizes, cases = people.sizes, np.zeros_like(people.sizes)
        risks = np.moveaxis(people.means.clip(1e-12, 1 - 1e-12), 1, -1)[:, None]
        if linked := people.come_again and self.drift.matrix[0, 1] > 0:
            before, after_no, after_yes = self._chances(risks)
            if not self.drift.decaying:
                cases = rng.binomial(sizes, before[..., 0])
        for visit, blocks in enumerate(people.attends.T):
            n, last, risk = sizes[:, blocks], cases[:, blocks], risks[..., visit]
            if people.pooled and not self.drift.decaying:
                n, last = n.sum(axis=1, keepdims=True), last.sum(axis=1, keepdims=True)
            if linked and (visit or not self.drift.decaying):
                found = rng.binomial(last, after_yes[..., visit])
                found += rng.binomial(n - last, after_no[..., visit])
            else:
                found = rng.binomial(n, risk)
            if self.drift.decaying:
                cases[:, blocks] = found
            if min(self.sensitivity, self.specificity) < 1:
                found = rng.binomial(found, self.sensitivity) + rng.binomial(
                    n - found, 1 - self.specificity
                )
            yield found
