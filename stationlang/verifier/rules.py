"""Users' rules and terms, valued on a solution straight from their checked expressions.

Every binding is tried. So that a million stay cheap, the last variable goes through all of its
subjects at once: each value here is a column, with an entry for each of them.
"""

import operator
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import compress, permutations
from math import nan
from typing import Any

from stationlang.clock import clock, duration
from stationlang.diagnostics import Diagnostic, listing
from stationlang.ir.problem import Problem
from stationlang.ir.solution import Solution
from stationlang.scenario.expressions import (
    DECISIONS,
    Aggregate,
    Among,
    Constant,
    Each,
    Fact,
    Node,
    Subject,
    Uses,
    Who,
    children,
    stays_asked,
    walk,
)
from stationlang.scenario.model import Rule, Term
from stationlang.verifier.subjects import Row, row_of

MOST_REPORTED = 500
"""Broken bindings of one rule."""

Rows = Mapping[str, Row]

_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "==": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    "and": operator.and_,
    "or": operator.or_,
    "count": operator.add,
    "min": lambda one, other: min(one, other) if other == other else nan,
    "max": lambda one, other: max(one, other) if other == other else nan,
}
_UNARY: dict[str, Callable[[Any], Any]] = {
    "negative": operator.neg,
    "abs": abs,
    "not": operator.not_,
    "count": int,
}


def judge_rules(problem: Problem, solution: Solution) -> tuple[list[Diagnostic], Counter[Term]]:
    """The rules that are broken, and what the priced ones add to each term."""
    judge, violations, totals = Judge(problem, solution), [], Counter[Term]()
    for rule in problem.rules_in_force:
        if rule.term is None:
            violations += judge.breaches(rule)
        else:
            totals[rule.term] += judge.amount(rule)
    return violations, totals


