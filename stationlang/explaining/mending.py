"""Tries a remedy near the trains that had to be cancelled, which is quicker than a whole day."""

from collections.abc import Collection

from stationlang.explaining.conditions import Condition, Conditions
from stationlang.explaining.forcing import frozen
from stationlang.ir.problem import Problem
from stationlang.ir.solution import Solution
from stationlang.solving.budget import Budget
from stationlang.verifier import appraise

REACH = 8
"""This many trains before and after are planned again, and as many more stand around those."""


class Mending:
    def __init__(
        self, conditions: Conditions, solution: Solution, cancelled: Collection[Condition]
    ) -> None:
        """`solution` keeps every condition, but for running these trains."""
        self._conditions, self._solution = conditions, solution
        trains = conditions.trains
        gaps = [n for n, train in enumerate(trains) if train in cancelled]
        self._near, self._around = (
            sorted({t.numbers[0] for n in gaps for t in trains[max(0, n - reach) : n + reach + 1]})
            for reach in (REACH, 2 * REACH)
        )

    def solvable(self, problem: Problem, budget: Budget) -> bool | None:
        """None if it takes the other trains to tell."""
        if len(self._near) > 0.7 * len(problem.workings):
            return None
        part = problem.only({number: problem.workings[number] for number in self._around})
        runs = tuple(self._solution[number] for number in self._around)
        free = {n for n, number in enumerate(self._around) if number in self._near}
        if mended := self._conditions.solve(frozen(part, runs, free), budget).solution:
            patch = dict(zip(self._around, mended, strict=True))
            solution = tuple(patch.get(n, run) for n, run in enumerate(self._solution))
            return None if appraise(problem, solution).violations else True
        alone = problem.only({number: problem.workings[number] for number in self._near})
        return False if self._conditions.solvable(alone, budget) is False else None
