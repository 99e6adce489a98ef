"""What is the best case?"""

from dataclasses import replace

import streamlit as st

from cohortpower.comparing.fragility import spread_key
from cohortpower.formulas.srs import SRS_FORMULAS, beyond_crude
from cohortpower.scenario import Setting
from cohortpower.scenario.descriptions import Display
from cohortpower.wording import rate
from cohortpower_app import state
from cohortpower_app.display import chart, text
from cohortpower_app.inputs import composite, entries
from cohortpower_app.inputs.fields import field, widget
from cohortpower_app.inputs.page_inputs import choice_setting, page_input
from cohortpower_app.views.inputs.input_groups import hypothesis_keys
from cohortpower_app.views.plan import srs

SIZE = Setting(
    "srs-size", "Sample size", "People analyzed, in all.", Display("count", (20, 1e6, None)), 2, 1e9
)
FORMULA = choice_setting(
    "srs-formula",
    "Formula",
    {name: each.label for name, each in SRS_FORMULAS.items()},
    "The table under the chart compares them. The first is the usual one.",
)

workspace = state.current()
study = workspace.study
hypothesis, analysis = study.hypothesis, study.analysis
crude = not beyond_crude(hypothesis)

with st.sidebar:
    sample_size = page_input(SIZE, study.design.cohort_size)
    widget(sample_size)
    entries.picker("hypothesis")
    for key in hypothesis_keys(study):
        if key != spread_key(hypothesis):
            composite.control("hypothesis", key)
    for key in ("target_power", "alpha", "alternative"):
        field("analysis", key)
    if crude:
        formula = page_input(FORMULA, next(iter(SRS_FORMULAS)))
        widget(formula)
size, method = sample_size.value, formula.value if crude else "wald"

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

if not study.may_use_centers:
    st.stop()

text.heading("The white paper's figures")
text.caption(
    "Its formulas are the log odds ratio (D-29), Whittemore (D-30) and the difference (D-31)."
)
figures = {"own": "Your hypothesis"} if crude else {}
figures |= {
    name: f"Figure {name}: outcome {rate(risk)}" for name, risk in srs.PAPER_FIGURES.items()
}
figure = page_input(
    choice_setting("srs-figure", "Outcome prevalence", figures), "own" if crude else ""
)
chosen = figure.value
widget(replace(figure, value=chosen or None), placeholder="Choose a figure", width=320)
if chosen in srs.PAPER_FIGURES:
    hypothesis, sizes = srs.paper_hypothesis(srs.PAPER_FIGURES[chosen]), list(srs.PAPER_SIZES)
    if analysis.alternative == "less":  # the figures are of odds ratios above 1
        analysis = analysis.updated(alternative="greater")
if chosen:
    for column, exposure in zip([*st.columns(2), *st.columns(2)], srs.PAPER_EXPOSURES, strict=True):
        given = hypothesis.updated(odds_ratio=hypothesis.effect.value, exposure_prevalence=exposure)
        panel = srs.panel(sizes, given, analysis, method)
        with column:
            text.heading(panel.title)
            chart.show(f"srs-{round(100 * exposure)}", panel, "380px")
