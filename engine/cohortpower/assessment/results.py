"""A study's figures under one test, before any judgement of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from cohortpower.assessment.alpha_check import AlphaCheck, alpha_check_job
from cohortpower.assessment.domains import in_domain_terms
from cohortpower.assessment.funnel import funnel
from cohortpower.effects import Effect
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job
from cohortpower.formulas.analytic import AnalyticPower, analytic_power
from cohortpower.formulas.courses import expected_events
from cohortpower.formulas.curves import curve_effects
from cohortpower.formulas.means import mean_precision
from cohortpower.patterns import one_measurement
from cohortpower.scenario import Study
from cohortpower.simulation.blocks import MAX_CURVE_TOTALS, MAX_TOTALS, Sweep
from cohortpower.simulation.likeness import NOTABLE_SHORTFALL, likeness_of
from cohortpower.simulation.power import ANY_POWER, Powers, simulate, simulation_job, sweep_to
from cohortpower.simulation.tally import Accuracy, SimulatedPower

Row = dict[str, Any]


@dataclass(frozen=True)
class StudyResult:
    """Power at the hypothesis's effect. `simulated` is None until, or unless, it is run."""

    study: Study
    analytic: AnalyticPower
    simulated: SimulatedPower | None = None
    alpha_check: AlphaCheck | None = None
    """This is None until the test's false findings are checked."""

    @property
    def alpha_holds(self) -> bool | None:
        return self.alpha_check.holds if self.alpha_check else None

    @property
    def test_fails(self) -> bool:
        return bool(self.alpha_check and self.alpha_check.test_fails)

    @property
    def type1_error(self) -> float | None:
        """The simulated type I error. It is the check of alpha's if that counted it, since the
        check has more null studies."""
        counted = self.alpha_check and self.alpha_check.type1_error
        share = counted or (self.simulated and self.simulated.type1_error)
        return share.value if share else None

    @property
    def power(self) -> float:
        """The rate of rejections, simulated or else by formula. Quote `Assessment.power`."""
        if self.simulated is None:
            return float(self.analytic.power[0])
        return self.less_hopeful(self.simulated.power.value)

    @cached_property
    def shortfall(self) -> float:
        """How much less alike simulated people's visits are than is stated, or 0 if that is
        slight."""
        likeness = self.simulated and likeness_of(sweep_to(self.study).model)
        found = likeness.at(-1).shortfall if likeness else 0.0
        return found if found >= NOTABLE_SHORTFALL else 0.0

    def less_hopeful(self, simulated: float) -> float:
        """Return this simulated power, or the formula's if that is lower and the simulation falls
        short of what is stated."""
        return min(simulated, float(self.analytic.power[0])) if self.shortfall else simulated

    @property
    def risks(self) -> tuple[float, float] | None:
        """Return the risks of the unexposed and of the exposed; see `reference_risks`."""
        return reference_risks(self.study, self.study.hypothesis.effect.value)

    @property
    def expected_cases(self) -> dict[str, float]:
        """Cases, or events, among those analyzed in each group that the test compares.

        The keys complete "among the ...". It is empty for a continuous outcome. Each visit at
        which someone is a case counts.
        """
        table, hypothesis = self.analytic.model.table, self.study.hypothesis
        if table.outcome.noise is not None:
            return {}
        events = expected_events(self.analytic.model)
        arm_of, trait = table.truth.means.arm.reshape(events.shape), table.covariates.trait[:, None]
        arm_of = arm_of * (hypothesis.exposure_type.arms > 1)
        arms: tuple[str, ...] = (
            ("unexposed", "exposed") if hypothesis.exposure_type.two_arms else ("participants",)
        )
        if hypothesis.contrasts:
            arms = tuple(f"participants in “{name}”" for name in hypothesis.contrasts.names)
        traits = {0: " without the trait", 1: " with the trait"} if hypothesis.modifier else {0: ""}
        if hypothesis.effect.tested == "subgroup":
            del traits[0]
        return {
            name + suffix: float(events[(arm_of == arm) & (trait == has)].sum())
            for arm, name in enumerate(arms)
            for has, suffix in traits.items()
        }

    @property
    def accuracy(self) -> Accuracy:
        """The estimate's bias, RMSE and coverage: simulated if they have been, else by formula."""
        if self.simulated and self.simulated.accuracy:
            return self.simulated.accuracy
        figures = (self.analytic.bias, self.analytic.rmse, self.analytic.interval_coverage)
        bias, rmse, coverage = (float(figure[0]) for figure in figures)
        return Accuracy(bias, rmse, coverage, 0)

    @property
    def prevalence_bias(self) -> float | None:
        """The outcome's estimated mean less the population's: simulated, or else by formula."""
        if self.simulated:
            return self.simulated.prevalence_bias
        bias = self.analytic.prevalence_bias
        return None if bias is None else float(bias[0])

    def funnel(self) -> dict[str, float]:
        return funnel(self.study)

    def row(self) -> Row:
        sample, study, accuracy = self.analytic.structure, self.study, self.accuracy
        powers, mean = _power_row(study, self.analytic, 0, self.simulated), mean_precision(study)
        row = {
            **{key: powers.pop(key) for key in ("design", "hypothesis", "odds_ratio")},
            "analyzed_size": float(self.analytic.analyzed_size[0]),
            "clusters": sample.clusters,
            "weighted_cluster_size": sample.weighted_cluster_size,
            "deff_weighting": sample.deff_weighting,
            "deff_clustering": sample.deff_clustering(mean.icc, study.modelled.subcluster_icc),
            "deff_relationship": float(self.analytic.deff_relationship[0]),
            **powers,
            "coverage": sample.coverage,
            "test": study.analysis.test,
            "alpha": study.analysis.alpha,
            "level_holds": self.alpha_holds,
            "deff_mean": mean.deff,
            "prevalence_margin": mean.margin,
            "estimate_bias": accuracy.bias,
            "estimate_rmse": accuracy.rmse,
            "interval_coverage": accuracy.coverage,
            "prevalence_bias": self.prevalence_bias,
            "type1_checked": self.type1_error,
        }
        if not study.design.is_clustered:
            row |= dict.fromkeys(("clusters", "weighted_cluster_size"))
        return row


