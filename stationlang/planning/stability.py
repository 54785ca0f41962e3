"""Makes a stable plan: one whose objective has `occupation`, `expected_delay` or `resources_used`.

RouteCare goes first, so the default method is never worse than it. A solver then proves the
optimum, or, where delay counts, branch and bound does.
"""

from collections.abc import Collection
from contextlib import suppress
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from stationlang.ir.absorbing import absorbed
from stationlang.ir.problem import SHIFT, Level, Problem
from stationlang.ir.solution import Outcome, Solution
from stationlang.planning.branching import Goal, explore, improve
from stationlang.planning.candidates import Candidates
from stationlang.planning.pieces import Closed, join, list_pieces
from stationlang.planning.planner import make_plan
from stationlang.planning.routecare import RouteCare, Step
from stationlang.planning.scope import choose_scope
from stationlang.planning.valuing import Best, Front, Valuer, Worth
from stationlang.scenario.model import CAPACITY_TERMS, EXPECTED_DELAY, Effort, Term
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.verifier import appraise

MOST_PIECES = 50_000


class StablePlan(Struct, frozen=True):
    outcome: Outcome
    candidates: Candidates | None = None
    trace: list[Step] = []


class ParetoFront(Struct, frozen=True):
    plans: list[tuple[Solution, Worth]]
    complete: bool


def make_stable_plan(
    problem: Problem,
    given: Solution,
    effort: Effort,
    method: str,
    backend: str | None,
    budget: Budget,
) -> StablePlan:
    """It starts from the `given` plan, or from one with no conflict if that has any."""
    problem = absorbed(problem)
    if appraise(replace(problem, objective=()), given).violations:
        first = make_plan(_without(problem, CAPACITY_TERMS), backend, budget.share(0.5))
        if first.solution is None:
            return StablePlan(replace(first, bound=()))
        given = first.solution
    try:
        search = _Search(problem, given, False, budget)
    except OutOfTimeError:
        return StablePlan(Outcome("feasible", given, (None,) * len(problem.objective)))
    trace = (
        [] if method == "patterns" else RouteCare(search.valuer, effort, budget).run(search.best)
    )
    if method == "patterns":
        search.solve(backend, budget, insist=True)
    elif method == "default":
        search.prove(backend, budget)
    return StablePlan(search.outcome(), search.valuer.candidates, trace)


def pareto_front(problem: Problem, best: Solution, budget: Budget) -> ParetoFront:
    """Of the three terms, among plans that cost no more than `best` in all other terms."""
    try:
        search = _Search(absorbed(problem), best, True, budget)
    except OutOfTimeError:
        return ParetoFront([], False)
    valuer = search.valuer
    front = Front(valuer, valuer.candidates.start)
    complete = search.branch(front, (1,), budget)
    plans = [(valuer.candidates.solution(picks), valuer.worth(picks)) for picks in front.members()]
    return ParetoFront(plans, complete)


class _Search:
    def __init__(self, problem: Problem, start: Solution, pareto: bool, budget: Budget) -> None:
        budget.tell("listing routes")
        self._problem = problem
        scope, self._every_piece = choose_scope(problem, MOST_PIECES)
        closed = Closed(problem)
        self._legs = {
            number: list_pieces(problem, working, scope, closed, budget)
            for number, working in enumerate(problem.workings)
        }
        candidates = Candidates(problem, self._legs, start, pareto, budget)
        self._every_run = self._every_piece and candidates.whole
        self.valuer = Valuer(candidates, pareto)
        self.best = Best(self.valuer)
        self._bound: list[int | None] = [None] * len(problem.objective)
        if self._every_run:
            self._bound = list(self.valuer.bound((), candidates.of).levels)

    @property
    def proven(self) -> bool:
        return tuple(self._bound) == self.best.levels

    def outcome(self) -> Outcome:
        solution, bound = self.best.solution, tuple(self._bound)
        return Outcome("optimal" if self.proven else "feasible", solution, bound)

    def prove(self, backend: str | None, budget: Budget) -> None:
        delay_counts = EXPECTED_DELAY in self._problem.terms
        if backend or not (delay_counts or self.proven):
            self.solve(backend, budget.share(0.3 if delay_counts else 0.6), insist=False)
        if not self.proven and self.branch(self.best, (1, 3), budget):
            self._bound = list(self.best.levels)

    def branch(self, goal: Goal, widths: tuple[int, ...], budget: Budget) -> bool:
        """Whether the goal is sure to have all that it wants."""
        with suppress(OutOfTimeError):
            for width in widths:
                budget.tell(f"planning {width} of the trains at a time again")
                improve(self.valuer, goal, width, budget)
            budget.tell("branch and bound")
            explore(self.valuer, goal, (), budget)
            return self._every_run
        return False

    def solve(self, backend: str | None, budget: Budget, insist: bool) -> None:
        """Off the main thread, so that Ctrl-C is heard."""
        budget.tell("solving the exact model")
        budget.each(partial(self._solve, backend, insist), [budget])

    def _solve(self, backend: str | None, insist: bool, budget: Budget) -> None:
        """Without its delay, an objective's first level is still a bound."""
        # Solvers take a second to load, which RouteCare should not wait for.
        from stationlang.planning.exact import solve_patterns, too_large
        from stationlang.planning.occupation import TooManyPairsError

        problem = self._problem
        relaxed = problem if insist else _without(problem, (EXPECTED_DELAY,))
        try:
            _, bounds, choices = solve_patterns(
                relaxed, self._legs, {}, backend, budget, self.valuer.candidates.conditions
            )
        except OutOfTimeError:
            return
        except TooManyPairsError:
            if insist:
                raise too_large() from None
            if backend:
                budget.announce(f"the model of occupation is too large for {backend}; searching")
            return
        if choices:
            self.best.adopt(
                tuple(
                    join(working, *choice) if (choice := choices[number]) else None
                    for number, working in enumerate(problem.workings)
                )
            )
        for rank, bound in enumerate(bounds if self._every_piece else ()):
            if bound is not None:
                self._bound[rank] = max(bound, bound if (old := self._bound[rank]) is None else old)
            if bound != self.best.levels[rank] or EXPECTED_DELAY in problem.objective[rank].factors:
                break  # The solver's lower levels are under values other than ours.


def _without(problem: Problem, terms: Collection[Term]) -> Problem:
    levels = (
        Level({t: f for t, f in level.factors.items() if t not in terms} or {SHIFT: 0}, level.scale)
        for level in problem.objective
    )
    return replace(problem, objective=tuple(levels))
