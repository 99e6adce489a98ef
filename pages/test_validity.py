"""Which test holds its level in this design?"""

import streamlit as st

from cohortpower.assessment.results import evaluate
from cohortpower.assessment.validity import CLOSED_FORM, cluster_variants, tests_for, validity
from cohortpower.comparing.variants import model_variants, single_model_reason
from cohortpower.inference import TESTS
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.views.captions import cluster_words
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
    resampling = st.toggle(
        "Include the resampling tests",
        value=current.kind == "resampling",
        help="The bootstrap and simulated score tests suit rare outcomes. They are slow.",
    )
levels = ChartSlot("levels")
record = st.empty()
text.heading(f"How the levels change with the number of {cluster_words(study.design)}")
trend = ChartSlot("trend")
trend_note, models = st.empty(), st.empty()


def adopt_test(name: str) -> None:
    if workspace.edit("analysis", test=name):
        workspace.tell("success", f"Every page now uses the {TESTS[name].label} test.")


def offer(name: str) -> None:
    label = TESTS[name].label
    if name == study.analysis.test:
        text.caption(f"Your scenario uses the {label} test.")
    elif name in CLOSED_FORM and name not in tests_for(workspace.scenario.studies()):
        text.caption(
            f"The {label} test does not apply to all your designs and hypotheses, so your "
            f"scenario keeps the {current.label} test."
        )
    else:
        st.button(f"Adopt the {label} test", type="primary", on_click=adopt_test, args=(name,))


with live.runner("Testing") as runner:
    found = validity(study, tuple(TESTS) if resampling else CLOSED_FORM, runner)
    best = found.recommended
    with headline:
        text.headline(found.recommendation())
    if note := view.bias_note(found):
        with bias:
            text.notice("warning", note)
    with adopt:
        offer(best.test if best else study.analysis.test)
    levels.show(view.level_chart(found))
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
        if why := single_model_reason(study.hypothesis):
            text.caption(why)
        else:
            text.table(view.model_table(evaluate(model_variants(study), runner)))
