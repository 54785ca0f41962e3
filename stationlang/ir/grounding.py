"""Compiles rules: each binding that could matter becomes a condition on operations and times."""

import operator
from collections.abc import Collection, Iterator
from functools import reduce
from itertools import count, groupby
from math import ceil, floor
from typing import Any

from stationlang.clock import LAST_SECOND
from stationlang.ir.bindings import Binder, Binding
from stationlang.ir.conditions import (
    Condition,
    Formula,
    Largest,
    Linear,
    NotPositive,
    Takes,
    Time,
    Unknown,
    all_of,
    any_of,
    guarded,
    largest,
    negation,
    runs,
    total,
    truth,
    workings_of,
)
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import Prospects, verdict
from stationlang.ir.situation import has_left
from stationlang.scenario.expressions import (
    DECISIONS,
    Aggregate,
    Among,
    Apply,
    Constant,
    Datum,
    Fact,
    Node,
    Subject,
    Uses,
    Who,
    named_workings,
    stays_asked,
)
from stationlang.scenario.model import Rule
from stationlang.scenario.ranges import FALSE, TRUE

Names = dict[str, Formula]
"""A name that may depend on the schedule: each that it could be, and when it is."""

_FAR = 4 * LAST_SECOND


def ground(problem: Problem, prospects: Prospects) -> Iterator[Condition]:
    """The conditions that could be broken, or could cost something."""
    grounding = Grounding(problem, prospects)
    for rule in problem.rules_in_force:
        yield from (condition for _, condition in grounding.conditions(rule))


