"""A Problem as arrays."""

import math

import numpy as np

from stationlang.clock import FOREVER
from stationlang.dispatch.events import binding
from stationlang.dispatch.search import tables
from stationlang.dispatch.search.outlook import survey
from stationlang.dispatch.search.tables import NEVER, NONE, SECOND, Network, Table
from stationlang.ir.problem import (
    MAX_CONSECUTIVE_DELAY,
    PREFERENCES,
    Charge,
    Closure,
    Hold,
    Mark,
    Problem,
    Working,
)
from stationlang.scenario.model import Term

LEVEL_RATIO = 10_000
"""How much more a level weighs than the next. It only steers: schedules are compared exactly."""
UNIT = 100
"""The weight of the last level, where an operation off the usual path weighs 1."""

Row = tuple[float, ...]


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


def _mark_starts(workings: Table, operations: Table, holds: Table) -> None:
    """Which workings are on the track already, and when the others should join a first schedule."""
    holding, owners = operations[holds["operation"]], holds["working"]
    moves_on = holding["end_successor"] > holding["first_successor"]
    workings["anchored"][owners[moves_on & (holding["latest"] < NEVER // 4)]] = True
    start, longest = np.full(len(workings), NEVER), np.zeros(len(workings), np.int64)
    np.minimum.at(start, owners, holding["earliest"])
    np.maximum.at(longest, owners, holding["duration"])
    # One that blocks a line for hours had better find its place among the trains of those hours.
    halfway = operations["remaining"][workings["first_operation"]] // 2
    workings["expected"] = (start + longest) // SECOND + halfway


def _table(kind: np.dtype[np.void], columns: str, rows: list[Row]) -> Table:
    table = np.zeros(len(rows), kind)
    for name, column in zip(columns.split(), zip(*rows, strict=True), strict=False):
        table[name] = column
    return table


def _slices(table: Table, name: str) -> None:
    """Turn a column of counts, held in `end_name`, into slices of the table of that name."""
    counts = table[f"end_{name}"].copy()
    table[f"end_{name}"] = np.cumsum(counts)
    table[f"first_{name}"] = table[f"end_{name}"] - counts


class _Builder:
    """A simulation builds a network for every call, so this works on whole columns."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._weights: dict[Term, float] = {}
        for rank, level in enumerate(problem.objective):
            for term, factor in level.factors.items():
                weight = factor * first_level_weight(problem) / LEVEL_RATIO**rank
                self._weights[term] = self._weights.get(term, 0.0) + weight
        self._places = {name: number for number, name in enumerate(problem.platforms)}
        self._operations: list[Row] = []
        self._successors: list[int] = []
        self._holds: list[Hold] = []
        self._costs: list[Row] = []
        self._marks: list[Mark] = []
        self._transfers: list[Row] = []

    def network(self) -> Network:
        links = self._links()
        workings = self._workings(links)
        operations = _table(
            tables.OPERATION,
            "working duration earliest latest end_successor end_hold end_cost end_mark charge "
            "linked origin place",
            self._operations,
        )
        for name in ("successor", "hold", "cost", "mark"):
            _slices(operations, name)
        operations["duration"] *= SECOND
        operations["earliest"] *= SECOND
        operations["latest"] = np.minimum(operations["latest"] + 1, FOREVER // 2) * SECOND - 1
        holds = self._hold_table(operations)
        closures = self._close(holds, operations, workings)
        heads = _table(
            tables.HOLD,
            "working operation rank resource",
            [(NONE, NONE, NONE, resource) for resource in range(len(self._problem.resources))],
        )
        costs = np.array(self._costs, tables.COST)
        rates, times = costs["rate"][costs["rate"] > 0], operations["earliest"]
        times = times[(times > -NEVER // 2) & (times != 0)]
        network = Network(
            workings,
            operations,
            np.array(self._successors, np.int32),
            np.concatenate([holds, heads], dtype=tables.HOLD),
            closures,
            costs,
            np.array(self._marks, tables.MARK),
            np.array([link for number in sorted(links) for link in links[number]], tables.LINK),
            np.array(self._transfers, tables.TRANSFER),
            self._weights.get(MAX_CONSECUTIVE_DELAY, 0.0),
            float(rates.mean()) if len(rates) else float(UNIT),
            _pace(operations, holds),
            int(times.min()) if len(times) else 0,
            len(holds),
        )
        survey(network)
        _mark_starts(workings, operations, holds)
        return network

    def _workings(self, links: dict[int, list[Row]]) -> Table:
        ahead: dict[int, int] = {}
        for queue in self._problem.queues:
            ahead |= zip(queue.workings[1:], queue.workings, strict=False)
        behind = {first: second for second, first in ahead.items()}
        rows: list[Row] = []
        for number, working in enumerate(self._problem.workings):
            own = links.get(number, ())
            queues = number in ahead or number in behind
            self._add_operations(number, working, {int(link[1]) for link in own}, queues)
            price = math.inf if working.cancellation is None else self._price(working.cancellation)
            neighbours = ahead.get(number, NONE), behind.get(number, NONE)
            rows.append((len(working.operations), len(own), *neighbours, price))
        workings = _table(tables.WORKING, "end_operation end_link ahead behind cancellation", rows)
        _slices(workings, "operation")
        _slices(workings, "link")
        return workings

    def _price(self, charges: tuple[Charge, ...]) -> float:
        return sum((self._weights.get(term, 0.0) * amount for term, amount in charges), 0.0)

    def _add_operations(
        self, number: int, working: Working, points: set[int], queues: bool
    ) -> None:
        """`points` are those that connections refer to."""
        first, places, last = len(self._operations), self._places, working.last
        usual = set(self._problem.usual[number]) if self._problem.usual else range(last + 1)
        entries = working.operations[0].successors if queues else ()
        costs: dict[int, list[Row]] = {}
        for cost in working.costs:
            weight, largest = self._weights.get(cost.term, 0.0), cost.term == MAX_CONSECUTIVE_DELAY
            row = cost.threshold, largest, weight * cost.rate, weight * cost.step
            costs.setdefault(cost.point, []).append(row)
        ruled_out = (number,) + (0,) * 11
        for index, operation in enumerate(working.operations):
            if not operation.successors and index < last:
                self._operations.append(ruled_out)
                continue
            linked, before = index in entries, len(self._costs)
            for point, offset in operation.marks:
                linked |= point in points
                for due, largest_delay, rate, step in costs.get(point, ()):
                    self._costs.append((due - offset, largest_delay, rate, step))
            self._successors += [first + successor for successor in operation.successors]
            self._holds += operation.holds
            self._marks += operation.marks
            self._operations.append(
                (
                    number,
                    operation.duration,
                    operation.earliest,
                    operation.latest,
                    len(operation.successors),
                    len(operation.holds),
                    len(self._costs) - before,
                    len(operation.marks),
                    (index not in usual)
                    + (self._price(operation.charges) if operation.charges else 0),
                    linked,
                    places.get(operation.move.origin, NONE) if operation.move else NONE,
                    places.get(operation.place or "", NONE),
                )
            )

    def _hold_table(self, operations: Table) -> Table:
        ranks = sorted({hold.rank for hold in self._holds if hold.rank})
        numbers = {None: NONE} | {rank: number for number, rank in enumerate(ranks)}
        holds = _table(
            tables.HOLD,
            "resource take release to_next margin rank",
            [
                (h.resource, h.take, h.release, h.to_next, h.margin, numbers[h.rank])
                for h in self._holds
            ],
        )
        for name in ("take", "release", "margin"):
            holds[name] *= SECOND
        counts = operations["end_hold"] - operations["first_hold"]
        owners = holds["operation"] = np.repeat(np.arange(len(operations)), counts)
        holds["working"] = operations["working"][owners]
        # A hand-over in the very second that the next operation may start is passed on to it.
        durations = operations["duration"][owners]
        at_the_end = (holds["take"] == durations) | (
            (holds["release"] == durations) & (holds["to_next"] == 0)
        )
        operations["carries"] = operations["duration"] == 0
        operations["carries"][owners[at_the_end]] = True
        return holds

    def _close(self, holds: Table, operations: Table, workings: Table) -> Table:
        """List for each hold the closures that it has to avoid."""
        closed: dict[int, list[Closure]] = {}
        for closure in self._problem.closures:
            closed.setdefault(closure.resource, []).append(closure)
        rows: list[Row] = []
        for index in np.isin(holds["resource"], list(closed)).nonzero()[0] if closed else ():
            hold = holds[index]
            own = hold["working"], hold["operation"] - workings["first_operation"][hold["working"]]
            spans = [
                (c.start * SECOND, c.end * SECOND)
                for c in closed[hold["resource"]]
                if own not in c.spared
            ]
            hold["first_closure"], hold["end_closure"] = len(rows), len(rows) + len(spans)
            operations["closable"][hold["operation"]] |= bool(spans)
            rows += spans
        return np.array(rows, tables.CLOSURE)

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
