"""The intermediate representation.

Each working has an acyclic graph of operations and follows one path through it, or is cancelled.
An operation is "run this itinerary, then wait at its end", so the only decisions in time are the
operations' starts, and every constraint is a difference of two of them. Routes are never listed:
a problem grows with the track, not with the number of ways through it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from stationlang.clock import FOREVER
from stationlang.diagnostics import Diagnostic, Span
from stationlang.scenario.model import Disturbances, Rule, Term

CANCELLATIONS = Term("cancellations")
SHIFT = Term("shift")
PREFERENCES = Term("preferences")
MAX_CONSECUTIVE_DELAY = Term("max_consecutive_delay")
"""The one term that is the largest of its parts rather than their sum."""


class Hold(Struct, frozen=True):
    """A resource, from the operation's start + `take` until a start + `release`."""

    resource: int
    take: int
    release: int
    to_next: bool = False
    """Whether `release` counts from the next operation's start, so that waiting lengthens it."""
    margin: int = 0
    rank: tuple[int, int] | None = None
    """Holds with ranks use their resource in this order: a second, then a place within it."""


class Mark(NamedTuple):
    """A timing point falls this long after the operation starts."""

    point: int
    offset: int


class Charge(NamedTuple):
    term: Term
    amount: int


class Move(Struct, frozen=True):
    origin: str
    takes: int
    via: tuple[str, ...]
    span: Span
    supplement: int = 0
    """The part of `takes` that a disturbed train can make up, in an assessment."""


class Operation(Struct, frozen=True):
    duration: int
    """The least time until the next operation starts."""
    successors: tuple[int, ...]
    """Later indices, in order of declaration. None, short of the last, means ruled out."""
    holds: tuple[Hold, ...] = ()
    earliest: int = -FOREVER
    latest: int = FOREVER
    marks: tuple[Mark, ...] = ()
    charges: tuple[Charge, ...] = ()
    # What it means on the railway; DISPLIB problems say nothing of this.
    train: str = ""
    move: Move | None = None
    place: str | None = None
    leg: int = 0
    call: int | None = None

    @property
    def takes(self) -> int:
        """The running time of its move, if it has one."""
        return self.move.takes if self.move else 0


class Point(Struct, frozen=True):
    """A moment that has a name whichever route is taken, such as the arrival at a call."""

    kind: Literal["entry", "arrival", "departure", "exit", "start"]
    where: str
    nominal: int | None
    shift_weight: int = 0
    """The price of shifting it by a second: nothing unless the timetable writes it."""
    earliest: int = -FOREVER
    due: int | None = None
    """Any time after this is consecutive delay: the fault of other trains, or of closures."""


class DelayCost(Struct, frozen=True):
    """`rate` for each second that a point is past `threshold`, and `step` once it is not before."""

    term: Term
    point: int
    threshold: int
    rate: int
    step: int = 0
    early: int = 0
    """For each second before `threshold`. Only plans have it."""


class Call(Struct, frozen=True):
    arrival: int
    departure: int
    """Both are indices of points."""
    least_stay: int
    rigid: bool
    """One written time moves both points."""
    stops: bool
    span: Span


class Working(Struct, frozen=True):
    """A train, or several that turns join. Every path runs from operation 0 to the last."""

    name: str
    operations: tuple[Operation, ...]
    points: tuple[Point, ...] = ()
    calls: tuple[Call, ...] = ()
    costs: tuple[DelayCost, ...] = ()
    cancellation: tuple[Charge, ...] | None = None
    """What cancelling it costs; None if it must run."""
    span: Span | None = None
    priority: int | None = None
    blocked: Diagnostic | None = None
    """Why it has no route, if it has none."""

    @property
    def last(self) -> int:
        return len(self.operations) - 1

    @property
    def has_route(self) -> bool:
        return bool(self.operations[0].successors) or self.last == 0

    def call_of(self, point: int) -> int:
        return next(
            n for n, call in enumerate(self.calls) if point in (call.arrival, call.departure)
        )

    def usable(self) -> list[int]:
        """The operations that are on some path."""
        ahead = [index for index, operation in enumerate(self.operations) if operation.successors]
        return [*ahead, self.last] if self.has_route else []

    def along(self, path: Sequence[int]) -> Working:
        """The same working, bound to a path as far as that goes."""
        operations = list(self.operations)
        for index, following in pairwise(path):
            if len(operations[index].successors) > 1:
                kept = tuple(s for s in operations[index].successors if s == following)
                operations[index] = replace(operations[index], successors=kept)
        beyond = range(path[-1], len(operations))
        return replace(self, operations=tuple(operations)).restricted((*path, *beyond))

    def pinned(self, path: Sequence[int], starts: Sequence[int]) -> Working:
        """The same working, bound to a path and its times as far as they go."""
        operations = list(self.along(path).operations)
        for index, start in zip(path, starts, strict=True):
            operations[index] = replace(operations[index], earliest=start, latest=start)
        return replace(self, operations=tuple(operations))

    def restricted(self, allowed: Iterable[int]) -> Working:
        """The same working, with only the paths that stay within `allowed`.

        Indices do not change, so a run means the same in both.
        """
        inside = {0, *allowed}
        leads_out = {self.last}
        for index in reversed(range(self.last)):
            if index in inside and not leads_out.isdisjoint(self.operations[index].successors):
                leads_out.add(index)
        reached, operations = {0}, []
        for index, operation in enumerate(self.operations):
            on_path = index in reached and index in leads_out
            kept = tuple(s for s in operation.successors if s in leads_out) if on_path else ()
            reached.update(kept)
            same = kept == operation.successors
            operations.append(operation if same else replace(operation, successors=kept))
        return replace(self, operations=tuple(operations))


