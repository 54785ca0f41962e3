"""Method price: a first fit, then branch and cut and price for each stretch of the day."""

import math
from functools import partial

from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic, listing
from stationlang.errors import InputError
from stationlang.ir.absorbing import absorbed
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.ir.solution import Outcome
from stationlang.planning.day import Day, Part
from stationlang.planning.pricing.master import PatternMaster
from stationlang.planning.scope import most_paths
from stationlang.scenario.model import CAPACITY_TERMS
from stationlang.solving.backend import find_backend
from stationlang.solving.budget import Budget, OutOfTimeError

LP_ERROR = 0.01
MOST_PATHS = 1_000
"""From one call to the next. Pricing tries each."""
MOST_CALLS = 500
"""Of one working, as pricing recurses over them."""


def obstacle(problem: Problem) -> str | None:
    """What the plan has that pricing cannot honour."""
    factors = problem.objective[0].factors
    obstacles = {
        "a period": problem.period,
        "rules on more than one train's places": absorbed(problem).rules,
        "ranked objectives": len(problem.objective) > 1,
        "a negative factor": any(factor < 0 for factor in factors.values()),
        f"over {MOST_PATHS} ways between two calls": most_paths(problem) > MOST_PATHS,
        f"over {MOST_CALLS} calls of a train": any(
            len(working.calls) > MOST_CALLS for working in problem.workings
        ),
    }
    obstacles |= {term.name: term in factors for term in (*CAPACITY_TERMS, MAX_CONSECUTIVE_DELAY)}
    return next((name for name, present in obstacles.items() if present), None)


def price_plan(problem: Problem, backend: str | None, budget: Budget) -> Outcome:
    if backend not in (None, "scip"):
        raise InputError.at(None, f"method price runs on scip, not {backend}", "leave one out")
    problem = absorbed(problem)
    try:
        day = Day(problem, budget)
    except OutOfTimeError:
        return Outcome("unknown")
    # More threads would only share the GIL.
    day.improve(partial(price_part, math.inf), replace(day.budget, workers=1), insist=True)
    return day.outcome()


def price_part(rounds: float, part: Part, budget: Budget) -> Outcome:
    master = PatternMaster(part.problem, part.first_fit, rounds, budget)
    known = part.value[0] if part.value else None
    least = find_backend("scip").branch_and_price(master, known, budget)
    if least == math.inf:
        names = listing(working.name for working in part.problem.workings)
        return Outcome("infeasible", reason=Diagnostic(f"these trains cannot all run: {names}"))
    bound = math.ceil(max(0, least) - LP_ERROR)
    return Outcome("feasible" if master.best else "unknown", master.best, (bound,))
