"""Which workings of a recovery its rules tie together, and the least that they can charge."""

from collections.abc import Iterator

from stationlang.clock import FOREVER
from stationlang.errors import InputError
from stationlang.ir.bindings import Binder
from stationlang.ir.conditions import Exact, Largest, Linear, Time
from stationlang.ir.grounding import Grounding
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import Prospects, all_decided, extent, open_prospects
from stationlang.ir.solution import Solution
from stationlang.scenario.expressions import has_aggregate, named_workings
from stationlang.scenario.model import Rule, Term


def least_charges(problem: Problem) -> tuple[int, ...]:
    """By level: how far below zero the users' own terms could take it."""
    least = [0] * len(problem.objective)
    for rule in _gainful(problem):
        prospects = open_prospects(problem)
        for _, condition in Grounding(problem, prospects).conditions(rule):
            floor = _floor(condition.amount, prospects)
            if floor < -FOREVER // 4:
                raise InputError.at(
                    rule.span,
                    f"the term {rule.name} seems to fall without end as trains wait",
                    "a recovery needs a least value: write the like of max(0s, …)",
                )
            for rank, level in enumerate(problem.objective):
                least[rank] += min(0, int(floor)) * level.factors.get(Term(rule.name), 0)
    return tuple(least)


def is_indivisible(problem: Problem) -> bool:
    """Whether the parts of the problem could cost more apart than together."""
    gainful = list(_gainful(problem))
    for rule in problem.rules_in_force:
        trains = len(rule.each.variables) + len(named_workings(rule.body))
        if rule.term and (has_aggregate(rule.body) or not trains):
            return True
        if trains > 1 and any(rule is other for other in gainful):
            return True
    return False


def entangled(problem: Problem, solution: Solution) -> Iterator[tuple[int, int]]:
    """Pairs of workings from the bindings that the solution breaks or pays for."""
    if not problem.rules:
        return
    numbers = {working.name: number for number, working in enumerate(problem.workings)}
    grounding = Grounding(problem, all_decided(problem, solution))
    for rule in problem.rules_in_force:
        for binding, _ in grounding.conditions(rule):
            names = {subject.working for subject in binding.values()} | named_workings(rule.body)
            members = sorted(numbers[name] for name in names)
            if has_aggregate(rule.body):
                members = list(numbers.values())
            yield from ((members[0], other) for other in members)


def _floor(amount: Linear, prospects: Prospects) -> Exact:
    """Better than `extent` for a stay, which is never negative however late the train is."""
    least = extent(amount, prospects)[0]
    match amount.terms:
        case ((Time() as one, factor), (Time() as other, opposite)) if one.working == other.working:
            if factor == -opposite and (one.point > other.point) == (factor > 0):
                return max(least, amount.constant)
        case ((Largest() as largest, factor),) if factor > 0:
            lowest = min(_floor(option, prospects) for _, option in largest.options)
            return max(least, amount.constant + factor * lowest)
    return least


def _gainful(problem: Problem) -> Iterator[Rule]:
    """The parts of terms that could be negative."""
    for rule in problem.rules_in_force:
        if rule.term and rule.cost is None:
            whole = Binder(problem, open_prospects(problem)).overall(rule.each, rule.body)
            if not isinstance(whole, tuple) or whole[0] < 0:
                yield rule
