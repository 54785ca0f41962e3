"""Where an operation can go in the order on its resources, and what that does to other trains.

A slot is named by a time: the operation goes behind the bookings that have cleared by then, and
before the rest. It may start later than that, and then pushes those that follow.
"""

from stationlang.dispatch.search.bookings import (
    booking_after,
    booking_before,
    clear_after,
    first_uncleared,
    last_release_for,
    out_of_rank,
    ready_after,
    releasing_event,
    releasing_time,
    taking_time,
)
from stationlang.dispatch.search.dice import scrambled
from stationlang.dispatch.search.jit import inline, kernel
from stationlang.dispatch.search.tables import (
    NEVER,
    NONE,
    OFF,
    SECOND,
    TICK_BITS,
    Network,
    State,
    Table,
)

FITS, TOO_EARLY, TOO_LATE = range(3)
KNOCK_ON = 0.3
"""The share of a push that is taken to make some further train late."""
CROWD = 8
"""How many more of the bookings that a push overlaps are paid for."""


@inline
def _may_push(network: Network, state: State, label: Table, follower: int, push: int) -> bool:
    """Not too far, and not a train that this one has waited for, or that such a train awaits.

    Either would be a deadlock. Nothing awaits what happens after it, so times can rule the second
    out; a daring manner takes its chance, and `settle` finds out.
    """
    manner, hold = state.manner[0], network.holds[follower]
    if push >= manner.push + SECOND:
        return False
    if state.events[hold.operation].time + push > network.operations[hold.operation].latest:
        return False
    if taking_time(state, hold) <= label.passed and not manner.daring:
        return False
    return bool(
        label.passed_event < hold.operation
        or network.operations[label.passed_event].working != hold.working
    )


@inline
def _pay(network: Network, state: State, label: Table, follower: int, push: int) -> None:
    """A guess at the damage. Pushing one train on several resources in a row is paid once."""
    if push < SECOND:
        return
    manner, hold = state.manner[0], network.holds[follower]
    operation, seconds = network.operations[hold.operation], push >> TICK_BITS
    second = state.events[hold.operation].time >> TICK_BITS
    late = max(0, second + seconds - max(second, operation.due))
    price = operation.rate * late + KNOCK_ON * network.usual_rate * seconds
    for _ in range(CROWD):
        follower = state.bookings[follower].next
        behind = network.holds[follower]
        if behind.working == NONE:
            break
        overlap = taking_time(state, hold) + push - taking_time(state, behind)
        if overlap <= 0:
            break
        if behind.working != hold.working:
            price += network.usual_rate * (overlap >> TICK_BITS)
    price *= manner.caution * (0.5 + scrambled(hold.working, manner.salt))
    paid = label.paid if label.paid_to == hold.working else 0.0
    if price > paid:
        label.cost += price - paid
        label.paid, label.paid_to = price, hold.working


@kernel
def try_slot(network: Network, state: State, before: Table, label: Table, ready: int) -> int:
    """Fill in a label that has its operation and slot. One that is booked keeps its place.

    The train is `ready` to leave the label `before`. Limits named `must` come from closures; past
    the others it pushes the `starter` or `leaver`.
    """
    operation = network.operations[label.operation]
    booked = state.events[label.operation].status != OFF
    time, next_slot = ready, 4 * NEVER
    last_start = leave_by = must_start = must_leave = 4 * NEVER
    starter = leaver = NONE
    ranked = 0
    label.passed, label.passed_event = before.passed, before.passed_event
    for index in range(operation.first_hold, operation.end_hold):
        hold = network.holds[index]
        if booked:
            following = booking_after(network, state, index, hold.working)
        else:
            following = first_uncleared(network, state, index, label.slot + hold.take)
        other = network.holds[booking_before(network, state, following, hold.working)]
        if other.working != NONE:
            released = releasing_time(network, state, other)
            time = max(time, clear_after(other, released) - hold.take)
            if released > label.passed:
                label.passed, label.passed_event = released, releasing_event(state, other)
        other = network.holds[following]
        if other.working != NONE:
            clear = clear_after(other, releasing_time(network, state, other))
            next_slot = min(next_slot, clear - hold.take)
            last = last_release_for(hold, taking_time(state, other)) - hold.release
            if hold.to_next and last < leave_by:
                leave_by, leaver = last, following
            elif not hold.to_next and last < last_start:
                last_start, starter = last, following
        for number in range(hold.first_closure, hold.end_closure):
            closure = network.closures[number]
            reopens, last = closure.end - hold.take, closure.start + SECOND - 1 - hold.release
            if reopens <= label.slot:
                time = max(time, reopens)
            else:
                next_slot = min(next_slot, reopens)
                if hold.to_next:
                    must_leave = min(must_leave, last)
                else:
                    must_start = min(must_start, last)
        if hold.rank != NONE and not booked and ranked <= 0:
            ranked = out_of_rank(network, state, hold, following) or ranked
    label.time, label.next_slot = time, 4 * NEVER if booked else next_slot
    label.leave_by, label.must_leave, label.follower = leave_by, must_leave, leaver
    label.cost, label.paid, label.paid_to = before.cost, before.paid, before.paid_to

    if ranked > 0 or time > min(before.must_leave, state.limits[label.operation].latest):
        return TOO_LATE
    if time > before.leave_by:
        if not _may_push(network, state, label, before.follower, time - before.leave_by):
            return TOO_LATE
        _pay(network, state, label, before.follower, time - before.leave_by)
    onward = ready_after(operation, time)
    if ranked or time > must_start or onward > must_leave:
        return TOO_EARLY
    label.more = True
    for follower, push in ((starter, time - last_start), (leaver, onward - leave_by)):
        if push > 0:
            if not _may_push(network, state, label, follower, push):
                return TOO_EARLY
            _pay(network, state, label, follower, push)
            label.more = False
    return FITS
