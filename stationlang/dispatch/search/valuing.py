"""What an event costs, and the whole schedule."""

from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.links import broken_links
from stationlang.dispatch.search.tables import NONE, OFF, TICK_BITS, Network, State, Table


@inline
def start_cost(network: Network, operation: Table, time: int, tolerated: int) -> float:
    """What starting then costs. The largest delay is free up to `tolerated` seconds."""
    total: float = operation.charge
    for index in range(operation.first_cost, operation.end_cost):
        cost = network.costs[index]
        late = (time >> TICK_BITS) - cost.due
        if cost.largest:
            total += cost.rate * max(0, late - tolerated)
        elif late >= 0:
            total += cost.rate * late + cost.step
    return total


@kernel
def largest_delay(network: Network, state: State) -> tuple[int, int]:
    """In seconds, and at which event."""
    largest, where = 0, NONE
    for working in range(len(network.workings) if network.largest_rate else 0):
        number = network.workings[working].first_operation
        while number != NONE and state.events[number].status != OFF:
            operation = network.operations[number]
            for index in range(operation.first_cost, operation.end_cost):
                cost = network.costs[index]
                late = (state.events[number].time >> TICK_BITS) - cost.due
                if cost.largest and late > largest:
                    largest, where = late, number
            number = state.events[number].next
    return largest, where


@kernel
def total_cost(network: Network, state: State) -> float:
    total: float = state.tally[0].cost + network.largest_rate * largest_delay(network, state)[0]
    for working in range(len(network.workings) if len(network.links) else 0):
        own = network.workings[working]
        number = own.first_operation if own.end_link > own.first_link else NONE
        while number != NONE and state.events[number].status != OFF:
            if network.operations[number].linked:
                total += broken_links(network, state, number)[0]
            number = state.events[number].next
    return total
