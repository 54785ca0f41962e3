"""Keeps to the time limit while a file is read and lowered, which do not look at the clock."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from stationlang.solving.budget import Budget

GRACE = 0.3
"""Seconds, so that a very short limit still gets a small problem's first schedule."""


class Overdue(BaseException):
    """The limit passed before any method had begun. Like Ctrl-C, it is not to be caught idly."""


@contextmanager
def until_begun(budget: Budget) -> Iterator[Budget]:
    """Raises `Overdue` unless the budget that it gives is told of progress in time."""
    if not hasattr(signal, "setitimer"):
        yield budget
        return

    def ring(*_: object) -> None:
        raise Overdue

    def stop() -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)

    before = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, budget.left + GRACE)
    try:
        yield replace(budget, tell=lambda _: stop())
    finally:
        stop()
        signal.signal(signal.SIGALRM, before)
