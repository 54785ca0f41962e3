"""The order of events within one second.

With no margin a resource may change hands in the second that it is released, provided that the
steps of that second can be put in an order in which each release comes before the taking.
Two trains that swap places cannot be: each waits for the other.
"""

from graphlib import CycleError, TopologicalSorter

from stationlang.ir.occupation import Occupation, Step, near_pairs
from stationlang.ir.problem import Problem
from stationlang.ir.solution import Solution

Arc = tuple[Step, Step]
"""The first step happens before the second."""


class DeadlockError(Exception):
    def __init__(self, second: int, workings: list[int]) -> None:
        super().__init__(second, workings)
        self.second = second
        self.workings = workings


def step_order(
    problem: Problem, solution: Solution, uses: dict[int, list[Occupation]]
) -> dict[Step, int]:
    """A place within its second for each step whose order matters, or a `DeadlockError`."""
    period = problem.period
    fixed: dict[int, list[Arc]] = {}
    either: dict[int, list[tuple[Arc, Arc]]] = {}
    for on_resource in uses.values():
        for first, second in near_pairs(on_resource, period, 1):
            if first.end == first.clear == second.start:
                arc = (first.released, second.taken)
                arcs = fixed.setdefault(second.start % period if period else second.start, [])
                if second.clear > first.start:
                    arcs.append(arc)
                else:  # Neither hold has any length, so either may go first.
                    other = (second.released, first.taken)
                    either.setdefault(second.start, []).append((arc, other))

    # A train's own steps need a place only in the seconds in which it hands something over.
    meets = {(second, step.working) for second in fixed for arc in fixed[second] for step in arc}
    meets |= {
        (second, step.working) for second in either for arc, _ in either[second] for step in arc
    }
    for number, (working, run) in enumerate(zip(problem.workings, solution, strict=True)):
        for position, index in enumerate(run.operations[:-1] if run else ()):
            assert run
            least, onward = working.operations[index].duration, run.starts[position + 1]
            moment = onward % period if period else onward
            if onward == run.starts[position] + least and (moment, number) in meets:
                arc = (Step(number, position, least), Step(number, position + 1, 0))
                fixed.setdefault(moment, []).append(arc)

    places: dict[Step, int] = {}
    for moment, arcs in sorted(fixed.items()):
        order = _arrange(moment, arcs, either.get(moment, []))
        places |= {step: place for place, step in enumerate(order)}
    return places


def _arrange(second: int, arcs: list[Arc], either: list[tuple[Arc, Arc]]) -> list[Step]:
    """Order the steps by the fixed arcs; branch only on a choice that this order gets wrong."""
    steps = dict.fromkeys(step for pair in either for arc in pair for step in arc)
    attempts, cycle = [arcs], []
    while attempts:
        chosen = attempts.pop()
        sorter = TopologicalSorter[Step](dict.fromkeys(steps, ()))
        for before, after in chosen:
            sorter.add(after, before)
        try:
            order = list(sorter.static_order())
        except CycleError as error:
            cycle = error.args[1]
            continue
        place = {step: index for index, step in enumerate(order)}
        unmet = next((p for p in either if all(place[a] >= place[b] for a, b in p)), None)
        if unmet is None:
            return order
        attempts += [[*chosen, unmet[1]], [*chosen, unmet[0]]]
    raise DeadlockError(second, list(dict.fromkeys(step.working for step in cycle)))
