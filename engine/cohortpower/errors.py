"""Errors that are the user's to mend. Each message names the cause and the remedy."""


class CohortPowerError(Exception):
    """Base of every error whose message is fit to show to a user as it stands.

    >>> issubclass(ScenarioError, CohortPowerError)
    True
    """


class ScenarioError(CohortPowerError):
    """A scenario cannot be read, or asks for something impossible.

    >>> import cohortpower
    >>> cohortpower.parse_scenario("alpha = 5%")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    cohortpower.errors.ScenarioError: Line 1 has a number that TOML cannot read...
    """


class DataError(CohortPowerError):
    """A data file cannot be read, or cannot support the analysis asked for.

    >>> import cohortpower
    >>> cohortpower.read_table(b"", name="pilot.csv")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    cohortpower.errors.DataError: pilot.csv is empty...
    """


class NotApplicableError(CohortPowerError):
    """A test is not defined for this design or model.

    >>> import cohortpower
    >>> counts, columns, clusters = [1, 3, 2, 5], [[1, 0], [1, 1]] * 2, [1, 1, 2, 2]
    >>> fit = cohortpower.fit_gee(counts, columns, clusters, family="poisson")
    >>> cohortpower.apply_test("pseudo_wald", fit.term(1))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    cohortpower.errors.NotApplicableError: ...
    """


class ExecutionError(CohortPowerError):
    """The work could not be carried out: a scheduler is unreachable, or a file is unwritable."""
