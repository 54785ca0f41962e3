"""Users' rules in the pattern model.

Whatever depends on one leg alone is worked out for each of its pieces, and a condition on two
legs becomes cliques. Both are far tighter than rows that a flag switches off.
"""

from collections.abc import Iterable

from stationlang.ir.conditions import (
    Condition,
    Formula,
    Linear,
    Quantity,
    Takes,
    Time,
    Truth,
    Unknown,
    atoms,
)
from stationlang.ir.prospects import Prospect, extent, verdict
from stationlang.planning.legs import Leg, legs_of, on_piece
from stationlang.planning.patterns import PatternModel
from stationlang.solving.encoding import Affine, Encoder
from stationlang.solving.model import Sum

MOST_CASES = 10_000
"""Pairs of kinds of piece that are tried for one condition."""

Cases = list[tuple[Prospect, list[int]]]
"""The options of a leg that a formula cannot tell apart: one of them, and the flags of all."""


def add_rules(patterns: PatternModel, conditions: Iterable[Condition]) -> None:
    """To a finished model."""
    encoder = _PatternEncoder(patterns)
    for condition in conditions:
        patterns.budget.check()
        encoder.add(condition, patterns.problem.objective)


class _PatternEncoder(Encoder):
    def __init__(self, patterns: PatternModel) -> None:
        super().__init__(patterns.model)
        self._patterns = patterns
        self._problem = patterns.problem
        self._options: dict[Leg, list[tuple[Prospect, int]]] = {}
        self._rows: set[tuple[frozenset[int], tuple[int, ...]]] = set()

    def exactly(self, quantity: Quantity) -> Affine | None:
        amount = Linear(0, ((quantity, 1),))
        legs = legs_of(self._problem, amount)
        if not legs or len(legs) > 1:
            return None
        values: Sum = {}
        for prospect, flags in self._cases(legs[0], amount):
            if prospect.possible or not isinstance(quantity, Time):
                values |= dict.fromkeys(flags, int(extent(amount, {legs[0][0]: prospect})[0]))
        least, most = min(values.values(), default=0), max(values.values(), default=0)
        above = {flag: value - least for flag, value in values.items() if value > least}
        if isinstance(quantity, Truth) or not above:
            return above, least
        # A variable of its own has the true range, which a sum of flags does not show.
        variable = self.integer(0, most - least)
        self.model.require(above | {variable: -1}, "==", 0)
        return {variable: 1}, least

    def require(self, formula: Formula, when: list[int]) -> None:
        legs = legs_of(self._problem, formula) or []
        if len(legs) != 2 or legs[0][0] == legs[1][0]:
            return super().require(formula, when)
        these, those = (self._cases(leg, formula) for leg in legs)
        if len(these) * len(those) > MOST_CASES:
            return super().require(formula, when)
        barred = [
            frozenset(
                position
                for position, (other, _) in enumerate(those)
                if not verdict(formula, {legs[0][0]: one, legs[1][0]: other})
            )
            for one, _ in these
        ]
        for positions in filter(None, dict.fromkeys(barred)):
            sides = [case for case, own in zip(these, barred, strict=True) if own >= positions]
            sides += [those[position] for position in sorted(positions)]
            flags = [flag for _, own in sides for flag in own]
            if (row := (frozenset(flags), tuple(when))) not in self._rows:
                self._rows.add(row)
                self._at_most_one(flags, when)
        return None

    def _at_most_one(self, flags: list[int], when: list[int]) -> None:
        """Two is the most that they can add up to, so each flag of `when` need lend only one."""
        row = dict.fromkeys(flags, 1) | {max(flag, ~flag): 1 if flag >= 0 else -1 for flag in when}
        self.model.require(row, "<=", 1 + sum(flag >= 0 for flag in when))

    def _cases(self, leg: Leg, part: Formula | Linear) -> Cases:
        own = [a for a in dict.fromkeys(atoms(part)) if not isinstance(a, Unknown)]
        own = [atom for atom in own if atom.working == leg[0]]
        cases: dict[object, tuple[Prospect, list[int]]] = {}
        for prospect, flag in self._options_of(leg):
            key = bool(prospect.possible) and tuple(
                atom.operations.isdisjoint(prospect.certain)
                if isinstance(atom, Takes)
                else prospect.times[atom.point]
                for atom in own
            )
            cases.setdefault(key, (prospect, []))[1].append(flag)
        return list(cases.values())

    def _options_of(self, leg: Leg) -> list[tuple[Prospect, int]]:
        """Exactly one of their flags is set."""
        if leg not in self._options:
            number, patterns = leg[0], self._patterns
            pieces = patterns.legs[number][leg[1]] if patterns.legs[number] else {}
            working = self._problem.workings[number]
            self._options[leg] = [(on_piece(working, p), flag) for flag, p in pieces.items()]
            if number in patterns.cancelled:
                self._options[leg].append((Prospect(), patterns.cancelled[number]))
        return self._options[leg]