class Judge:
    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._problem = problem
        self._runs = {w.name: (w, run) for w, run in zip(problem.workings, solution, strict=True)}
        self._rows: dict[Subject, Row] = {}
        self._tables: dict[int, list[Row]] = {}

    def amount(self, rule: Rule) -> int:
        values = (value for _, _, column in self._outcomes(rule) for value in column)
        return int(sum(values) if rule.cost is None else rule.cost * list(values).count(False))

    def breaches(self, rule: Rule) -> list[Diagnostic]:
        found: dict[frozenset[str], Diagnostic] = {}
        for outer, rows, column in self._outcomes(rule):
            for row in compress(rows, map(operator.not_, column)) if not all(column) else ():
                bound = dict(zip(rule.each.variables, [*outer.values(), row], strict=False))
                if len(found) == MOST_REPORTED:
                    message = f"rule {rule.name} is broken more than {MOST_REPORTED} times"
                    return [*found.values(), Diagnostic(message, rule.span)]
                key = frozenset(own["label"] for own in bound.values())
                found.setdefault(key, self._breach(rule, bound))
        return list(found.values())

    def _breach(self, rule: Rule, bound: Rows) -> Diagnostic:
        who = f" by {listing(row['label'] for row in bound.values())}" if bound else ""
        price = "" if rule.cost is None else f", at a price of {duration(rule.cost)}"
        facts = listing(dict.fromkeys(self._facts(rule.body, bound)))
        return Diagnostic(f"rule {rule.name} is broken{who}{price}", rule.span, facts or None)

    def _facts(self, node: Node, bound: Rows) -> Iterator[str]:
        """The decisions that the verdict rests on."""
        if isinstance(node, Aggregate):
            if node.operator == "count":
                yield f"the count is {self._aggregate(node, bound)}"
        elif isinstance(node, Uses):
            row = self._owner(node.who, bound)
            yield f"{row['name']} {'uses' if self._uses(row, node) else 'avoids'} {node.name}"
        elif isinstance(node, Fact) and node.field in DECISIONS:
            row = self._owner(node.who, bound)
            value = row[node.field]
            if node.field == "cancelled":
                yield f"{row['name']} {'is cancelled' if value else 'runs'}"
            elif node.field == "platform":
                yield f"{row['name']} is on {value}"
            else:
                verb = "arrives" if node.field == "arrival" else "departs"
                yield f"{row['label']} {verb} {clock(value)}"
        else:
            for child in children(node):
                yield from self._facts(child, bound)

    def _outcomes(self, rule: Rule) -> Iterator[tuple[Rows, list[Row], list[Any]]]:
        """A problem with some trains left out can be judged only by rules that do not need them."""
        for node in walk(rule.body):
            needed: tuple[Who, ...] = ()
            if isinstance(node, Uses) or (isinstance(node, Fact) and node.field in DECISIONS):
                needed = (node.who,)
            elif isinstance(node, Aggregate) and rule.term is None:
                needed = node.each.subjects
            if any(isinstance(who, Subject) and who.working not in self._runs for who in needed):
                return iter(())
        return self._bindings(rule.each, rule.body, {}, stays_asked(rule.body))

    def _bindings(
        self, each: Each, body: Node, outer: Rows, asked: Sequence[Who]
    ) -> Iterator[tuple[Rows, list[Row], list[Any]]]:
        """For each binding of all variables but the last: its subjects that count, and values."""
        *leading, last = each.variables or ("",)
        if any(isinstance(who, Subject) and not self._row(who)["calls"] for who in asked):
            return
        table = self._table(each) if each.variables else [Row()]
        calling = [row for row in table if row.get("calls")]
        for chosen in permutations(table, len(leading)):
            bound = {**outer, **dict(zip(leading, chosen, strict=True))}
            if not all(bound[variable]["calls"] for variable in leading if variable in asked):
                continue
            rows = calling if last in asked else table
            for taken in chosen:
                rows = [row for row in rows if row is not taken]
            if each.where:
                rows, _ = self._valued(each.where, bound, last, rows, selecting=True)
            yield bound, *self._valued(body, bound, last, rows)

    def _valued(
        self,
        node: Node,
        bound: Rows,
        last: str,
        rows: list[Row],
        selecting: bool = False,
    ) -> tuple[list[Row], list[Any]]:
        """The rows that are not skipped and have a value, and those values."""
        skips: list[list[bool]] = []
        column = self._column(node, bound, last, rows, skips)
        kept = column if selecting else list(map(operator.eq, column, column))
        for skipped in skips:
            kept = [keep and not skip for keep, skip in zip(kept, skipped, strict=True)]
        return list(compress(rows, kept)), list(compress(column, kept))

    def _column(
        self, node: Node, bound: Rows, last: str, rows: list[Row], skips: list[list[bool]]
    ) -> list[Any]:
        match node:
            case Constant():
                return [node.value] * len(rows)
            case Fact() if node.who == last:
                return list(map(operator.itemgetter(node.field), rows))
            case Fact():
                return [self._owner(node.who, bound)[node.field]] * len(rows)
            case Among():
                names = self._column(node.operand, bound, last, rows, skips)
                return list(map(node.names.__contains__, names))
            case Uses():
                owners = rows if node.who == last else [self._owner(node.who, bound)] * len(rows)
                skips.append([owner["gone"] for owner in owners])
                return [self._uses(owner, node) for owner in owners]
            case Aggregate():
                values = [self._aggregate(node, {**bound, last: row}) for row in rows]
                skips.append([value is None for value in values])
                return [value or 0 for value in values]
        first, *others = (self._column(part, bound, last, rows, skips) for part in node.operands)
        if node.operator in _UNARY:
            first = list(map(_UNARY[node.operator], first))
        for other in others:
            first = list(map(_BINARY.get(node.operator, self._neighbours), first, other))
        return first

    def _aggregate(self, node: Aggregate, outer: Rows) -> Any:
        asked = [who for who in stays_asked(node.body) if who in node.each.variables]
        outcomes = self._bindings(node.each, node.body, outer, asked)
        values = [value for _, _, column in outcomes for value in column]
        if node.operator in ("count", "sum"):
            return sum(values)
        return (min if node.operator == "min" else max)(values, default=None)

    def _neighbours(self, one: str, other: str) -> bool:
        return other in self._problem.platforms[one].neighbours

    def _uses(self, row: Row, node: Uses) -> bool:
        return node.name in row["held" if node.is_section else "passed"]

    def _owner(self, who: Who, bound: Rows) -> Row:
        return bound[who] if isinstance(who, str) else self._row(who)

    def _table(self, each: Each) -> list[Row]:
        if id(each.subjects) not in self._tables:
            present = (subject for subject in each.subjects if subject.working in self._runs)
            self._tables[id(each.subjects)] = list(map(self._row, present))
        return self._tables[id(each.subjects)]

    def _row(self, subject: Subject) -> Row:
        if subject not in self._rows:
            working, run = self._runs.get(subject.working, (None, None))
            self._rows[subject] = row_of(self._problem, subject, working, run)
        return self._rows[subject]
