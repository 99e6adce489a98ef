"""The likely values of what is added to a hypothesis. A stored file's defaults may be unlikely.

Each input declares its usual value with its `setting`. The page starts from those declarations, and
the findings on hopeful defaults try them.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from cohortpower.errors import ScenarioError
from cohortpower.scenario.applicability import OF_HYPOTHESIS
from cohortpower.scenario.covariates import Confounder
from cohortpower.scenario.fields import Usual, usual_values
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.naming import free_name
from cohortpower.scenario.study import Study

_USUAL_CORRELATION = 0.3


def usual_value(hypothesis: Hypothesis, key: str) -> Any:
    """Give the usual value of one of its keys, or None if the hypothesis has no use for it."""
    if OF_HYPOTHESIS.against(hypothesis, key):
        return None
    return usual_values(Hypothesis)[key].of(hypothesis)


def likely_error_icc(hypothesis: Hypothesis) -> float:
    """Give the share of an exposure's error that a cluster would share, if it had any error."""
    return float(usual_values(Hypothesis)["exposure_error_icc"].of(hypothesis))


def with_usual(hypothesis: Hypothesis, keys: Iterable[str]) -> Hypothesis:
    """Put these keys at their usual values, and leave out any of them that has none."""
    changes = {key: usual_value(hypothesis, key) for key in keys}
    same = all(value == hypothesis.typed_value(key) for key, value in changes.items())
    return hypothesis if same else hypothesis.updated(**changes)


def started(before: Hypothesis, after: Hypothesis) -> Hypothesis:
    """Give usual values to the inputs that a change has brought into use, unless it typed them.

    One that still has its usual value leaves again when it goes out of use.
    """
    for key in after.open_keys():  # in order, since one usual value can bring the next into use
        was, typed = usual_value(before, key), after.typed_value(key)
        if typed == was and (was is None) != (usual_value(after, key) is None):
            after = with_usual(after, [key])
    return after


def _is_unchosen(hypothesis: Hypothesis, key: str, usual: Usual) -> bool:
    """A finding with a code of its own also speaks where the default was typed, since files of
    earlier releases wrote every default out and must keep their warnings."""
    if usual.code == "default":
        return hypothesis.typed_value(key) is None
    return key not in hypothesis.departures()


def usual_changes(study: Study) -> Iterator[tuple[str, Usual, dict[str, Any]]]:
    """List each input that was left out and might be hopeful, with its declaration and the changes
    to the hypothesis that give it its usual value."""
    hypothesis = study.hypothesis
    for key, usual in usual_values(Hypothesis).items():
        value = usual_value(hypothesis, key) if usual.code and study.uses(key) else None
        if _is_unchosen(hypothesis, key, usual) and value not in (None, getattr(hypothesis, key)):
            with suppress(ScenarioError):
                other = started(hypothesis, hypothesis.updated(**{key: value}))
                brought = (k for k in other.open_keys() if hypothesis.typed_value(k) is None)
                values = {k: other.typed_value(k) for k in brought if study.offers(k)}
                yield key, usual, {key: value} | {k: v for k, v in values.items() if v is not None}
    for key, usual in usual_values(Confounder).items() if study.design.is_clustered else ():
        confounders = tuple(
            each.updated(**{key: usual.of(hypothesis)})
            if each.adjusted and each.typed_value(key) is None
            else each
            for each in hypothesis.confounders
        )
        if confounders != hypothesis.confounders and hypothesis.aim.uses("test"):
            yield key, usual, {"confounders": confounders}


def with_new_confounder(hypothesis: Hypothesis) -> Hypothesis:
    """An SD that was given with nothing to adjust for is a total."""
    trial, names = hypothesis.is_trial, (each.name for each in hypothesis.confounders)
    added = Confounder(
        name=free_name("Covariate" if trial else "Confounder", names),
        exposure_correlation=0.0 if trial else _USUAL_CORRELATION,
        **{key: usual.of(hypothesis) for key, usual in usual_values(Confounder).items()},
    )
    changes: dict[str, Any] = {"confounders": (*hypothesis.confounders, added)}
    if hypothesis.outcome_sd and not (hypothesis.confounders or hypothesis.modifier):
        changes["outcome_spread"] = "total"
    return hypothesis.updated(**changes)
