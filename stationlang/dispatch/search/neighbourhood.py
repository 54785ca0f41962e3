"""Choosing where to change a schedule: a wait that makes a train late, and the trains around it."""

from stationlang.dispatch.search.bookings import booking_after, booking_before, first_uncleared
from stationlang.dispatch.search.dice import below, chance
from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.tables import NONE, OFF, Network, State, Table
from stationlang.dispatch.search.valuing import largest_delay

LAST_WAIT = 0.3
"""The chance of going no further back along a chain of causes, at each wait."""


@inline
def _excess(network: Network, state: State, working: int) -> float:
    return float(state.runs[working].cost - network.workings[working].floor)


@kernel
def pick_working(network: Network, state: State) -> int:
    """Mostly one that costs more than it would alone."""
    working = below(state, len(network.workings))
    for _ in range(below(state, 16)):
        if _excess(network, state, working) <= 0:
            working = below(state, len(network.workings))
    return working


@kernel
def any_event(network: Network, state: State, working: int) -> int:
    """Of a working that runs."""
    own = network.workings[working]
    number: int = own.first_operation + below(state, own.end_operation - own.first_operation)
    while state.events[number].status == OFF:
        number += 1
    return number


@kernel
def pick_wait(network: Network, state: State, working: int) -> int:
    """An event that waits for another train, on the chain of causes behind the working's delay."""
    number = network.workings[working].end_operation - 1
    if chance(state) < 0.5:
        number = any_event(network, state, working)
    if network.largest_rate and chance(state) < 0.5:
        number = largest_delay(network, state)[1]
    chosen, waits = NONE, 0
    while number != NONE:
        event = state.events[number]
        if event.cause != NONE and event.cause != event.previous:
            waits += 1
            if chance(state) * waits < 1:
                chosen = number
            if chance(state) < LAST_WAIT:
                break
        number = event.cause
    return chosen


@kernel
def event_at(state: State, number: int, time: int) -> int:
    """The last event of the same working that is no later than that, or else its first."""
    while state.events[number].previous != NONE and state.events[number].time > time:
        number = state.events[number].previous
    while (
        state.events[number].next != NONE and state.events[state.events[number].next].time <= time
    ):
        number = state.events[number].next
    return number


@kernel
def _neighbour(network: Network, state: State, number: int, time: int) -> int:
    """An event of a train in this one's way around that time, on its route or an alternative."""
    own = network.workings[network.operations[number].working]
    queued = own.behind if chance(state) < 0.6 else own.ahead
    if queued != NONE and chance(state) < 0.5:
        outside: int = network.workings[queued].first_operation
        return NONE if state.events[outside].status == OFF else outside
    operation = network.operations[event_at(state, number, time)]
    for _ in range(below(state, 3)):
        choices = operation.end_successor - operation.first_successor
        if choices:
            choice = operation.first_successor + below(state, choices)
            operation = network.operations[network.successors[choice]]
    if operation.end_hold == operation.first_hold:
        return NONE
    index = operation.first_hold + below(state, operation.end_hold - operation.first_hold)
    hold, booking = network.holds[index], first_uncleared(network, state, index, time)
    if chance(state) < 0.4:
        booking = booking_before(network, state, booking, hold.working)
    elif chance(state) < 0.2:
        booking = booking_after(network, state, booking, hold.working)
    return int(network.holds[booking].operation)


@kernel
def join(network: Network, members: Table, count: int, number: int) -> int:
    """Add an event unless its working is among them already; returns the new count."""
    if number == NONE:
        return count
    for index in range(count):
        if network.operations[members[index].start].working == network.operations[number].working:
            return count
    members[count].start = number
    return count + 1


@kernel
def gather(
    network: Network, state: State, members: Table, count: int, moment: int, reach: int
) -> int:
    """Try to fill up the members with trains that they meet around that moment."""
    for _ in range(4 * (len(members) - count)):
        if count < len(members):
            time = moment + int((2 * chance(state) - 1) * reach)
            found = _neighbour(network, state, members[below(state, count)].start, time)
            count = join(network, members, count, found)
    return count


@kernel
def shuffle(network: Network, state: State, members: Table) -> None:
    """Half of the time. Either way, trains of one queue are then mostly put in its order."""
    for index in range(len(members) - 1 if chance(state) < 0.5 else 0, 0, -1):
        one, other = members[index], members[below(state, index + 1)]
        one.start, other.start = other.start, one.start
    for _ in range(len(members) if chance(state) < 0.8 else 0):
        for index in range(len(members)):
            for later in range(index + 1, len(members)):
                one, other = members[index], members[later]
                ahead = network.workings[network.operations[one.start].working].ahead
                if ahead == network.operations[other.start].working:
                    one.start, other.start = other.start, one.start
