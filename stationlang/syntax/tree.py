"""The syntax tree. Every declaration and clause has the same shape, whatever its keyword."""

from __future__ import annotations

from msgspec import Struct

from stationlang.diagnostics import Span


class Value(Struct, frozen=True):
    """A number, time, path or arrow, as written."""

    text: str
    span: Span


class Reference(Value, frozen=True):
    """The name of a constant where a value belongs, with any sign before it."""


class Name(Struct, frozen=True):
    """`IC10` or `Moor.1`, with any quotes taken off."""

    parts: tuple[str, ...]
    span: Span

    @property
    def text(self) -> str:
        return ".".join(self.parts)


class Expression(Struct, frozen=True):
    """`kind` is the grammar's rule; `operators` are its own words and signs, in order."""

    kind: str
    operators: tuple[str, ...]
    operands: tuple[Operand | Clause, ...]
    span: Span


Operand = Expression | Name | Value


class Clause(Struct, frozen=True):
    """A keyword and what follows it, sorted by kind and otherwise in the order written."""

    keyword: str
    span: Span
    """From the keyword to the last of its own names and values."""
    lists: tuple[tuple[Name, ...], ...] = ()
    """A single name is a list of one; ranges are spelled out."""
    values: tuple[Value, ...] = ()
    clauses: tuple[Clause, ...] = ()
    expression: Operand | None = None

    @property
    def name(self) -> Name:
        return self.lists[0][0]

    @property
    def names(self) -> tuple[Name, ...]:
        return self.lists[0]

    @property
    def value(self) -> Value:
        return self.values[0]

    def every(self, *keywords: str) -> list[Clause]:
        return [clause for clause in self.clauses if clause.keyword in keywords]
