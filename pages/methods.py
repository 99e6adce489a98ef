"""What is computed, and does it match the literature?"""

from dataclasses import replace

import streamlit as st

from cohortpower.evidence import TABLES, reproduce, stored_run
from cohortpower_app import live, state
from cohortpower_app.display import chart, text
from cohortpower_app.views.check import evidence

ALL = "all"
TOPIC = "methods-topic"
MOST_REPLICATES = 100_000
RERUN_SEED = 1  # not the stored run's, so that a rerun is a second opinion

workspace, run, rerun = state.current(), stored_run(), None
with st.sidebar:
    text.caption("This page is the same for every scenario, so it has no sliders.")
headline, overview = st.empty(), st.container()
with st.container(horizontal=True, vertical_alignment="bottom"):
    name = st.selectbox(
        "Published table",
        [ALL, *TABLES],
        format_func=lambda key: "All tables" if key == ALL else evidence.label(key),
        key="methods-table",
        help="Choose one table to see its values, or to rerun it.",
        persist_state="session",
    )
    if name != ALL:
        run = run.of_table(name)
        replicates = st.number_input(
            "Replicates",
            min_value=2,
            max_value=MOST_REPLICATES,
            value=evidence.quick_replicates(run),
            step=100,
            key=f"methods-replicates-{name}",
            help="Simulated studies for each setting. More take longer, and make a sharper check.",
            width=170,
        )
        asked = st.button("Rerun this table")
        rerun = workspace.recall("reproduce", (name, replicates))

with live.runner("Rerunning") as runner:
    if name != ALL and asked:
        with headline:
            text.headline(f"Rerunning {TABLES[name].source}…")
        # These blocks are large, and would push the power curves out of the shared cache.
        uncached = replace(runner, checkpoint=None)
        rerun = workspace.remember(
            "reproduce",
            (name, replicates),
            lambda: reproduce([name], replicates, RERUN_SEED, uncached),
        )

run = rerun or run
with headline:
    text.headline(evidence.headline(run, "Your rerun" if rerun else "cohortpower"))
if counted := evidence.all_values(run):
    with overview:
        text.paragraph(f"{counted} “What differs, and why”, below, lists every one.")
chart.show("evidence", evidence.scatter(run), "clamp(340px, calc(100vh - 400px), 600px)")
text.caption(evidence.caption(run, stored=rerun is None))

calculations, differences, values = st.tabs(
    ["How it is calculated", "What differs, and why", "All values" if name != ALL else "By table"]
)
with calculations:
    sections = evidence.method_topics()
    topics, explanation = st.columns([1, 4])
    topic = sections[
        topics.radio("Calculation", list(sections), key=TOPIC, label_visibility="collapsed")
    ]
    with explanation:
        if topic.see_also:
            with st.container(horizontal=True):
                for other in topic.see_also:
                    st.button(
                        f"See also: {other}",
                        on_click=st.session_state.update,
                        args=[{TOPIC: other}],
                    )
        st.markdown(topic.body)
        if topic.key:
            text.caption(topic.key)
with differences:
    text.paragraph(evidence.causes(run))
    for table in evidence.disagreement_tables(run):
        with st.expander(table.title):
            text.paragraph(table.note)
            text.table(replace(table, note=""), titled=False)
with values:
    listed = evidence.summary_table(run) if name == ALL else evidence.cell_tables(run)[0]
    text.table(listed, titled=False)
