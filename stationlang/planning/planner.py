"""Makes a plan: a small day by listing its patterns, a large one stretch by stretch."""

from functools import partial

from msgspec.structs import replace

from stationlang.ir.absorbing import absorbed
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.ir.solution import Outcome
from stationlang.planning.day import Day, Part
from stationlang.planning.listed import ListingPlanner
from stationlang.planning.pricing.planner import obstacle, price_part
from stationlang.planning.scope import has_more_pieces
from stationlang.solving.budget import Budget, OutOfTimeError

SMALL_DAY = 5_000
"""A day with no more pieces is listed whole at once."""
PRICING_ROUNDS, PRICING_SHARE = 500, 0.5
"""The most that pricing gets by default: rounds for a hundred trains, and of a stretch's time."""


def make_plan(
    problem: Problem, backend: str | None, budget: Budget, pricing: bool = True
) -> Outcome:
    """Unless a backend is named or there is to be no `pricing`, a large day is priced first."""
    problem = absorbed(problem)
    try:
        if _is_one_piece(problem) or not has_more_pieces(problem, SMALL_DAY):
            return ListingPlanner(problem, backend, budget).run()
        day = Day(problem, budget)
    except OutOfTimeError:
        return Outcome("unknown")
    if pricing and not backend:
        # More threads would only share the GIL.
        day.improve(_price_briefly, replace(day.budget, workers=1))
    day.improve(partial(_list_and_solve, backend), day.budget, insist=bool(backend))
    return day.outcome()


def _is_one_piece(problem: Problem) -> bool:
    """Whether trains may bear on each other however far apart they run."""
    return bool(problem.period or problem.rules) or MAX_CONSECUTIVE_DELAY in problem.terms


def _price_briefly(part: Part, budget: Budget) -> Outcome:
    """Pricing proves most stretches soonest, but a solver is better at those that need a search."""
    if obstacle(part.problem):
        return Outcome("unknown")
    return price_part(
        PRICING_ROUNDS * max(1, len(part.problem.workings) / 100), part, budget.share(PRICING_SHARE)
    )


def _list_and_solve(backend: str | None, part: Part, budget: Budget) -> Outcome:
    return ListingPlanner(part.problem, backend, budget).run()
