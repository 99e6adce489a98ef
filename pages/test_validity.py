"""Which test holds its level in this design?"""

from functools import partial

import streamlit as st

from cohortpower.assessment.formula_gap import model_variants
from cohortpower.assessment.validity import CLOSED_FORM, cluster_variants, validity
from cohortpower.assessment.verdict import assess
from cohortpower.inference import TESTS
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.views.check import validity as view

workspace = state.current()
study = workspace.study
current = TESTS[study.analysis.test]

headline = st.empty()
with headline:
    text.headline("Trying every test on the same simulated studies…")
text.context(study)
bias = st.empty()
with st.container(horizontal=True, vertical_alignment="center"):
    adopt = st.empty()
    resampling = workspace.page_input("resampling", current.kind == "resampling")
    st.toggle(
        "Include the resampling tests",
        **mirror("resampling", resampling, partial(workspace.set_page_input, "resampling")),
        help="The bootstrap and simulated score tests suit rare outcomes. They are slow.",
    )
chart = ChartSlot("levels")
record = st.empty()
text.heading(f"How false findings change with the number of {study.design.cluster_words}")
trend = ChartSlot("trend")
trend_note, models = st.empty(), st.empty()


def adopt_test(name: str) -> None:
    if workspace.edit("analysis", test=name):
        workspace.tell("success", f"Every page now uses the {TESTS[name].label} test.")


def offer(name: str) -> None:
    label = TESTS[name].label
    if name == study.analysis.test:
        text.caption(f"Your scenario uses the {label} test.")
    elif name in CLOSED_FORM and name not in workspace.replacement_tests:
        text.caption(
            f"The {label} test does not apply to all your designs and hypotheses, so your "
            f"scenario keeps the {current.label} test."
        )
    else:
        st.button(f"Adopt the {label} test", type="primary", on_click=adopt_test, args=(name,))


with live.runner("Testing") as runner:
    verdict = live.assessment(study, runner.span(0, 0.2))
    found = validity(study, tuple(TESTS) if resampling else CLOSED_FORM, runner.span(0.2, 1))
    found = found.anchored_on([verdict.own, verdict.quoted])
    best = found.recommended
    with headline:
        text.headline(view.recommendation(found))
    if note := view.bias_note(verdict):
        with bias:
            text.notice("warning", note)
    with adopt:
        offer(best.test if best else study.analysis.test)
    chart.show(view.type1_chart(found))
    with record.container():
        text.table(view.performance_table(found))
        for reason in view.exclusions(found):
            text.caption(reason)

    with trend_note:
        text.caption(view.trend_note(found))
    tests, by_clusters = view.trend_tests(found), {}
    variants = cluster_variants(study)
    for step, (clusters, variant) in enumerate(variants.items()):
        by_clusters[clusters] = validity(variant, tests, runner.step(step, len(variants)))
        trend.show(view.trend_chart(by_clusters))

    with models.container():
        if others := model_variants(study):
            text.table(view.model_table(assess(others, runner, workspace.replacement_tests)))
        else:
            text.caption(view.single_model_reason(study.hypothesis))
