"""How long a method may run, on how many cores, and whom it tells."""

import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

S = TypeVar("S")
T = TypeVar("T")

POLL = 0.02
"""Seconds between looks at whether to stop."""


class OutOfTimeError(Exception):
    """The budget ran out in the middle of building something."""


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _say_nothing(_: str) -> None:
    pass


class Budget(Struct, frozen=True):
    deadline: float
    """On the clock of `time.monotonic`."""
    workers: int = 1
    seed: int = 0
    interrupt: Event = field(default_factory=Event)
    """Set to have the method return the best that it has."""
    tell: Callable[[str], None] = _say_nothing
    """How the work is going. Each message replaces the last."""
    announce: Callable[[str], None] = _say_nothing
    """Something that the user should read."""
    done: Callable[[], bool] = bool
    """Whether another worker has made the rest needless."""
    first_solution: bool = False
    """Whether method patterns is to stop a recovery's solver at the first solution it finds."""

    @property
    def left(self) -> float:
        stopped = self.interrupt.is_set() or self.done()
        return 0.0 if stopped else max(0.0, self.deadline - time.monotonic())

    def check(self) -> None:
        if not self.left:
            raise OutOfTimeError

    def renewed(self, seconds: float) -> "Budget":
        return replace(self, deadline=time.monotonic() + seconds)

    def longer(self, seconds: float) -> "Budget":
        return replace(self, deadline=self.deadline + seconds)

    def share(self, fraction: float) -> "Budget":
        return replace(self, deadline=time.monotonic() + self.left * min(1.0, fraction))

    def each(self, work: Callable[[S], T], items: Iterable[S]) -> list[T]:
        """Work through the items on all workers.

        Solvers run off the main thread even when there is one worker, so that Ctrl-C is heard.
        """
        with ThreadPoolExecutor(self.workers) as pool:
            tasks = [pool.submit(work, item) for item in items]
            try:
                for task in tasks:
                    while not wait([task], timeout=POLL).done:
                        pass
                    task.result()
            except BaseException:
                self.interrupt.set()
                raise
        return [task.result() for task in tasks]
