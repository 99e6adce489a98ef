"""What is the best case?"""

import streamlit as st

from cohortpower.comparing.fragility import spread_key
from cohortpower.formulas.srs import SRS_FORMULAS, beyond_crude
from cohortpower.wording import rate
from cohortpower_app import state
from cohortpower_app.display import chart, text
from cohortpower_app.inputs import composite, entries
from cohortpower_app.inputs.fields import field
from cohortpower_app.views.inputs.input_groups import hypothesis_keys
from cohortpower_app.views.plan import srs

workspace = state.current()
study = workspace.study
hypothesis, analysis, size = study.hypothesis, study.analysis, study.design.cohort_size
crude, method = not beyond_crude(hypothesis), "wald"

with st.sidebar:
    entries.picker("hypothesis")
    for key in hypothesis_keys(study):
        if key != spread_key(hypothesis):
            composite.control("hypothesis", key)
    for key in ("target_power", "alpha", "alternative"):
        field("analysis", key)
    size = st.number_input("Sample size", 2, 10**9, size, 1000, help="People analyzed, in all.")
    if crude:
        method = st.selectbox(
            "Formula",
            list(SRS_FORMULAS),
            format_func=lambda name: SRS_FORMULAS[name].label,
            help="The white paper's figures use the first." if study.design.has_frame else None,
        )

# The white paper's sizes, scaled so that the largest is this sample.
sizes = sorted({max(round(size * each / srs.PAPER_SIZES[-1]), 1) for each in srs.PAPER_SIZES})
text.headline(srs.headline(size, study, method))
text.context_words(srs.context(study, method))
chart.show("srs", srs.panel(sizes, hypothesis, analysis, method), chart.TALL)
text.caption(
    "One line for each sample size, with everyone measured and no clustering, weights or attrition."
)
if crude:
    text.table(srs.formula_table(size, hypothesis, analysis))
else:
    text.paragraph(srs.size_sentence(study))
    text.caption(srs.no_formulas_reason(hypothesis))

if not study.design.has_frame:
    st.stop()

text.heading("The white paper's figures")
figures = {f"Figure {name}: outcome {rate(risk)}": risk for name, risk in srs.PAPER_FIGURES.items()}
chosen = st.selectbox(
    "Outcome prevalence",
    (["Your hypothesis"] if crude else []) + list(figures),
    index=0 if crude else None,
    placeholder="Choose a figure",
    width=320,
)
if chosen in figures:
    hypothesis, sizes = srs.paper_hypothesis(figures[chosen]), list(srs.PAPER_SIZES)
    if analysis.alternative == "less":  # the figures are of odds ratios above 1
        analysis = analysis.updated(alternative="greater")
if chosen:
    for column, exposure in zip([*st.columns(2), *st.columns(2)], srs.PAPER_EXPOSURES, strict=True):
        given = hypothesis.updated(odds_ratio=hypothesis.effect.value, exposure_prevalence=exposure)
        panel = srs.panel(sizes, given, analysis, method)
        with column:
            text.heading(panel.title)
            chart.show(f"srs-{round(100 * exposure)}", panel, "380px")
