"""What a rule comes to for one binding: a formula over the operations taken and the points' times.

The constructors fold constants, and keep every negation at an atom.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import lcm

from msgspec import Struct

from stationlang.scenario.model import Rule

Exact = int | Fraction


class Takes(Struct, frozen=True, cache_hash=True):
    """The working's run has one of these operations, all of one leg; or, unless `wanted`, none."""

    working: int
    operations: frozenset[int]
    wanted: bool = True


class AllOf(Struct, frozen=True, cache_hash=True):
    parts: tuple[Formula, ...]


class AnyOf(Struct, frozen=True, cache_hash=True):
    parts: tuple[Formula, ...]


class NotPositive(Struct, frozen=True, cache_hash=True):
    amount: Linear
    """In whole numbers."""


Formula = bool | Takes | AllOf | AnyOf | NotPositive


class Time(Struct, frozen=True):
    """Of no meaning while the working is cancelled."""

    working: int
    point: int


class Truth(Struct, frozen=True, cache_hash=True):
    """1 or 0."""

    formula: Formula


class Largest(Struct, frozen=True, cache_hash=True):
    """Of the whole amounts whose guards hold. Of no meaning while none does."""

    options: tuple[tuple[Formula, Linear], ...]


class Unknown(Struct, frozen=True):
    """What the trains that a problem leaves out may add."""

    least: int
    most: int
    number: int


Quantity = Time | Truth | Largest | Unknown


class Linear(Struct, frozen=True, cache_hash=True):
    constant: Exact = 0
    terms: tuple[tuple[Quantity, Exact], ...] = ()

    def times(self, factor: Exact) -> Linear:
        terms = tuple((quantity, own * factor) for quantity, own in self.terms if factor)
        return Linear(self.constant * factor, terms)

    @property
    def denominator(self) -> int:
        return lcm(self.constant.denominator, *(factor.denominator for _, factor in self.terms))

    def whole(self, scale: int) -> Linear:
        terms = tuple((quantity, int(factor * scale)) for quantity, factor in self.terms)
        return Linear(int(self.constant * scale), terms)


class Condition(Struct, frozen=True):
    """One binding of a rule: it must hold, or its amount is charged to the rule's term."""

    rule: Rule
    labels: tuple[str, ...]
    """The trains or calls of the binding."""
    holds: Formula = True
    amount: Linear = Linear()
    workings: tuple[int, ...] = ()
    """Those that it depends on."""

    @property
    def content(self) -> Formula | Linear:
        return self.holds if self.rule.term is None else self.amount


def workings_of(part: Formula | Linear | Quantity) -> tuple[int, ...]:
    return tuple(dict.fromkeys(a.working for a in atoms(part) if not isinstance(a, Unknown)))


def runs(working: int) -> Takes:
    return Takes(working, frozenset((0,)))


def atoms(part: Formula | Linear | Quantity) -> Iterator[Takes | Time | Unknown]:
    match part:
        case Takes() | Time() | Unknown():
            yield part
        case AllOf() | AnyOf():
            for inner in part.parts:
                yield from atoms(inner)
        case NotPositive():
            yield from atoms(part.amount)
        case Linear():
            for quantity, _ in part.terms:
                yield from atoms(quantity)
        case Truth():
            yield from atoms(part.formula)
        case Largest():
            for guard, amount in part.options:
                yield from atoms(guard)
                yield from atoms(amount)


def all_of(parts: Iterable[Formula]) -> Formula:
    return _joined(parts, AllOf, True)


def any_of(parts: Iterable[Formula]) -> Formula:
    return _joined(parts, AnyOf, False)


def _joined(parts: Iterable[Formula], kind: type[AllOf | AnyOf], neutral: bool) -> Formula:
    kept: dict[Formula, None] = {}
    for part in parts:
        if part is (not neutral):
            return part
        if part is not neutral:
            kept |= dict.fromkeys(part.parts if isinstance(part, kind) else (part,))
    for part in list(kept):  # A working that takes any operation runs.
        if isinstance(part, Takes) and part.wanted == neutral and 0 not in part.operations:
            kept.pop(Takes(part.working, frozenset((0,)), neutral), None)
    return kind(tuple(kept)) if len(kept) > 1 else next(iter(kept), neutral)


def negation(formula: Formula) -> Formula:
    match formula:
        case Takes():
            return Takes(formula.working, formula.operations, not formula.wanted)
        case AllOf():
            return any_of(map(negation, formula.parts))
        case AnyOf():
            return all_of(map(negation, formula.parts))
        case NotPositive():
            return NotPositive(total((formula.amount.times(-1), Linear(1))))
    return not formula


def total(amounts: Iterable[Linear]) -> Linear:
    constant: Exact = 0
    terms: dict[Quantity, Exact] = {}
    for amount in amounts:
        constant += amount.constant
        for quantity, factor in amount.terms:
            terms[quantity] = terms.get(quantity, 0) + factor
    return Linear(constant, tuple(term for term in terms.items() if term[1]))


def truth(formula: Formula) -> Linear:
    return Linear(int(formula)) if isinstance(formula, bool) else Linear(0, ((Truth(formula), 1),))


def largest(options: Iterable[tuple[Formula, Linear]]) -> Linear:
    kept = list(dict.fromkeys(option for option in options if option[0] is not False))
    fixed = [amount.constant for guard, amount in kept if guard is True and not amount.terms]
    kept = [option for option in kept if option[0] is not True or option[1].terms]
    kept += [(True, Linear(max(fixed)))] if fixed else []
    if len(kept) < 2:
        return kept[0][1] if kept else Linear()
    scale = lcm(*(amount.denominator for _, amount in kept))
    whole = Largest(tuple((guard, amount.whole(scale)) for guard, amount in kept))
    return Linear(0, ((whole, 1 if scale == 1 else Fraction(1, scale)),))


def guarded(guard: Formula, amount: Linear) -> Linear:
    """The amount where the guard holds, and else 0."""
    if isinstance(guard, bool):
        return amount if guard else Linear()
    truths = [(q.formula, factor) for q, factor in amount.terms if isinstance(q, Truth)]
    if len(truths) < len(amount.terms):
        return largest([(guard, amount), (negation(guard), Linear())])
    truths.append((True, amount.constant))
    return total(truth(all_of((guard, formula))).times(factor) for formula, factor in truths)
