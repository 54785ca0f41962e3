"""Checks the types of an expression, and resolves its names by the types that they must have."""

from __future__ import annotations

from typing import NamedTuple, cast

from stationlang.diagnostics import Span, closest, suggest
from stationlang.errors import InputError
from stationlang.scenario.expressions import (
    DECISIONS,
    Aggregate,
    Among,
    Apply,
    Constant,
    Each,
    Fact,
    Fold,
    Node,
    Operator,
    Who,
)
from stationlang.scenario.quantities import (
    AMOUNTS,
    QUANTITIES,
    Kind,
    added,
    as_literal,
    is_literal,
    multiplied,
    quantity,
    remedy,
)
from stationlang.scenario.scopes import Scope
from stationlang.scenario.vocabulary import CALL_FIELDS
from stationlang.syntax.build import spell_out
from stationlang.syntax.tree import Clause, Expression, Name, Operand, Value

Syntax = Operand | Clause

FUNCTIONS = ("abs", "min", "max", "sum", "count", "neighbours", "uses")
_NAMED = ("train", "category", "direction", "station", "platform")
_ARGUMENTS: dict[str, tuple[Kind, ...]] = {
    "count": ("condition",),
    "min": QUANTITIES,
    "max": QUANTITIES,
}
_TWO_ARGUMENTS = {"neighbours": "neighbours(a.platform, b.platform)", "uses": "uses(t, w1)"}


class Typed(NamedTuple):
    node: Node
    kind: Kind
    decision: Span | None = None
    """The first place where it depends on the schedule."""


