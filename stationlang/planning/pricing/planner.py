"""Method price: a first fit of unshifted patterns, then branch and price for each stretch."""

import math
from contextlib import suppress

from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic, listing
from stationlang.errors import InputError
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.ir.solution import Outcome, Solution
from stationlang.planning.greedy import FirstFit
from stationlang.planning.pieces import Closed, Scope, choose_scope, join, list_pieces, most_paths
from stationlang.planning.pricing.master import Choices, PatternMaster
from stationlang.planning.pricing.reach import stretches
from stationlang.scenario.model import CAPACITY_TERMS
from stationlang.solving.backend import find_backend
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.verifier import appraise

MOST_PATHS = 1_000
"""From one call to the next. Pricing tries each."""
MOST_CALLS = 500
"""Of one working, as pricing recurses over them."""


def obstacle(problem: Problem) -> str | None:
    """What the plan has that pricing cannot honour."""
    factors = problem.objective[0].factors
    obstacles = {
        "a period": problem.period,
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
    parts, bound = sorted(stretches(problem, closed), key=len), 0
    # The small ones first, so that the time which they do not need goes to the large.
    for position, members in enumerate(parts):
        share = budget.share(len(members) / sum(map(len, parts[position:])))
        with suppress(OutOfTimeError):
            share.check()
            start = {number: choices[number] for number in members if number in choices}
            known = _value(problem, start) if len(start) == len(members) else None
            master = PatternMaster(problem, members, start, scope, share)
            least = scip.branch_and_price(master, known, share)
            if least == math.inf:
                return Outcome("infeasible", reason=_why(problem, members))
            choices |= master.choices
            bound += math.ceil(max(0, least) - 0.01)
        budget.tell(f"{position + 1} of {len(parts)} stretches of the day priced")
    if len(choices) < len(problem.workings):
        return Outcome("unknown", None, (bound,))
    choices = dict(sorted(choices.items()))
    proven = _value(problem, choices) == bound
    return Outcome("optimal" if proven else "feasible", _runs(problem, choices), (bound,))


def _first_fit(problem: Problem, closed: Closed, budget: Budget) -> Choices:
    """Lacks the workings that must run and have found no place."""
    scope, _ = choose_scope(problem, 0)
    fit = FirstFit(problem, closed)
    placed = [
        number
        for number, working in enumerate(problem.workings)
        if fit.add(number, list_pieces(problem, working, scope, closed, budget))
    ]
    return {number: fit.choices[number] for number in placed}


def _runs(problem: Problem, choices: Choices) -> Solution:
    return tuple(
        join(problem.workings[number], *choice) if choice else None
        for number, choice in choices.items()
    )


def _value(problem: Problem, choices: Choices) -> int:
    """Of these workings alone."""
    part = problem.only({number: problem.workings[number] for number in choices})
    return appraise(part, _runs(problem, choices)).levels[0]


def _why(problem: Problem, members: list[int]) -> Diagnostic:
    names = listing(problem.workings[number].name for number in members)
    remedy = "allow larger shifts, or let trains be cancelled by minimising cancellations"
    return Diagnostic(f"these trains cannot all run: {names}", None, remedy)
