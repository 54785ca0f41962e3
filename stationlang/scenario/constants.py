"""Resolves `let`, and writes each constant's value wherever a clause names it."""

from fractions import Fraction
from math import prod

from msgspec.structs import replace

from stationlang.clock import clock
from stationlang.diagnostics import Span, closest
from stationlang.errors import InputError
from stationlang.scenario.names import Context
from stationlang.scenario.objectives import TERMS
from stationlang.scenario.quantities import (
    Kind,
    added,
    as_literal,
    is_literal,
    multiplied,
    quantity,
)
from stationlang.syntax.build import DEEPEST_NESTING
from stationlang.syntax.tree import Clause, Expression, Name, Operand, Reference, Value

_UNITS = {"number": "", "duration": "s", "length": "m"}


class Constants:
    """A constant stands for the text of a value, which each clause then reads in its own way."""

    def __init__(self, context: Context, declarations: list[Clause]) -> None:
        self._context = context
        self._declared: dict[str, Clause] = {}
        self._texts: dict[str, str] = {}
        self._open: list[str] = []
        self._faulty: set[str] = set()
        self._depth = 0
        context.each((clause for clause in declarations if clause.keyword == "let"), self._declare)
        context.each([clause.name for clause in self._declared.values()], self.value)

    def __contains__(self, name: str) -> bool:
        return name in self._declared

    @property
    def names(self) -> list[str]:
        return list(self._declared)

    def value(self, name: Name) -> Value:
        """With the place where it is used, so that a clause that cannot take it is blamed."""
        word = name.text
        if word not in self._declared:
            message = f"there is no constant {word}"
            raise self._context.unknown("constant", name, message, lambda: self._advice(word))
        if word in self._open:
            circle = " needs ".join([*self._open[self._open.index(word) :], word])
            raise InputError.at(name.span, f"{circle}, in a circle", "give one of them a value")
        if word in self._faulty:
            raise InputError(())
        if word not in self._texts:
            self._open.append(word)
            try:
                self._texts[word] = self._text(self._declared[word].expression)
            except InputError:
                self._faulty.add(word)
                raise
            finally:
                self._open.pop()
        return Value(self._texts[word], name.span)

    def written_out(self, clause: Clause) -> Clause:
        """A value whose constant has a fault stays a `Reference`, which no unit reads."""
        clauses = tuple(map(self.written_out, clause.clauses))
        values = tuple(self._filled(v) if isinstance(v, Reference) else v for v in clause.values)
        expression = clause.expression
        if clause.keyword in ("minimise", "then") and expression and self._declared:
            expression = self._in_objective(expression)
        return replace(clause, clauses=clauses, values=values, expression=expression)

    def _declare(self, clause: Clause) -> None:
        name = clause.name
        if name.text != name.span.text or len(name.parts) > 1 or name.text[0].isdigit():
            hint = "write one word that begins with a letter"
            raise InputError.at(name.span, f"{name.span.text} cannot name a constant", hint)
        if name.text.lower() in TERMS:
            raise InputError.at(name.span, f"{name.text} is a term", "choose another name")
        if first := self._declared.get(name.text):
            hint = f"the first is at {first.name.span}; rename or remove one"
            raise InputError.at(name.span, f"constant {name.text} is declared twice", hint)
        self._declared[name.text] = clause

    def _advice(self, word: str) -> str:
        if match := closest(word, self._declared):
            return f"did you mean {match}?"
        return f"write a value such as 2min or 08:05, or declare it: let {word} = …"

    def _filled(self, reference: Reference) -> Value:
        with self._context.findings.attempt():
            text = self.value(Name((reference.text.lstrip("+-"),), reference.span)).text
            return Value(_opposite(text) if reference.text[0] == "-" else text, reference.span)
        return reference

    def _in_objective(self, node: Operand) -> Operand:
        if isinstance(node, Name) and node.text in self:
            value = self._filled(Reference(node.text, node.span))
            if isinstance(value, Reference):
                return Value("1", node.span)
            if value.text[0] == "-":
                return Expression("minus", ("-",), (Value(value.text[1:], node.span),), node.span)
            return value
        if not isinstance(node, Expression):
            return node
        kept = node.operands[: node.kind == "function"]
        rest = node.operands[len(kept) :]
        filled = (part if isinstance(part, Clause) else self._in_objective(part) for part in rest)
        return replace(node, operands=(*kept, *filled))

    def _text(self, node: Operand | Clause | None) -> str:
        assert node is not None
        if self._depth > DEEPEST_NESTING:
            message = f"this constant is nested in others more than {DEEPEST_NESTING} deep"
            raise InputError.at(node.span, message, "write its value out")
        self._depth += 1
        try:
            return self._worked_out(node)
        finally:
            self._depth -= 1

    def _worked_out(self, node: Operand | Clause) -> str:
        match node:
            case Name() if not is_literal(node):
                return self.value(node).text
            case Name() | Value():
                return as_literal(node).text
            case Expression(kind="group", operands=(inner,)):
                return self._text(inner)
            case Expression(kind="minus", operands=(inner,)):
                return _opposite(self._text(inner))
            case Expression(kind="sum" | "product"):
                return _spelled(*self._computed(node), node.span)
        hint = "write a number, a time, a duration or another measure; + - * can join them"
        raise InputError.at(node.span, "this cannot be a constant", hint)

    def _computed(self, node: Expression) -> tuple[Kind, Fraction]:
        parts = [quantity(Value(self._text(part), part.span)) for part in node.operands]
        kind, amounts = parts[0][0], [Fraction(parts[0][1])]
        for sign, (other, amount), part in zip(
            node.operators, parts[1:], node.operands[1:], strict=True
        ):
            span = Span(node.span.source, node.span.start, part.span.end)
            kind = multiplied(kind, other, span) if sign == "*" else added(kind, sign, other, part)
            amounts.append(Fraction(-amount if sign == "-" else amount))
        return kind, Fraction(prod(amounts) if node.kind == "product" else sum(amounts))


def _opposite(text: str) -> str:
    return text[1:] if text[0] == "-" else f"-{text}"


def _spelled(kind: Kind, amount: Fraction, span: Span) -> str:
    if abs(amount) >= 10**15:
        raise InputError.at(span, "this is too large", "the limit is 15 digits")
    if kind in ("time", "duration") and amount.denominator != 1:
        raise InputError.at(span, "this is not a whole number of seconds", "change its factor")
    if kind == "time":
        return clock(int(amount))
    whole, part = divmod(round(abs(amount) * 10**9), 10**9)
    digits = f"{whole}.{part:09}".rstrip("0").rstrip(".")
    return f"{'-' * (amount < 0)}{digits}{_UNITS[kind]}"
