"""What a second core gains `cohortpower reproduce`, as whole commands."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.measure import Ratio, compare, compile_bytecode

# Hunsberger's resampling takes most of a whole run.
_WORK = ("hunsberger-2", "hunsberger-4", "guo-1", "--replicates", "40")


def _run(workers: int) -> bytes:
    command = [sys.executable, "-m", "cohortpower_app", "reproduce", *_WORK, "--json"]
    done = subprocess.run([*command, "--workers", str(workers)], capture_output=True, check=True)
    return done.stdout


def measure() -> Iterator[Ratio]:
    compile_bytecode()
    outputs: set[bytes] = set()
    one, two = compare(lambda: outputs.add(_run(1)), lambda: outputs.add(_run(2)))
    if len(outputs) > 1:
        raise RuntimeError("the number of workers changed the results")
    work, detail = "Speed of `reproduce` on two cores", f"{two:.1f} s against {one:.1f} s"
    yield Ratio(work, "one core", one / two, at_least=1.7, detail=detail)
