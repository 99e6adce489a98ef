"""The `cohortpower` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

BAD_INPUT = 2
INTERRUPTED = 130

# Each is a module in `commands` with `register(parser)` and `execute(arguments)`.
COMMANDS = {
    "dashboard": "open the dashboard in the browser (the default)",
    "run": "design effects and power for every design and hypothesis",
    "solve": "the detectable odds ratio, or the size that is needed",
    "optimize": "the cheapest design on target, or the most power for a budget",
    "report": "write a PDF, Word, PowerPoint, Excel or HTML report",
    "analyze": "fit, test and summarize pilot data",
    "reproduce": "rerun the simulation studies of the source papers",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"error: {message}. See `{self.prog} --help`.\n")


def main(argv: Sequence[str] | None = None) -> int:
    # The work is spread over threads already; a threaded BLAS beneath them only contends.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from cohortpower import CohortPowerError, __version__

    words = list(sys.argv[1:] if argv is None else argv) or ["dashboard"]
    parser = _Parser(prog="cohortpower", description="Plan a large clustered study.")
    parser.add_argument("--version", action="version", version=f"cohortpower {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name == words[0]:  # only the command asked for pays for its imports
            module = import_module(f"cohortpower_app.commands.{name}")
            module.register(subparser)
            subparser.set_defaults(execute=module.execute)
    arguments = parser.parse_args(words)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks a character must not stop a run
            stream.reconfigure(errors="replace")
    try:
        arguments.execute(arguments)
    except CohortPowerError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted. Repeat the command to resume it.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
