"""The value of each term of the objective."""

from collections import Counter

from stationlang.ir.occupation import Occupation, near_pairs
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, PREFERENCES, SHIFT, Problem, Working
from stationlang.ir.solution import Run, Solution
from stationlang.results import Number
from stationlang.scenario.model import EXPECTED_DELAY, HUNDREDTHS, Term
from stationlang.verifier.traffic import shortfall


def terms(
    problem: Problem, solution: Solution, uses: dict[int, list[Occupation]], shifted: int
) -> dict[Term, int]:
    totals = Counter({SHIFT: shifted})
    for working, run in zip(problem.workings, solution, strict=True):
        _add_own(totals, working, run)
    for connection in problem.connections:
        if connection.cost and shortfall(problem, solution, connection):
            totals[PREFERENCES] += connection.cost
    for term in problem.terms:
        if term.name == "crowding":
            totals[term] = _crowding(problem, uses, term.window)
    return {term: totals[term] for term in problem.terms}


def own_terms(working: Working, run: Run | None) -> dict[Term, int]:
    """What a run costs whatever other trains do, its shift aside."""
    totals: Counter[Term] = Counter()
    _add_own(totals, working, run)
    return dict(totals)


def reported(term: Term, amount: int) -> Number:
    return amount / HUNDREDTHS if term == EXPECTED_DELAY else amount


def _add_own(totals: Counter[Term], working: Working, run: Run | None) -> None:
    path = [working.operations[index] for index in run.operations] if run else []
    charges = [c for op in path for c in op.charges] if run else working.cancellation or ()
    for term, amount in charges:
        totals[term] += amount
    times = run.times(working) if run else {}
    for cost in working.costs:
        if times.get(cost.point, cost.threshold - 1) >= cost.threshold:
            amount = cost.rate * (times[cost.point] - cost.threshold) + cost.step
            if cost.term == MAX_CONSECUTIVE_DELAY:
                totals[cost.term] = max(totals[cost.term], amount)
            else:
                totals[cost.term] += amount
        elif cost.point in times:
            totals[cost.term] += cost.early * (cost.threshold - times[cost.point])


def _crowding(problem: Problem, uses: dict[int, list[Occupation]], window: int) -> int:
    gaps: dict[frozenset[int], int] = {}
    for on_resource in uses.values():
        for first, second in near_pairs(on_resource, problem.period, window):
            if first.working != second.working:
                pair = frozenset((first.working, second.working))
                gaps[pair] = min(gaps.get(pair, window), second.start - first.clear)
    return sum(window - gap for gap in gaps.values())
