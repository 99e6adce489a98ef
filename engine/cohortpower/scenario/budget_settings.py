"""Unit costs, and the bounds within which a design is optimized."""

from numbers import Real
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from cohortpower import wording
from cohortpower.scenario.fields import Name, Part, fold_keys, setting
from cohortpower.scenario.limits import MAX_CLUSTERS, MAX_COHORT

MAX_WAVES = 50
_LAST_WAVE, _HIGHEST_COST, _LONGEST_CURRENCY = 100, 1e12, 8


def _cost(default: float, label: str, help: str) -> Any:
    return setting(default, label, help, "money", (0, _HIGHEST_COST))


class Costs(Part):
    """Unit costs, at the first year's prices. The defaults are illustrative: give your own."""

    currency: Name = setting(
        "$", "Currency", "A symbol or a code, such as £ or CHF. No amount is converted."
    )
    inflation: float = setting(
        0.0,
        "Inflation",
        "The yearly rise in prices from the first year. Every total includes it.",
        "share",
        (-0.2, 1),
    )
    waves: tuple[tuple[float, float], ...] | None = setting(
        None,
        "Waves",
        "The years since recruitment at which all who remain are seen, each with the cost for one "
        "person, such as [[3, 450], [7, 900]].",
    )
    per_psu: float = _cost(500_000.0, "Per PSU", "Setting up and running one sampled area.")
    per_center: float = _cost(1_500_000.0, "Per Center", "Setting up and running one Center.")
    per_household: float = _cost(
        40.0, "Per household screened", "Wherever people are found at home."
    )
    per_national_recruit: float = _cost(1200.0, "Per national recruit", "Enrolling one woman.")
    per_area_recruit: float = _cost(1000.0, "Per Center-area recruit", "Enrolling one woman.")
    per_list_recruit: float = _cost(600.0, "Per Center patient recruited", "Enrolling one woman.")
    per_follow_up_year: float = _cost(
        300.0, "Per year of follow-up", "For each participant still in the study."
    )
    per_measurement: float = _cost(
        400.0, "Per measurement", "Paid once for each person measured, case or not."
    )
    per_cluster: float = _cost(25_000.0, "Per cluster", "The cost of setting up one cluster.")
    per_visit: float = _cost(0.0, "Per visit", "For each person at each visit.")
    per_subcluster: float = _cost(0.0, "Per subcluster", "Each segment, class or household.")
    per_cluster_recruit: float = _cost(
        300.0, "Per recruit", "For each person recruited, unless the design is a hybrid."
    )
    per_screened_out: float = _cost(
        0.0,
        "Per person screened out",
        "For each eligible person who is found and then not invited, because a group is boosted. "
        "A hybrid design pays for more households instead.",
    )
    entered: tuple[str, ...] | None = setting(
        None,
        "Costs entered at their defaults",
        "The keys of those that are yours although they equal the default. Left out, they are all "
        "that are written, unless the table lists the costs of every kind of design, as a saved "
        "file does.",
    )

    def write(self, amount: float) -> str:
        """Write an amount in the planner's currency."""
        return wording.money(amount, self.currency)

    def is_placeholder(self, key: str) -> bool:
        """Return whether this cost is an illustrative default that the planner has not entered."""
        return getattr(self, key) == _default(key) and key not in (self.entered or ())

    def updated(self, **changes: Any) -> Self:
        """Return a copy in which these costs are hers. None brings a placeholder back."""
        entered = {*(self.entered or ()), *changes} - {k for k, v in changes.items() if v is None}
        costs = {k: _default(k) if v is None else v for k, v in changes.items()}
        return super().updated(**{"entered": sorted(entered & _COST_KEYS)} | costs)

    @field_validator("currency", mode="before")
    @classmethod
    def _short_currency(cls, text: Any) -> Any:
        printed = isinstance(text, str) and "".join(filter(str.isprintable, text)).strip()
        if not printed or len(printed) > _LONGEST_CURRENCY:
            raise ValueError(
                f"{cls.setting('currency').named} must be a symbol or a code of 1 to "
                f"{_LONGEST_CURRENCY} characters, such as £ or CHF."
            )
        return text

    @field_validator("waves", mode="before")
    @classmethod
    def _possible_waves(cls, waves: Any) -> Any:
        if waves is None or waves in ([], ()):
            return None
        _check_waves(waves, cls.setting("waves").named)
        return waves

    @model_validator(mode="before")
    @classmethod
    def _note_entered(cls, data: Any) -> Any:
        """Keep only the entered costs that would otherwise pass for placeholders."""
        if not isinstance(data := fold_keys(data), dict):
            return data
        saved = data.keys() >= _IN_EVERY_SAVED_FILE
        entered = data.get("entered", () if saved else list(data.keys() & _COST_KEYS)) or ()
        if not isinstance(entered, list | tuple) or any(str(k) not in _COST_KEYS for k in entered):
            raise ValueError(
                f'{cls.setting("entered").named} must list unit costs, such as ["per_cluster"].'
            )
        alike = sorted({key for key in entered if data.get(key, _default(key)) == _default(key)})
        return data | {"entered": alike or None}


