"""A working's choices in a plan.

Caprara's pattern fixes a train's whole way through a station. Here it is cut at each departure
into pieces, one for each leg, which meet where they agree on the place and the time. The options
of the legs then add up instead of multiplying, and a train may call at many stations.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from msgspec import Struct

from stationlang.clock import FOREVER
from stationlang.ir.problem import (
    MAX_CONSECUTIVE_DELAY,
    SHIFT,
    Closure,
    Operation,
    Point,
    Problem,
    Working,
)
from stationlang.ir.solution import Run
from stationlang.ir.timetable import spread
from stationlang.planning.scope import Scope
from stationlang.scenario.model import Term
from stationlang.solving.budget import Budget

Joint = tuple[tuple[int, ...], int | None]
"""Where two pieces meet: the operations that may come next, and when."""

_UNBOUNDED = Operation(0, ())


class Block(NamedTuple):
    """A resource that a piece bars to other trains, from `start` until `clear`."""

    resource: int
    start: int
    clear: int
    margin: int
    taken: tuple[int, int, int]
    released: tuple[int, int, int]
    """Both are steps of the run: a leg, a position in it and an offset."""


class Piece(Struct, frozen=True):
    operations: tuple[int, ...]
    starts: tuple[int, ...]
    place: str
    arrival: int
    departure: int
    before: Joint
    after: Joint
    blocks: tuple[Block, ...]
    terms: dict[Term, int]


Legs = list[list[Piece]]
"""The pieces of each leg, every one of them on some whole run. Empty if there is none."""


Choice = tuple[list[Piece], dict[int, str]]
"""A working's piece for each leg, and its backup platform for each stop."""


class Closed:
    """Answers whether a closure bars a hold."""

    def __init__(self, problem: Problem) -> None:
        self._period = problem.period
        self._closures: dict[int, list[Closure]] = {}
        for closure in problem.closures:
            self._closures.setdefault(closure.resource, []).append(closure)

    def __call__(self, resource: int, start: int, end: int) -> bool:
        for closure in self._closures.get(resource, ()):
            if not self._period:
                if start < closure.end and closure.start < end:
                    return True
            elif (start - closure.end) // self._period < (end - closure.start - 1) // self._period:
                return True
        return False


class Approach(NamedTuple):
    """A leg as far as its arrival: the pieces that differ only in when they depart."""

    joint: Joint
    path: tuple[int, ...]
    starts: tuple[int, ...]
    shifted: int
    departures: list[tuple[int, int]]
    """Each a time, and what it adds to the shift."""


def list_pieces(
    problem: Problem, working: Working, scope: Scope, closed: Closed, budget: Budget
) -> Legs:
    joints = first_joints(working, scope.shifts)
    legs: Legs = []
    while joints and joints[0][0] != (working.last,):
        pieces: list[Piece] = []
        for joint in joints:
            budget.check()
            for approach in approaches(working, joint, scope):
                pieces += pieces_of(working, approach, approach.departures)
        if problem.period or problem.closures:
            pieces = [piece for piece in pieces if is_possible(piece, problem.period, closed)]
        legs.append(pieces)
        joints = list(dict.fromkeys(piece.after for piece in pieces))
    for leg in reversed(range(len(legs) - 1)):
        continued = {piece.before for piece in legs[leg + 1]}
        legs[leg] = [piece for piece in legs[leg] if piece.after in continued]
    return legs if all(legs) else []


def join(working: Working, pieces: list[Piece], backups: dict[int, str]) -> Run:
    operations = [index for piece in pieces for index in piece.operations]
    starts = [start for piece in pieces for start in piece.starts]
    return Run((0, *operations, working.last), (starts[0], *starts, pieces[-1].departure), backups)


def backup_needs(
    problem: Problem, number: int, extra: int, closed: Closed
) -> Iterator[tuple[int, int, int, list[str]]]:
    """Each stop of a working, when its backup must be free, and the platforms that could be it."""
    working = problem.workings[number]
    for index, call in enumerate(working.calls):
        if call.stops:
            start = working.points[call.arrival].nominal or 0
            end = (working.points[call.departure].nominal or 0) + extra
            places = dict.fromkeys(
                op.place for op in working.operations if op.call == index and op.place
            )
            usable = [
                place
                for place in places
                if not any(
                    closed(hold.resource, start, end) for hold in problem.platforms[place].holds
                )
            ]
            yield index, start, end, usable


def is_possible(piece: Piece, period: int | None, closed: Closed) -> bool:
    """Whether it keeps clear of the closures, and of its own run in the next period."""
    return not any(
        (period and block.clear - block.start > period)
        or closed(block.resource, block.start, block.clear - block.margin)
        for block in piece.blocks
    )


def first_joints(working: Working, shifts: tuple[int, ...]) -> list[Joint]:
    entry, first = working.points[0], working.operations[0].successors
    if entry.kind == "entry" and entry.nominal is not None:
        return [(first, entry.nominal + shift) for shift in shifts]
    return [(first, None)]


def approaches(
    working: Working, joint: Joint, scope: Scope, arrivals: tuple[int, ...] | None = None
) -> Iterator[Approach]:
    """`arrivals` narrows the shifts of the arrival alone."""
    for path in paths_from(working, joint, scope.paths):
        yield from timings(working, joint, path, arrivals or scope.shifts, scope.shifts)


