"""The time to one event, with a constant hazard within a cluster and censoring of leavers."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.heartbeat import beat
from cohortpower.outcomes.binomial_draws import draw_events
from cohortpower.outcomes.exits import Censoring, Exits
from cohortpower.outcomes.kinds.base import Moments, People, Totals
from cohortpower.outcomes.kinds.risk import RiskOutcome


@dataclass(frozen=True)
class TimeToEvent(RiskOutcome):
    label = "Time to event"
    effect_keys = ("hazard_ratio",)
    censored = True

    follow_up_years: float

    @property
    def _years(self) -> float:
        """Return the years of follow-up, or 1 if none is stated: nobody then leaves, and the unit
        of time does not matter."""
        return self.follow_up_years or 1.0

    def _hazard(self, risks: Floats) -> Floats:
        """Convert risks to the cumulative hazard over the whole follow-up."""
        return np.asarray(-np.log1p(-risks.clip(*self.limits)), dtype=float)

    def in_groups(self, means: Floats, differences: Floats) -> Floats:
        return np.asarray(-np.expm1(-self._hazard(means) * np.exp(differences)))

    def moments(self, means: Floats, leaving: Censoring) -> tuple[Moments, ...]:
        hazard, years = self._hazard(means), self._years
        integrals = Exits(leaving, self.follow_up_years).integrals(hazard)
        constant, linear, square = (years**k * v for k, v in enumerate(integrals))
        cases = Moments(*(hazard * each for each in (constant, linear, constant, linear, square)))
        others = Moments(0.0, years * constant - cases.t, 0.0, 0.0, 2 * years * linear - cases.tt)
        return others, cases

    def expected(self, means: Floats, leaving: Censoring) -> Floats:
        return Exits(leaving, self.follow_up_years).chance_of_event(self._hazard(means))

    def draw(self, first: np.random.Generator, rest: np.random.Generator, people: People) -> Totals:
        sizes, exits = people.sizes, Exits(people.leaving, self.follow_up_years)
        hazard = people.by_cell(self._hazard(people.means))
        chance = exits.chance_of_event(hazard)
        events = draw_events(first, rest, sizes, chance, np.arange(len(people.unit)))
        case_time, time = np.empty_like(events), np.empty_like(events)
        uniform = first.random((2, *sizes.shape))
        for point in range(events.shape[1]):
            beat(0.0)
            rate = hazard[:, point]
            others = sizes - events[:, point]
            case_time[:, point] = exits.time_of_events(events[:, point], rate, uniform[0])
            time[:, point] = case_time[:, point] + others
            if exits.anyone_leaves:
                among_others = exits.chance_of_leaving(rate)
                left = (rest if point else first).binomial(others.astype(np.int64), among_others)
                time[:, point] += exits.time_of_leavers(left, rate, uniform[1]) - left
        time *= self._years
        case_time *= self._years
        return Totals(events, time, case_time)
