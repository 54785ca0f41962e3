"""What a recovery adds to the pattern model: the queues outside, and orders that are kept."""

from itertools import combinations

from stationlang.dispatch.patterns.grid import OPEN
from stationlang.ir.problem import Queue
from stationlang.planning.patterns import PatternModel
from stationlang.solving.model import ones

_ByTime = dict[int, list[int]]
_Turn = tuple[tuple[int, int], int, int]
"""A rank, a working and a leg."""


def keep_queue(patterns: PatternModel, queue: Queue) -> None:
    """The cliques (9) of the shift incompatibility graph.

    A node is a train and its time of entry. A clique is a chain of nodes in which the times fall as
    the queue goes on; equal times are no edge, as two trains may enter in one second. The paper
    finds the heaviest chain by dynamic programming, and adds it as a cut. Here that recursion is
    part of the model, which states every clique at once: `entered[t]` is at least the weight of
    any chain that has got down to time t, and it is a flag, so at most 1.
    """
    model = patterns.model
    trains = [(n, *_entries(patterns, n)) for n in queue.workings if patterns.legs.get(n)]
    ahead: dict[int, int] = {}
    for position, (number, listed, unlisted) in enumerate(trains):
        soonest = min(time for _, own, more in trains[position:] for time in (*own, *more))
        entered: dict[int, int] = {}
        later: list[int] = []
        for time in sorted({*listed, *unlisted, *ahead}, reverse=True):
            if time < soonest:
                break
            flag = entered[time] = model.flag(f"entered {patterns.problem.workings[number].name}")
            chains = [[*later, *listed.get(time, ())], unlisted.get(time, [])]
            for chain in filter(None, [*chains, [ahead[time]] if time in ahead else []]):
                model.require(ones(chain) | {flag: -1}, "<=", 0)
            later = [flag]
        ahead = entered


def _entries(patterns: PatternModel, number: int) -> tuple[_ByTime, _ByTime]:
    """The first leg's flags by time of entry, and apart from them, those of "then or later"."""
    listed, unlisted = _ByTime(), _ByTime()
    for flag, piece in patterns.legs[number][0].items():
        outside = piece.after == OPEN and len(piece.operations) == 1
        (unlisted if outside else listed).setdefault(piece.starts[0], []).append(flag)
    return listed, unlisted


def keep_orders(patterns: PatternModel) -> None:
    """Whenever a train clears a resource, those that rank behind it cannot have come before."""
    for turns in _turns(patterns).values():
        for ((_, one, _), ahead), ((_, other, _), behind) in combinations(sorted(turns.items()), 2):
            soonest = min(start for start, _ in behind.values())
            for time in sorted({clear for _, clear in ahead.values()}) if one != other else ():
                if soonest < time:
                    late = [flag for flag, (_, clear) in ahead.items() if clear >= time]
                    early = [flag for flag, (start, _) in behind.items() if start < time]
                    patterns.at_most_one(late + early)


def _turns(patterns: PatternModel) -> dict[int, dict[_Turn, dict[int, tuple[int, int]]]]:
    """By resource, turn and flag: when the piece takes the resource, and when it clears it."""
    turns: dict[int, dict[_Turn, dict[int, tuple[int, int]]]] = {}
    for number, legs in patterns.legs.items():
        operations = patterns.problem.workings[number].operations
        for leg, pieces in enumerate(legs):
            for flag, piece in pieces.items():
                holds = [hold for index in piece.operations for hold in operations[index].holds]
                for hold, block in zip(holds, piece.blocks, strict=True):
                    if hold.rank:
                        on_resource = turns.setdefault(hold.resource, {})
                        spans = on_resource.setdefault((hold.rank, number, leg), {})
                        start, clear = spans.get(flag, (block.start, block.clear))
                        spans[flag] = min(start, block.start), max(clear, block.clear)
    return turns
