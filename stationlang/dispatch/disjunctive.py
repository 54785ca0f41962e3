"""The disjunctive model of a recovery: routes and times, and one order for each two holds."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

from stationlang.clock import FOREVER
from stationlang.dispatch.bounds import Windows, costs_by_operation
from stationlang.dispatch.events import binding
from stationlang.dispatch.variables import WorkingVariables
from stationlang.ir.problem import (
    MAX_CONSECUTIVE_DELAY,
    PREFERENCES,
    Closure,
    Connection,
    DelayCost,
    Level,
    Problem,
    Queue,
)
from stationlang.ir.solution import Solution
from stationlang.scenario.model import Term
from stationlang.solving.budget import Budget
from stationlang.solving.model import Model, Sum, add_into


class Moment(NamedTuple):
    """A variable plus some seconds."""

    variable: int
    offset: int

    def later(self, seconds: int) -> "Moment":
        return Moment(self.variable, self.offset + seconds)


class Timing:
    """Everything in the model but conflicts between trains, which `Conflicts` adds."""

    def __init__(self, problem: Problem, windows: list[Windows], budget: Budget) -> None:
        self.problem = problem
        self.model = Model(tight=False)
        self.workings: list[WorkingVariables] = []
        self._terms: dict[Term, Sum] = {term: {} for term in problem.terms}
        self._certain = dict.fromkeys(problem.terms, 0)
        self._delays: list[int] = []
        self._shares: list[tuple[list[int], int]] = []
        """Each working's variables, and what it is certain to pay on the first level."""
        closures: dict[int, list[Closure]] = {}
        for closure in problem.closures:
            closures.setdefault(closure.resource, []).append(closure)

        for number, working in enumerate(problem.workings):
            budget.check()
            first, paid = len(self.model.ranges), self._constant(problem.objective[0])
            self.workings.append(WorkingVariables(self.model, working, windows[number]))
            self._price(self.workings[number])
            own = list(range(first, len(self.model.ranges)))
            self._shares.append((own, self._constant(problem.objective[0]) - paid))
            for index in working.usable():
                self._avoid_closures(number, index, closures)
        for queue in problem.queues:
            self._keep_queue(queue)
        for connection in binding(problem):
            self._connect(connection)
        if self._delays:
            self._largest_delay()
        for level in problem.objective:
            total: Sum = {}
            for term, factor in level.factors.items():
                add_into(total, self._terms[term], factor)
            self.model.levels.append(({v: f for v, f in total.items() if f}, self._constant(level)))

    def costs_at_least(self, workings: Iterable[int], bound: int) -> None:
        """Say what these workings' own costs come to, in a way that raises the solver's bound.

        Of two such sets that meet, the one that is said first must lie within the other.
        """
        objective, shares = self.model.levels[0][0], [self._shares[number] for number in workings]
        part = {v: objective.pop(v) for own, _ in shares for v in own if v in objective}
        least = bound - sum(certain for _, certain in shares)
        total = self.model.integer("group cost", least, max(least, self.model.range_of(part)[1]))
        self.model.require(part | {total: -1}, "==", 0)
        objective[total] = 1
        shares[0][0].append(total)

    def read(self, values: list[int]) -> Solution:
        return tuple(working.read(values) for working in self.workings)

    def hint(self, solution: Solution) -> dict[int, int]:
        pairs = zip(self.workings, solution, strict=True)
        return {variable: value for own, run in pairs for variable, value in own.hint(run).items()}

    def deviations(self) -> Sum:
        """Counts the operations that are off the usual paths."""
        return {
            flag: 1
            for own, usual in zip(self.workings, self.problem.usual, strict=False)
            for index, flag in own.used.items()
            if index not in usual
        }

    def range_of(self, moment: Moment) -> tuple[int, int]:
        least, most = self.model.ranges[moment.variable]
        return least + moment.offset, most + moment.offset

    def precedes(self, first: Moment, second: Moment, when: Iterable[int]) -> None:
        if self.range_of(first)[1] <= self.range_of(second)[0]:
            return
        if self.range_of(first)[0] > self.range_of(second)[1]:
            self.model.forbid(when)
        else:
            row = add_into({second.variable: 1}, {first.variable: -1})
            self.model.require(row, ">=", first.offset - second.offset, when)

    def _constant(self, level: Level) -> int:
        return sum(factor * self._certain[term] for term, factor in level.factors.items())

    def _charge(self, term: Term, when: list[int], amount: int) -> None:
        if term in self._terms and when:
            add_into(self._terms[term], {when[0]: amount})
        elif term in self._terms:
            self._certain[term] += amount

    def _price(self, own: WorkingVariables) -> None:
        working = own.working
        for term, amount in working.cancellation or ():
            self._charge(term, [] if own.cancelled is None else [own.cancelled], amount)
        # Alternatives that are charged alike share one variable for their delay.
        alike: dict[tuple[Term, int, int, int], list[tuple[int, int]]] = {}
        costs = costs_by_operation(working)
        for index in working.usable():
            for term, amount in working.operations[index].charges:
                self._charge(term, own.when(index), amount)
            repeats: dict[tuple[Term, int, int], int] = {}
            for cost, offset in costs[index]:
                self._step(own, index, cost, offset)
                if cost.rate and cost.term in self._terms:
                    kind = (cost.term, cost.rate, own.start[index])
                    repeats[kind] = repeats.get(kind, 0) + 1
                    alike.setdefault((*kind, repeats[kind]), []).append(
                        (index, cost.threshold - offset)
                    )
        sharing = Counter(own.start.values())
        for (term, rate, start, _), dues in alike.items():
            soonest, latest = min(due for _, due in dues), max(due for _, due in dues)
            if self.model.ranges[start][1] <= soonest:
                continue
            late = self._lateness(term, rate, working.name, self.model.ranges[start][1] - soonest)
            if start in own.certain and len(dues) == sharing[start]:
                sooner = {own.used[index]: due - latest for index, due in dues if due < latest}
                self.model.require({late: 1, start: -1} | sooner, ">=", -latest)
            else:
                for index, due in dues:
                    self.model.require({late: 1, start: -1}, ">=", -due, own.when(index))

    def _lateness(self, term: Term, rate: int, name: str, most: int) -> int:
        late = self.model.integer(f"{term.name} {name}", 0, most)
        if term == MAX_CONSECUTIVE_DELAY:
            self._delays.append(late)
        else:
            self._terms[term][late] = rate
        return late

    def _largest_delay(self) -> None:
        most = max(self.model.ranges[late][1] for late in self._delays)
        largest = self.model.integer("largest delay", 0, most)
        self._terms[MAX_CONSECUTIVE_DELAY][largest] = 1
        for late in self._delays:
            self.model.require({largest: 1, late: -1}, ">=", 0)

    def _step(self, own: WorkingVariables, index: int, cost: DelayCost, offset: int) -> None:
        if cost.step:
            paid = self.model.flag(f"late {own.working.name}")
            self._charge(cost.term, [paid], cost.step)
            last_free = cost.threshold - offset - 1
            self.model.require({own.start[index]: 1}, "<=", last_free, [~paid, *own.when(index)])

    def _avoid_closures(self, number: int, index: int, closures: dict[int, list[Closure]]) -> None:
        own, period = self.workings[number], self.problem.period
        for hold in own.working.operations[index].holds:
            taken = Moment(own.start[index], hold.take)
            released = Moment((own.end if hold.to_next else own.start)[index], hold.release)
            for closure in closures.get(hold.resource, ()):
                if (number, index) in closure.spared:
                    continue
                if closure.end == FOREVER:
                    self.model.forbid(own.when(index))
                    continue
                least, most = self.range_of(taken)[0], self.range_of(released)[1]
                for lag in lags(least - closure.end, most - closure.start, period):
                    before = self.model.flag(f"before closure {own.working.name}")
                    shut, opened = (
                        self._fixed(time + lag) for time in (closure.start, closure.end)
                    )
                    self.precedes(released, shut, [before, *own.when(index)])
                    self.precedes(opened, taken, [~before, *own.when(index)])

    def _fixed(self, time: int) -> Moment:
        return Moment(self.model.zero(), time)

    def moments(self, number: int, point: int) -> Iterator[tuple[Moment, list[int]]]:
        """When a point falls, and under which flags: just once, if all routes agree."""
        own = self.workings[number]
        marks = [
            (Moment(own.start[index], offset), index)
            for index in own.working.usable()
            for marked, offset in own.working.operations[index].marks
            if marked == point
        ]
        if len({moment for moment, _ in marks}) == 1:
            yield marks[0][0], own.when(0)
        else:
            yield from ((moment, own.when(index)) for moment, index in marks)

    def _keep_queue(self, queue: Queue) -> None:
        """Past a train that may be cancelled, the order must be stated again."""
        for position, ahead in enumerate(queue.workings):
            for behind in queue.workings[position + 1 :]:
                for (one, when), (other, also) in product(
                    self.moments(ahead, 0), self.moments(behind, 0)
                ):
                    self.precedes(one, other, when + also)
                if self.workings[behind].cancelled is None:
                    break

    def _connect(self, connection: Connection) -> None:
        kept = []
        if connection.cost is not None:
            broken = self.model.flag(f"break {connection.name}")
            self._charge(PREFERENCES, [broken], connection.cost)
            kept = [~broken]
        gaps = [(connection.gap, kept)]
        if connection.transfers:
            feeding = self._platforms(connection.feeder, connection.arrival)
            taking = self._platforms(connection.onward, connection.departure)
            gaps = [
                (connection.transfers.get((one, other), connection.gap), kept + when + also)
                for (one, when), (other, also) in product(feeding, taking)
            ]
        arrivals = self.moments(connection.feeder, connection.arrival)
        departures = self.moments(connection.onward, connection.departure)
        for (arrival, when), (departure, also), (gap, there) in product(arrivals, departures, gaps):
            self.precedes(arrival.later(gap), departure, dict.fromkeys(when + also + there))

    def _platforms(self, number: int, point: int) -> list[tuple[str, list[int]]]:
        own = self.workings[number]
        call, operations = own.working.call_of(point), own.working.operations
        return [
            (operations[i].place or "", own.when(i))
            for i in own.working.usable()
            if operations[i].call == call
        ]


def lags(after: int, before: int, period: int | None) -> range:
    """The whole periods, or with no period just zero, that lie strictly between two times."""
    if not period:
        return range(1 if after < 0 < before else 0)
    return range((after // period + 1) * period, before, period)
