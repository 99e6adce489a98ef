"""Names made from the inputs, which follow them until the planner types one of her own.

Nothing is stored: a name counts as generated while it is one that its inputs would give.
"""

import re
from collections.abc import Iterable, Sequence

from cohortpower.scenario.designs import Design
from cohortpower.scenario.hypotheses import Hypothesis

_NUMBERED = re.compile(r" \(\d+\)$")


def design_name(design: Design) -> str:
    """Make a design's name, such as "40 schools of 75" or "50,000 people, 50% national"."""
    return design.names()[0]


def hypothesis_name(hypothesis: Hypothesis) -> str:
    """Make a hypothesis's name, such as "Risk from 20% to 14%" or "Mean difference −0.4 per SD"."""
    return hypothesis.aim.title(hypothesis)


def margin_name(hypothesis: Hypothesis, *, equivalence: bool) -> str:
    """Give its generated name under a test of equivalence, or of non-inferiority."""
    name = hypothesis_name(hypothesis)
    return name.replace("Non-inferiority by", "Equivalence within") if equivalence else name


def is_generated(hypothesis: Hypothesis) -> bool:
    """Whether its name only restates its inputs, so that a protocol has no call to quote it."""
    return _NUMBERED.sub("", hypothesis.name) in _names(hypothesis)


def _names(part: Design | Hypothesis) -> list[str]:
    if isinstance(part, Hypothesis):
        return [margin_name(part, equivalence=each) for each in (False, True)]
    return part.names()


def followed(before: Design | Hypothesis, after: Design | Hypothesis) -> str:
    """The name for `after`: in the same style as that of `before`, if that was generated."""
    old, new, name = _names(before), _names(after), _NUMBERED.sub("", before.name)
    if after.name != before.name or name not in old:
        return after.name
    style = old.index(name) if type(before) is type(after) else 0
    return after.name if new[style] == name else new[style]


def predecessors(
    before: Sequence[Design | Hypothesis], after: Sequence[Design | Hypothesis]
) -> list[int | None]:
    """Return each entry's position before a list was edited, or None for an entry that is new.

    An entry is known by its name, or by its place if it has only been renamed.
    """
    places = {entry.name: place for place, entry in enumerate(before)}
    found = [places.get(entry.name) for entry in after]
    if len(before) != len(after):
        return found
    return [at if was is None and at not in found else was for at, was in enumerate(found)]


def free_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, with a number after it if it is taken."""
    names = set(taken)
    stem = _NUMBERED.sub("", wanted)[:110]
    numbered = (f"{stem} ({n})" for n in range(2, len(names) + 3))
    return next(name for name in (wanted, *numbered) if name not in names)
