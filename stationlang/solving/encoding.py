"""Writes the conditions of users' rules into a model, as linear rows that any backend takes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from stationlang.diagnostics import Span
from stationlang.errors import InputError
from stationlang.ir.conditions import (
    AllOf,
    AnyOf,
    Condition,
    Formula,
    Largest,
    Linear,
    NotPositive,
    Quantity,
    Truth,
    Unknown,
    all_of,
    negation,
    total,
    truth,
)
from stationlang.ir.problem import Level
from stationlang.solving.model import Model, Sum, add_into

LARGEST_AMOUNT = 10**15

Affine = tuple[Sum, int]
"""A sum of variables, and a constant."""


class Encoder(ABC):
    """Each quantity is bounded only from the side that its use needs, which keeps models small."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._label = ""
        self._span: Span | None = None
        self._exact: dict[Quantity, Affine | None] = {}
        self._bounds: dict[tuple[Quantity, bool], Affine] = {}

    @abstractmethod
    def exactly(self, quantity: Quantity) -> Affine | None:
        """From the model's own variables. It must know each time, and each operation's truth."""

    def add(self, condition: Condition, levels: Sequence[Level]) -> None:
        """The model must have its levels by now."""
        self._label = " ".join(("rule", condition.rule.name, *condition.labels))
        self._span = condition.rule.span
        self.require(condition.holds, [])
        for rank, level in enumerate(levels):
            if condition.rule.term and (factor := level.factors.get(condition.rule.term)):
                terms, constant = self.at_least(condition.amount.times(factor))
                objective, so_far = self.model.levels[rank]
                self.model.levels[rank] = add_into(objective, terms), so_far + constant

    def require(self, formula: Formula, when: list[int]) -> None:
        if formula is True:
            return
        if formula is False:
            self.model.forbid(when)
        elif self._known(Truth(formula)):
            self._not_positive(truth(formula).times(-1), 1, when)
        elif isinstance(formula, AllOf):
            for part in formula.parts:
                self.require(part, when)
        elif isinstance(formula, AnyOf):
            self._not_positive(total(map(truth, formula.parts)).times(-1), 1, when)
        else:
            assert isinstance(formula, NotPositive)
            self._not_positive(formula.amount, 0, when)

    def at_least(self, amount: Linear) -> Affine:
        """Never less than the amount, and free to equal it."""
        terms, constant = Sum(), int(amount.constant)
        for quantity, factor in amount.terms:
            own, offset = self._known(quantity) or self._bound(quantity, factor > 0)
            add_into(terms, own, int(factor))
            constant += int(factor) * offset
        if max(map(abs, (constant, *self.model.range_of(terms)))) > LARGEST_AMOUNT:
            hint = f"the limit is {LARGEST_AMOUNT:.0e}; use smaller factors, or fewer decimals"
            raise InputError.at(self._span, "this makes numbers too large for a solver", hint)
        return {variable: factor for variable, factor in terms.items() if factor}, constant

    def flag(self) -> int:
        return self.model.flag(self._label)

    def integer(self, least: int, most: int) -> int:
        return self.model.integer(self._label, least, most)

    def _known(self, quantity: Quantity) -> Affine | None:
        if quantity not in self._exact:
            self._exact[quantity] = self.exactly(quantity)
        return self._exact[quantity]

    def _not_positive(self, amount: Linear, plus: int, when: Iterable[int]) -> None:
        terms, constant = self.at_least(amount)
        self.model.require(terms, "<=", -constant - plus, when)

    def _bound(self, quantity: Quantity, from_above: bool) -> Affine:
        key = quantity, from_above or isinstance(quantity, Unknown)
        if key not in self._bounds:
            match quantity:
                case Truth():
                    variable = self.flag()
                    if from_above:
                        self.require(negation(quantity.formula), [~variable])
                    else:
                        self.require(quantity.formula, [variable])
                case Largest():
                    variable = self._largest(quantity, from_above)
                case Unknown():
                    variable = self.integer(quantity.least, quantity.most)
            self._bounds[key] = {variable: 1}, 0
        return self._bounds[key]

    def _largest(self, quantity: Largest, from_above: bool) -> int:
        """From above it is no less than any option; from below, no more than a chosen one."""
        sign = 1 if from_above else -1
        amounts = [self.at_least(amount.times(sign)) for _, amount in quantity.options]
        ends = [sign * (end + own) for terms, own in amounts for end in self.model.range_of(terms)]
        variable, guards = self.integer(min(ends), max(ends)), [g for g, _ in quantity.options]
        chosen = []
        for guard, (terms, constant) in zip(guards, amounts, strict=True):
            when = [] if from_above and guard is True else [self.flag()]
            if from_above and when:
                self.require(negation(guard), [~when[0]])
            elif when:
                self.require(guard, when)
            self.model.require(terms | {variable: -sign}, "<=", -constant, when)
            chosen += when
        if not from_above:
            if True not in guards:  # With no option it may be anything.
                chosen.append(self.flag())
                self.require(all_of(map(negation, guards)), chosen[-1:])
            self.model.require(dict.fromkeys(chosen, 1), ">=", 1)
        return variable
