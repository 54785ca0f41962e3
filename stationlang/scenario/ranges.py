"""Finds the bindings that matter without trying them all.

Trains are halved again and again in order of time. An expression is valued over whole blocks of
them by interval arithmetic, so one look can show that no morning train is near any evening one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import inf
from typing import Any, Literal

from stationlang.scenario.expressions import (
    Aggregate,
    Among,
    Apply,
    Constant,
    Each,
    Fact,
    Node,
    Subject,
    Uses,
)

Range = tuple[Any, Any] | Literal["missing"] | None
"""The least and the greatest value, a condition's being 0 and 1. None if it could be anything."""

TRUE, FALSE, EITHER = (1, 1), (0, 0), (0, 1)

Reader = Callable[[Subject, str], Range]


def read_data(subject: Subject, field: str) -> Range:
    return (subject.data[field],) * 2 if field in subject.data else "missing"


class Block:
    """Some subjects, with the range of each field over them."""

    def __init__(self, subjects: Sequence[Subject], read: Reader) -> None:
        self.size, self.first = len(subjects), subjects[0]
        self._read = read
        self._ranges: dict[str, Range] = {}
        middle = len(subjects) // 2
        halves = (subjects[:middle], subjects[middle:]) if middle else ()
        self.halves = [Block(half, read) for half in halves]

    def __getitem__(self, field: str) -> Range:
        if field not in self._ranges:
            self._ranges[field] = self._range(field)
        return self._ranges[field]

    def leaves(self) -> Iterator[Block]:
        """A block for each subject."""
        yield from (
            (leaf for half in self.halves for leaf in half.leaves()) if self.halves else [self]
        )

    def _range(self, field: str) -> Range:
        if not self.halves:
            return self._read(self.first, field)
        one, other = (half[field] for half in self.halves)
        if isinstance(one, tuple) and isinstance(other, tuple):
            return min(one[0], other[0]), max(one[1], other[1])
        return one if one == other else None


Blocks = Mapping[str, Block]


def range_of(node: Node, blocks: Blocks, read: Reader) -> Range:
    """A variable with no block may be any subject."""
    match node:
        case Fact(who=str(variable)):
            return blocks[variable][node.field] if variable in blocks else None
        case Fact(who=Subject() as subject):
            return read(subject, node.field)
        case Apply():
            return _applied(node.operator, [range_of(part, blocks, read) for part in node.operands])
        case Constant():
            return node.value, node.value
        case Among():
            name = range_of(node.operand, blocks, read)
            if not isinstance(name, tuple):
                return FALSE if name else EITHER
            if not any(name[0] <= other <= name[1] for other in node.names):
                return FALSE
            return TRUE if name[0] == name[1] else EITHER
        case Uses():
            return EITHER
        case Aggregate(operator="count"):
            return 0, inf
    return None


def _applied(operator: str, operands: list[Any]) -> Range:
    if operator in ("and", "or", "not", "count"):
        lows, highs = zip(*(truth or EITHER for truth in operands), strict=True)
        if operator == "not":
            return 1 - highs[0], 1 - lows[0]
        fold: Any = {"and": min, "or": max, "count": sum}[operator]
        return fold(lows), fold(highs)
    compares = operator in ("==", "<", "<=", "neighbours")
    if "missing" in operands:
        return FALSE if compares else "missing"
    if None in operands or operator == "neighbours":
        return EITHER if compares else None
    (low, high), (other_low, other_high) = operands[0], operands[-1]
    match operator:
        case "<":
            return int(high < other_low), int(low < other_high)
        case "<=":
            return int(high <= other_low), int(low <= other_high)
        case "==":
            meet = low <= other_high and other_low <= high
            return int(low == high == other_low == other_high), int(meet)
        case "negative":
            return -high, -low
        case "abs":
            return max(0, low, -high), max(high, -low)
        case "*":
            for factor in operands[1:]:
                corners = [x and y and x * y for x in (low, high) for y in factor]
                low, high = min(corners), max(corners)
            return low, high
    fold = {"+": sum, "min": min, "max": max}[operator]
    lows, highs = zip(*operands, strict=True)
    return fold(lows), fold(highs)


def search(
    each: Each,
    blocks: Blocks,
    matters: Callable[[Blocks], bool],
) -> Iterator[dict[str, Block]]:
    """The bindings within the variables' blocks, but for those in blocks that do not matter."""
    pending = [dict(blocks)]
    while pending:
        current = pending.pop()
        if not matters(current):
            continue
        widest = max(each.variables, key=lambda variable: current[variable].size, default=None)
        if widest and current[widest].halves:
            pending += [current | {widest: half} for half in reversed(current[widest].halves)]
        elif len({current[variable].first for variable in each.variables}) == len(each.variables):
            yield current
