"""A rule that says where some keys do not apply, and a table of such rules.

`applicability.py` holds the rules themselves. A key is dotted where it is nested, and a rule for a
table, such as "differences", covers every key within it. A * stands for any name.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Generic, Literal, TypeVar

Subject = TypeVar("Subject")
Treatment = Literal["refused", "reported", "waiting", "hidden"]
"""What becomes of a key where it does not apply.

- "refused": a scenario that gives it is an error, and the dashboard sets it aside.
- "reported": a scenario that gives it gets the finding `unused`, and the dashboard hides it.
- "waiting": it gets that finding too, but stays on the page, since another input will wake it.
- "hidden": the dashboard hides it, and nothing is said.
"""

_NAMED_KEY = re.compile(r"\{([\w.]+)\}")


@dataclass(frozen=True)
class Rule(Generic[Subject]):
    """These keys do not apply to a hypothesis or a study for which `when` is true."""

    treatment: Treatment
    keys: Collection[str]
    when: Callable[[Subject], object]
    because: str = ""
    """The words that follow "because". A key in braces stands for that input's name."""
    remedy: str = ""
    """What would make the keys apply. The other repair is always to remove them."""
    code: str = ""
    """The `reason` of the finding, for a rule that gives one."""

    def covers(self, key: str) -> bool:
        return any(fnmatchcase(key, own) or fnmatchcase(key, f"{own}.*") for own in self.keys)

    def reason(self, name: Callable[[str], str]) -> str:
        """Write why the keys do not apply, calling each input what `name` gives for its key."""
        return _worded(self.because, name)

    def other_repair(self, name: Callable[[str], str]) -> str:
        return _worded(self.remedy, name)

    def refusal(self, what: str, name: Callable[[str], str]) -> str:
        """Write the message for an input, called `what`, that was given against this rule."""
        other = f", or {self.other_repair(name)}" if self.remedy else ""
        return f"{what} does not apply, because {self.reason(name)}. Remove it{other}."


def key_steps(key: str) -> list[str]:
    """Split a dotted key. The name of a part in `differences` may itself hold dots."""
    table, _, rest = key.partition(".")
    if table == "differences" and "." in rest:
        return [table, *rest.rsplit(".", 1)]
    return key.split(".")


def _worded(text: str, name: Callable[[str], str]) -> str:
    return _NAMED_KEY.sub(lambda found: name(found[1]), text)


class Rules(Generic[Subject]):
    """A table of rules. Where several hold for a key, the first gives the reason."""

    def __init__(self, rules: Iterable[Rule[Subject]]) -> None:
        self._rules = tuple(rules)
        self._covering = lru_cache(maxsize=2048)(
            lambda key: [rule for rule in self._rules if rule.covers(key)]
        )

    def __iter__(self) -> Iterator[Rule[Subject]]:
        return iter(self._rules)

    def against(self, subject: Subject, key: str, *treatments: Treatment) -> Rule[Subject] | None:
        """Find the first rule that keeps this key from applying, of these treatments or of any."""
        for rule in self._covering(key):
            if (not treatments or rule.treatment in treatments) and rule.when(subject):
                return rule
        return None
