"""What a hypothesis must hold, and which of its keys make no sense together.

Each check raises ValueError with one message. The table in docs/scenario.md lists them.
"""

from dataclasses import fields
from typing import Any, Protocol

from cohortpower import wording
from cohortpower.effects import Scale
from cohortpower.exposures import EXPOSURES, Assignment, Exposure
from cohortpower.outcomes import OUTCOMES, Outcome
from cohortpower.outcomes.repeated import REPEATED_OUTCOMES
from cohortpower.scenario.covariates import MAX_CONFOUNDERS, Confounder, Modifier
from cohortpower.scenario.descriptions import Setting
from cohortpower.scenario.differences import Differences

MAX_CATEGORIES = 10
_RATIO_LIMITS = (0.001, 1000.0)
_MOST_SHARED = 0.95  # of a person's variance, with the others in her subcluster
_EFFECT_SDS = {
    "ratio": ("the log of a ratio", 1.5),
    "points": ("a difference in risk", 0.5),
    "outcome": ("a difference in means", 1e12),
}
_GROUP_RATIO_LIMITS, _GROUP_SHIFT_LIMITS = (0.05, 20.0), (-1.0, 1.0)


class Stated(Protocol):
    """A hypothesis, as these checks read it."""

    outcome: str
    exposure: str
    exposure_shares: tuple[float, ...] | None
    outcome_prevalence: float | None
    baseline_risk: float | None
    exposed_risk: float | None
    outcome_icc_band: tuple[float, float] | None
    null_effect: float | None
    outcome_icc: float
    subcluster_icc: float
    dispersion: float
    effect_sd: float
    log_odds_ratio_sd: float
    exposure_error_icc: float
    question: str
    margin_of_error: float | None
    relative_margin_of_error: float | None
    follow_up_years: float
    visits: tuple[float, ...] | None
    over_time: str
    yearly_trend: float | None
    confounders: tuple[Confounder, ...]
    modifier: Modifier | None
    differences: Differences | None

    @classmethod
    def setting(cls, key: str) -> Setting: ...

    def applies(self, key: str) -> bool: ...

    def given(self) -> dict[str, Any]: ...

    @property
    def goal(self) -> str: ...

    @property
    def has_exposure(self) -> bool: ...

    @property
    def assignment(self) -> Assignment: ...

    @property
    def scale(self) -> Scale: ...

    @property
    def exposed_share(self) -> float: ...

    @property
    def outcome_type(self) -> Outcome: ...

    @property
    def exposure_type(self) -> Exposure: ...


def check(hypothesis: Stated) -> None:
    _check_keys(hypothesis)
    _check_margin(hypothesis)
    _check_level(hypothesis)
    _check_variation(hypothesis)
    _check_exposure(hypothesis)
    _check_covariates(hypothesis)
    if hypothesis.differences:
        _check_differences(hypothesis, hypothesis.differences)


def _check_keys(hypothesis: Stated) -> None:
    given, outcome = hypothesis.given(), OUTCOMES[hypothesis.outcome]
    for key in given:
        if not hypothesis.applies(key):
            raise ValueError(f"{hypothesis.setting(key).named} {_misfit(hypothesis, key)}")
    effects = [key for key in outcome.effect_keys if key in given]
    if len(effects) > 1:
        raise ValueError(f"{wording.listing(effects)} each state the effect. Keep one.")
    needed = [] if effects or hypothesis.goal != "power" else [outcome.effect_keys[0]]
    needed += ["exposure_prevalence", "exposure_shares"] if hypothesis.has_exposure else []
    for key in (*needed, "outcome_sd", "baseline_rate"):
        if hypothesis.applies(key) and key not in given:
            raise ValueError(f"{hypothesis.setting(key).named} is missing. Add it.")
    for what in ("exposure", "outcome"):
        keys = (f"{what}_sensitivity", f"{what}_specificity")
        if sum(given.get(key, 1.0) for key in keys) <= 1:
            raise ValueError(
                f"{wording.listing([hypothesis.setting(key).named for key in keys])} add up to 1 "
                "or less, so the measurement is no better than chance. Raise one of them."
            )


