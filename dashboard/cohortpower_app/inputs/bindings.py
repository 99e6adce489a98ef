"""Each input of the study in view, with its description and the way to change it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cohortpower.outcomes import OUTCOMES
from cohortpower.restating import NEEDS, chosen, restated
from cohortpower.restating.own_means import effects_of, first_mean_key, own_means
from cohortpower.sampling import listed_centers
from cohortpower.scenario import HybridDesign, Hypothesis, Setting
from cohortpower.scenario.beliefs import with_value
from cohortpower.scenario.descriptions import Display
from cohortpower.scenario.hypotheses import MARGIN_KEYS
from cohortpower.scenario.key_sets import ICC_KEYS
from cohortpower.scenario.likely import likely_error_icc
from cohortpower.scenario.rules import key_steps
from cohortpower_app.views.inputs.input_labels import (
    EQUIVALENCE_MARGIN,
    describe,
    effect_display,
    full_label,
)
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use
from cohortpower_app.workspace import Owner, Workspace

_RESTATED = ("outcome", "exposure", "exposure_level")
_WAYS = {
    "need": ("You need to know", "It decides the inputs and the headline."),
    "direction": ("Direction", "The side on which the effect is looked for."),
    "effect_key": ("State the effect as", "The test and the curve use this scale."),
    "risk_key": ("State the risk as", "The one that you give stays fixed as the effect changes."),
    "margin_key": ("State the precision as", "Household surveys often use the last of these."),
    "icc_key": (
        "State the ICC as",
        "A latent-scale ICC, or a k, is kept and simulated as you give it.",
    ),
}
_MAY_BE_EMPTY = (
    "alpha",
    "baseline_mean",
    "block_size",
    "null_effect",
    "weight_cap",
    "precision",
    "prevalence",
    "population_size",
    "eligible_per_household",
    "subcluster_size",
    "subcluster_autocorrelation",
)
_OF_EXPOSURE_ERROR = ("exposure_sensitivity", "exposure_specificity", "exposure_reliability")
_RATES_TYPED_AS = "rates-typed-as"
_RATE_WAYS = {"ratios": "Rate ratio", "rates": "A rate for each"}
_SLID: tuple[Owner, ...] = ("design", "hypothesis", "analysis")


@dataclass(frozen=True)
class Binding:
    """A value, its description, and how to change it. An `optional` one may be None."""

    key: str
    about: Setting
    value: Any
    change: Callable[[Any], object]
    optional: bool = False
    step: int = 1
    """How far a whole number moves at each press of an arrow."""


def bind(owner: Owner, key: str, workspace: Workspace | None = None) -> Binding:
    """`key` is a field, dotted if it is nested: "retention.national", "confounders.0.effect".

    A hypothesis also has "effect", the tested effect, and the choices of `restating.restated`.
    A nested value that is left out shows as no effect or no difference.
    """
    workspace = workspace or _current()
    name = f"{owner}-{key.replace('.', '-')}"
    if owner == "hypothesis" and key == "effect":
        return _tested_effect(workspace)
    if owner == "hypothesis" and key in _WAYS:
        about = _way(workspace, key)
        return Binding(
            name, about, chosen(workspace.hypothesis, key), partial(workspace.restate, key)
        )
    if owner == "hypothesis" and key == "null_effect":
        return _margin(workspace)
    part = workspace.part(owner)
    found = describe(part, key, workspace.design, workspace.hypothesis)
    if owner == "hypothesis" and key in _RESTATED:
        return Binding(name, found.about, found.value, partial(workspace.restate, key))
    if (owner, key) == ("design", "clusters") and (block := workspace.design.clusters_per_block):
        return _matched_clusters(workspace, found.about, block)
    optional = found.default is None and key.rpartition(".")[2] in _MAY_BE_EMPTY
    return Binding(name, found.about, found.value, partial(_set, workspace, owner, key), optional)


def _set(workspace: Workspace, owner: Owner, key: str, value: Any) -> None:
    outer, *inner = key_steps(key)
    if key == "case_subsample" and value == workspace.design.subsample:
        value = None
    value = with_value(getattr(workspace.part(owner), outer), inner, value)
    changes = {outer: value} | _companions(workspace, owner, key, value)
    workspace.change(lambda: {owner: workspace.part(owner).updated(**changes)}, [outer])


def _matched_clusters(workspace: Workspace, about: Setting, block: int) -> Binding:
    """Bind the number of clusters, which moves by whole blocks. Any other number is rounded up."""

    def change(typed: int) -> None:
        if workspace.edit("design", clusters=typed) and typed != (now := present()):
            said = f"{typed:,} {workspace.design.nouns.clusters} were rounded up to {now:,}"
            workspace.tell("info", f"{said}, to fill {now // block:,} whole blocks of {block:,}.")

    def present() -> int:
        return workspace.design.sizes["clusters"]

    most = max((about.display.slider or (0, 0))[1] // block, 4) * block
    about = replace(about, display=replace(about.display, slider=(2 * block, most, block)))
    return Binding("design-clusters", about, present(), change, step=block)


def _companions(workspace: Workspace, owner: Owner, key: str, value: Any) -> dict[str, Any]:
    """What must change along with a field whose own control is not yet in reach."""
    design, hypothesis = workspace.design, workspace.hypothesis
    if key in _OF_EXPOSURE_ERROR and hypothesis.exposure_type.measured_exactly:
        return {"exposure_error_icc": likely_error_icc(hypothesis)}
    if key == first_mean_key(hypothesis) and value is not None and _typed_own_means(workspace):
        return effects_of(hypothesis, [value, *own_means(hypothesis)[1:]])
    if owner != "design" or not isinstance(design, HybridDesign):
        return {}
    if key == "p1" and value and not design.psus:
        return {"psus": HybridDesign.model_fields["psus"].default}
    if key == "center_selection" and value == "named" and not design.center_names:
        listed = listed_centers(workspace.scenario.places)
        return {"center_names": [center.name for center in listed[: design.center_count]]}
    return {}


def _tested_effect(workspace: Workspace) -> Binding:
    """Bind the tested effect. With two risks that is the second risk, as the planner stated it, and
    with categories it is the leading comparison."""
    hypothesis = workspace.hypothesis
    if not (hypothesis.modifier or hypothesis.contrasts):
        return bind("hypothesis", hypothesis.effect_key, workspace)
    effect, usual = hypothesis.effect, hypothesis.setting(hypothesis.scale.key)
    words = "The effect that is tested: " + (
        "how far the exposure's effect differs in people with the trait."
        if effect.tested == "interaction"
        else "that of the exposure in people with the trait."
    )
    if hypothesis.contrasts:
        words = "The comparison that is tested. Every other effect moves in proportion."
    about = replace(usual, label=effect.label, help=words, display=effect_display(hypothesis))

    def change(value: float) -> None:
        workspace.change(lambda: {"hypothesis": workspace.hypothesis.with_effect(value)})

    return Binding("hypothesis-effect", about, effect.value, change)


def _margin(workspace: Workspace) -> Binding:
    """Bind the margin of non-inferiority. With two risks it is typed in points, which makes their
    difference the effect. A margin that a file has as an odds ratio stays so."""
    in_points = workspace.hypothesis
    if in_points.exposed_risk and in_points.null_effect is None:
        in_points = restated(in_points, "effect_key", "risk_difference")
    found = describe(in_points, "null_effect", workspace.design, in_points)
    help = "How much worse is still no worse. Give a lower value than no effect, if lower is worse."

    def change(value: float | None) -> None:
        workspace.change(
            lambda: {"hypothesis": in_points.updated(null_effect=value)}, ["null_effect"]
        )

    about = replace(found.about, help=help)
    if workspace.scenario.analysis.alternative == "equivalence":
        label = about.label.replace(in_points.setting("null_effect").label, EQUIVALENCE_MARGIN)
        about = replace(about, label=label, help="How large a difference is still no difference.")
    return Binding("hypothesis-null_effect", about, found.value, change, optional=True)


def second_risk(workspace: Workspace) -> Binding:
    """A difference of risks as the risk that it leads to."""
    hypothesis = workspace.hypothesis
    about = describe(hypothesis, "exposed_risk", workspace.design, hypothesis).about

    def change(risk: float) -> None:
        workspace.edit("hypothesis", risk_difference=round(risk - workspace.hypothesis.risk, 10))

    value = round(hypothesis.risk + hypothesis.exposure_effect, 10)
    return Binding("hypothesis-exposed_risk", about, value, change)


def effect_way(workspace: Workspace) -> Binding:
    """Bind the choice of how she types the effect, which is usually that of its key.

    Categories of a count are typed as rates, as is usual in a trial, or as ratios. The scenario
    holds ratios either way, so that choice is part of the view.
    """
    if first_mean_key(workspace.hypothesis) != "baseline_rate":
        return bind("hypothesis", "effect_key", workspace)
    usual = "rates" if workspace.hypothesis.is_trial else "ratios"
    way = workspace.page_input(_RATES_TYPED_AS, usual)
    help = "What you type for each stays as it is when the first one's rate changes."
    display = Display("choice", None, _RATE_WAYS)
    about = Setting("effect_key", _WAYS["effect_key"][0], help, display, None, None)
    change = partial(workspace.set_page_input, _RATES_TYPED_AS)
    return Binding("hypothesis-effect_key", about, way if way in _RATE_WAYS else usual, change)


def _typed_own_means(workspace: Workspace) -> bool:
    """Tell whether the later categories' own means or rates are hers, and so must stay."""
    if workspace.hypothesis.baseline_rate:
        return workspace.page_input(_RATES_TYPED_AS, "") == "rates"
    return workspace.hypothesis.baseline_mean is not None


