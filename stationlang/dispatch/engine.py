"""Solves a recovery with the method that suits it. Solvers and numba load only if they are used."""

import math
import time
from collections.abc import Mapping

from msgspec.structs import replace

from stationlang.clock import FOREVER
from stationlang.dispatch.incumbent import Incumbent
from stationlang.dispatch.propagate import is_settled, no_route, propagate
from stationlang.dispatch.reach import least_charges
from stationlang.errors import InputError, unsupported
from stationlang.ir.absorbing import absorbed
from stationlang.ir.problem import Dispatching, Problem
from stationlang.ir.solution import Outcome, Run, Solution
from stationlang.solving.budget import Budget

MOVES_IN_A_STEP = 40
"""For each hindered working, each time that a simulation re-schedules."""
TRIALS_IN_A_STEP = 12
"""Reroutings that ROMA may try, each time."""
UNRULED_SHARE = 0.15
"""Of the time, for a first schedule that ignores the rules."""
SECONDS_IN_A_STEP = 60
"""For the methods that could otherwise go on for ever, each time."""


def check_method(rule: str | None, periodic: bool, method: str, backend: str | None) -> None:
    """Refuse the combinations in which something that was asked for would not happen."""
    sequenced = f"`order {rule}`" if rule else "method roma" if method == "roma" else None
    if sequenced and (backend or method in ("exact", "search", "patterns")):
        other = f"backend {backend}" if backend else f"method {method}"
        raise InputError.at(None, f"{sequenced} has no use for {other}", "leave that out")
    if method == "search" and backend:
        raise InputError.at(
            None, f"method search has no use for backend {backend}", "leave one out"
        )
    if sequenced and periodic:
        hint = "write the day out with `every` in place of `period`"
        raise unsupported(None, f"{sequenced} on a periodic timetable", hint)


def check_rules(problem: Problem, method: str) -> None:
    """Refuse the rules that a method cannot keep."""
    order = problem.dispatching.rule
    unable = f"`order {order}`" if order else f"method {method}"
    if (order or method not in ("default", "exact")) and (rules := absorbed(problem).rules):
        what = "term" if rules[0].term and rules[0].cost is None else "rule"
        remedy = "use `order free`" if order else "use the default method"
        raise InputError.at(
            rules[0].span,
            f"{unable} cannot honour {what} {rules[0].name}",
            f"it knows only of rules on one train's platforms and sections; {remedy}",
        )
    least_charges(problem)


def prepared(problem: Problem, method: str, budget: Budget) -> Budget:
    """Compiles the search if it is needed and never was, which the time limit does not count."""
    if not searches(problem, method) or problem.period:
        return budget
    from stationlang.dispatch.search.warmup import warm_up

    def compiling(message: str) -> None:
        budget.announce(message)
        budget.tell("compiling")

    return budget.longer(warm_up(compiling))


def recover(problem: Problem, method: str, backend: str | None, budget: Budget) -> Outcome:
    """`method` is `default`, `search`, `exact`, `patterns` or `roma`. A named backend runs."""
    problem = absorbed(problem)
    if reason := no_route(problem):
        return Outcome("infeasible", reason=reason)
    if problem.rules:
        return _obeying(problem, method, backend, budget)
    if method == "patterns":
        from stationlang.dispatch.patterns.method import recover_by_patterns

        return recover_by_patterns(problem, backend, budget)
    budget = prepared(problem, method, budget)
    incumbent = Incumbent(problem, budget)
    if not is_settled(problem) and (method == "roma" or problem.dispatching.rule):
        _sequence(incumbent, {}, method, budget, FOREVER)
        return incumbent.outcome()
    if is_settled(problem):
        outcome = propagate(problem)
        if outcome.solution is None:
            return outcome
        if not problem.workings or (method != "exact" and not backend):
            incumbent.offer(outcome.solution)
            incumbent.raise_bound(incumbent.value or ())
            return incumbent.outcome()
        method = "exact"
    if method == "exact" or problem.period:  # The search knows nothing of other periods.
        from stationlang.dispatch.prover import Prover

        budget.each(Prover(incumbent, backend).work, [budget])
    else:
        from stationlang.dispatch.team import Team

        Team(incumbent, backend, budget, proving=method != "search").run()
    return incumbent.outcome()


