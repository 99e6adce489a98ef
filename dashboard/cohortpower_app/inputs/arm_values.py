"""What she types for each arm or category: its own risk, rate or mean, or else its effect."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cohortpower.restating.own_means import effects_of, first_mean_key, own_means, stated_effects
from cohortpower_app.inputs.bindings import Binding, bind, effect_way
from cohortpower_app.workspace import Workspace

_NOUNS = {"baseline_risk": "Risk", "baseline_rate": "Rate", "baseline_mean": "Mean"}


def first_value(workspace: Workspace) -> Binding | None:
    """Bind the first category's own value, unless the others are typed only as effects."""
    hypothesis = workspace.hypothesis
    key = "baseline_risk" if hypothesis.exposed_risk else first_mean_key(hypothesis)
    if key == "baseline_rate" and effect_way(workspace).value != "rates":
        return None
    if key is None:
        return None
    bound = bind("hypothesis", key, workspace)
    return replace(bound, key="arm-0", about=replace(bound.about, label=_NOUNS[key]))


def typed_as_effects(workspace: Workspace) -> bool:
    """Tell whether the later categories' boxes hold ratios or differences against the first."""
    first = first_value(workspace)
    return first is None or first.value is None


def later_values(workspace: Workspace) -> list[Binding]:
    """Bind the value of each category after the first."""
    hypothesis, first = workspace.hypothesis, first_value(workspace)
    about = bind("hypothesis", hypothesis.effect_key, workspace).about
    values = stated_effects(hypothesis)
    change: Callable[[Workspace, int, float], None] = _set_effect
    if first is None or first.value is None:
        about = replace(about, label="Ratio" if hypothesis.scale.is_ratio else "Difference")
    elif hypothesis.exposed_risk:
        about = replace(about, label=first.about.label)
    else:
        about, values, change = first.about, own_means(hypothesis)[1:], _set_mean
    return [
        Binding(f"arm-{place}", about, value, partial(change, workspace, place))
        for place, value in enumerate(values, 1)
    ]


def _set_effect(workspace: Workspace, place: int, value: float) -> None:
    effects = stated_effects(workspace.hypothesis)
    if place <= len(effects):  # a box outlasts its arm for a moment
        effects[place - 1] = value
        workspace.edit("hypothesis", **{workspace.hypothesis.effect_key: effects})


def _set_mean(workspace: Workspace, place: int, value: float) -> None:
    hypothesis, means = workspace.hypothesis, own_means(workspace.hypothesis)
    if place >= len(means):
        return
    means[place] = value
    with workspace.as_one_step():
        if (
            workspace.edit("hypothesis", **effects_of(hypothesis, means))
            and hypothesis.baseline_rate
        ):
            effect_way(workspace).change("rates")
