"""What each operation's place in its working's graph says about times and costs."""

import math

from stationlang.dispatch.search.jit import entry, kernel
from stationlang.dispatch.search.references import reference
from stationlang.dispatch.search.tables import INFINITY, NEVER, TICK_BITS, Network, Table


@kernel
def _including(network: Network, operation: Table) -> tuple[float, float, int]:
    """Its `base`, `rate` and `due`, with its own costs included."""
    base, rate, due = operation.base + operation.charge, operation.rate, operation.due
    earliest = operation.earliest >> TICK_BITS
    for index in range(operation.first_cost, operation.end_cost):
        cost = network.costs[index]
        if cost.rate and not cost.largest:
            # Two hinges are never below one hinge at their weighted mean.
            base += rate * max(0, earliest - due) + cost.rate * max(0, earliest - cost.due)
            mean = rate * max(due, earliest) + cost.rate * max(cost.due, earliest)
            rate += cost.rate
            due = math.ceil(mean / rate)
    return base, rate, due


@entry
def survey(tables: Network) -> None:
    """Raises operations' earliest starts to what a train can reach, and works out the outlooks."""
    network = reference(tables)
    operations = network.operations
    for number in range(len(operations)):
        operations[number].due = NEVER  # Borrowed: when the first of its predecessors is done.
    for number in range(len(operations)):
        operation = operations[number]
        if operation.due < NEVER:
            operation.earliest = max(operation.earliest, operation.due)
        for index in range(operation.first_successor, operation.end_successor):
            onward = operations[network.successors[index]]
            onward.due = min(onward.due, operation.earliest + operation.duration)

    for number in range(len(operations) - 1, -1, -1):
        operation, seconds = operations[number], operations[number].duration >> TICK_BITS
        operation.due = 0
        for index in range(operation.first_successor, operation.end_successor):
            onward, first = (
                operations[network.successors[index]],
                index == operation.first_successor,
            )
            base, rate, due = _including(network, onward)
            remaining = seconds + onward.remaining
            operation.base = base if first else min(operation.base, base)
            operation.rate = rate if first else min(operation.rate, rate)
            operation.due = due - seconds if first else max(operation.due, due - seconds)
            operation.remaining = remaining if first else min(operation.remaining, remaining)

    for working in range(len(network.workings)):
        own = network.workings[working]
        outside = operations[own.first_operation]
        runs = (
            outside.end_successor > outside.first_successor
            or own.end_operation == own.first_operation + 1
        )
        own.floor = min(own.cancellation, _including(network, outside)[0] if runs else INFINITY)
