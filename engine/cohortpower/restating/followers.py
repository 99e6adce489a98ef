"""The keys of a design and of the analysis that follow the hypotheses.

A schedule needs visits, and a non-inferiority margin a one-sided test. Each such key has a value
for each *situation* that the hypotheses can put it in: the one that the planner typed there, or
else the usual one.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

from cohortpower.errors import ScenarioError
from cohortpower.exposures.clusters import smallest_block
from cohortpower.model import estimator_of
from cohortpower.scenario import Design, HybridDesign, Hypothesis, Part, Scenario, Study
from cohortpower.scenario.schedules import Schedule
from cohortpower.scenario.study import SEVERAL_ARMS_TEST

Around = TypeVar("Around")
Latest = Mapping[str, Any]
"""The value that was last typed for each following key of a part, in whatever situation."""

_USUAL_ONE_SIDED = 0.025
_TESTS = {"scheduled": "mancl_derouen", "arms": SEVERAL_ARMS_TEST}
_FEW_CENTERS = 40
_ALLOWED, _FROM_YEAR_0, _RULED_OUT = "allowed", "allowed, from year 0", "ruled out"


@dataclass(frozen=True)
class Follower(Generic[Around]):
    key: str
    situation: Callable[[Around], str]
    usual: Callable[[Around, str, Latest], Any]


@dataclass(frozen=True)
class TypedBySituation:
    """What was typed for one part's following keys, by key and then situation, the latest last."""

    typed: dict[str, dict[str, Any]] = field(default_factory=dict)

    def typing(
        self, followers: Iterable[Follower[Around]], around: Around, values: Mapping[str, Any]
    ) -> Self:
        """Take these values as typed, each in its present situation."""
        typed = dict(self.typed)
        for follower in (each for each in followers if each.key in values):
            now = follower.situation(around)
            others = {at: value for at, value in typed.get(follower.key, {}).items() if at != now}
            typed[follower.key] = others | {now: values[follower.key]}
        return type(self)(typed)

    def scheduling(self, schedule: Schedule) -> Self:
        """Take this schedule as typed, for whenever the hypotheses allow one."""
        typed = self.typed["schedule"] | dict.fromkeys((_ALLOWED, _FROM_YEAR_0), schedule)
        return type(self)(self.typed | {"schedule": typed})

    def values(self, followers: Iterable[Follower[Around]], around: Around) -> dict[str, Any]:
        latest = {key: next(reversed(values.values())) for key, values in self.typed.items()}
        found = {}
        for follower in (each for each in followers if each.key in self.typed):
            now, typed = follower.situation(around), self.typed[follower.key]
            found[follower.key] = (
                typed[now] if now in typed else follower.usual(around, now, latest)
            )
        return found


def changed(before: Part, after: Part) -> dict[str, Any]:
    """Give the keys that an edit changed, with their new values."""
    old = vars(before)
    return {key: value for key, value in vars(after).items() if old[key] != value}


# A design's keys follow its studies, one for each hypothesis.


def _while_allowed(
    key: str, allowed: Callable[[Sequence[Study]], bool]
) -> Follower[Sequence[Study]]:
    """The key has what she typed wherever it is allowed, and its default elsewhere."""

    def usual(studies: Sequence[Study], situation: str, latest: Latest) -> Any:
        default = type(studies[0].design).model_fields[key].default
        return latest[key] if situation == _ALLOWED else default

    return Follower(key, lambda studies: _ALLOWED if allowed(studies) else _RULED_OUT, usual)


def _never_refused(key: str) -> Callable[[Sequence[Study]], bool]:
    return lambda studies: not any(study.rule_against(key, "refused") for study in studies)


def _scheduling(studies: Sequence[Study]) -> str:
    hypotheses = [study.hypothesis for study in studies]
    even = all(
        each.exposure_prevalence == 0.5 and not each.follow_up.is_slope for each in hypotheses
    )
    if not (even and _never_refused("schedule")(studies)):
        return _RULED_OUT
    return _FROM_YEAR_0 if all(h.follow_up.starts_at_recruitment for h in hypotheses) else _ALLOWED


def _usual_schedule(_: Sequence[Study], situation: str, latest: Latest) -> Any:
    """No intervention has worked by recruitment, so a trial's visit at year 0 is its baseline."""
    schedule = "parallel" if situation == _RULED_OUT else latest["schedule"]
    return "baseline" if (situation, schedule) == (_FROM_YEAR_0, "parallel") else schedule


def _usual_center_clusters(studies: Sequence[Study], situation: str, latest: Latest) -> Any:
    """Centers in one metro area share an exposure of whole areas, and a few must show that."""
    design = studies[0].design
    assert isinstance(design, HybridDesign)
    few = not design.national_size and design.center_count < _FEW_CENTERS
    return "metro" if few and situation == "by area" else latest["center_clusters"]


def fitting_block(studies: Sequence[Study]) -> int | None:
    """Give the smallest block that holds the arms of these studies, which share one design.

    It is None where the design cannot match its clusters.
    """
    trials = [each.hypothesis for each in studies if each.hypothesis.assignment.randomizes_clusters]
    if not (trials and "block_size" in vars(studies[0].design)):
        return None
    blocks = [smallest_block(each.arm_shares) for each in trials]
    return math.lcm(*blocks) if min(blocks) > 1 and _never_refused("block_size")(studies) else None


