"""A working's cheapest way from one of its operations to another, by A* over their slots.

A label is a way to start an operation in one slot. Slots later than the first that pushes nobody
are looked at only when that one has been tried, so an unhindered train is routed in a single pass.
"""

from stationlang.dispatch.search.bookings import ready_after
from stationlang.dispatch.search.dice import below
from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.links import linked_deadline, linked_start
from stationlang.dispatch.search.slots import FITS, TOO_LATE, try_slot
from stationlang.dispatch.search.tables import (
    NEVER,
    NONE,
    OFF,
    SECOND,
    TICK_BITS,
    Network,
    State,
    Table,
)
from stationlang.dispatch.search.valuing import start_cost


@inline
def _sooner(one: Table, other: Table) -> bool:
    if one.estimate != other.estimate:
        return bool(one.estimate < other.estimate)
    return bool(one.order < other.order)


@inline
def _push(heap: Table, size: int) -> None:
    """The new entry waits in slot 0; the heap proper starts at 1."""
    at = size + 1
    while at > 1 and _sooner(heap[0], heap[at >> 1]):
        heap[at] = heap[at >> 1]
        at >>= 1
    heap[at] = heap[0]


@inline
def _pop(heap: Table, size: int) -> int:
    label: int = heap[1].label
    at = 1
    while 2 * at < size:
        child = 2 * at + (2 * at + 1 < size and _sooner(heap[2 * at + 1], heap[2 * at]))
        if not _sooner(heap[child], heap[size]):
            break
        heap[at] = heap[child]
        at = child
    heap[at] = heap[size]
    return label


@inline
def _beaten(state: State, label: Table) -> bool:
    """Whether another label starts in the same slot no later and no dearer."""
    index = state.limits[label.operation].label
    while index != NONE:
        other = state.labels[index]
        if (
            other.next_slot == label.next_slot
            and other.time <= label.time
            and other.cost <= label.cost
        ):
            return True
        index = other.other
    return False


@kernel
def _offer(
    network: Network, state: State, parent: int, number: int, slot: int, count: int, size: int
) -> int:
    """Add labels for the operation's slots from this one on. Returns how many."""
    operation, limit = network.operations[number], state.limits[number]
    before, manner, added = state.labels[parent], state.manner[0], 0
    ready = limit.earliest
    if parent:
        ready = max(ready, ready_after(network.operations[before.operation], before.time))
    slot = max(slot, ready - manner.push - SECOND)
    if state.events[number].status != OFF:
        slot = state.events[number].time
    while slot < 2 * NEVER and count + added < len(state.labels):
        label = state.labels[count + added]
        label.operation, label.slot = number, slot
        fit = try_slot(network, state, before, label, ready)
        if fit == TOO_LATE:
            break
        slot = label.next_slot
        if fit != FITS:
            continue
        label.cost += start_cost(network, operation, label.time, manner.tolerated)
        if _beaten(state, label):
            continue
        label.parent, label.depth = parent, before.depth + 1
        label.other, limit.label = limit.label, count + added
        second, entry = label.time >> TICK_BITS, state.heap[0]
        finish = second + operation.remaining
        entry.estimate = label.cost + operation.base + manner.urgency * finish
        entry.estimate += operation.rate * max(0, second - operation.due)
        # Of equals: the first to finish, then the furthest along, then any.
        entry.order = (finish << 24) - (label.depth << 8) + below(state, 256)
        entry.label = count + added
        _push(state.heap, size + added)
        added += 1
        if label.more:
            break
    return added


@kernel
def _set_limits(network: Network, state: State, start: int, goal: int) -> None:
    manner = state.manner[0]
    for number in range(start, goal + 1):
        limit, operation = state.limits[number], network.operations[number]
        limit.earliest, limit.latest, limit.label = operation.earliest, operation.latest, NONE
        if operation.linked and number > start:
            allowed, _ = linked_start(network, state, number, manner.patience)
            limit.earliest = max(limit.earliest, allowed)
            limit.latest = min(limit.latest, linked_deadline(network, state, number) + manner.push)
    if state.events[start].status != OFF:
        state.limits[start].earliest = state.events[start].time
    if start < manner.avoided < goal:
        state.limits[manner.avoided].latest = -4 * NEVER


@kernel
def find_path(network: Network, state: State, start: int, goal: int, effort: int) -> int:
    """The goal's label, or NONE if there is no way within `effort` labels for each operation."""
    _set_limits(network, state, start, goal)
    labels, root = state.labels, state.labels[0]
    root.cost, root.depth, root.paid_to, root.passed_event = 0.0, 0, NONE, NONE
    root.leave_by = root.must_leave = 4 * NEVER
    root.passed = -4 * NEVER
    size = _offer(network, state, 0, start, -4 * NEVER, 1, 0)
    count = 1 + size
    while size and count < effort * (goal - start + 3):
        index = _pop(state.heap, size)
        size -= 1
        label = labels[index]
        if label.operation == goal:
            return index
        operation = network.operations[label.operation]
        # Each successor, and then this operation's later slots.
        for choice in range(operation.first_successor, operation.end_successor + label.more):
            parent, number, slot = label.parent, label.operation, label.next_slot
            if choice < operation.end_successor:
                parent, number, slot = index, network.successors[choice], -4 * NEVER
            if number <= goal and slot < 2 * NEVER:
                added = _offer(network, state, parent, number, slot, count, size)
                count, size = count + added, size + added
    return NONE
