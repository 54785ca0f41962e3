"""Simulated annealing over the search's move."""

import math

from stationlang.dispatch.search.dice import chance
from stationlang.dispatch.search.jit import entry
from stationlang.dispatch.search.journal import begin_change, undo_change
from stationlang.dispatch.search.moves import make_move
from stationlang.dispatch.search.references import reference
from stationlang.dispatch.search.tables import INFINITY, NEVER, Network, State, Table
from stationlang.dispatch.search.timing import settle
from stationlang.dispatch.search.valuing import total_cost


@entry
def anneal(
    tables: tuple[Network, State],
    members: Table,
    best: Table,
    best_cost: float,
    moves: int,
    temperature: float,
) -> tuple[float, float]:
    """Make some moves. Returns the cost reached, and that of the best events, kept in `best`."""
    network, state = reference(tables[0]), reference(tables[1])
    cost, floor = total_cost(network, state), 0.0
    for working in range(len(network.workings)):
        floor += network.workings[working].floor
    for move in range(moves + 1):
        if cost < best_cost:
            best_cost = cost
            for number in range(len(best)):
                best[number] = state.events[number]
        if move == moves or cost <= floor:
            break
        begin_change(state)
        made = make_move(network, state, members) and settle(network, state, NEVER)
        after = total_cost(network, state) if made else INFINITY
        if after <= cost - temperature * math.log(1 - chance(state)):
            cost = after
        else:
            undo_change(network, state)
    return cost, best_cost
