"""A large day: a first plan at once, whose stretches are then improved as problems of their own.

No stretch's patterns are listed before its turn, so time and memory grow as the day does.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic
from stationlang.ir.problem import Problem
from stationlang.ir.solution import Outcome, Solution
from stationlang.planning.greedy import FirstFit, Price
from stationlang.planning.hasty import first_run
from stationlang.planning.pieces import Choice, Closed, join
from stationlang.planning.reach import stretches
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.verifier import appraise

LEAST_TURN = 1.0
"""Seconds. Better to finish some stretches than to begin them all."""
SAMPLE = 500
"""Workings, on which the verifier is timed."""
FINISHING, TO_SPARE = 1.5, 1.5
"""In times that it takes to verify a plan: to verify and write it, and a margin on top of that,
which only the first fit may use."""


class Part(Struct):
    """A stretch. Its problem and all else number the workings from 0."""

    problem: Problem
    first_fit: dict[int, Choice | None]
    solution: Solution | None
    value: Price | None
    bound: tuple[int | None, ...]
    impossible: Diagnostic | None = None

    @property
    def proven(self) -> bool:
        return self.value == self.bound


Method = Callable[[Part, Budget], Outcome]


class Day:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        """Raises `OutOfTimeError` if there is no time for a first fit."""
        self.budget = budget
        """Less the time that it will take to finish."""
        self._problem = problem
        self._closed = Closed(problem)
        self._impossible, self._proven = False, 0
        self._verifying = 0.0
        """Seconds for each working."""
        self._choices = self._first_fit()
        self.budget = self.budget.longer(-TO_SPARE * self._verifying * len(problem.workings))
        self._floor = tuple(
            0 if min(level.factors.values()) >= 0 else None for level in problem.objective
        )
        self._parts: dict[tuple[int, ...], Part | None] = {
            tuple(range(len(problem.workings))): None
        }
        """Each is made when its turn comes."""
        with suppress(OutOfTimeError):
            members = stretches(problem, self._closed, self.budget)
            self._parts = dict.fromkeys(sorted(map(tuple, members), key=len))

    def improve(self, method: Method, budget: Budget, insist: bool = False) -> None:
        """The small stretches go first, so that the time which they do not need goes to the large.

        Those that were short of time then share what is left. With `insist`, the method is run
        even where the first fit costs nothing.
        """
        pending = [m for m, part in self._parts.items() if not (part and part.proven)]
        given: dict[tuple[int, ...], float] = {}
        for _ in range(2):
            left, turns = sum(map(len, pending)), []
            for members in pending:
                turns.append((members, min(1, budget.workers * len(members) / left)))
                left -= len(members)
            inner = replace(budget, workers=max(1, budget.workers // max(1, len(pending))))
            late = budget.each(partial(self._turn, method, inner, insist, given), turns)
            pending = [members for members, short in zip(pending, late, strict=True) if short]

    def outcome(self) -> Outcome:
        runs = dict(zip(self._choices, _runs(self._problem, self._choices), strict=True))
        bounds = []
        for members, part in self._parts.items():
            if part and part.impossible:
                return Outcome("infeasible", reason=part.impossible)
            if part and part.solution:
                runs |= zip(members, part.solution, strict=True)
            bounds.append(part.bound if part else self._floor)
        bound = tuple(map(_total, zip(*bounds, strict=True))) or (0,) * len(self._floor)
        if len(runs) < len(self._problem.workings):
            return Outcome("unknown", None, bound)
        proven = all(part and part.proven for part in self._parts.values())
        solution = tuple(runs[number] for number in range(len(runs)))
        return Outcome("optimal" if proven else "feasible", solution, bound)

    def _first_fit(self) -> dict[int, Choice | None]:
        """Lacks the workings that must run and have found no place. Out of time, it cancels."""
        problem, fit = self._problem, FirstFit(self._problem, self._closed)
        self.budget.tell("a first fit")
        choices: dict[int, Choice | None] = {}
        for number, working in enumerate(problem.workings):
            if number == SAMPLE:
                self._reserve(choices)
            find = partial(first_run, problem, working, self._closed, self.budget)
            placed = fit.place(number, find)
            if not self.budget.left:
                return choices | self._give_up(range(number, len(problem.workings)), choices)
            if placed:
                choices[number] = fit.choices[number]
        return choices

    def _give_up(self, rest: range, choices: dict[int, Choice | None]) -> dict[int, None]:
        workings = self._problem.workings
        if not any(choices.values()) or any(workings[n].cancellation is None for n in rest):
            raise OutOfTimeError
        self.budget.announce(
            f"{workings[rest[0]].name} and the trains after it were cancelled for lack of time; "
            "give a longer time limit"
        )
        return dict.fromkeys(rest)

    def _reserve(self, sample: dict[int, Choice | None]) -> None:
        problem, began = self._problem, time.monotonic()
        appraise(problem.only({n: problem.workings[n] for n in sample}), _runs(problem, sample))
        self._verifying = (time.monotonic() - began) / SAMPLE
        self.budget = self.budget.longer(-FINISHING * self._verifying * len(problem.workings))

    def _turn(
        self,
        method: Method,
        budget: Budget,
        insist: bool,
        given: dict[tuple[int, ...], float],
        turn: tuple[tuple[int, ...], float],
    ) -> bool:
        """Whether it was short of time."""
        members, fraction = turn
        # Its plan is valued before and after, which cannot be cut short.
        budget = budget.longer(-2 * self._verifying * len(members))
        share = budget.share(max(fraction, LEAST_TURN / max(LEAST_TURN, budget.left)))
        if share.left <= given.get(members, 0) or self._impossible:
            return False
        given[members] = share.left
        part = self._parts[members] = self._parts[members] or self._part(members)
        if insist or not part.proven:
            with suppress(OutOfTimeError):
                _adopt(part, method(part, replace(share, tell=lambda _: None)))
        self._impossible = self._impossible or bool(part.impossible)
        self._proven += part.proven
        budget.tell(f"{self._proven} of {len(self._parts)} stretches of the day proven")
        return not part.proven and not share.left

    def _part(self, members: tuple[int, ...]) -> Part:
        problem = self._problem.only({number: self._problem.workings[number] for number in members})
        fit = {new: self._choices[old] for new, old in enumerate(members) if old in self._choices}
        solution = _runs(problem, fit) if len(fit) == len(members) else None
        value = appraise(problem, solution).levels if solution else None
        return Part(problem, fit, solution, value, self._floor)


def _total(bounds: tuple[int | None, ...]) -> int | None:
    return None if None in bounds else sum(filter(None, bounds))


def _adopt(part: Part, outcome: Outcome) -> None:
    if outcome.status == "infeasible":
        part.impossible = outcome.reason
    if outcome.solution:
        value = appraise(part.problem, outcome.solution).levels
        if part.value is None or value < part.value or outcome.status == "optimal":
            part.solution, part.value = outcome.solution, value
    if outcome.bound:
        part.bound = tuple(
            max((bound for bound in pair if bound is not None), default=None)
            for pair in zip(part.bound, outcome.bound, strict=True)
        )


def _runs(problem: Problem, choices: dict[int, Choice | None]) -> Solution:
    return tuple(
        join(problem.workings[number], *choice) if choice else None
        for number, choice in choices.items()
    )
