"""What a planner needs from pilot data: the outcome's level and spread, ICCs, and sizes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.inference import ICC_LABELS, IccEstimate, estimate_icc
from cohortpower.inference.between_clusters import (
    RateVariation,
    person_dispersion,
    rate_variation,
    residual_icc,
)
from cohortpower.inference.frailty import frailty_cv
from cohortpower.pilot.averages import (
    Average,
    DomainEstimate,
    average_of,
    domain_estimates,
    share_of,
)
from cohortpower.pilot.choices import Choices, OutcomeName
from cohortpower.pilot.model_data import ModelData
from cohortpower.pilot.subclusters import SubclusterMeasures, measure_subclusters
from cohortpower.pilot.visits import VisitMeasures, measure_visits

_NO_ICC = IccEstimate("anova", None, None, None)
_BY_CLUSTER = IccEstimate("anova", 1.0, 1.0, 1.0)


@dataclass(frozen=True)
class ExposureSummary:
    """Everyone outside the first covariate's reference group is exposed."""

    unexposed: str
    exposed: str
    prevalence: Average
    unexposed_risk: Average
    """The outcome's prevalence, mean or rate."""
    exposed_risk: Average
    icc: IccEstimate
    by_cluster: bool


@dataclass(frozen=True)
class ClusterSizes:
    """People per cluster. `weighted` is Σn²/Σn, the size of the average person's cluster."""

    smallest: int
    median: float
    mean: float
    largest: int
    cv: float
    weighted: float


@dataclass(frozen=True)
class Measures:
    outcome_type: OutcomeName
    adjusted: bool
    """Whether there are covariates besides the exposure."""
    timed: bool
    """Whether a rate is per unit of person-time, and not per person."""
    prevalence: Average
    """The outcome's prevalence, mean or rate."""
    exposure: ExposureSummary | None
    """None unless the first covariate is yes/no or a category."""
    quantity_icc: IccEstimate | None
    """The first covariate's, if it is a quantity."""
    sizes: ClusterSizes
    weight_cv: float
    domains: tuple[DomainEstimate, ...]
    iccs: tuple[IccEstimate, ...] = ()
    """The outcome's, by each estimator. The first is the ANOVA estimate. A count has none."""
    icc_within_arms: IccEstimate | None = None
    """The outcome's ICC net of the exposure's effect: for a yes/no outcome, where whole clusters
    are exposed; for a continuous one, net of every covariate."""
    total_sd: float | None = None
    residual_sd: float | None = None
    """Of a continuous outcome, among people alike in every covariate."""
    rates: RateVariation | None = None
    subclusters: SubclusterMeasures | None = None
    visits: VisitMeasures | None = None

    @property
    def planning_icc(self) -> IccEstimate:
        """The estimate that means what a scenario's outcome ICC means."""
        if self.subclusters and (net := self.subclusters.cluster_icc) and net.estimate is not None:
            return net
        return self.icc_within_arms or next(iter(self.iccs), _NO_ICC)

    @property
    def exposure_icc(self) -> IccEstimate | None:
        return self.exposure.icc if self.exposure else self.quantity_icc

    @property
    def deff_weighting(self) -> float:
        """Kish's 1 + CV²."""
        return 1 + self.weight_cv**2

    @property
    def deff_clustering(self) -> float | None:
        """1 + δ(m − 1) and the like term of any subclusters, with a negative ICC taken as 0."""
        if (icc := self.planning_icc.estimate) is None:
            return None
        inner = self.subclusters
        further = max(inner.icc.estimate or 0, 0) * (inner.size - 1) if inner and inner.icc else 0
        return 1 + max(icc, 0) * (self.sizes.weighted - 1) + further


def measure(data: ModelData, choices: Choices) -> Measures:
    sizes = data.by_cluster(data.people)
    common = Measures(
        outcome_type=choices.outcome_type,
        adjusted=len(choices.covariates) > 1,
        timed=data.person_time is not None,
        prevalence=average_of(data, data.weights),
        exposure=_exposure(data, sizes),
        quantity_icc=_quantity_icc(data),
        sizes=ClusterSizes(
            smallest=round(sizes.min()),
            median=float(np.median(sizes)),
            mean=float(sizes.mean()),
            largest=round(sizes.max()),
            cv=float(sizes.std() / sizes.mean()),
            weighted=float(sizes @ sizes / sizes.sum()),
        ),
        weight_cv=float(np.sqrt(np.average((data.weights - 1) ** 2, weights=data.trials))),
        domains=domain_estimates(data, choices.domain_sizes),
    )
    found = _VARIATION[choices.outcome_type](data, common)
    if data.visits:
        return _at_one_visit(found, measure_visits(data, data.visits))
    if data.subcluster is None:
        return found
    inner = measure_subclusters(data, data.subcluster)
    return replace(found, subclusters=inner, rates=inner.rates or found.rates)


def _at_one_visit(pooled: Measures, visits: VisitMeasures) -> Measures:
    """Figures that pool the rows would mistake a person's likeness to herself for her cluster's."""
    return replace(
        pooled,
        visits=visits,
        iccs=(visits.icc,) if visits.icc else (),
        icc_within_arms=None,
        residual_sd=visits.sd or pooled.residual_sd,
        rates=visits.rates,
    )


