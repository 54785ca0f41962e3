"""A first schedule: the runs that are given, and then the other workings one by one."""

from stationlang.dispatch.search.agenda import revisit
from stationlang.dispatch.search.bookings import book, out_of_rank
from stationlang.dispatch.search.dice import below, chance
from stationlang.dispatch.search.insertion import (
    add_event,
    cancel,
    fill,
    take_out,
)
from stationlang.dispatch.search.jit import entry, kernel
from stationlang.dispatch.search.journal import begin_change, undo_change
from stationlang.dispatch.search.links import PATIENCE_BITS, broken_links
from stationlang.dispatch.search.references import reference
from stationlang.dispatch.search.tables import (
    INFINITY,
    NEVER,
    NONE,
    OFF,
    Network,
    State,
    Table,
)
from stationlang.dispatch.search.timing import settle
from stationlang.dispatch.search.valuing import total_cost

EFFORT = 1000


@kernel
def _adopt(network: Network, state: State, stops: Table, times: Table, holds: Table) -> bool:
    for index in range(len(stops) - 1, -1, -1):
        operation = network.operations[stops[index]]
        ends = operation.end_successor == operation.first_successor
        add_event(network, state, stops[index], times[index], NONE if ends else stops[index + 1])
        revisit(network, state, stops[index])
    for index in holds:
        hold = network.holds[index]
        head = network.first_head + hold.resource
        if hold.rank != NONE and out_of_rank(network, state, hold, head):
            return False
        book(state, index, head)
    for number in stops:
        if network.operations[number].linked:
            state.events[number].patience = broken_links(network, state, number)[1]
    return settle(network, state, NEVER)


@kernel
def _add(network: Network, state: State, start: int, goal: int) -> bool:
    """Pushing other trains a little, or else not at all, or else as far as it takes."""
    manner = state.manner[0]
    manner.caution, manner.urgency, manner.tolerated, manner.avoided = 1.5, 0.0, 0, NONE
    for attempt, push in enumerate((10 * network.pace, 0, NEVER // 1000, NEVER // 1000)):
        manner.push, manner.daring = push, attempt == 3
        manner.salt, manner.patience = below(state, 1 << 30), below(state, 1 << PATIENCE_BITS)
        begin_change(state)
        if fill(network, state, start, goal, EFFORT) and settle(network, state, NEVER):
            return True
        undo_change(network, state)
    return False


@kernel
def _stand(network: Network, state: State, working: int) -> None:
    """Keep others off the track that a train is on already, as far as it has no choice."""
    first = last = network.workings[working].first_operation
    while network.operations[last].end_successor == network.operations[last].first_successor + 1:
        onward = network.successors[network.operations[last].first_successor]
        if network.operations[onward].latest >= NEVER // 4:
            break
        last = onward
    if network.workings[working].anchored and not _add(network, state, first, last):
        state.runs[working].linger = 0
        _add(network, state, first, last)


@kernel
def _complete(network: Network, state: State, working: int) -> bool:
    own = network.workings[working]
    start = own.first_operation
    while state.events[start].status != OFF and state.events[start].next != NONE:
        start = state.events[start].next
    if own.floor < own.cancellation and _add(network, state, start, own.end_operation - 1):
        return True
    return cancel(network, state, working) and settle(network, state, NEVER)


@kernel
def _go_back(network: Network, state: State, order: Table, position: int) -> int:
    """Move the working that found no way up the order, and take out those that it passes."""
    working = order[position]
    run = state.runs[working]
    longer = min(2 * run.linger + int(chance(state) * network.pace), 100 * network.pace)
    run.linger = 0 if chance(state) < 0.2 else longer
    back = max(0, position - int(1 / (1 - chance(state)) ** 2))
    if network.workings[working].anchored and chance(state) < 0.5:
        back = 0
    for index in range(position, back - 1, -1):
        take_out(network, state, order[index])
        order[index] = order[index - 1] if index > back else working
    settle(network, state, NEVER)
    for index in range(back, position + 1):
        _stand(network, state, order[index])
    return back


@entry
def construct(
    tables: tuple[Network, State], given: tuple[Table, Table, Table], order: Table, attempts: int
) -> bool:
    """Fill an empty schedule, mending the order of insertion as needed.

    Given are the operations of some runs, their times, and their holds in the order of taking.
    """
    network, state = reference(tables[0]), reference(tables[1])
    begin_change(state)
    if not _adopt(network, state, given[0], given[1], given[2]):
        return False
    for working in order:
        _stand(network, state, working)
    position = failures = 0
    while position < len(order):
        if _complete(network, state, order[position]):
            position += 1
            continue
        failures += 1
        if failures > attempts or not (position or network.workings[order[0]].anchored):
            return False
        position = _go_back(network, state, order, position)
    for working in order:
        state.runs[working].linger = 0
    for number in range(len(network.operations)):
        revisit(network, state, number)
    return settle(network, state, NEVER) and total_cost(network, state) < INFINITY
