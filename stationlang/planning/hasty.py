"""A working's first run that fits, found without listing its pieces."""

from collections.abc import Iterator

from stationlang.ir.problem import Problem, Working
from stationlang.planning.greedy import Allowed
from stationlang.planning.pieces import (
    Closed,
    Joint,
    Piece,
    first_joints,
    is_possible,
    paths_from,
    pieces_of,
    timed_end,
    timings,
)
from stationlang.planning.scope import nearest_shifts
from stationlang.solving.budget import Budget

SHIFTS, PATHS = 9, 32
"""How many of each are tried."""


def first_run(
    problem: Problem, working: Working, closed: Closed, budget: Budget, allowed: Allowed
) -> list[Piece]:
    """Depth first, with the least shifts and the cheapest paths first. Empty if there is none."""
    assert problem.planning
    shifts = nearest_shifts(problem.planning.shifts)[:SHIFTS]
    entries = first_joints(working, shifts) if working.has_route else []
    options: list[Iterator[Piece]] = [
        (p for joint in entries for p in _pieces(problem, working, joint, shifts))
    ]
    chain: list[Piece] = []
    tried: set[Joint] = set()
    while options and budget.left:
        piece = next(options[-1], None)
        if piece is None:
            options.pop()
            del chain[-1:]
        elif (
            piece.after not in tried
            and allowed(len(chain), piece)
            and (not problem.closures or is_possible(piece, None, closed))
        ):
            chain.append(piece)
            if piece.after[0] == (working.last,):
                return chain
            tried.add(piece.after)
            options.append(_pieces(problem, working, piece.after, shifts))
    return []


def _pieces(
    problem: Problem, working: Working, joint: Joint, shifts: tuple[int, ...]
) -> Iterator[Piece]:
    def charged(path: tuple[int, ...]) -> list[int]:
        charges = [charge for index in path for charge in working.operations[index].charges]
        return [
            sum(level.factors.get(term, 0) * amount for term, amount in charges) if charges else 0
            for level in problem.objective
        ]

    paths = sorted(paths_from(working, joint, PATHS), key=charged)
    for shift in shifts if timed_end(working, joint).nominal is not None else (0,):
        for path in paths:
            for approach in timings(working, joint, path, (shift,), shifts):
                yield from pieces_of(working, approach, approach.departures)