def timed_end(working: Working, joint: Joint) -> Point:
    """The arrival or exit at the end of the leg that starts here."""
    leg = working.operations[joint[0][0]].leg
    return working.points[working.calls[leg].arrival if leg < len(working.calls) else -1]


def pieces_of(
    working: Working, approach: Approach, departures: Iterable[tuple[int, int]]
) -> Iterator[Piece]:
    """They share the blocks that end before the stay does."""
    joint, path, starts, shifted, _ = approach
    last = working.operations[path[-1]]
    arrival, blocks = starts[-1] + last.takes, list(blocks_along(working, path, starts, 0))
    staying = [(n, block) for n, block in enumerate(blocks) if block.released[0] > last.leg]
    charges = {SHIFT: shifted}
    for term, amount in (charge for index in path for charge in working.operations[index].charges):
        charges[term] = charges.get(term, 0) + amount
    for departure, price in departures:
        for position, (resource, start, clear, *rest) in staying:
            blocks[position] = Block._make((resource, start, clear + departure, *rest))
        terms = charges.copy()
        terms[SHIFT] += price
        if working.costs:
            _add_delays(terms, working, last, (starts[0], arrival, departure))
        after = (last.successors, departure)
        yield Piece(
            path, starts, last.place or "", arrival, departure, joint, after, tuple(blocks), terms
        )


def blocks_along(
    working: Working, path: tuple[int, ...], starts: tuple[int, ...], departure: int
) -> tuple[Block, ...]:
    """One for each hold of the path, in order."""
    leg, nexts = working.operations[path[-1]].leg, (*starts[1:], departure)
    blocks = []
    for position, index in enumerate(path):
        following = (leg, position + 1) if position + 1 < len(path) else (leg + 1, 0)
        for hold in working.operations[index].holds:
            end = (nexts if hold.to_next else starts)[position] + hold.release
            taken = (leg, position, hold.take)
            released = (*following, hold.release) if hold.to_next else (leg, position, hold.release)
            start = starts[position] + hold.take
            blocks.append(
                Block(hold.resource, start, end + hold.margin, hold.margin, taken, released)
            )
    return tuple(blocks)


def paths_from(working: Working, joint: Joint, most: int) -> Iterator[tuple[int, ...]]:
    return islice(_paths(working, joint[0]), most)


def _paths(working: Working, first: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    pending: list[tuple[int, ...]] = [(index,) for index in reversed(first)]
    while pending:
        path = pending.pop()
        operation = working.operations[path[-1]]
        if operation.call is not None or operation.successors == (working.last,):
            yield path
        else:
            pending += [(*path, index) for index in reversed(operation.successors)]


def timings(
    working: Working,
    joint: Joint,
    path: tuple[int, ...],
    arrivals: tuple[int, ...],
    shifts: tuple[int, ...],
) -> Iterator[Approach]:
    """Each way to run one path in time, at the least shift that gives those times."""
    operations = [working.operations[index] for index in path]
    running = [operation.takes for operation in operations]
    leaves = joint[1]
    call = None if operations[-1].call is None else working.calls[operations[-1].call]
    end = timed_end(working, joint)
    stays = any(hold.release == FOREVER for hold in operations[-1].holds)
    ends = operations[-1].successors == (working.last,)
    onward = working.operations[-1] if ends else _UNBOUNDED
    entry = working.points[0]
    entered = 0
    if operations[0].leg == 0 and leaves is not None and entry.nominal is not None:
        entered = entry.shift_weight * abs(leaves - entry.nominal)

    seen: dict[tuple[int, ...], set[int]] = {}
    for shift in arrivals if end.nominal is not None else (0,):
        due = (leaves or 0) + sum(running) if end.nominal is None else end.nominal + shift
        start = due - sum(running) if leaves is None else leaves
        if start + sum(running) > due:
            continue
        starts = tuple(spread(start, running, due))
        if not all(op.earliest <= s <= op.latest for op, s in zip(operations, starts, strict=True)):
            continue
        shifted = entered + end.shift_weight * abs(shift)
        if call is None or stays:
            departures = [(starts[-1] + operations[-1].duration, 0)]
        elif call.rigid:
            departures = [
                (due + call.least_stay, working.points[call.departure].shift_weight * abs(shift))
            ]
        else:
            point = working.points[call.departure]
            times = [((point.nominal or 0) + s, point.shift_weight * abs(s)) for s in shifts]
            departures = [(time, price) for time, price in times if time >= due + call.least_stay]
        known = seen.setdefault(starts, set())
        departures = [
            (time, price)
            for time, price in departures
            if onward.earliest <= time <= onward.latest and time not in known
        ]
        known.update(time for time, _ in departures)
        if departures:
            yield Approach(joint, path, starts, shifted, departures)


def _add_delays(
    terms: dict[Term, int], working: Working, last: Operation, leg_times: tuple[int, int, int]
) -> None:
    start, arrival, departure = leg_times
    times = {len(working.points) - 1: arrival}
    if last.call is not None:
        call = working.calls[last.call]
        times = {call.arrival: arrival, call.departure: departure}
    if last.leg == 0 and working.points[0].kind == "entry":
        times[0] = start
    for cost in working.costs:
        off = times.get(cost.point, cost.threshold) - cost.threshold
        late = cost.rate * off if off > 0 else cost.early * -off
        so_far = terms.get(cost.term, 0)
        terms[cost.term] = (
            max(so_far, late) if cost.term == MAX_CONSECUTIVE_DELAY else so_far + late
        )
