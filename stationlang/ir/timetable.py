"""The timetable as written: each train on its default route, whatever conflicts that makes."""

from collections.abc import Collection, Sequence
from itertools import groupby, product

from stationlang.clock import FOREVER
from stationlang.ir.problem import Problem, Working
from stationlang.ir.solution import Run, Solution
from stationlang.scenario import model
from stationlang.scenario.model import Scenario


def as_written(scenario: Scenario, problem: Problem) -> Solution:
    """A working with no open route is given its first closed one."""
    closed = closed_for_good(problem)
    return tuple(
        default_run(w, source, closed)
        for w, source in zip(problem.workings, scenario.workings, strict=True)
    )


def default_run(working: Working, source: model.Working, closed: Collection[int]) -> Run:
    usable = only_open(working, closed)
    return _timed(working, first_route(usable if usable.has_route else working, source))


def closed_for_good(problem: Problem) -> set[int]:
    return {closure.resource for closure in problem.closures if closure.end == FOREVER}


def only_open(working: Working, closed: Collection[int]) -> Working:
    if not closed:
        return working
    return working.restricted(
        index
        for index, operation in enumerate(working.operations)
        if not any(hold.resource in closed for hold in operation.holds)
    )


def first_route(working: Working, source: model.Working) -> tuple[int, ...]:
    """By its trains' `route` clauses; then by `prefer`, call by call; then by declaration."""
    ranked = product(*((*duty.train.routes, frozenset()) for duty in source.duties))
    routes = (_first_through(working, source, frozenset().union(*names)) for names in ranked)
    return next(route for route in routes if route)


def _first_through(
    working: Working, source: model.Working, names: frozenset[str]
) -> tuple[int, ...]:
    """Empty if no route passes all of these places and sections."""
    # From each operation on, for each set of names passed: the ranks in `prefer`, and the path.
    best: dict[int, dict[frozenset[str], tuple[tuple[int, ...], tuple[int, ...]]]] = {
        working.last: {frozenset(): ((), (working.last,))}
    }
    passes, needed, left = {}, {}, names
    for index in working.usable()[:-1]:
        operation = working.operations[index]
        via = operation.move.via if operation.move else ()
        # What no earlier operation passes must be passed from here on, or the sets would multiply.
        passes[index], needed[index] = names.intersection((operation.place, *via)), left
        left -= passes[index]
    for index, passed in reversed(passes.items()):
        operation = working.operations[index]
        wish: tuple[int, ...] = ()
        if operation.call is not None:
            prefer = source.calls[operation.call].prefer
            wish = (prefer.index(operation.place) if operation.place in prefer else len(prefer),)
        own = best[index] = {}
        for successor in operation.successors:
            for later, (wishes, path) in best[successor].items():
                if not needed[index] <= passed | later:
                    continue
                if passed | later not in own or wish + wishes < own[passed | later][0]:
                    own[passed | later] = wish + wishes, (index, *path)
    return best[0][names][1] if names in best[0] else ()


def spread(leaves: int, running: Sequence[int], arrives: int) -> list[int]:
    """When each move of a leg starts, with any supplement spent at the places between them."""
    supplement, total = max(0, arrives - leaves - sum(running)), sum(running)
    starts = [leaves]
    for takes in running[:-2]:
        starts.append(starts[-1] + takes + (supplement * takes // total if total else 0))
    return [*starts, leaves + supplement + total - running[-1]] if len(running) > 1 else starts


def _timed(working: Working, route: tuple[int, ...]) -> Run:
    """Where the route is slower than the timetable allows, the train simply runs late."""
    starts: list[int] = []
    leaves = working.points[0].nominal if working.points[0].kind == "entry" else None
    first = working.operations[route[1]]
    leaves = leaves if first.move else None
    for leg, indices in groupby(route[1:-1], lambda index: working.operations[index].leg):
        path = [working.operations[index] for index in indices]
        running = [operation.takes for operation in path]
        call = working.calls[leg] if leg < len(working.calls) else None
        arrives = working.points[call.arrival if call else -1].nominal
        if leaves is None:
            leaves = (arrives or 0) - sum(running)
        starts += spread(leaves, running, leaves if arrives is None else arrives)
        leaves = starts[-1] + path[-1].duration
        if call:
            leaves = max(leaves, working.points[call.departure].nominal or 0)
    starts.append(leaves or 0)
    if first.latest < FOREVER:  # It has a position; the rest is still as timetabled.
        starts[0] = first.latest
    return Run(route, (starts[0], *starts))
