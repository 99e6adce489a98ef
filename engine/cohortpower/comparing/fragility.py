"""How fragile a result is: its power with each assumption at a low and at a high value."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.scenario import Hypothesis, Retention, Study
from cohortpower.scenario.designs.waves import LEAST_RETAINED
from cohortpower.scenario.icc_inputs import icc_as
from cohortpower.wording import rate, significant

_ERROR = 0.25  # how far off a prevalence, rate, SD or correlation is taken to be
_ASSUMED_LOSS = 0.02  # the yearly loss tried on a design that assumes none
_USUAL_EFFECT_SD = 0.2  # of the log of a ratio
_ERROR_IN_R = 0.2  # of a correlation over time
# The high value that is tried where the stated one is 0, and so cannot be doubled.
_ABOVE_NONE = {
    "outcome_icc": 0.01,
    "outcome_icc_latent": 0.02,
    "subcluster_icc": 0.02,
    "exposure_icc": 0.02,
    "outcome_risk_cv": 0.1,
    "outcome_rate_cv": 0.1,
    "dispersion": 0.5,
}

Ends = tuple[float, float]


@dataclass(frozen=True)
class Range:
    """`at` gives the study with this assumption at a value, or raises ScenarioError."""

    label: str
    stated: float
    ends: Ends
    write: Callable[[float], str]
    at: Callable[[float], Study]


def spread_key(hypothesis: Hypothesis) -> str:
    """The key that says how much the outcome varies between clusters."""
    if not hypothesis.applies("outcome_icc"):
        return "outcome_rate_cv"
    return hypothesis.icc_key


def icc_band(hypothesis: Hypothesis) -> Ends:
    """A low and a high value of `spread_key`, on either side of the hypothesis's own."""
    key, band = spread_key(hypothesis), hypothesis.outcome_icc_band
    if band is None or key == "outcome_rate_cv":
        band = getattr(hypothesis.uncertain, key, None) or _half_and_double(hypothesis, key)
    else:
        low, high = (icc_as(key, end, hypothesis.risk) for end in band)
        band = low, high
    own = getattr(hypothesis, key)
    return min(band[0], own), max(band[1], own)


def label_of(study: Study, key: str) -> str:
    """A key of the hypothesis, in the study's words."""
    nouns = study.design.nouns
    label = {
        "outcome_icc": "Outcome ICC",
        "outcome_icc_latent": "Outcome's latent ICC",
        "outcome_risk_cv": f"Variation in risk between {nouns.clusters} (k)",
        "outcome_rate_cv": f"Variation in rate between {nouns.clusters} (k)",
        "dispersion": f"Variation in rate between {nouns.people}",
        "subcluster_icc": f"Further ICC within {nouns.subclusters}",
        "effect_sd": f"Variation of the effect between {nouns.clusters}",
        "log_odds_ratio_sd": f"Variation of the effect between {nouns.clusters}",
        "baseline_rate": "Rate in the unexposed",
    }.get(key, Hypothesis.setting(key).label)
    trial = study.hypothesis.is_trial
    return label.replace("the unexposed", "the control arm") if trial else label


def assumption_ranges(study: Study) -> Iterator[Range]:
    """The effect stays as it is, even if it is stated as a second risk."""
    if study.hypothesis.exposed_risk:
        study = study.with_hypothesis(odds_ratio=study.hypothesis.exposure_effect)
    for key, ends in _key_ends(study.hypothesis).items():
        if not study.uses(key):
            continue
        stated, write = getattr(study.hypothesis, key), Hypothesis.setting(key).write
        yield Range(label_of(study, key), stated, ends, write, partial(_with_key, study, key))
    yield from _covariate_ranges(study)
    if study.hypothesis.follow_up_years:
        yield _retention_range(study)


def _half_and_double(hypothesis: Hypothesis, key: str) -> Ends:
    value, most = getattr(hypothesis, key), hypothesis.setting(key).maximum or 1.0
    return value / 2, min(2 * value, most) or _ABOVE_NONE[key]


def _around(value: float) -> Ends:
    return (1 - _ERROR) * value, (1 + _ERROR) * value


def _around_share(share: float) -> Ends:
    step = _ERROR * min(share, 1 - share)
    return share - step, share + step


def _key_ends(hypothesis: Hypothesis) -> dict[str, Ends]:
    mean_key = hypothesis.risk_key
    around = _around_share if hypothesis.outcome_type.has_cases else _around
    ends = {
        spread_key(hypothesis): icc_band(hypothesis),
        mean_key: around(getattr(hypothesis, mean_key)),
    }
    for key, bears in (
        ("dispersion", hypothesis.applies("dispersion")),
        ("exposure_icc", hypothesis.has_exposure and not hypothesis.assignment.whole_clusters),
        ("subcluster_icc", True),
    ):
        if bears:
            ends[key] = _half_and_double(hypothesis, key)
    for key in ("person_autocorrelation", "cluster_autocorrelation"):
        if hypothesis.applies(key):
            r, most = getattr(hypothesis, key), hypothesis.setting(key).maximum or 1.0
            ends[key] = max(round(r - _ERROR_IN_R, 6), 0.0), min(round(r + _ERROR_IN_R, 6), most)
    if hypothesis.aim.uses("test") and not hypothesis.visits:
        ends[hypothesis.effect_sd_key] = _effect_sds(hypothesis)
    if hypothesis.exposure_prevalence and not hypothesis.is_trial:
        ends["exposure_prevalence"] = _around_share(hypothesis.exposure_prevalence)
    for key in hypothesis.accuracy_keys:
        if error := 1 - (accuracy := getattr(hypothesis, key)):
            ends[key] = max(1 - 2 * error, accuracy / 2), 1 - error / 2
    return ends


