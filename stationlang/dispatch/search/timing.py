"""Keeps every event as early as the routes and orders allow.

After a change, only the events that it may affect are looked at again, in order of time. Whatever
the change was, the schedule is valid once they have settled: no other kernel has to be exact.
"""

from stationlang.dispatch.search.agenda import next_pending, page_of, revisit
from stationlang.dispatch.search.bookings import (
    booking_after,
    booking_before,
    clearing_time,
    ready_after,
    releasing_event,
    taking_time,
)
from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.journal import edit_event, set_cost
from stationlang.dispatch.search.links import link_slots, linked_event, linked_start
from stationlang.dispatch.search.tables import (
    CUT,
    NEVER,
    NONE,
    OFF,
    SECOND,
    Network,
    State,
)
from stationlang.dispatch.search.valuing import start_cost

MOST_RISES = 200
"""An event that is put off so often in one sweep is taken to be in a deadlock."""


@inline
def revisit_followers(network: Network, state: State, booking: int, cause: int) -> None:
    """The next train on the resource, if it now has to wait longer or was waiting for `cause`.

    Without a cause, in any case.
    """
    hold = network.holds[booking]
    booking = booking_after(network, state, booking, hold.working)
    other = network.holds[booking]
    working, clear = other.working, clearing_time(network, state, hold)
    while working != NONE and other.working == working:
        waited = cause == NONE or state.events[other.operation].cause == cause
        if waited or taking_time(state, other) < clear:
            revisit(network, state, other.operation)
        booking = state.bookings[booking].next
        other = network.holds[booking]


@kernel
def revisit_linked(network: Network, state: State, number: int) -> None:
    for slot in link_slots(network, number):
        other, _ = linked_event(network, state, number, slot, False)
        if other != NONE:
            revisit(network, state, other)


@inline
def _revisit_dependants(network: Network, state: State, number: int) -> None:
    event, operation = state.events[number], network.operations[number]
    if event.next != NONE:
        revisit(network, state, event.next)
    for index in range(operation.first_hold, operation.end_hold):
        if not network.holds[index].to_next or event.status == CUT:
            revisit_followers(network, state, index, number)
    if event.previous != NONE:
        left = network.operations[event.previous]
        for index in range(left.first_hold, left.end_hold):
            if network.holds[index].to_next:
                revisit_followers(network, state, index, number)
        if left.closable:
            revisit(network, state, event.previous)
    if operation.linked:
        revisit_linked(network, state, number)


@kernel
def _after_closures(network: Network, state: State, number: int, time: int) -> int:
    event, operation = state.events[number], network.operations[number]
    onward = -NEVER if event.next == NONE or event.status == CUT else state.events[event.next].time
    index = operation.first_hold
    while index < operation.end_hold:
        hold = network.holds[index]
        index += 1
        end = (max(onward, ready_after(operation, time)) if hold.to_next else time) + hold.release
        for closed in range(hold.first_closure, hold.end_closure):
            closure = network.closures[closed]
            if time + hold.take < closure.end and end >= closure.start + SECOND:
                time, index = closure.end - hold.take, operation.first_hold
                break
    return time


@inline
def _earliest(network: Network, state: State, number: int) -> tuple[int, int]:
    """When the event can happen, and the one that it waits for last."""
    event, operation = state.events[number], network.operations[number]
    time, cause = operation.earliest, NONE
    if event.previous != NONE:
        before, left = state.events[event.previous], network.operations[event.previous]
        ready = ready_after(left, before.time)
        if before.status == CUT:
            ready = max(ready, before.time + (left.remaining - operation.remaining) * SECOND)
        if ready >= time:
            time, cause = ready, event.previous
    for index in range(operation.first_hold, operation.end_hold):
        booking = booking_before(network, state, index, operation.working)
        other = network.holds[booking]
        working = other.working
        while working != NONE and other.working == working:
            free = clearing_time(network, state, other) - network.holds[index].take
            if free > time:
                time, cause = free, releasing_event(state, other)
            booking = state.bookings[booking].previous
            other = network.holds[booking]
    if operation.linked:
        allowed, awaited = linked_start(network, state, number, event.patience)
        if allowed > time:
            time, cause = allowed, awaited
    reopened = _after_closures(network, state, number, time) if operation.closable else time
    return reopened, cause if reopened == time else NONE


@kernel
def _waits_for_itself(state: State, number: int) -> bool:
    """Follows the causes that have risen in this sweep, with Brent's way of noticing a ring."""
    steps, seen = 0, number
    while True:
        number, steps = state.events[number].cause, steps + 1
        if number == NONE or state.pending[number].sweep != state.tally[0].sweep:
            return False
        if number == seen:
            return True
        if steps & (steps - 1) == 0:
            seen = number


@kernel
def settle(network: Network, state: State, until: int) -> bool:
    """Work off the agenda up to about that time. False if there can be no such schedule."""
    tally, last_page = state.tally[0], page_of(network, state, until)
    tally.sweep += 1
    while True:
        number = next_pending(state, last_page)
        if number == NONE:
            return True
        event, operation = state.events[number], network.operations[number]
        if event.status == OFF:
            continue
        time, cause = _earliest(network, state, number)
        if cause != event.cause:
            edit_event(state, number).cause = cause
        if time == event.time:
            continue
        if time > operation.latest:
            return False
        if time > event.time:
            entry = state.pending[number]
            entry.rises = entry.rises + 1 if entry.sweep == tally.sweep else 1
            entry.sweep = tally.sweep
            if entry.rises > MOST_RISES or (
                entry.rises % 4 == 3 and _waits_for_itself(state, number)
            ):
                return False
        edit_event(state, number).time = time
        if operation.end_cost > operation.first_cost:
            set_cost(network, state, number, start_cost(network, operation, time, NEVER))
        _revisit_dependants(network, state, number)
