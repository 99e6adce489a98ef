"""What a planner needs from pilot data: prevalences, ICCs, cluster sizes and design effects."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, stdtrit

from cohortpower.arrays import Bools, Floats
from cohortpower.inference import ICC_LABELS, IccEstimate, estimate_icc
from cohortpower.pilot.preparation import ModelData


@dataclass(frozen=True)
class Prevalence:
    """A weighted share, with a design-based 95% interval on the logit scale."""

    events: int
    people: int
    estimate: float
    low: float | None = None
    high: float | None = None
    design_effect: float | None = None
    """Its variance over that of a simple random sample of as many people."""


@dataclass(frozen=True)
class Exposure:
    """Everyone outside the first covariate's reference group is exposed."""

    unexposed: str
    exposed: str
    prevalence: Prevalence
    unexposed_risk: Prevalence
    exposed_risk: Prevalence
    icc: IccEstimate
    by_cluster: bool


@dataclass(frozen=True)
class Sizes:
    """People per cluster. `weighted` is Σn²/Σn, the size of the average person's cluster."""

    smallest: int
    median: float
    mean: float
    largest: int
    cv: float
    weighted: float


@dataclass(frozen=True)
class Measures:
    prevalence: Prevalence
    iccs: tuple[IccEstimate, ...]
    """The outcome's, by each estimator. The first is the ANOVA estimate."""
    icc_within_arms: IccEstimate | None
    """Where whole clusters are exposed: the outcome's ICC net of the exposure's effect."""
    exposure: Exposure | None
    """None unless the first covariate is yes/no or a category."""
    sizes: Sizes
    weight_cv: float

    @property
    def planning_icc(self) -> IccEstimate:
        """The estimate that means what a scenario's outcome ICC means."""
        return self.icc_within_arms or self.iccs[0]

    @property
    def deff_weighting(self) -> float:
        """Kish's 1 + CV²."""
        return 1 + self.weight_cv**2

    @property
    def deff_clustering(self) -> float | None:
        """1 + δ(m − 1), with a negative ICC taken as 0."""
        icc = self.planning_icc.estimate
        return None if icc is None else 1 + max(icc, 0) * (self.sizes.weighted - 1)


def measure(data: ModelData) -> Measures:
    events, sizes = data.by_cluster(data.events), data.by_cluster(data.trials)
    exposure = within = None
    if data.terms and (groups := data.terms[0].groups):
        is_exposed = groups.codes > 0
        exposed = data.by_cluster(data.trials * is_exposed)
        by_cluster = bool(np.all((exposed == 0) | (exposed == sizes)))
        exposure = Exposure(
            unexposed=groups.names[0],
            exposed=groups.names[1] if len(groups.names) == 2 else f"other than {groups.names[0]}",
            prevalence=_prevalence(data, data.trials * is_exposed, data.trials),
            unexposed_risk=_prevalence(data, data.events * ~is_exposed, data.trials * ~is_exposed),
            exposed_risk=_prevalence(data, data.events * is_exposed, data.trials * is_exposed),
            icc=IccEstimate("anova", 1.0, 1.0, 1.0) if by_cluster else estimate_icc(exposed, sizes),
            by_cluster=by_cluster,
        )
        codes = data.by_cluster(data.trials * groups.codes) / sizes
        if by_cluster:
            whole = np.array_equal(codes[data.cluster], groups.codes)
            arms = (
                [codes == code for code in np.unique(codes)] if whole else [codes == 0, codes > 0]
            )
            within = _within_arms(events, sizes, arms)
    return Measures(
        prevalence=_prevalence(data, data.events, data.trials),
        iccs=tuple(estimate_icc(events, sizes, method) for method in ICC_LABELS),
        icc_within_arms=within,
        exposure=exposure,
        sizes=Sizes(
            smallest=round(sizes.min()),
            median=float(np.median(sizes)),
            mean=float(sizes.mean()),
            largest=round(sizes.max()),
            cv=float(sizes.std() / sizes.mean()),
            weighted=float(sizes @ sizes / sizes.sum()),
        ),
        weight_cv=float(np.sqrt(np.average((data.weights - 1) ** 2, weights=data.trials))),
    )


def _prevalence(data: ModelData, events: Floats, people: Floats) -> Prevalence:
    """The ratio of two weighted totals, with its linearized variance."""
    cases, sizes = data.by_cluster(data.weights * events), data.by_cluster(data.weights * people)
    share, counts = float(cases.sum() / sizes.sum()), (round(events.sum()), round(people.sum()))
    if counts[0] in (0, counts[1]) or not 0 < share < 1 or np.count_nonzero(sizes) < 2:
        return Prevalence(*counts, share)
    influence = (cases - share * sizes) / sizes.sum()
    variance = max(float(data.layout.covariance(influence[:, None])[0, 0]), 0.0)
    effect = variance / (share * (1 - share) / (counts[1] - 1))
    if effect < 1e-10:  # identical clusters show no variation, which is not certainty
        return Prevalence(*counts, share)
    half = stdtrit(data.layout.design_df, 0.975) * np.sqrt(variance) / (share * (1 - share))
    low, high = expit(logit(share) + np.array([-half, half])).tolist()
    return Prevalence(*counts, share, low, high, effect)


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