def _exposure(data: ModelData, sizes: Floats) -> ExposureSummary | None:
    if not data.terms or (groups := data.terms[0].groups) is None:
        return None
    is_exposed = groups.codes > 0
    exposed = data.by_cluster(data.people * is_exposed)
    by_cluster = data.clustered and bool(np.all((exposed == 0) | (exposed == sizes)))
    icc = estimate_icc(exposed, sizes) if data.clustered else _NO_ICC
    return ExposureSummary(
        unexposed=groups.names[0],
        exposed=groups.names[1] if len(groups.names) == 2 else f"other than {groups.names[0]}",
        prevalence=share_of(data, is_exposed),
        unexposed_risk=average_of(data, data.weights * ~is_exposed),
        exposed_risk=average_of(data, data.weights * is_exposed),
        icc=_BY_CLUSTER if by_cluster else icc,
        by_cluster=by_cluster,
    )


def _quantity_icc(data: ModelData) -> IccEstimate | None:
    if not data.terms or data.terms[0].groups or np.any(data.trials != 1):
        return None
    if not data.clustered or len(data.events) == data.layout.clusters:
        return _NO_ICC
    once = data.people > 0
    values, cluster = data.terms[0].columns[0][once], data.cluster[once]
    if not np.diff(values)[np.diff(cluster) == 0].any():
        return _BY_CLUSTER
    return residual_icc(values - values.mean(), data.matrix[once, :1], cluster)


def _of_risks(data: ModelData, common: Measures) -> Measures:
    if not data.clustered or data.visits:
        return common
    events, sizes, within = data.by_cluster(data.events), data.by_cluster(data.trials), None
    if common.exposure and common.exposure.by_cluster and (groups := data.terms[0].groups):
        codes = data.by_cluster(data.trials * groups.codes) / sizes
        whole = np.array_equal(codes[data.cluster], groups.codes)
        arms = [codes == code for code in np.unique(codes)] if whole else [codes == 0, codes > 0]
        within = _within_arms(events, sizes, arms)
    iccs = tuple(estimate_icc(events, sizes, method) for method in ICC_LABELS)
    return replace(common, iccs=iccs, icc_within_arms=within)


def _of_measurements(data: ModelData, common: Measures) -> Measures:
    y, (rows, fitted) = data.events, data.matrix.shape
    if np.ptp(y) == 0 or rows <= fitted:
        return common

    def residuals(*, weighted: bool) -> Floats:
        found: Floats = y - data.fit(weighted=weighted).fitted[0]
        return found if found.std() > 1e-7 * y.std() else np.zeros(rows)

    def deviation(values: Floats, df: int) -> float:
        return float(np.sqrt(data.weights @ values**2 / df))

    found = replace(
        common,
        total_sd=deviation(y - common.prevalence.estimate, rows - 1),
        residual_sd=deviation(residuals(weighted=True), rows - fitted),
    )
    if not data.clustered:
        return found
    crude = residual_icc(y - y.mean(), data.matrix[:, :1], data.cluster)
    net = residual_icc(residuals(weighted=False), data.matrix, data.cluster) if data.terms else None
    return replace(found, iccs=(crude,), icc_within_arms=net)


def _of_rates(data: ModelData, common: Measures) -> Measures:
    if not data.events.any():
        return replace(common, rates=RateVariation(warning="No CV can be estimated: no events."))
    expected, covariates = data.expected_events()
    first_events = data.person_time is not None and data.events.max() == 1
    if data.clustered:
        rates = rate_variation(data.events, expected, covariates, data.cluster)
        if first_events and rates.cv is not None:
            ends = frailty_cv(data.by_cluster(data.events), data.by_cluster(expected))
            rates = RateVariation(*ends, warning=rates.warning)
        return replace(common, rates=rates)
    if first_events:  # one event apiece cannot show how people differ
        return replace(common, rates=RateVariation())
    return replace(common, rates=RateVariation(dispersion=person_dispersion(data.events, expected)))


_VARIATION: dict[OutcomeName, Callable[[ModelData, Measures], Measures]] = {
    "binary": _of_risks,
    "continuous": _of_measurements,
    "count": _of_rates,
}


def _within_arms(events: Floats, sizes: Floats, arms: list[Bools]) -> IccEstimate | None:
    """The arms' ANOVA estimates, averaged by their degrees of freedom.

    Each limit combines the arms' own distances to theirs (Zou and Donner's MOVER).
    """
    found = [(int(arm.sum()) - 1, estimate_icc(events[arm], sizes[arm])) for arm in arms]
    usable = [(df, i.estimate, i.low, i.high) for df, i in found if i.estimate is not None]
    if not usable:
        return None
    df, centre, low, high = np.array(usable, dtype=float).T
    share = df / df.sum()
    estimate = float(share @ centre)
    below, above = (float(np.linalg.norm(share * (end - centre))) for end in (low, high))
    warning = None
    if len(usable) < len(arms):
        warning = (
            "An exposure group with under three clusters, or no variation, adds nothing to the ICC."
        )
    return IccEstimate("anova", estimate, estimate - below, estimate + above, warning)
