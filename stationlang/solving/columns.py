"""What branch and cut and price needs to know of a problem that is too large to write down.

Columns and cuts are each numbered in the order in which the master hands them over.
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

Values = Mapping[int, float]
"""Those that are not zero, by the number of a column or a cut."""


class Column(NamedTuple):
    """A variable that is zero or more."""

    cost: int
    entries: dict[int, int]
    """By cut."""


class Cut(NamedTuple):
    """The sum is at most the bound, or if `equal`, just that."""

    entries: dict[int, int]
    """By column."""
    bound: int
    equal: bool = False


class Master(Protocol):
    """Its objective is whole in every solution."""

    def start(self) -> tuple[list[Column], list[Cut]]:
        """The columns' entries are left to the cuts."""

    def price(self, duals: Values, costed: bool) -> tuple[list[Column], float]:
        """Columns of negative reduced cost, and the most that all columns could save.

        Unless `costed`, the duals prove the relaxation infeasible, and costs count as zero.
        """

    def separate(self, values: Values) -> list[Cut]:
        """Cuts that hold for every solution, but not for these values."""

    def branch(self, values: Values) -> list[Cut | int]:
        """Bans, of which every solution keeps one, likeliest first. None if the values are whole.

        A ban holds at 0 a sum that is never above 1. One handed over before goes by number.
        """

    def accept(self, values: Values) -> None:
        """These need no cut and no branch, and are better than all before."""
