"""Keeps trains from swapping places where a resource has no margin.

The steps that could hand resources round in a ring within one second are given places in that
second, and each hand-over must go from an earlier place to a later one.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from stationlang.planning.patterns import PatternModel
from stationlang.solving.model import add_into, ones

_Step = tuple[int, int, int, int, int]
"""A working, the time, and the leg, position and offset within its run."""


class _Use(NamedTuple):
    taken: _Step
    released: _Step
    instant: bool


class _Arc(NamedTuple):
    before: _Step
    after: _Step
    causes: tuple[list[int], ...]
    """It holds when one flag of each list is set."""
    reverse: tuple[_Step, _Step] | None = None
    """What would do instead, for two holds of no length."""


def forbid_swaps(patterns: PatternModel) -> None:
    legs = (leg for own in patterns.legs.values() for leg in own)
    if all(block.margin for leg in legs for piece in leg.values() for block in piece.blocks):
        return
    arcs = list(_handovers(patterns))
    if not arcs:
        return
    arcs += _running_on(patterns)
    cyclic = _on_cycles([pair for a in arcs for pair in filter(None, (a[:2], a.reverse))])
    model, period = patterns.model, patterns.problem.period
    in_second: dict[int, list[_Step]] = {}
    for step in sorted(cyclic):
        in_second.setdefault(step[1] % period if period else step[1], []).append(step)
    places = {
        step: (model.integer("place", 0, len(s) - 1), len(s))
        for s in in_second.values()
        for step in s
    }

    for arc in arcs:
        ways = [arc[:2], *filter(None, [arc.reverse])]
        if not all(step in places for way in ways for step in way):
            continue  # One way round can close no ring, so it is free to take.
        first = model.flag("first") if arc.reverse else None
        for position, (before, after) in enumerate(ways):
            size = places[before][1]
            row = add_into({places[before][0]: 1}, {places[after][0]: -1})
            for flags in arc.causes:
                add_into(row, ones(flags), size)
            when = [] if first is None else [~first if position else first]
            model.require(row, "<=", size * len(arc.causes) - 1, when)


def _handovers(patterns: PatternModel) -> Iterator[_Arc]:
    period = patterns.problem.period
    releases: dict[tuple[int, int], dict[_Use, list[int]]] = {}
    takes: dict[tuple[int, int], dict[_Use, list[int]]] = {}
    for number, legs in patterns.legs.items():
        for flag, piece in (item for leg in legs for item in leg.items()):
            for block in dict.fromkeys(piece.blocks):
                taken, released = (
                    (number, block.start, *block.taken),
                    (number, block.clear, *block.released),
                )
                use = _Use(taken, released, block.start == block.clear)
                for table, time in [(takes, block.start)] + [(releases, block.clear)] * (
                    not block.margin
                ):
                    moment = (block.resource, time % period if period else time)
                    table.setdefault(moment, {}).setdefault(use, []).append(flag)
    for moment, leaving in releases.items():
        patterns.budget.check()
        for (one, these), (other, those) in product(leaving.items(), takes.get(moment, {}).items()):
            if one.released[:2] == other.taken[:2]:
                continue  # The same run of the same train.
            if not (one.instant and other.instant):
                yield _Arc(one.released, other.taken, (these, those))
            elif one < other:
                yield _Arc(one.released, other.taken, (these, those), (other.released, one.taken))


def _running_on(patterns: PatternModel) -> Iterator[_Arc]:
    """A train that does not wait ends one operation before it starts the next."""
    arcs: dict[tuple[_Step, _Step], list[int]] = {}
    for number, legs in patterns.legs.items():
        operations = patterns.problem.workings[number].operations
        for leg, pieces in enumerate(legs):
            for flag, piece in pieces.items():
                for position, onward in enumerate((*piece.starts[1:], piece.departure)):
                    least = operations[piece.operations[position]].duration
                    following = (
                        (leg, position + 1) if position + 1 < len(piece.starts) else (leg + 1, 0)
                    )
                    if onward == piece.starts[position] + least:
                        steps = (
                            (number, onward, leg, position, least),
                            (number, onward, *following, 0),
                        )
                        arcs.setdefault(steps, []).append(flag)
    return (_Arc(*steps, (flags,)) for steps, flags in arcs.items())


def _on_cycles(arcs: list[tuple[_Step, _Step]]) -> set[_Step]:
    """The steps left once all that nothing leads to, or that lead to nothing, are pared away."""
    while True:
        inner = {before for before, _ in arcs} & {after for _, after in arcs}
        kept = [arc for arc in arcs if arc[0] in inner and arc[1] in inner]
        if len(kept) == len(arcs):
            return inner
        arcs = kept
