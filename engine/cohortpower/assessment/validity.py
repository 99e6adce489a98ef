"""Which tests hold their level in a design, judged on the same simulated studies."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints, sum_by
from cohortpower.assessment.alpha_check import AlphaCheck, alpha_check_job, alpha_checks_job
from cohortpower.assessment.probit import anchored
from cohortpower.assessment.results import Row, StudyResult
from cohortpower.design_effects.structure import structure
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job
from cohortpower.inference import TESTS
from cohortpower.scenario import Study
from cohortpower.simulation.applicability import obstacle
from cohortpower.simulation.power import sweep_to
from cohortpower.simulation.shares import Share, estimate_share
from cohortpower.simulation.summaries import p_values
from cohortpower.simulation.task import PlannedTest, SimulationTask

Verdict = Literal["holds", "conservative", "inflated", "unclear"]

CLOSED_FORM = tuple(name for name, method in TESTS.items() if method.kind != "resampling")
MOST_REPLICATES = 20_000
_FALSE_FINDINGS = 100  # expected under the null, to place the threshold of size-adjusted power
EQUAL_POWER = 0.015
# Among equals, those that assume least come first: the model-based Wald trusts its covariance.
_PREFERRED = sorted(TESTS, key=lambda name: (name == "model_wald", TESTS[name].kind != "robust"))
_CLUSTER_FACTORS = (0.125, 0.25, 0.5, 1, 2, 4)


@dataclass(frozen=True)
class TestPerformance:
    """One test's record. `coverage` is among the studies in which the test could be computed."""

    __test__ = False  # not a pytest class

    test: str
    type1_error: Share
    power: Share
    size_adjusted_power: float
    coverage: Share | None
    not_estimable: float
    alpha_check: AlphaCheck

    @property
    def verdict(self) -> Verdict:
        """The verdict on the test itself. False findings that come from bias do not count against
        it."""
        check = self.alpha_check
        if check.test_fails:
            return "inflated"
        if not check.passes or check.checked_at != check.study.analysis.alpha:
            return "unclear"
        return "conservative" if check.false_findings.high < check.checked_at else "holds"


@dataclass(frozen=True)
class Validity:
    study: Study
    replicates: int
    tests: list[TestPerformance]
    inapplicable: dict[str, str]
    """Why each of the other tests asked for does not apply."""
    replacement: str | None = None
    """The test that every page quotes in place of the scenario's, if there is one."""

    def ranked(self) -> list[TestPerformance]:
        """The tests that hold their level, the most powerful first; see `by_power`."""
        holding = {each.test: each for each in self.tests if each.alpha_check.passes}
        powers = {name: each.power.value for name, each in holding.items()}
        return [holding[name] for name in by_power(powers, self.study.analysis.test)]

    @property
    def recommended(self) -> TestPerformance | None:
        """The replacement, or else the first of `ranked` if that has any power."""
        chosen = [found for found in self.tests if found.test == self.replacement]
        return next((each for each in chosen or self.ranked() if each.power.value > 0), None)

    def anchored_on(self, results: Sequence[StudyResult]) -> "Validity":
        """Give these results' tests their own figures, and shift the other tests' powers as far as
        the last result's was shifted.

        The last is the one that is quoted. If it replaced the scenario's test, it is recommended.
        """
        known = {each.study.analysis.test: each.simulated for each in results}
        quoted = results[-1].study.analysis.test
        own = next((found.power.value for found in self.tests if found.test == quoted), None)
        if own is None or results[-1].simulated is None:
            return self

        def moved(found: TestPerformance) -> TestPerformance:
            share = found.power
            powers = [share.value, share.low, share.high, found.size_adjusted_power]
            value, low, high, adjusted = anchored(powers, own, results[-1].power).tolist()
            share = replace(share, value=value, low=low, high=high)
            simulated = known.get(found.test)
            power = simulated.power if simulated else share
            return replace(found, power=power, size_adjusted_power=adjusted)

        chosen = quoted if len(known) > 1 else None
        return replace(self, tests=[moved(found) for found in self.tests], replacement=chosen)

    def rows(self) -> list[Row]:
        best = self.recommended
        return [
            {
                "design": self.study.design.name,
                "hypothesis": self.study.hypothesis.name,
                "test": found.test,
                "type1_error": found.type1_error.value,
                "type1_low": found.type1_error.low,
                "type1_high": found.type1_error.high,
                "power": found.power.value,
                "size_adjusted_power": found.size_adjusted_power,
                "interval_coverage": found.coverage and found.coverage.value,
                "not_estimable": found.not_estimable,
                "verdict": found.verdict,
                "recommended": found is best,
            }
            for found in self.tests
        ]


def by_power(powers: Mapping[str, float], own: str) -> list[str]:
    """Order some tests, the most powerful first.

    Powers within 1.5 points of each other count as equal, since so small a lead is chance or is
    bought with false findings: the scenario's `own` test then wins, or else the one that assumes
    least. Naive tests are left out: they drop the weights, and hold only by luck.
    """
    left, ranked = [name for name in powers if TESTS[name].kind != "naive"], []
    while left:
        top = max(powers[name] for name in left)
        equal = [name for name in left if powers[name] >= top - min(EQUAL_POWER, top / 2)]
        ranked.append(min(equal, key=lambda name: (name != own, _PREFERRED.index(name))))
        left.remove(ranked[-1])
    return ranked


