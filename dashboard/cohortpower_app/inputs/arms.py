"""The inputs for arms and categories, for matched blocks, and for equivalence."""

import math
import re
from fractions import Fraction
from functools import partial
from typing import Any

import streamlit as st

from cohortpower.exposures.contrasts import FACTORIAL, against_first, named_contrasts
from cohortpower.restating import chosen
from cohortpower.restating.followers import fitting_block, tested_side
from cohortpower.scenario import Part
from cohortpower.scenario.naming import is_generated, margin_name
from cohortpower.wording import article, capitalized
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import arm_values, folds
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
    noun, names = capitalized(group_noun(hypothesis)), hypothesis.contrasts.names
    values = [arm_values.first_value(workspace), *arm_values.later_values(workspace)]
    for place, (name, bound) in enumerate(zip(names, values, strict=True)):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="small", wrap=False):
            link = mirror(f"arm-{place}-name", name, partial(_rename, workspace, place))
            first = ", the control" if hypothesis.is_trial else ", the reference"
            st.text_input(f"{noun} {place + 1}{'' if place else first}", **link)
            if bound:
                number(bound, with_unit(bound.about), width=_VALUE_PIXELS)
    if arm_values.typed_as_effects(workspace):
        stated = article(hypothesis.scale.label.lower())
        yearly = " per year" if hypothesis.follow_up.is_slope else ""
        instead = " Type its mean, and the others become means too." if values[0] else ""
        text.caption(f"Each is {stated}{yearly} against “{names[0]}”.{instead}")
    if hypothesis.contrast in FACTORIAL[:2]:  # the last arm stays as it is when another changes
        interaction = hypothesis.updated(contrast=FACTORIAL[2]).effect
        text.caption(f"These arms imply {interaction.phrase()}.")
    if not hypothesis.aim.uses("effect"):
        text.caption("These effects are scaled together, so only their proportions count.")
    _comparison(workspace)
    _own_weights(workspace)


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


def _own_weights(workspace: Workspace) -> None:
    """Draw the folded box for a contrast's weights. One box holds them all, as they change
    together."""
    contrasts = workspace.hypothesis.contrasts
    assert contrasts is not None
    count, weights = (
        len(contrasts.names),
        () if isinstance(contrasts.asked, str) else contrasts.asked,
    )
    is_own = bool(weights) and weights not in named_contrasts(contrasts.names).values()
    expander = folds.fold("Your own contrast", "contrast", in_use=is_own)
    if expander.open:
        expander.text_input(
            f"A weight for each {group_noun(workspace.hypothesis)}, in order",
            placeholder=f"Say {_written(against_first(count, count - 1))}",
            help="They must add up to 0. Those of −1, 1/2, 1/2 set the mean of two later ones "
            "against the first.",
            **mirror("hypothesis-weights", _written(weights), partial(set_weights, workspace)),
        )


def _written(weights: tuple[float, ...]) -> str:
    """Write weights so that they read back as they are: a third stays 1/3."""
    written = [
        f"{each:g}" if float(f"{each:g}") == each else str(Fraction(each).limit_denominator())
        for each in weights
    ]
    return ", ".join(written).replace("-", "−")


def set_weights(workspace: Workspace, typed: str) -> None:
    """Take weights such as "−1, 1/2, 1/2". An empty box sets each category against the first."""
    words = re.findall(r"[^\s,;\[\]()]+", re.sub("[−–]", "-", typed))
    try:
        weights = [_weight(word) for word in words]
    except (ValueError, ZeroDivisionError):
        advice = "Type numbers with commas between them, such as −1, 1/2, 1/2."
        said = f"The weights “{typed[:60]}” cannot be read. {advice} Nothing was changed."
        workspace.tell("error", said)
    else:
        workspace.edit("hypothesis", contrast=weights or "each")


def _weight(word: str) -> float:
    above, stroke, below = word.partition("/")
    if not math.isfinite(weight := float(above) / (float(below) if stroke else 1)):
        raise ValueError(word)
    return weight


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
