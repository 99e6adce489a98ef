"""Adding, editing and removing confounders and the trait that modifies the effect."""

from dataclasses import replace

import streamlit as st

from cohortpower.scenario import Modifier
from cohortpower.scenario.covariates import MAX_CONFOUNDERS
from cohortpower.scenario.explained_variance import share_explained
from cohortpower.scenario.likely import with_new_confounder
from cohortpower.wording import rate
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import action, bind, field, mirror, widget
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use

_USUAL_SHARE = 0.3


def editor() -> None:
    workspace = state.current()
    hypothesis = workspace.hypothesis
    for place in range(len(hypothesis.confounders)):
        _confounder(place)
    if len(hypothesis.confounders) < MAX_CONFOUNDERS:
        trial = hypothesis.is_trial
        label = "Add a baseline covariate" if trial else "Add a confounder"
        st.button(label, icon=":material/add:", on_click=_add_confounder, width="stretch")
    if "outcome_spread" in keys_in_use(hypothesis, workspace.study):
        field("hypothesis", "outcome_spread")
    if hypothesis.modifier:
        _modifier()
    else:
        st.button(
            "Add a subgroup or interaction",
            icon=":material/add:",
            help="A yes/no trait, such as a genotype or sex, with which the effect differs.",
            on_click=_add_modifier,
            width="stretch",
        )


def _add_confounder() -> None:
    workspace = state.current()
    workspace.change(lambda: {"hypothesis": with_new_confounder(workspace.hypothesis)})


def _add_modifier() -> None:
    """The interaction starts as large as the effect, since at none there is nothing to detect."""
    workspace = state.current()
    size = float(f"{workspace.hypothesis.exposure_effect:.4g}")
    trait = Modifier(name="Trait", prevalence=_USUAL_SHARE, interaction=size)
    workspace.edit("hypothesis", modifier=trait)


def _name_row(prefix: str, label: str, **without: object) -> None:
    name = bind("hypothesis", f"{prefix}.name")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", wrap=False):
        st.text_input(label, **mirror(name.key, name.value, name.change))
        st.button(
            "Remove",
            key=f"remove-{name.key}",
            on_click=action(lambda: state.current().edit("hypothesis", **without)),
        )


def _confounder(place: int) -> None:
    hypothesis, prefix = state.current().hypothesis, f"confounders.{place}"
    others = [each for index, each in enumerate(hypothesis.confounders) if index != place]
    trial = hypothesis.is_trial
    _name_row(prefix, f"{'Covariate' if trial else 'Confounder'} {place + 1}", confounders=others)
    share = bind("hypothesis", f"{prefix}.prevalence")

    def make_binary(binary: bool) -> None:
        share.change(_USUAL_SHARE if binary else None)

    link = mirror(f"{share.key}-given", share.value is not None, make_binary)
    st.toggle("It is yes or no", help="Otherwise it is continuous.", **link)
    if share.value is not None:
        widget(replace(share, optional=False))
    if not trial:
        field("hypothesis", f"{prefix}.exposure_correlation")
    field("hypothesis", f"{prefix}.effect")
    if (strength := share_explained(hypothesis, hypothesis.confounders[place])) is not None:
        of = "outcome's variance" if hypothesis.outcome_sd else "variance on the latent scale"
        text.caption(f"It explains {rate(strength)} of the {of}.")
    in_use = keys_in_use(hypothesis, state.current().study)
    for key in (f"{prefix}.{name}" for name in ("icc", "adjusted", "reliability")):
        if key in in_use:
            field("hypothesis", key)


def _modifier() -> None:
    hypothesis = state.current().hypothesis
    _name_row("modifier", "Trait", modifier=None)
    for key in ("modifier.prevalence", "tested", hypothesis.effect_key, "modifier.effect"):
        field("hypothesis", key)
    text.caption(f"The {hypothesis.effect.noun} is above, with the hypothesis.")
