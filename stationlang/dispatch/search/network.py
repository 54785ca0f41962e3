"""A Problem as arrays."""

import math
from typing import NamedTuple

import numpy as np

from stationlang.clock import FOREVER
from stationlang.dispatch.bounds import costs_by_operation, earliest_starts
from stationlang.dispatch.events import binding
from stationlang.dispatch.search import tables
from stationlang.dispatch.search.tables import NEVER, NONE, SECOND, Network, Table
from stationlang.ir.problem import (
    MAX_CONSECUTIVE_DELAY,
    PREFERENCES,
    Charge,
    Closure,
    Hold,
    Problem,
    Working,
)
from stationlang.scenario.model import Term

LEVEL_RATIO = 10_000
"""How much more a level weighs than the next. It only steers: schedules are compared exactly."""
UNIT = 100
"""The weight of the last level, where an operation off the usual path weighs 1."""

Row = tuple[float, ...]


class _Outlook(NamedTuple):
    """From an operation on, a run costs at least `base`, plus `rate` a second after `due`."""

    base: float
    rate: float
    due: int

    def plus(self, rate: float, due: int, earliest: int) -> "_Outlook":
        # Two hinges are never below one hinge at their weighted mean.
        base = self.base + self.rate * max(0, earliest - self.due) + rate * max(0, earliest - due)
        total = self.rate + rate
        mean = (
            (self.rate * max(self.due, earliest) + rate * max(due, earliest)) / total
            if total
            else 0
        )
        return _Outlook(base, total, math.ceil(mean))


def first_level_weight(problem: Problem) -> float:
    return float(UNIT * LEVEL_RATIO ** (len(problem.objective) - 1))


def build_network(problem: Problem) -> Network:
    return _Builder(problem).network()


