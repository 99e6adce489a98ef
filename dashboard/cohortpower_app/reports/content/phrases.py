"""Wording that several parts of a report share."""

from collections.abc import Sequence

from cohortpower.version import library_versions
from cohortpower.wording import listing

MOST_DESIGNS = 24
"""A page shows no more designs than these. The workbook holds them all."""


def quoted(names: Sequence[str], most: int = 4) -> str:
    shown = [f"“{name}”" for name in names[: most if len(names) <= most else most - 1]]
    return listing(shown + ([f"{len(names) - len(shown)} others"] if len(names) > most else []))


def versions_text() -> str:
    """What a seed's result depends on."""
    found = library_versions()
    return f"cohortpower {found['cohortpower']} (NumPy {found['numpy']}, SciPy {found['scipy']})"
