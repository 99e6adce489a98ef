"""A general GEE as the tests see it (`term.Term`)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import NotApplicableError
from cohortpower.inference import oman_zucker
from cohortpower.inference.equations import Equations, Iterate, Model, collinear, inverse, solve
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.sandwich import Sandwich
from cohortpower.inference.term import (
    Arms,
    Correction,
    Influence,
    Layout,
    MixedModel,
    NullFit,
)


@dataclass(frozen=True, eq=False)
class LazyFit:
    """The full model, solved on first use: score tests never need it."""

    model: Model
    layout: Layout

    @cached_property
    def solution(self) -> Iterate:
        return solve(self.model)

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.model, self.solution.mean)

    @cached_property
    def information(self) -> Floats:
        """B, with the identity as a placeholder for a failed fit."""
        failed = (self.solution.failure != 0)[:, None, None]
        return np.where(failed, np.eye(self.model.columns.shape[1]), self.equations.information)

    @cached_property
    def bread(self) -> Floats:
        return inverse(self.information)

    @cached_property
    def classical(self) -> "LazyFit":
        if self.model.working == "independence" and self.equal_weights:
            return self
        weights = np.ones_like(self.model.weights)
        return LazyFit(replace(self.model, weights=weights, working="independence"), self.layout)

    @property
    def equal_weights(self) -> bool:
        return bool(np.ptp(self.model.weights) < 1e-9)

    @cached_property
    def _sandwich(self) -> Sandwich:
        equations = self.equations
        return Sandwich(
            equations.cluster_scores,
            lambda: equations.cluster_information,
            self.information,
            self.solution.failure,
        )

    def influence(self, correction: Correction, columns: list[int]) -> Influence:
        return self._sandwich.influence(correction, np.eye(self.information.shape[-1])[columns])


class GeeTerm:
    """The coefficients numbered `columns` in a batch (R,) of general fits."""

    mixed_model: ClassVar[MixedModel | None] = None

    def __init__(self, fit: LazyFit, columns: list[int]) -> None:
        self._fit, self._columns = fit, columns
        self._nuisance = [j for j in range(fit.model.columns.shape[1]) if j not in columns]
        self.layout = fit.layout
        self.rows = len(fit.model.trials)
        self._null_fits: dict[bytes, NullFit] = {}

    @property
    def estimate(self) -> Floats:
        return self._fit.solution.coefficients[:, self._columns]

    @property
    def failure(self) -> Ints:
        return self._fit.solution.failure

    @property
    def model_covariance(self) -> Floats:
        dispersion = self._fit.equations.dispersion(self._fit.bread.shape[-1])
        return self._fit.bread[:, self._columns][:, :, self._columns] * dispersion[:, None, None]

    @cached_property
    def classical(self) -> "GeeTerm":
        plain = self._fit.classical
        return self if plain is self._fit else GeeTerm(plain, self._columns)

    def influence(self, correction: Correction) -> Influence:
        return self._fit.influence(correction, self._columns)

    def _restricted(self, model: Model, value: Floats) -> Iterate:
        offset = model.offset
        if np.any(value):
            held = np.atleast_2d(value) * np.ones(len(self._columns))
            offset = (held[:, None, :] @ model.columns[:, self._columns])[:, 0]
        return solve(replace(model, columns=model.columns[:, self._nuisance], offset=offset))

    def _efficient(self, model: Model, value: Floats) -> NullFit:
        solution = self._restricted(model, value)
        equations = Equations(model, solution.mean)
        tested, nuisance = self._columns, self._nuisance
        information, scores = equations.information, equations.cluster_scores
        cross = information[:, nuisance][:, :, tested]
        regression = inverse(information[:, nuisance][:, :, nuisance]) @ cross
        remaining = information[:, tested][:, :, tested] - np.swapaxes(cross, 1, 2) @ regression
        # People whom a nuisance covariate separates have a fitted risk of 0 or 1 and drop out.
        failure = np.where(solution.failure == Failure.SEPARATION, 0, solution.failure)
        failure = flag(failure, collinear(model.gram(model.weights)), Failure.COLLINEARITY)
        if model.family_name != "gaussian":
            gone = np.diagonal(remaining, axis1=1, axis2=2) < 1e-8 * np.square(
                model.columns[:, tested]
            ).mean(axis=-1)
            separated = gone.any(axis=1) & (solution.failure == Failure.SEPARATION)
            failure = flag(failure, separated, Failure.SEPARATION)
        return NullFit(
            scores=scores[..., tested] - scores[..., nuisance] @ regression,
            information=remaining * equations.dispersion(len(nuisance))[:, None, None],
            failure=failure,
        )

    def null_fit(self, value: Floats) -> NullFit:
        key = value.tobytes()
        if key not in self._null_fits:
            self._null_fits = {key: self._efficient(self._fit.model, value)}
        return self._null_fits[key]

    def likelihood_ratio(self, value: Floats) -> Floats:
        model = self._fit.model
        null = Equations(model, self._restricted(model, value).mean).deviance
        full = self._fit.equations.deviance
        if model.family_name == "gaussian":
            ratio: Floats = np.maximum(null, 1e-300) / np.maximum(full, 1e-300)
            return np.asarray(len(model.trials) * np.log(ratio).clip(min=0), dtype=float)
        return np.maximum(null - full, 0)

    def arms(self) -> Arms:
        model = self._fit.model
        if not self._fit.equal_weights:
            raise NotApplicableError("it is not defined for a weighted analysis")
        exposure = model.columns[:, self._columns[0]]
        if (
            model.family_name != "binomial"
            or (len(self._columns), len(self._nuisance)) != (1, 1)
            or np.any(model.columns[:, self._nuisance] != 1)
            or np.any((exposure != 0) & (exposure != 1))
        ):
            raise NotApplicableError("it needs a binary outcome and one yes/no exposure, alone")
        exposed = model.by_cluster(exposure * model.trials)
        if np.any((exposed > 0) & (exposed < model.cluster_sizes)):
            raise NotApplicableError("it needs whole clusters to be exposed or unexposed")
        return Arms(model.cluster_sizes[None], model.by_cluster(model.outcome), exposed > 0)

    def study(self, index: tuple[int, ...]) -> "GeeTerm":
        if len(self._fit.model.outcome) == 1:
            return self
        return GeeTerm(LazyFit(self._fit.model.take(np.array(index)), self.layout), self._columns)

    def bootstrap(self, picks: Ints) -> NullFit:
        model = self._fit.model
        if model.working != "independence":
            raise NotApplicableError("it needs the independence working correlation")
        copies = np.stack([np.bincount(row, minlength=picks.shape[1]) for row in picks])
        resampled = replace(
            model,
            outcome=np.broadcast_to(model.outcome, (len(picks), len(model.trials))),
            weights=model.weights * copies[:, model.cluster],
        )
        fit = self._efficient(resampled, self.estimate)
        each = fit.scores / np.maximum(copies, 1)[..., None]
        return replace(fit, scores=np.take_along_axis(each, picks[..., None], axis=1))

    def null_sampler(
        self, value: Floats, estimate_gamma: oman_zucker.GammaEstimator = oman_zucker.estimate_gamma
    ) -> Callable[[np.random.Generator, int], "GeeTerm"]:
        model = self._fit.model
        if model.family_name != "binomial":
            raise NotApplicableError("it needs a binary outcome")
        risk = self._restricted(self._fit.classical.model, value).mean[0]
        rows = oman_zucker.Rows(risk, model.trials.astype(np.int64), model.cluster)
        gamma = estimate_gamma(rows, model.outcome[0])

        def sample(rng: np.random.Generator, draws: int) -> GeeTerm:
            outcome = oman_zucker.draw_events(rows, gamma, rng, draws)
            return GeeTerm(LazyFit(replace(model, outcome=outcome), self.layout), self._columns)

        return sample
