"""Finds a working's cheapest pattern when each probe that it answers yes has a toll.

It is a depth-first branch and bound over each leg's arrival, path and departure. No cost or toll is
negative, so a choice that is already too dear is dropped before any piece is made of it.
"""

from collections.abc import Hashable, Iterable, Mapping
from math import inf
from typing import NamedTuple

from stationlang.ir.problem import SHIFT, Problem
from stationlang.planning.greedy import price
from stationlang.planning.pieces import (
    Approach,
    Closed,
    Joint,
    Piece,
    approaches,
    blocks_along,
    first_joints,
    is_possible,
    pieces_of,
    timed_end,
)
from stationlang.planning.pricing.probes import CANCELLED, Pattern, Probe, Span, features, identity
from stationlang.planning.scope import Scope
from stationlang.solving.budget import Budget


class _Step(NamedTuple):
    piece: Piece
    cost: int
    spans: list[Span]
    further: list[Span]
    """Those that its approach does not have already."""


class _Way:
    """An approach, with what is known of it so far."""

    def __init__(self, approach: Approach, cost: int, spans: list[Span]) -> None:
        self.approach = approach
        self.cost = cost
        self.spans = spans
        """These two are the least that any of its pieces has."""
        self.departures = sorted(approach.departures, key=lambda departure: departure[1])
        self.steps: dict[int, _Step | None] = {}


class Pricer:
    def __init__(
        self, problem: Problem, number: int, scope: Scope, closed: Closed, budget: Budget
    ) -> None:
        self._levels = problem.objective
        self._number = number
        self._working = problem.workings[number]
        self._scope = scope
        self._closed = closed
        self._budget = budget
        self._shift_factor = problem.objective[0].factors.get(SHIFT, 0)
        self._ways: dict[tuple[Joint, int], list[_Way]] = {}
        self._paths: dict[tuple[int, ...], int] = {}
        self._last: tuple[object, float] = (None, 0.0)

    def pattern(self, pieces: list[Piece]) -> Pattern:
        if not pieces:
            (cost,) = price(self._levels, dict(self._working.cancellation or ()))
            return Pattern(self._number, [], [(CANCELLED, 1, 2)], cost)
        return self._joined([self._step(piece, []) for piece in pieces])

    def cheaper(
        self, limit: float, tolls: Mapping[Probe, float], costed: bool
    ) -> tuple[list[Pattern], float]:
        """Ever cheaper runs below the limit, and the least that any run pays, or the limit."""
        question, least = self._last
        if question == (tolls, costed) and limit <= least:
            return [], limit  # Most duals stay as they were.
        self._limit, self._found, self._weight = limit, list[Pattern](), int(costed)
        self._prices = list(tolls.values())
        self._tolls: dict[Hashable, list[tuple[int, int, int, float]]] = {}
        for index, (probe, toll) in enumerate(tolls.items()):
            own = self._tolls.setdefault(probe.subject, [])
            own.append((probe.by, probe.beyond, 1 << index, toll))
        self._singled_out = any(isinstance(subject, frozenset) for subject in self._tolls)
        self._visits: dict[Joint, tuple[float, int]] = {}
        for joint in first_joints(self._working, self._scope.shifts):
            self._extend(joint, [], 0.0, 0)
        self._last = (tolls, costed), self._limit
        return self._found, self._limit

    def _extend(self, joint: Joint, chain: list[_Step], paid: float, tolled: int) -> None:
        """`tolled` has a bit for each toll that is paid: none is paid twice."""
        if joint[0] == (self._working.last,):
            if self._singled_out:
                paid, _ = self._pay([(identity(step.piece for step in chain), 0, 1)], paid, tolled)
            if paid < self._limit:
                self._limit = paid
                self._found.append(self._joined(chain))
            return
        if not joint[0] or self._outdone(joint, paid, tolled):
            return
        self._budget.check()
        end, weight = timed_end(self._working, joint), self._weight
        for shift in self._scope.shifts if end.nominal is not None else (0,):
            if paid + weight * self._shift_factor * end.shift_weight * abs(shift) >= self._limit:
                break
            for way in self._ways_from(joint, shift):
                if paid + weight * way.cost >= self._limit:
                    break
                arrived, so_far = self._pay(way.spans, paid, tolled)
                for departure in way.departures:
                    least = way.cost + self._shift_factor * departure[1]
                    if arrived + weight * least >= self._limit:
                        break
                    if step := self._departing(way, departure):
                        total, met = self._pay(step.further, arrived + weight * step.cost, so_far)
                        if total < self._limit:
                            self._extend(step.piece.after, [*chain, step], total, met)

    def _pay(self, spans: Iterable[Span], paid: float, tolled: int) -> tuple[float, int]:
        for subject, start, clear in spans:
            for by, beyond, bit, toll in self._tolls.get(subject, ()):
                if start <= by and clear > beyond and not tolled & bit:
                    paid += toll
                    tolled |= bit
        return paid, tolled

    def _outdone(self, joint: Joint, paid: float, tolled: int) -> bool:
        """Whether an earlier way here was cheaper, even if it has yet to pay this one's tolls."""
        before, theirs = self._visits.get(joint, (inf, 0))
        if paid < before or self._singled_out:
            self._visits[joint] = paid, tolled
            return False
        owed = tolled & ~theirs
        while owed and before <= paid:
            index = owed.bit_length() - 1
            before += self._prices[index]
            owed ^= 1 << index
        return before <= paid

    def _ways_from(self, joint: Joint, shift: int) -> list[_Way]:
        if (joint, shift) not in self._ways:
            ways = map(self._way, approaches(self._working, joint, self._scope, (shift,)))
            self._ways[joint, shift] = sorted(ways, key=lambda way: way.cost)
        return self._ways[joint, shift]

    def _way(self, approach: Approach) -> _Way:
        working, factors = self._working, self._levels[0].factors
        charges = (
            charge for index in approach.path for charge in working.operations[index].charges
        )
        cost = self._shift_factor * approach.shifted
        cost += sum(factors.get(term, 0) * amount for term, amount in charges)
        soonest, _ = min(approach.departures)
        blocks = blocks_along(working, approach.path, approach.starts, soonest)
        self._paths.setdefault(approach.path, len(self._paths))
        return _Way(approach, cost, [block[:3] for block in blocks])

    def _departing(self, way: _Way, departure: tuple[int, int]) -> _Step | None:
        if departure[0] not in way.steps:
            (piece,) = pieces_of(self._working, way.approach, [departure])
            possible = is_possible(piece, None, self._closed)
            way.steps[departure[0]] = self._step(piece, way.spans) if possible else None
        return way.steps[departure[0]]

    def _step(self, piece: Piece, known: list[Span]) -> _Step:
        path = self._paths.setdefault(piece.operations, len(self._paths))
        leg = self._working.operations[piece.operations[-1]].leg
        spans = [*(block[:3] for block in piece.blocks), *features(leg, path, piece)]
        further = [span for span in spans if span not in known]
        return _Step(piece, price(self._levels, piece.terms)[0], spans, further)

    def _joined(self, chain: list[_Step]) -> Pattern:
        spans = [span for step in chain for span in step.spans]
        pieces = [step.piece for step in chain]
        return Pattern(self._number, pieces, spans, sum(step.cost for step in chain))
