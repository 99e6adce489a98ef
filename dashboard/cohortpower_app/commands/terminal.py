"""Standard output and error, made safe for whatever a command prints.

Names come from users' files, and a terminal obeys the control characters in what it is sent.
"""

import codecs
import errno
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from stat import S_ISFIFO
from typing import Any, TextIO

# C0 and C1 controls but the line end; marks that reorder text; bytes that were not text.
_CONTROL = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_PLAIN = {
    **{"χ": "chi", "²": "^2", "α": "alpha", "ρ": "rho", "β": "beta", "≥": ">=", "≤": "<="},
    **{"×": "x", "−": "-", "–": "-", "—": "-", "·": "-", "±": "+/-", "≈": "~", "…": "..."},
    **{"“": '"', "”": '"', "‘": "'", "’": "'", "→": "->", "∞": "inf", "\u00a0": " "},
}


def printable(text: str) -> str:
    r"""Spell out each control character but the line end, as in `\x1b`."""
    return _CONTROL.sub(lambda found: _escaped(found[0]), text)


def one_line(text: str) -> str:
    return printable(re.sub(r"[\t\r\n]+", " ", text))


def tell(message: str) -> None:
    """Write one line on standard error."""
    print(one_line(message), file=sys.stderr)


def is_live() -> bool:
    """Whether messages go to a terminal, and not to a log."""
    return isinstance(sys.stderr, _Messages) and sys.stderr.live


def status(line: str) -> None:
    """Show a line on a terminal, for whatever is printed next to replace."""
    if isinstance(sys.stderr, _Messages):
        sys.stderr.status(line)


@contextmanager
def guarded() -> Iterator[None]:
    """Guard `print`, so that it sends no control character, loses no letter and fails with a
    message."""
    with redirect_stdout(_Results(sys.stdout)), redirect_stderr(_Messages(sys.stderr)):
        yield


def _escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Spell out the characters that the console lacks."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN.get(each) or _escaped(each) for each in lacking), error.end


class _Stream:
    """A standard stream that is written out at once, so that a failure is met where it arises."""

    def __init__(self, stream: TextIO | None) -> None:
        if stream is None:  # the shell closed it
            stream = io.TextIOWrapper(io.BufferedReader(io.BytesIO()))
        self.live = stream.isatty()
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a redirected stream its old code page, which has no χ and no ≥.
            codecs.register_error("cohortpower", _spell)
            stream.reconfigure(encoding=None if self.live else "utf-8", errors="cohortpower")
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._send(printable(text))
        return len(text)

    def isatty(self) -> bool:
        """No, so that libraries send no color codes, which would be spelled out."""
        return False

    def flush(self) -> None:
        """Nothing is held back."""

    def _send(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            reader_left = isinstance(error, BrokenPipeError)  # as `head` does, having seen enough
            with suppress(OSError):
                number = self._stream.fileno()
                # Windows reports a closed pipe as an invalid argument.
                reader_left |= error.errno == errno.EINVAL and S_ISFIFO(os.fstat(number).st_mode)
                # Without this, Python would try again as it exits, and complain.
                os.dup2(os.open(os.devnull, os.O_WRONLY), number)
            if not reader_left:
                self._failed(error)

    def _failed(self, error: OSError) -> None:
        """A message that cannot be shown is no reason to lose the results."""


class _Results(_Stream):
    def _failed(self, error: OSError) -> None:
        # The engine loads NumPy, which has to wait until the command has set its threads.
        from cohortpower.errors import ExecutionError

        raise ExecutionError(
            f"Cannot write to standard output: {error.strerror or 'it is closed'}. Send it "
            "elsewhere, or name a file with --output."
        ) from None


class _Messages(_Stream):
    _status_width = 0

    def status(self, line: str) -> None:
        if line or self._status_width:
            self._send(f"{one_line(line):{self._status_width}}\r")
            self._status_width = len(line)

    def write(self, text: str) -> int:
        self.status("")
        return super().write(text)
