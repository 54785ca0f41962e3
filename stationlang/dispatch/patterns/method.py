"""Model (10) of Caprara et al., solved for the groups of trains that are in each other's way."""

from stationlang.dispatch.bounds import least_costs, windows_of
from stationlang.dispatch.exact import Parts, Solved, solve_together
from stationlang.dispatch.incumbent import Incumbent
from stationlang.dispatch.patterns.grid import MINUTE, OPEN, Grid, TooManyPiecesError, on_grid
from stationlang.dispatch.patterns.orders import keep_orders, keep_queue
from stationlang.dispatch.propagate import is_settled, propagate, retime
from stationlang.dispatch.prover import Prover
from stationlang.errors import InputError, unsupported
from stationlang.ir.problem import Problem, Working
from stationlang.ir.situation import has_left
from stationlang.ir.solution import Outcome, Run, Solution
from stationlang.planning.patterns import PatternModel
from stationlang.planning.pieces import Choice, Legs
from stationlang.planning.swaps import forbid_swaps
from stationlang.solving.backend import find_backend, solve_ranked
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.solving.model import Sum, add_into
from stationlang.verifier import appraise

FIRST_REACH = 2 * MINUTE
"""How long each train may wait at first. It doubles for those that would wait longer."""
MOST_PIECES = 100_000


def recover_by_patterns(problem: Problem, backend: str | None, budget: Budget) -> Outcome:
    _check(problem)
    if is_settled(problem) and (kept := propagate(problem)).solution is None:
        return kept  # The model would only try ever longer waits.
    incumbent = Incumbent(problem, budget)
    budget.each(Prover(incumbent, backend, _solve_group).work, [budget])
    return incumbent.outcome()


def _check(problem: Problem) -> None:
    if problem.period:
        hint = "use the default method, or write the day out with `every` in place of `period`"
        raise unsupported(None, "method patterns for a periodic recovery", hint)
    message, hint = "method patterns is for recoveries at one station", "use the default method"
    first = None
    for working in problem.workings:
        if not working.span:
            raise InputError.at(None, f"{message}, and a DISPLIB problem has none", hint)
        if len(working.calls) > 1:
            message += f", and {working.name} has {len(working.calls)} calls"
            raise InputError.at(working.calls[1].span, message, hint)
        for call in working.calls:
            station = working.points[call.arrival].where
            if station != (first := first or station):
                raise InputError.at(call.span, f"{message}, not {first} and {station}", hint)


def _solve_group(
    problem: Problem, known: Solution | None, backend: str | None, budget: Budget, _: Parts
) -> Solved:
    """`optimal` says that the grid has nothing better to give. Only the bound proves anything."""
    bound, exact = least_costs(problem), on_grid(problem)
    value = appraise(problem, known).levels if known else None
    windows = windows_of(problem, value[0] if value and exact else None)
    wider = [n for n, working in enumerate(problem.workings) if not has_left(working)]
    reaches = dict.fromkeys(wider, FIRST_REACH if len(wider) > 1 else 0)
    legs: dict[int, Legs] = {}
    try:
        while True:
            for number in wider:
                room = MOST_PIECES - sum(len(leg) for own in legs.values() for leg in own)
                grid = Grid(problem, number, windows[number], reaches[number], budget)
                legs[number] = grid.legs(room)
                reaches[number] = max(FIRST_REACH, 2 * reaches[number])
            patterns = _model(problem, legs, budget)
            solver = find_backend(backend)(patterns.model, budget)
            solver.diving = budget.first_solution
            answer, bounds = solve_ranked(solver, {})
            if answer.status == "infeasible":
                break
            if exact and not solver.diving:
                pairs = zip(least_costs(problem), bounds, strict=False)
                bound = max(bound, tuple(max(old, new or 0) for old, new in pairs))
            if answer.values is None:
                raise OutOfTimeError
            choices = patterns.choices(answer.values)
            wider = [n for n, choice in choices.items() if choice and choice[0][-1].after == OPEN]
            if not wider:
                solution = _solution(problem, choices)
                if value and value < appraise(problem, solution).levels:
                    solution = known or solution
                return Solved("optimal" if solver.diving else answer.status, solution, bound)
    except OutOfTimeError:
        return Solved("unknown", known, bound)
    except TooManyPiecesError:
        budget.announce("trains wait too long for method patterns; the exact model takes them over")
        return solve_together(problem, known, backend, budget)
    if exact:
        return Solved("infeasible", None, bound)
    budget.announce("some trains fit on no minute grid; the exact model takes them over")
    return solve_together(problem, known, backend, budget)


def _model(problem: Problem, legs: dict[int, Legs], budget: Budget) -> PatternModel:
    patterns = PatternModel(problem, legs, budget)
    forbid_swaps(patterns)
    keep_orders(patterns)
    for queue in problem.queues:
        keep_queue(patterns, queue)
    model = patterns.finish()
    ties = _tie_break(patterns)
    if budget.first_solution:
        # A dive sees one objective. The paper's has only the first level, too.
        model.levels = [(add_into(ties, model.levels[0][0], max(ties.values(), default=1)), 0)]
    elif ties:
        model.levels.append((ties, 0))
    return patterns


def _tie_break(patterns: PatternModel) -> Sum:
    """Of two equal solutions, one with no open piece is better, then one on the usual routes."""
    problem, ties = patterns.problem, Sum()
    most = 1 + sum(len(working.operations) for working in problem.workings)
    for number, legs in patterns.legs.items():
        usual = problem.usual[number] if problem.usual else ()
        for flag, piece in (item for leg in legs for item in leg.items()):
            strays = sum(index not in usual for index in piece.operations)
            if weight := most if piece.after == OPEN else strays:
                ties[flag] = weight
    return ties


def _solution(problem: Problem, choices: dict[int, Choice | None]) -> Solution:
    """No train waits for a whole minute where it could go sooner."""
    solution = tuple(
        _run(working, choices.get(number, ([], {})))
        for number, working in enumerate(problem.workings)
    )
    return retime(problem, solution) or solution


def _run(working: Working, choice: Choice | None) -> Run | None:
    if choice is None:
        return None
    pieces, operations = choice[0], working.operations
    path = [index for piece in pieces for index in piece.operations]
    starts = [start for piece in pieces for start in piece.starts]
    end = pieces[-1].departure if pieces else operations[-1].earliest
    return Run((0, *path, working.last), (operations[0].earliest, *starts, end))
