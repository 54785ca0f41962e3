"""A recovery as a DISPLIB problem.

There a resource is held for a whole operation, so each of ours is cut wherever a hold begins or
ends. Queues, connections and closures become resources of their own: a token that the first
train holds from time 0, and that the second needs for an instant.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

from stationlang.clock import FOREVER
from stationlang.dispatch.bounds import charged, costs_by_operation
from stationlang.dispatch.events import binding
from stationlang.errors import InputError
from stationlang.formats.displib import (
    LARGEST_NUMBER,
    Component,
    Document,
    ResourceUse,
    TrainOperation,
)
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Hold, Problem

_FOR_GOOD = LARGEST_NUMBER // 10
"""How long a train stays that never leaves."""


def export_problem(problem: Problem, announce: Callable[[str], None]) -> Document:
    if missing := list(dict.fromkeys(_unsayable(problem))):
        hint = "compile a recovery without that, with a single level to minimise"
        raise InputError.at(None, f"DISPLIB cannot express {', or '.join(missing)}", hint)
    if any(
        op.move and op.move.takes and op.place in problem.platforms
        for w in problem.workings
        for op in w.operations
    ):
        announce("DISPLIB lets a train wait short of its platform, so its optimum may be lower")
    document = Document([], [])
    for number in range(len(problem.workings)):
        _Train(problem, number, document).write()
    operations = [operation for train in document.trains for operation in train]
    if any(operation.min_duration == _FOR_GOOD for operation in operations):
        for operation in operations:
            if operation.resources and operation.start_ub is None:
                operation.start_ub = _FOR_GOOD - 1
    for index, closure in enumerate(problem.closures):
        if closure.end < FOREVER:
            closed = [ResourceUse(f"closure {index}")]
            works = TrainOperation(
                closure.end - closure.start, [1], closure.start, closure.start, closed
            )
            document.trains.append([works, TrainOperation(0, [])])
    return document


def _unsayable(problem: Problem) -> Iterator[str]:
    connections = binding(problem)
    operations = [w.operations[index] for w in problem.workings for index in w.usable()]
    holds = [(hold, operation.takes) for operation in operations for hold in operation.holds]
    features = {
        "a plan": problem.planning is not None,
        "rules or terms of your own": bool(problem.rules),
        "a period": problem.period is not None,
        "ranked objectives (`then`)": len(problem.objective) > 1,
        "fractional factors": problem.objective[0].scale > 1,
        MAX_CONSECUTIVE_DELAY.name: MAX_CONSECUTIVE_DELAY in problem.terms,
        "`order keep`": any(hold.rank for hold, _ in holds),
        "blocking times that begin before or during a move": any(
            hold.take not in (-FOREVER, 0, takes) for hold, takes in holds
        ),
        "connections that may be broken": any(c.cost is not None for c in connections),
        "transfer times": any(c.transfers for c in connections),
        "a connection within a turn": any(c.feeder == c.onward for c in connections),
        "a connection to a train that stays": any(
            hold.release == FOREVER
            for c in connections
            for op in problem.workings[c.onward].operations
            for hold in op.holds
        ),
        "trains at or before 00:00": not problem.planning
        and any(op.earliest <= 0 for op in operations),
        "a train with every route closed": any(
            not w.has_route and w.cancellation is None for w in problem.workings
        ),
    }
    return (feature for feature, present in features.items() if present)


class _Train:
    def __init__(self, problem: Problem, number: int, document: Document) -> None:
        self._problem = problem
        self._number = number
        self._working = problem.workings[number]
        self._document = document
        self._operations: list[TrainOperation] = []
        self._links = list(enumerate(binding(problem)))

    def write(self) -> None:
        working = self._working
        origin = self._add(0, [], 0, 0)
        spans = {index: self._cut(index) for index in working.usable()}
        for index, (_, last) in spans.items():
            self._operations[last].successors += [
                spans[s][0] for s in working.operations[index].successors
            ]
        ends = [spans[working.last][1]] if spans else []
        self._operations[origin].successors += [spans[0][0]] if spans else []
        if working.cancellation is not None:
            ends.append(self._add(0, []))
            self._operations[origin].successors.append(ends[-1])
            self._charge(ends[-1], 0, 0, charged(self._problem.objective[0], working.cancellation))
        final = self._add(0, [])
        for end in ends:
            self._operations[end].successors.append(final)
        self._document.trains.append(self._operations)

    def _add(
        self, duration: int, uses: list[ResourceUse], earliest: int = 0, latest: int | None = None
    ) -> int:
        self._operations.append(TrainOperation(duration, [], earliest, latest, uses))
        return len(self._operations) - 1

    def _charge(self, operation: int, threshold: int, rate: int, step: int) -> None:
        if threshold < 0:
            threshold, step = 0, step - rate * threshold
        if rate or step:
            self._document.objective.append(
                Component("op_delay", self._number, operation, threshold, rate, step)
            )

    def _cut(self, index: int) -> tuple[int, int]:
        """Add the parts of one operation, and return the first and the last."""
        working, level = self._working, self._problem.objective[0]
        operation, first = working.operations[index], len(self._operations)
        if index == 0:
            self._outside()
        else:
            takes, parts = operation.takes, {}
            if any(hold.take == -FOREVER for hold in operation.holds):
                self._add(0, self._uses(index, 0, None) + self._feeding(0, True), 0, 0)
            cuts = sorted(
                {
                    0,
                    takes,
                    *(h.release for h in operation.holds if not h.to_next and h.release < takes),
                }
            )
            latest = None if operation.latest == FOREVER else operation.latest
            instant = not takes and any(
                not h.to_next and h.release < FOREVER for h in operation.holds
            )
            for start, end in [(0, 0)] if instant else pairwise(cuts):
                parts[start] = self._add(
                    end - start, self._uses(index, start, end), operation.earliest + start
                )
            stays = any(hold.release == FOREVER for hold in operation.holds)
            stay = _FOR_GOOD if stays else operation.duration - takes
            parts[takes] = self._add(
                stay, self._uses(index, takes, None), operation.earliest + takes, latest
            )
            self._charge(parts[takes], 0, 0, charged(level, operation.charges))
            for cost, offset in costs_by_operation(working)[index]:
                cut = max(cut for cut in parts if cut <= offset)
                self._charge(
                    parts[cut],
                    cost.threshold - offset + cut,
                    level.factors[cost.term] * cost.rate,
                    0,
                )
            awaited = [
                n
                for n, c in self._links
                if c.onward == self._number and working.call_of(c.departure) == operation.call
            ]
            if awaited:
                self._add(
                    0,
                    self._uses(index, takes, None)
                    + [ResourceUse(f"connection {n}") for n in awaited],
                    1,
                )
        for part in range(first, len(self._operations) - 1):
            self._operations[part].successors.append(part + 1)
        return first, len(self._operations) - 1

    def _outside(self) -> None:
        """Hold this train's place in its queue, then wait for those ahead to give up theirs."""
        line = next((q.workings for q in self._problem.queues if self._number in q.workings), ())
        ahead = []
        for other in reversed(line[: line.index(self._number)] if line else ()):
            ahead.append(ResourceUse(f"queue {other}"))
            if self._problem.workings[other].cancellation is None:
                break
        own = self._feeding(0, True) + [ResourceUse(f"queue {self._number}")] * bool(line)
        self._add(0, own, 0, 0)
        if ahead:
            self._add(0, own + ahead, 1)

    def _feeding(self, leg: int, running: bool) -> list[ResourceUse]:
        """The tokens of the connections whose arrival is still to come."""
        return [
            ResourceUse(f"connection {n}", max(0, link.gap))
            for n, link in self._links
            if link.feeder == self._number and leg < self._working.call_of(link.arrival) + running
        ]

    def _uses(self, index: int, start: int, end: int | None) -> list[ResourceUse]:
        """What is held from one offset to another, or with no end, during the stay."""
        operation, problem = self._working.operations[index], self._problem
        uses = self._feeding(operation.leg, end is not None or operation.call is None)
        for hold in operation.holds:
            if (overrun := _overrun(hold, start, end, operation.takes)) is not None:
                uses.append(ResourceUse(problem.resources[hold.resource], overrun + hold.margin))
                uses += [
                    ResourceUse(f"closure {n}", overrun)
                    for n, closure in enumerate(problem.closures)
                    if closure.resource == hold.resource
                ]
        return uses


def _overrun(hold: Hold, start: int, end: int | None, takes: int) -> int | None:
    """How long the hold outlasts this part of its operation; None if it is not held then."""
    if hold.to_next or hold.release == FOREVER:
        return (
            None
            if end is not None and 0 < takes == hold.take
            else hold.release
            if hold.to_next
            else 0
        )
    if end is None or hold.release < end:
        return None
    return hold.release - end if end == takes else 0
