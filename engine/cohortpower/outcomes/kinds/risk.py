"""What the outcomes that are stated as a risk have in common."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.link_functions import LOGIT, Link
from cohortpower.odds import scale_odds
from cohortpower.outcomes import scales
from cohortpower.outcomes.cluster_risks import ClusterRisks
from cohortpower.outcomes.kinds.base import Outcome
from cohortpower.outcomes.mixture import solve_shift
from cohortpower.outcomes.risk_spread import RiskSpread
from cohortpower.outcomes.spread import Means, Spread
from cohortpower.outcomes.subcluster_risks import SubclusterRisks
from cohortpower.outcomes.varying_effect import VaryingEffect

_LARGEST_SHIFT = 200.0


@dataclass(frozen=True)
class RiskOutcome(Outcome):
    mean_noun = "risk"
    has_cases = True
    limits = (1e-12, 1 - 1e-12)

    outcome_prevalence: float | None
    baseline_risk: float | None
    outcome_icc: float
    outcome_icc_latent: float | None
    outcome_icc_band: tuple[float, float] | None
    subcluster_icc: float
    effect_sd: float
    log_odds_ratio_sd: float

    def intercept(self, link: Link, predictors: Floats, shares: Floats) -> Floats:
        given = np.full(len(predictors), self.outcome_prevalence or self.baseline_risk)
        if self.outcome_prevalence is None:
            return link.of(given)
        start = link.of(given) - predictors @ shares
        return start + solve_shift(predictors + start[:, None], shares, given, _LARGEST_SHIFT, link)

    def in_groups(self, means: Floats, differences: Floats) -> Floats:
        inside = means.clip(*self.limits)  # a risk beyond the limits stays beyond, to be refused
        return np.asarray(scale_odds(inside, np.exp(differences)) + (means - inside), dtype=float)

    def icc_at(self, risks: Floats) -> Floats:
        """Return the ICC of arms that have these risks."""
        return np.full_like(risks, self.outcome_icc)

    def spread(self, means: Means, model: str) -> Spread:
        latent = self.outcome_icc_latent
        arms = ClusterRisks(
            model,
            means.baselines.T,
            self.icc_at(means.baselines.T),
            mixed=means.mixed,
            latent_sd=scales.latent_sd(latent) if latent else None,
        )
        further = None
        if self.subcluster_icc:
            further = SubclusterRisks(arms, means, self.subcluster_icc)
        if not (sd := self.effect_sd or self.log_odds_ratio_sd):
            return RiskSpread(arms, means, further)
        varying = VaryingEffect(arms, means, sd, means.link if self.effect_sd else LOGIT)
        return RiskSpread(varying, varying.means, further)

    def variances(self, means: Floats) -> tuple[Floats, Floats]:
        return means * (1 - means), self.icc_at(means) * means * (1 - means)
