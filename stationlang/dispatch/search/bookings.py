"""The order of trains on each resource, and when each of them takes and clears it."""

from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.journal import edit_booking
from stationlang.dispatch.search.tables import CUT, NONE, SECOND, Network, State, Table


@inline
def whole_second(time: int) -> int:
    return time & -SECOND


@inline
def ready_after(operation: Table, start: int) -> int:
    """The first tick at which the next operation may start."""
    return int((start if operation.carries else whole_second(start)) + operation.duration)


@inline
def taking_time(state: State, hold: Table) -> int:
    return int(state.events[hold.operation].time + hold.take)


@inline
def releasing_event(state: State, hold: Table) -> int:
    event = state.events[hold.operation]
    return int(event.next if hold.to_next and event.status != CUT else hold.operation)


@inline
def releasing_time(network: Network, state: State, hold: Table) -> int:
    event = state.events[hold.operation]
    time = event.time
    if hold.to_next and event.status != CUT:
        time = state.events[event.next].time
    elif hold.to_next:
        time = ready_after(network.operations[hold.operation], time)
        time += state.runs[hold.working].linger
    return int(time + hold.release)


@inline
def clear_after(hold: Table, released: int) -> int:
    return int(whole_second(released) + hold.margin if hold.margin else released + 1)


@inline
def clearing_time(network: Network, state: State, hold: Table) -> int:
    return clear_after(hold, releasing_time(network, state, hold))


@inline
def last_release_for(hold: Table, taken: int) -> int:
    """The last tick at which the hold can end, if another train takes the resource at `taken`."""
    return int(whole_second(taken) - hold.margin + SECOND - 1 if hold.margin else taken - 1)


@inline
def booking_before(network: Network, state: State, booking: int, working: int) -> int:
    """The nearest earlier booking that is not this working's, or the resource's head."""
    found: int = state.bookings[booking].previous
    while network.holds[found].working == working:
        found = state.bookings[found].previous
    return found


@inline
def booking_after(network: Network, state: State, booking: int, working: int) -> int:
    found: int = state.bookings[booking].next
    while network.holds[found].working == working:
        found = state.bookings[found].next
    return found


@inline
def first_uncleared(network: Network, state: State, booking: int, time: int) -> int:
    """The first booking of another working that has not cleared by then, or the resource's head.

    It looks from where it last found one, as successive questions are about the same time.
    """
    hold, head = network.holds[booking], network.first_head + network.holds[booking].resource
    found: int = state.bookings[booking].hint
    if found == NONE or state.bookings[found].next == NONE:
        found = state.bookings[head].hint
    if (
        found == NONE
        or state.bookings[found].next == NONE
        or network.holds[found].working == hold.working
    ):
        found = head
    other = network.holds[found]
    if other.working != NONE and clearing_time(network, state, other) <= time:
        while other.working != NONE and clearing_time(network, state, other) <= time:
            found = booking_after(network, state, found, hold.working)
            other = network.holds[found]
    else:
        while True:
            earlier = booking_before(network, state, found, hold.working)
            other = network.holds[earlier]
            if other.working == NONE or clearing_time(network, state, other) <= time:
                break
            found = earlier
    state.bookings[booking].hint = state.bookings[head].hint = found
    return found


@inline
def book(state: State, hold: int, following: int) -> None:
    own, previous = edit_booking(state, hold), state.bookings[following].previous
    own.previous, own.next = previous, following
    edit_booking(state, previous).next = hold
    edit_booking(state, following).previous = hold


@inline
def unbook(state: State, hold: int) -> None:
    own = edit_booking(state, hold)
    edit_booking(state, own.previous).next = own.next
    edit_booking(state, own.next).previous = own.previous
    own.previous = own.next = NONE


@kernel
def out_of_rank(network: Network, state: State, hold: Table, following: int) -> int:
    """Booked before `following`, a hold with a rank is too early (-1), too late (1) or right."""
    head = network.first_head + hold.resource
    booking, side = state.bookings[head].next, 1
    while booking != head:
        side = -1 if booking == following else side
        other = network.holds[booking]
        ranked = other.rank != NONE and other.working != hold.working
        if ranked and side * (other.rank - hold.rank) > 0:
            return side
        booking = state.bookings[booking].next
    return 0
