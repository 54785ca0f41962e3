"""The whole pattern model, built and handed to a solver."""

from collections.abc import Iterable, Mapping

from stationlang.errors import InputError
from stationlang.ir.conditions import Condition
from stationlang.ir.grounding import ground
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import open_prospects
from stationlang.ir.solution import Status
from stationlang.planning.crowding import add_crowding
from stationlang.planning.occupation import TooManyPairsError, add_occupation, add_resources_used
from stationlang.planning.patterns import PatternModel
from stationlang.planning.pieces import Choice, Closed, Legs, list_pieces
from stationlang.planning.rules import add_rules
from stationlang.planning.scope import choose_scope
from stationlang.planning.swaps import forbid_swaps
from stationlang.scenario.model import EXPECTED_DELAY, OCCUPATION, RESOURCES_USED
from stationlang.solving.backend import find_backend, solve_ranked
from stationlang.solving.budget import Budget
from stationlang.solving.model import Model

MOST_EXPORTED_PIECES = 2_000_000


def solve_patterns(
    problem: Problem,
    legs: Mapping[int, Legs],
    start: Mapping[int, Choice | None],
    backend: str | None,
    budget: Budget,
    conditions: Iterable[Condition] = (),
) -> tuple[Status, list[int | None], dict[int, Choice | None]]:
    """Of the problem's rules, it keeps just the conditions given."""
    patterns = _patterns(problem, legs, conditions, budget)
    solver = find_backend(backend)(patterns.model, budget)
    answer, bounds = solve_ranked(solver, patterns.hint(start))
    return answer.status, bounds, patterns.choices(answer.values) if answer.values else {}


def whole_model(problem: Problem, budget: Budget) -> Model:
    """The day as one model, for export."""
    scope, whole = choose_scope(problem, MOST_EXPORTED_PIECES)
    if not whole:
        message = "this plan has too many patterns to write out"
        raise InputError.at(None, message, "narrow `shift`, or make its `step` coarser")
    closed = Closed(problem)
    legs = [list_pieces(problem, working, scope, closed, budget) for working in problem.workings]
    try:
        conditions = ground(problem, open_prospects(problem))
        return _patterns(problem, dict(enumerate(legs)), conditions, budget).model
    except TooManyPairsError:
        raise too_large() from None


def too_large() -> InputError:
    message = "this plan has too many pairs of blocking times for a model of `occupation`"
    return InputError.at(None, message, "narrow `shift`, or solve it by the default method")


def _patterns(
    problem: Problem, legs: Mapping[int, Legs], conditions: Iterable[Condition], budget: Budget
) -> PatternModel:
    if EXPECTED_DELAY in problem.terms:
        hint = "solve it by the default method or routecare, or take it out of the objective"
        raise InputError.at(None, "expected_delay is simulated, so no solver's model has it", hint)
    patterns = PatternModel(problem, legs, budget)
    forbid_swaps(patterns)
    for term in problem.terms:
        if term.name == "crowding":
            add_crowding(patterns, term)
    if OCCUPATION in problem.terms:
        add_occupation(patterns)
    if RESOURCES_USED in problem.terms:
        add_resources_used(patterns)
    patterns.finish()
    add_rules(patterns, conditions)
    return patterns
