"""What queues and connections ask of an operation, given the trains that are in the schedule."""

from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.tables import (
    INFINITY,
    NEVER,
    NONE,
    OFF,
    ON,
    SECOND,
    TICK_BITS,
    Network,
    State,
    Table,
)

PATIENCE_BITS = 30


@kernel
def _offset(network: Network, number: int, point: int) -> int:
    """How long after the operation's start the point falls; `NEVER` if it is not in it."""
    operation = network.operations[number]
    for index in range(operation.first_mark, operation.end_mark):
        if network.marks[index].point == point:
            return int(network.marks[index].offset)
    return NEVER


@kernel
def _event_of(network: Network, state: State, working: int, point: int) -> int:
    number: int = network.workings[working].first_operation
    if state.events[number].status == OFF:
        return NONE
    while number != NONE and _offset(network, number, point) == NEVER:
        number = state.events[number].next
    return number


@kernel
def _lead(network: Network, state: State, link: Table, own: int, other: int) -> int:
    """By how many seconds the onward train's operation has to start after the feeder's."""
    own_offset = _offset(network, own, link.point)
    other_offset = _offset(network, other, link.other_point)
    feeder, onward = (other, own) if link.waits else (own, other)
    arrival, departure = (other_offset, own_offset) if link.waits else (own_offset, other_offset)
    leaving = network.operations[onward]
    arrives = network.operations[feeder].place
    departs = leaving.origin if departure == 0 else leaving.place
    event = state.events[onward]
    if departure == 0 and event.status != OFF and event.previous != NONE:
        departs = network.operations[event.previous].place
    gap = link.longest_gap if departs == NONE else link.gap
    for index in range(link.first_transfer, link.end_transfer):
        transfer = network.transfers[index]
        if transfer.arrives == arrives and transfer.departs == departs:
            gap = transfer.gap
    return int(arrival + gap - departure)


@kernel
def _queue_neighbour(network: Network, state: State, number: int, behind: bool) -> int:
    """If the operation is an entry, that of the nearest train ahead or behind in its queue."""
    own = network.workings[network.operations[number].working]
    outside = network.operations[own.first_operation]
    other = NONE
    for index in range(outside.first_successor, outside.end_successor):
        if network.successors[index] == number:
            other = own.behind if behind else own.ahead
    while other != NONE:
        waiting = state.events[network.workings[other].first_operation]
        if waiting.status == ON:
            return int(waiting.next)
        other = network.workings[other].behind if behind else network.workings[other].ahead
    return NONE


@inline
def link_slots(network: Network, number: int) -> range:
    """The ways in which an operation may be linked: its working's connections, then its queue."""
    own = network.workings[network.operations[number].working]
    return range(own.first_link, own.end_link + 1)


@kernel
def linked_event(
    network: Network, state: State, number: int, slot: int, waits: bool
) -> tuple[int, int]:
    """The event that the operation waits for, or that waits for it, and by how many seconds."""
    if slot == network.workings[network.operations[number].working].end_link:
        return _queue_neighbour(network, state, number, not waits), 0
    link = network.links[slot]
    if link.waits != waits or _offset(network, number, link.point) == NEVER:
        return NONE, 0
    other = _event_of(network, state, link.other, link.other_point)
    return (NONE, 0) if other == NONE else (other, _lead(network, state, link, number, other))


@inline
def _may_break(network: Network, number: int, slot: int) -> bool:
    own = network.workings[network.operations[number].working]
    return bool(slot < own.end_link and network.links[slot].price < INFINITY)


@kernel
def linked_start(network: Network, state: State, number: int, patience: int) -> tuple[int, int]:
    """The first tick that its queue and connections allow the operation, and whom it awaits."""
    time, cause = -4 * NEVER, NONE
    for slot in link_slots(network, number):
        other, lead = linked_event(network, state, number, slot, True)
        if other != NONE and (
            patience >> slot % PATIENCE_BITS & 1 or not _may_break(network, number, slot)
        ):
            allowed = ((state.events[other].time >> TICK_BITS) + lead) * SECOND
            if allowed > time:
                time, cause = allowed, other
    return time, cause


@kernel
def linked_deadline(network: Network, state: State, number: int) -> int:
    """The last tick at which the operation can start without holding up a train linked to it."""
    time = 4 * NEVER
    for slot in link_slots(network, number):
        other, lead = linked_event(network, state, number, slot, False)
        if other != NONE and not _may_break(network, number, slot):
            time = min(time, ((state.events[other].time >> TICK_BITS) - lead + 1) * SECOND - 1)
    return time


@kernel
def broken_links(network: Network, state: State, number: int) -> tuple[float, int]:
    """The price of the connections that the event does not wait for, and the patience it shows."""
    price, patience = 0.0, 0
    for slot in link_slots(network, number):
        if _may_break(network, number, slot):
            other, lead = linked_event(network, state, number, slot, True)
            if other == NONE:
                continue
            if (state.events[number].time >> TICK_BITS) < (
                state.events[other].time >> TICK_BITS
            ) + lead:
                price += network.links[slot].price
            else:
                patience |= 1 << slot % PATIENCE_BITS
    return price, patience
