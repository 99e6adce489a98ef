"""What do clustering and weights cost, for a mean and for the effect?"""

import math
from contextlib import suppress
from functools import partial

import streamlit as st

from cohortpower import ScenarioError, white_paper_designs
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.results import StudyResult
from cohortpower.design_effects.means import national_designs, possible_effects
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import mean_precision
from cohortpower.scenario import HybridDesign
from cohortpower.sentences import Words
from cohortpower.wording import count
from cohortpower_app import state
from cohortpower_app.display import chart, text
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.views.plan import effects

workspace = state.current()
study = workspace.study
design, hypothesis, mean = study.design, study.hypothesis, mean_precision(study)
result = StudyResult(study, analytic_power(study))

text.headline(effects.headline(result))
text.context(study)
text.figures(effects.key_figures(result))

if levels := effects.level_table(study):
    text.table(levels)

is_risk = hypothesis.outcome_type.has_cases
unit, scale = ("percentage points", 100) if is_risk else ("its own unit", 1)
key = f"margin-{hypothesis.outcome}"
kept = workspace.page_input(key, math.nan)
margin = kept if math.isfinite(kept) else None
st.number_input(
    f"Size needed to estimate the {Words(study).estimated} to within ± ({unit})",
    value=None,
    step=float(f"{scale * mean.margin / 10:.0e}"),
    format="%.4g",
    placeholder=f"Type a margin, such as {scale * mean.margin * 0.75:.2g}",
    width=460,
    **mirror(key, margin, partial(workspace.set_page_input, key)),
)
with st.container():
    if margin is not None and (margin <= 0 or (is_risk and margin >= 50)):
        text.notice("error", f"Use a margin above 0{' and below 50 points' if is_risk else ''}.")
    elif margin is not None:
        for sentence in effects.margin_sentences(study, margin / scale):
            text.paragraph(sentence)
        text.caption(effects.margin_note(study))

if reason := effects.no_figure_reason(study):
    text.caption(reason)
elif reason is None:
    size = result.analytic.structure.weighted_cluster_size
    exposure_iccs = (min(hypothesis.exposure_icc, 0.99), 1)
    for column, exposure_icc in zip(st.columns(2), exposure_iccs, strict=True):
        panel = effects.efficiency_chart(study, size, exposure_icc)
        with column:
            text.heading(panel.title)
            chart.show(f"efficiency-{exposure_icc == 1}", panel, "clamp(320px, 42vh, 520px)")
    text.caption(
        f"Figure D-4, for {design.cluster_words} of {count(size)} with equal weights, a line for "
        "each outcome ICC. A random sample is 100%."
    )

own = []
for each in workspace.scenario.designs:
    with suppress(ScenarioError):  # an impossible design says why when it is the one in view
        other = as_asked(workspace.scenario.study(each, workspace.view.hypothesis))
        own.append(StudyResult(other, analytic_power(other)))
text.table(effects.own_table(own))

if isinstance(design, HybridDesign) and study.may_use_centers:
    psus = sorted({25, 50, 100, 200, design.psus} - {0})
    if national := possible_effects(study, national_designs(design.cohort_size, psus)):
        text.table(effects.national_table(national, mean.icc))
    shared = {"cohort_size": design.cohort_size, "center_size": design.center_size}
    family = [paper.model_copy(update=shared) for paper in white_paper_designs()]
    if rows := possible_effects(study, family):
        text.table(effects.design_table(rows, mean.icc))
