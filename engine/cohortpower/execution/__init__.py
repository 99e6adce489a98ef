"""Running blocks of work: on threads or a Dask cluster, resumably."""

from cohortpower.execution.checkpoint import Checkpoint
from cohortpower.execution.runner import MAX_WORKERS, Runner, Task

__all__ = ["MAX_WORKERS", "Checkpoint", "Runner", "Task"]
