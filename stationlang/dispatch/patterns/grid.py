"""A late train's patterns, in which every wait ends on a whole minute.

A train could wait for ever, so its patterns are listed only up to some `reach`. All longer waits at
a place are stood in for by one *open* piece, which holds only what they all hold and costs what the
cheapest of them could. A model with open pieces is a relaxation: if its best solution has none,
then no longer wait would have helped.
"""

from collections.abc import Iterator, Mapping
from functools import cache

from stationlang.clock import FOREVER
from stationlang.dispatch.bounds import Windows, costs_by_operation
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.planning.pieces import Block, Joint, Legs, Piece, blocks_along
from stationlang.scenario.model import Term
from stationlang.solving.budget import Budget

MINUTE = 60
OPEN: Joint = ((), None)
"""Where an open piece ends."""

Terms = Mapping[Term, int]


class TooManyPiecesError(Exception):
    """The model would not fit in memory."""


def on_grid(problem: Problem) -> bool:
    """Whether nothing can keep a train waiting until any time but a whole minute."""
    times = [closure.end for closure in problem.closures]
    times += [gap for c in problem.connections for gap in (c.gap, *c.transfers.values())]
    for working in problem.workings:
        for operation in map(working.operations.__getitem__, working.usable()):
            times += [operation.earliest, operation.duration]
            times += [offset for _, offset in operation.marks]
            times += [time for h in operation.holds for time in (h.take, h.release + h.margin)]
    return all(time % MINUTE == 0 or abs(time) > FOREVER // 2 for time in times)


class Grid:
    """Lists one working's pieces."""

    def __init__(
        self, problem: Problem, number: int, windows: Windows, reach: int, budget: Budget
    ) -> None:
        self._problem = problem
        self._number = number
        self._working = problem.workings[number]
        self._operations = self._working.operations
        self._windows = windows
        self._reach = reach
        self._budget = budget
        self._costs = costs_by_operation(self._working)
        self._least_from = cache(self._least_from_uncached)

    def legs(self, most: int) -> Legs:
        if not self._working.has_route:
            return []
        first, last = self._operations[0], self._working.last
        legs: Legs = [[]]
        for piece in self._waits((first.successors, None), (), (), first.earliest, {}):
            legs[0].append(piece)
            if len(legs[0]) > most:
                raise TooManyPiecesError
        while joints := {p.after: None for p in legs[-1] if p.after[0] not in ((), (last,))}:
            legs.append([Piece((last,), (FOREVER,), "", -FOREVER, FOREVER, OPEN, OPEN, (), {})])
            if not any(piece.after == OPEN for piece in legs[-2]):
                legs[-1].clear()
            for joint in joints:
                assert joint[1] is not None
                legs[-1] += self._going_on(joint, (), (), joint[1], {})
                if sum(map(len, legs)) > most:
                    raise TooManyPiecesError
        for leg in reversed(range(len(legs) - 1)):
            continued = {piece.before for piece in legs[leg + 1]}
            legs[leg] = [piece for piece in legs[leg] if piece.after in continued]
        return legs if all(legs) else []

    def _waits(
        self, joint: Joint, path: tuple[int, ...], starts: tuple[int, ...], ready: int, terms: Terms
    ) -> Iterator[Piece]:
        """The pieces that begin with this path, at whose end the train is ready to go on."""
        self._budget.check()
        here = self._operations[path[-1] if path else 0]
        soonest = {max(ready, self._operations[index].earliest) for index in here.successors}
        latest = max(self._windows[index][1] for index in here.successors)
        ends = here.successors == (self._working.last,)
        if ends and (here.call is None or any(hold.release == FOREVER for hold in here.holds)):
            latest = min(latest, *soonest)  # There is nothing left to wait for.
        limit = max(
            *soonest, *(self._operations[i].earliest + self._reach for i in here.successors)
        )
        beyond = (limit // MINUTE + 1) * MINUTE
        for time in sorted({*soonest, *range(beyond - MINUTE, min(soonest), -MINUTE)}):
            blocks = self._blocks(path, starts, time) if time <= latest else None
            if blocks is None:
                return
            if ends or here.call is not None:
                total = _add(terms, self._own(self._working.last, time)) if ends else dict(terms)
                yield self._piece(joint, path, starts, (here.successors, time), blocks, total)
            else:
                yield from self._going_on(joint, path, starts, time, terms)
        if beyond <= latest and (blocks := self._blocks(path, starts, beyond)) is not None:
            total = _add(terms, self._least_from(here.successors, beyond))
            # The start of the last operation is only there to say when the wait could end.
            yield self._piece(
                joint, (*path, self._working.last), (*starts, beyond), OPEN, blocks, total
            )

    def _going_on(
        self, joint: Joint, path: tuple[int, ...], starts: tuple[int, ...], time: int, terms: Terms
    ) -> Iterator[Piece]:
        for index in self._operations[path[-1]].successors if path else joint[0]:
            operation = self._operations[index]
            if operation.earliest <= time <= min(operation.latest, self._windows[index][1]):
                total = _add(terms, self._own(index, time))
                ready = time + operation.duration
                yield from self._waits(joint, (*path, index), (*starts, time), ready, total)

    def _piece(
        self,
        joint: Joint,
        path: tuple[int, ...],
        starts: tuple[int, ...],
        after: Joint,
        blocks: tuple[Block, ...],
        terms: dict[Term, int],
    ) -> Piece:
        """Times that are not known are such that they break no connection."""
        place, arrival = "", -FOREVER
        for operation, start in zip(map(self._operations.__getitem__, path), starts, strict=True):
            if operation.call is not None:
                place, arrival = operation.place or "", start + operation.takes
        departure = FOREVER if after[1] is None else after[1]
        return Piece(path, starts, place, arrival, departure, joint, after, blocks, terms)

    def _blocks(
        self, path: tuple[int, ...], starts: tuple[int, ...], until: int
    ) -> tuple[Block, ...] | None:
        """None if they run into a closure."""
        blocks = blocks_along(self._working, path, starts, until) if path else ()
        closed = any(
            closure.resource == block.resource
            and block.start < closure.end
            and closure.start < block.clear - block.margin
            and (self._number, path[block.taken[1]]) not in closure.spared
            for closure in self._problem.closures
            for block in blocks
        )
        return None if closed else blocks

    def _own(self, index: int, start: int) -> dict[Term, int]:
        terms: dict[Term, int] = {}
        for term, amount in self._operations[index].charges:
            terms = _add(terms, {term: amount})
        for cost, offset in self._costs[index]:
            if start + offset > cost.threshold:
                terms = _add(terms, {cost.term: cost.rate * (start + offset - cost.threshold)})
        return terms

    def _least_from_uncached(self, successors: tuple[int, ...], ready: int) -> Terms:
        """The least of each term for the rest of the run."""
        ways = []
        for index in successors:
            operation = self._operations[index]
            start = max(ready, operation.earliest)
            rest = self._least_from(operation.successors, start + operation.duration)
            ways.append(_add(self._own(index, start), rest))
        return {term: min(way.get(term, 0) for way in ways) for term in ways[0]} if ways else {}


def _add(terms: Terms, more: Terms) -> dict[Term, int]:
    total = dict(terms)
    for term, amount in more.items():
        so_far = total.get(term, 0)
        total[term] = max(so_far, amount) if term == MAX_CONSECUTIVE_DELAY else so_far + amount
    return total
