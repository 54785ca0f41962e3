"""One worker's search, from Python."""

import math
from collections.abc import Mapping
from itertools import pairwise
from random import Random

import numpy as np

from stationlang.dispatch.search import tables
from stationlang.dispatch.search.agenda import PAGE_BITS
from stationlang.dispatch.search.annealing import anneal
from stationlang.dispatch.search.construction import construct
from stationlang.dispatch.search.tables import (
    NONE,
    SECOND,
    TICK_BITS,
    Journal,
    Network,
    State,
    Table,
)
from stationlang.ir.problem import Problem
from stationlang.ir.ranks import ranks_of
from stationlang.ir.solution import Run, Solution

MOST_MEMBERS = 8
"""Workings that one move may route anew."""


class Searcher:
    def __init__(self, problem: Problem, network: Network, seed: int) -> None:
        self._problem = problem
        self._network = network
        self._random = Random(seed)
        self.cost = self.best_cost = math.inf
        self.floor = float(network.workings["floor"].sum())
        self._state = self._empty()
        self._best = self._state.events.copy()
        self._members = np.zeros(MOST_MEMBERS, tables.MEMBER)

    def start(self, kept: Mapping[int, Run | None], attempts: int, jitter: float = 0) -> bool:
        """Build a schedule with the routes and orders of some runs, adding the others in time."""
        runs = {n: run for n, run in kept.items() if run and self._is_route(n, run)}
        order = [number for number in self._order(jitter) if number not in runs]
        self._state = self._empty()
        built = construct(
            (self._network, self._state), self._given(runs), np.array(order, np.int64), attempts
        )
        self.cost = math.inf
        if built:
            self.improve(0, 0.0)
        return built

    def improve(self, moves: int, temperature: float) -> None:
        """Only after a `start` that succeeded."""
        self.cost, self.best_cost = anneal(
            (self._network, self._state),
            self._members,
            self._best,
            self.best_cost,
            moves,
            temperature,
        )

    def hindered(self) -> int:
        """How many workings cost more than they would alone; at least one."""
        losses = self._state.runs["cost"] - self._network.workings["floor"]
        return max(1, int(np.count_nonzero(losses > 0)))

    def typical_loss(self) -> float:
        """The scale for temperatures."""
        return (self.cost - self.floor) / self.hindered()

    def best(self) -> Solution:
        return self._solution(self._best)

    def current(self) -> Solution:
        return self._solution(self._state.events)

    def _solution(self, events: Table) -> Solution:
        found = []
        for first, end in self._network.workings[["first_operation", "end_operation"]].tolist():
            (path,) = events["status"][first:end].nonzero()
            starts = events["time"][first:end][path] >> TICK_BITS
            found.append(Run(tuple(path.tolist()), tuple(starts.tolist())) if len(path) else None)
        return tuple(found)

    def _is_route(self, number: int, run: Run) -> bool:
        operations = self._problem.workings[number].operations
        return all(
            later in operations[index].successors for index, later in pairwise(run.operations)
        )

    def _given(self, runs: dict[int, Run]) -> tuple[Table, Table, Table]:
        network, workings = self._network, self._problem.workings
        firsts = network.workings["first_operation"].tolist()
        first_holds = network.operations["first_hold"].tolist()
        stops = [firsts[n] + index for n, run in runs.items() for index in run.operations]
        times = [start * SECOND for run in runs.values() for start in run.starts]
        uses = [
            (
                first_holds[firsts[n] + index] + place,
                run.starts[position] + hold.take,
                run.starts[position + hold.to_next] + hold.release + hold.margin,
                (n, index, hold.resource, hold.take),
            )
            for n, run in runs.items()
            for position, index in enumerate(run.operations)
            for place, hold in enumerate(workings[n].operations[index].holds)
        ]
        if any(start == clear for _, start, clear, _ in uses):
            # Within one second, only the whole schedule shows who came first.
            ranks = ranks_of(self._problem, tuple(runs.get(n) for n in range(len(workings))))
            uses.sort(key=lambda use: ranks[use[3]])
        else:
            uses.sort(key=lambda use: use[1])
        return (
            np.array(stops, np.int64),
            np.array(times, np.int64),
            np.array([use[0] for use in uses], np.int64),
        )

    def _empty(self) -> State:
        network = self._network
        operations, holds = len(network.operations), len(network.holds)
        heads = np.arange(holds - len(self._problem.resources), holds, dtype=np.int32)
        bookings = np.zeros(holds, tables.BOOKING)
        for side in ("previous", "next", "hint"):
            bookings[side] = NONE
            bookings[side][heads] = heads
        labels = 1000 + 200 * max(len(working.operations) for working in self._problem.workings)
        span = 2 * (int(network.operations["earliest"].max()) - network.dawn) + 100 * network.pace
        return State(
            np.zeros(operations, tables.EVENT),
            bookings,
            np.zeros(len(network.workings), tables.RUN),
            np.zeros(1, tables.TALLY),
            Journal(
                np.empty(operations, tables.EVENT),
                np.empty(operations, np.int32),
                np.empty(holds, tables.BOOKING),
                np.empty(holds, np.int32),
            ),
            np.zeros(operations, tables.PENDING),
            np.full(max(1, min(span >> PAGE_BITS, 1 << 17)), NONE, np.int32),
            np.zeros(1, tables.MANNER),
            np.zeros(operations, tables.LIMIT),
            np.empty(labels, tables.LABEL),
            np.empty(labels + 1, tables.QUEUED),
            np.array([self._random.getrandbits(63) | 1], np.uint64),
        )

    def _order(self, jitter: float) -> list[int]:
        """Trains on the track first. No train comes before one that is ahead of it in a queue."""
        workings = self._network.workings
        due = [
            (not anchored, expected + jitter * self._random.random())
            for anchored, expected in workings[["anchored", "expected"]].tolist()
        ]
        place = [0] * len(due)
        for queue in self._problem.queues:
            for position, (ahead, behind) in enumerate(
                zip(queue.workings, queue.workings[1:], strict=False), start=1
            ):
                due[behind], place[behind] = max(due[ahead], due[behind]), position
        return sorted(range(len(due)), key=lambda number: (due[number], place[number]))
