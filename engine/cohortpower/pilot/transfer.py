"""Carry what a pilot measured into a hypothesis."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cohortpower.design_effects.structure import structure
from cohortpower.errors import DataError, ScenarioError
from cohortpower.inference import IccEstimate
from cohortpower.inference.between_clusters import RateVariation
from cohortpower.outcomes.kinds.count import CountOutcome
from cohortpower.pilot import earlier
from cohortpower.pilot.averages import Average
from cohortpower.pilot.choices import OutcomeName
from cohortpower.pilot.measures import Measures
from cohortpower.pilot.results import PilotAnalysis
from cohortpower.pilot.visits import VisitMeasures
from cohortpower.retention import Waves
from cohortpower.sampling import cohort_of
from cohortpower.sampling.overall_retention import with_overall_waves
from cohortpower.scenario import Design, Hypothesis, Measured, Study, validated
from cohortpower.scenario.beliefs import HypothesisBeliefs
from cohortpower.scenario.follow_up import MAX_VISITS
from cohortpower.scenario.presets import value_source
from cohortpower.wording import count, in_years, listing, rate, significant, uncapitalized

_DIGITS = 4
_NAME_LENGTH = 100
_STARTING_RATIO, _STARTING_SDS = 1.5, 0.2
_FAMILY_SIZE = 12
_UNLIKE_FAMILY, _UNLIKE = 4, 20  # how many times larger a cluster must be to seem another kind


@dataclass(frozen=True)
class Transfer:
    """`changes` are fields of the hypothesis. `carried` are phrases, `remarks` sentences."""

    changes: dict[str, Any]
    carried: tuple[str, ...]
    remarks: tuple[str, ...]
    subcluster_size: float | None = None
    """The pilot's, if the ICCs that it carries are of two levels."""
    resizes: bool = False
    """Whether the design's subclusters came from an earlier pilot, and so give way."""
    retained: Waves | None = None
    """The share of the pilot's people who came to each later visit, if some did not."""

    def with_retention(self, study: Study) -> tuple[Design, str]:
        """Give the study's design the pilot's retention, and a remark that says so."""
        if not (self.retained and study.design.same_people):
            return study.design, ""
        try:
            design = with_overall_waves(study, self.retained)
        except ScenarioError:
            return study.design, "The pilot's retention does not fit this design, so yours stays."
        year, share = self.retained[-1]
        before = rate(float(cohort_of(study).share_remaining(year)))
        return design, (
            f"The design now keeps as many as came to each of the pilot's visits: {rate(share)} "
            f"after {in_years(year)} (was {before}), and the last rate of loss goes on. That is "
            "too low if some of the pilot's people were not yet due for a visit."
        )

    def for_design(self, design: Design, *, needed: bool = False) -> tuple[Design, str]:
        """Give a design the subclusters that two ICCs need, and a remark that says so.

        An earlier pilot's are removed, unless they are `needed` by another hypothesis.
        """
        size, own = self.subcluster_size, design.people_per_subcluster
        if size == own or not design.is_clustered or (own and (needed or not self.resizes)):
            return design, ""
        try:
            changed = design.updated(subcluster_size=size)
        except ScenarioError:
            return design, "The pilot's subclusters do not fit in this design. Give it its own."
        if size is None:
            return changed, "The design no longer has the earlier pilot's subclusters."
        return changed, f"The design now has subclusters of {significant(size)}, as these data do."


@dataclass
class _Draft:
    measured: dict[str, float | None] = field(default_factory=dict)
    others: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)

    def take(self, key: str, found: Average | IccEstimate | RateVariation) -> None:
        """An estimate, with its interval if it has one."""
        self.measured[key] = found.cv if isinstance(found, RateVariation) else found.estimate
        if found.low is not None and found.high is not None:
            self.intervals[key] = _allowed(key, found.low), _allowed(key, found.high)


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _allowed(key: str, value: float) -> float:
    about = Hypothesis.setting(key)
    return min(max(_rounded(value), about.minimum or 0.0), about.maximum or 1.0)


def _in_sentence(label: str) -> str:
    return uncapitalized(label).removesuffix(" (proportion scale)")


def _risk(measures: Measures, hypothesis: Hypothesis, draft: _Draft) -> None:
    key, risk = "outcome_prevalence", measures.prevalence
    exposure = measures.exposure if hypothesis.exposure == "binary" else None
    if exposure and hypothesis.risk_key == "baseline_risk" and exposure.unexposed_risk.events:
        key, risk = "baseline_risk", exposure.unexposed_risk
    if not risk.events or risk.events == risk.people:
        return
    draft.take(key, risk)
    if key != hypothesis.risk_key:
        draft.remarks.append("The outcome's rate is now given overall, not for the unexposed.")
    if hypothesis.exposed_risk is not None:  # beside another baseline it would be another effect
        draft.others["odds_ratio"] = _rounded(hypothesis.exposure_effect)
        draft.remarks.append("The two risks that you gave are now stated as their odds ratio.")