def _pace(operations: Table, holds: Table) -> int:
    """The mean length of a train's turn on a resource, which may last several operations."""
    pairs = holds["working"].astype(np.int64) << 32 | holds["resource"]
    _, firsts, turns = np.unique(pairs, return_index=True, return_inverse=True)
    lengths = (
        np.bincount(turns, operations["duration"][holds["operation"]]) + holds["margin"][firsts]
    )
    return int(lengths[lengths > 0].mean()) if lengths.any() else 60 * SECOND


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._weights: dict[Term, float] = {}
        for rank, level in enumerate(problem.objective):
            for term, factor in level.factors.items():
                weight = factor * first_level_weight(problem) / LEVEL_RATIO**rank
                self._weights[term] = self._weights.get(term, 0.0) + weight
        self._places = {name: number for number, name in enumerate(problem.platforms)}
        self._closed: dict[int, list[Closure]] = {}
        for closure in problem.closures:
            self._closed.setdefault(closure.resource, []).append(closure)
        ranks = {
            h.rank for w in problem.workings for op in w.operations for h in op.holds if h.rank
        }
        self._ranks = {rank: number for number, rank in enumerate(sorted(ranks))}
        self._operations: list[Row] = []
        self._successors: list[int] = []
        self._holds: list[Row] = []
        self._closures: list[Row] = []
        self._costs: list[Row] = []
        self._marks: list[Row] = []
        self._transfers: list[Row] = []

    def network(self) -> Network:
        problem = self._problem
        ahead: dict[int, int] = {}
        for queue in problem.queues:
            ahead |= zip(queue.workings[1:], queue.workings, strict=False)
        behind = {first: second for second, first in ahead.items()}
        own_links, links, workings = self._links(), list[Row](), []
        for number, working in enumerate(problem.workings):
            first, first_link = len(self._operations), len(links)
            links += own_links.get(number, ())
            points = {int(link[1]) for link in links[first_link:]}
            floor = self._add_operations(
                number, working, points, number in ahead or number in behind
            )
            cancellation = (
                math.inf if working.cancellation is None else self._price(working.cancellation)
            )
            starts = [working.operations[index] for index in working.usable()[:-1]]
            anchored = any(operation.latest < FOREVER and operation.holds for operation in starts)
            expected = min((op.earliest for op in starts if op.holds), default=0)
            neighbours = ahead.get(number, NONE), behind.get(number, NONE)
            slices = first, len(self._operations), first_link, len(links)
            workings.append(
                (expected, cancellation, min(floor, cancellation), *slices, *neighbours, anchored)
            )
        operations = np.array(self._operations, tables.OPERATION)
        holds = np.array(self._holds, tables.HOLD)
        heads = [(0, 0, 0, NONE, NONE, r, 0, NONE, 0, 0) for r in range(len(problem.resources))]
        times = operations["earliest"][holds["operation"]]
        rates = [rate for _, _, rate, _ in self._costs if rate]
        return Network(
            np.array(workings, tables.WORKING),
            operations,
            np.array(self._successors, np.int32),
            np.concatenate([holds, np.array(heads, tables.HOLD)], dtype=tables.HOLD),
            np.array(self._closures, tables.CLOSURE),
            np.array(self._costs, tables.COST),
            np.array(self._marks, tables.MARK),
            np.array(links, tables.LINK),
            np.array(self._transfers, tables.TRANSFER),
            self._weights.get(MAX_CONSECUTIVE_DELAY, 0.0),
            float(np.mean(rates or [UNIT])),
            _pace(operations, holds),
            int(min(times[times > -NEVER // 2], default=0)),
            len(holds),
        )

    def _price(self, charges: tuple[Charge, ...]) -> float:
        return sum((self._weights.get(term, 0.0) * amount for term, amount in charges), 0.0)

    def _sizes(self) -> tuple[int, ...]:
        return len(self._successors), len(self._holds), len(self._costs), len(self._marks)

    def _add_operations(
        self, number: int, working: Working, points: set[int], queues: bool
    ) -> float:
        """Returns the least that running the working can cost."""
        first, earliest = len(self._operations), earliest_starts(working)
        costs = costs_by_operation(working)
        usual = set(self._problem.usual[number] if self._problem.usual else earliest)
        unusable = (0,) * 16 + (number,) + (0,) * 5
        rows: list[Row] = [unusable] * len(working.operations)
        entries = working.operations[0].successors if queues else ()
        outlook: dict[int, _Outlook] = {}
        remaining: dict[int, int] = {}
        for index in reversed(earliest):
            operation = working.operations[index]
            firsts, closures = self._sizes(), len(self._closures)
            self._successors += [first + successor for successor in operation.successors]
            self._holds += [self._hold(hold, number, index, first) for hold in operation.holds]
            self._marks += operation.marks

            onward = [outlook[successor] for successor in operation.successors] or [
                _Outlook(0, 0, 0)
            ]
            bases, rates, dues = zip(*onward, strict=True)
            beyond = _Outlook(min(bases), min(rates), max(dues) - operation.duration)
            charge = self._price(operation.charges) + (index not in usual)
            outlook[index] = beyond._replace(base=beyond.base + charge)
            for cost, offset in costs[index]:
                due, weight = cost.threshold - offset, self._weights.get(cost.term, 0.0)
                largest = cost.term == MAX_CONSECUTIVE_DELAY
                self._costs.append((due, largest, weight * cost.rate, weight * cost.step))
                if not largest:
                    outlook[index] = outlook[index].plus(weight * cost.rate, due, earliest[index])
            remaining[index] = min(
                (operation.duration + remaining[s] for s in operation.successors), default=0
            )

            steps = {
                offset
                for h in operation.holds
                for offset in (h.take, None if h.to_next else h.release)
            }
            rows[index] = (
                operation.duration * SECOND,
                earliest[index] * SECOND,
                min(operation.latest + 1, FOREVER // 2) * SECOND - 1,
                remaining[index],
                beyond.due,
                charge,
                beyond.base,
                beyond.rate,
                *(end for ends in zip(firsts, self._sizes(), strict=True) for end in ends),
                number,
                operation.duration == 0 or operation.duration in steps,
                index in entries or any(mark.point in points for mark in operation.marks),
                len(self._closures) > closures,
                self._places.get(operation.move.origin, NONE) if operation.move else NONE,
                self._places.get(operation.place or "", NONE),
            )
        self._operations += rows
        return outlook[0].base if outlook else math.inf

    def _hold(self, hold: Hold, number: int, index: int, first_operation: int) -> Row:
        first = len(self._closures)
        for closure in self._closed.get(hold.resource, ()):
            if (number, index) not in closure.spared:
                self._closures.append((closure.start * SECOND, closure.end * SECOND))
        return (
            hold.take * SECOND,
            hold.release * SECOND,
            hold.margin * SECOND,
            number,
            first_operation + index,
            hold.resource,
            hold.to_next,
            self._ranks[hold.rank] if hold.rank else NONE,
            first,
            len(self._closures),
        )

    def _links(self) -> dict[int, list[Row]]:
        links: dict[int, list[Row]] = {}
        for link in binding(self._problem):
            first = len(self._transfers)
            for (one, other), gap in link.transfers.items():
                self._transfers.append((self._places[one], self._places[other], gap))
            price = math.inf if link.cost is None else link.cost * self._weights[PREFERENCES]
            shared = (
                link.gap,
                max([link.gap, *link.transfers.values()]),
                first,
                len(self._transfers),
                price,
            )
            links.setdefault(link.feeder, []).append(
                (link.onward, link.arrival, link.departure, False, *shared)
            )
            links.setdefault(link.onward, []).append(
                (link.feeder, link.departure, link.arrival, True, *shared)
            )
        return links
