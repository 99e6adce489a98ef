"""The dashboard, the command line and the reports. `power_figure` and `write_report` are public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cohortpower_app.notebook import power_figure, write_report

__all__ = ["power_figure", "write_report"]


def __getattr__(name: str) -> object:
    """They are loaded on first use, so that the commands start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cohortpower_app import notebook

    return getattr(notebook, name)
