"""The types of expressions: how a literal shows its type, and what arithmetic makes of two."""

import re
from fractions import Fraction
from typing import Literal

from stationlang.diagnostics import Span
from stationlang.errors import InputError
from stationlang.syntax import units
from stationlang.syntax.tree import Clause, Name, Operand, Value

Kind = Literal[
    "number", "duration", "length", "time",
    "train", "call", "category", "direction", "station", "platform",
    "condition",
]  # fmt: skip

AMOUNTS: tuple[Kind, ...] = ("number", "duration", "length")
QUANTITIES: tuple[Kind, ...] = (*AMOUNTS, "time")

_NUMBER = re.compile(r"[0-9]{1,15}(\.[0-9]{1,9})?")
_LENGTH = re.compile(r"[0-9.]+k?m", re.I)
_UNITS = {"duration": "{0}min or {0}s", "length": "{0}m", "time": "one like 08:05"}


def is_literal(node: Name | Value) -> bool:
    """Whether it is written like a number or a measure. It may yet be a name, such as `1a`."""
    return isinstance(node, Value) or (len(node.parts) == 1 and node.span.text[0].isdigit())


def as_literal(node: Name | Value) -> Value:
    return Value(node.text, node.span)


def quantity(value: Value) -> tuple[Kind, int | Fraction]:
    """In seconds or metres."""
    if value.text[0] == "-":
        kind, amount = quantity(Value(value.text[1:], value.span))
        return kind, -amount
    if ":" in value.text:
        return "time", units.time(value)
    if _NUMBER.fullmatch(value.text):
        return "number", exact(Fraction(value.text))
    if _LENGTH.fullmatch(value.text):
        return "length", metres(units.length(value))
    if re.search("[/%‰]|mph", value.text):
        hint = "use numbers, times, durations and lengths; to divide, multiply by the like of 0.5"
        raise InputError.at(value.span, f"{value.text} cannot be computed with", hint)
    return "duration", units.duration(value)


def exact(amount: Fraction) -> int | Fraction:
    return int(amount) if amount.denominator == 1 else amount


def metres(length: float) -> int | Fraction:
    return exact(Fraction(str(length)))


def added(kind: Kind, sign: str, other: Kind, operand: Operand | Clause) -> Kind:
    """The type of a sum or a difference, whose second part is the operand."""
    if kind == other and kind in AMOUNTS:
        return kind
    if (kind, other) == ("time", "duration") or (kind, sign, other) == ("duration", "+", "time"):
        return "time"
    if (kind, sign, other) == ("time", "-", "time"):
        return "duration"
    wanted = "duration" if kind == "time" else kind
    verb = "added to" if sign == "+" else "taken from"
    raise InputError.at(
        operand.span,
        f"a {other} cannot be {verb} a {kind}",
        remedy(operand, other, wanted) or f"write a {wanted} here",
    )


def multiplied(kind: Kind, other: Kind, span: Span) -> Kind:
    if "number" not in (kind, other) or kind not in AMOUNTS or other not in AMOUNTS:
        hint = "multiply a number, a duration or a length by a plain number"
        raise InputError.at(span, f"a {kind} cannot be multiplied by a {other}", hint)
    return other if kind == "number" else kind


def remedy(operand: Operand | Clause, found: Kind, wanted: Kind) -> str | None:
    """For the commonest mistakes of type."""
    if found == "number" and wanted in _UNITS and _NUMBER.fullmatch(operand.span.text):
        return f"write {_UNITS[wanted].format(operand.span.text)}"
    if (found, wanted) == ("condition", "number"):
        return "count(…) is 1 where a condition holds, and else 0"
    if {found, wanted} == {"time", "duration"}:
        return "the difference of two times is a duration"
    return None
