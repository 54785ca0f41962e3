"""Which workings could meet, told from their timetables alone."""

from collections.abc import Iterator
from itertools import combinations

from stationlang.ir.problem import Problem, Working
from stationlang.planning.cliques import Demand, cliques
from stationlang.planning.pieces import Closed, backup_needs
from stationlang.solving.budget import Budget
from stationlang.solving.groups import Groups


class Reach:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        assert problem.planning
        self._wants: dict[int, list[Demand]] = {}
        """By resource, a time within which any pattern of the working has all its holds on it."""
        for number, working in enumerate(problem.workings):
            budget.check()
            spans = _spans(working, problem.planning.shifts)
            for resource, (start, clear) in spans.items():
                self._wants.setdefault(resource, []).append(Demand(start, clear, number, 0, 0, ()))

    def __iter__(self) -> Iterator[tuple[int, Demand]]:
        return ((resource, want) for resource, wants in self._wants.items() for want in wants)

    def at(self, resource: int, time: int) -> list[int]:
        """The workings that could hold a resource then."""
        return [w.working for w in self._wants.get(resource, ()) if w.start <= time <= w.clear]

    def pairs(self, window: int) -> list[tuple[int, int]]:
        """Those that could come this close on some resource."""
        found: set[tuple[int, int]] = set()
        for wants in self._wants.values():
            for clique in cliques(want._replace(clear=want.clear + window) for want in wants):
                found.update(combinations(sorted(want.working for want in clique), 2))
        return sorted(found)


def stretches(problem: Problem, closed: Closed, budget: Budget) -> list[list[int]]:
    """Fewer and longer than those that listed patterns would show."""
    assert problem.planning
    everyone, extra = range(len(problem.workings)), problem.planning.backup
    wants = [(r, want.start, want.clear, want.working) for r, want in Reach(problem, budget)]
    for number in everyone if extra is not None else ():
        budget.check()
        for _, start, end, usable in backup_needs(problem, number, extra or 0, closed):
            holds = (hold for place in usable for hold in problem.platforms[place].holds)
            wants += [(hold.resource, start, end + hold.margin, number) for hold in holds]
    groups, window = Groups(everyone), max(1, *(term.window for term in problem.terms))
    groups.join_overlapping((r, start, clear + window, n) for r, start, clear, n in wants)
    for connection in problem.connections:
        groups.join(connection.feeder, connection.onward)
    return groups.members()


def _spans(working: Working, shifts: range) -> dict[int, tuple[int, int]]:
    """Beyond its first and last timed points a train only runs, for one leg at most."""
    running: dict[int, int] = {}
    for index in reversed(working.usable()):
        operation = working.operations[index]
        onward = [] if operation.call is not None else [running[s] for s in operation.successors]
        running[index] = operation.takes + max(onward, default=0)
    times = [point.nominal for point in working.points if point.nominal is not None]
    longest = max(running.values(), default=0)
    first, last = min(times) + shifts[0] - longest, max(times) + shifts[-1] + longest
    spans: dict[int, tuple[int, int]] = {}
    for hold in (hold for index in running for hold in working.operations[index].holds):
        own = first + hold.take, last + hold.release + hold.margin
        start, clear = spans.get(hold.resource, own)
        spans[hold.resource] = min(start, own[0]), max(clear, own[1])
    return spans
