"""What a hypothesis with visits must hold, and what it cannot be combined with.

Each check raises ValueError with one message. The table in docs/scenario.md lists them.
"""

from itertools import pairwise

from cohortpower.scenario.combinations import Stated

MAX_VISITS = 12
_LAST_YEAR = 100
_MEASURED_ONCE = (
    *("margin_of_error", "relative_margin_of_error", "modifier", "differences"),
    *("effect_sd", "log_odds_ratio_sd"),
)


def check(hypothesis: Stated) -> None:
    if (years := hypothesis.visits) is None or not hypothesis.applies("visits"):
        return
    named, given = hypothesis.setting("visits").named, hypothesis.given()
    rising = all(later > earlier for earlier, later in pairwise(years))
    if not (2 <= len(years) <= MAX_VISITS and rising and years[0] >= 0 and years[-1] <= _LAST_YEAR):
        raise ValueError(
            f"{named} must list 2 to {MAX_VISITS} rising years from 0 to {_LAST_YEAR}, such as "
            "[0, 2, 5]. For one measurement, leave them out."
        )
    if given.get("follow_up_years", years[-1]) != years[-1]:
        raise ValueError(
            f"{hypothesis.setting('follow_up_years').named} is not the last of the {named}, which "
            "ends the follow-up. Remove it."
        )
    if hypothesis.outcome == "count" and not years[0]:
        raise ValueError(
            f"A count's visit covers the time since the last one, so the {named} cannot start at "
            "0. Give the end of each period."
        )
    for key in _MEASURED_ONCE:
        if key in given:
            raise ValueError(
                f"{hypothesis.setting(key).named} is modelled only for an outcome that is measured "
                f"once. Remove it, or the {named}."
            )
    if hypothesis.over_time == "slope" and hypothesis.exposed_risk:
        raise ValueError(
            f"{hypothesis.setting('exposed_risk').named} cannot state a yearly change. Give an "
            f"odds ratio per year, or change {hypothesis.setting('over_time').named}."
        )