def reference_risks(study: Study, effect: float) -> tuple[float, float] | None:
    """The risks at an exposure of 0 and of 1, with every confounder at 0.

    None if the outcome is no risk, or if what is tested is not the exposure's own effect on it.
    With categories they are those of the leading comparison, if that is of one against another.
    """
    hypothesis = study.hypothesis
    if (
        not hypothesis.outcome_type.has_cases
        or study.effect_is_within  # a domain that differs has risks of its own
        or hypothesis.modifier
        or hypothesis.over_time == "slope"
    ):
        return None
    risks = one_measurement(study, effect).truth.reference[0].tolist()
    if not hypothesis.contrasts:
        return risks[0], risks[1]
    weights = hypothesis.contrasts.weights[0]
    if sorted(filter(None, weights)) != [-1, 1]:
        return None
    return risks[weights.index(-1)], risks[weights.index(1)]


def effect_keys(effect: Effect, value: float | None) -> Row:
    """A value of the tested effect, as every kind of result gives it."""
    key = effect.scale.key
    odds_ratio = value if key == "odds_ratio" else None
    return {"odds_ratio": odds_ratio, "effect": value, "effect_scale": key}


@dataclass(frozen=True)
class Curve:
    """Power against the effect. `simulated` is empty until, or unless, it is run."""

    study: Study
    analytic: AnalyticPower
    simulated: Sequence[SimulatedPower] = ()

    @property
    def powers(self) -> list[float]:
        """Simulated if it has been, else by formula."""
        return [point.power.value for point in self.simulated] or self.analytic.power.tolist()

    def rows(self) -> list[Row]:
        points = zip_longest(range(len(self.analytic.effects)), self.simulated)
        return [_power_row(self.study, self.analytic, i, point) for i, point in points]


