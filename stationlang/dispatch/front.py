"""The schedules that trade maximum against average consecutive delay, none beating another."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from stationlang.dispatch.events import binding
from stationlang.ir.lateness import consecutive_delays
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, DelayCost, Level, Problem
from stationlang.ir.solution import Outcome, Solution
from stationlang.scenario.model import Term
from stationlang.solving.budget import Budget

MOST_POINTS = 12

_TOTAL, _EXCESS = Term("total"), Term("excess")

Method = Callable[[Problem, Budget], Outcome]


class Choice(NamedTuple):
    maximum: int
    total: int
    solution: Solution
    proven: bool
    """Whether no schedule at all beats it."""


def pareto_front(problem: Problem, method: Method, budget: Budget) -> tuple[list[Choice], bool]:
    """By rising maximum, and whether that is provably all of them.

    From the least total delay, the maximum is capped ever lower until it reaches its own least.
    Every train runs and every connection that counts is held, or the delays could not be compared.
    """
    fairest = _solve(problem, (MAX_CONSECUTIVE_DELAY, _TOTAL), 0, method, budget.share(0.25))
    if fairest is None:
        return [], False
    found, complete = [fairest], fairest.proven
    point = _solve(problem, (_TOTAL, MAX_CONSECUTIVE_DELAY), 0, method, budget.share(0.3))
    while point and point.maximum > fairest.maximum + 1:
        found.append(point)
        # Where the front has many points, spread the few that there is time for along it.
        left = MOST_POINTS - len(found)
        step = (
            1
            if point.proven and left > MOST_POINTS // 2
            else (point.maximum - fairest.maximum) // (left + 1)
        )
        cap = point.maximum - max(1, step)
        complete = complete and point.proven and cap == point.maximum - 1
        if left <= 0 or not budget.left:
            return _undominated(found), False
        point = _solve(
            problem,
            (_EXCESS, _TOTAL, MAX_CONSECUTIVE_DELAY),
            cap,
            method,
            budget.share(2 / (left + 1)),
        )
        if point and point.maximum > cap:
            return _undominated([*found, point]), False
    return _undominated([*found, *filter(None, [point])]), complete and bool(point and point.proven)


def _undominated(found: list[Choice]) -> list[Choice]:
    front: list[Choice] = []
    for choice in sorted(
        found, key=lambda choice: (choice.maximum, choice.total, not choice.proven)
    ):
        if not front or choice.total < front[-1].total:
            front.append(choice)
    return front


def _solve(
    problem: Problem, terms: tuple[Term, ...], cap: int, method: Method, budget: Budget
) -> Choice | None:
    workings = [
        replace(
            working,
            cancellation=None if working.has_route else (),
            costs=tuple(
                DelayCost(term, index, point.due + cap * (term == _EXCESS), 1)
                for index, point in enumerate(working.points)
                for term in terms
                if point.due is not None
            ),
        )
        for working in problem.workings
    ]
    posed = replace(
        problem,
        workings=tuple(workings),
        objective=tuple(Level({term: 1}) for term in terms),
        connections=tuple(replace(connection, cost=None) for connection in binding(problem)),
        rules=tuple(rule for rule in problem.rules if rule.term is None),
    )
    outcome = method(posed, budget)
    if outcome.solution is None:
        return None
    delays = [delay for _, delay in consecutive_delays(problem, outcome.solution)]
    return Choice(
        max(delays, default=0), sum(delays), outcome.solution, outcome.status == "optimal"
    )
