"""Record what a pilot sets in a study, so that the next pilot can take all of it back."""

from collections.abc import Mapping
from typing import Any

from cohortpower.errors import ScenarioError
from cohortpower.scenario import Design, Hypothesis, Measured
from cohortpower.scenario.beliefs import HypothesisBeliefs
from cohortpower.scenario.hypothesis_keys import Replaced
from cohortpower.scenario.key_sets import OF_VISITS

SUBCLUSTER_SIZE = "subcluster_size"
_RANGE = "uncertain."
RISKS = ("outcome_prevalence", "baseline_risk")
_SETTINGS = ("outcome_icc_band", "outcome_spread", "exposure_level", "autocorrelation")
MEASURES = tuple(key for key in Measured.model_fields if key != "replaced")


def _values(hypothesis: Hypothesis, design: Design | None) -> dict[str, Any]:
    """Give every value that a pilot may set."""
    keys = (*MEASURES, *_SETTINGS, "visits", "follow_up_years")
    ranges = vars(hypothesis.uncertain or HypothesisBeliefs())
    return {
        **{key: getattr(hypothesis, key) for key in keys},
        **{key: hypothesis.typed_value(key) for key in hypothesis.open_keys() if key in keys},
        **{_RANGE + key: ranges[key] for key in MEASURES if key in ranges},
        SUBCLUSTER_SIZE: design and design.people_per_subcluster,
    }


def recorded(before: Hypothesis, after: Hypothesis, size: float | None) -> tuple[Replaced, ...]:
    """List what changed or was marked. `size` is that of any subclusters that the design gains."""
    was, now = _values(before, None), _values(after, None) | {SUBCLUSTER_SIZE: size}
    return tuple(
        Replaced(key=key, was=was[key], now=now[key])
        for key in now
        if was[key] != now[key]
        or getattr(before.measured, key, None) != getattr(after.measured, key, None)
    )


def taken_back(hypothesis: Hypothesis, design: Design | None) -> dict[str, Any]:
    """Give the changes that undo an earlier pilot, wherever its values still stand.

    The result has `SUBCLUSTER_SIZE` too, if the design's subclusters came from that pilot.
    """
    now, measured = _values(hypothesis, design), hypothesis.measured or Measured()
    back: dict[str, Any] = {}
    if measured.subcluster_icc == hypothesis.subcluster_icc:  # older scenarios have no record
        back = {"subcluster_icc": 0.0, _RANGE + "subcluster_icc": None}
    least = dict(back)
    for record in measured.replaced or ():
        key = record.key.removeprefix(_RANGE).removesuffix("_band")
        key = hypothesis.risk_key if key in RISKS else key  # either replaces the other
        edited = key in MEASURES and getattr(measured, key) != now[key]
        if now.get(record.key, ()) == record.now and not edited:
            back[record.key] = record.was
    if "visits" not in back:
        back.pop("follow_up_years", None)
    elif (design and (design.schedule != "parallel" or not design.same_people)) or any(
        key in hypothesis.given() and key not in back for key in OF_VISITS
    ):  # the planner has built on these visits, so they stay, with their correlations
        back = {k: v for k, v in back.items() if k not in (*OF_VISITS, "visits", "follow_up_years")}
    try:
        hypothesis.updated(**as_changes(hypothesis, back))
    except ScenarioError:  # her later changes need some of it
        return least
    return back


def as_changes(hypothesis: Hypothesis, values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn values that were taken back into fields of the hypothesis, which lose their marks."""
    changes = {k: v for k, v in values.items() if not k.startswith((_RANGE, SUBCLUSTER_SIZE))}
    if ranges := {k.removeprefix(_RANGE): v for k, v in values.items() if k.startswith(_RANGE)}:
        beliefs = (hypothesis.uncertain or HypothesisBeliefs()).updated(**ranges)
        changes["uncertain"] = beliefs if beliefs.ranges else None
    if hypothesis.measured:
        marks = dict.fromkeys([*values.keys() & MEASURES, "replaced"])
        changes["measured"] = hypothesis.measured.updated(**marks)
    return changes
