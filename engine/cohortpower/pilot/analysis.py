"""Analyze pilot data from end to end."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import get_args

import pandas as pd

from cohortpower.errors import DataError
from cohortpower.inference.equations import Working
from cohortpower.inference.goodness_of_fit import GoodnessOfFit, goodness_of_fit, not_computed
from cohortpower.pilot.choices import Choices, LoneRule, OutcomeName
from cohortpower.pilot.measures import measure
from cohortpower.pilot.model_data import ModelData
from cohortpower.pilot.preparation import prepare
from cohortpower.pilot.regression import SKIPPED, regress
from cohortpower.pilot.resampled import RESAMPLES, Progress, check_resamples, resample
from cohortpower.pilot.results import PilotAnalysis
from cohortpower.reading import read_table
from cohortpower.reading.columns import LimitRule
from cohortpower.reading.dataset import Dataset, from_frame
from cohortpower.reading.notation import Decimal, as_text
from cohortpower.reading.totals import without_totals

Values = str | float | Sequence[str | float]

BINARY_ONLY = "the tests of fit are for a yes/no outcome"


def analyze(
    data: pd.DataFrame | Dataset | str | os.PathLike[str],
    *,
    outcome: str,
    covariates: str | Sequence[str] = (),
    cluster: str | Sequence[str] | None = None,
    strata: str | Sequence[str] | None = None,
    weights: str | None = None,
    trials: str | None = None,
    categorical: str | Sequence[str] = (),
    event: Values = (),
    reference: Mapping[str, str | float] | None = None,
    missing: Values | Mapping[str, Values] = (),
    powers: Mapping[str, int] | None = None,
    interactions: Sequence[tuple[str, str]] = (),
    lone_psu: LoneRule | None = None,
    working: Working = "independence",
    sheet: str | None = None,
    decimal: Decimal | None = None,
    outcome_type: OutcomeName | None = None,
    person_time: str | None = None,
    subset: Mapping[str, Values] | None = None,
    quantities: str | Sequence[str] = (),
    join: str | None = None,
    merge_accents: bool = False,
    inclusion: tuple[str, str] | None = None,
    sampled_from: str | None = None,
    domain_sizes: Sequence[float] = (),
    encoding: str | None = None,
    subcluster: str | None = None,
    person: str | None = None,
    visit: str | None = None,
    later_visits: str | Sequence[str] = (),
    visit_years: Sequence[float] = (),
    visit_order: Values = (),
    below_limit: LimitRule | None = None,
    resamples: int = RESAMPLES,
    progress: Progress | None = None,
) -> PilotAnalysis:
    """Measure the outcome's level and clustering, fit the weighted GEE, and test it.

    Parameters
    ----------
    data : a DataFrame, a file's path, or what `read_table` gave.
    outcome : a yes/no column or, with `trials`, a count of events out of them.
    outcome_type : "binary" unless there is `person_time`; or "continuous", or "count".
    person_time : the time at risk of a count, in years if its rate is to go to a hypothesis.
    covariates : the exposure first. Words and labelled values are categories; so is any column
        in `categorical` or `reference`.
    cluster : nested within `strata`. Several columns combine; with none, each row is a cluster.
    strata, weights, trials : the columns of strata, of sampling weights, and of people in a row.
    categorical : covariates whose numbers stand for categories.
    reference : a covariate's reference level, as in {"smoker": "never"}.
    subcluster : a second level within `cluster`, such as the class in a school. It gives an ICC
        for each level, and leaves the fit as it is.
    person, visit : in long data, whose row it is and from which visit. They give the correlations
        over time. Without `person`, each visit has new people.
    later_visits : in wide data, the outcome's columns after its first.
    visit_order, visit_years : the visits' labels in the order of time, and the year of each,
        where the file does not say or was misread.
    subset : the values to keep by column, as in {"sex": "female", "age": "18..44"}. Clusters and
        strata stay in the design when their rows drop out.
    inclusion : in place of `weights`, the probabilities of selection from frames A and B.
    sampled_from : with `inclusion`, the column that says which frame's sample a row came from.
    domain_sizes : with `inclusion`, the known populations in A only, in both, and in B only.
    quantities : columns whose codes or labelled values are plain numbers.
    join : a record's identifier. A blank takes its value from the record's other rows.
    merge_accents : take labels that differ only in their accents as one.
    event : the outcome's value, or values, that count as the event.
    missing : codes for the outcome's columns and every covariate, or codes by column.
    powers : the highest power of a covariate, as in {"age": 2}.
    lone_psu : what to do with a stratum of one cluster.
    interactions : pairs of covariates whose product is added.
    working : the working correlation, "independence" or "exchangeable".
    below_limit : what stands for a value such as <0.5: "half" the limit, the limit over "root2",
        or the "limit".
    decimal : "point" or "comma", where the file does not show which.
    sheet, encoding : as for `read_table`.
    resamples : draws for each resampling test; 0 skips them.
    progress : called with the draws done and in all.

    Returns
    -------
    The analysis. `coefficients`, `tests` and `iccs` are DataFrames, `warnings` lists what to check,
    and `to_dict()` is the command's JSON. DataError names any fault and its remedy.

    >>> from cohortpower.pilot.example import example_table
    >>> design = {"cluster": "psuid", "strata": "stratid", "weights": "finalwgt"}
    >>> analyze(example_table(), outcome="highbp", **design, resamples=0).design_df
    31
    """
    check_resamples(resamples)
    for key, value, kind in (
        ("lone_psu", lone_psu, LoneRule),
        ("decimal", decimal, Decimal),
        ("below_limit", below_limit, LimitRule),
        ("outcome_type", outcome_type, OutcomeName),
    ):
        if value is not None and value not in get_args(kind):
            raise DataError(f"{key} is {value!r}. Use one of: {', '.join(get_args(kind))}.")
    modelled = (outcome, *_texts(covariates))
    clusters, layers, chances = (_texts(names or ()) for names in (cluster, strata, inclusion))
    if len(chances) not in (0, 2):
        raise DataError("inclusion takes two columns: the probabilities in frames A and B.")
    if isinstance(data, pd.DataFrame):
        data = from_frame(data)
    elif not isinstance(data, Dataset):
        others = filter(None, (weights, trials, person_time, sampled_from, join, subcluster))
        wanted = [*modelled, *clusters, *layers, *chances, *others, *(subset or ())]
        wanted += [*filter(None, (person, visit)), *_texts(later_visits)]
        data = read_table(data, sheet=sheet, wanted=wanted, encoding=encoding)
    find = data.find
    coded = (*modelled, *_texts(later_visits))
    codes = missing if isinstance(missing, Mapping) else dict.fromkeys(coded, missing)
    choices = Choices(
        outcome=find(outcome),
        covariates=tuple(map(find, modelled[1:])),
        cluster=find(clusters[0]) if clusters else None,
        cluster_with=tuple(map(find, clusters[1:])),
        strata=find(layers[0]) if layers else None,
        strata_with=tuple(map(find, layers[1:])),
        weights=weights and find(weights),
        trials=trials and find(trials),
        categorical=tuple(map(find, _texts(categorical))),
        event=_texts(event),
        reference={find(name): as_text(level) for name, level in (reference or {}).items()},
        missing={find(name): _texts(values) for name, values in codes.items()},
        powers={find(name): power for name, power in (powers or {}).items()},
        interactions=tuple((find(first), find(second)) for first, second in interactions),
        lone_psu=lone_psu,
        working=working,
        decimal=decimal,
        outcome_type=outcome_type or ("count" if person_time else "binary"),
        person_time=person_time and find(person_time),
        subset={find(name): _texts(values) for name, values in (subset or {}).items()},
        quantities=tuple(map(find, _texts(quantities))),
        join=join and find(join),
        merge_accents=merge_accents,
        inclusion_a=find(chances[0]) if chances else None,
        inclusion_b=find(chances[1]) if chances else None,
        sampled_from=sampled_from and find(sampled_from),
        domain_sizes=tuple(domain_sizes),
        subcluster=subcluster and find(subcluster),
        person=person and find(person),
        visit=visit and find(visit),
        later_visits=tuple(map(find, _texts(later_visits))),
        visit_years=tuple(visit_years),
        visit_order=_texts(visit_order),
        below_limit=below_limit,
    )
    analysis = analyze_closed_form(data, choices)
    return [analysis, *(resample(analysis, resamples, progress) if resamples else ())][-1]


def _texts(values: Values) -> tuple[str, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (as_text(values),)
    return tuple(map(as_text, values))


def analyze_closed_form(dataset: Dataset, choices: Choices) -> PilotAnalysis:
    """All but the resampling tests, which `resample` adds."""
    dataset = without_totals(dataset, choices.used, choices.decimal, trials=choices.trials)
    data = prepare(dataset, choices)
    return PilotAnalysis(
        source=dataset.name,
        outcome=dataset.described(choices.outcome),
        choices=choices,
        data=data,
        measures=measure(data, choices),
        regression=regress(data, choices.working),
        calibration=_calibration(data),
        notes=(*dataset.notes, *data.notes),
    )


def _calibration(data: ModelData) -> GoodnessOfFit:
    if not data.binary:
        return GoodnessOfFit((), not_computed(BINARY_ONLY))
    found = goodness_of_fit(
        data.events,
        data.matrix,
        data.cluster,
        weights=data.weights,
        trials=data.trials,
        layout=data.layout,
        resampling=None,
    )
    simulated, *others = found.tests
    if simulated.reason == others[0].reason == others[-1].reason:  # no test exists for this model
        return found
    return replace(found, tests=(replace(simulated, reason=SKIPPED), *others))
