"""A job that one worker does from start to end, so that no other process compiles its study."""

import hashlib
from abc import ABC, abstractmethod
from functools import cache
from typing import Any, ClassVar, Generic

import numpy as np
from pydantic import ConfigDict, TypeAdapter

from cohortpower.arrays import Floats
from cohortpower.execution.jobs import Begun, Job, Result


class WholeJob(ABC, Generic[Result]):
    """A `Task` that runs all of a job's `steps`.

    The result travels as the bytes of its JSON, so a checkpoint keeps it as it keeps any block.
    """

    result_type: ClassVar[Any]
    """The type that `steps` gives. It may hold only plain figures, and records of them."""

    @abstractmethod
    def steps(self) -> Job[Result]:
        """Give the job that the worker is to do."""

    @property
    @abstractmethod
    def recipe(self) -> str:
        """State everything that the result depends on."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({hashlib.sha256(self.recipe.encode()).hexdigest()})"

    def __call__(self) -> Floats:
        begun = Begun(self.steps())
        while begun.tasks is not None:
            begun.send([task() for task in begun.tasks])
        text = _adapter(self.result_type).dump_json(begun.result)
        return np.frombuffer(text, dtype=np.uint8).astype(float)

    def read(self, codes: Floats) -> Result:
        """Turn what the task returned into the job's result."""
        result: Result = _adapter(self.result_type).validate_json(codes.astype(np.uint8).tobytes())
        return result

    def job(self) -> Job[Result]:
        """Have a worker do it, as a single task."""
        (codes,) = yield [self]
        return self.read(codes)


@cache
def _adapter(result_type: Any) -> TypeAdapter[Any]:
    return TypeAdapter(result_type, config=ConfigDict(ser_json_inf_nan="constants"))
