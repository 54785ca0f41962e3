"""Builds rules on one train's places into its operations, where every method honours them."""

from collections.abc import Iterable

from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic
from stationlang.ir.conditions import Condition, Takes, atoms
from stationlang.ir.grounding import Grounding
from stationlang.ir.problem import Charge, Problem, Working
from stationlang.ir.prospects import Prospect, extent, is_broken, open_prospects, verdict
from stationlang.scenario.expressions import named_workings
from stationlang.scenario.model import Rule


def absorbed(problem: Problem) -> Problem:
    """The same problem, with only the rules left that the operations cannot stand for.

    Prices are absorbed only in a recovery, whose methods otherwise could not weigh them.
    """
    if not problem.rules:
        return problem
    left = []
    for rule in problem.rules_in_force:
        workings = None if rule.term and problem.planning else _obeying(problem, rule)
        if workings is None:
            left.append(rule)
        else:
            problem = replace(problem, workings=workings)
    return replace(problem, rules=tuple(left))


def _obeying(problem: Problem, rule: Rule) -> tuple[Working, ...] | None:
    workings = list(problem.workings)
    grounding = Grounding(problem, open_prospects(problem))
    for binding, condition in grounding.conditions(rule):
        names = sorted({s.working for s in binding.values()} | named_workings(rule.body))
        numbers = condition.workings or [grounding.numbers[name] for name in names[:1]]
        if len(numbers) != 1 or not all(isinstance(a, Takes) for a in atoms(condition.content)):
            return None
        (number,) = numbers
        change = _restricted if rule.term is None else _charged
        if (changed := change(workings[number], number, condition)) is None:
            return None
        workings[number] = changed
    return tuple(workings)


def _restricted(working: Working, number: int, condition: Condition) -> Working | None:
    allowed = working.restricted(
        index
        for index in working.usable()
        if not is_broken(condition, {number: _through(working, index)})
    )
    if is_broken(condition, {number: Prospect()}):
        allowed = replace(allowed, cancellation=None)
    if not allowed.has_route and not working.blocked:
        hint = "loosen the rule, or allow it other routes or times"
        message = f"{working.name} cannot keep rule {condition.rule.name} on any route"
        allowed = replace(allowed, blocked=Diagnostic(message, condition.rule.span, hint))
    # Each route passes one of the stands of each call, and so does without the others.
    sure = any(
        all(verdict(condition.holds, {number: _through(allowed, index)}) for index in stands)
        for stands in ([0], *_stands(allowed))
    )
    return allowed if sure or not allowed.has_route else None


def _charged(working: Working, number: int, condition: Condition) -> Working | None:
    term, if_cancelled = condition.rule.term, extent(condition.amount, {number: Prospect()})[0]
    assert term
    for stands in (*_stands(working), [0]):
        prices = [extent(condition.amount, {number: _through(working, i)}) for i in stands]
        if if_cancelled >= 0 and all(0 <= least == most for least, most in prices):
            operations = list(working.operations)
            for index, (price, _) in zip(stands, prices, strict=True):
                charges = (*operations[index].charges, Charge(term, int(price)))
                operations[index] = replace(operations[index], charges=charges)
            cancellation = working.cancellation
            if cancellation is not None:
                cancellation = (*cancellation, Charge(term, int(if_cancelled)))
            return replace(working, operations=tuple(operations), cancellation=cancellation)
    return None


def _stands(working: Working) -> Iterable[list[int]]:
    """For each call, the operations that make it."""
    calls: dict[int, list[int]] = {}
    for index in working.usable():
        if (call := working.operations[index].call) is not None:
            calls.setdefault(call, []).append(index)
    return calls.values()


def _through(working: Working, index: int) -> Prospect:
    """Of the runs that have this operation."""
    onward, leading = {index}, {index}
    for later in range(index, working.last):
        onward.update(working.operations[later].successors if later in onward else ())
    for earlier in reversed(range(index)):
        if not leading.isdisjoint(working.operations[earlier].successors):
            leading.add(earlier)
    return Prospect(frozenset(onward | leading), frozenset((0, index)))
