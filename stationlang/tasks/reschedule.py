"""`reschedule`: from a scenario and a disruption to a verified recovery."""

from msgspec.structs import replace

from stationlang.diagnostics import listing
from stationlang.dispatch.advice import actions, impact
from stationlang.dispatch.engine import check_method, prepared, recover
from stationlang.dispatch.front import pareto_front
from stationlang.errors import InternalError
from stationlang.formats.displib import DisplibProblem
from stationlang.formats.displib_solutions import check_listing, events_of
from stationlang.formats.schedules import scaled, train_runs
from stationlang.ir.problem import Problem
from stationlang.ir.recovery import RecoveryLowering, check_recovery, rule_of
from stationlang.ir.solution import Outcome
from stationlang.results import Milestone, Schedule
from stationlang.scenario.model import Disruption, Plan, Recovery, Scenario
from stationlang.solving.backend import check_backend
from stationlang.solving.budget import Budget
from stationlang.tasks.blame import with_recovery_conflict
from stationlang.tasks.options import recovery_method
from stationlang.tasks.outcomes import verified
from stationlang.tasks.solve import needed_plan
from stationlang.tasks.verify import as_plan


def reschedule(
    scenario: Scenario,
    recovery: Recovery,
    disruption: Disruption,
    start: Plan | Schedule | None,
    pareto: bool,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> Schedule:
    check_backend(backend)
    check_recovery(recovery)
    method = recovery_method(recovery, method, budget.first_solution)
    check_method(
        rule_of(recovery),
        bool(scenario.period),
        method,
        None if isinstance(start, Plan) else backend,
    )
    given = (
        needed_plan(scenario, start, backend, budget.share(0.5))
        if isinstance(start, Plan)
        else start
    )
    planned = as_plan(scenario, given.trains) if given else None
    if recovery.routes == "backup" and not any(run and run.backups for run in planned or ()):
        budget.announce(
            f"recovery {recovery.name} may use backup platforms, but it starts from none"
        )
    lowering = RecoveryLowering(scenario, recovery, disruption, planned)
    problem = lowering.problem(disruption.delays)
    _warn_of_unplaced(problem, lowering, disruption, budget)
    budget = prepared(problem, method, budget)
    outcome = recover(problem, method, backend, budget.share(0.2 if pareto else 1))
    start_from = (
        None
        if planned is None
        else train_runs(scenario, lowering.timetable, planned, nominal=False)
    )

    def written(outcome: Outcome) -> Schedule:
        schedule = replace(
            verified(problem, outcome),
            plan=given.plan if given else None,
            recovery=recovery.name,
            disruption=disruption.name,
            planned=start_from,
        )
        if outcome.solution is None:
            return schedule
        return replace(
            schedule,
            trains=train_runs(scenario, problem, outcome.solution, nominal=True),
            actions=actions(lowering, problem, outcome.solution),
            impact=impact(lowering, problem, outcome.solution),
            progress=_milestones(problem, outcome),
        )

    if outcome.status == "infeasible":
        return with_recovery_conflict(written(outcome), problem, method, backend, budget)
    if not pareto or outcome.solution is None:
        return written(outcome)
    front, complete = pareto_front(
        problem, lambda posed, share: recover(posed, method, backend, share), budget
    )
    options = [written(Outcome("feasible", choice.solution, outcome.bound)) for choice in front]
    best = min([written(outcome), *options], key=lambda option: option.objective)
    return replace(best, front=tuple(options), front_complete=complete)


def _warn_of_unplaced(
    problem: Problem, lowering: RecoveryLowering, disruption: Disruption, budget: Budget
) -> None:
    """Trains that should be in the area by now, but whose position is not given."""
    if disruption.now is None:
        return
    overdue = [
        working.name
        for working, run in zip(problem.workings, lowering.expected, strict=True)
        if run
        and working.operations[run.operations[1]].move
        and run.starts[1] + disruption.delays.get(working.name, 0) < disruption.now
    ]
    if overdue:
        budget.announce(
            f"with no position given, these trains have yet to enter: {listing(overdue)}"
        )


def _milestones(problem: Problem, outcome: Outcome) -> tuple[Milestone, ...]:
    return tuple(
        Milestone(round(seconds, 3), tuple(map(scaled, problem.objective, value)))
        for seconds, value in outcome.progress
    )


def dispatch(
    loaded: DisplibProblem, method: str | None, backend: str | None, budget: Budget
) -> Schedule:
    check_backend(backend)
    problem = loaded.problem
    method = recovery_method(None, method, budget.first_solution)
    check_method(None, False, method, backend)
    outcome = recover(problem, method, backend, budget)
    schedule = verified(problem, outcome)
    events = () if outcome.solution is None else events_of(problem, outcome.solution)
    if fault := next(check_listing(problem, events), None):
        raise InternalError(f"a solution's events are out of order:\n{fault}")
    return replace(schedule, events=events, progress=_milestones(problem, outcome))