def _way(workspace: Workspace, choice: str) -> Setting:
    hypothesis = workspace.hypothesis
    fixed = {
        "need": NEEDS,
        "direction": {"higher": "Raises the outcome", "lower": "Lowers the outcome"},
    }
    if choice in fixed:
        return Setting(choice, *_WAYS[choice], Display("choice", None, fixed[choice]), None, None)
    keys = {
        "effect_key": OUTCOMES[hypothesis.outcome].effect_keys,
        "risk_key": ("outcome_prevalence", "baseline_risk"),
        "icc_key": ICC_KEYS,
        "margin_key": MARGIN_KEYS,
    }[choice]
    labels = {key: Hypothesis.setting(key).label for key in keys if hypothesis.applies(key)}
    own = {
        "exposed_risk": "A risk for each" if hypothesis.contrasts else "Two risks",
        "outcome_icc": "Proportion scale",
        "outcome_icc_latent": "Latent scale",
        "outcome_risk_cv": "Coefficient of variation (k)",
    }
    if hypothesis.is_trial:
        own |= {"baseline_risk": "Risk in the control arm", "outcome_prevalence": "Risk over all"}
    choices = {key: own.get(key, label) for key, label in labels.items()}
    return Setting(choice, *_WAYS[choice], Display("choice", None, choices), None, None)


