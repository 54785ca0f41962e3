"""The arrays that kernels work on.

A schedule is a route for each working and an order on each resource; its times follow from those.
Time is counted in ticks, far finer than seconds. Handing a resource over takes one tick, which
rules out swaps without costing a second. Costs are whole numbers held in floats, with the
objective's levels weighed into one.
"""

from typing import Any, NamedTuple

import numpy as np

from stationlang.clock import FOREVER

TICK_BITS = 20
SECOND = 1 << TICK_BITS
NEVER = FOREVER * SECOND
NONE = -1
INFINITY = float("inf")

Table = Any
"""A numpy array, or one record of it."""


def _record(times: str = "", floats: str = "", indices: str = "") -> np.dtype[np.void]:
    kinds = (times, "i8"), (floats, "f8"), (indices, "i4")
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# The problem. A pair of fields `first_x`, `end_x` is a slice of the table of that name.

WORKING = _record(
    "expected",
    "cancellation floor",
    "first_operation end_operation first_link end_link ahead behind anchored",
)
"""`ahead` and `behind` are its neighbours in a queue; `floor` is the least that it can cost."""

OPERATION = _record(
    "duration earliest latest remaining due",
    "charge base rate",
    "first_successor end_successor first_hold end_hold first_cost end_cost first_mark end_mark "
    "working carries linked closable origin place",
)
"""`carries`: the next operation inherits its ticks. `linked`: a queue or connection refers to it.
From here on a run takes at least `remaining` seconds, and costs at least `base` plus `rate` for
each second that it starts after `due`."""

HOLD = _record(
    "take release margin", "", "working operation resource to_next rank first_closure end_closure"
)
"""After the operations' holds comes one for each resource, of no working, to head its order."""

CLOSURE = _record("start end")
COST = _record("due largest", "rate step")
MARK = _record("point offset")
LINK = _record("other point other_point waits gap longest_gap first_transfer end_transfer", "price")
"""A connection as one of its two workings sees it; `waits` if that one is the onward train."""
TRANSFER = _record("arrives departs gap")


class Network(NamedTuple):
    workings: Table
    operations: Table
    successors: Table
    holds: Table
    closures: Table
    costs: Table
    marks: Table
    links: Table
    transfers: Table
    largest_rate: float
    """The price of a second of the largest delay."""
    usual_rate: float
    """What a second of a late train typically costs."""
    pace: int
    """How long an operation typically keeps other trains out: the scale for moves."""
    dawn: int
    """About the earliest time of all."""
    first_head: int
    """Where in `holds` the resources' heads begin."""


# The schedule.

OFF, ON, CUT = range(3)
"""An operation is not on its working's route, or is, or is the last before a gap in that route."""

EVENT = _record("time", "cost", "status previous next cause patience change")
"""An operation's start. `cause` is the event that it waits for. Each bit of `patience` says whether
it waits for a connection that may break. `change` is the last one that noted it in the journal."""

BOOKING = _record(indices="previous next change hint")
"""A hold's place in the order on its resource, which is a ring.

`hint` is a booking that was near when its place was last looked for.
"""

RUN = _record("linger", "cost")
"""`linger` lengthens the holds before a gap in the route."""

# Scratch space.

TALLY = _record("", "cost", "change noted_events noted_bookings pending first_page sweep")
PENDING = _record(indices="next waiting sweep rises")
"""An event on the agenda, and how often it was put off in the last sweep that did so."""

MEMBER = _record(indices="start goal")
"""The events on either side of the gap that a move cuts into a route."""

MANNER = _record("push", "caution urgency", "daring salt avoided patience tolerated")
"""How a train is routed: how far it may `push` others, how dearly it pays for that, what a second
sooner is worth to it, an operation to avoid, and the largest delay that is `tolerated`."""

LIMIT = _record("earliest latest", "", "label")
LABEL = _record(
    "time slot next_slot leave_by must_leave passed",
    "cost paid",
    "operation follower passed_event paid_to parent other depth more",
)
"""Leaving after `leave_by` pushes the booking `follower`. `passed` is the latest release that the
path has waited for. `other` is a label of the same operation; `more` slots are yet to be tried."""

QUEUED = _record("order", "estimate", "label")


class Journal(NamedTuple):
    """The records as they were before the change that is being tried, and where they belong."""

    events: Table
    event_numbers: Table
    bookings: Table
    booking_numbers: Table


class State(NamedTuple):
    """One worker's schedule, and its scratch space. Single records are arrays of one."""

    events: Table
    bookings: Table
    runs: Table
    tally: Table
    journal: Journal
    pending: Table
    agenda: Table
    manner: Table
    limits: Table
    labels: Table
    heap: Table
    dice: Table
