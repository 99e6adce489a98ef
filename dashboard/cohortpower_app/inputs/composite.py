"""Inputs that are more than one number: shares, dropout, nouns, Centers, ranges of the ICC."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from cohortpower.formulas.means import design_effect_from_icc, icc_from_design_effect
from cohortpower.outcomes import scales
from cohortpower.sampling import listed_centers
from cohortpower.scenario import ClusterDesign, Part, Setting
from cohortpower.scenario.combinations import MAX_CATEGORIES
from cohortpower.scenario.descriptions import Display
from cohortpower.scenario.total_dropout import total_dropout, with_total_dropout
from cohortpower.wording import rate, significant
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import arms, parts, visits
from cohortpower_app.inputs.fields import Binding, bind, field, mirror, number, widget
from cohortpower_app.inputs.literal import literal
from cohortpower_app.workspace import Owner

_LOST = Setting(
    "total_dropout",
    "Lost by the end of follow-up",
    "It sets the design's yearly retention. Give whichever of the two you know.",
    Display("share", (0, 0.8, 0.05)),
    0,
    0.99,
)


def control(owner: Owner, key: str) -> None:
    """The widget for any key, whether it is one number or more."""
    own: dict[str, Callable[[], None]] = {
        "visits": visits.years,
        "over_time": visits.contrast,
        "schedule": visits.schedule,
        "exposure_shares": shares,
        "contrast": arms.editor,
        "null_effect": arms.margin,
        "center_names": centers,
        "within": parts.within,
        "exposure_group": parts.exposure_group,
        "oversample": parts.boosts,
        "outcome_icc_band": icc_band,
        "cluster_size_range": size_range,
    }
    if key in own:
        own[key]()
    else:
        field(owner, key)


def shares() -> None:
    bound = bind("hypothesis", "exposure_shares")

    def change(typed: str) -> None:
        try:
            values = [float(word) for word in re.split(r"[\s,;%]+", typed) if word]
        except ValueError:
            values = []
        if 2 <= len(values) <= MAX_CATEGORIES and min(values) > 0 and abs(sum(values) - 100) <= 1:
            workspace = state.current()
            with workspace.as_one_step():
                if workspace.hypothesis.contrasts and len(values) != len(bound.value):
                    workspace.restate("categories", str(len(values)))
                bound.change([round(value / 100, 10) for value in values])
        else:
            state.current().tell(
                "error",
                f"{bound.about.label} must be 2 to {MAX_CATEGORIES} percentages above 0 that add "
                "up to 100, such as 50, 30, 20. Nothing was changed.",
            )

    shown = ", ".join(f"{100 * share:.4g}" for share in bound.value)
    label = literal(f"{bound.about.label}, %")
    st.text_input(label, help=bound.about.help, **mirror(bound.key, shown, change))


def dropout() -> None:
    """A study with no follow-up gets one year, in which to lose them."""
    workspace = state.current()

    def changed(lost: float) -> Mapping[Owner, Part]:
        years = workspace.hypothesis.follow_up_years or float(lost > 0)
        return {
            "design": with_total_dropout(workspace.design, years, lost),
            "hypothesis": workspace.hypothesis.updated(follow_up_years=years),
        }

    lost = round(total_dropout(workspace.design, workspace.hypothesis.follow_up_years), 6)
    widget(
        Binding(
            "design-dropout",
            _LOST,
            lost,
            lambda v: workspace.change(lambda: changed(v), ["retention"]),
        )
    )


def nouns() -> None:
    design = state.current().design
    for key, example in (
        ("cluster_noun", design.nouns.clusters),
        ("person_noun", design.nouns.people),
    ):
        if state.current().study.offers(key):
            _noun(key, example)


def _noun(key: str, example: str) -> None:
    bound = bind("design", key)
    link = mirror(bound.key, bound.value or "", bound.change)
    st.text_input(bound.about.label, help=bound.about.help, placeholder=example, **link)


def subclusters() -> None:
    """Draw the subclusters' inputs. Their size comes first, since nothing else applies without
    one."""
    field("design", "subcluster_size")
    if state.current().design.subclusters:
        field("hypothesis", "subcluster_icc")
        _noun("subcluster_noun", "subclusters")
    else:
        text.caption("Give a size if people come in classes, households or segments.")


def centers() -> None:
    bound = bind("design", "center_names")
    listed = [center.name for center in listed_centers(state.current().scenario.places)]
    st.multiselect(
        bound.about.label,
        list(dict.fromkeys([*listed, *bound.value])),
        help=bound.about.help,
        select_all=False,
        **mirror(bound.key, list(bound.value), bound.change),
    )


def icc_band() -> None:
    bound = bind("hypothesis", "outcome_icc_band")
    about = state.current().hypothesis.setting("outcome_icc")
    low, high = bound.value
    for label, value, change in (
        ("Lowest ICC to try", low, lambda typed: bound.change((typed, high))),
        ("Highest ICC to try", high, lambda typed: bound.change((low, typed))),
    ):
        number(Binding(f"{bound.key}-{label[0]}", about, value, change), label)


def size_range() -> None:
    """A box that is filled first sets the other end as far from the average."""
    workspace, bound = state.current(), bind("design", "cluster_size_range")
    size, cluster = bind("design", "cluster_size").value, workspace.design.nouns.cluster
    ends = bound.value or (None, None)

    def change(end: int, typed: float | None) -> None:
        if typed is None:
            bound.change(None)
        else:
            other = ends[1 - end] or max(2 * size - typed, 1)
            bound.change((other, typed) if end else (typed, other))

    for end, word in enumerate(("Smallest", "Largest")):
        value = round(bound.value[end]) if bound.value else None
        box = Binding(f"{bound.key}-{end}", bound.about, value, partial(change, end), optional=True)
        number(box, literal(f"{word} {cluster}"), help=bound.about.help)


def design_effect() -> None:
    """Sets the ICC for a planner who knows a design effect, where the clusters have one size."""
    workspace = state.current()
    if not isinstance(design := workspace.design, ClusterDesign):
        return
    size, icc = design.cluster_size * design.response, workspace.hypothesis.outcome_icc

    def change(typed: float) -> None:
        def changed() -> dict[Owner, Part]:
            found = float(f"{icc_from_design_effect(typed, size):.4g}")
            return {"hypothesis": workspace.hypothesis.updated(outcome_icc=found)}

        workspace.change(changed)

    help = f"It sets the ICC, as 1 + (m − 1) × ICC for the m = {significant(size)} who take part."
    about = Setting("design_effect", "Or a design effect", help, Display("number"), None, None)
    bound = Binding(
        "hypothesis-design_effect", about, round(design_effect_from_icc(icc, size), 3), change
    )
    number(bound, about.label, help=help)


def icc_scales() -> None:
    """The ICC of a risk on either scale, or as the range of the clusters' rates."""
    workspace = state.current()
    icc, risk = workspace.hypothesis.outcome_icc, workspace.hypothesis.risk
    latent = workspace.hypothesis.outcome_icc_latent or scales.latent_icc(icc, risk)
    low, high = scales.rate_range(icc, risk)
    field("hypothesis", "icc_key")
    text.caption(
        f"At a risk of {rate(risk)}, an ICC of {significant(icc)} on the proportion scale is "
        f"{significant(latent)} on the latent scale of a mixed model, and 95% of clusters have "
        f"risks from {rate(low) if low > 1e-6 else '0%'} to {rate(high)}."
    )
    ends = {f"icc-low-{low}": ("Lowest, %", low), f"icc-high-{high}": ("Highest, %", high)}

    def adopt() -> None:
        lowest, highest = (st.session_state[key] / 100 for key in ends)
        found = scales.icc_from_range(lowest, highest, risk) if lowest <= risk <= highest else None
        if found is None:
            workspace.tell(
                "error",
                f"No ICC gives that range around a risk of {rate(risk)}. Give a lowest and a "
                "highest risk on either side of it, or narrow the range.",
            )
        else:
            workspace.edit("hypothesis", outcome_icc=found)

    with (
        st.form("icc-range", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        for key, (label, end) in ends.items():
            shown = round(100 * end, 4)
            st.number_input(label, 0.0, 100.0, shown, format="%.3g", key=key, width=110)
        st.form_submit_button("Set the ICC from this range", on_click=adopt)