def _deviation(measures: Measures, hypothesis: Hypothesis, draft: _Draft) -> None:
    draft.measured["outcome_sd"] = measures.residual_sd or None
    if hypothesis.outcome_spread == "total" and measures.adjusted:
        draft.others["outcome_spread"] = "residual"
    draft.remarks.append("The mean difference must be in the same unit as these data.")
    if measures.adjusted:
        draft.remarks.append("The SD holds only if the study adjusts for these covariates too.")


def _rate(measures: Measures, hypothesis: Hypothesis, draft: _Draft) -> None:
    found, exposure = measures.prevalence, measures.exposure
    if exposure and hypothesis.exposure == "binary" and exposure.unexposed_risk.events:
        found = exposure.unexposed_risk
    elif found.events:
        draft.remarks.append("The overall rate stands for that of the unexposed.")
    draft.measured["baseline_rate"] = None
    if found.estimate:
        draft.take("baseline_rate", found)
    draft.remarks.append(
        "Person-time is taken to be in years."
        if measures.timed
        else "With no person-time, each row is taken as one year."
    )
    if measures.rates:
        draft.take("outcome_rate_cv", measures.rates)
        draft.measured["dispersion"] = measures.rates.dispersion


# The key that a hypothesis must have a use for, and what finds its value.
_LEVELS: dict[OutcomeName, tuple[str, Callable[[Measures, Hypothesis, _Draft], None]]] = {
    "binary": ("baseline_risk", _risk),
    "continuous": ("outcome_sd", _deviation),
    "count": ("baseline_rate", _rate),
}


def _exposure(measures: Measures, hypothesis: Hypothesis, draft: _Draft) -> None:
    measured = "binary" if measures.exposure else "continuous"
    found = measures.exposure_icc if hypothesis.exposure == measured else None
    if hypothesis.is_trial:
        draft.remarks.append("The share of clusters in each arm is your choice, so it stays.")
        return
    if found is None:
        kind = "yes/no" if hypothesis.exposure == "binary" else hypothesis.exposure
        draft.remarks.append(f"The exposure's settings stay, since no {kind} exposure was chosen.")
        return
    if measures.exposure:
        draft.take("exposure_prevalence", measures.exposure.prevalence)
    if found.estimate is None:
        return
    level = "cluster" if found.estimate == 1 else "person"
    if level == "person" and (among := measures.subclusters and measures.subclusters.exposure_icc):
        level, found = "subcluster", among
    if level != "cluster":
        draft.take("exposure_icc", found)
    if level != hypothesis.exposure_level:
        draft.others["exposure_level"] = level
        who = "People one by one" if level == "person" else f"Whole {level}s"
        draft.remarks.append(f"{who} are now exposed, as in these data.")


def _further_icc(measures: Measures, hypothesis: Hypothesis, draft: _Draft) -> float | None:
    """A count's is a share of the variance over the hypothesis's own follow-up."""
    if (inner := measures.subclusters) is None or inner.rate_cv is None:
        return inner.icc.estimate if inner and inner.icc else None
    keys = ("baseline_rate", "outcome_rate_cv", "dispersion")
    rates = {key: _allowed(key, draft.measured[key] or 0.0) for key in keys}
    outcome = hypothesis.updated(**rates, subcluster_icc=0.0).outcome_type
    assert isinstance(outcome, CountOutcome)
    return outcome.subcluster_share(inner.rate_cv**2)


def _over_time(visits: VisitMeasures, hypothesis: Hypothesis, draft: _Draft) -> None:
    """A hypothesis that has no visits takes the pilot's, which its correlations need."""
    if not hypothesis.visits:
        start, seen = visits.years[1] if hypothesis.outcome == "count" else 0.0, len(visits.years)
        places = np.linspace(0, seen - 1, min(seen, MAX_VISITS)).round().astype(int)
        years = tuple(round(start + visits.years[place], 6) for place in places)
        try:
            hypothesis = hypothesis.updated(visits=years)
        except ScenarioError:
            draft.remarks.append("This hypothesis cannot have visits, so it takes no correlations.")
            return
        draft.others["visits"] = years
        some = f"{len(years)} of the pilot's {seen}" if seen > len(years) else f"the pilot's {seen}"
        draft.remarks.append(f"It now has {some} visits, and ends after {in_years(years[-1])}.")
    for key, found in (
        ("person_autocorrelation", visits.person),
        ("cluster_autocorrelation", visits.cluster),
    ):
        if found and hypothesis.applies(key):
            draft.measured[key] = found.estimate
    if visits.person or visits.cluster:
        draft.others["autocorrelation"] = "decaying" if visits.decaying else "constant"
        draft.remarks.append(f"Its correlations over time are {draft.others['autocorrelation']}.")
    if not hypothesis.outcome_sd:
        draft.remarks.append("The outcome's level is the average of all the visits.")


