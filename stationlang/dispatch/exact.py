"""Proves a recovery optimal, or impossible.

Every working is first solved alone. Those whose answers clash are merged and solved together,
until the groups' answers fit side by side. The sum over the groups is a bound all along.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from operator import add

from msgspec import Struct

from stationlang.diagnostics import Diagnostic, listing
from stationlang.dispatch.bounds import least_costs
from stationlang.dispatch.clashes import clashes, overtakings
from stationlang.dispatch.conflicts import Conflicts
from stationlang.dispatch.disjunctive import Timing
from stationlang.dispatch.events import binding
from stationlang.dispatch.incumbent import Incumbent
from stationlang.dispatch.mending import mended
from stationlang.dispatch.propagate import retime
from stationlang.dispatch.reach import entangled, is_indivisible, least_charges
from stationlang.dispatch.rules import timing_of
from stationlang.ir.handover import DeadlockError, step_order
from stationlang.ir.occupation import occupations
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.ir.solution import Run, Solution, Status
from stationlang.solving.backend import Backend, Refine, find_backend, minimise, solve_ranked
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.solving.groups import Groups
from stationlang.solving.model import Model
from stationlang.verifier import appraise

FEW_CONFLICTS = 4000
"""A model with no more possible conflicts gets them all at once."""


TIDYING_SECONDS = 0.2

Parts = Sequence[tuple[list[int], int]]
"""Sets of workings with the least that each costs on the first level, inner sets first."""


class Solved(Struct, frozen=True):
    status: Status
    solution: Solution | None
    bound: tuple[int, ...]


def whole_model(problem: Problem, budget: Budget) -> Model:
    """One model with every conflict in it, for export."""
    timing, _ = timing_of(problem, None, budget)
    conflicts = Conflicts(timing, budget)
    conflicts.add_all()
    conflicts.forbid_swaps()
    return timing.model


def solve_together(
    problem: Problem, known: Solution | None, backend: str | None, budget: Budget, parts: Parts = ()
) -> Solved:
    """One model of the whole problem. A known solution bounds its times, and wins any tie."""
    solved, whole = _solve_model(problem, known, backend, budget, parts, trial=known is None)
    if whole:
        return solved
    # Rules could hold trains for days, and a model of that is slow until a schedule bounds it.
    return _solve_model(problem, solved.solution, backend, budget, parts, trial=False)[0]


def _solve_model(
    problem: Problem,
    known: Solution | None,
    backend: str | None,
    budget: Budget,
    parts: Parts,
    trial: bool,
) -> tuple[Solved, bool]:
    least = _least(problem)
    value = appraise(problem, known).levels if known else None
    try:
        timing, whole = timing_of(problem, value[0] if value else None, budget, trial)
        conflicts = Conflicts(timing, budget)
        if next(islice(conflicts.possible(), FEW_CONFLICTS, None), None) is None:
            conflicts.add_all()
    except OutOfTimeError:
        return Solved("unknown", known, least), True
    # Only then is each cost some one working's.
    if not (problem.rules or problem.connections or MAX_CONSECUTIVE_DELAY in problem.terms):
        for workings, cost in parts:
            timing.costs_at_least(workings, cost)
    if value:
        objective, constant = timing.model.levels[0]
        timing.model.require(objective, "<=", value[0] - constant)

    def refine(values: list[int]) -> bool:
        solution = timing.read(values)
        found = list(clashes(problem, solution))
        if not found and not _deadlocked(problem, solution):
            return False
        if not (sum(map(conflicts.add, found)) if found else conflicts.forbid_swaps()):
            raise OutOfTimeError  # Only rounding in the solver can break a row that it has.
        return True

    solver = find_backend(backend)(timing.model, budget)
    answer, bounds = solve_ranked(
        solver, conflicts.hint(timing.hint(known)) if known else {}, refine
    )
    bound = tuple(
        old if new is None else max(old, new) for old, new in zip(least, bounds, strict=True)
    )
    if answer.values is None:
        return Solved("unknown" if known else answer.status, known, bound), whole
    values = answer.values
    if answer.status == "optimal" and any(values[flag] for flag in timing.deviations()):
        solver.budget = budget.share(0.2)
        tidier = minimise(solver, timing.deviations(), dict(enumerate(values)), refine)
        values = tidier.values or values
    # A solver lets trains dawdle wherever that is free.
    if problem.rules:
        solver.budget = budget.longer(TIDYING_SECONDS)
        solution = timing.read(_earliest(timing, solver, values, refine))
    else:
        solution = retime(problem, timing.read(values)) or timing.read(values)
    if value and value < appraise(problem, solution).levels:
        return Solved("unknown", known, bound), whole
    return Solved(answer.status, solution, bound), whole


def _least(problem: Problem) -> tuple[int, ...]:
    return tuple(map(add, least_costs(problem), least_charges(problem)))


def _earliest(timing: Timing, solver: Backend, values: list[int], refine: Refine) -> list[int]:
    """With every choice made, only the model knows which waiting the rules need."""
    model = timing.model
    for variable, value in enumerate(values):
        if variable not in model.integers:
            model.require({variable: 1}, "==", value)
    for objective, _ in model.levels:
        model.require(objective, "<=", sum(f * values[v] for v, f in objective.items()))
    starts = {start: 1 for own in timing.workings for start in own.start.values()}
    return minimise(solver, starts, dict(enumerate(values)), refine).values or values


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
        self._bounds: dict[tuple[int, ...], tuple[int, ...]] = {}
        self._proven: dict[tuple[int, ...], int] = {}
        """Also of the groups that have since been merged."""
        for connection in binding(problem):
            self._groups.join(connection.feeder, connection.onward)
        if problem.period or MAX_CONSECUTIVE_DELAY in problem.terms or is_indivisible(problem):
            for number in range(len(problem.workings)):
                self._groups.join(0, number)
        for group in self._groups.members() if any(least_charges(problem)) else ():
            self._bounds[tuple(group)] = _least(self._part(group))  # Zero would be too high.

    def work(self, budget: Budget) -> None:
        while budget.left:
            groups = sorted(map(tuple, self._groups.members()), key=len)
            runs: dict[int, Run | None] = {}
            for group in groups:
                solved = self._solve(group, budget)
                if solved.status == "infeasible":
                    self._incumbent.impossible = self._why(group)
                    return
                if solved.solution is None or (not budget.left and solved.status != "optimal"):
                    self._publish_bound(groups)
                    self._splice(group, solved)
                    return
                runs |= dict(zip(group, solved.solution, strict=True))
            self._publish_bound(groups)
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
        bound = max(_least(part), self._bound_of(group))
        if value == bound and not self._backend:
            solved = Solved("optimal", known, bound)
        else:
            solved = self._solve_together(part, known, self._backend, budget, self._parts(group))
            if known and solved.status == "optimal" and solved.bound == value and not self._backend:
                solved = Solved("optimal", known, solved.bound)  # It fits with the other groups.
        for inner in [other for other in self._bounds if set(other) <= set(group)]:
            del self._bounds[inner]
            self._solved.pop(inner, None)
        self._bounds[group] = max(bound, solved.bound)
        self._proven[group] = self._bounds[group][0]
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

    def _bound_of(self, workings: tuple[int, ...]) -> tuple[int, ...]:
        """Parts cost no less together than apart."""
        members = set(workings)
        parts = [bound for group, bound in self._bounds.items() if group[0] in members]
        return tuple(map(sum, zip(*parts, strict=True))) or (0,) * len(self._problem.objective)

    def _publish_bound(self, groups: list[tuple[int, ...]]) -> None:
        self._incumbent.raise_bound(self._bound_of(tuple(n for group in groups for n in group)))

    def _splice(self, group: tuple[int, ...], solved: Solved) -> None:
        """Out of time, a group's unproven answer may still improve the best schedule."""
        runs = dict(enumerate(self._incumbent.solution or ()))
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
        if not pairs and (ring := _deadlocked(problem, solution)):
            if len(set(map(self._groups.leader, ring))) == 1:
                ring = list(range(len(solution)))
            pairs = [(ring[0], other) for other in ring]
        for one, other in pairs:
            self._groups.join(one, other)
        return len(self._groups.members()) < before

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


def _deadlocked(problem: Problem, solution: Solution) -> list[int]:
    try:
        step_order(problem, solution, occupations(problem, solution))
    except DeadlockError as deadlock:
        return deadlock.workings
    return []
