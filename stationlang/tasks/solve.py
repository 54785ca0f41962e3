"""`solve`: from a scenario to a verified plan."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from msgspec.structs import replace

from stationlang.errors import NoScheduleError
from stationlang.formats.changes import changes_between
from stationlang.formats.previous import timetabled_times
from stationlang.formats.schedules import scaled, train_runs
from stationlang.ir.problem import Problem
from stationlang.ir.replanning import Former, breaking_ties, prices_change
from stationlang.ir.solution import Outcome
from stationlang.ir.timetable import as_written
from stationlang.planning.planner import make_plan
from stationlang.results import Iteration, Number, RouteCareRun, Schedule
from stationlang.scenario.model import CAPACITY_TERMS, Plan, Scenario
from stationlang.solving.backend import check_backend
from stationlang.solving.budget import Budget
from stationlang.tasks.blame import with_plan_conflict
from stationlang.tasks.options import plan_method
from stationlang.tasks.outcomes import verified
from stationlang.tasks.replanning import Brief, previous_of, with_former_backups
from stationlang.verifier import appraise
from stationlang.verifier.value import reported

if TYPE_CHECKING:  # They load numpy, which other plans should not wait for.
    from stationlang.planning.stability import StablePlan
    from stationlang.planning.valuing import Worth


def solve(
    scenario: Scenario,
    plan: Plan,
    method: str | None,
    backend: str | None,
    budget: Budget,
    pareto: bool = False,
    old: Schedule | None = None,
    pinned: Iterable[str] = (),
) -> Schedule:
    check_backend(backend)
    method = plan_method(plan, method)
    brief = Brief(scenario, plan, previous_of(scenario, old) if old else None, pinned)
    problem, share = brief.problem, budget.share(0.5) if pareto else budget
    if old:
        if added := problem.objective[: -len(plan.objective.levels)]:
            names = ", then ".join(term.name for level in added for term in level.factors)
            budget.announce(f"minimising {names}, and only then the objective of plan {plan.name}")
        outcome, run = nearest_plan(brief, problem, brief.former, method, backend, share)
    else:
        if prices_change(problem):
            budget.announce("with no old schedule to start from, nothing counts as a change")
        outcome, run = _best_plan(brief, problem, method, backend, share)
    schedule = replace(_written(brief, outcome), routecare=run)
    if outcome.solution is None:
        return with_plan_conflict(schedule, brief, backend, budget)
    if not pareto:
        return schedule

    from stationlang.planning.stability import pareto_front

    front = pareto_front(problem, outcome.solution, budget)
    if not front.complete:
        budget.announce("the front is the best found, and is not proven complete")
    options = []
    for solution, worth in front.plans:
        option = _written(brief, Outcome("feasible", solution, outcome.bound))
        options.append(replace(option, terms=_capacity_terms(worth) | option.terms))
    return replace(schedule, front=tuple(options), front_complete=front.complete)


def needed_plan(
    scenario: Scenario, plan: Plan, backend: str | None, budget: Budget, method: str | None = None
) -> Schedule:
    """A plan that other work builds on."""
    schedule = solve(
        scenario,
        plan,
        method,
        backend,
        replace(budget, tell=lambda text: budget.tell(f"plan {plan.name}: {text}")),
    )
    if schedule.status in ("infeasible", "unknown"):
        why = schedule.reason or "none was found in the time allowed"
        raise NoScheduleError(f"plan {plan.name} has no schedule: {why}")
    return schedule


def nearest_plan(
    brief: Brief, problem: Problem, former: Former, method: str, backend: str | None, budget: Budget
) -> tuple[Outcome, RouteCareRun | None]:
    """Of the best plans, the one nearest to the former courses."""
    posed = breaking_ties(brief.scenario, problem, former)
    outcome, run = _best_plan(brief, posed, method, backend, budget)
    outcome = replace(outcome, bound=outcome.bound[: len(problem.objective)])
    if outcome.solution is None:
        return outcome, run
    solution = with_former_backups(problem, outcome.solution, former)
    proven = outcome.status == "optimal" or outcome.bound == appraise(problem, solution).levels
    return replace(outcome, status="optimal" if proven else "feasible", solution=solution), run


def _best_plan(
    brief: Brief, problem: Problem, method: str, backend: str | None, budget: Budget
) -> tuple[Outcome, RouteCareRun | None]:
    if method == "price":
        from stationlang.planning.pricing.planner import obstacle, price_plan

        if not (why := obstacle(problem)):
            return price_plan(problem, backend, budget), None
        budget.announce(f"method price cannot honour {why}; the default method takes over")
        method = "default"
    if method == "routecare" or any(term in CAPACITY_TERMS for term in problem.terms):
        from stationlang.planning.stability import make_stable_plan

        given = as_written(brief.scenario, brief.problem)
        stable = make_stable_plan(problem, given, brief.plan.effort, method, backend, budget)
        return stable.outcome, _routecare_run(brief.problem, stable)
    return make_plan(problem, backend, budget, pricing=method != "patterns"), None


def _written(brief: Brief, outcome: Outcome) -> Schedule:
    scenario, problem, previous = brief.scenario, brief.problem, brief.previous
    schedule = replace(
        verified(problem, outcome), plan=brief.plan.name, pinned=brief.pinned or None
    )
    if outcome.solution is None:
        return schedule
    trains = train_runs(scenario, problem, outcome.solution, nominal=False)
    return replace(
        schedule,
        trains=trains,
        timetabled=timetabled_times(scenario, problem),
        previous=previous,
        changes=changes_between(scenario, previous.trains, trains) if previous else None,
    )


def _routecare_run(problem: Problem, stable: StablePlan) -> RouteCareRun | None:
    if not stable.candidates or not stable.trace:
        return None
    names = {term.name for term in problem.terms}
    trace = (
        Iteration(
            step.rule,
            tuple(map(scaled, problem.objective, step.worth.levels)),
            tuple(map(scaled, problem.objective, step.best)),
            {name: amount for name, amount in _capacity_terms(step.worth).items() if name in names},
        )
        for step in stable.trace
    )
    listed = stable.candidates
    return RouteCareRun(listed.routes, listed.dominated, listed.conflicting_pairs, tuple(trace))


def _capacity_terms(worth: Worth) -> dict[str, Number]:
    amounts = zip(CAPACITY_TERMS, (worth.occupation, worth.delay, worth.resources), strict=True)
    return {term.name: reported(term, amount) for term, amount in amounts}
