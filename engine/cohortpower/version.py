"""The release number, read by the build and stamped on reports."""

__version__ = "0.1.0"
