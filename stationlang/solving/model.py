"""A linear model with ranked objectives, written once for every backend."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Literal, NamedTuple

from stationlang.errors import InputError

Sum = dict[int, int]
"""Coefficients by variable number."""
Sense = Literal["<=", "==", ">="]


class Row(NamedTuple):
    """A linear constraint, in force while the flags of `when` are set; `~flag` asks for unset."""

    variables: tuple[int, ...]
    coefficients: tuple[int, ...]
    sense: Sense
    bound: int
    when: tuple[int, ...]


class Model:
    """Variables go by number."""

    def __init__(self, tight: bool) -> None:
        self.tight = tight
        """Whether its linear relaxation is nearly exact, which decides how to solve it."""
        self.names: list[str] = []
        self.ranges: list[tuple[int, int]] = []
        self.integers: set[int] = set()
        """The variables that are not flags."""
        self.rows: list[Row] = []
        self.levels: list[tuple[Sum, int]] = []
        """Each a sum and a constant, in order of rank."""
        self._zero: int | None = None

    def flag(self, label: str) -> int:
        return self._variable(label, (0, 1))

    def integer(self, label: str, least: int, most: int) -> int:
        self.integers.add(len(self.names))
        return self._variable(label, (least, most))

    def zero(self) -> int:
        if self._zero is None:
            self._zero = self.integer("zero", 0, 0)
        return self._zero

    def forbid(self, flags: Iterable[int]) -> None:
        """Not all of these may hold together."""
        distinct, row = set(flags), Sum()
        for flag in sorted(distinct):
            add_into(row, {max(flag, ~flag): 1 if flag >= 0 else -1})
        self.require(row, "<=", sum(flag >= 0 for flag in distinct) - 1)

    def require(
        self, terms: Mapping[int, int], sense: Sense, bound: int, when: Iterable[int] = ()
    ) -> None:
        """A linear row, which holds only if the flags of `when` are set; `~flag` asks for unset."""
        terms = terms or {self.zero(): 1}
        self.rows.append(Row(tuple(terms), tuple(terms.values()), sense, bound, tuple(when)))

    def range_of(self, terms: Mapping[int, int]) -> tuple[int, int]:
        ends = [[factor * end for end in self.ranges[number]] for number, factor in terms.items()]
        return sum(map(min, ends)), sum(map(max, ends))

    def single_objective(self) -> tuple[Sum, int, list[int]]:
        """The levels as one sum and constant, each outweighing all below it, and their weights."""
        total, constant, weights, weight = Sum(), 0, list[int](), 1
        for terms, own in reversed(self.levels):
            add_into(total, terms, weight)
            constant += own * weight
            weights.insert(0, weight)
            least, most = self.range_of(terms)
            weight *= most - least + 1
        if max(map(abs, self.range_of(total))) > 2**53:
            message = (
                "these ranked objectives are too large to be weighed into the one that a file has"
            )
            raise InputError.at(None, message, "compile one level at a time")
        return total, constant, weights

    def text(self) -> str:
        lines = [
            f"{name} in {low}..{high}"
            for name, (low, high) in zip(self.names, self.ranges, strict=True)
        ]
        lines += map(self._row_text, self.rows)
        for rank, (terms, constant) in enumerate(self.levels):
            total = " + ".join(filter(None, (self._sum_text(terms.items()), str(constant))))
            lines.append(f"{'then' if rank else 'minimise'} {total}")
        return "".join(f"{line}\n" for line in lines)

    def _sum_text(self, terms: Iterable[tuple[int, int]]) -> str:
        return " + ".join(f"{factor} * {self.names[number]}" for number, factor in terms)

    def _row_text(self, row: Row) -> str:
        terms = self._sum_text(zip(row.variables, row.coefficients, strict=True))
        flags = [self.names[flag] if flag >= 0 else f"not {self.names[~flag]}" for flag in row.when]
        return f"{terms} {row.sense} {row.bound}" + (f" if {' and '.join(flags)}" if flags else "")

    def _variable(self, label: str, ends: tuple[int, int]) -> int:
        self.names.append(f"{_safe(label)}_{len(self.names)}")
        self.ranges.append(ends)
        return len(self.names) - 1


@lru_cache(maxsize=256)
def _safe(label: str) -> str:
    """Users' names reach LP and MPS files, where most signs have a meaning."""
    return re.sub(r"[^A-Za-z0-9]+", "_", label)[:60]


def ones(variables: Iterable[int]) -> Sum:
    terms: Sum = {}
    for variable in variables:
        terms[variable] = terms.get(variable, 0) + 1
    return terms


def add_into(total: Sum, terms: Mapping[int, int], factor: int = 1) -> Sum:
    for variable, coefficient in terms.items():
        total[variable] = total.get(variable, 0) + factor * coefficient
    return total
