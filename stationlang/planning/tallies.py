"""Keeps a first fit within the rules, as one working after another is placed."""

from collections.abc import Iterable

from msgspec import Struct

from stationlang.ir.conditions import (
    AllOf,
    Condition,
    Exact,
    Formula,
    Linear,
    NotPositive,
    Quantity,
    negation,
    truth,
    workings_of,
)
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import Prospect, decided, extent, open_prospects
from stationlang.planning.legs import legs_of, on_piece
from stationlang.planning.pieces import Piece, join


class _Tally(Struct):
    """An amount that may not be positive. It may count every train, so it is kept piecemeal."""

    least: Exact


class _Share(Struct):
    tally: _Tally
    amount: Linear
    """The terms that one working has a say in."""
    legs: set[int]
    least: Exact = 0


class Tallies:
    def __init__(self, problem: Problem, conditions: Iterable[Condition]) -> None:
        self._problem = problem
        self._prospects = open_prospects(problem) if problem.rules else []
        self._shares: dict[int, list[_Share]] = {}
        for condition in conditions:
            holds = condition.holds
            for part in holds.parts if isinstance(holds, AllOf) else (holds,):
                self._watch(part)

    def begin(self, number: int) -> None:
        for share in self._shares.get(number, ()):
            share.least = extent(share.amount, self._prospects)[0]

    def allow(self, number: int, leg: int, piece: Piece) -> bool:
        """As far as one leg can tell."""
        shares = [share for share in self._shares.get(number, ()) if share.legs == {leg}]
        return not shares or self._fits(
            number, on_piece(self._problem.workings[number], piece), shares
        )

    def settle(self, number: int, pieces: list[Piece]) -> bool:
        """Fix the working's run, or with no pieces cancel it, unless that breaks a rule."""
        if not (shares := self._shares.get(number)):
            return True
        working = self._problem.workings[number]
        prospect = decided(working, join(working, pieces, {}) if pieces else None)
        if not self._fits(number, prospect, shares):
            return False
        self._prospects[number] = prospect
        for share in shares:
            share.tally.least += extent(share.amount, self._prospects)[0] - share.least
        return True

    def _fits(self, number: int, prospect: Prospect, shares: list[_Share]) -> bool:
        before, self._prospects[number] = self._prospects[number], prospect
        fits = all(
            share.tally.least - share.least + extent(share.amount, self._prospects)[0] <= 0
            for share in shares
        )
        self._prospects[number] = before
        return fits

    def _watch(self, formula: Formula) -> None:
        amount = formula.amount if isinstance(formula, NotPositive) else truth(negation(formula))
        terms: dict[int, list[tuple[Quantity, Exact]]] = {}
        for term in amount.terms:
            for number in workings_of(term[0]):
                terms.setdefault(number, []).append(term)
        tally = _Tally(extent(amount, self._prospects)[0])
        for number, own in terms.items():
            part = Linear(0, tuple(own))
            legs = {leg for working, leg in legs_of(self._problem, part) or () if working == number}
            self._shares.setdefault(number, []).append(_Share(tally, part, legs))