def _is_pair(wave: Any) -> bool:
    is_list = isinstance(wave, list | tuple) and len(wave) == 2
    return is_list and all(isinstance(n, Real) and not isinstance(n, bool) for n in wave)


def _check_waves(waves: Any, named: str) -> None:
    """Raise ValueError, with one message, unless each wave has a possible year and cost."""
    if not (
        isinstance(waves, list | tuple) and len(waves) <= MAX_WAVES and all(map(_is_pair, waves))
    ):
        raise ValueError(
            f"{named} must list up to {MAX_WAVES} pairs of a year and a cost for each person, such "
            "as [[3, 450], [7, 900]]."
        )
    years = [year for year, _ in waves]
    for year, cost in waves:
        if year < 0:
            fault = "is before recruitment. Count its years from recruitment, which is 0"
        elif not year <= _LAST_WAVE:
            fault = f"is too late. Give the years since recruitment, up to {_LAST_WAVE}"
        elif years.count(year) > 1:
            fault = "is given twice. Remove one"
        elif not 0 <= cost <= _HIGHEST_COST:
            fault = f"has an impossible cost. Give one from 0 to {_HIGHEST_COST:,.0f}"
        else:
            continue
        raise ValueError(f"{named}: the wave at year {str(year)[:20].removesuffix('.0')} {fault}.")


def _default(key: str) -> Any:
    return Costs.model_fields[key].default if key in Costs.model_fields else None


_COST_KEYS = {key for key in Costs.model_fields if key.startswith("per_")}
_IN_EVERY_SAVED_FILE = _COST_KEYS - {"per_visit", "per_subcluster", "per_screened_out"}


_Share = Annotated[float, Field(ge=0, le=1)]
_Measured = Annotated[float, Field(ge=0.001, le=1)]
_Clusters = Annotated[int, Field(ge=2, le=MAX_CLUSTERS)]
_People = Annotated[int, Field(ge=10, le=MAX_COHORT)]
_Rate = Annotated[float, Field(ge=0.001, le=1000)]


class Search(Part):
    """The bounds, each [low, high], within which a design is optimized."""

    budget: float | None = setting(
        None,
        "Budget",
        "With a budget, find the most power it buys. Without, the cheapest design on target.",
        "money",
        (1, 1e15),
    )
    p1: tuple[_Share, _Share] = setting(
        (0.0, 1.0), "Share from the national sample (P1)", "For hybrid designs.", "share"
    )
    p2: tuple[_Share, _Share] = setting(
        (0.25, 0.75), "Center share from its area (P2)", "For hybrid designs.", "share"
    )
    psus: tuple[_Clusters, _Clusters] = setting(
        (25, 300), "Number of PSUs", "For hybrid designs.", "count"
    )
    clusters: tuple[_Clusters, _Clusters] | None = setting(
        None,
        "Number of clusters",
        "For plain cluster designs. Left out, the bounds widen until they do not bind.",
        "count",
    )
    cohort_size: tuple[_People, _People] | None = setting(
        None,
        "Cohort size",
        "Left out, the bounds widen until they do not bind.",
        "count",
    )
    oversample: tuple[_Rate, _Rate] = setting(
        (1.0, 20.0),
        "Boost of each region or group",
        "The sampling rate is searched for each part that a primary hypothesis is within. Other "
        "parts keep their rates.",
        "number",
    )
    subsample: tuple[_Measured, _Measured] = setting(
        (0.5, 1.0),
        "Share with the exposure measured",
        "Left as it is, it is not searched for a trial or a survey. Where cases have a share of "
        "their own, this is that of everyone else.",
        "share",
    )
    case_subsample: tuple[_Measured, _Measured] | None = setting(
        None,
        "Share of cases measured",
        "Searched together with the share of everyone else, and never below it. Left out, cases "
        "are measured like everyone else, unless the design gives them a share of their own: then "
        "50% to 100% is searched, and default bounds on the others' share reach down to 5%.",
        "share",
    )
    max_bias: float | None = setting(
        None,
        "Largest bias",
        "The most bias that a design may have: 0.05 lets a ratio be about 5% off, or a difference "
        "be off by 0.05. Left out, any bias is accepted that does not give too many false "
        "findings.",
        "number",
        (0, 1e12),
    )
    min_coverage: float = setting(
        0.9,
        "Least population coverage",
        "The share of the population that the analysis must stand for. It falls with no national "
        "sample, and when unequal weights are trimmed or left out.",
        "share",
        (0, 1),
        (0, 1, 0.05),
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for key, value in self:
            if isinstance(value, tuple) and value[0] > value[1]:
                raise ValueError(
                    f"The bounds on {self.setting(key).named} contradict each other: "
                    f"{value[0]:,g} is above {value[1]:,g}. List the low one first."
                )
        return self
