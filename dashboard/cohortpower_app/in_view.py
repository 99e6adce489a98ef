"""What a visitor is looking at. It travels beside the scenario in Undo, links and reports."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, StrictFloat, StrictInt

from cohortpower.scenario import Design, Hypothesis, Part, Scenario
from cohortpower.scenario.naming import predecessors

MAX_PINS = 4
MAX_PRESENTED = 4

Reference = Annotated[StrictInt, Field(ge=0)] | str
"""The name of a design or a hypothesis. A stored link may give its position instead."""
_Single = StrictBool | StrictInt | StrictFloat | Annotated[str, Field(max_length=200)]
PageValue = _Single | tuple[_Single, ...]


class View(Part):
    """A workspace keeps these references as names, so that they survive a change of the lists."""

    design: Reference = 0
    hypothesis: Reference = 0
    axis: Literal["odds-ratio", "cohort-size", "clusters", "visits"] = "odds-ratio"
    against: Reference | None = None
    """The design that the one in view is a change from."""
    change: bool = False
    """Whether Present shows that change, in place of the curve."""
    timeline: bool = False
    """Whether Present shows the timeline, in place of the curve."""
    sliders: tuple[str, ...] | None = Field(default=None, max_length=MAX_PRESENTED)
    """The presenter's sliders, as "owner.key", or None for the usual ones."""
    pins: tuple[Scenario, ...] = Field(default=(), max_length=MAX_PINS)
    """Each pin holds the one design and hypothesis that were pinned."""
    page_inputs: tuple[tuple[str, PageValue], ...] = Field(default=(), max_length=100)
    """The inputs that belong to a page and not to the scenario, by their keys."""

    def named(self, scenario: Scenario) -> Self:
        """Refer to this scenario's entries by name. The first stands in for one that it lacks."""
        designs, hypotheses = scenario.designs, scenario.hypotheses
        return self.model_copy(
            update={
                "design": _name(self.design, designs) or designs[0].name,
                "hypothesis": _name(self.hypothesis, hypotheses) or hypotheses[0].name,
                "against": _name(self.against, designs),
            }
        )

    def carried(self, before: Scenario, after: Scenario) -> Self:
        """Follow the entries in view through an edit, which may rename, move or remove them."""
        changes: dict[str, Any] = {}
        for key, old, new in (
            ("design", before.designs, after.designs),
            ("hypothesis", before.hypotheses, after.hypotheses),
            ("against", before.designs, after.designs),
        ):
            names = [entry.name for entry in old]
            place = names.index(getattr(self, key)) if getattr(self, key) in names else None
            origins = predecessors(old, new)
            if place is not None and place in origins:
                changes[key] = origins.index(place)
            else:  # a removed entry gives way to its neighbour, but is never compared with
                changes[key] = None if key == "against" else min(place or 0, len(new) - 1)
        return self.model_copy(update=changes).named(after)


def _name(wanted: Reference | None, entries: Sequence[Design | Hypothesis]) -> str | None:
    return next((e.name for place, e in enumerate(entries) if wanted in (place, e.name)), None)
