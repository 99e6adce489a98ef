"""The release number, read by the build and stamped on reports."""

__version__ = "0.6.0"


def library_versions() -> dict[str, str]:
    """What a seed's result depends on: NumPy may change its random streams between versions."""
    import numpy
    import scipy

    return {"cohortpower": __version__, "numpy": numpy.__version__, "scipy": scipy.__version__}
