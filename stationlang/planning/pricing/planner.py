"""Method price: a first fit with the least shifts, then branch and price for each stretch."""

import math
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic, listing
from stationlang.errors import InputError
from stationlang.ir.absorbing import absorbed
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.ir.solution import Outcome, Solution
from stationlang.planning.greedy import FirstFit
from stationlang.planning.pieces import Closed, Scope, join, list_pieces, most_paths, nearest_shifts
from stationlang.planning.pricing.master import Choices, PatternMaster
from stationlang.planning.pricing.reach import stretches
from stationlang.scenario.model import CAPACITY_TERMS
from stationlang.solving.backend import find_backend
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.verifier import appraise

FIRST_SHIFTS, FIRST_PATHS = (1, 4, 9), 32
"""How many the first fit tries for a train, until it fits."""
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
        # Off the main thread, so that Ctrl-C is heard. More threads would only share the GIL.
        return replace(budget, workers=1).each(lambda own: _plan(problem, own), [budget])[0]
    except OutOfTimeError:
        return Outcome("unknown")


def _plan(problem: Problem, budget: Budget) -> Outcome:
    assert problem.planning
    closed = Closed(problem)
    choices = _first_fit(problem, closed, budget)
    scip = find_backend("scip")
    scope = Scope(tuple(sorted(problem.planning.shifts, key=abs)), MOST_PATHS)
    parts = sorted(map(tuple, stretches(problem, closed)), key=len)
    bounds, pending = dict.fromkeys(parts, 0), parts
    # The small ones first, so that the time which they do not need goes to the large.
    while pending and budget.left:
        unproven = []
        for position, members in enumerate(pending):
            share = budget.share(len(members) / sum(map(len, pending[position:])))
            if not share.left:
                break
            master = PatternMaster(problem, members, _of(members, choices), scope, share)
            least = scip.branch_and_price(master, _value(problem, members, choices), share)
            if least == math.inf:
                return Outcome("infeasible", reason=_why(problem, members))
            choices |= master.choices
            bounds[members] = max(bounds[members], math.ceil(max(0, least) - 0.01))
            if not share.left:
                unproven.append(members)
            budget.tell(f"{position + 1} of {len(pending)} stretches of the day priced")
        pending = unproven
    bound = sum(bounds.values())
    if len(choices) < len(problem.workings):
        return Outcome("unknown", None, (bound,))
    everyone = range(len(problem.workings))
    proven = _value(problem, everyone, choices) == bound
    solution = _runs(problem, _of(everyone, choices))
    return Outcome("optimal" if proven else "feasible", solution, (bound,))


def _first_fit(problem: Problem, closed: Closed, budget: Budget) -> Choices:
    """Lacks the workings that must run and have found no place."""
    assert problem.planning
    shifts = nearest_shifts(problem.planning.shifts)
    fit, choices = FirstFit(problem, closed), Choices()
    for number, working in enumerate(problem.workings):
        for count in FIRST_SHIFTS:
            scope = Scope(tuple(sorted(shifts[:count], key=abs)), FIRST_PATHS)
            if fit.add(number, list_pieces(problem, working, scope, closed, budget)):
                choices[number] = fit.choices[number]
            if choices.get(number) or count >= len(shifts):
                break
    return choices


def _of(members: Iterable[int], choices: Choices) -> Choices:
    return {number: choices[number] for number in members if number in choices}


def _runs(problem: Problem, choices: Choices) -> Solution:
    return tuple(
        join(problem.workings[number], *choice) if choice else None
        for number, choice in choices.items()
    )


def _value(problem: Problem, members: Sequence[int], choices: Choices) -> int | None:
    """Of these workings alone, if all have a place."""
    own = _of(members, choices)
    if len(own) < len(members):
        return None
    part = problem.only({number: problem.workings[number] for number in members})
    return appraise(part, _runs(problem, own)).levels[0]


def _why(problem: Problem, members: Sequence[int]) -> Diagnostic:
    names = listing(problem.workings[number].name for number in members)
    remedy = "allow larger shifts, or let trains be cancelled by minimising cancellations"
    return Diagnostic(f"these trains cannot all run: {names}", None, remedy)
