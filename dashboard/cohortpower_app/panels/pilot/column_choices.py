"""Choosing the columns of pilot data, in the sidebar."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations

import streamlit as st

from cohortpower.pilot.choices import MAX_POWER
from cohortpower.pilot.selection import describe_subset
from cohortpower.pilot.terms import MAX_LEVELS, default_reference, is_coded_pair, is_yes_no
from cohortpower.reading.columns import DataColumn
from cohortpower.reading.encodings import CODE_PAGES
from cohortpower.reading.levels import Category
from cohortpower.reading.opening import states_encoding
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.panels.pilot import session
from cohortpower_app.panels.pilot.controls import (
    LIMIT_HELP,
    LIMIT_RULES,
    LONE_HELP,
    LONE_RULES,
    MARKS,
    NONE,
    OUTCOME_TYPES,
    choose_one,
    choose_several,
    set_missing,
    setter,
)
from cohortpower_app.panels.pilot.session import Pilot

_WORKING = {"independence": "Independence", "exchangeable": "Exchangeable"}
_ENCODINGS = {NONE: "As the file shows", "utf-8": "UTF-8", **CODE_PAGES}


def _column(pilot: Pilot, name: str) -> DataColumn:
    column = pilot.dataset.column(name, pilot.choices.decimal)
    return column.without(pilot.choices.missing.get(name, ()))


def _levels(column: DataColumn) -> Sequence[Category]:
    return column.categories.levels if column.distinct <= MAX_LEVELS else ()


def _is_category(pilot: Pilot, name: str) -> bool:
    column = _column(pilot, name)
    if name in pilot.choices.quantities:
        return False
    return name in pilot.choices.categories or column.named or is_yes_no(column)


def _set_covariates(pilot: Pilot, names: Sequence[str | None]) -> None:
    chosen = tuple(filter(None, names))
    added = (name for name in chosen if name not in pilot.choices.covariates)
    pairs = [name for name in added if is_coded_pair(pilot.dataset.column(name))]
    pilot.choose(covariates=chosen, categorical=(*pilot.choices.categorical, *pairs))


def _role(pilot: Pilot, label: str, key: str, help: str, options: Mapping[str, str]) -> None:
    choose_one(label, key, options, getattr(pilot.choices, key), setter(pilot, key), help)


def sidebar(pilot: Pilot) -> None:
    dataset, choices = pilot.dataset, pilot.choices
    if len(dataset.sheets) > 1:
        sheets = {title: title for title in dataset.sheets}
        reopen = partial(session.open_upload, pilot.upload, encoding=pilot.encoding)
        choose_one("Sheet", "sheet", sheets, dataset.sheet, reopen, "The one that holds the data.")
    names = {name: dataset.described(name) for name in dataset.names}
    optional = {NONE: "None", **names}
    role = partial(_role, pilot, options=optional)
    role("Outcome", "outcome", "A yes/no column, a measurement, or a count.", options=names)
    kinds = "It decides the model: logistic, linear or Poisson."
    role("Kind of outcome", "outcome_type", kinds, options=OUTCOME_TYPES)
    if choices.outcome_type == "count":
        role("Person-time", "person_time", "Years at risk. With none, the rate is per person.")
    exposure, *others = choices.covariates or (NONE,)
    choose_one(
        "Exposure",
        "exposure",
        optional,
        exposure,
        lambda name: _set_covariates(pilot, [name, *others]),
        "A yes/no column, or a category, gives an exposure prevalence and ICC.",
    )
    if exposure and _is_category(pilot, exposure):
        _reference(pilot, exposure, "Unexposed group", "Everyone else counts as exposed.")
    choose_several(
        "Other covariates",
        "covariates",
        [name for name in names if name not in (choices.outcome, choices.cluster, exposure)],
        others,
        lambda chosen: _set_covariates(pilot, [exposure, *chosen]),
        "The effect is adjusted for these. Rows that lack one are dropped.",
        disabled=not exposure,
    )
    role("Cluster", "cluster", "The PSU, clinic or school. With none, each row is its own.")
    if choices.cluster:
        role("Subcluster", "subcluster", "The class, household or segment. It gives a second ICC.")
    role("Strata", "strata", "The groups within which clusters were sampled.")
    role("Sampling weight", "weights", "How many people each row stands for. Not a body weight.")
    with st.expander("Several visits", expanded=bool(choices.visit or choices.later_visits)):
        _visits(pilot, optional)
    with st.expander("Subpopulation"):
        _subset(pilot, names)
    with st.expander("Counts, events and missing codes"):
        if choices.outcome_type == "binary":
            role("Trials", "trials", "People in the row, when the outcome counts those with it.")
        _codes(pilot)
    with st.expander("Categories, powers and interactions"):
        _terms(pilot)
    with st.expander("Combined columns and two frames"):
        _design(pilot, optional)
    with st.expander("Analysis"):
        working = "Independence is usual with weights."
        role("Working correlation", "working", working, options=_WORKING)
        rules = {NONE: "Ask", **LONE_RULES}
        role("A stratum with one cluster", "lone_psu", LONE_HELP, options=rules)
    with st.expander("Reading the file"):
        _reading(pilot, optional)


def _visits(pilot: Pilot, optional: Mapping[str, str]) -> None:
    choices = pilot.choices
    _role(pilot, "Visit", "visit", "With a row for each visit: its name, number or date.", optional)
    _role(pilot, "Person", "person", "With none, each visit has new people.", optional)
    choose_several(
        "Or the outcome's later columns",
        "later_visits",
        [name for name in pilot.dataset.names if name != choices.outcome],
        choices.later_visits,
        setter(pilot, "later_visits"),
        "With a row for each person: the outcome above is her first visit, and these the rest.",
    )


def _subset(pilot: Pilot, names: Mapping[str, str]) -> None:
    subset = pilot.choices.subset
    name = st.selectbox(
        "Keep rows by",
        list(names),
        index=None,
        format_func=lambda name: names.get(name, name),
        key="pilot-subset-column",
        placeholder="Choose a column",
        help="Clusters and strata stay in the design, so the standard errors are right. Choose "
        "another column to narrow it further.",
    )
    if name and name in names:
        choose_several(
            "Values to keep",
            "subset",
            [level.name for level in _levels(_column(pilot, name))],
            subset.get(name, ()),
            lambda values: pilot.choose(subset={**subset, name: values}),
            "Pick values, or type a range such as 18..44 or 65..",
            "All",
            accept_new_options=True,
        )
    if subset:
        text.caption(f"Kept: {describe_subset(subset)}")
        st.button("Use every row", on_click=lambda: pilot.choose(subset={}))


def _design(pilot: Pilot, optional: Mapping[str, str]) -> None:
    choices, names = pilot.choices, pilot.dataset.names
    for noun, key in (("cluster", "cluster_with"), ("strata", "strata_with")):
        help = f"They combine with the {noun} column, as a region does with urban or rural."
        chosen = getattr(choices, key)
        choose_several(f"More {noun} columns", key, names, chosen, setter(pilot, key), help)
    for frame in "AB":
        key = f"inclusion_{frame.lower()}"
        choose_one(
            f"Inclusion probability in frame {frame}",
            key,
            optional,
            getattr(choices, key),
            partial(_set_inclusion, pilot, key),
            "For samples from two overlapping frames; 0 or blank for a person outside this one. "
            "The two probabilities replace the sampling weight.",
        )
    source = "The column that says which frame's sample a row came from."
    _role(pilot, "Sampled from", "sampled_from", source, optional)


def _set_inclusion(pilot: Pilot, key: str, name: str | None) -> None:
    pilot.choose(**{key: name}, weights=None if name else pilot.choices.weights)


def _reading(pilot: Pilot, optional: Mapping[str, str]) -> None:
    marks = {NONE: "As the file shows", **MARKS}
    _role(pilot, "Decimal mark", "decimal", "For numbers that the file holds as text.", marks)
    rules = {NONE: "Ask", **LIMIT_RULES}
    _role(pilot, "Values below a limit", "below_limit", LIMIT_HELP, rules)
    if pilot.upload and not states_encoding(pilot.upload[1]):
        help = "Choose another if letters look wrong."
        choose_one("Encoding", "encoding", _ENCODINGS, pilot.encoding, pilot.decode_as, help)
    joining = "A blank takes its value from the record's other rows, as in a REDCap export."
    _role(pilot, "Join rows by", "join", joining, optional)
    st.checkbox(
        "Ignore accents in labels",
        help="Bogota and Bogotá are then one cluster, stratum or category.",
        **mirror("pilot-accents", pilot.choices.merge_accents, setter(pilot, "merge_accents")),
    )


def _reference(pilot: Pilot, name: str, label: str, help: str) -> None:
    if not (levels := _levels(_column(pilot, name))):
        return
    reference = pilot.choices.reference
    options = {level.name: f"{name} = {level.name}" for level in levels}
    value = reference.get(name, default_reference(levels).name)
    choose_one(
        label,
        f"reference-{pilot.choices.covariates.index(name)}",
        options | {value: f"{name} = {value}"},
        value,
        lambda level: pilot.choose(reference={**reference, name: level}),
        help,
    )


def _codes(pilot: Pilot) -> None:
    choices = pilot.choices
    if not choices.outcome:
        return
    if choices.takes_event:
        choose_several(
            "Values that are the event",
            "event",
            [level.name for level in _levels(_column(pilot, choices.outcome))],
            choices.event,
            setter(pilot, "event"),
            "Every other value of the outcome counts as no event, unless it says “unknown”.",
            "Yes, true or 1",
        )
    name = st.selectbox(
        "Missing codes in",
        list(dict.fromkeys(choices.used)),
        key="pilot-coded",
        help="Each column has its own codes: 9 may mean unknown in one, and an age in another.",
    )
    choose_several(
        "Codes that mean missing",
        "missing",
        [level.name for level in _levels(pilot.dataset.column(name, choices.decimal))],
        choices.missing.get(name, ()),
        partial(set_missing, pilot, name),
        "Pick or type each code, such as 7, 9 or 999. Blanks, NA and . are always missing.",
        accept_new_options=True,
    )
    for column, codes in choices.missing.items():
        if column in choices.used:
            text.caption(f"Missing in {column}: {', '.join(codes)}")


def _terms(pilot: Pilot) -> None:
    choices = pilot.choices
    covariates = choices.covariates
    choose_several(
        "Numbers that are categories",
        "categorical",
        [name for name in covariates if not _is_category(pilot, name)],
        choices.categorical,
        setter(pilot, "categorical"),
        "Such as race coded 1, 2 and 3. Words and labelled values are categories already.",
    )
    choose_several(
        "Labelled values that are numbers",
        "quantities",
        [n for n in choices.used if n in pilot.dataset.value_labels or _column(pilot, n).factor],
        choices.quantities,
        setter(pilot, "quantities"),
        "Such as a scale with a label on each step. The labels are then ignored.",
    )
    for name in covariates[1:]:
        if _is_category(pilot, name):
            _reference(pilot, name, "Reference level", "The others are compared with it.")
    powers = {
        f"{name}^{power}": (name, power)
        for name in covariates
        if name in choices.powers or not _is_category(pilot, name)
        for power in range(2, MAX_POWER + 1)
    }
    choose_several(
        "Powers",
        "powers",
        list(powers),
        [f"{name}^{power}" for name, power in choices.powers.items()],
        lambda chosen: pilot.choose(powers=dict(powers[label] for label in chosen)),
        "Lets a covariate's effect curve. A power brings the lower ones with it.",
    )
    pairs = {
        " × ".join(pair): pair for pair in (*combinations(covariates, 2), *choices.interactions)
    }
    choose_several(
        "Interactions",
        "interactions",
        list(pairs),
        [" × ".join(pair) for pair in choices.interactions],
        lambda chosen: pilot.choose(interactions=tuple(pairs[label] for label in chosen)),
        "Lets the effect of one covariate depend on another.",
    )
