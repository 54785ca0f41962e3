"""The objective of a plan that is to stay near an earlier one."""

from collections.abc import Sequence

from msgspec.structs import replace

from stationlang.ir.courses import (
    Course,
    charging_cancellation,
    charging_platforms,
    charging_routes,
    charging_times,
)
from stationlang.ir.problem import CANCELLATIONS, Charge, Level, Problem
from stationlang.ir.recovery import REPLATFORMED
from stationlang.scenario.model import Scenario, Term

RETIMED = Term("retimed")
NEWLY_CANCELLED = Term("newly_cancelled")

_STRAYING = Term("straying")
_A_PLATFORM, _A_CANCELLATION = 120, 24 * 3600
"""Priced in seconds, as in `cost`."""

Former = Sequence[Course | None]
"""Each working's earlier course: empty if it is new, None if it was cancelled."""


def prices_change(problem: Problem) -> bool:
    """Whether the objective itself says what a change is worth."""
    return REPLATFORMED in problem.terms or RETIMED in problem.terms


def minimising_change(scenario: Scenario, problem: Problem, former: Former) -> Problem:
    """Change comes before all else, unless the objective gives it a place of its own."""
    workings = list(problem.workings)
    for number, (source, course) in enumerate(zip(scenario.workings, former, strict=True)):
        if course is not None:
            weight = sum(duty.train.weight for duty in source.duties)
            working = charging_cancellation(workings[number], Charge(NEWLY_CANCELLED, weight))
            working = charging_platforms(working, source, course, REPLATFORMED)
            workings[number] = charging_times(working, course, RETIMED)
    # Were cancelling free, it would be the way to move no train.
    first = [NEWLY_CANCELLED] * (CANCELLATIONS in problem.terms) + [REPLATFORMED, RETIMED]
    levels = () if prices_change(problem) else tuple(Level({term: 1}) for term in first)
    return replace(problem, workings=tuple(workings), objective=(*levels, *problem.objective))


def breaking_ties(scenario: Scenario, problem: Problem, former: Former) -> Problem:
    """With one more level, so that of two equal plans the nearer is the better."""
    workings = list(problem.workings)
    for number, (source, course) in enumerate(zip(scenario.workings, former, strict=True)):
        if course is not None:
            working = charging_cancellation(workings[number], Charge(_STRAYING, _A_CANCELLATION))
            working = charging_platforms(working, source, course, _STRAYING, _A_PLATFORM)
            working = charging_routes(working, course, _STRAYING)
            workings[number] = charging_times(working, course, _STRAYING)
    objective = (*problem.objective, Level({_STRAYING: 1}))
    return replace(problem, workings=tuple(workings), objective=objective)
