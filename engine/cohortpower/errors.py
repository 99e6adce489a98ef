"""Errors that are the user's to mend. Each message names the cause and the remedy."""


class CohortPowerError(Exception):
    """Base of every error whose message is fit to show to a user as it stands."""


class ScenarioError(CohortPowerError):
    """A scenario cannot be read, or asks for something impossible."""


class DataError(CohortPowerError):
    """A data file cannot be read, or cannot support the analysis asked for."""


class NotApplicableError(CohortPowerError):
    """A test is not defined for this design or model."""


class ExecutionError(CohortPowerError):
    """The work could not be carried out: a scheduler is unreachable, or a file is unwritable."""