def sliders(workspace: Workspace | None = None) -> dict[str, Binding]:
    """Every slider that bears on the study in view, by "owner.key", with labels that stand alone.

    The tested effect is "hypothesis.effect".
    """
    workspace = workspace or _current()
    hypothesis, found = workspace.hypothesis, {}
    if hypothesis.aim.uses("effect"):
        found["hypothesis.effect"] = bind("hypothesis", "effect", workspace)
    tested = "modifier.interaction" if hypothesis.modifier else hypothesis.effect_key
    for owner in _SLID:
        part = workspace.part(owner)
        for key in keys_in_use(part, workspace.study):
            bound = bind(owner, key, workspace)
            if bound.about.display.slider and not bound.optional and key != tested:
                label = full_label(part, describe(part, key, workspace.design, hypothesis))
                found[f"{owner}.{key}"] = replace(bound, about=replace(bound.about, label=label))
    return found


def slider_name(stored: str, available: Mapping[str, Binding]) -> str:
    """The name in `sliders` for one that a link holds, which may name the effect by its key."""
    effects = {f"hypothesis.{key}" for kind in OUTCOMES.values() for key in kind.effect_keys}
    return "hypothesis.effect" if stored in effects and stored not in available else stored


def slider(name: str, workspace: Workspace) -> Binding:
    """Bind one of `sliders` by its name, even where the other inputs have left it no bearing."""
    owner = next(each for each in _SLID if name.startswith(f"{each}."))
    return bind(owner, name.removeprefix(f"{owner}."), workspace)


def presented(workspace: Workspace) -> list[str]:
    """Name the sliders of a presentation: those that she chose, or else the usual ones."""
    available, picked = sliders(workspace), workspace.view.sliders
    usual = [
        *(f"design.{key}" for key in workspace.design.presented_keys),
        "hypothesis.effect",
        "hypothesis.margin_of_error",
    ]
    names = (slider_name(each, available) for each in (usual if picked is None else picked))
    return [name for name in dict.fromkeys(names) if name in available]


def _current() -> Workspace:
    from cohortpower_app import state  # it loads Streamlit, which a command does without

    return state.current()
