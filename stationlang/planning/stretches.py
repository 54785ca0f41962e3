"""Cuts a day into stretches: sets of workings that can affect no working outside their set."""

from collections.abc import Iterable, Iterator, Mapping

from stationlang.ir.conditions import Condition
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.planning.pieces import Closed, Legs, backup_needs
from stationlang.solving.groups import Groups


def stretches(
    problem: Problem, legs: Mapping[int, Legs], conditions: Iterable[Condition] = ()
) -> list[list[int]]:
    """The conditions of rules may depend only on these workings."""
    if problem.period or MAX_CONSECUTIVE_DELAY in problem.terms:
        return [list(legs)] if legs else []
    groups = Groups(legs)
    for connection in problem.connections:
        if connection.feeder in legs and connection.onward in legs:
            groups.join(connection.feeder, connection.onward)
    for condition in conditions:
        for number in condition.workings:
            groups.join(condition.workings[0], number)
    # Holds that only touch may still deadlock, and crowding reaches further.
    reach = max(1, *(term.window for term in problem.terms))
    groups.join_overlapping(
        (r, start, clear + reach, w) for r, start, clear, w in _wants(problem, legs)
    )
    return groups.members()


def _wants(problem: Problem, legs: Mapping[int, Legs]) -> Iterator[tuple[int, int, int, int]]:
    extra = problem.planning.backup if problem.planning else None
    closed = Closed(problem)
    for number, own in legs.items():
        for block in {block[:3] for leg in own for piece in leg for block in piece.blocks}:
            yield (*block, number)
        for _, start, end, usable in (
            () if extra is None else backup_needs(problem, number, extra, closed)
        ):
            for hold in (hold for place in usable for hold in problem.platforms[place].holds):
                yield hold.resource, start, end + hold.margin, number
