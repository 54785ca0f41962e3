"""What delays mean for one working: how early it can be, and what lateness costs."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace

from stationlang.clock import FOREVER
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, SHIFT, DelayCost, Operation, Working
from stationlang.scenario import model
from stationlang.scenario.model import Term

ARRIVAL_DELAY = Term("arrival_delay")
DEPARTURE_DELAY = Term("departure_delay")
CONSECUTIVE_DELAY = Term("consecutive_delay")
DELAY_TERMS = frozenset((ARRIVAL_DELAY, DEPARTURE_DELAY, CONSECUTIVE_DELAY, MAX_CONSECUTIVE_DELAY))


def first_timed(working: Working) -> int:
    """The point that an entry delay applies to: the entry if it is timed, else the next."""
    return 0 if working.points[0].nominal is not None else 1


def lead(operation: Operation) -> int:
    """How long before its start an operation first needs a resource."""
    return -min([0] + [hold.take for hold in operation.holds])


def with_earliest_times(
    working: Working, source: model.Working, delays: Mapping[str, int], now: int | None = None
) -> Working:
    """Bound each point, and from those each operation, as a recovery does."""
    points, first = list(working.points), working.operations[0].successors
    # A train with a position has an operation that is already fixed.
    placed = [
        working.operations[index] for index in first if working.operations[index].latest < FOREVER
    ]
    own_delay = delays.get(source.duties[0].train.name, 0)

    def not_before(index: int, delay: int) -> None:
        points[index] = replace(points[index], earliest=(points[index].nominal or 0) + delay)

    for call in working.calls[: -1 if source.duties[-1].train.stays else None]:
        not_before(call.departure, 0)
    for duty in source.duties[1:]:
        # Its vehicles are already here, so its own delay can only hold up its departure.
        not_before(working.calls[duty.first_call].departure, delays.get(duty.train.name, 0))
    anchor = first_timed(working)
    if not placed:
        not_before(anchor, own_delay)

    working = replace(working, points=tuple(points))
    entries = {index: working.operations[index].earliest for index in first}
    if not placed:
        entries = {
            i: points[anchor].earliest - seconds for i, seconds in _leads(working, anchor).items()
        }
    if placed and now is not None:
        now += delays.get(placed[0].train, 0)
    return _with_operation_bounds(working, entries, -FOREVER if now is None else now)


def _leads(working: Working, anchor: int) -> dict[int, int]:
    """From each way in, the longest time to the anchor: no train is at the border any sooner."""
    leads: dict[int, int] = {}
    for index in reversed(working.usable()):
        operation = working.operations[index]
        # Where the anchor's stop is skipped, the train is due at the next point it does reach.
        own = [(point, offset) for point, offset in operation.marks if point >= anchor]
        if own:
            point, offset = min(own)
            between = (working.points[point].nominal or 0) - (working.points[anchor].nominal or 0)
            leads[index] = offset - max(0, between)
        else:
            leads[index] = max(
                (operation.duration + leads[s] for s in operation.successors), default=0
            )
    return {index: leads[index] for index in working.operations[0].successors}


def _with_operation_bounds(working: Working, entries: dict[int, int], now: int) -> Working:
    operations, ready = list(working.operations), dict(entries)
    for index in working.usable()[1:]:
        operation = operations[index]
        own = (working.points[point].earliest - offset for point, offset in operation.marks)
        if lead(operation) == FOREVER:  # It has stood there all along, so it cannot come later.
            operation = replace(operation, earliest=ready[index], latest=ready[index])
        elif index == working.last and not operation.marks:  # Nothing happens here any more.
            operation = replace(operation, earliest=ready[index])
        else:
            operation = replace(operation, earliest=max(ready[index], now + lead(operation), *own))
        operations[index] = operation
        for successor in operation.successors:
            ready[successor] = min(
                ready.get(successor, FOREVER), operation.earliest + operation.duration
            )
    operations[0] = replace(
        operations[0], earliest=min((operations[i].earliest for i in entries), default=0)
    )
    return replace(working, operations=tuple(operations))


def with_delay_costs(
    working: Working,
    source: model.Working,
    terms: Collection[Term],
    delays: Mapping[str, int],
    now: int | None = None,
    late_is_shift: bool = False,
) -> Working:
    """Add these terms' costs, and when each point is due. It must still have all its routes."""
    costs: list[DelayCost] = []
    watched: dict[int, int] = {}
    for call, written in zip(working.calls, source.calls, strict=True):
        for term, point in ((ARRIVAL_DELAY, call.arrival), (DEPARTURE_DELAY, call.departure)):
            costs.append(DelayCost(term, point, working.points[point].nominal or 0, written.weight))
        watched[call.arrival] = written.weight
    if source.exit and source.exit.time is not None:
        watched[len(working.points) - 1] = source.duties[-1].train.weight

    points, alone = (
        list(working.points),
        earliest_points(with_earliest_times(working, source, delays, now)),
    )
    for point in sorted(watched.keys() & alone.keys()):
        due = max(points[point].nominal or 0, alone[point])
        points[point] = replace(points[point], due=due)
        costs.append(DelayCost(CONSECUTIVE_DELAY, point, due, watched[point]))
        costs.append(DelayCost(MAX_CONSECUTIVE_DELAY, point, due, 1))
    if late_is_shift:
        for index, timing in enumerate(points):
            costs.append(DelayCost(SHIFT, index, timing.nominal or 0, timing.shift_weight))
    wanted = tuple(cost for cost in costs if cost.term in terms and cost.rate)
    return replace(working, points=tuple(points), costs=wanted)


def earliest_points(working: Working) -> dict[int, int]:
    """The best that the working could do alone at each point, once its operations are bounded."""
    times: dict[int, int] = {}
    for index in working.usable():
        operation = working.operations[index]
        for point, offset in operation.marks:
            times[point] = min(times.get(point, FOREVER), operation.earliest + offset)
    return times
