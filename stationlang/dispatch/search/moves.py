"""The search's move: cut a stretch out of a few trains' routes, and route them anew one by one.

Each move draws its own size and manner from wide ranges. No one setting suits a station and a
long single track alike, and a move that does harm is merely taken back.
"""

from typing import NamedTuple

from stationlang.dispatch.search.bookings import ready_after
from stationlang.dispatch.search.dice import below, between, chance
from stationlang.dispatch.search.insertion import cancel, cut, fill, take_out
from stationlang.dispatch.search.jit import kernel
from stationlang.dispatch.search.links import PATIENCE_BITS
from stationlang.dispatch.search.neighbourhood import (
    any_event,
    event_at,
    gather,
    join,
    pick_wait,
    pick_working,
    shuffle,
)
from stationlang.dispatch.search.tables import INFINITY, NONE, OFF, SECOND, Network, State, Table
from stationlang.dispatch.search.timing import settle
from stationlang.dispatch.search.valuing import largest_delay

# The chances that a move …
CANCEL = 0.05  # cancels its train, if that is allowed
AT_A_WAIT = 0.9  # starts from a wait, not from anywhere
FAR = 0.4  # reaches ten times as far
GIVE_WAY = 0.08  # routes only the train that is waited for, behind the others
WITH_BLOCKER = 0.4  # or else routes that train too
PULL = 0.2  # lets the other trains close up before the gaps are filled
UNHURRIED = 0.2  # sees no gain in being early

EFFORT = 20


class Style(NamedTuple):
    """A bold move pushes other trains readily. A careful one suits a full station, where a push
    reaches everyone: it takes more trains, and mostly fits them into the gaps that they leave."""

    one_more: float
    """The chance of taking in one more neighbour, and again."""
    detour: float
    """The chance of keeping the train off one operation."""
    in_place: float
    """The chance that no other train moves until all gaps are filled."""
    most_caution: float


BOLD, CAREFUL = Style(0.45, 0.04, 0.0, 3.0), Style(0.72, 0.25, 0.7, 30.0)


@kernel
def _draw_style(network: Network, state: State, working: Table) -> Style:
    """Mostly careful for a train that queues for a short run, as into one station."""
    queues = working.ahead != NONE or working.behind != NONE
    short = network.operations[working.first_operation].remaining * SECOND < 8 * network.pace
    return CAREFUL if chance(state) < (0.75 if queues and short else 0.08) else BOLD


@kernel
def _draw_manner(network: Network, state: State, style: Style) -> None:
    manner = state.manner[0]
    manner.salt, manner.patience = below(state, 1 << 30), below(state, 1 << PATIENCE_BITS)
    manner.tolerated = int(largest_delay(network, state)[0] * chance(state))
    manner.caution = between(state, 0.5, style.most_caution)
    manner.urgency = network.usual_rate * between(state, 0.02, 1) * (chance(state) > UNHURRIED)
    manner.daring, manner.avoided = chance(state) < 0.5, NONE


@kernel
def _wait_of(network: Network, state: State, number: int) -> tuple[int, int]:
    """For how long the event waits for another train, and for which of that train's events."""
    event = state.events[number]
    if event.previous == NONE or event.cause == NONE or event.cause == event.previous:
        return 0, NONE
    ready = ready_after(network.operations[event.previous], state.events[event.previous].time)
    return event.time - max(ready, network.operations[number].earliest), event.cause


@kernel
def _lift(network: Network, state: State, member: Table, since: int, until: int) -> None:
    """Cut that span of time out of a member's route."""
    start, goal = event_at(state, member.start, since), event_at(state, member.start, until)
    if state.events[goal].next != NONE:
        goal = state.events[goal].next
    if start == goal and state.events[start].previous != NONE:
        start = state.events[start].previous
    member.start, member.goal = start, goal
    working = network.operations[start].working
    whole = state.events[start].previous == NONE and state.events[goal].next == NONE
    if whole and not network.workings[working].anchored:
        take_out(network, state, working)
    elif start != goal:
        cut(network, state, start, goal)


@kernel
def make_move(network: Network, state: State, members: Table) -> bool:
    """False if a train found no way. Otherwise the times have still to settle."""
    manner, working = state.manner[0], pick_working(network, state)
    own = network.workings[working]
    style = _draw_style(network, state, own)
    _draw_manner(network, state, style)
    if state.events[own.first_operation].status == OFF:
        manner.push = int(network.pace * between(state, 1, 30))
        return bool(own.floor < own.cancellation) and fill(
            network, state, own.first_operation, own.end_operation - 1, EFFORT
        )
    if own.cancellation < INFINITY and chance(state) < CANCEL:
        return cancel(network, state, working)

    number = pick_wait(network, state, working) if chance(state) < AT_A_WAIT else NONE
    if number == NONE:
        number = any_event(network, state, working)
    moment = state.events[number].time
    wait, blocker = _wait_of(network, state, number)
    reach = (1.5 * wait + network.pace) * (10 if chance(state) < FAR else 1)
    since = moment - wait - int(reach * between(state, 0.4, 8))
    until = moment + int(reach * between(state, 0.5, 12))
    if chance(state) < style.detour:
        manner.avoided = state.events[number].previous if chance(state) < 0.5 else number

    gives_way = blocker != NONE and chance(state) < GIVE_WAY
    manner.push = int((network.pace + (0 if gives_way else wait)) * between(state, 0.5, 2))
    count = join(network, members, 0, blocker if gives_way else number)
    if not gives_way and chance(state) < WITH_BLOCKER:
        count = join(network, members, count, blocker)
    size = count
    while size < len(members) and chance(state) < style.one_more:
        size += 1
    count = gather(network, state, members[:size], count, moment, wait + network.pace)
    shuffle(network, state, members[:count])

    for member in members[:count]:
        _lift(network, state, member, since, until)
    in_place = chance(state) < style.in_place
    pull = not in_place and (gives_way or chance(state) < PULL)
    if in_place:
        manner.push = 0
    for member in members[:count]:
        if pull and not settle(network, state, until + manner.push):
            return False
        if not fill(network, state, member.start, member.goal, EFFORT):
            return False
        pull = not in_place
    return True
