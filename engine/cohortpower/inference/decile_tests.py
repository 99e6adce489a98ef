"""Goodness-of-fit tests on deciles of risk (Archer et al. 2007; Hunsberger et al. 2008)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.deciles import cross_totals, risk_groups
from cohortpower.inference.equations import collinear
from cohortpower.inference.failure import Failure
from cohortpower.inference.gee_term import GeeTerm, LazyFit
from cohortpower.inference.registry import apply_test
from cohortpower.inference.result import Resampling, TestResult, quadratic_form

FIT_TEST_LABELS = {
    "score_simulated": "Simulated score",
    "f_adjusted_mean": "F-adjusted mean residual (Stata's form)",
    "tsiatis": "Tsiatis-like Wald",
    "total_residual": "Total residual",
    "mean_residual": "Mean residual",
    "total_residual_f": "F-adjusted total residual",
    "mean_residual_f": "F-adjusted mean residual",
    "total_residual_diagonal": "Total residual, no covariances",
    "mean_residual_diagonal": "Mean residual, no covariances",
    "hosmer_lemeshow_weighted": "Hosmer–Lemeshow, weighted fit",
    "hosmer_lemeshow": "Hosmer–Lemeshow, ignoring the design",
}

SATURATED = "the model reproduces the risk in every group exactly, which leaves nothing to test"
_TOO_FEW_CLUSTERS = "there are too few clusters for this many risk groups"


@dataclass(frozen=True)
class FitTest:
    """One test. It has a statistic, p-value and reference distribution, or else a `reason`."""

    method: str
    statistic: float | None = None
    p_value: float | None = None
    reference: str | None = None
    reason: str | None = None
    """A clause that completes 'Not computed: ...'."""

    @property
    def label(self) -> str:
        return FIT_TEST_LABELS[self.method]


def _chi_squared(method: str, statistic: float, df: int) -> FitTest:
    return FitTest(method, statistic, float(special.chdtrc(df, statistic)), f"χ²({df})")


def _from_result(method: str, result: TestResult) -> FitTest:
    if result.failure[0] == Failure.TOO_FEW_CLUSTERS:
        return FitTest(method, reason=_TOO_FEW_CLUSTERS)
    if result.failure[0]:
        return FitTest(method, reason=result.reason())
    return FitTest(method, float(result.statistic[0]), float(result.p_value[0]), result.reference)


def _groups_of(fit: LazyFit, size: Floats, groups: int) -> Ints:
    return risk_groups(fit.model.combine(fit.solution.coefficients)[0], size, groups)


@dataclass(frozen=True, eq=False)
class DecileTests:
    """The tests of one successful logistic fit, with at most `most_groups` groups."""

    fit: LazyFit
    most_groups: int

    @cached_property
    def group(self) -> Ints:
        """(n,) weighted deciles of fitted risk."""
        model = self.fit.model
        return _groups_of(self.fit, model.weights[0] * model.trials, self.most_groups)

    @cached_property
    def groups(self) -> int:
        return int(self.group.max()) + 1

    def _gram(self, counted: Floats) -> Floats:
        """Cross products of the model's columns and each group's dummy, in the counted rows."""
        model = self.fit.model
        across = np.array([np.bincount(self.group, x * counted) for x in model.columns[0]])
        sizes = np.diag(np.bincount(self.group, counted))
        return np.block([[model.gram(counted[None])[0], across], [across.T, sizes]])

    def _free_columns(self, counted: Floats) -> tuple[list[int], list[int]]:
        """The covariates, and the dummies, that are no combination of the columns before them."""
        gram, kept = self._gram(counted), list[int]()
        if not collinear(gram[:-1, :-1]):  # the usual case: only the last dummy is redundant
            kept = list(range(len(gram) - 1))
        for column in range(len(kept), len(gram)):
            if not collinear(gram[np.ix_([*kept, column], [*kept, column])]):
                kept.append(column)
        width = len(gram) - self.groups
        return [c for c in kept if c < width], [c - width for c in kept if c >= width]

    @cached_property
    def _columns(self) -> tuple[list[int], list[int]]:
        return self._free_columns(np.ones(len(self.group)))

    @property
    def saturated(self) -> bool:
        return self.groups < 2 or not self._columns[1]

    def _dummy_term(self, columns: tuple[list[int], list[int]], weights: Floats) -> GeeTerm:
        covariates, dummies = columns
        own = [self.fit.model.columns[0, column] for column in covariates]
        design = np.stack([*own, *(self.group == g for g in dummies)], dtype=float)[None]
        model = replace(self.fit.model, columns=design, weights=weights)
        return GeeTerm(
            LazyFit(model, self.fit.layout), list(range(len(covariates), len(design[0])))
        )

    def simulated_score(self, resampling: Resampling) -> FitTest:
        """The score test of the dummies, against outcomes simulated from the unweighted fit."""
        term = self._dummy_term(self._columns, self.fit.model.weights)
        result = apply_test("score_simulated", term, resampling=resampling)
        return _from_result("score_simulated", result)

    def tsiatis(self) -> FitTest:
        """The F-adjusted Wald test of the dummies. Groups with a constant outcome are left out."""
        model = self.fit.model
        events = np.bincount(self.group, model.outcome[0])
        varied = ((events > 0) & (events < np.bincount(self.group, model.trials)))[self.group]
        columns = self._columns if varied.all() else self._free_columns(varied.astype(float))
        if not columns[1]:
            return FitTest("tsiatis", reason="too few risk groups hold both cases and non-cases")
        # A weight of zero drops the rows and keeps their clusters in the design.
        term = self._dummy_term(columns, model.weights * varied)
        return _from_result("tsiatis", apply_test("wald", term))

    def residual_tests(self) -> list[FitTest]:
        """Archer's equations 7 to 12. The covariance is design-based, with β taken as fixed."""
        model, layout, risk = self.fit.model, self.fit.layout, self.fit.solution.mean[0]
        shape, size = (layout.clusters, self.groups), model.weights[0] * model.trials
        residual = model.weights[0] * model.outcome[0] - size * risk
        residuals = cross_totals(residual, model.cluster, self.group, shape)
        sizes = cross_totals(size, model.cluster, self.group, shape)
        total = residuals.sum(axis=0)
        independent = np.bincount(self.group, model.weights[0] * size * risk * (1 - risk))
        scale = np.diag(independent.astype(float))
        # A mean is a total over its group's size, which cancels from the quadratic form.
        linearized = {"total": residuals, "mean": residuals - sizes * total / sizes.sum(axis=0)}
        tests = []
        for kind, values in linearized.items():
            covariance, name = layout.covariance(values), f"{kind}_residual"
            full = self._wald(name, total, covariance, scale, self.groups)
            diagonal = self._wald(f"{name}_diagonal", total, np.diag(np.diag(covariance)), scale, 1)
            tests += [full, diagonal, self._adjusted(f"{name}_f", full, self.groups - 1)]
            if kind == "mean":
                tests.append(self._adjusted("f_adjusted_mean", full, self.groups))
        return tests

    def _wald(
        self, method: str, total: Floats, covariance: Floats, scale: Floats, needed_df: int
    ) -> FitTest:
        if self.fit.layout.design_df < needed_df:
            return FitTest(method, reason=_TOO_FEW_CLUSTERS)
        form = quadratic_form(total, covariance, scale, np.zeros((), np.int64))
        if form.failure:
            return FitTest(method, reason=Failure(int(form.failure)).reason)
        return _chi_squared(method, float(form.value), self.groups - 1)

    def _adjusted(self, method: str, wald: FitTest, divisor: int) -> FitTest:
        """(f − g + 2)/(f × divisor) × W. Archer's tables divide by g − 1, and Stata by g."""
        if wald.statistic is None:
            return replace(wald, method=method)
        f, g = self.fit.layout.design_df, self.groups
        statistic = (f - g + 2) / (f * divisor) * wald.statistic
        p_value = float(special.fdtrc(g - 1, f - g + 2, statistic))
        return FitTest(method, statistic, p_value, f"F({g - 1}, {f - g + 2})")

    def hosmer_lemeshow(self, method: str, fit: LazyFit) -> FitTest:
        """The classical statistic, on unweighted deciles and counts of the risks from `fit`."""
        if fit.solution.failure[0]:
            return FitTest(method, reason=Failure(int(fit.solution.failure[0])).reason)
        model, risk = fit.model, fit.solution.mean[0]
        group = _groups_of(fit, model.trials, self.most_groups)
        observed, expected, others = (
            np.bincount(group, values)
            for values in (model.outcome[0], model.trials * risk, model.trials * (1 - risk))
        )
        if len(observed) < 3:
            return FitTest(method, reason="the fitted risks form fewer than three groups")
        statistic = np.sum((observed - expected) ** 2 * (1 / expected + 1 / others))
        return _chi_squared(method, float(statistic), len(observed) - 2)

    def closed_form(self) -> list[FitTest]:
        """Every test but the simulated one."""
        return [
            self.tsiatis(),
            *self.residual_tests(),
            self.hosmer_lemeshow("hosmer_lemeshow_weighted", self.fit),
            self.hosmer_lemeshow("hosmer_lemeshow", self.fit.classical),
        ]
