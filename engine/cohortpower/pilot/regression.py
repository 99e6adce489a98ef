"""The weighted GEE of pilot data: coefficients, every test that applies, and which to trust."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from cohortpower.errors import DataError, NotApplicableError
from cohortpower.inference import (
    TESTS,
    GeeFit,
    Resampling,
    Term,
    apply_test,
    bias_corrected_interval,
    confidence_interval,
    oman_zucker,
)
from cohortpower.inference.equations import Working
from cohortpower.pilot.model_data import ModelData
from cohortpower.pilot.terms import INTERCEPT, MAX_MATRIX_CELLS, ModelTerm, drop_aliased
from cohortpower.reading.questions import quoted
from cohortpower.wording import significant

SKIPPED = "the resampling was skipped"
BIAS_CORRECTED = "bias_corrected"
FEW_EVENTS = 30
FEW_CLUSTERS = 40
_INVERTED_CELLS = 200_000  # inverting a score test takes some fifty fits
_WALD_INTERVALS = ("wald", "mancl_derouen", "kauermann_carroll", "fay_graubard")
_SCORE_INTERVALS = ("score_f", "score_modified")


@dataclass(frozen=True)
class Coefficient:
    """On the link's scale, with the design-based 95% interval. None where not estimable."""

    term: str
    estimate: float | None
    se_design: float | None
    se_sandwich: float | None
    se_mancl_derouen: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class TermTest:
    """A test has its figures, or else a `reason`."""

    term: str
    method: str
    statistic: float | None = None
    p_value: float | None = None
    reference: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class MethodInterval:
    """The exposure's coefficient by one method. A limit that does not exist is None."""

    method: str
    estimate: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Trust:
    """The test to rely on for a term, and a clause that says why."""

    term: str
    method: str
    because: str


@dataclass(frozen=True)
class Regression:
    coefficients: tuple[Coefficient, ...]
    tests: tuple[TermTest, ...]
    intervals: tuple[MethodInterval, ...]
    trust: tuple[Trust, ...]
    not_estimable: str | None
    """A clause that names the cause, and the group if there is one."""
    correlation: float | None
    """The exchangeable working correlation."""
    gamma: float | None
    """Oman and Zucker's γ, from the residuals of the unweighted fit."""
    design_effect: float | None
    """This is the design effect of the exposure's coefficient. It is None for a count."""
    warnings: tuple[str, ...] = ()
    visit_adjusted: tuple[Coefficient, ...] = ()
    """The exposure's coefficients with a term for each visit, where it goes with the visit."""


def regress(data: ModelData, working: Working) -> Regression:
    """Everything with a closed form. The resampling tests are listed as skipped."""
    fit, failure = data.fit(working), None
    independent = fit if working == "independence" else data.fit()
    if cause := fit.reason():
        failure = _one_sided_group(data) or cause
    tests, trust = [], []
    for term in data.terms:
        found = _closed_form_tests(
            term.name, fit.term(data.positions(term)), _left_out(data, working)
        )
        tests += found
        trust.append(_trust(data, term, found))
    coefficients = _coefficients(data, fit)
    single = not failure and data.terms and len(data.terms[0].labels) == 1
    error = coefficients[1].se_design if single and data.outcome_type.family != "poisson" else None
    adjusted, by_visit = _with_visit_terms(data, working)
    held = _held_correlation(fit) if working == "exchangeable" and not failure else ()
    return Regression(
        coefficients=coefficients,
        tests=tuple(tests),
        intervals=_intervals(fit.term(1), data.matrix.size) if single else (),
        trust=tuple(trust),
        not_estimable=failure,
        correlation=fit.correlation.tolist()[0] if working == "exchangeable" else None,
        gamma=_gamma(data, independent),
        design_effect=error and error**2 / float(independent.term(1).model_covariance[0, 0, 0]),
        warnings=(*by_visit, *held),
        visit_adjusted=adjusted,
    )


