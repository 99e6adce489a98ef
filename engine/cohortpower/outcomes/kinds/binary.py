"""An outcome that is yes or no, perhaps recorded with error."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.outcomes.binomial_draws import draw_events
from cohortpower.outcomes.exits import Censoring
from cohortpower.outcomes.kinds.base import Moments, People, Totals
from cohortpower.outcomes.kinds.risk import RiskOutcome


@dataclass(frozen=True)
class BinaryOutcome(RiskOutcome):
    label = "Yes or no"
    effect_keys = ("odds_ratio", "risk_ratio", "risk_difference", "exposed_risk")
    linear = True

    outcome_sensitivity: float
    outcome_specificity: float
    outcome_risk_cv: float | None

    def icc_at(self, risks: Floats) -> Floats:
        if self.outcome_risk_cv is None:
            return super().icc_at(risks)
        return self.outcome_risk_cv**2 * risks / np.maximum(1 - risks, 1e-12)

    def _recorded(self, risks: Floats) -> Floats:
        if self.outcome_sensitivity == self.outcome_specificity == 1:
            return risks
        return self.outcome_sensitivity * risks + (1 - self.outcome_specificity) * (1 - risks)

    def moments(self, means: Floats, leaving: Censoring) -> tuple[Moments, ...]:
        risk = self._recorded(means)
        return Moments(0.0, 1 - risk, 0.0, 0.0, 1 - risk), Moments(risk, risk, risk, risk, risk)

    def draw(self, first: np.random.Generator, rest: np.random.Generator, people: People) -> Totals:
        events = draw_events(first, rest, people.sizes, self._recorded(people.means), people.unit)
        return Totals(events, people.sizes[:, None], events)
