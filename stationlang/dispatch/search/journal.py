"""Changing the schedule so that the change can be taken back."""

from stationlang.dispatch.search.agenda import clear_agenda
from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.tables import Network, State, Table


@inline
def begin_change(state: State) -> None:
    tally = state.tally[0]
    tally.change += 1
    tally.noted_events = tally.noted_bookings = 0


@inline
def edit_event(state: State, number: int) -> Table:
    tally, event = state.tally[0], state.events[number]
    if event.change != tally.change:
        state.journal.events[tally.noted_events] = event
        state.journal.event_numbers[tally.noted_events] = number
        tally.noted_events += 1
        event.change = tally.change
    return event


@inline
def edit_booking(state: State, number: int) -> Table:
    tally, booking = state.tally[0], state.bookings[number]
    if booking.change != tally.change:
        state.journal.bookings[tally.noted_bookings] = booking
        state.journal.booking_numbers[tally.noted_bookings] = number
        tally.noted_bookings += 1
        booking.change = tally.change
    return booking


@inline
def set_cost(network: Network, state: State, number: int, cost: float) -> None:
    """Of an event that is being edited."""
    rise = cost - state.events[number].cost
    if rise:
        state.events[number].cost = cost
        state.runs[network.operations[number].working].cost += rise
        state.tally[0].cost += rise


@kernel
def undo_change(network: Network, state: State) -> None:
    clear_agenda(state)
    tally, journal = state.tally[0], state.journal
    for index in range(tally.noted_events):
        set_cost(network, state, journal.event_numbers[index], journal.events[index].cost)
        state.events[journal.event_numbers[index]] = journal.events[index]
    for index in range(tally.noted_bookings):
        state.bookings[journal.booking_numbers[index]] = journal.bookings[index]
    tally.noted_events = tally.noted_bookings = 0
