"""The conflicts between trains in the disjunctive model, added all at once or as they occur."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

from stationlang.dispatch.clashes import Clash
from stationlang.dispatch.disjunctive import Moment, Timing, lags
from stationlang.dispatch.variables import WorkingVariables
from stationlang.solving.budget import Budget
from stationlang.solving.model import ones


class _Visit(NamedTuple):
    """A hold, or the same hold of several alternative operations."""

    working: int
    operations: tuple[int, ...]
    taken: Moment
    released: Moment
    margin: int
    rank: tuple[int, int] | None

    @property
    def clear(self) -> Moment:
        return self.released.later(self.margin)


class _Pair(NamedTuple):
    one: _Visit
    other: _Visit
    lag: int
    """The other is the run that is this much later, in a periodic timetable."""


class Conflicts:
    def __init__(self, timing: Timing, budget: Budget) -> None:
        self._timing = timing
        self._model = timing.model
        self._budget = budget
        self._visits: dict[int, list[_Visit]] = {}
        self._by_start: dict[int, list[tuple[int, _Visit]]] = {}
        self._presence: dict[tuple[int, tuple[int, ...]], int] = {}
        self._orders: set[_Pair] = set()
        self._barred: dict[tuple[int, int], dict[int, tuple[int, int]]] = {}
        self._handovers: list[tuple[Moment, Moment, int, list[int]]] = []
        self._places: dict[Moment, int] | None = None
        for number in range(len(timing.workings)):
            for resource, visit in self._visits_of(number):
                self._visits.setdefault(resource, []).append(visit)
                self._by_start.setdefault(visit.taken.variable, []).append((resource, visit))

    def possible(self) -> Iterator[_Pair]:
        for visits in self._visits.values():
            self._budget.check()
            for one, other in combinations_with_replacement(visits, 2):
                yield from self._pairs(one, other)

    def add_all(self) -> None:
        for pair in self.possible():
            self._separate(pair)

    def add(self, clash: Clash) -> bool:
        """Also separates the alternatives, or the solver would only meet on the next track."""
        known = len(self._orders)
        starts = (self._timing.workings[w].start[index] for w, index in (clash.one, clash.other))
        these, those = (self._by_start[start] for start in starts)
        for resource, one in these:
            for other in (visit for shared, visit in those if shared == resource):
                for pair in self._pairs(one, other):
                    if abs(pair.lag) == abs(clash.lag):
                        self._separate(pair)
        return len(self._orders) > known

    def forbid_swaps(self) -> bool:
        """Give steps a place in one sequence, which every hand-over without margin must follow.

        Few problems need it, so it is left out until a solution deadlocks. False if it is in.
        """
        if self._places is not None:
            return False
        self._places = {}
        self._steps = sum(2 * len(visits) for visits in self._visits.values()) + 3 * len(
            self._model.ranges
        )
        for own in self._timing.workings:
            for index, end in own.end.items():
                operation = own.working.operations[index]
                self._in_sequence(
                    Moment(own.start[index], operation.duration), Moment(end, 0), 0, own.when(index)
                )
                for successor in operation.successors:
                    if own.start[successor] != end:
                        self._same_steps(own, index, successor)
        for handover in self._handovers:
            self._in_sequence(*handover)
        return True

    def hint(self, values: dict[int, int]) -> dict[int, int]:
        """The orders that go with hinted times."""
        return values | {
            flag: int(values[other] - values[one] > low)
            for (one, other), flags in self._barred.items()
            if one in values and other in values
            for flag, (low, _) in flags.items()
        }

    def _visits_of(self, number: int) -> Iterator[tuple[int, _Visit]]:
        own = self._timing.workings[number]
        alike: dict[tuple[int, _Visit], dict[int, None]] = {}
        for index in own.working.usable():
            for hold in own.working.operations[index].holds:
                taken = Moment(own.start[index], hold.take)
                released = Moment((own.end if hold.to_next else own.start)[index], hold.release)
                visit = _Visit(number, (), taken, released, hold.margin, hold.rank)
                alike.setdefault((hold.resource, visit), {})[index] = None
        for (resource, visit), operations in alike.items():
            yield resource, visit._replace(operations=tuple(operations))

    def _pairs(self, one: _Visit, other: _Visit) -> Iterator[_Pair]:
        """Each way in which the two could meet or touch, or run against a kept order."""
        if other[:5] < one[:5]:
            one, other = other, one
        period, span = self._timing.problem.period, self._timing.range_of
        after = span(one.taken)[0] - span(other.clear)[1] - 1
        before = span(one.clear)[1] - span(other.taken)[0] + 1
        if one.rank and other.rank:
            planned = one.rank[0] - other.rank[0]
            reach = period or abs(planned)
            after, before = (planned - reach - 1, planned + reach + 1)
        for lag in lags(after, before, period):
            if one.working != other.working or lag:
                yield _Pair(one, other, lag)

    def _present(self, visit: _Visit) -> list[int]:
        own = self._timing.workings[visit.working]
        flags = own.when(*visit.operations)
        if len(flags) > 1:
            key = (visit.working, visit.operations)
            if key not in self._presence:
                self._presence[key] = self._model.flag(f"holds {own.working.name}")
                self._model.require(ones(flags) | {self._presence[key]: -1}, "==", 0)
            return [self._presence[key]]
        return flags

    def _separate(self, pair: _Pair) -> None:
        if pair in self._orders:
            return
        one, other, lag = pair
        both = list(dict.fromkeys(self._present(one) + self._present(other)))
        ways = [(one, other, lag), (other, one, -lag)]
        if one.rank and other.rank:
            ways = [ways[one.rank > (other.rank[0] + lag, other.rank[1])]]
        else:
            span = self._timing.range_of
            ways = [w for w in ways if span(w[0].clear)[0] <= span(w[1].taken)[1] + w[2]] or ways[
                :1
            ]
        self._orders.add(pair)
        flag = self._order_flag(pair) if len(ways) == 2 else None
        for position, (first, second, later) in enumerate(ways):
            when = both if flag is None else [~flag if position else flag, *both]
            self._timing.precedes(first.clear, second.taken.later(later), when)
            if not first.margin:
                self._handovers.append((first.released, second.taken, later, when))
                self._in_sequence(*self._handovers[-1])

    def _order_flag(self, pair: _Pair) -> int:
        """Conflicts between the same two starts share a flag where they must go the same way.

        Each bars a range for the difference of the starts. Ranges that have a point in common are
        all decided by the side of it that the difference is on.
        """
        one, other, lag = pair
        low = one.taken.offset - self._least_clear(other) - lag
        high = self._least_clear(one) - other.taken.offset - lag
        known = self._barred.setdefault((one.taken.variable, other.taken.variable), {})
        for flag, (lower, upper) in known.items():
            if max(low, lower) < min(high, upper):
                known[flag] = max(low, lower), min(high, upper)
                return flag
        names = (self._timing.workings[visit.working].working.name for visit in (one, other))
        flag = self._model.flag(" before ".join(names))
        known[flag] = low, high
        return flag

    def _least_clear(self, visit: _Visit) -> int:
        """In seconds after its operation starts."""
        if visit.released.variable == visit.taken.variable:
            return visit.clear.offset
        operations = self._timing.workings[visit.working].working.operations
        return visit.clear.offset + min(operations[index].duration for index in visit.operations)

    def _place(self, step: Moment) -> int:
        assert self._places is not None
        if step not in self._places:
            self._places[step] = self._model.integer("place", 0, self._steps)
        return self._places[step]

    def _in_sequence(self, before: Moment, after: Moment, lag: int, when: list[int]) -> None:
        if self._places is None:
            return
        if self._timing.problem.period:
            # The sequence goes round with the period, so it can only bind within one second.
            apart = self._model.flag("apart")
            self._timing.precedes(before.later(1), after.later(lag), [apart, *when])
            when = [~apart, *when]
        self._timing.precedes(Moment(self._place(before), 1), Moment(self._place(after), 0), when)

    def _same_steps(self, own: WorkingVariables, index: int, successor: int) -> None:
        """An operation's own end variable stands for the same steps as its successor's start."""
        holds = own.working.operations[index].holds
        for offset in sorted({0, *(hold.release for hold in holds if hold.to_next)}):
            one, other = (
                self._place(Moment(v, offset)) for v in (own.end[index], own.start[successor])
            )
            self._model.require({one: 1, other: -1}, "==", 0, own.passing(index, successor))
