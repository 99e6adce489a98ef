"""The Bias page's inputs: how groups differ, and who drops out."""

import streamlit as st

from cohortpower.assessment.ways_to_weight import has_weights
from cohortpower.scenario import Differences, Study
from cohortpower.scenario.by_name import folded
from cohortpower.scenario.example_differences import (
    EXAMPLES,
    example_differences,
    exposure_can_differ,
)
from cohortpower.scenario.named_parts import named_by
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.bindings import bind
from cohortpower_app.inputs.fields import mirror, number

_BOX_PIXELS = 170
_FEW_STRATA = 6


def example_picker(study: Study) -> None:
    given = study.hypothesis.differences or Differences()
    examples = {name: example_differences(study, name).groups for name in EXAMPLES}
    options = {"none": {}, **examples}
    stated = {key: each for key, each in given.groups.items() if key not in given.parts}
    chosen = next((name for name, groups in options.items() if groups == stated), None)
    if not any(examples.values()) or (study.population.names and not has_weights(study)):
        return  # the examples are of groups that this design does not favor

    def adopt(name: str | None) -> None:
        if name is not None:
            parts = (
                options[name] | given.parts | ({"dropout": given.dropout} if given.dropout else {})
            )
            state.current().edit("hypothesis", differences=parts or None)

    st.segmented_control(
        "How groups differ (the examples are illustrative)",
        list(options),
        format_func=lambda name: f"{name} example".capitalize() if name in examples else "None",
        help="No source gives these differences. Start from an example, and edit it below.",
        **mirror("bias-example", chosen, adopt),
    )


def _row(part: str, labels: dict[str, str]) -> None:
    about = Differences.setting(part)
    text.caption(f"{about.label}. {about.help}")
    with st.container(horizontal=True):
        for key, label in labels.items():
            bound = bind("hypothesis", f"differences.{part}.{key}")
            number(bound, label, help=bound.about.help, width=_BOX_PIXELS)


def _offered(study: Study) -> list[str]:
    """List the population's parts, and then the design's own groups. Of very many strata, only
    those are offered that the study already names."""
    population, hypothesis = study.population, study.hypothesis
    typed = {folded(name): name for name in (hypothesis.differences or Differences()).parts}
    named = {folded(name) for each in (study.design, hypothesis) for _, name in named_by(each)}
    few = len(population.strata) <= _FEW_STRATA
    names = [group.name for group in population.groups]
    names += [each.name for each in population.strata if few or folded(each.name) in named]
    exposure = folded(hypothesis.exposure_group or "")
    parts = [typed.get(folded(name), name) for name in names if folded(name) != exposure]
    by_weight = not parts or vars(study.design).get("weight_cv")
    stated = hypothesis.differences.groups if hypothesis.differences else {}
    own = [key for key in study.design.groups if key != "weight" or by_weight or key in stated]
    return [*parts, *own]


def editor(study: Study) -> None:
    hypothesis, units = study.hypothesis, ("× odds", "shift in SDs")
    labels = {
        "risk": f"Outcome, {units[hypothesis.outcome_type.in_sd]}",
        "exposure": f"Exposure, {units[hypothesis.exposure_type.in_sd]}",
        "effect": f"Effect, {'times' if hypothesis.scale.is_ratio else 'added'}",
    }
    if hypothesis.outcome_type.censored:
        labels["risk"] = "Outcome, × rate"
    for group in _offered(study):
        shared = set() if exposure_can_differ(study, group) else {"exposure"}
        _row(group, {key: label for key, label in labels.items() if key not in shared})
    if not hypothesis.applies("differences.dropout"):
        return
    leavers = {"exposed": "Exposed, times"}
    if hypothesis.outcome_type.has_cases:
        leavers = {
            "exposed": "Exposed non-cases, times",
            "cases": "Unexposed cases, times",
            "exposed_cases": "Exposed cases, times",
        }
    _row("dropout", leavers)