def in_whole_blocks(values: Mapping[str, Any], studies: Sequence[Study]) -> dict[str, Any]:
    """Round the clusters that she typed up to two or more whole blocks, if they are matched."""
    block = values.get("block_size")
    if not (block and fitting_block(studies)):
        return dict(values)
    return {**values, "clusters": block * max(math.ceil(values["clusters"] / block), 2)}


OF_DESIGN: tuple[Follower[Sequence[Study]], ...] = (
    _while_allowed("case_subsample", _never_refused("case_subsample")),
    _while_allowed("retention", _never_refused("retention")),
    _while_allowed("same_people", lambda studies: any(s.hypothesis.visits for s in studies)),
    Follower("schedule", _scheduling, _usual_schedule),
    Follower(
        "block_size",
        lambda studies: str(fitting_block(studies) or _RULED_OUT),
        lambda studies, _, latest: latest["block_size"] and fitting_block(studies),
    ),
    # The number is kept as she typed it, so that rounding to whole blocks can be taken back.
    Follower("clusters", lambda _: "", lambda _, __, latest: latest["clusters"]),
    Follower(
        "center_clusters",
        lambda studies: "by area" if any(s.hypothesis.assignment.by_area for s in studies) else "",
        _usual_center_clusters,
    ),
)


# The analysis's keys follow the whole scenario.


def tested_side(hypothesis: Hypothesis) -> str:
    """Give the direction of the one-sided test that suits the hypothesis."""
    effect = hypothesis.effect
    return (
        "less"
        if (effect.scale.none if effect.has_margin else effect.value) < effect.null
        else "greater"
    )


def _margins(scenario: Scenario) -> str:
    """One test serves every hypothesis, so it is one-sided only if they all look the same way."""
    tested = [each for each in scenario.hypotheses if each.aim.uses("test")]
    if not any(each.effect.has_margin for each in tested):
        return "none"
    sides = set(map(tested_side, tested))
    return sides.pop() if len(sides) == 1 else "both ways"


def _usual_alternative(_: Scenario, situation: str, latest: Latest) -> Any:
    if situation != "none" and latest["alternative"] == "equivalence":
        return "equivalence"
    return {"none": "two-sided", "both ways": latest["alternative"]}.get(situation, situation)


def _usual_alpha(scenario: Scenario, situation: str, latest: Latest) -> Any:
    """A test that turns one-sided keeps the level of its one tail, and the reverse."""
    alpha, was_two_sided = latest["alpha"], latest["alternative"] == "two-sided"
    if was_two_sided == (_usual_alternative(scenario, situation, latest) == "two-sided"):
        return alpha
    return alpha / 2 if was_two_sided else 2 * alpha if alpha <= _USUAL_ONE_SIDED else alpha


def _is_scheduled(designs: Iterable[Design]) -> bool:
    return any(design.schedule != "parallel" for design in designs)


def _timing(scenario: Scenario) -> str:
    if _is_scheduled(scenario.designs):
        return "scheduled"
    return "several" if any(each.visits for each in scenario.hypotheses) else "once"


def _testing(scenario: Scenario) -> str:
    if _is_scheduled(scenario.designs):
        return "scheduled"
    return "arms" if any(study.compares_several_arms for study in scenario.studies()) else ""


def _usual_working_correlation(scenario: Scenario, situation: str, latest: Latest) -> Any:
    """A schedule compares within clusters, where the weights allow that."""
    if situation == "scheduled":
        unequal = any(scenario.study(design).has_unequal_weights for design in scenario.designs)
        clustered = any(design.is_clustered for design in scenario.designs)
        return "cluster" if clustered and not (scenario.analysis.weighted and unequal) else "person"
    idle = situation == "once" and latest["working_correlation"] == "person"
    return "independence" if idle else latest["working_correlation"]


def _nonresponse(scenario: Scenario) -> str:
    """Say whether any study's parts differ in who is lost, and all such can weight for that."""
    designs = [each for each in scenario.designs if each.dropout_by_part or each.response_differs]
    analysis = scenario.analysis.model_copy(update={"nonresponse_weights": True})
    studies = [
        Study(design, hypothesis, analysis, scenario.simulation, scenario.places)
        for design in designs
        for hypothesis in scenario.hypotheses
    ]
    if not (studies := [each for each in studies if each.has_nonresponse]):
        return "even"
    try:
        for study in studies:
            estimator_of(study)
    except ScenarioError:
        return _RULED_OUT
    return _ALLOWED


OF_ANALYSIS: tuple[Follower[Scenario], ...] = (
    Follower("alternative", _margins, _usual_alternative),
    Follower("alpha", _margins, _usual_alpha),
    Follower("working_correlation", _timing, _usual_working_correlation),
    Follower("nonresponse_weights", _nonresponse, lambda _, situation, __: situation == _ALLOWED),
    Follower("test", _testing, lambda _, situation, latest: _TESTS.get(situation, latest["test"])),
)