def suits(measures: Measures, hypothesis: Hypothesis) -> bool:
    """Whether the hypothesis has the kind of outcome that was measured."""
    return hypothesis.applies(_LEVELS[measures.outcome_type][0])


def transfer(measures: Measures, hypothesis: Hypothesis, design: Design | None = None) -> Transfer:
    """Carry the measures over, in place of all that an earlier pilot set.

    The effect stays: it is the one worth detecting, not the one that a pilot saw. Raises DataError
    unless the hypothesis `suits` the measures.
    """
    if not suits(measures, hypothesis):
        raise DataError(
            f"“{hypothesis.name}” has another kind of outcome than these data. Add them as a new "
            "hypothesis."
        )
    back = earlier.taken_back(hypothesis, design)
    undone = earlier.as_changes(hypothesis, back)
    own = hypothesis.updated(**undone)
    found = _onto(measures, own, hypothesis)
    if not found.carried:
        return found
    if "visits" in found.changes:  # they end the follow-up
        undone.pop("follow_up_years", None)
    if found.changes.keys() & earlier.RISKS:
        undone |= dict.fromkeys(undone.keys() & earlier.RISKS)
    changes = undone | found.changes
    after = hypothesis.updated(**changes)
    resizes = earlier.SUBCLUSTER_SIZE in back and bool(
        found.subcluster_size or not after.subcluster_icc
    )
    gains = resizes or (design and not design.people_per_subcluster)
    replaced = earlier.recorded(own, after, found.subcluster_size if gains else None)
    changes["measured"] = (after.measured or Measured()).updated(replaced=replaced or None)
    remarks = (*_left_by_earlier(hypothesis, after, found), *found.remarks)
    return replace(found, changes=changes, remarks=remarks, resizes=resizes)


def _stated(hypothesis: Hypothesis, key: str) -> str:
    about = Hypothesis.setting(key)
    return f"{_in_sentence(about.label)} {about.write(getattr(hypothesis, key))}"


def _left_by_earlier(before: Hypothesis, after: Hypothesis, found: Transfer) -> Iterator[str]:
    """Say what becomes of an earlier pilot's values that this one does not measure."""
    keys = [
        key
        for key in earlier.MEASURES
        if key not in found.changes and value_source(before, key) == "pilot"
        if after.applies(key) and getattr(after, key) is not None
    ]
    stay = [key for key in keys if value_source(after, key) == "pilot"]
    if undone := [key for key in keys if key not in stay]:
        values = listing([_stated(after, key) for key in undone])
        yield f"What only the earlier pilot measured is taken back, which leaves {values}."
    if before.visits and not after.visits:
        yield "The earlier pilot's visits are taken back, so the outcome is measured once."
    if stay:
        yield f"The earlier pilot still gives {listing([_stated(after, key) for key in stay])}."


def _onto(measures: Measures, hypothesis: Hypothesis, shown: Hypothesis | None) -> Transfer:
    """Carry the measures to a hypothesis, and say how they differ from the one that was `shown`."""
    draft, icc = _Draft(), measures.planning_icc
    _LEVELS[measures.outcome_type][1](measures, hypothesis, draft)
    if hypothesis.applies("outcome_icc"):
        draft.take("outcome_icc", icc)
    if icc.estimate is None and draft.measured.get("outcome_rate_cv") is None:
        draft.remarks.append("These data say nothing of the outcome's clustering, so yours stays.")
    further = draft.measured["subcluster_icc"] = _further_icc(measures, hypothesis, draft)
    if further is not None and measures.subclusters and measures.subclusters.icc:
        draft.take("subcluster_icc", measures.subclusters.icc)
    size = (
        None if further is None or not measures.subclusters else round(measures.subclusters.size, 1)
    )
    if further is None and hypothesis.subcluster_icc and draft.measured.get("outcome_icc"):
        draft.remarks.append(
            f"Your own {_stated(hypothesis, 'subcluster_icc')} stays, though the pilot's one ICC "
            "already holds some of it."
        )
    _exposure(measures, hypothesis, draft)
    if measures.visits:
        _over_time(measures.visits, hypothesis, draft)
    values, carried, changes = {}, [], draft.others
    for key, value in draft.measured.items():
        if value is None:
            continue
        about, values[key] = Hypothesis.setting(key), _allowed(key, value)
        carried.append(f"{_in_sentence(about.label)} {about.write(values[key])}")
        if values[key] != _rounded(value):
            carried[-1] += f" (measured as {about.write(value)}, outside the allowed range)"
        if shown and shown.applies(key) and (was := getattr(shown, key)) not in (None, values[key]):
            carried[-1] += f" (was {about.write(was)})"
    if band := draft.intervals.get("outcome_icc"):
        changes["outcome_icc_band"] = band
        carried.append(
            f"an ICC band of {significant(band[0])} to {significant(band[1])} for fragility"
        )
    # A range that was given for a value does not outlive it.
    ranges = {
        key: draft.intervals.get(key) for key in values.keys() & HypothesisBeliefs.model_fields
    }
    if any(ranges.values()) or hypothesis.uncertain:
        changes["uncertain"] = (hypothesis.uncertain or HypothesisBeliefs()).updated(**ranges)
    if any(ranges.values()):
        carried.append("their 95% intervals as ranges for the chance of success")
    if values:
        changes |= values | {"measured": (hypothesis.measured or Measured()).updated(**values)}
    retained = measures.visits.retained if measures.visits else None
    return Transfer(changes, tuple(carried), tuple(draft.remarks), size, retained=retained)


