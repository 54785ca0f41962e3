"""Lark's parse tree, turned into clauses."""

import re

from lark import Token, Tree

from stationlang.diagnostics import Source, Span
from stationlang.errors import InputError
from stationlang.syntax.tree import Clause, Expression, Name, Operand, Reference, Value

DEEPEST_NESTING = 100
LONGEST_RANGE = 10_000

_WITH_EXPRESSION = {"minimise", "then", "where", "require", "wish", "let", "term"}
_VALUES = {"value", "measure", "path", "arrow"}
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")

Node = Tree[Token]


class TreeBuilder:
    """Builds clauses from a piece of `source` that begins at `offset`."""

    def __init__(self, source: Source, offset: int) -> None:
        self._source = source
        self._offset = offset

    def clause(self, node: Node, depth: int = 0) -> Clause:
        lists: list[tuple[Name, ...]] = []
        values: list[Value] = []
        clauses: list[Clause] = []
        expression = None
        last = node.children[0]
        for child in _branches(node):
            if node.data in _WITH_EXPRESSION and child is node.children[-1]:
                expression = self._operand(child, depth)
            elif child.data in ("name", "names", "range"):
                lists.append(self._names(child))
            elif child.data in _VALUES:
                values.append(self._value(child))
            else:
                clauses.append(self.clause(child, depth))
                continue
            last = child
        span = self._span(node, last)
        return Clause(str(node.data), span, tuple(lists), tuple(values), tuple(clauses), expression)

    def _operand(self, node: Node, depth: int) -> Operand:
        if node.data == "name":
            return self._name(node)
        if node.data == "measure":
            return self._value(node)
        span = self._span(node, node)
        if depth >= DEEPEST_NESTING:
            raise InputError.at(
                span,
                f"this expression is nested more than {DEEPEST_NESTING} deep",
                "split it into several rules",
            )
        operators = [c.lower() for c in node.children if isinstance(c, Token) and c != "\n"]
        operands = [
            self.clause(child, depth + 1)
            if child.data in ("each", "where")
            else self._operand(child, depth + 1)
            for child in _branches(node)
        ]
        return Expression(str(node.data), tuple(operators), tuple(operands), span)

    def _names(self, node: Node) -> tuple[Name, ...]:
        if node.data == "name":
            return (self._name(node),)
        if node.data == "range":
            first, last = map(self._name, _branches(node))
            return spell_out(first, last, self._span(node, node))
        return tuple(name for child in _branches(node) for name in self._names(child))

    def _name(self, node: Node) -> Name:
        name = Name(
            tuple(unquote(str(part)) for part in node.children[::2]), self._span(node, node)
        )
        if not all(part.strip() for part in name.parts):
            raise InputError.at(name.span, "this name is empty", "write it between the quotes")
        return name

    def _value(self, node: Node) -> Value:
        kind = Reference if getattr(node.children[-1], "type", "") == "CONSTANT" else Value
        return kind(unquote("".join(map(str, node.children))), self._span(node, node))

    def _span(self, first: Node | Token, last: Node | Token) -> Span:
        while isinstance(first, Tree):
            first = first.children[0]
        while isinstance(last, Tree):
            last = last.children[-1]
        start, end = first.start_pos or 0, last.end_pos or 0
        return Span(self._source, self._offset + start, self._offset + end)


def spell_out(first: Name, last: Name, span: Span) -> tuple[Name, ...]:
    """The names in `1..4`, `w1..w4`, `01..12` or `Moor.1..4`."""
    low, high = _NUMBERED.fullmatch(first.parts[-1]), _NUMBERED.fullmatch(last.parts[-1])
    station = first.parts[:-1]
    if not low or not high or high[1] not in ("", low[1]) or last.parts[:-1] not in ((), station):
        raise InputError.at(
            span,
            f"{span.text} is not a range of numbered names",
            "write one like 1..4 or w1..w4, or list the names with commas",
        )
    numbers = range(int(low[2]), int(high[2]) + 1)
    if not numbers:
        raise InputError.at(span, f"{span.text} runs backwards", "put the lower number first")
    if len(numbers) > LONGEST_RANGE:
        raise InputError.at(
            span,
            f"this range has {len(numbers):,} names",
            f"the limit is {LONGEST_RANGE:,} names in a range",
        )
    return tuple(Name((*station, f"{low[1]}{n:0{len(low[2])}}"), span) for n in numbers)


def _branches(node: Node) -> list[Node]:
    return [child for child in node.children if isinstance(child, Tree)]


def unquote(word: str) -> str:
    if word[0] == '"':
        return word[1:-1].replace('""', '"')
    return word[1:-1] if word[0] in "“„" else word
