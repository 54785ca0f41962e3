"""How hot the search runs, and for how long."""

import time
from collections.abc import Iterator

from stationlang.dispatch.search.searcher import Searcher
from stationlang.solving.budget import Budget

HOTTEST, COLDEST = 0.7, 0.02
"""Temperatures, as shares of what a hindered train typically loses."""
QUENCH = 0.9
"""After this much of a cycle only improvements count, which lets the lower levels have a say."""
PAUSE = 0.04
"""Seconds between looks at the clock."""
STAGES = 50


def _temperature(searcher: Searcher, progress: float) -> float:
    if progress >= QUENCH:
        return 0.0
    return float(searcher.typical_loss() * HOTTEST * (COLDEST / HOTTEST) ** (progress / QUENCH))


def cool(searcher: Searcher, moves: float, budget: Budget) -> Iterator[None]:
    """One cycle of so many moves, or a faster one if the budget ends first. Pauses often."""
    allowed, made, batch = budget.left, 0, 4
    while budget.left and made < moves and searcher.cost > searcher.floor:
        began = time.monotonic()
        searcher.improve(
            batch, _temperature(searcher, max(made / moves, 1 - budget.left / allowed))
        )
        made += batch
        fitting = int(batch * PAUSE / max(1e-6, time.monotonic() - began))
        batch = max(1, int(min(fitting, 2 * batch, moves / STAGES)))
        yield


def cool_briefly(searcher: Searcher, moves: int) -> None:
    """A short cycle that never looks at the clock, so that its result depends on the seed alone."""
    for progress in (0.3, 0.6, 0.9, 1.0):
        if searcher.cost > searcher.floor:
            searcher.improve(moves // 4, _temperature(searcher, progress))