def new_hypothesis(analysis: PilotAnalysis, like: Hypothesis) -> tuple[Hypothesis, Transfer]:
    """A hypothesis with the pilot's kinds of outcome and exposure, and what it measured.

    It is a trial if `like` is one. Its effect is a round starting value, which a remark names.
    """
    measures, choices = analysis.measures, analysis.choices
    deviation = _allowed("outcome_sd", measures.residual_sd or 1.0)
    starts: dict[OutcomeName, dict[str, Any]] = {
        "binary": {"odds_ratio": _STARTING_RATIO, "outcome_prevalence": 0.1},
        "continuous": {
            "mean_difference": float(f"{_STARTING_SDS * deviation:.2g}"),
            "outcome_sd": 1,
        },
        "count": {"rate_ratio": _STARTING_RATIO, "baseline_rate": 1, "follow_up_years": 1},
    }
    exposure: dict[str, Any] = {"exposure_prevalence": like.exposed_share}
    if like.is_trial:
        exposure["exposure_level"] = "randomized"
    elif measures.quantity_icc:
        exposure = {"exposure": "continuous"}
    name = " and ".join([*choices.covariates[:1], choices.outcome])[:_NAME_LENGTH]
    keys = {"name": name, "outcome": measures.outcome_type, **starts[measures.outcome_type]}
    start = validated(Hypothesis, keys | exposure)
    found = _onto(measures, start, None)
    hypothesis = start.updated(**found.changes)
    if hypothesis.risk_key not in found.changes:
        raise DataError("These data measure nothing to start from. Check the outcome.")
    # The starting values were nobody's, so a later pilot goes back only on what this one adds.
    added = ("subcluster", "visits", "follow_up_years", "autocorrelation")
    records = earlier.recorded(start, hypothesis, None)
    replaced = tuple(each for each in records if any(word in each.key for word in added))
    marks = (hypothesis.measured or Measured()).updated(replaced=replaced or None)
    hypothesis = hypothesis.updated(measured=marks)
    about = Hypothesis.setting(hypothesis.effect_key)
    remark = (
        f"Its {_in_sentence(about.label)} of {about.write(hypothesis.exposure_effect)} is only a "
        "start: set the effect that is worth detecting, and the years of follow-up."
    )
    return hypothesis, replace(found, remarks=(*found.remarks, remark))


def unlike_clusters(measures: Measures, study: Study) -> str | None:
    """A warning if the pilot's clusters seem to be of another kind than the design's.

    Only their sizes can show it. The thresholds are round numbers of our choosing.
    """
    icc, own = measures.planning_icc.estimate, measures.sizes.mean
    if own == 1 or (icc is None and not (measures.rates and measures.rates.cv is not None)):
        return None
    design, name = structure(study), "ICC" if icc is not None else "CV"
    planned = design.recruited / design.clusters
    small, large = sorted((own, planned))
    if large < small * (_UNLIKE_FAMILY if small <= _FAMILY_SIZE else _UNLIKE):
        return None
    nouns = study.design.nouns
    outlook = "too high, and power too low" if own < planned else "too low, and power too high"
    effect = ""
    if icc and icc > 0 and own < planned:
        times = significant(design.deff_clustering(icc))
        effect = f" Here it would make a mean's variance {times} times as large."
    return (
        f"These clusters average {significant(own)} observations, but the {nouns.clusters} of "
        f"“{study.design.name}” average {count(planned)} {nouns.people}. Small groups, such as one "
        f"child's visits or a family, are far more alike than large ones. Unless the two are the "
        f"same kind of cluster, this {name} will be {outlook}.{effect}"
    )
