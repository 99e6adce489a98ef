"""What a hypothesis must hold, and which of its values make no sense together.

Each check raises ValueError with one message. `applicability.py` says which keys it may give.
"""

from typing import TYPE_CHECKING

from cohortpower import wording
from cohortpower.effects import Scale
from cohortpower.exposures import MOST_VALUES
from cohortpower.outcomes import OUTCOMES
from cohortpower.scenario.applicability import OF_HYPOTHESIS
from cohortpower.scenario.category_checks import check_categories
from cohortpower.scenario.covariates import MAX_CONFOUNDERS
from cohortpower.scenario.differences import Differences
from cohortpower.scenario.rules import key_steps

if TYPE_CHECKING:
    from cohortpower.scenario.hypotheses import Hypothesis

MAX_CATEGORIES = 10
_MOST_DOSES = 48  # values of the exposure × visits
_RATIO_LIMITS = (0.001, 1000.0)
_MOST_SHARED = 0.95  # of a person's variance, with the others in her subcluster
_EFFECT_SDS = {
    "ratio": ("the log of a ratio", 1.5),
    "points": ("a difference in risk", 0.5),
    "outcome": ("a difference in means", 1e12),
}
_GROUP_RATIO_LIMITS, _GROUP_SHIFT_LIMITS = (0.05, 20.0), (-1.0, 1.0)


def check(hypothesis: "Hypothesis") -> None:
    _check_applicable(hypothesis)
    _check_keys(hypothesis)
    _check_exposure(hypothesis)
    check_categories(hypothesis)
    _check_margin(hypothesis)
    _check_mean(hypothesis)
    _check_family(hypothesis)
    _check_variation(hypothesis)
    _check_covariates(hypothesis)
    if hypothesis.differences:
        _check_differences(hypothesis, hypothesis.differences)


def _check_keys(hypothesis: "Hypothesis") -> None:
    given, outcome = hypothesis.given(), OUTCOMES[hypothesis.outcome]
    effects = [key for key in outcome.effect_keys if key in given]
    if len(effects) > 1:
        stated = [hypothesis.setting(key).named for key in effects]
        raise ValueError(f"{wording.listing(stated)} each state the effect. Keep one.")
    needed = [] if effects or not hypothesis.aim.uses("effect") else [outcome.effect_keys[0]]
    if hypothesis.has_exposure and not hypothesis.exposure_group:
        needed += ["exposure_prevalence", "exposure_shares"]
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


def _check_applicable(hypothesis: "Hypothesis") -> None:
    def named(key: str) -> str:
        return hypothesis.setting(key).named

    for key in (*hypothesis.given(), *hypothesis.given_within()):
        if rule := OF_HYPOTHESIS.against(hypothesis, key, "refused"):
            what = _nested_name(hypothesis, key) if "." in key else named(key)
            raise ValueError(rule.refusal(what, named))


def _nested_name(hypothesis: "Hypothesis", key: str) -> str:
    table, entry, inner = key_steps(key)
    if table == "confounders":
        confounder = hypothesis.confounders[int(entry)]
        return f"“{confounder.name}”: {confounder.setting(inner).named}"
    holder = dict(hypothesis.differences or ())[entry]
    return f"{Differences.setting(entry).label}: {holder.setting(inner).label} [{key}]"


def _check_margin(hypothesis: "Hypothesis") -> None:
    margin, absolute = hypothesis.margin_of_error, hypothesis.setting("margin_of_error").named
    keys = ("relative_margin_of_error", "relative_standard_error")
    share = [hypothesis.setting(key).named for key in keys if getattr(hypothesis, key)]
    if len(stated := [absolute] * bool(margin) + share) > 1:
        raise ValueError(f"{wording.listing(stated)} each state the margin. Keep one.")
    if (margin or share) and hypothesis.question == "effect":
        raise ValueError(
            f"{stated[0]} asks for a precision, and "
            f"{hypothesis.setting('question').named} for an effect. Keep one."
        )
    if margin and margin >= 0.5 and hypothesis.outcome_type.has_cases:
        raise ValueError(
            f"{absolute} is {margin:g}, but for a prevalence it is a share below 0.5. For ±2 "
            "points, use 0.02."
        )
    if share and hypothesis.outcome == "continuous":
        raise ValueError(
            f"{share[0]} needs a prevalence or a rate, and a continuous outcome states no mean. "
            f"Give {absolute} in the outcome's unit."
        )


def _check_family(hypothesis: "Hypothesis") -> None:
    count, real = hypothesis.test_count, hypothesis.true_effects
    if hypothesis.error_control == "fdr" and 1 < count <= real:
        raise ValueError(
            f"{hypothesis.setting('true_effects').named} is {real:,}, but it must be below "
            f"{hypothesis.setting('test_count').named}, which is {count:,}. Change one of them."
        )


