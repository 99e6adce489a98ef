"""The inputs for arms and categories, for matched blocks, and for equivalence."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from cohortpower.exposures.contrasts import FACTORIAL
from cohortpower.restating import chosen
from cohortpower.restating.followers import fitting_block, tested_side
from cohortpower.scenario import Part
from cohortpower.scenario.naming import is_generated, margin_name
from cohortpower.wording import article, capitalized
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import bind, mirror, number, widget, with_unit
from cohortpower_app.inputs.literal import literal
from cohortpower_app.views.inputs.arm_words import contrast_options, group_noun
from cohortpower_app.workspace import Owner, Workspace

MATCHING_KEYS = ("block_size", "block_correlation")
_USUAL_COUNTS = ("2", "3", "4", "5")
_VALUE_PIXELS = 150


def set_count(workspace: Workspace, count: str) -> bool:
    """Give the study so many arms or categories, or a factorial. Two arms are a yes/no exposure."""
    if count == "2" and workspace.hypothesis.is_trial:
        return workspace.restate("exposure", "binary")
    return workspace.restate("categories", count, exposure="categorical")


def how_many(*, labelled: bool = True) -> None:
    workspace = state.current()
    hypothesis = workspace.hypothesis
    now = "2" if hypothesis.exposure_type.two_arms else None
    if hypothesis.contrasts:
        now = chosen(hypothesis, "categories")
    st.pills(
        "Arms" if hypothesis.is_trial else "Categories",
        list(dict.fromkeys([*_USUAL_COUNTS, now or "2", "factorial"])),
        format_func=lambda count: "2 × 2 factorial" if count == "factorial" else count,
        required=True,
        wrap=True,
        label_visibility="visible" if labelled else "collapsed",
        **mirror("hypothesis-categories", now, partial(set_count, workspace)),
    )


def editor() -> None:
    """Draw a row for each arm or category, with its name and its effect, and what is compared."""
    workspace = state.current()
    hypothesis = workspace.hypothesis
    if hypothesis.contrasts is None:
        return
    key, noun = hypothesis.effect_key, capitalized(group_noun(hypothesis))
    bound = bind("hypothesis", key)
    label = "Ratio" if hypothesis.scale.is_ratio else "Difference"
    about = replace(bound.about, label="Risk" if hypothesis.exposed_risk else label)
    for place, name in enumerate(hypothesis.contrasts.names):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="small", wrap=False):
            link = mirror(f"arm-{place}-name", name, partial(_rename, workspace, place))
            first = ", the control" if hypothesis.is_trial else ", the reference"
            st.text_input(f"{noun} {place + 1}{'' if place else first}", **link)
            if place:
                value, change = _effects(workspace)[place - 1], partial(_set, workspace, place)
                own = replace(bound, key=f"arm-{place}", about=about, value=value, change=change)
                number(own, with_unit(about), width=_VALUE_PIXELS)
    if not hypothesis.exposed_risk:
        stated = article(hypothesis.scale.label.lower())
        yearly = " per year" if hypothesis.follow_up.is_slope else ""
        text.caption(f"Each is {stated}{yearly} against “{hypothesis.contrasts.names[0]}”.")
    if hypothesis.contrast in FACTORIAL[:2]:  # the last arm stays as it is when another changes
        interaction = hypothesis.updated(contrast=FACTORIAL[2]).effect
        text.caption(f"These arms imply {interaction.phrase()}.")
    if not hypothesis.aim.uses("effect"):
        text.caption("These effects are scaled together, so only their proportions count.")
    _comparison(workspace)


def _effects(workspace: Workspace) -> list[float]:
    hypothesis = workspace.hypothesis
    later = len(hypothesis.exposure_shares or ()) - 1
    return list(getattr(hypothesis, hypothesis.effect_key) or [hypothesis.scale.none] * later)


def _set(workspace: Workspace, place: int, value: float) -> None:
    effects = _effects(workspace)
    if place <= len(effects):  # a box outlasts its arm for a moment
        effects[place - 1] = value
        workspace.edit("hypothesis", **{workspace.hypothesis.effect_key: effects})


def _rename(workspace: Workspace, place: int, name: str) -> None:
    contrasts = workspace.hypothesis.contrasts
    names = list(contrasts.names if contrasts else ())
    if place < len(names) and name.strip():
        names[place] = name.strip()
        workspace.edit("hypothesis", category_names=names)


def _comparison(workspace: Workspace) -> None:
    options = contrast_options(workspace.hypothesis)
    contrasts = {words: contrast for contrast, words in options.items()}

    def choose(words: str) -> None:
        if words in contrasts:
            workspace.edit("hypothesis", contrast=contrasts[words])

    st.selectbox(
        "What is compared",
        list(contrasts),
        help="The size is found for this comparison. Where each is set against the first, they "
        "share the significance level, and the weakest decides.",
        **mirror("hypothesis-contrast", options[workspace.hypothesis.contrast], choose),
    )


def block_to_match(workspace: Workspace) -> int | None:
    """Give the smallest block that holds the arms, or None if the clusters cannot be matched."""
    if not workspace.hypothesis.assignment.randomizes_clusters:
        return None
    scenario, design = workspace.scenario, workspace.design
    return fitting_block([scenario.study(design, h) for h in range(len(scenario.hypotheses))])


def matching() -> None:
    """Draw the switch that matches clusters and, once it is on, the blocks and their likeness."""
    workspace = state.current()
    block, matched = block_to_match(workspace), bool(workspace.study.block_size)
    if not (block or matched):
        return

    def switch(on: bool) -> None:
        workspace.edit("design", block_size=block_to_match(workspace) if on else None)

    size = workspace.study.block_size or block
    blocks = "pairs" if size == 2 else f"blocks of {size}"
    st.toggle(
        literal(f"Match {workspace.design.nouns.clusters} before randomizing"),
        help=f"Similar ones are put in {blocks}, and each of those is dealt to all the arms.",
        **mirror("design-matched", matched, switch),
    )
    if matched:
        for bound in (bind("design", "block_size"), bind("hypothesis", "block_correlation")):
            number(bound, with_unit(bound.about), help=literal(bound.about.help))


def set_equivalence(workspace: Workspace, wanted: bool) -> None:
    """Test against both margins, or against the stated one alone. A generated name follows."""

    def parts() -> dict[Owner, Part]:
        hypothesis = workspace.hypothesis
        alternative: Any = "equivalence" if wanted else tested_side(hypothesis)
        if is_generated(hypothesis):
            hypothesis = hypothesis.updated(name=margin_name(hypothesis, equivalence=wanted))
        analysis = workspace.scenario.analysis.updated(alternative=alternative)
        return {"hypothesis": hypothesis, "analysis": analysis}

    workspace.change(parts)


def equivalence() -> None:
    workspace = state.current()
    if workspace.hypothesis.effect.has_margin:
        now = workspace.scenario.analysis.alternative == "equivalence"
        st.toggle(
            "Show equivalence: no better either",
            help="The margin and its mirror image must both be ruled out, each by a one-sided "
            "test at the significance level.",
            **mirror("analysis-equivalence", now, partial(set_equivalence, workspace)),
        )


def margin() -> None:
    """Draw the margin, and the choice of whether it holds on both sides."""
    widget(bind("hypothesis", "null_effect"))
    equivalence()
