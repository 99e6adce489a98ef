"""The `cohortpower` command."""

import argparse
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, NoReturn

from cohortpower_app.commands import terminal

BAD_INPUT = 2
INTERRUPTED = 130

# Each is a module in `commands` with `register(parser)` and `execute(arguments)`.
COMMANDS = {
    "dashboard": "open the dashboard in the browser (the default)",
    "decide": "whether each study reaches its goal, and the size that does",
    "run": "design effects and power for every design and hypothesis",
    "solve": "the detectable odds ratio, or the size that is needed",
    "grid": "a table of one study over the values of up to four inputs",
    "timeline": "when each hypothesis can be answered, and what each year costs",
    "optimize": "the cheapest design on target, or the most power for a budget",
    "report": "write a PDF, Word, PowerPoint, Excel or HTML report",
    "analyze": "fit, test and summarize pilot data",
    "reproduce": "rerun the simulation studies of the source papers",
}


class _Once(argparse.Action):
    """Stores a flag's value, and refuses a second one where argparse would drop the first."""

    _given = False

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        if self._given and values != (first := getattr(namespace, self.dest)):
            parser.error(f"{option_string} is given twice, as “{first}” and “{values}”. Keep one")
        self._given = True
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **details: Any) -> None:
        super().__init__(**details)
        self.color = False  # Python 3.14 colors its help with codes that `terminal` spells out
        for name in (None, "store"):
            self.register("action", name, _Once)

    def error(self, message: str) -> NoReturn:
        terminal.tell(f"error: {message}. See `{self.prog} --help`.")
        self.exit(BAD_INPUT)


def main(argv: Sequence[str] | None = None) -> int:
    # The work is spread over threads already; a threaded BLAS beneath them only contends.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = argparse.Namespace()
    with terminal.guarded():
        try:
            _execute(list(sys.argv[1:] if argv is None else argv) or ["dashboard"], arguments)
        except KeyboardInterrupt:
            advice = " Repeat the command to resume it." if "resumable" in arguments else ""
            terminal.tell(f"Interrupted.{advice}")
            return INTERRUPTED
        except Exception as error:
            from cohortpower import CohortPowerError

            if not isinstance(error, CohortPowerError):
                raise
            terminal.tell(f"error: {error}")
            return BAD_INPUT
    return 0


@contextmanager
def _importing() -> Iterator[None]:
    """What imports create lives to the end, so the collector is kept from searching it."""
    if "cohortpower" in sys.modules:  # a program has called `main`, and its objects are its own
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _parser(words: list[str]) -> _Parser:
    parser = _Parser(prog="cohortpower", description="Plan a large clustered study.")
    # The dashboard starts to serve before it imports the engine; see `commands.dashboard`.
    if words[0] != "dashboard":
        from cohortpower import __version__

        parser.add_argument("--version", action="version", version=f"cohortpower {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name == words[0]:  # only the command asked for pays for its imports
            module = import_module(f"cohortpower_app.commands.{name}")
            module.register(subparser)
            subparser.set_defaults(execute=module.execute)
    return parser


def _execute(words: list[str], arguments: argparse.Namespace) -> None:
    with _importing():
        parser = _parser(words)
    parser.parse_args(words, arguments)
    if arguments.command != "dashboard":
        from cohortpower_app.commands import options

        options.check_files(arguments)
    with ExitStack() as arguments.on_exit:
        arguments.execute(arguments)
