"""A draft as plain data, for the dashboard's address. A scenario's file never holds one."""

from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cohortpower.errors import ScenarioError
from cohortpower.restating.choices import OPTIONS
from cohortpower.restating.draft import Draft
from cohortpower.restating.followers import TypedBySituation
from cohortpower.restating.hypothesis_draft import HypothesisDraft
from cohortpower.scenario import Scenario

_MISFIT = "The stored draft does not belong to its scenario."


@dataclass(frozen=True)
class _StoredDraft:
    """What a draft holds beyond its scenario, by the positions of its hypotheses and designs."""

    hypotheses: dict[int, HypothesisDraft]
    designs: dict[int, TypedBySituation]
    analysis: TypedBySituation


_STORED = TypeAdapter(_StoredDraft)


def draft_to_dict(draft: Draft) -> Any:
    """Give what the draft holds beyond its scenario, or None if that is nothing."""
    if draft == (plain := Draft.of(draft.scenario)):
        return None
    stored = _StoredDraft(
        {at: each for at, each in enumerate(draft.hypotheses) if each != plain.hypotheses[at]},
        {at: each for at, each in enumerate(draft.designs) if each != plain.designs[at]},
        draft.analysis,
    )
    return _STORED.dump_python(stored, mode="json", exclude_defaults=True)


def draft_from_dict(scenario: Scenario, data: Any) -> Draft:
    """Read a stored draft. Raises ScenarioError unless it derives exactly this scenario."""
    plain = Draft.of(scenario)
    try:
        stored = _STORED.validate_python(data)
        draft = Draft(
            scenario,
            tuple(stored.hypotheses.get(at, each) for at, each in enumerate(plain.hypotheses)),
            tuple(stored.designs.get(at, each) for at, each in enumerate(plain.designs)),
            stored.analysis,
        )
        made = (choices for each in draft.hypotheses for choices in each.choices.values())
        known = all(value in OPTIONS[key] for choices in made for key, value in choices.items())
        followed = zip(
            (draft.analysis, *draft.designs), (plain.analysis, *plain.designs), strict=True
        )
        whole = all(own.typed.keys() == usual.typed.keys() for own, usual in followed)
        if known and whole and draft.rederived().scenario == scenario:
            return draft
    except (ValidationError, LookupError, TypeError, StopIteration):
        pass
    raise ScenarioError(_MISFIT)