class Closure(Struct, frozen=True):
    resource: int
    start: int
    end: int
    span: Span | None = None
    spared: frozenset[tuple[int, int]] = frozenset()
    """Operations, each with its working, that were past stopping when it became known."""


class Connection(Struct, frozen=True):
    """The onward point falls at least a gap after the feeder's, unless either is cancelled."""

    feeder: int
    arrival: int
    onward: int
    departure: int
    gap: int
    transfers: dict[tuple[str, str], int] = {}
    """The gap for those pairs of platforms where it is another."""
    cost: int | None = None
    """Charged to `preferences` if it is broken; None if it may not be."""
    name: str = ""
    span: Span | None = None


class Queue(Struct, frozen=True):
    """Workings that reach their point 0, the entry, in this order."""

    direction: str
    workings: tuple[int, ...]


class Platform(Struct, frozen=True):
    short_name: str
    holds: tuple[Hold, ...]
    neighbours: tuple[str, ...]


class Level(Struct, frozen=True):
    """One rank of the objective. Its value is the weighted sum divided by `scale`."""

    factors: dict[Term, int]
    scale: int = 1


class Planning(Struct, frozen=True):
    """What a plan obeys beyond the rest: trains keep to shifted times and never simply wait."""

    shifts: range
    backup: int | None = None
    disturbances: Disturbances = Disturbances()
    """What `expected_delay` is measured under."""


class Dispatching(Struct, frozen=True):
    """How a recovery is to settle the order of trains, where it is not simply optimised."""

    rule: str | None = None
    """`fcfs` or `priority`."""
    window: int = 180
    candidates: int | None = None
    branches: int | None = None


class Problem(Struct, frozen=True):
    resources: tuple[str, ...]
    workings: tuple[Working, ...]
    objective: tuple[Level, ...]
    closures: tuple[Closure, ...] = ()
    connections: tuple[Connection, ...] = ()
    queues: tuple[Queue, ...] = ()
    platforms: dict[str, Platform] = {}
    period: int | None = None
    planning: Planning | None = None
    dispatching: Dispatching = Dispatching()
    usual: tuple[tuple[int, ...], ...] = ()
    """Each working's planned path, if any. Of two equal schedules, the nearer one is better."""
    rules: tuple[Rule, ...] = ()
    """The users' rules and terms. They know workings by name, so they fit any part of a problem."""

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(dict.fromkeys(term for level in self.objective for term in level.factors))

    @property
    def rules_in_force(self) -> tuple[Rule, ...]:
        """A priced one counts only if the objective has its term."""
        terms = (None, *self.terms)
        return tuple(rule for rule in self.rules if rule.term in terms)

    def only(self, workings: Mapping[int, Working]) -> Problem:
        """The problem of some of the workings, numbered afresh in the order given.

        A rule's bindings that have another working fall away. To a sum in a `require`, the others
        may add whatever they could; to one in a price, they add nothing.
        """
        new = {old: number for number, old in enumerate(workings)}
        queues = (
            Queue(q.direction, tuple(new[w] for w in q.workings if w in new)) for q in self.queues
        )
        return replace(
            self,
            workings=tuple(workings.values()),
            closures=tuple(
                replace(c, spared=frozenset((new[w], op) for w, op in c.spared if w in new))
                if c.spared
                else c
                for c in self.closures
            ),
            connections=tuple(
                replace(c, feeder=new[c.feeder], onward=new[c.onward])
                for c in self.connections
                if c.feeder in new and c.onward in new
            ),
            queues=tuple(queue for queue in queues if len(queue.workings) > 1),
            usual=tuple(self.usual[old] for old in workings) if self.usual else (),
        )