def _misfit(hypothesis: Stated, key: str) -> str:
    """Why a key does not apply, and the remedy."""
    if key == "tested":
        return "needs a trait that modifies the effect [modifier]. Add one, or remove the key."
    if key == "confidence":
        return "is that of a margin of error [margin_of_error]. Add one, or remove the key."
    if key == "visits":
        return "are not for a time to event, which is followed throughout. Remove them."
    if (
        key in REPEATED_OUTCOMES["binary"].idle_keys | REPEATED_OUTCOMES["count"].idle_keys
        and hypothesis.visits
    ):
        return f'does not apply when outcome is "{hypothesis.outcome}". Remove it.'
    kinds: list[type[Outcome] | type[Exposure]] = [*OUTCOMES.values(), *EXPOSURES.values()]
    if not any(key in keys_of(kind) for kind in kinds):
        return f"needs {hypothesis.setting('visits').named}. Add them, or remove the key."
    outcomes = [name for name, kind in OUTCOMES.items() if key in keys_of(kind)]
    what, fitting = "outcome", outcomes
    if not outcomes or hypothesis.outcome in outcomes:
        what = "exposure"
        fitting = [name for name, kind in EXPOSURES.items() if key in keys_of(kind)] or ["binary"]
    options = wording.listing([f'"{name}"' for name in fitting], "or")
    actual = getattr(hypothesis, what)
    return f'does not apply when {what} is "{actual}". Remove it, or set {what} = {options}.'


def keys_of(kind: type[Outcome] | type[Exposure]) -> tuple[str, ...]:
    """The hypothesis's keys that a type of outcome or exposure reads."""
    return (*(field.name for field in fields(kind)), *getattr(kind, "effect_keys", ()))


def _check_margin(hypothesis: Stated) -> None:
    margin, share = hypothesis.margin_of_error, hypothesis.relative_margin_of_error
    absolute, relative = (
        hypothesis.setting(key).named for key in ("margin_of_error", "relative_margin_of_error")
    )
    if margin and share:
        raise ValueError(f"{absolute} and {relative} each state the margin. Keep one.")
    if (margin or share) and hypothesis.question == "effect":
        raise ValueError(
            f"{absolute if margin else relative} asks for a precision, and "
            f"{hypothesis.setting('question').named} for an effect. Keep one."
        )
    if margin and margin >= 0.5 and hypothesis.outcome_type.has_cases:
        raise ValueError(
            f"{absolute} is {margin:g}, but for a prevalence it is a share below 0.5. For ±2 "
            "points, use 0.02."
        )
    if share and hypothesis.outcome == "continuous":
        raise ValueError(
            f"{relative} needs a prevalence or a rate, and a continuous outcome states no mean. "
            f"Give {absolute} in the outcome's unit."
        )


def _check_level(hypothesis: Stated) -> None:
    overall, band = hypothesis.outcome_prevalence, hypothesis.outcome_icc_band
    if hypothesis.applies("baseline_risk") and (overall is None) == (not hypothesis.baseline_risk):
        raise ValueError(
            "Give exactly one of outcome_prevalence (the overall rate) and baseline_risk "
            "(the rate in the unexposed)."
        )
    if band and band[0] > band[1]:
        about = hypothesis.setting("outcome_icc_band")
        raise ValueError(f"{about.named} must list the low one first.")
    if hypothesis.applies("baseline_rate") and not hypothesis.follow_up_years:
        raise ValueError(
            f"{hypothesis.setting('follow_up_years').named} is 0, so there is no time in which to "
            "count events. Set it above 0."
        )
    if hypothesis.exposed_risk and overall:
        named = hypothesis.setting("exposed_risk").named
        if hypothesis.confounders or hypothesis.modifier:
            raise ValueError(
                f"{named} is that of people with no confounder or trait, so it must be set against "
                "theirs. Give baseline_risk in place of outcome_prevalence."
            )
        share = hypothesis.exposed_share
        if not 0 < overall - share * hypothesis.exposed_risk < 1 - share:
            raise ValueError(
                f"{named} of {wording.rate(hypothesis.exposed_risk)} cannot give an overall "
                f"prevalence of {wording.rate(overall)}. Bring the two closer together."
            )
    for key in ("null_effect", "yearly_trend"):
        _check_effect(hypothesis.scale, hypothesis.setting(key).named, getattr(hypothesis, key))


def _check_variation(hypothesis: Stated) -> None:
    further, varies = (hypothesis.setting(key).named for key in ("subcluster_icc", "effect_sd"))
    if hypothesis.applies("outcome_icc"):
        most, why = _MOST_SHARED - hypothesis.outcome_icc, "outcome_icc"
    else:
        most, why = _MOST_SHARED / (1 + hypothesis.dispersion), "dispersion"
    if hypothesis.subcluster_icc > most + 1e-9:
        raise ValueError(
            f"{further} is {hypothesis.subcluster_icc:g}, but with this "
            f"{hypothesis.setting(why).named} it can be at most {most:.2g}. Lower one of them."
        )
    if hypothesis.effect_sd and hypothesis.log_odds_ratio_sd:
        older = hypothesis.setting("log_odds_ratio_sd").named
        raise ValueError(f"{varies} and {older} say the same thing. Keep one.")
    why, most = _EFFECT_SDS[hypothesis.scale.unit]
    _check_within(varies, hypothesis.effect_sd, (0, most), f"the SD of {why}")
    if hypothesis.exposure_type.two_arms and hypothesis.exposure_error_icc not in (0, 1):
        raise ValueError(
            f"{hypothesis.setting('exposure_error_icc').named} is "
            f"{hypothesis.exposure_error_icc:g}, but a yes/no exposure is misclassified either "
            "person by person or for a whole cluster. Use 0 or 1."
        )