def _power_row(study: Study, analytic: AnalyticPower, at: int, found: SimulatedPower | None) -> Row:
    return {
        "design": study.design.name,
        "hypothesis": study.hypothesis.name,
        **effect_keys(study.hypothesis.effect, float(analytic.effects[at])),
        "power_srs": float(analytic.srs_power[at]),
        "power_analytic": float(analytic.power[at]),
        "power_simulated": found and found.power.value,
        "power_low": found and found.power.low,
        "power_high": found and found.power.high,
        "power_plain": found and found.power.plain,
        "type1_plain": found and found.type1_error.plain,
        "type1_error": found and found.type1_error.value,
        "type1_low": found and found.type1_error.low,
        "type1_high": found and found.type1_error.high,
        "not_estimable": found and found.not_estimable,
        "not_estimable_reason": found and (found.main_failure.reason or None),
        "replicates": found.replicates if found else 0,
        "studies_tested": found.replicates * found.copies + found.further if found else 0,
    }


def curve_sweep(study: Study) -> Sweep:
    """A very large model's has fewer points, since a block holds them all at once."""
    sweep = attainable_sweep(study, curve_effects(study))
    points = MAX_CURVE_TOTALS // min(sweep.totals_held, MAX_TOTALS)
    if points < len(sweep.effects) and study.simulation.replicates:
        return attainable_sweep(study, curve_effects(study, points))
    return sweep


def attainable_sweep(study: Study, effects: Iterable[float]) -> Sweep:
    """Make a sweep through these effects, as far as some population has them.

    How finely a model is drawn depends on its effects, so leaving one out can rule out another.
    """
    sweep = sweep_to(study, effects)
    while len(sweep.effects) > 1 and not (possible := sweep.formula.attainable).all():
        sweep = sweep_to(study, sweep.effects[: int(possible.argmin())])
    return sweep


def evaluate(studies: Iterable[Study], runner: Runner | None = None) -> list[StudyResult]:
    """Every study is checked before any is simulated."""
    formulas = [(study, analytic_power(study)) for study in map(in_domain_terms, studies)]
    simulated = simulate([sweep_to(study) for study, _ in formulas], runner)
    return [
        StudyResult(study, analytic, points[-1] if points else None)
        for (study, analytic), points in zip(formulas, simulated, strict=True)
    ]


def result_job(study: Study, of_interest: Powers = ANY_POWER) -> Job[StudyResult]:
    """What `evaluate` gives for one study, as a job.

    A power outside those `of_interest` may be left rough.
    """
    study = in_domain_terms(study)
    formula = analytic_power(study)
    points = yield from simulation_job(sweep_to(study), of_interest)
    return StudyResult(study, formula, points[-1] if points else None)


def checked_job(result: StudyResult) -> Job[StudyResult]:
    """Return the result with its level checked, on more null studies if its own leave a doubt."""
    if result.alpha_check or not result.simulated:
        return result
    check = yield from alpha_check_job(result.study, result.simulated.first_round_type1_error)
    return replace(result, alpha_check=check)


def evaluate_curves(studies: Iterable[Study], runner: Runner | None = None) -> list[Curve]:
    """A margin of error has no power curve, so such studies are passed over."""
    sweeps = [curve_sweep(study) for study in studies if study.hypothesis.aim.uses("test")]
    return [
        Curve(sweep.study, analytic_power(sweep.study, np.array(sweep.effects)), points)
        for sweep, points in zip(sweeps, simulate(sweeps, runner), strict=True)
    ]


def curve_job(study: Study) -> Job[Curve | None]:
    """What `evaluate_curves` gives for one study, as a job. A margin of error has None."""
    if not study.hypothesis.aim.uses("test"):
        return None
    sweep = curve_sweep(study)
    return Curve(sweep.study, sweep.formula, (yield from simulation_job(sweep)))
