"""A long run's progress and expected time, on standard error."""

import time
from collections import deque
from collections.abc import Callable

from cohortpower_app.commands import terminal

TICK_SECONDS = 0.25
_QUIET_SECONDS = 1.5  # a short run shows no progress
_LOG_SECONDS = 10.0
_SECONDS_FOR_A_PACE = 1.0
_SLOWED = 0.25  # of the mean pace


class Progress:
    """One line that is rewritten on a terminal, or a line every few seconds in a log."""

    def __init__(self, label: str = "Simulating", resumed: Callable[[], int] = lambda: 0) -> None:
        """`resumed` counts the blocks that a checkpoint has supplied so far."""
        self._label, self._start, self._resumed = label, time.monotonic(), resumed
        self._due = self._start + _QUIET_SECONDS
        self._origin, self._resumed_then = (self._start, 0.0), 0
        """The time and the share done from which the pace is measured."""
        self._recent: deque[tuple[float, float]] = deque()
        """The same, over the later half of the time since then."""

    def __call__(self, done: int, total: int) -> None:
        now, share = time.monotonic(), min(done / max(total, 1), 1.0)
        # Neither getting ready nor taking blocks from a checkpoint shows the pace.
        if not self._origin[1] or self._resumed() > self._resumed_then:
            self._origin, self._resumed_then = (now, share), self._resumed()
            self._recent.clear()
        if not self._recent or now - self._recent[-1][0] >= TICK_SECONDS / 2:
            self._recent.append((now, share))
        if now < self._due:
            return
        live, left = terminal.is_live(), self._seconds_left(now, share)
        line = f"{self._label}: {int(100 * share):3}%"
        line += "" if left is None else f", about {duration(left)} left"
        (terminal.status if live else terminal.tell)(line)
        # A log gets the first estimate as soon as there is one.
        unsure = left is None and now - self._start < _LOG_SECONDS
        self._due = now + (TICK_SECONDS if live else _QUIET_SECONDS if unsure else _LOG_SECONDS)

    def _seconds_left(self, now: float, share: float) -> float | None:
        """Return the time at the run's mean pace, or None if the run has fallen far behind that.

        A search cannot know its steps, so their shares of the whole are guesses. In a step that
        takes more than its share, the recent pace would promise hours and the mean pace seconds.
        """
        began, first = self._origin
        if share <= first or now - began < _SECONDS_FOR_A_PACE:
            return None
        while len(self._recent) > 2 and self._recent[0][0] < (began + now) / 2:
            self._recent.popleft()
        pace, (then, before) = (share - first) / (now - began), self._recent[0]
        return (1 - share) / pace if share - before >= _SLOWED * pace * (now - then) else None

    def clear(self) -> None:
        terminal.status("")


def duration(seconds: float) -> str:
    """Write a time that is left, rounded as befits an estimate."""
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * size:
            return f"{round(seconds / size):,} {unit}"
    return f"{max(5 * round(seconds / 5), 5)} seconds"
