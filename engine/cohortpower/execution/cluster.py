"""A Dask cluster as an executor. Dask is an optional extra."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from cohortpower.errors import ExecutionError
from cohortpower.version import __version__

CONNECT_SECONDS = 5


def _installed_version() -> str | None:
    """Runs on each worker."""
    from cohortpower import version

    return version.__version__


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """Connect to the scheduler at `address`; give its executor and its number of threads."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ExecutionError(
            "--scheduler needs Dask. In the cohortpower folder, run: pip install '.[dask]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ExecutionError(
            f"No Dask scheduler answered at {address!r}. Start one with `dask scheduler` and give "
            "the address it prints, or leave out --scheduler to run on this computer."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise ExecutionError(
                f"The scheduler at {address!r} has no workers. Start one: dask worker {address}"
            ) from None
        try:
            versions = set(client.run(_installed_version).values())
        except ImportError:
            versions = {None}
        if versions != {__version__}:
            raise ExecutionError(
                f"The workers at {address!r} do not all have cohortpower {__version__}. "
                "Install this version on each of them."
            )
        try:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except (CancelledError, KilledWorker, ConnectionError):
            raise ExecutionError(
                f"The Dask cluster at {address!r} stopped answering. Restart it and repeat the "
                "command: the run resumes from its finished blocks."
            ) from None
