"""Questions that can be put to any pattern, even one that has not been found yet.

Every cut and branch is a sum of such questions, so pricing needs to know nothing else of them.
"""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from stationlang.clock import FOREVER
from stationlang.planning.pieces import Piece

Span = tuple[Hashable, int, int]
"""A resource, when it is taken and when it is clear; or a feature, its value and that plus one."""

CANCELLED = "cancelled"
_EVER = 2 * FOREVER


class Probe(NamedTuple):
    """Does the working's pattern have a span of this that starts `by` then, and lasts `beyond`?"""

    working: int
    subject: Hashable
    by: int = _EVER
    beyond: int = -_EVER


class Inequality(NamedTuple):
    """The weights of the probes that are answered yes, plus some columns, are within the bound."""

    probes: tuple[tuple[Probe, int], ...]
    bound: int
    columns: tuple[tuple[int, int], ...] = ()


class Pattern:
    """A whole run of a working. With no pieces, its cancellation."""

    def __init__(self, working: int, pieces: list[Piece], spans: Iterable[Span], cost: int) -> None:
        self.working = working
        self.pieces = pieces
        self.cost = cost
        self.identity = identity(pieces)
        self.spans: dict[Hashable, list[tuple[int, int]]] = {self.identity: [(0, 1)]}
        for subject, start, clear in spans:
            self.spans.setdefault(subject, []).append((start, clear))

    def answers(self, probe: Probe) -> bool:
        _, subject, by, beyond = probe
        return any(start <= by and clear > beyond for start, clear in self.spans.get(subject, ()))


Shares = dict[int, list[tuple[Pattern, float]]]
"""By working, the patterns of an LP solution, each with its share."""


def share(shares: Shares, probe: Probe) -> float:
    return sum(value for pattern, value in shares[probe.working] if pattern.answers(probe))


def identity(pieces: Iterable[Piece]) -> Hashable:
    """A subject that just one pattern of a working has."""
    return frozenset((piece.operations, piece.starts, piece.departure) for piece in pieces)


def features(leg: int, path: int, piece: Piece) -> list[Span]:
    """Those of all its legs tell a pattern from any other. Paths go by number."""
    values: dict[Hashable, int] = {
        CANCELLED: 0,
        ("path", leg): path,
        ("start", leg): piece.starts[0],
        ("arrival", leg): piece.arrival,
        ("departure", leg): piece.departure,
        ("arrival", leg, piece.place): piece.arrival,
        ("departure", leg, piece.place): piece.departure,
    }
    return [(feature, value, value + 1) for feature, value in values.items()]
