"""What a solver must offer, and how one is found by name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from threading import Event, Thread
from typing import ClassVar

from msgspec import Struct

from stationlang.diagnostics import suggest
from stationlang.errors import InputError
from stationlang.ir.solution import Status
from stationlang.solving.budget import POLL, Budget, OutOfTimeError
from stationlang.solving.columns import Master
from stationlang.solving.model import Model, Row, Sum

DEFAULT_BACKEND = "cpsat"


class Answer(Struct, frozen=True):
    status: Status
    values: list[int] | None = None
    """By variable number."""
    bound: int | None = None


class Backend(ABC):
    """One model in one solver. The model may grow between solves.

    With the same model, hint and seed, a solve that ends in a proof must give the same answer.
    """

    formats: ClassVar[tuple[str, ...]] = ()

    def __init__(self, model: Model, budget: Budget) -> None:
        self.model = model
        self.budget = budget
        self.diving = False
        """Whether to follow the linear relaxation down to a first solution, and stop there."""
        self._variables = self._rows = 0

    def post(self) -> None:
        """Hand the solver what is new."""
        model = self.model
        for variable in range(self._variables, len(model.names)):
            if variable % 1024 == 0:
                self.budget.check()
            self.declare(variable)
            self._variables += 1
        for row in model.rows[self._rows :]:
            if self._rows % 256 == 0:
                self.budget.check()
            self.post_row(row)
            self._rows += 1

    @contextmanager
    def watching(self, stop: Callable[[], object]) -> Iterator[None]:
        """Call `stop` from another thread once the budget is spent or interrupted."""
        done = Event()

        def watch() -> None:
            while not done.wait(POLL):
                if not self.budget.left:
                    stop()

        watcher = Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()

    @abstractmethod
    def declare(self, variable: int) -> None: ...

    @abstractmethod
    def post_row(self, row: Row) -> None: ...

    @abstractmethod
    def solve(self, objective: Sum, hint: Mapping[int, int]) -> Answer:
        """Minimise within the budget, starting from the values that the hint gives."""

    def export(self, objective: Sum, constant: int, form: str) -> bytes:
        """The model as a file in one of `formats`."""
        raise NotImplementedError(form)

    @staticmethod
    def branch_and_price(master: Master, known: int | None, budget: Budget) -> float:
        """Look for solutions below `known`. Returns a bound: infinite if there is no solution."""
        raise NotImplementedError


@cache
def installed_backends() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="stationlang.backends")}


def check_backend(name: str | None) -> None:
    if name is not None and name not in installed_backends():
        hint = suggest(name, sorted(installed_backends()), "the backends")
        raise InputError.at(None, f"there is no backend {name}", hint)


def find_backend(name: str | None) -> type[Backend]:
    check_backend(name)
    backend: type[Backend] = installed_backends()[name or DEFAULT_BACKEND].load()
    return backend


Refine = Callable[[list[int]], bool]
"""Adds constraints that these values break, and says whether it did."""


def _complete(_: list[int]) -> bool:
    return False


def minimise(solver: Backend, objective: Sum, hint: Mapping[int, int], refine: Refine) -> Answer:
    """Solve until the model needs no refining. Values that would need it are never returned."""
    bound = None
    try:
        while True:
            solver.budget.check()
            solver.post()
            answer = solver.solve(objective, hint)
            bound = max((b for b in (bound, answer.bound) if b is not None), default=None)
            if answer.values is None or not refine(answer.values):
                return Answer(answer.status, answer.values, bound)
    except OutOfTimeError:
        return Answer("unknown", None, bound)


def solve_ranked(
    solver: Backend, hint: Mapping[int, int], refine: Refine = _complete
) -> tuple[Answer, list[int | None]]:
    """Minimise level after level, holding each at its optimum, and give each one's bound."""
    model = solver.model
    bounds: list[int | None] = [None] * len(model.levels)
    best = Answer("unknown")
    for rank, (objective, constant) in enumerate(model.levels):
        answer = minimise(solver, objective, hint, refine)
        bounds[rank] = None if answer.bound is None else answer.bound + constant
        if answer.values is None:
            return (Answer("feasible", best.values) if rank else answer), bounds
        best, hint = answer, dict(enumerate(answer.values))
        if answer.status != "optimal":
            break
        model.require(objective, "<=", sum(f * answer.values[v] for v, f in objective.items()))
    return best, bounds