def _check_mean(hypothesis: "Hypothesis") -> None:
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
    if isinstance(hypothesis.exposed_risk, float) and overall:
        named = hypothesis.setting("exposed_risk").named
        if hypothesis.confounders or hypothesis.modifier:
            raise ValueError(
                f"{named} is that of people with no confounder or trait, so it must be set against "
                f"theirs. Give {hypothesis.setting('baseline_risk').named} in place of "
                f"{hypothesis.setting('outcome_prevalence').named}."
            )
        share = hypothesis.exposed_share
        if not 0 < overall - share * hypothesis.exposed_risk < 1 - share:
            raise ValueError(
                f"{named} of {wording.rate(hypothesis.exposed_risk)} cannot give an overall "
                f"prevalence of {wording.rate(overall)}. Bring the two closer together."
            )
    for key in ("null_effect", "yearly_trend"):
        _check_effect(hypothesis.scale, hypothesis.setting(key).named, getattr(hypothesis, key))


def _check_variation(hypothesis: "Hypothesis") -> None:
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
    _check_doses(hypothesis)
    why, most = _EFFECT_SDS[hypothesis.scale.unit]
    _check_within(varies, hypothesis.effect_sd, (0, most), f"the SD of {why}")
    if hypothesis.exposure_type.two_arms and hypothesis.exposure_error_icc not in (0, 1):
        raise ValueError(
            f"{hypothesis.setting('exposure_error_icc').named} is "
            f"{hypothesis.exposure_error_icc:g}, but a yes/no exposure is misclassified either "
            "person by person or for a whole cluster. Use 0 or 1."
        )


def _check_doses(hypothesis: "Hypothesis") -> None:
    """A slope that varies gives each value of the exposure, at each visit, risks or rates that are
    distributed in a way of their own. Only so many distributions fit in memory."""
    key, visits = hypothesis.effect_sd_key, len(hypothesis.visits or ())
    if hypothesis.follow_up.is_slope and getattr(hypothesis, key) and not hypothesis.outcome_sd:
        most = _MOST_DOSES // len(hypothesis.exposure_type.categories(MOST_VALUES).values)
        if visits > most:
            raise ValueError(
                f"With this exposure, {hypothesis.setting(key).named} can apply to a yearly change "
                f"over at most {most} visits. Remove it, or list fewer "
                f"{hypothesis.setting('visits').named}."
            )


def _check_exposure(hypothesis: "Hypothesis") -> None:
    shares = hypothesis.exposure_shares
    if shares is not None and not (
        2 <= len(shares) <= MAX_CATEGORIES and min(shares) > 0 and abs(sum(shares) - 1) < 0.011
    ):
        raise ValueError(
            f"{hypothesis.setting('exposure_shares').named} must list 2 to {MAX_CATEGORIES} shares "
            "above 0 that add up to 1 (100%), such as [0.5, 0.3, 0.2]."
        )
    if hypothesis.is_trial and not hypothesis.exposure_type.can_randomize:
        raise ValueError(
            f"A trial randomizes to arms, which a {hypothesis.exposure} exposure does not "
            "have. Use a yes/no exposure or categories, or change "
            f"{hypothesis.setting('exposure_level').named}."
        )


def _check_within(named: str, value: float | None, limits: tuple[float, float], why: str) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise ValueError(
            f"{named} is {value:g}. It is {why}: use a value from {limits[0]:g} to {limits[1]:,g}."
        )


def _check_effect(scale: Scale, named: str, value: float | None) -> None:
    limits = {"ratio": _RATIO_LIMITS, "points": (-1.0, 1.0), "outcome": (-1e12, 1e12)}[scale.unit]
    _check_within(named, value, limits, wording.article(scale.label.lower()))


def _check_covariates(hypothesis: "Hypothesis") -> None:
    if len(hypothesis.confounders) > MAX_CONFOUNDERS:
        raise ValueError(
            f"There are {len(hypothesis.confounders)} confounders; the limit is {MAX_CONFOUNDERS}. "
            "Keep the strongest, or let one stand for several."
        )
    for part in (*hypothesis.confounders, hypothesis.modifier):
        for key in ("effect", "interaction"):
            if part and (value := getattr(part, key, None)) is not None:
                _check_effect(hypothesis.scale, f"“{part.name}”: {part.setting(key).named}", value)


def _check_differences(hypothesis: "Hypothesis", differences: Differences) -> None:
    outcome, exposure = hypothesis.outcome_type, hypothesis.exposure_type
    for name, group in differences.groups.items():
        for key, in_sd in (("risk", outcome.in_sd), ("exposure", exposure.in_sd)):
            limits = _GROUP_SHIFT_LIMITS if in_sd else _GROUP_RATIO_LIMITS
            why = "a shift in SDs" if in_sd else "a multiplier of the odds"
            _check_within(_difference_named(name, key), getattr(group, key), limits, why)
        _check_effect(hypothesis.scale, _difference_named(name, "effect"), group.effect)


def _difference_named(group: str, key: str) -> str:
    what, label = "outcome" if key == "risk" else key, Differences.setting(group).label
    return f"The difference in {what} for “{label}” [differences.{group}.{key}]"