class Checker:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._words = scope.words

    def within(self, each: Clause | None, where: Clause | None) -> tuple[Each, Checker]:
        """The range of a `for` and its `where`, and the checker for what they govern."""
        scope, ranged = self._scope.entered(each)
        if not where or not where.expression:
            return ranged, Checker(scope)
        scope = scope.selecting()
        condition = Checker(scope).wanting(where.expression, "condition")
        if condition.decision:
            raise InputError.at(
                condition.decision,
                "`where` sees only the timetable, and this is a decision",
                "the timetabled times are `arrive` and `depart`; for the rest, use `implies`",
            )
        ranged = Each(ranged.variables, ranged.subjects, condition.node)
        return ranged, Checker(scope.narrowed(condition.node))

    def wanting(self, syntax: Syntax, *kinds: Kind) -> Typed:
        typed = self.typed(syntax)
        if typed.kind not in kinds:
            wanted = " or a ".join(kinds)
            remedies = filter(None, (remedy(syntax, typed.kind, kind) for kind in kinds))
            hint = next(remedies, f"write a {wanted} here")
            if kinds == ("condition",):
                hint = "compare it with something, by one of == != < <= > >= in"
            raise InputError.at(syntax.span, f"this is a {typed.kind}, not a {wanted}", hint)
        return typed

    def typed(self, syntax: Syntax) -> Typed:
        if isinstance(syntax, Name | Value):
            return self._atom(syntax)
        assert isinstance(syntax, Expression)
        parts = syntax.operands
        match syntax.kind:
            case "group":
                return self.typed(parts[0])
            case "minus":
                inner = self.wanting(parts[0], *AMOUNTS)
                return _apply("negative", inner.kind, inner)
            case "sum" | "product":
                return self._arithmetic(syntax)
            case "comparison":
                return self._compared(syntax.operators[0], *parts)
            case "membership":
                found = self._membership(parts[0], parts[1:])
                return _not(found) if "not" in syntax.operators else found
            case "function" | "aggregate":
                return self._call(syntax)
        conditions = [self.wanting(part, "condition") for part in parts]
        if syntax.kind == "not":
            return _not(conditions[0])
        if syntax.kind == "implication":  # a implies b implies c is a implies (b implies c).
            conditions[:-1] = map(_not, conditions[:-1])
        return _apply("and" if syntax.kind == "conjunction" else "or", "condition", *conditions)

    def _atom(self, syntax: Name | Value) -> Typed:
        if isinstance(syntax, Name) and self._is_fact(syntax):
            return self._fact(syntax)
        if isinstance(syntax, Value) or is_literal(syntax):
            kind, amount = quantity(as_literal(syntax))
        elif syntax.text in self._words.trains and syntax.text not in self._words.constants:
            return Typed(Constant(syntax.text), "train")
        elif syntax.text in self._words.constants:
            kind, amount = quantity(self._words.constants.value(syntax))
        else:
            raise self._words.layout.context.unknown(
                "constant", syntax, f"{syntax.text} means nothing here", lambda: self._hint(syntax)
            )
        return Typed(Constant(amount), kind)

    def _hint(self, name: Name) -> str:
        variable = next(iter(self._scope.variables), "t")
        if name.text in CALL_FIELDS:
            return f"say whose it is: {variable}.{name.text}"
        if match := closest(name.text, [*self._scope.variables, *self._words.constants.names]):
            return f"did you mean {match}?"
        return f"compare a name with a field such as {variable}.platform, or declare it with `let`"

    def _is_fact(self, name: Name) -> bool:
        """`t.platform` and `IC10.platform` are, but not `Moor.1`."""
        owner, words = name.parts[0], self._words
        if owner in self._scope.variables or len(name.parts) == 1:
            return owner in self._scope.variables
        known = name.parts[-1].lower() in CALL_FIELDS
        if owner in words.layout.stations:
            return owner in words.trains and known
        return owner in words.trains or known

    def _is_plain(self, syntax: Syntax) -> bool:
        """Whether only the other side of a comparison can tell what it names."""
        return isinstance(syntax, Value) or (isinstance(syntax, Name) and not self._is_fact(syntax))

    def _fact(self, name: Name) -> Typed:
        who, of_call = self._scope.who(name)
        fields = [part.lower() for part in name.parts[1:]]
        if not fields:
            field = "identity" if of_call else "name"
            return Typed(Fact(who, field, name.span), "call" if of_call else "train")
        through_train = of_call and fields[0] == "train" and len(fields) > 1
        field, *more = fields[through_train:]
        kind = self._words.field(name, field, of_call and not through_train)
        if more:
            raise InputError.at(name.span, f"a {kind} has no fields", f"remove .{name.parts[-1]}")
        fact = Fact(who, "name" if field == "train" else field, name.span)
        if through_train or not of_call:
            self._scope.ask_train(fact)
        return Typed(fact, kind, name.span if field in DECISIONS else None)

    def _arithmetic(self, syntax: Expression) -> Typed:
        total = self.wanting(syntax.operands[0], *QUANTITIES)
        kind, parts = total.kind, [total]
        for sign, operand in zip(syntax.operators, syntax.operands[1:], strict=True):
            part = self.typed(operand)
            if part.kind == "condition":
                self.wanting(operand, "number")
            if sign != "*":
                kind = added(kind, sign, part.kind, operand)
                parts.append(_apply("negative", part.kind, part) if sign == "-" else part)
                continue
            span = Span(syntax.span.source, syntax.span.start, operand.span.end)
            kind = multiplied(kind, part.kind, span)
            if part.decision and any(other.decision for other in parts):
                hint = "one factor must be known from the timetable alone"
                raise InputError.at(span, "both of these factors depend on the schedule", hint)
            parts.append(part)
        return _apply("*" if syntax.kind == "product" else "+", kind, *parts)

    def _like(self, syntax: Syntax, other: Typed, ordering: bool = False) -> Typed:
        """Something to compare with the other. A plain word is a name of the other's kind."""
        if other.kind in _NAMED and self._is_plain(syntax):
            name = _as_name(cast(Name | Value, syntax))
            if ordering:
                return Typed(Constant(name.text), other.kind)
            station = self._scope.station_of(other.node) if other.kind == "platform" else None
            return Typed(Constant(self._words.full_name(name, other.kind, station)), other.kind)
        typed = self.typed(syntax)
        if typed.kind != other.kind:
            hint = remedy(syntax, typed.kind, other.kind) or f"write a {other.kind} here"
            message = f"a {typed.kind} cannot be compared with a {other.kind}"
            raise InputError.at(syntax.span, message, hint)
        return typed

    def _compared(self, sign: str, left: Syntax, right: Syntax) -> Typed:
        ordering = sign not in ("==", "!=")
        if self._is_plain(left) and not self._is_plain(right):
            left, right, sign = right, left, sign.translate(str.maketrans("<>", "><"))
        one = self.typed(left)
        if ordering and one.kind not in (*QUANTITIES, "train"):
            hint = "compare with ==, != or in"
            raise InputError.at(left.span, f"one {one.kind} is not less than another", hint)
        other = self._like(right, one, ordering)
        if not ordering:
            same = _one_of(one, [other])
            return same if sign == "==" else _not(same)
        operands = (one, other) if "<" in sign else (other, one)
        return _apply("<=" if "=" in sign else "<", "condition", *operands)

    def _membership(self, operand: Syntax, listed: tuple[Syntax, ...]) -> Typed:
        typed, members = self.typed(operand), list[Syntax]()
        for member in listed:
            if isinstance(member, Expression) and member.kind == "range":
                first, last = cast(tuple[Name, Name], member.operands)
                members += spell_out(first, last, member.span)
            else:
                members.append(member)
        return _one_of(typed, [self._like(member, typed) for member in members])

    def _call(self, syntax: Expression) -> Typed:
        name, *arguments = syntax.operands
        assert isinstance(name, Name)
        word = name.text.lower().replace("neighbors", "neighbours")
        if word not in FUNCTIONS:
            hint = suggest(word, FUNCTIONS, "the functions")
            raise InputError.at(name.span, f"there is no function {name.text}", hint)
        if word in _TWO_ARGUMENTS or word == "abs":
            if len(arguments) != 2 - (word == "abs") or syntax.kind == "aggregate":
                hint = f"write {_TWO_ARGUMENTS.get(word, 'abs(a.departure - b.departure)')}"
                count = "one argument" if word == "abs" else "two arguments"
                raise InputError.at(syntax.span, f"{word} takes {count}", hint)
            if word != "abs":
                return self._uses(syntax) if word == "uses" else self._neighbours(*arguments)
        kinds = _ARGUMENTS.get(word, AMOUNTS)
        each, checker = None, self
        if syntax.kind == "aggregate":
            ranging, where, *_ = (*cast(list[Clause], arguments[1:]), None)
            (each, checker), arguments = self.within(ranging, where), arguments[:1]
        first = checker.wanting(arguments[0], *kinds)
        kind = "number" if word == "count" else first.kind
        if each:
            return Typed(Aggregate(cast(Fold, word), each, first.node), kind, first.decision)
        others = (self.wanting(argument, first.kind) for argument in arguments[1:])
        return _apply(cast(Operator, "+" if word == "sum" else word), kind, first, *others)

    def _neighbours(self, one: Syntax, other: Syntax) -> Typed:
        if self._is_plain(one):
            one, other = other, one
        if self._is_plain(one):
            first = self._like(one, Typed(Constant(""), "platform"))
        else:
            first = self.wanting(one, "platform")
        return _apply("neighbours", "condition", first, self._like(other, first))

    def _uses(self, syntax: Expression) -> Typed:
        _, train, track = syntax.operands
        typed = self.wanting(train, "train", "call")
        if not isinstance(track, Name | Value):
            hint = "write the name of one"
            raise InputError.at(track.span, "this is not a section or a platform", hint)
        who: Who
        if isinstance(typed.node, Fact):
            who = typed.node.who
        else:
            who = self._words.train(Name((str(cast(Constant, typed.node).value),), train.span))
        station = self._scope.station_of(Fact(who, "station", train.span))
        return Typed(self._words.uses(who, _as_name(track), station), "condition", syntax.span)


def _as_name(syntax: Name | Value) -> Name:
    return syntax if isinstance(syntax, Name) else Name(tuple(syntax.text.split(".")), syntax.span)


def _apply(operator: Operator, kind: Kind, *operands: Typed) -> Typed:
    decision = next((operand.decision for operand in operands if operand.decision), None)
    return Typed(Apply(operator, tuple(operand.node for operand in operands)), kind, decision)


def _not(condition: Typed) -> Typed:
    return _apply("not", "condition", condition)


def _one_of(operand: Typed, members: list[Typed]) -> Typed:
    values = [member.node.value for member in members if isinstance(member.node, Constant)]
    if operand.kind in _NAMED and len(values) == len(members):
        return Typed(
            Among(operand.node, frozenset(map(str, values))), "condition", operand.decision
        )
    if operand.kind == "condition":
        operand = _apply("count", "number", operand)
        members = [_apply("count", "number", member) for member in members]
    options = [_apply("==", "condition", operand, member) for member in members]
    return options[0] if len(options) == 1 else _apply("or", "condition", *options)
