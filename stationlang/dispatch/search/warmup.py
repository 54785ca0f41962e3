"""Has the kernels ready before the clock is started."""

import time
from collections.abc import Callable

from numba.core import event

from stationlang.dispatch.search.network import build_network
from stationlang.dispatch.search.searcher import Searcher
from stationlang.ir.problem import Hold, Level, Operation, Problem, Working


class _Compiling(event.Listener):
    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce = announce
        self.began: float | None = None

    def on_start(self, _: object) -> None:
        if self.began is None:
            self.began = time.monotonic()
            self._announce("compiling the search; this takes about 30 s, and only once")

    def on_end(self, _: object) -> None:
        pass


def warm_up(announce: Callable[[str], None]) -> float:
    """Returns the seconds spent compiling: none, once the kernels are on disk."""
    operations = (Operation(1, (1,), (Hold(0, 0, 0, True),), earliest=0), Operation(0, ()))
    problem = Problem(("track",), (Working("train", operations),), (Level({}),))
    compiling = _Compiling(announce)
    with event.install_listener("numba:compile", compiling):
        Searcher(problem, build_network(problem), 0).start({}, 0)
    return 0.0 if compiling.began is None else time.monotonic() - compiling.began
