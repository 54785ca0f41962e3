"""Recovers under rules that only the exact model knows.

A schedule made without them gives a bound, and a start once it is mended. The prover then takes
turns with exact solves of a few trains at a time.
"""

from collections.abc import Mapping
from operator import add

from msgspec.structs import replace

from stationlang.dispatch.bounds import least_costs
from stationlang.dispatch.exact import solve_together
from stationlang.dispatch.incumbent import Incumbent
from stationlang.dispatch.mending import mended
from stationlang.dispatch.prover import Prover
from stationlang.dispatch.reach import least_charges
from stationlang.dispatch.subproblem import MARGIN
from stationlang.ir.problem import Problem, Working
from stationlang.ir.solution import Outcome, Run, Solution
from stationlang.scenario.expressions import has_aggregate, named_workings
from stationlang.solving.budget import Budget
from stationlang.verifier import appraise

BATCH = 4
"""Workings that are solved for at a time, at first."""
PROVING_SHARE = 0.25
MENDING = 30
"""About how many times as long it takes to mend a schedule as to check it."""


def obey(
    problem: Problem,
    unruled: Outcome | None,
    backend: str | None,
    budget: Budget,
    proving_only: bool,
) -> Outcome:
    """`unruled` is what a method made of the problem without its rules."""
    if unruled and unruled.status == "infeasible":
        return unruled
    if not problem.workings:
        empty = appraise(problem, ())
        if empty.violations:
            return Outcome("infeasible", reason=empty.violations[0])
        return Outcome("optimal", (), empty.levels)
    incumbent, charges = Incumbent(problem, budget), least_charges(problem)
    incumbent.bound = incumbent.alone = tuple(map(add, incumbent.alone, charges))
    if unruled and unruled.bound:
        incumbent.raise_bound(tuple(map(add, unruled.bound, charges)))
    if unruled and unruled.solution and (start := mended(problem, unruled.solution)):
        incumbent.offer(start)
    prover = Prover(incumbent, backend)
    if proving_only:
        budget.each(prover.work, [budget])
    elif backend or not incumbent.settled:
        budget.each(lambda whole: _take_turns(incumbent, prover, backend, whole), [budget])
    return incumbent.outcome()


def _take_turns(incumbent: Incumbent, prover: Prover, backend: str | None, budget: Budget) -> None:
    prover.work(budget.share(PROVING_SHARE / 2))
    budget = replace(budget, done=lambda: incumbent.settled)
    if incumbent.solution is None and (first := in_batches(incumbent.problem, backend, budget)):
        incumbent.offer(first)
    width = BATCH
    while budget.left and incumbent.solution and width < len(incumbent.solution):
        before = incumbent.value
        _sweep(incumbent, width, backend, budget)
        if incumbent.value == before:
            prover.work(budget.share(PROVING_SHARE))
            width += width // 2
    prover.work(budget)


def in_batches(problem: Problem, backend: str | None, budget: Budget) -> Solution | None:
    """In order of time, around those before them. Where that fails, they are taken up again."""
    order, runs = _in_order(problem), dict[int, Run | None]()
    first, end = 0, 0
    while first < len(order) and budget.left:
        end = max(end, first + BATCH)
        free = order[first:end]
        part = _around(problem, {number: runs[number] for number in order[:first]}, free)
        share = budget.share(2 * len(free) / (len(order) - first + 2 * BATCH))
        solved = solve_together(problem.only(part), None, backend, share)
        if solved.solution is not None:
            runs |= dict(zip(part, solved.solution, strict=True))
            first = end
        elif first == 0:
            return None
        elif solved.status == "infeasible":
            first = max(0, first - len(free))
    if first < len(order):
        return None
    return mended(problem, tuple(runs[number] for number in range(len(order))))


def _sweep(incumbent: Incumbent, width: int, backend: str | None, budget: Budget) -> None:
    """Solve for so many workings at a time, in order, with the others as they stand."""
    problem, order = incumbent.problem, _in_order(incumbent.problem)
    runs = dict(enumerate(incumbent.solution or ()))
    sweeping = budget.longer(-4 * incumbent.checking_time)
    for first in range(0, len(order), width // 2):
        if not sweeping.left:
            break
        free = order[first : first + width]
        if _cost_the_least(problem, {number: runs[number] for number in free}):
            continue
        part = _around(problem, runs, free)
        known, posed = tuple(runs[number] for number in part), problem.only(part)
        if appraise(posed, known).violations:  # A train has been held into the way of a far one.
            break
        found = solve_together(posed, known, backend, sweeping.share(0.1)).solution
        runs |= dict(zip(part, found or known, strict=True))
    swept = tuple(runs.values())
    if not appraise(problem, swept).violations:
        incumbent.offer(swept)
    if budget.left > MENDING * incumbent.checking_time and (earlier := mended(problem, swept)):
        incumbent.offer(earlier)


def _cost_the_least(problem: Problem, runs: Mapping[int, Run | None]) -> bool:
    if any(rule.term for rule in problem.rules):
        return False
    part = replace(problem, rules=()).only({n: problem.workings[n] for n in runs})
    return appraise(part, tuple(runs.values())).levels == least_costs(part)


def _in_order(problem: Problem) -> list[int]:
    entries = [working.operations[0].earliest for working in problem.workings]
    return sorted(range(len(entries)), key=entries.__getitem__)


def _around(
    problem: Problem, runs: Mapping[int, Run | None], free: list[int]
) -> dict[int, Working]:
    """The free workings, and pinned to their runs, the others that could be in their way."""
    workings = problem.workings
    everywhere = any(has_aggregate(r.body) or named_workings(r.body) for r in problem.rules)
    times = [workings[number].operations[0].earliest for number in free]
    times += (run.starts[-1] for number in free if (run := runs.get(number)))
    start, end = min(times) - MARGIN, max(times) + MARGIN
    part = {}
    for number, run in runs.items():
        if run and (everywhere or (start <= run.starts[-1] and run.starts[1] <= end)):
            pinned = workings[number].pinned(run.operations, run.starts)
            part[number] = replace(pinned, cancellation=None)
        elif everywhere:
            part[number] = workings[number].restricted(())
    return part | {number: workings[number] for number in free}
