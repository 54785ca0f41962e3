"""What a working costs at the least, and how late it can be in a schedule that is any good."""

from collections.abc import Iterable

from stationlang.clock import FOREVER
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Charge, DelayCost, Level, Problem, Working

Windows = dict[int, tuple[int, int]]
"""The earliest and latest start of each usable operation."""


def costs_by_operation(working: Working) -> dict[int, list[tuple[DelayCost, int]]]:
    """The delay costs that each operation decides, each with its point's offset."""
    by_point: dict[int, list[DelayCost]] = {}
    for cost in working.costs:
        by_point.setdefault(cost.point, []).append(cost)
    return {
        index: [
            (cost, offset) for point, offset in operation.marks for cost in by_point.get(point, ())
        ]
        for index, operation in enumerate(working.operations)
    }


def charged(level: Level, charges: Iterable[Charge]) -> int:
    return sum(level.factors.get(term, 0) * amount for term, amount in charges)


def earliest_starts(working: Working) -> dict[int, int]:
    ready, starts = {0: -FOREVER}, {}
    for index in working.usable():
        operation = working.operations[index]
        starts[index] = max(ready[index], operation.earliest)
        for successor in operation.successors:
            ready[successor] = min(
                ready.get(successor, FOREVER), starts[index] + operation.duration
            )
    return starts


def least_cost(working: Working, level: Level) -> int:
    """A bound on its summed terms: the cheapest path, with each operation at its earliest."""
    costs, starts = costs_by_operation(working), earliest_starts(working)
    reached = {0: 0}
    for index, start in starts.items():
        operation = working.operations[index]
        reached[index] += charged(level, operation.charges) + sum(
            level.factors.get(cost.term, 0)
            * (cost.rate * (start + offset - cost.threshold) + cost.step)
            for cost, offset in costs[index]
            if start + offset >= cost.threshold and cost.term != MAX_CONSECUTIVE_DELAY
        )
        for successor in operation.successors:
            reached[successor] = min(reached.get(successor, reached[index]), reached[index])
    options = [reached[working.last]] if starts else []
    if working.cancellation is not None:
        options.append(charged(level, working.cancellation))
    return min(options, default=0)


def least_costs(problem: Problem) -> tuple[int, ...]:
    return tuple(sum(least_cost(w, level) for w in problem.workings) for level in problem.objective)


def horizon(problem: Problem, held_until: int = -FOREVER) -> int:
    """No earliest schedule is later than one in which every operation waits for all before it."""
    period = problem.period or 0
    ready = [closure.end for closure in problem.closures if closure.end < FOREVER]
    queueing = sum(max(0, c.gap, *c.transfers.values()) for c in problem.connections)
    for working in problem.workings:
        longest = {0: 0}
        for index in working.usable():
            operation = working.operations[index]
            ready.append(operation.earliest)
            leads = [-hold.take for hold in operation.holds if hold.take > -FOREVER]
            tails = [
                hold.release + hold.margin for hold in operation.holds if hold.release < FOREVER
            ]
            # Among repeating trains and closures, each operation may have to await the next period.
            spent = max(0, *leads, 0) + max(0, *tails, 0) + operation.duration + period * 2
            for successor in operation.successors:
                longest[successor] = max(longest.get(successor, 0), longest[index] + spent)
        queueing += longest.get(working.last, 0)
    return max(held_until, max(ready, default=0)) + queueing


def windows_of(problem: Problem, worst: int | None, held_until: int = -FOREVER) -> list[Windows]:
    """Start times that lose no schedule whose first level costs `worst` or less.

    Rules may hold trains up for reasons of their own, but not beyond `held_until`.
    """
    end, level = horizon(problem, held_until), problem.objective[0]
    least = (
        [least_cost(working, level) for working in problem.workings] if worst is not None else []
    )
    total = sum(least)
    return [
        _windows(working, level, end, None if worst is None else worst - total + least[number])
        for number, working in enumerate(problem.workings)
    ]


def _windows(working: Working, level: Level, end: int, allowance: int | None) -> Windows:
    earliest, costs = earliest_starts(working), costs_by_operation(working)
    latest: dict[int, int] = {}
    for index in reversed(earliest):
        operation = working.operations[index]
        limits = [end, operation.latest]
        if operation.successors:
            limits.append(max(latest[s] for s in operation.successors) - operation.duration)
        for cost, offset in costs[index]:
            rate = level.factors.get(cost.term, 0) * cost.rate
            if allowance is not None and rate:
                limits.append(cost.threshold - offset + allowance // rate)
        latest[index] = min(limits)
    return {index: (start, max(start, latest[index])) for index, start in earliest.items()}