def _with_visit_terms(
    data: ModelData, working: Working
) -> tuple[tuple[Coefficient, ...], tuple[str, ...]]:
    """Refit with a term for each visit, and warn, if the exposure goes with the visit.

    It does if the visit explains 1% more of its variance than three times what chance would.
    """
    if not data.visits or not data.terms:
        return (), ()
    exposure, visit, labels = data.terms[0], data.visits.visit, data.visits.labels
    explained = max(
        (np.bincount(visit, column) / np.bincount(visit))[visit].var() / column.var()
        for column in exposure.columns
    )
    if explained < min(0.01 + 3 * (len(labels) - 1) / len(visit), 0.5):
        return (), ()
    mixed = (
        f"The exposure {quoted(exposure.name)} goes with the visit, so its "
        f"{data.outcome_type.effect} also holds any change over time."
    )
    width = data.matrix.shape[1] + len(labels)
    if explained > 1 - 1e-9 or width * len(visit) > MAX_MATRIX_CELLS:
        return (), (f"{mixed} The two could not be told apart in these data.",)
    dummies = tuple((visit == code).astype(float) for code in range(1, len(labels)))
    try:
        terms = drop_aliased([*data.terms, ModelTerm("visit", labels[1:], dummies)], len(visit))[0]
    except DataError:  # the covariates already give each visit its own level
        return (), ()
    fuller = replace(data, terms=tuple(terms))
    found = _coefficients(fuller, fuller.fit(working))[1 : 1 + len(exposure.labels)]
    advice = "Rely on the estimate with a term for each visit"
    if len(found) == 1 and (estimate := found[0].estimate) is not None:
        advice += f", {significant(np.exp(estimate) if data.outcome_type.is_ratio else estimate)}"
    return found, (f"{mixed} {advice}.",)


def _held_correlation(fit: GeeFit) -> tuple[str, ...]:
    found, (lowest, highest) = float(fit.correlation[0]), fit.model.correlation_bounds
    if lowest < found < highest:
        return ()
    return (
        f"The exchangeable working correlation is held at its {'upper' if found > 0 else 'lower'} "
        f"bound, {significant(found)}: the data suggest a value that clusters of this size cannot "
        "have. The estimates can then be unstable, so prefer independence.",
    )


def _left_out(data: ModelData, working: Working) -> set[str]:
    """Resampling tests that do not apply, which is known without running them."""
    slow = {method for method, about in TESTS.items() if about.kind == "resampling"}
    simulated = set() if data.binary else slow - {"score_bootstrap"}
    return simulated | (set() if working == "independence" else {"score_bootstrap"})


def run_test(name: str, method: str, term: Term, resampling: Resampling | None = None) -> TermTest:
    result = apply_test(method, term, resampling=resampling)
    if reason := result.reason():
        return TermTest(name, method, reason=reason)
    figures = float(result.statistic[0]), float(result.p_value[0])
    return TermTest(name, method, *figures, result.reference)


def _closed_form_tests(name: str, term: Term, left_out: set[str]) -> list[TermTest]:
    tests = []
    for method, about in TESTS.items():
        if method in left_out:
            continue
        try:
            slow = about.kind == "resampling"
            tests.append(
                TermTest(name, method, reason=SKIPPED) if slow else run_test(name, method, term)
            )
        except NotApplicableError:
            continue
    return tests


def _coefficients(data: ModelData, fit: GeeFit) -> tuple[Coefficient, ...]:
    labels = [INTERCEPT, *(label for term in data.terms for label in term.labels)]
    # Clusters that are all alike give a standard error of nothing, which is no estimate of it.
    floor = 1e-5 * np.sqrt(np.diag(fit.term(range(len(labels))).model_covariance[0]))
    errors = [
        np.ma.masked_where(found[0].filled(0) < floor, found[0])
        for found in (
            fit.design_errors(),
            fit.sandwich_errors(),
            fit.sandwich_errors("mancl_derouen"),
        )
    ]
    estimate, half = fit.estimate[0], stdtrit(data.layout.design_df, 0.975) * errors[0]
    columns = [estimate, *errors, estimate - half, estimate + half]
    return tuple(map(Coefficient, labels, *(column.tolist() for column in columns)))


