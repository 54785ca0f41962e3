"""Solves a recovery, or a part of one, as one disjunctive model."""

from collections.abc import Sequence
from itertools import islice
from operator import add

from msgspec import Struct

from stationlang.dispatch.bounds import least_costs
from stationlang.dispatch.clashes import clashes
from stationlang.dispatch.conflicts import Conflicts
from stationlang.dispatch.disjunctive import Timing
from stationlang.dispatch.propagate import retime
from stationlang.dispatch.reach import least_charges
from stationlang.dispatch.rules import timing_of
from stationlang.ir.handover import DeadlockError, step_order
from stationlang.ir.occupation import occupations
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.ir.solution import Solution, Status
from stationlang.solving.backend import Backend, Refine, find_backend, minimise, solve_ranked
from stationlang.solving.budget import Budget, OutOfTimeError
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
    least = least_value(problem)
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
        if not found and not deadlocked(problem, solution):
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


def least_value(problem: Problem) -> tuple[int, ...]:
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


def deadlocked(problem: Problem, solution: Solution) -> list[int]:
    try:
        step_order(problem, solution, occupations(problem, solution))
    except DeadlockError as deadlock:
        return deadlock.workings
    return []
