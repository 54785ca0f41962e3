"""A first plan at once: each working takes its cheapest run that the earlier ones leave free."""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Mapping
from operator import add

from stationlang.ir.conditions import Condition
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Connection, Level, Problem
from stationlang.planning.pieces import Choice, Closed, Joint, Legs, Piece, backup_needs
from stationlang.planning.tallies import Tallies
from stationlang.scenario.model import Term

Price = tuple[int, ...]
Allowed = Callable[[int, Piece], bool]
"""Whether a piece may be taken for a leg."""


def price(levels: tuple[Level, ...], terms: Mapping[Term, int]) -> Price:
    """By level, leaving out the one term that does not add up."""
    return tuple(
        sum(
            level.factors.get(t, 0) * amount
            for t, amount in terms.items()
            if t != MAX_CONSECUTIVE_DELAY
        )
        for level in levels
    )


def cheapest(
    legs: Legs, levels: tuple[Level, ...], allowed: Allowed
) -> tuple[Price, list[Piece]] | None:
    reached: dict[Joint, tuple[Price, list[Piece]]] = {}
    for index, leg in enumerate(legs):
        before, reached = reached, {}
        for piece in leg:
            if index and piece.before not in before:
                continue
            total, chain = price(levels, piece.terms), [piece]
            if index:
                so_far, earlier = before[piece.before]
                total, chain = tuple(map(add, so_far, total)), [*earlier, piece]
            if (piece.after not in reached or total < reached[piece.after][0]) and allowed(
                index, piece
            ):
                reached[piece.after] = total, chain
    return min(reached.values(), key=lambda found: found[0], default=None)


class _Bookings:
    """Times at which each resource is spoken for."""

    def __init__(self, period: int | None) -> None:
        self._period = period
        self._spans: dict[int, list[tuple[int, int]]] = {}
        self._longest: dict[int, int] = {}

    def book(self, resource: int, start: int, clear: int) -> None:
        insort(self._spans.setdefault(resource, []), (start, clear))
        self._longest[resource] = max(self._longest.get(resource, 0), clear - start)

    def free(self, resource: int, start: int, clear: int) -> bool:
        spans = self._spans.get(resource)
        if not spans:
            return True
        if self._period:
            return not any(meet((start, clear), span, self._period) for span in spans)
        first = bisect_left(spans, (start - self._longest.get(resource, 0),))
        return all(spans[n][1] <= start for n in range(first, bisect_left(spans, (clear,))))


def meet(
    one: tuple[int, int], other: tuple[int, int], period: int, laps_apart: bool = False
) -> bool:
    laps = range((one[0] - other[1]) // period + 1, (one[1] - other[0] - 1) // period + 1)
    return any(laps) if laps_apart else bool(laps)


class FirstFit:
    def __init__(
        self, problem: Problem, closed: Closed, conditions: Iterable[Condition] = ()
    ) -> None:
        self._tallies = Tallies(problem, conditions)
        self._problem = problem
        self._closed = closed
        self._held = _Bookings(problem.period)
        self._spare = _Bookings(problem.period)
        self._links: dict[int, list[Connection]] = {}
        for link in problem.connections:
            for number in {link.feeder, link.onward}:
                self._links.setdefault(number, []).append(link)
        self.choices: dict[int, Choice | None] = {}

    def add(self, number: int, legs: Legs) -> bool:
        """False if the working neither fits nor may be cancelled."""

        def best(allowed: Allowed) -> list[Piece]:
            found = cheapest(legs, self._problem.objective, allowed)
            return found[1] if found else []

        return self.place(number, best)

    def place(self, number: int, find: Callable[[Allowed], list[Piece]]) -> bool:
        """As `add`, with the run that `find` makes of the allowed pieces."""
        problem, working = self._problem, self._problem.workings[number]
        extra = problem.planning.backup if problem.planning else None
        spares = {
            call: (start, end, [p for p in usable if self._could_back_up(p, start, end)])
            for call, start, end, usable in (
                () if extra is None else backup_needs(problem, number, extra, self._closed)
            )
        }
        links = self._links.get(number, ())

        def backup(leg: int, piece: Piece) -> str | None:
            return next(
                (p for p in problem.platforms[piece.place].neighbours if p in spares[leg][2]), None
            )

        def allowed(leg: int, piece: Piece) -> bool:
            # Never handing a resource on in the second that it is released rules out every swap.
            return (
                all(
                    self._held.free(b.resource, b.start, b.clear + (not b.margin))
                    and self._spare.free(b.resource, b.start, b.clear)
                    for b in piece.blocks
                )
                and (leg not in spares or backup(leg, piece) is not None)
                and all(self._connects(link, number, {leg: piece}) for link in links)
                and self._tallies.allow(number, leg, piece)
            )

        self._tallies.begin(number)
        pieces = find(allowed)
        backups = {call: backup(call, pieces[call]) or "" for call in spares if pieces}
        reserved = [
            (hold.resource, spares[call][0], spares[call][1] + hold.margin)
            for call, platform in backups.items()
            for hold in problem.platforms[platform].holds
        ]
        whole = all(self._connects(link, number, dict(enumerate(pieces))) for link in links)
        runs = pieces and whole and not self._meets_itself(pieces, reserved)
        if not runs or not self._tallies.settle(number, pieces):
            self.choices[number] = None
            return working.cancellation is not None and self._tallies.settle(number, [])
        self.choices[number] = pieces, backups
        for block in (block for piece in pieces for block in piece.blocks):
            self._held.book(*block[:3])
        for span in reserved:
            self._spare.book(*span)
        return True

    def _could_back_up(self, platform: str, start: int, end: int) -> bool:
        holds = self._problem.platforms[platform].holds
        return all(self._held.free(hold.resource, start, end + hold.margin) for hold in holds)

    def _connects(self, link: Connection, number: int, own: Mapping[int, Piece]) -> bool:
        ends = []
        for working, point in ((link.feeder, link.arrival), (link.onward, link.departure)):
            choice = self.choices.get(working)
            pieces = own if working == number else dict(enumerate(choice[0] if choice else ()))
            ends.append(pieces.get(self._problem.workings[working].call_of(point)))
        feeder, onward = ends
        if not feeder or not onward or link.cost is not None:
            return True
        return onward.departure >= feeder.arrival + link.transfers.get(
            (feeder.place, onward.place), link.gap
        )

    def _meets_itself(self, pieces: list[Piece], reserved: list[tuple[int, int, int]]) -> bool:
        period = self._problem.period
        if not period:
            return False
        held = [
            (b.resource, b.start, b.clear + (not b.margin))
            for piece in pieces
            for b in piece.blocks
        ]
        return any(
            one[0] == other[0] and meet(one[1:], other[1:], period, laps_apart=True)
            for one in held
            for other in held + reserved
        )
