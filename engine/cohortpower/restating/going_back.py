"""Changing a type and changing it back restores the planner's values."""

from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from cohortpower.errors import ScenarioError
from cohortpower.restating.choices import Keys
from cohortpower.scenario import Design, Hypothesis, Study
from cohortpower.simulation.applicability import obstacle

Restated = TypeVar("Restated", Hypothesis, Design)


def restored(plain: Study, left: Study, arrived: Study, now: Study) -> Study:
    """`plain`, which is `now` changed back to a type that the planner has had, with her values.

    Leaving that type made `arrived` of `left`. What that changed is put back, unless both types
    have the key and she has changed it since.
    """
    four = (plain, left, arrived, now)
    study = replace(plain, hypothesis=_put_back(*(each.hypothesis for each in four)))
    if type(left.design) is type(now.design):
        study = replace(study, design=_put_back(*(each.design for each in four)))
    if now.analysis.test == arrived.analysis.test and not obstacle(study, left.analysis.test):
        study = study.with_analysis(test=left.analysis.test)
    return study


def _put_back(plain: Restated, left: Restated, arrived: Restated, now: Restated) -> Restated:
    was: Keys = left.model_dump(exclude={"name"})
    then: Keys = arrived.model_dump(exclude={"name"})
    present = now.model_dump()
    changes = {
        key: getattr(left, key) if key in was else type(left).model_fields[key].default
        for key in {*was, *then}
        if was.get(key) != then.get(key)
        and (None in (was.get(key), then.get(key)) or present.get(key) == then[key])
    }
    with suppress(ScenarioError):
        return plain.updated(**changes)
    return plain