def _effect_sds(hypothesis: Hypothesis) -> Ends:
    """An effect is seldom the same everywhere, so one that varies is tried even if none is stated.

    A difference, or an effect for each step of an exposure, sets its own scale.
    """
    if stated := getattr(hypothesis, hypothesis.effect_sd_key):
        return stated / 2, 2 * stated
    size = float(f"{abs(float(hypothesis.effect.distance())):.1g}")
    if not hypothesis.scale.is_ratio:
        return 0.0, size / 2
    return 0.0, _USUAL_EFFECT_SD if hypothesis.exposure_type.two_arms else min(
        size, _USUAL_EFFECT_SD
    )


def _with_key(study: Study, key: str, value: float) -> Study:
    return study.with_hypothesis(**{key: value})


def _covariate_ranges(study: Study) -> Iterator[Range]:
    hypothesis = study.hypothesis
    if (shares := hypothesis.exposure_shares) and not hypothesis.is_trial:
        label, at = "Share in the lowest category", partial(_with_lowest_share, study, shares)
        yield Range(label, shares[0], _around_share(shares[0]), rate, at)
    for place, confounder in enumerate(hypothesis.confounders):
        if r := confounder.exposure_correlation:
            label = f"Exposure's correlation with “{confounder.name}”"
            yield Range(label, r, _around(r), _signed, partial(_with_correlation, study, place))
    if trait := hypothesis.modifier:
        yield Range(
            f"Share with “{trait.name}”",
            trait.prevalence,
            _around_share(trait.prevalence),
            rate,
            lambda share: study.with_hypothesis(modifier=trait.updated(prevalence=share)),
        )


def _signed(value: float) -> str:
    return significant(value, 2).replace("-", "−")


def _with_lowest_share(study: Study, shares: tuple[float, ...], lowest: float) -> Study:
    others = [share * (1 - lowest) / sum(shares[1:]) for share in shares[1:]]
    return study.with_hypothesis(exposure_shares=[lowest, *others])


def _with_correlation(study: Study, place: int, correlation: float) -> Study:
    confounders = list(study.hypothesis.confounders)
    confounders[place] = confounders[place].updated(exposure_correlation=correlation)
    return study.with_hypothesis(confounders=confounders)


def _retention_range(study: Study) -> Range:
    """Make the range of retention. Its values multiply the yearly losses, or are the retention
    itself if the design has no losses."""
    kept, words = (
        study.design.retention,
        {2.0: "losses doubled", 1.0: "as stated", 0.5: "losses halved"},
    )
    if waves := study.design.retained:

        def at_rate(factor: float) -> Study:
            faster = [(year, max(share**factor, LEAST_RETAINED)) for year, share in waves]
            return study.with_design(retained=faster)

        return Range("Retention by wave", 1, (2, 0.5), words.__getitem__, at_rate)
    rates = dict(kept) if isinstance(kept, Retention) else {"": kept}

    def retained(share: float) -> Study:
        return study.with_design(retention=share)

    def scaled(factor: float) -> Study:
        new = {key: max(1 - factor * (1 - share), 0.01) for key, share in rates.items()}
        return study.with_design(retention=new.get("", new))

    if all(share == 1 for share in rates.values()):
        return Range("Yearly retention", 1, (1 - _ASSUMED_LOSS, 1), rate, retained)
    return Range("Yearly retention", 1, (2, 0.5), words.__getitem__, scaled)


@dataclass(frozen=True)
class Swing:
    """A study's figure with one assumption at a low and at a high value, all else unchanged."""

    label: str
    values: tuple[str, str]
    figures: tuple[float, float]
    """Powers; or margins of error, where that is the goal."""


def swings(assessment: Assessment) -> list[Swing]:
    """Return a swing for each of `assumption_ranges`, the widest first."""
    found = []
    for assumption in assumption_ranges(assessment.study):
        (low, first), (high, second) = (_end(assumption, at, assessment) for at in assumption.ends)
        if low != high:
            found.append(Swing(assumption.label, (low, high), (first, second)))
    return sorted(found, key=lambda swing: -abs(swing.figures[1] - swing.figures[0]))


def _end(assumption: Range, value: float, found: Assessment) -> tuple[str, float]:
    """The value as written, and its figure. An impossible end gives way to the stated value."""
    try:
        return assumption.write(value), found.figure_under(assumption.at(value))
    except ScenarioError:
        return assumption.write(assumption.stated), found.figure_under(found.study)
