"""Makes a schedule keep the rules by letting trains wait, on the same routes in the same order."""

from typing import NamedTuple

from msgspec.structs import replace

from stationlang.dispatch.propagate import retime
from stationlang.ir.conditions import AllOf, AnyOf, Formula, NotPositive, Time
from stationlang.ir.grounding import Grounding
from stationlang.ir.problem import Connection, Problem
from stationlang.ir.prospects import Prospects, all_decided, extent, open_prospects, verdict
from stationlang.ir.solution import Solution
from stationlang.verifier import appraise

MOST_ROUNDS = 50


class _Wait(NamedTuple):
    """A time falls at least a gap after another, or with no other, after midnight."""

    time: Time
    after: Time | None
    gap: int
    longer: int
    """By how much it has to move."""


def mended(problem: Problem, solution: Solution) -> Solution | None:
    """Like `retime`, which alone would undo the waiting that rules ask for."""
    if not problem.rules:
        return retime(problem, solution)
    found = [_by_waiting(problem, solution)]
    found += [solution] if not _broken(problem, solution) else []
    valued = ((appraise(problem, own), own) for own in found if own is not None)
    valid = [(appraisal.levels, own) for appraisal, own in valued if not appraisal.violations]
    return min(valid, key=lambda pair: pair[0])[1] if valid else None


def _by_waiting(problem: Problem, solution: Solution) -> Solution | None:
    # The waits that the solution has for the rules' sake say which way each of them is kept.
    held, given = problem, all_decided(problem, solution)
    for _ in range(MOST_ROUNDS):
        if (retimed := retime(held, solution)) is None:
            return None
        if not (broken := _broken(problem, retimed)):
            return retimed
        prospects = all_decided(problem, retimed)
        for formula in broken:
            waits = _waits(formula, given if verdict(formula, given) else prospects)
            if waits is None:
                return None
            for wait in waits:
                held = _with(held, wait)
    return None


def _broken(problem: Problem, solution: Solution) -> list[Formula]:
    exact = Grounding(problem, all_decided(problem, solution))
    general = Grounding(problem, open_prospects(problem))
    return [
        general.condition(rule, binding).holds
        for rule in problem.rules
        if rule.term is None
        for binding, condition in exact.conditions(rule)
        if condition.holds is False
    ]


def _waits(formula: Formula, prospects: Prospects) -> list[_Wait] | None:
    """Those that make it hold with the least waiting, if any do."""
    match formula:
        case AllOf():
            parts = [_waits(part, prospects) for part in formula.parts]
            return None if None in parts else [wait for part in parts for wait in part or ()]
        case AnyOf():
            ways = (w for part in formula.parts if (w := _waits(part, prospects)) is not None)
            return min(ways, key=_trouble, default=None)
        case NotPositive() if wait := _as_wait(formula, prospects):
            return [wait]
    return [] if verdict(formula, prospects) else None


def _trouble(waits: list[_Wait]) -> tuple[int, list[int]]:
    """In a tie the later working waits, or a pair's two bindings would hold up both."""
    return sum(max(0, wait.longer) for wait in waits), [-wait.time.working for wait in waits]


def _as_wait(formula: NotPositive, prospects: Prospects) -> _Wait | None:
    times = {f: time for time, f in formula.amount.terms if isinstance(time, Time)}
    if len(times) < len(formula.amount.terms) or times.keys() not in ({-1}, {-1, 1}):
        return None
    if not all(prospects[time.working].possible for time in times.values()):
        return None
    longer = int(extent(formula.amount, prospects)[0])
    return _Wait(times[-1], times.get(1), int(formula.amount.constant), longer)


def _with(problem: Problem, wait: _Wait) -> Problem:
    number, point = wait.time.working, wait.time.point
    if wait.after:
        link = Connection(wait.after.working, wait.after.point, number, point, wait.gap)
        return replace(problem, connections=(*problem.connections, link))
    workings = list(problem.workings)
    operations = (
        replace(
            op,
            earliest=max(
                [op.earliest, *(wait.gap - m.offset for m in op.marks if m.point == point)]
            ),
        )
        for op in workings[number].operations
    )
    workings[number] = replace(workings[number], operations=tuple(operations))
    return replace(problem, workings=tuple(workings))