def _obeying(problem: Problem, method: str, backend: str | None, budget: Budget) -> Outcome:
    from stationlang.dispatch.obeying import obey

    check_rules(problem, method)
    budget = prepared(problem, method, budget)
    if method != "default" or problem.period:
        return obey(problem, None, backend, budget, proving_only=True)
    share = replace(
        budget.share(UNRULED_SHARE), tell=lambda text: budget.tell(f"without the rules: {text}")
    )
    unruled = recover(replace(problem, rules=()), method, None, share)
    return obey(problem, unruled, backend, budget, proving_only=False)


def _replan_obeying(
    problem: Problem, current: Mapping[int, Run | None], method: str, backend: str | None, seed: int
) -> Outcome:
    """The search cannot weigh a price, so its schedule will do only where there is none."""
    from stationlang.dispatch.mending import mended
    from stationlang.dispatch.obeying import obey

    check_rules(problem, method)
    start = None
    if method == "default":
        start = replan(replace(problem, rules=()), current, method, backend, seed).solution
        start = start and mended(problem, start)
        if start and not any(rule.term for rule in problem.rules):
            return Outcome("feasible", start)
    budget = Budget(time.monotonic() + SECONDS_IN_A_STEP, seed=seed)
    return obey(problem, Outcome("feasible", start), backend, budget, proving_only=True)


def searches(problem: Problem, method: str) -> bool:
    """Whether the search's kernels are needed."""
    sequenced = problem.dispatching.rule is not None
    return method in ("default", "search") and not (sequenced or is_settled(problem))


def replan(
    problem: Problem,
    current: Mapping[int, Run | None],
    method: str,
    backend: str | None,
    seed: int,
    first_solution: bool = False,
) -> Outcome:
    """A simulation's call: from the current runs, with an effort that no clock decides."""
    problem = absorbed(problem)
    if reason := no_route(problem):
        return Outcome("infeasible", reason=reason)
    if problem.rules:
        return _replan_obeying(problem, current, method, backend, seed)
    if method not in ("exact", "patterns") and is_settled(problem):
        return propagate(problem)
    budget = Budget(time.monotonic() + SECONDS_IN_A_STEP, seed=seed, first_solution=first_solution)
    if method == "roma" or problem.dispatching.rule:
        incumbent = Incumbent(problem, budget)
        _sequence(incumbent, current, method, budget, TRIALS_IN_A_STEP)
        return incumbent.outcome()
    if searches(problem, method) and (solution := _search_briefly(problem, current, seed)):
        return Outcome("feasible", solution)
    return recover(problem, "patterns" if method == "patterns" else "exact", backend, budget)


def _sequence(
    incumbent: Incumbent,
    current: Mapping[int, Run | None],
    method: str,
    budget: Budget,
    trials: int,
) -> None:
    from stationlang.dispatch.roma.rerouting import roma

    roma(incumbent, current, method == "roma", budget, trials)
    if incumbent.solution is None and not incumbent.impossible and budget.left:
        # These routes deadlock in any order. The paper asks a person for others; we search.
        unruled = replace(incumbent.problem, dispatching=Dispatching())
        budget = prepared(unruled, "default", budget)
        found = _search_briefly(unruled, {}, budget.seed)
        other = (
            Outcome("feasible", found)
            if found
            else recover(unruled, "exact", None, budget.share(0.5))
        )
        incumbent.impossible = other.reason
        if other.solution:
            roma(incumbent, dict(enumerate(other.solution)), method == "roma", budget, trials)


def _search_briefly(
    problem: Problem, current: Mapping[int, Run | None], seed: int
) -> Solution | None:
    from stationlang.dispatch.search.cooling import cool_briefly
    from stationlang.dispatch.search.network import build_network
    from stationlang.dispatch.search.searcher import Searcher

    searcher = Searcher(problem, build_network(problem), seed)
    if searcher.start(current, 50) or searcher.start({}, 500):
        cool_briefly(searcher, MOVES_IN_A_STEP * searcher.hindered())
    return searcher.best() if searcher.best_cost < math.inf else None
