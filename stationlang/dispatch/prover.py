"""Proves a recovery optimal, or impossible.

Every working is first solved alone. Those whose answers clash are merged and solved together,
until the groups' answers fit side by side. The sum over the groups is a bound all along.
"""

from collections.abc import Callable, Iterable

from stationlang.diagnostics import Diagnostic, listing
from stationlang.dispatch.clashes import clashes, overtakings
from stationlang.dispatch.events import binding
from stationlang.dispatch.exact import Parts, Solved, deadlocked, least_value, solve_together
from stationlang.dispatch.incumbent import Incumbent
from stationlang.dispatch.mending import mended
from stationlang.dispatch.reach import entangled, is_indivisible, least_charges
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.ir.solution import Run, Solution
from stationlang.solving.budget import Budget
from stationlang.solving.groups import Groups
from stationlang.verifier import appraise

GROWTH = 1.2
"""Beyond a first merger, a group grows by no more than this in a round."""


class Prover:
    """Keeps its groups between calls, so that it can go on where it stopped."""

    def __init__(
        self,
        incumbent: Incumbent,
        backend: str | None,
        solve: Callable[
            [Problem, Solution | None, str | None, Budget, Parts], Solved
        ] = solve_together,
    ) -> None:
        self._solve_together = solve
        self._incumbent = incumbent
        self._backend = backend
        problem = self._problem = incumbent.problem
        self._groups = Groups(range(len(problem.workings)))
        self._solved: dict[tuple[int, ...], Solved] = {}
        self._bounds: dict[int, tuple[int, ...]] = {}
        """Of the groups as they were last solved, each under its first working."""
        self._proven: dict[tuple[int, ...], int] = {}
        """Also of the groups that have since been merged."""
        for connection in binding(problem):
            self._groups.join(connection.feeder, connection.onward)
        if problem.period or MAX_CONSECUTIVE_DELAY in problem.terms or is_indivisible(problem):
            for number in range(len(problem.workings)):
                self._groups.join(0, number)
        for group in self._groups.members() if any(least_charges(problem)) else ():
            self._bounds[group[0]] = least_value(self._part(group))  # Zero would be too high.

    def work(self, budget: Budget) -> None:
        while budget.left:
            groups = sorted(map(tuple, self._groups.members()), key=len)
            runs: dict[int, Run | None] = {}
            for group in groups:
                if not budget.left:
                    self._publish_bound()
                    return
                solved = self._solve(group, budget)
                if solved.status == "infeasible":
                    self._incumbent.impossible = self._why(group)
                    return
                if solved.solution is None or (not budget.left and solved.status != "optimal"):
                    self._publish_bound()
                    self._splice(group, solved)
                    return
                runs |= dict(zip(group, solved.solution, strict=True))
            self._publish_bound()
            solution = tuple(runs[number] for number in range(len(runs)))
            if not self._merge(solution):
                self._incumbent.offer(solution)
                return
            if self._incumbent.settled and not self._backend:
                return
            if self._incumbent.solution is None and (first := mended(self._problem, solution)):
                self._incumbent.offer(first)

    def _part(self, group: Iterable[int]) -> Problem:
        return self._problem.only({number: self._problem.workings[number] for number in group})

    def _solve(self, group: tuple[int, ...], budget: Budget) -> Solved:
        if group in self._solved:
            return self._solved[group]
        part = self._part(group)
        best = self._incumbent.solution
        known = tuple(best[number] for number in group) if best else None
        value = appraise(part, known).levels if known else None
        bound = max(least_value(part), self._bound_of(group))
        if value == bound and not self._backend:
            solved = Solved("optimal", known, bound)
        else:
            solved = self._solve_together(part, known, self._backend, budget, self._parts(group))
            if known and solved.status == "optimal" and solved.bound == value and not self._backend:
                solved = Solved("optimal", known, solved.bound)  # It fits with the other groups.
        for number in group:
            self._bounds.pop(number, None)
        self._bounds[group[0]] = max(bound, solved.bound)
        self._proven[group] = self._bounds[group[0]][0]
        if solved.status == "optimal":
            self._solved[group] = solved
        return solved

    def _parts(self, group: tuple[int, ...]) -> Parts:
        place = {number: index for index, number in enumerate(group)}
        return [
            ([place[number] for number in inner], cost)
            for inner, cost in self._proven.items()
            if len(inner) > 1 and inner[0] in place
        ]

    def _bound_of(self, workings: Iterable[int]) -> tuple[int, ...]:
        """Parts cost no less together than apart."""
        parts = [self._bounds[number] for number in workings if number in self._bounds]
        return tuple(map(sum, zip(*parts, strict=True))) or (0,) * len(self._problem.objective)

    def _publish_bound(self) -> None:
        self._incumbent.raise_bound(self._bound_of(range(len(self._problem.workings))))

    def _splice(self, group: tuple[int, ...], solved: Solved) -> None:
        """Out of time, a group's unproven answer may still improve the best schedule."""
        runs = dict(enumerate(self._incumbent.solution or ()))
        if solved.solution == tuple(map(runs.get, group)):
            return
        runs |= dict(zip(group, solved.solution or (), strict=False))
        if solved.solution and len(runs) == len(self._problem.workings):
            spliced = tuple(runs[number] for number in range(len(runs)))
            if whole := mended(self._problem, spliced):
                self._incumbent.offer(whole)

    def _merge(self, solution: Solution) -> bool:
        """Join the groups that are in each other's way. False if none are."""
        problem, before = self._problem, len(self._groups.members())
        pairs = [(clash.one[0], clash.other[0]) for clash in clashes(problem, solution)]
        pairs += overtakings(problem, solution)
        pairs += (pair for pair in entangled(problem, solution) if self._apart(*pair))
        if not pairs and (ring := deadlocked(problem, solution)):
            if len(set(map(self._groups.leader, ring))) == 1:
                ring = list(range(len(solution)))
            pairs = [(ring[0], other) for other in ring]
        self._join_some(pairs)
        return len(self._groups.members()) < before

    def _join_some(self, pairs: list[tuple[int, int]]) -> None:
        """A group that grows a little at a time is proven sooner, on the bounds of its parts."""
        groups = self._groups
        parts = {groups.leader(group[0]): [len(group)] for group in groups.members()}
        for one, other in pairs:
            if self._apart(one, other):
                sizes = parts[groups.leader(one)] + parts[groups.leader(other)]
                if len(sizes) == 2 or sum(sizes) <= GROWTH * max(sizes) + 1:
                    groups.join(one, other)
                    parts[groups.leader(one)] = sizes

    def _apart(self, one: int, other: int) -> bool:
        return self._groups.leader(one) != self._groups.leader(other)

    def _why(self, group: tuple[int, ...]) -> Diagnostic:
        workings = [self._problem.workings[number] for number in group]
        names = listing(working.name for working in workings)
        hint = (
            "look at their connections, the closures, and what the recovery keeps"
            if workings[0].span
            else None
        )
        if rules := dict.fromkeys(r.name for r in self._problem.rules if r.term is None):
            hint = f"{hint}, and at the rules that it obeys: {listing(rules)}"
        return Diagnostic(f"these trains cannot all run: {names}", None, hint)
