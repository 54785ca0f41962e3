"""What a rule can see of one train or call in a solution."""

from math import nan
from typing import Any

from stationlang.ir.problem import Hold, Problem, Working
from stationlang.ir.solution import Run
from stationlang.scenario.expressions import Subject


class Row(dict[str, Any]):
    """By field. What it lacks is NaN, which spreads through sums and fails every comparison."""

    def __missing__(self, field: str) -> float:
        return nan


def row_of(problem: Problem, subject: Subject, working: Working | None, run: Run | None) -> Row:
    """Beyond the fields: whether it `calls`, is `gone`, and what it has `held` and `passed`."""
    held: set[str] = set()
    passed: set[str | None] = set()
    row = Row(subject.data, label=subject.label, held=held, passed=passed)
    row.update(cancelled=run is None, calls=False, gone=False)
    if working is None or run is None:
        return row
    row["gone"] = len(run.operations) == 2
    for operation in map(working.operations.__getitem__, run.operations):
        holds: tuple[Hold, ...] = ()
        if operation.train == subject.data["name"]:
            passed.update((operation.place, *(operation.move.via if operation.move else ())))
            holds = operation.holds
        if operation.call is not None and operation.place:
            if operation.call == subject.turn:
                passed.add(operation.place)
                holds = problem.platforms[operation.place].holds
            if operation.call == subject.call:
                call, times = working.calls[operation.call], run.times(working)
                row.update(
                    calls=True,
                    platform=operation.place,
                    arrival=times[call.arrival] - subject.lag,
                    departure=times[call.departure] - subject.lag,
                )
        held.update(problem.resources[hold.resource] for hold in holds)
    return row