class Grounding:
    """An amount is a `Linear`, a name is `Names`, and data that the timetable lacks is None."""

    def __init__(self, problem: Problem, prospects: Prospects) -> None:
        self._problem = problem
        self._prospects = prospects
        self._binder = Binder(problem, prospects)
        self.numbers = self._binder.numbers
        self._resources = {name: number for number, name in enumerate(problem.resources)}
        self._asked: dict[int, list[Who]] = {}
        self._places: dict[tuple[int, int | None], dict[str, frozenset[int]]] = {}
        self._needs: list[Formula] = []
        """What must be so for the binding in hand not to be skipped."""
        self._serial = count()
        self._must_hold = False

    def conditions(
        self, rule: Rule, involving: Collection[str] | None = None
    ) -> Iterator[tuple[Binding, Condition]]:
        if not named_workings(rule.body) <= self.numbers.keys():
            return
        harmless = FALSE if rule.term and rule.cost is None else TRUE
        for binding in self._binder.bindings(rule.each, rule.body, harmless, {}, False, involving):
            condition = self.condition(rule, binding)
            if condition.holds is not True or condition.amount != Linear():
                yield binding, condition

    def condition(self, rule: Rule, binding: Binding) -> Condition:
        labels = tuple(subject.label for subject in binding.values())
        self._must_hold = rule.term is None
        guard, value = self._bound(rule.each.where, rule.body, binding, stays_asked(rule.body))
        if guard is False:
            return Condition(rule, labels)
        if rule.term is None:
            holds = any_of((negation(guard), value))
            return Condition(rule, labels, holds, workings=workings_of(holds))
        amount = value if rule.cost is None else truth(negation(value)).times(rule.cost)
        amount = guarded(guard, amount)
        return Condition(rule, labels, True, amount, workings_of(amount))

    def _bound(
        self, where: Node | None, body: Node, binding: Binding, asked: list[Who]
    ) -> tuple[Formula, Any]:
        """When a binding is not skipped, and its value then."""
        outer, self._needs = self._needs, []
        selected = where is None or self._value(where, binding)
        self._needs += [selected, *(self._calls(_subject(who, binding)) for who in asked)]
        value = self._value(body, binding) if all(self._needs) else None
        guard, self._needs = all_of(self._needs), outer
        return (False if value is None else guard), value

    def _value(self, node: Node, binding: Binding) -> Any:
        match node:
            case Apply():
                return self._applied(node, [self._value(part, binding) for part in node.operands])
            case Fact():
                return self._fact(_subject(node.who, binding), node.field)
            case Constant():
                return _datum(node.value)
            case Among():
                names = self._value(node.operand, binding) or {}
                if node.names.issuperset(names):
                    return bool(names)
                return _merged([case for name, case in names.items() if name in node.names])
            case Uses():
                return self._uses(_subject(node.who, binding), node)
        return self._aggregate(node, binding)

    def _applied(self, node: Apply, operands: list[Any]) -> Any:
        match node.operator:
            case "and":
                return all_of(operands)
            case "or":
                return any_of(operands)
            case "not":
                return negation(operands[0])
            case "count":
                return total(map(truth, operands))
            case "==" | "<" | "<=" | "neighbours":
                return None not in operands and self._compared(node.operator, *operands)
        if None in operands:
            return None
        match node.operator:
            case "+":
                return total(operands)
            case "*":
                return reduce(_product, operands)
            case "negative":
                return operands[0].times(-1)
            case "abs":
                return largest([(True, operands[0]), (True, operands[0].times(-1))])
        sign = 1 if node.operator == "max" else -1
        return largest((True, amount.times(sign)) for amount in operands).times(sign)

    def _compared(self, sign: str, one: Any, other: Any) -> Formula:
        if isinstance(one, Linear):
            excess = total((one, other.times(-1)))
            if sign == "<":
                return negation(self._not_positive(excess.times(-1)))
            at_least = sign == "<=" or self._not_positive(excess.times(-1))
            return all_of((self._not_positive(excess), at_least))
        test = {"==": operator.eq, "<": operator.lt, "<=": operator.le}.get(sign, self._neighbours)
        return any_of(
            all_of((case, _merged([also for to, also in other.items() if test(name, to)])))
            for name, case in one.items()
        )

    def _neighbours(self, one: str, other: str) -> bool:
        return other in self._problem.platforms[one].neighbours

    def _not_positive(self, amount: Linear) -> Formula:
        """A lone `abs`, `min` or `max` becomes a choice, which is easier on a solver."""
        extremes = [(q, factor) for q, factor in amount.terms if isinstance(q, Largest)]
        if len(extremes) != 1:
            return self._settled(NotPositive(amount.whole(amount.denominator)))
        ((extreme, factor),) = extremes
        rest = Linear(amount.constant, tuple(t for t in amount.terms if t[0] is not extreme))
        cases = [
            (guard, self._not_positive(total((rest, option.times(factor)))))
            for guard, option in extreme.options
        ]
        if factor > 0:
            return all_of(any_of((negation(guard), case)) for guard, case in cases)
        return any_of(map(all_of, cases))

    def _settled(self, formula: Formula) -> Formula:
        holds = verdict(formula, self._prospects)
        return formula if holds is None else holds

    def _fact(self, subject: Subject, field: str) -> Any:
        if field not in DECISIONS:
            return _datum(subject.data.get(field))
        number = self.numbers[subject.working]
        if field == "cancelled":
            return negation(self._settled(runs(number)))
        if field == "platform":
            places = self._platforms(number, subject.call)
            return {name: len(places) == 1 or Takes(number, own) for name, own in places.items()}
        point = getattr(self._problem.workings[number].calls[subject.call or 0], field)
        least, most = self._prospects[number].times[point]
        if least == most:
            return Linear(least - subject.lag)
        return Linear(-subject.lag, ((Time(number, point), 1),))

    def _platforms(self, number: int, call: int | None) -> dict[str, frozenset[int]]:
        if (number, call) not in self._places:
            places = self._places[number, call] = {}
            for index in sorted(self._prospects[number].possible):
                operation = self._problem.workings[number].operations[index]
                if operation.call == call and operation.place:
                    places[operation.place] = places.get(operation.place, frozenset()) | {index}
        return self._places[number, call]

    def _calls(self, subject: Subject) -> Formula:
        """Not if it is cancelled, or if the call is skipped or lies before a recovery begins."""
        number = self.numbers[subject.working]
        return bool(self._platforms(number, subject.call)) and self._settled(runs(number))

    def _uses(self, subject: Subject, node: Uses) -> Formula:
        number = self.numbers[subject.working]
        operations, resource = (
            self._problem.workings[number].operations,
            self._resources.get(node.name),
        )
        if has_left(self._problem.workings[number]):
            self._needs.append(False)

        def used(index: int) -> bool:
            operation = operations[index]
            if operation.train == subject.data["name"]:
                holds, passed = operation.holds, operation.move.via if operation.move else ()
            elif operation.place and operation.call is not None and operation.call == subject.turn:
                holds, passed = self._problem.platforms[operation.place].holds, ()
            else:
                return False
            if node.is_section:
                return any(hold.resource == resource for hold in holds)
            return node.name in (operation.place, *passed)

        found = sorted(
            filter(used, self._prospects[number].possible), key=lambda i: operations[i].leg
        )
        legs = groupby(found, lambda index: operations[index].leg)
        return any_of(self._settled(Takes(number, frozenset(own))) for _, own in legs)

    def _aggregate(self, node: Aggregate, outer: Binding) -> Linear | None:
        adds = node.operator in ("count", "sum")
        each, sign = node.each, -1 if node.operator == "min" else 1
        if id(node) not in self._asked:
            self._asked[id(node)] = [who for who in stays_asked(node.body) if who in each.variables]
        options: list[tuple[Formula, Linear]] = []
        least = most = 0
        for binding in self._binder.bindings(
            each, node.body, FALSE if adds else None, outer, self._must_hold
        ):
            if all(subject.working in self.numbers for subject in binding.values()):
                guard, value = self._bound(each.where, node.body, binding, self._asked[id(node)])
                if guard is not False:
                    options.append((guard, truth(value) if node.operator == "count" else value))
            elif adds:
                low, high = self._unknown_part(node, binding)
                least, most = least + min(0, low), most + max(0, high)
            else:
                least, most = -_FAR, _FAR
        unknown = Linear(0, ((Unknown(least, most, next(self._serial)), 1),))
        options += [(True, unknown)] * (least < most)
        if adds:
            return total(guarded(*option) for option in options)
        self._needs.append(any_of(guard for guard, _ in options))
        return largest((guard, amount.times(sign)) for guard, amount in options).times(sign)

    def _unknown_part(self, node: Aggregate, binding: Binding) -> tuple[int, int]:
        known = self._binder.extent(node.body, binding)
        if not isinstance(known, tuple):
            return (0, 1) if node.operator == "count" else (0, 0) if known else (-_FAR, _FAR)
        return floor(max(known[0], -_FAR)), ceil(min(known[1], _FAR))


def _subject(who: Who, binding: Binding) -> Subject:
    return binding[who] if isinstance(who, str) else who


def _datum(datum: Datum | None) -> Names | Linear | None:
    return None if datum is None else {datum: True} if isinstance(datum, str) else Linear(datum)


def _product(one: Linear, other: Linear) -> Linear:
    return one.times(other.constant) if one.terms else other.times(one.constant)


def _merged(cases: list[Formula]) -> Formula:
    """Any of several platforms of one call."""
    takes = [case for case in cases if isinstance(case, Takes)]
    if not takes:
        return any_of(cases)
    return Takes(takes[0].working, frozenset[int]().union(*(case.operations for case in takes)))
