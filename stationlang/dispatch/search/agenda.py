"""The events whose times have to be looked at again, roughly in order of time."""

from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.tables import NONE, TICK_BITS, Network, State

PAGE_BITS = TICK_BITS + 5
"""Each page of the agenda has the events of 32 s, in no order."""


@inline
def page_of(network: Network, state: State, time: int) -> int:
    return max(0, min(len(state.agenda) - 1, (time - network.dawn) >> PAGE_BITS))


@inline
def revisit(network: Network, state: State, number: int) -> None:
    entry, tally = state.pending[number], state.tally[0]
    if not entry.waiting:
        page = page_of(network, state, state.events[number].time)
        entry.waiting, entry.next = True, state.agenda[page]
        state.agenda[page] = number
        tally.first_page = min(tally.first_page, page) if tally.pending else page
        tally.pending += 1


@inline
def next_pending(state: State, last_page: int) -> int:
    tally = state.tally[0]
    if not tally.pending:
        return NONE
    page = tally.first_page
    while state.agenda[page] == NONE:
        page += 1
    tally.first_page = page
    if page > last_page:
        return NONE
    number: int = state.agenda[page]
    state.agenda[page], state.pending[number].waiting = state.pending[number].next, False
    tally.pending -= 1
    return number


@kernel
def clear_agenda(state: State) -> None:
    while next_pending(state, len(state.agenda)) != NONE:
        pass