def _check_exposure(hypothesis: Stated) -> None:
    shares = hypothesis.exposure_shares
    if shares is not None and not (
        2 <= len(shares) <= MAX_CATEGORIES and min(shares) > 0 and abs(sum(shares) - 1) < 0.011
    ):
        raise ValueError(
            f"{hypothesis.setting('exposure_shares').named} must list 2 to {MAX_CATEGORIES} shares "
            "above 0 that add up to 1 (100%), such as [0.5, 0.3, 0.2]."
        )
    if not hypothesis.assignment.is_trial:
        return
    remedy = f"or change {hypothesis.setting('exposure_level').named}."
    if not hypothesis.exposure_type.can_randomize:
        raise ValueError(
            f"A trial assigns clusters to arms, which a {hypothesis.exposure} exposure does not "
            f"have. Use a yes/no or an ordered exposure, {remedy}"
        )
    if not hypothesis.exposure_type.measured_exactly:
        raise ValueError(
            "A trial knows each cluster's arm, so its exposure has no error. Set the exposure's "
            f"sensitivity and specificity to 100%, {remedy}"
        )
    for confounder in hypothesis.confounders:
        if confounder.exposure_correlation:
            raise ValueError(
                f"Randomization leaves “{confounder.name}” uncorrelated with the arm. Set its "
                f"{confounder.setting('exposure_correlation').named} to 0, {remedy}"
            )


def _check_within(named: str, value: float | None, limits: tuple[float, float], why: str) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise ValueError(
            f"{named} is {value:g}. It is {why}: use a value from {limits[0]:g} to {limits[1]:,g}."
        )


def _check_effect(scale: Scale, named: str, value: float | None) -> None:
    limits = {"ratio": _RATIO_LIMITS, "points": (-1.0, 1.0), "outcome": (-1e12, 1e12)}[scale.unit]
    _check_within(named, value, limits, wording.article(scale.label.lower()))


def _check_covariates(hypothesis: Stated) -> None:
    if len(hypothesis.confounders) > MAX_CONFOUNDERS:
        raise ValueError(
            f"There are {len(hypothesis.confounders)} confounders; the limit is {MAX_CONFOUNDERS}. "
            "Keep the strongest, or let one stand for several."
        )
    for part in (*hypothesis.confounders, hypothesis.modifier):
        for key in ("effect", "interaction"):
            if part and (value := getattr(part, key, None)) is not None:
                _check_effect(hypothesis.scale, f"“{part.name}”: {part.setting(key).named}", value)


def _check_differences(hypothesis: Stated, differences: Differences) -> None:
    outcome, exposure = hypothesis.outcome_type, hypothesis.exposure_type
    if not (outcome.can_differ and exposure.can_differ):
        raise ValueError(
            "Differences between groups [differences] are modelled only for outcomes and exposures "
            "that are yes/no or continuous. Remove them, or change the type."
        )
    for name, group in differences.groups.items():
        for key, in_sd in (("risk", outcome.in_sd), ("exposure", exposure.in_sd)):
            limits = _GROUP_SHIFT_LIMITS if in_sd else _GROUP_RATIO_LIMITS
            why = "a shift in SDs" if in_sd else "a multiplier of the odds"
            _check_within(f"[differences.{name}.{key}]", getattr(group, key), limits, why)
        _check_effect(hypothesis.scale, f"[differences.{name}.effect]", group.effect)
        assignment, differs = (
            hypothesis.assignment,
            group.exposure not in (None, 1 - exposure.in_sd),
        )
        if differs and (assignment.is_trial or (name == "patients" and not assignment.by_person)):
            why = (
                "assigned at random"
                if assignment.is_trial
                else "shared by a whole area or subcluster"
            )
            raise ValueError(
                f"An exposure that is {why} cannot differ by group. Remove "
                f"[differences.{name}.exposure]."
            )
    dropout = differences.dropout
    if dropout and not outcome.has_cases and (dropout.cases, dropout.exposed_cases) != (1, 1):
        raise ValueError(
            "A continuous outcome has no cases, so only the exposure can bear on dropout. Keep "
            "exposed alone in [differences.dropout]."
        )
