"""How long a hypothesis follows its people, and when it measures them."""

from dataclasses import dataclass
from itertools import pairwise

from cohortpower.scenario.hypothesis_keys import HypothesisKeys

MAX_VISITS = 24
_LAST_YEAR = 100


@dataclass(frozen=True)
class FollowUp:
    """One measurement at the end of `years`, or several visits of which that is the last."""

    years: float
    visits: tuple[float, ...] | None
    is_slope: bool
    """Whether the effect is a difference in the yearly change, and not one at every visit."""

    @property
    def span(self) -> float:
        """The years from the first measurement to the last."""
        return self.years - self.visits[0] if self.visits else 0.0

    @property
    def starts_at_recruitment(self) -> bool:
        """Whether the first of several visits is at year 0."""
        return self.visits is not None and not self.visits[0]


def follow_up_of(keys: HypothesisKeys) -> FollowUp:
    """Read the follow-up from a hypothesis's flat keys."""
    years = keys.visits[-1] if keys.visits else vars(keys)["follow_up_years"]
    return FollowUp(float(years), keys.visits, keys.over_time == "slope")


def check_visits(keys: HypothesisKeys) -> None:
    """Raise ValueError, with one message, unless the years of any visits make sense."""
    if (years := keys.visits) is None:
        return
    named = keys.setting("visits").named
    rising = all(later > earlier for earlier, later in pairwise(years))
    if not (2 <= len(years) <= MAX_VISITS and rising and years[0] >= 0 and years[-1] <= _LAST_YEAR):
        raise ValueError(
            f"{named} must list 2 to {MAX_VISITS} rising years from 0 to {_LAST_YEAR}, such as "
            "[0, 2, 5]. For one measurement, leave them out."
        )
    if vars(keys)["follow_up_years"] not in (0, years[-1]):
        raise ValueError(
            f"{keys.setting('follow_up_years').named} is not the last of the {named}, which "
            "ends the follow-up. Remove it."
        )
    if keys.outcome == "count" and not years[0]:
        raise ValueError(
            f"A count's visit covers the time since the last one, so the {named} cannot start at "
            "0. Give the end of each period."
        )
