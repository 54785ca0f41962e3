"""What can no longer be changed at a moment of the day."""

from collections.abc import Mapping
from itertools import pairwise

from msgspec.structs import replace

from stationlang.clock import FOREVER
from stationlang.ir.delays import lead
from stationlang.ir.problem import Problem, Working
from stationlang.ir.solution import Run


def begun(working: Working, run: Run, now: int) -> int:
    """How many operations of the run lie in the past."""
    count = sum(start < now for start in run.starts)
    standing = lead(working.operations[run.operations[1]]) == FOREVER
    return max(count, 2) if standing else count


def frozen(
    working: Working, run: Run | None, usual: tuple[int, ...], now: int, freeze: int, pinned: int
) -> Working:
    """The working as the dispatcher finds it. `run` is None if it has only just come into view."""
    operations = working.operations
    starts = dict(zip(run.operations, run.starts, strict=True)) if run else {}
    announced = {}
    for index in run.operations if run else usual:
        operation = operations[index]
        if operation.call is not None and operation.successors:
            arrival = starts.get(index, operation.earliest) + operation.takes
            near = arrival - now <= freeze or lead(operation) == FOREVER
            announced[operation.call] = operation.place, near

    changed, barred = list(operations), set()
    for index in working.usable()[1:]:
        operation = operations[index]
        notice = lead(operation)
        earliest = min(now + notice, starts.get(index, FOREVER)) if notice < FOREVER else -FOREVER
        platform, near = announced.get(
            -1 if operation.call is None else operation.call, (operation.place, False)
        )
        if platform != operation.place:
            earliest = max(earliest, now + freeze + 1 - operation.takes)
            barred |= {index} if near else set()
        if earliest > operation.earliest:
            changed[index] = replace(operation, earliest=earliest)
    working = replace(working, operations=tuple(changed))
    if barred:
        working = working.restricted(set(range(len(operations))) - barred)
    past = max(pinned, begun(working, run, now)) if run else 0
    if run and past:
        return replace(working.pinned(run.operations[:past], run.starts[:past]), cancellation=None)
    return working


def committed(problem: Problem, runs: Mapping[int, Run], now: int) -> dict[int, int]:
    """How many operations of each run are past stopping.

    Those are the ones begun, and those that other trains must make to get out of their way.
    """
    counts: dict[int, int] = {}
    holds: dict[int, list[tuple[int, int, int]]] = {}
    points: dict[tuple[int, int], int] = {}
    for number, run in runs.items():
        working = problem.workings[number]
        counts[number] = begun(working, run, now)
        for position, index in enumerate(run.operations):
            operation = working.operations[index]
            points |= {(number, point): position for point, _ in operation.marks}
            if run.starts[position] - lead(operation) < now and lead(operation) < FOREVER:
                counts[number] = max(counts[number], position + 1)
            for hold in operation.holds:
                until = position + hold.to_next
                holds.setdefault(hold.resource, []).append(
                    (run.starts[until] + hold.release, number, until)
                )

    needs: dict[tuple[int, int], list[tuple[int, int]]] = {}
    waits = [
        ((c.onward, c.departure), (c.feeder, c.arrival))
        for c in problem.connections
        if c.cost is None
    ]
    for queue in problem.queues:
        present = [number for number in queue.workings if number in runs]
        waits += [((behind, 0), (ahead, 0)) for ahead, behind in pairwise(present)]
    for waiting, awaited in waits:
        if waiting in points and awaited in points:
            needs.setdefault((waiting[0], points[waiting]), []).append(
                (awaited[0], points[awaited])
            )

    pending = [(number, position) for number, count in counts.items() for position in range(count)]
    while pending:
        number, position = pending.pop()
        run = runs[number]
        ahead = [
            (other, until)
            for hold in problem.workings[number].operations[run.operations[position]].holds
            for end, other, until in holds[hold.resource]
            if other != number and end <= run.starts[position] + hold.take
        ]
        for other, until in ahead + needs.get((number, position), []):
            pending += [(other, later) for later in range(counts[other], until + 1)]
            counts[other] = max(counts[other], until + 1)
    return counts
