"""A field's label, help, unit and range, as widgets, messages and the manual read them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel

from cohortpower import wording

Unit = Literal[
    "share", "points", "count", "number", "ratio", "years", "year", "money", "choice", "switch",
    "waves", "other",
]  # fmt: skip


@dataclass(frozen=True)
class Display:
    """`slider` is the usual range, within the field's limits, with a step; no step means log."""

    unit: Unit
    slider: tuple[float, float, float | None] | None = None
    choices: Mapping[str, str] | None = None

    @property
    def typed_scale(self) -> int:
        """A share is typed in percent, and a difference of shares in points."""
        return 100 if self.unit in ("share", "points") else 1


@dataclass(frozen=True)
class Setting:
    """All that is known about one field."""

    key: str
    label: str
    help: str
    display: Display
    minimum: float | None
    maximum: float | None

    @property
    def named(self) -> str:
        """The label with the file's key, for messages."""
        return f"{self.label} [{self.key}]"

    def write(self, value: Any) -> str:
        """The value as a planner reads it."""
        match self.display.unit:
            case _ if value is None:
                return "not set"
            case "waves":
                return ", ".join(f"{wording.rate(share)} at year {year:g}" for year, share in value)
            case _ if isinstance(value, tuple) and self.display.unit != "other":
                return " to ".join(self.write(end) for end in value)
            case "share":
                return wording.rate(value)
            case "points":
                return (
                    f"{wording.significant(100 * value)} point{'' if abs(value) == 0.01 else 's'}"
                )
            case "count" | "money":
                return wording.count(value)
            case "ratio":
                return wording.ratio(value)
            case "number" if 0 < value < 1e-5:
                return wording.rate(value)
            case "number" | "years":
                return wording.significant(value)
            case "switch":
                return "yes" if value else "no"
            case "choice" if self.display.choices:
                return self.display.choices[value]
        return "; ".join(map(str, value)) if isinstance(value, tuple) else str(value)


@cache
def describe(model: type[BaseModel], key: str) -> Setting:
    field = model.model_fields[key]

    def found(attribute: str) -> Any:
        return next((getattr(m, attribute) for m in field.metadata if hasattr(m, attribute)), None)

    display = next((m for m in field.metadata if isinstance(m, Display)), Display("other"))
    label = field.title or key.replace("_", " ").capitalize()
    return Setting(key, label, field.description or "", display, found("ge"), found("le"))
