"""A minimal set of conditions that cannot hold together."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from stationlang.explaining.conditions import Condition, Conditions
from stationlang.solving.budget import Budget

FIRST_WINDOW = 8
"""Trains that clash are mostly near in time, and a few of them are solved in a moment."""


class Pared(NamedTuple):
    conditions: list[Condition]
    minimal: bool


def find_conflict(conditions: Conditions, budget: Budget) -> Pared:
    """It must be known that all of them together cannot hold."""
    trains = _window(conditions, FIRST_WINDOW, budget.share(0.5)) or conditions.trains
    return _conflict_among(trains, conditions, budget)


def look_for_conflict(conditions: Conditions, budget: Budget) -> Pared | None:
    """A few trains may prove a problem impossible that is too large to be proven so whole."""
    trains = _window(conditions, 2, budget)
    return _conflict_among(trains, conditions, budget) if trains else None


def _conflict_among(window: list[Condition], conditions: Conditions, budget: Budget) -> Pared:
    def clash(kept: Sequence[Condition]) -> bool | None:
        holds = conditions.hold(kept, budget)
        return None if holds is None else not holds

    others = conditions.others
    trains = pare(window, lambda kept: clash([*kept, *others]), budget)
    rest = pare(others, lambda kept: clash([*trains.conditions, *kept]), budget)
    return Pared([*trains.conditions, *rest.conditions], trains.minimal and rest.minimal)


def pare(
    conditions: Sequence[Condition],
    suffice: Callable[[Sequence[Condition]], bool | None],
    budget: Budget,
) -> Pared:
    """Leaves out all that it can, in ever smaller pieces. More must suffice wherever fewer do."""
    kept, size = list(conditions), len(conditions)
    while kept:
        size, position, proven = max(1, size // 2), 0, True
        while position < len(kept):
            if not budget.left:
                return Pared(kept, False)
            rest = kept[:position] + kept[position + size :]
            if verdict := suffice(rest):
                kept = rest
            else:
                position += size
                proven &= verdict is not None
        if size == 1:
            return Pared(kept, proven)
    return Pared([], True)


def _window(conditions: Conditions, width: int, budget: Budget) -> list[Condition] | None:
    """A run of trains that has no schedule by itself."""
    budget.tell("looking for what is to blame")
    trains = conditions.trains
    while 2 * width <= len(trains):
        for first in range(0, len(trains) - width // 2, width // 2):
            window = trains[first : first + width]
            if conditions.hold([*window, *conditions.others], budget) is False:
                return window
        width *= 4
    return None
