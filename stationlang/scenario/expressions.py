"""The expressions of rules and terms, once their names are resolved and their types checked."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Literal

from msgspec import Struct

from stationlang.diagnostics import Span

Datum = int | Fraction | str
"""Seconds, metres, a number or a full name."""

OF_A_STAY = ("platform", "arrival", "departure")
"""The decisions that a cancelled train does not have."""
DECISIONS = (*OF_A_STAY, "cancelled")


class Subject(Struct, frozen=True, eq=False):
    """A train or a call, as a rule sees it."""

    label: str
    data: dict[str, Datum]
    """By field. Lacks what the timetable does not give."""
    working: str
    call: int | None
    """Among its working's calls. None for a train that does not make exactly one."""
    lag: int = 0
    """Its working's times are this much later than its own."""
    turn: int | None = None
    """The call at which it takes over from another train."""


Who = str | Subject
"""A variable, or a train that is named."""


class Constant(Struct, frozen=True):
    value: Datum


class Fact(Struct, frozen=True):
    who: Who
    field: str
    span: Span


class Uses(Struct, frozen=True):
    who: Who
    name: str
    is_section: bool


class Among(Struct, frozen=True):
    operand: Node
    names: frozenset[str]


Operator = Literal[
    "+", "*", "negative", "abs", "min", "max", "count",
    "==", "<", "<=", "neighbours",
    "and", "or", "not",
]  # fmt: skip


class Apply(Struct, frozen=True):
    operator: Operator
    operands: tuple[Node, ...]


class Each(Struct, frozen=True):
    """A binding gives each variable a different subject. With no variable there is just one."""

    variables: tuple[str, ...] = ()
    subjects: tuple[Subject, ...] = ()
    where: Node | None = None


Fold = Literal["count", "sum", "min", "max"]


class Aggregate(Struct, frozen=True):
    operator: Fold
    each: Each
    body: Node


Node = Constant | Fact | Uses | Among | Apply | Aggregate


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Apply():
            return node.operands
        case Among():
            return (node.operand,)
        case Aggregate():
            return (node.each.where, node.body) if node.each.where else (node.body,)
    return ()


def walk(node: Node) -> Iterator[Node]:
    yield node
    for child in children(node):
        yield from walk(child)


def stays_asked(node: Node) -> list[Who]:
    """Whose platform or times it asks for, apart from the variables of aggregates within it."""
    if isinstance(node, Fact):
        return [node.who] if node.field in OF_A_STAY else []
    inner = node.each.variables if isinstance(node, Aggregate) else ()
    asked = (who for child in children(node) for who in stays_asked(child))
    return [who for who in dict.fromkeys(asked) if who not in inner]


def named_workings(node: Node) -> set[str]:
    """Those of the trains that it names and asks a decision of."""
    return {
        part.who.working
        for part in walk(node)
        if (isinstance(part, Uses) or (isinstance(part, Fact) and part.field in DECISIONS))
        and isinstance(part.who, Subject)
    }


def has_aggregate(node: Node) -> bool:
    return any(isinstance(part, Aggregate) for part in walk(node))