def _intervals(term: Term, cells: int) -> tuple[MethodInterval, ...]:
    methods = (*_WALD_INTERVALS, *(_SCORE_INTERVALS if cells <= _INVERTED_CELLS else ()))
    found = {method: confidence_interval(method, term) for method in methods}
    with suppress(NotApplicableError):
        found[BIAS_CORRECTED] = bias_corrected_interval(term)
    found["naive_wald"] = confidence_interval("naive_wald", term)
    return tuple(
        MethodInterval(
            method,
            float(interval.estimate[0]),
            *(
                float(end[0]) if np.isfinite(end[0]) else None
                for end in (interval.low, interval.high)
            ),
        )
        for method, interval in found.items()
        if not interval.failure[0]
    )


def _gamma(data: ModelData, independent: GeeFit) -> float | None:
    if not data.binary or data.trials.sum() == data.layout.clusters:
        return None
    unweighted = data.fit(weighted=False) if data.weighted else independent
    if unweighted.reason():
        return None
    rows = oman_zucker.Rows(unweighted.fitted[0], data.trials.astype(np.int64), data.cluster)
    return oman_zucker.estimate_gamma(rows, data.events)


def _group_counts(data: ModelData, term: ModelTerm | None) -> list[tuple[str, int, float]]:
    """Each group that the term compares, or else the sample, with its events and non-events.

    A count has no end of non-events, and a measurement has neither.
    """
    if data.outcome_type.family == "gaussian":
        return []
    groups = term.groups if term else None
    codes = groups.codes if groups else np.zeros(len(data.events), np.int64)
    events, people = (np.bincount(codes, values) for values in (data.events, data.trials))
    counts = zip(groups.names if groups else ["the sample"], events, people, strict=False)
    return [(name, round(y), round(n - y) if data.binary else np.inf) for name, y, n in counts if n]


def _one_sided_group(data: ModelData) -> str | None:
    for _, events, others in _group_counts(data, None):
        if not events or not others:
            return f"{'everybody' if events else 'nobody'} had the event"
    for term in data.terms:
        for name, events, others in _group_counts(data, term):
            if not events or not others:
                had = "only events" if events else "no events"
                tally = f" ({events:,} of {events + others:,})" if data.binary else ""
                return f"the group {name} had {had}{tally}"
    return None


def _trust(data: ModelData, term: ModelTerm, tests: list[TermTest]) -> Trust:
    """The papers' advice as a rule of thumb; its thresholds are round numbers of our choosing."""
    worked = {test.method for test in tests if test.p_value is not None}
    clusters, df = data.layout.clusters, data.layout.design_df
    counts = _group_counts(data, term) or [("", FEW_EVENTS, np.inf)]
    group, events, others = min(counts, key=lambda c: min(c[1:]))
    rarer, score = min(events, others), "score_simulated_residual" if data.binary else "score_f"
    if "pseudo_wald" in worked and clusters <= FEW_CLUSTERS and data.layout.strata is None:
        method, because = "pseudo_wald", f"two arms are compared in only {clusters} clusters"
    elif rarer < FEW_EVENTS:
        kind = ("event" if rarer == events else "non-event") + ("" if rarer == 1 else "s")
        method, because = (
            score,
            f"{group} has {f'only {rarer}' if rarer else 'no'} {kind}",
        )
    elif "wald" not in worked:
        method, because = score, "the Wald tests cannot be computed"
    elif len(term.labels) > max(1, df / 5):
        method = score
        because = f"{len(term.labels)} coefficients are tested on only {df} degrees of freedom"
    elif clusters <= FEW_CLUSTERS and data.layout.strata is None and "mancl_derouen" in worked:
        method, because = "mancl_derouen", f"there are only {clusters} clusters"
    else:
        plentiful = "events are plentiful and " if data.outcome_type.is_ratio else ""
        units = "clusters" if data.clustered else "people" if data.visits else "independent rows"
        method, because = "wald", f"{plentiful}there are {clusters:,} {units}"
    return Trust(term.name, method, because)
