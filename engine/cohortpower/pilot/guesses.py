"""First choices for a file, from its columns' names and values. A page shows them for checking."""

import re
from collections.abc import Iterable

import pandas as pd

from cohortpower.pilot.choices import Choices
from cohortpower.pilot.doubts import which_is_unexposed
from cohortpower.pilot.terms import is_coded_pair, is_yes_no
from cohortpower.pilot.visit_columns import MAX_VISITS_READ
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.notation import fold_name

_SAMPLED_ROWS = 2000
_SAMPLED_COLUMNS = 200
_FEW_SPELLINGS = 12

# Patterns for a folded name, the surest first.
_STRATA = ("strat(um|a)?( ?id)?", "sdmvstra", r".*\bstrat(um|a)\b.*")
_CLUSTER = (
    r"(.* )?(psu|cluster)( ?(id|no|code|name|number))?|sdmvpsu",
    "(site|clinic|practice|school|village|cent(er|re)|hospital|community|county|district|ward|"
    "litter|household|family)( ?(id|no|code|name|number))?",
    "(redcap )?data access group",
)
_WEIGHTS = (
    "(final|sampl(e|ing)?|survey|design|p) ?(wgt|wt|weight)s?",
    "wtmec.*",
    "wtint.*",
    "wgt",
)
_PERSON = ("(subject|patient|child|person|participant|record)? ?id",)
_VISIT = (
    "(visit|wave|period|time ?point)( ?(no|number))?|(redcap )?event name",
    "(year|month|week|day)s?|age|time|(visit )?date",
)
_TRIALS = ("n|trials|total|size|people|enrolled|tested|denominator",)
_EVENTS = ("y|r|events|cases|deaths|successes|positives?|numerator",)
_OUTCOME = (
    r"(.* )?(outcome|event|case|resp(onse)?|y)",
    ".*(disease|asthma|death|died|infect|diagnos|highbp|hypertens|quit|wheez).*",
)
_EXPOSURE = (r".*(expos|treat|interven|smok).*|trt|arm|group|x",)


def guess(dataset: Dataset) -> Choices:
    """A part with no likely column stays empty."""
    names, sample = dataset.names, dataset.sample(_SAMPLED_ROWS)
    sample = sample.at(slice(-1)) if len(sample.rows) > _FEW_SPELLINGS else sample  # not a total
    folded = {name: plain for plain, alike in dataset.folded_names.items() for name in alike}

    def first(patterns: Iterable[str], among: Iterable[str]) -> str | None:
        listed = list(among)
        matchers = (re.compile(pattern).fullmatch for pattern in patterns)
        return next((name for fits in matchers for name in listed if fits(folded[name])), None)

    strata, cluster = first(_STRATA, names), first(_CLUSTER, names)
    weights = first(_WEIGHTS, names)
    if strata and not first(["height|bmi|birth.*"], names):  # otherwise it is likely a body's
        weights = weights or first(["weights?|wt"], names)
    person, visit = first(_PERSON, names), first(_VISIT, names)
    if person and not (visit and _are_visits(dataset, cluster, person, visit)):
        repeats = dataset.column(person).distinct <= len(dataset.rows) / 1.5
        cluster, person = cluster or (person if repeats else None), None
    visit = visit if person else None
    taken = (strata, cluster, weights, person, visit)
    free = [name for name in names[:_SAMPLED_COLUMNS] if name not in taken]
    counted = (name for name in free if sample.cells_of(name).nunique() <= 2 * _FEW_SPELLINGS)
    few_valued = [name for name in counted if sample.column(name).distinct <= _FEW_SPELLINGS]
    two_valued = [name for name in few_valued if len(sample.column(name).categories.levels) == 2]
    yes_no = [name for name in two_valued if is_yes_no(sample.column(name))]
    outcome, trials = first(_EVENTS, free), first(_TRIALS, free)
    if not outcome or not trials or outcome in yes_no:
        unexposing = [name for name in yes_no if not first(_EXPOSURE, [name])]
        outcome = first(_OUTCOME, [*yes_no, *few_valued]) or first([".*"], unexposing)
        trials = None
    if (
        visit
        and outcome
        and dataset.column(visit).only(~dataset.column(outcome).missing).distinct < 2
    ):
        person = visit = None  # the rows are a record's forms, and the outcome is on one of them
    stem = fold_name(outcome or "").split()[:1]  # asthma_ever is no exposure for asthma_now
    others = [name for name in two_valued if fold_name(name).split()[:1] != stem]
    exposure = first(_EXPOSURE, others) or first([".*"], (n for n in others if n in yes_no))
    covariates = (exposure,) if exposure else ()
    return Choices(
        outcome=outcome or "",
        covariates=covariates,
        cluster=cluster,
        strata=strata,
        weights=weights,
        trials=None if visit else trials,
        person=person,
        visit=visit,
        categorical=tuple(name for name in covariates if is_coded_pair(dataset.column(name))),
    )


def _are_visits(dataset: Dataset, cluster: str | None, person: str, visit: str) -> bool:
    """Whether people have several rows each, and never two from one visit."""
    if not 2 <= dataset.column(visit).distinct <= MAX_VISITS_READ:
        return False
    keys = pd.DataFrame({name: dataset.column(name).codes for name in (cluster, person) if name})
    several = keys.duplicated().mean() >= 1 / 3
    return several and not keys.assign(**{visit: dataset.column(visit).codes}).duplicated().any()


def check_reference(dataset: Dataset, choices: Choices) -> None:
    """Ask, and never guess, which of an exposure's two codes means unexposed."""
    for name in choices.covariates[:1]:
        column = dataset.column(name, choices.decimal).without(choices.missing.get(name, ()))
        settled = name in choices.reference or name in choices.quantities
        if column.numeric and is_coded_pair(column) and not settled:
            raise which_is_unexposed(column)
