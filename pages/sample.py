"""Who is recruited, where, and with what weight?"""

from dataclasses import replace

import numpy as np
import streamlit as st

from cohortpower.sampling import center_yield, draw_samples, listed_centers
from cohortpower.scenario import HybridDesign, Setting
from cohortpower.scenario.descriptions import Display
from cohortpower_app import state
from cohortpower_app.display import chart, text
from cohortpower_app.inputs.fields import widget
from cohortpower_app.inputs.page_inputs import choice_setting, page_input
from cohortpower_app.panels.plan import centers, parts
from cohortpower_app.views.plan import arms, course, sample

CAP = Setting("yield-cap", "Most recruits per Center", "", Display("count"), 1, 1e9)

workspace = state.current()
study = workspace.study
design, samples = study.design, draw_samples(study)
draw = workspace.page_input("sample-draw", 0) % samples.draws

text.headline(
    sample.headline(study) if design.is_clustered or not study.timing else course.headline(study)
)
if design.is_clustered:
    text.figures(sample.key_figures(study))
parts.fold()
if study.timing:
    if design.is_clustered:
        text.paragraph(course.headline(study))
    for picture in course.pictures(study):
        text.heading(picture.title)
        chart.show(f"visits-{type(picture).__name__}", picture)
if not design.is_clustered:
    st.stop()
if study.timing:
    text.heading("The sample")
with st.container(horizontal=True, vertical_alignment="center"):
    text.caption(f"Sample {draw + 1} of the {samples.draws} that the simulation uses.")
    if not samples.fixed:
        st.button(
            "Draw again",
            icon=":material/refresh:",
            on_click=workspace.set_page_input,
            args=("sample-draw", draw + 1),
        )
shown = sample.map_chart(study, samples, draw) or arms.dealing_chart(study, samples[draw], draw)
chart.show("sample", shown or sample.size_chart(samples[draw]), chart.TALL)
if study.design.has_frame:
    text.table(sample.source_table(study))
if sample.shows_weights(study):
    text.heading("The distribution of weights")
    text.caption(sample.weights_note(study))
    chart.show("weights", sample.weight_chart(sample.as_weighted(study, samples[draw])))

if isinstance(design, HybridDesign):
    if listed := len(listed_centers(study.places)):
        text.heading("What Centers can yield")
        text.caption(
            "Children from sampling the births around Centers drawn in proportion to funding, in "
            "the manner of the white paper's Tables D-2 and D-3, whose cap per Center is unstated. "
            "Refusals are not taken off."
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            own = "Its own county" if study.places.frame is None else "Its own area"
            reaches = {"metro": "Its metro area", "area": own}
            reach = page_input(
                choice_setting("yield-reach", "Each Center samples", reaches), "metro"
            )
            cap = page_input(CAP, 0)
            widget(reach, width=220)
            widget(
                replace(cap, value=cap.value or None, optional=True),
                placeholder="No limit",
                width=220,
            )
        metro = reach.value == "metro"
        counts = np.unique(np.linspace(1, min(listed, 60), 12).round()).astype(int).tolist()
        rates = (0.01, 0.02, 0.03, 0.05) if metro else (0.02, 0.04, 0.07, 0.10)
        children = center_yield(
            design,
            study.places,
            counts,
            rates,
            reach="metro" if metro else "area",
            cap=cap.value or None,
            seed=study.simulation.seed,
        )
        chart.show("yield", sample.yield_chart(counts, rates, children, design.cohort_size))
    if listed or study.places.frame is None:
        centers.editor()

    # The reader loads pandas, which the charts above should not wait for.
    from cohortpower_app.panels.plan import frames

    frames.uploader()
