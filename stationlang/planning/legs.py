"""The conditions of a plan's rules: which legs each looks at, and what it sees of a piece."""

from stationlang.ir.conditions import Condition, Formula, Linear, Time, Unknown, atoms
from stationlang.ir.grounding import ground
from stationlang.ir.problem import Problem, Working
from stationlang.ir.prospects import Prospect, open_prospects
from stationlang.planning.pieces import Piece
from stationlang.solving.budget import Budget

Leg = tuple[int, int]
"""A working, and one of its legs."""


def conditions_of(problem: Problem, budget: Budget) -> list[Condition]:
    conditions = []
    for condition in ground(problem, open_prospects(problem)) if problem.rules else ():
        budget.check()
        conditions.append(condition)
    return conditions


def legs_of(problem: Problem, part: Formula | Linear) -> list[Leg] | None:
    """None if it also looks at trains that the problem leaves out."""
    found: dict[int, dict[int, None]] = {}
    for atom in atoms(part):
        if isinstance(atom, Unknown):
            return None
        working, own = problem.workings[atom.working], found.setdefault(atom.working, {})
        if isinstance(atom, Time):
            own[working.call_of(atom.point)] = None
        elif 0 not in atom.operations:  # Any leg shows whether it runs.
            own[working.operations[min(atom.operations)].leg] = None
    return [(number, leg) for number, own in found.items() for leg in own or (0,)]


def on_piece(working: Working, piece: Piece) -> Prospect:
    """True of the piece's own leg only."""
    path, times = frozenset((0, *piece.operations)), {}
    if (index := working.operations[piece.operations[-1]].call) is not None:
        call = working.calls[index]
        times = {call.arrival: (piece.arrival,) * 2, call.departure: (piece.departure,) * 2}
    return Prospect(path, path, times)
