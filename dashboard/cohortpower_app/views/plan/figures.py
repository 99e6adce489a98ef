"""A figure that stands under a headline."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    detail: str = ""
    help: str = ""