def validity(
    study: Study, tests: Sequence[str] = CLOSED_FORM, runner: Runner | None = None
) -> Validity:
    """Run `validity_job`."""
    return run_job(validity_job(study, tests), runner)


def validity_job(study: Study, tests: Sequence[str]) -> Job[Validity]:
    """Apply every applicable test to the same studies, with and without the effect.

    It uses the scenario's replicates, raised if they are too few to adjust power for size. Each
    level is judged by `alpha_checks_job`, as it would be if that test were the scenario's.
    """
    for name in tests:
        study.with_analysis(test=name)
    needed = math.ceil(_FALSE_FINDINGS / study.analysis.alpha - 1e-6)
    replicates = min(max(study.simulation.replicates, needed), MOST_REPLICATES)
    reasons = {name: reason for name in tests if (reason := obstacle(study, name))}
    names = tuple(name for name in tests if name not in reasons)
    # The studies are the same whatever the test; a slow one only makes the blocks smaller.
    slowest = next((name for name in names if name not in CLOSED_FORM), "wald")
    sweep = sweep_to(
        study.with_analysis(test=slowest).with_simulation(replicates=replicates, precision=None)
    )
    sweep.check()
    blocks = list(sweep.blocks())
    # Size adjustment looks somewhat past the nominal level, so resampling must not stop there.
    null, truth = PlannedTest.own(sweep).null, tuple(sweep.model.true_contrasts[-1].tolist())
    sides = study.analysis.alternative
    nulls = ((null, sides), (truth, "two-sided" if sides == "equivalence" else sides))
    planned = [
        PlannedTest(name, at, 2 * study.analysis.alpha, alternative=alternative)
        for name in names
        for at, alternative in nulls
    ]
    results = yield [SimulationTask(block, planned, p_values) for block in blocks]
    shape = (len(names), len(nulls), len(sweep.effects), -1)
    by_block = [each.swapaxes(1, 2).reshape(shape) for each in results]
    # An interval covers the truth exactly when the test of the true effect does not reject.
    values = np.concatenate(by_block, axis=-1)[:, [0, 0, 1], [0, -1, -1]]
    draw = np.concatenate([np.repeat(block.draws, block.replicates) for block in blocks])
    closed_form = [name for name in names if name in CLOSED_FORM]
    checks, found = (yield from alpha_checks_job(study, closed_form)), []
    for name, rows in zip(names, values, strict=True):
        record = _Record(rows, draw, study.analysis.alpha, sweep.shares_draws)
        if name not in checks:  # a slow test does not go through the same studies twice
            slow = sweep.study.with_analysis(test=name)
            checks[name] = yield from alpha_check_job(slow, record.rejections(0))
        found.append(record.performance(name, checks[name]))
    return Validity(study, replicates, found, reasons)


def tests_for(studies: Iterable[Study]) -> tuple[str, ...]:
    """The closed-form tests that apply to all these studies, as a scenario's one test must."""
    names = CLOSED_FORM
    for study in studies:
        with suppress(ScenarioError):
            names = tuple(name for name in names if not obstacle(study, name))
    return names


@dataclass(frozen=True, eq=False)
class _Record:
    """One test's p-values (3, studies): of the null without the effect and with it, and then of
    the true effect. `draw` is each study's draw of the design."""

    p_values: Floats
    draw: Ints
    alpha: float
    shared_draws: bool

    def _share(self, hits: Bools, counted: Bools) -> Share:
        sums = (sum_by(self.draw, flags.astype(float)) for flags in (hits, counted))
        return estimate_share(*sums, shared_draws=self.shared_draws)

    def rejections(self, row: int) -> Share:
        return self._share(self.p_values[row] <= self.alpha, np.ones(len(self.draw), dtype=bool))

    def performance(self, name: str, check: AlphaCheck) -> TestPerformance:
        null, effect = np.nan_to_num(self.p_values[:2], nan=1.0)
        truth, threshold = self.p_values[2], np.sort(null)[int(self.alpha * len(null))]
        computed = ~np.isnan(truth)
        return TestPerformance(
            test=name,
            type1_error=check.type1_error or self.rejections(0),
            power=self.rejections(1),
            size_adjusted_power=float(np.mean(effect < threshold)),
            coverage=self._share(truth > self.alpha, computed) if computed.any() else None,
            not_estimable=float(np.isnan(self.p_values[1]).mean()),
            alpha_check=check,
        )


def cluster_variants(study: Study) -> dict[int, Study]:
    """The design at the null with fewer and more clusters, keyed by their number.

    A plain design keeps its cluster size. A hybrid one keeps its cohort, over more or fewer PSUs
    and Centers. Variants that are impossible are left out.
    """
    design, null, variants = study.design, study.with_effect(study.hypothesis.effect.null), {}
    for factor in _CLUSTER_FACTORS:
        with suppress(ScenarioError):
            variant = (
                null if factor == 1 else replace(null, design=design.with_clusters_times(factor))
            )
            sweep_to(variant.with_analysis(test="wald")).check()
            variants[structure(variant).clusters] = variant
    return dict(sorted(variants.items()))
