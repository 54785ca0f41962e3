"""Cutting a stretch out of a working's route, and filling the gap again."""

from stationlang.dispatch.search.agenda import revisit
from stationlang.dispatch.search.bookings import book, first_uncleared, out_of_rank, unbook
from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.journal import edit_event, set_cost
from stationlang.dispatch.search.paths import find_path
from stationlang.dispatch.search.tables import (
    CUT,
    INFINITY,
    NEVER,
    NONE,
    OFF,
    ON,
    Network,
    State,
)
from stationlang.dispatch.search.timing import (
    revisit_followers,
    revisit_linked,
)
from stationlang.dispatch.search.valuing import start_cost


@kernel
def _revisit_around(network: Network, state: State, number: int) -> None:
    operation = network.operations[number]
    revisit(network, state, number)
    for index in range(operation.first_hold, operation.end_hold):
        revisit_followers(network, state, index, NONE)
    if operation.linked:
        revisit_linked(network, state, number)


@kernel
def _remove(network: Network, state: State, number: int) -> None:
    _revisit_around(network, state, number)
    operation = network.operations[number]
    for index in range(operation.first_hold, operation.end_hold):
        unbook(state, index)
    edit_event(state, number).status = OFF
    set_cost(network, state, number, 0.0)


@kernel
def cut(network: Network, state: State, start: int, goal: int) -> None:
    """Take out what lies between two events of a working."""
    number = state.events[start].next
    while number != goal:
        _remove(network, state, number)
        number = state.events[number].next
    event = edit_event(state, start)
    event.status, event.next = CUT, goal
    edit_event(state, goal).previous = start
    _revisit_around(network, state, start)
    revisit(network, state, goal)


@kernel
def take_out(network: Network, state: State, working: int) -> None:
    number = network.workings[working].first_operation
    while number != NONE and state.events[number].status != OFF:
        following = state.events[number].next
        _remove(network, state, number)
        number = following


@kernel
def cancel(network: Network, state: State, working: int) -> bool:
    own = network.workings[working]
    if own.cancellation == INFINITY:
        return False
    take_out(network, state, working)
    edit_event(state, own.first_operation)
    set_cost(network, state, own.first_operation, own.cancellation)
    return True


@inline
def add_event(network: Network, state: State, number: int, time: int, following: int) -> None:
    """Routes are written from their end. An event with none following is before a gap, or last."""
    event, operation = edit_event(state, number), network.operations[number]
    if event.status == OFF:
        event.time, event.previous, event.cause = time, NONE, NONE
        event.patience = state.manner[0].patience
        set_cost(network, state, number, start_cost(network, operation, time, NEVER))
    ends = operation.end_successor == operation.first_successor
    event.status, event.next = ON if following != NONE or ends else CUT, following
    if following != NONE:
        edit_event(state, following).previous = number


@kernel
def place(network: Network, state: State, number: int, slot: int) -> bool:
    """Book the operation's holds. False if that breaks an order which is to be kept."""
    operation = network.operations[number]
    for index in range(operation.first_hold, operation.end_hold):
        hold = network.holds[index]
        following = first_uncleared(network, state, index, slot + hold.take)
        if hold.rank != NONE and out_of_rank(network, state, hold, following):
            return False
        own = network.holds[state.bookings[following].previous]
        while own.working == hold.working and own.operation > number:
            following = state.bookings[following].previous
            own = network.holds[state.bookings[following].previous]
        book(state, index, following)
    return True


@kernel
def fill(network: Network, state: State, start: int, goal: int, effort: int) -> bool:
    """Route the working from one operation to the other, in the state's manner."""
    index = find_path(network, state, start, goal, effort)
    if index == NONE:
        return False
    following = state.events[goal].next if state.events[goal].status != OFF else NONE
    while index:
        label = state.labels[index]
        number = label.operation
        if state.events[number].status == OFF and not place(network, state, number, label.slot):
            return False
        add_event(network, state, number, label.time, following)
        index, following = label.parent, number
    while following != NONE and following <= goal:
        _revisit_around(network, state, following)
        following = state.events[following].next
    return True
