"""How many pieces a plan has, and which of them to list if that is too many."""

from functools import cache
from itertools import accumulate

from msgspec import Struct

from stationlang.ir.problem import (
    Problem,
    Working,
)


class Scope(Struct, frozen=True):
    """The part of a plan's choices that is listed."""

    shifts: tuple[int, ...]
    """Smallest first."""
    paths: int
    """How many ways to take from one platform to the next call."""


def choose_scope(problem: Problem, most_pieces: int) -> tuple[Scope, bool]:
    """The widest scope with about this many pieces at most, and whether that is everything."""
    assert problem.planning
    ways = [way for working in problem.workings for way in _count_paths(working)]
    shifts = nearest_shifts(problem.planning.shifts)
    count, paths = len(shifts), max((paths for paths, _ in ways), default=1)
    whole = True
    while sum(min(way, paths) * count**times for way, times in ways) > most_pieces:
        if paths > 32:
            paths = max(32, paths // 2)
        elif count > 1:
            count -= 1 + count // 16
        else:
            break
        whole = False
    return Scope(tuple(sorted(shifts[:count], key=abs)), paths), whole


@cache
def nearest_shifts(shifts: range) -> tuple[int, ...]:
    """With a fine step, a few whole minutes are worth more than every second near zero."""
    return tuple(sorted(shifts, key=lambda shift: abs(shift) * (4 if shift % 60 else 1)))


def has_more_pieces(problem: Problem, than: int) -> bool:
    """About, as some of them may be impossible."""
    assert problem.planning
    shifts = len(problem.planning.shifts)
    ways = (way for working in problem.workings for way in _count_paths(working))
    return any(total > than for total in accumulate(n * shifts**times for n, times in ways))


def most_paths(problem: Problem) -> int:
    """Of any one leg."""
    return max((n for working in problem.workings for n, _ in _count_paths(working)), default=1)


def _count_paths(working: Working) -> list[tuple[int, int]]:
    """For each start of a leg: its paths, and how many shifts tell the pieces of a path apart."""
    ways: dict[int, int] = {}
    legs: dict[tuple[int, ...], tuple[int, int]] = {}
    for index in reversed(working.usable()[:-1]):
        operation = working.operations[index]
        onward = sum(ways.get(successor, 1) for successor in operation.successors)
        ways[index] = 1 if operation.call is not None else onward
        if index == 0 or operation.call is not None:
            leg = working.operations[operation.successors[0]].leg
            shifts = int(index > 0 or working.points[0].shift_weight > 0)
            if leg < len(working.calls):
                shifts += 1 if working.calls[leg].rigid else 2
            if operation.successors != (working.last,):
                legs[operation.successors] = onward, shifts
    return list(legs.values())
