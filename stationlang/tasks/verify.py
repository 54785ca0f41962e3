"""`verify`: what is wrong with a schedule, and what it is worth."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic
from stationlang.errors import InputError, NoScheduleError
from stationlang.formats.displib import DisplibProblem
from stationlang.formats.displib_solutions import check_listing, runs_of
from stationlang.formats.schedules import MismatchError, named_terms, scaled, solution_of
from stationlang.ir.lower import lower_plan, lower_timetable
from stationlang.ir.problem import Problem
from stationlang.ir.recovery import RecoveryLowering
from stationlang.ir.solution import Solution
from stationlang.results import Event, Schedule, TrainRun, Verdict
from stationlang.scenario.choices import (
    choose_disruption,
    choose_plan,
    choose_recovery,
    choose_simulation,
)
from stationlang.scenario.model import Disruption, Recovery, Scenario
from stationlang.tasks.replanning import brief_of
from stationlang.verifier import appraise

Judgement = tuple[Verdict, tuple[Diagnostic, ...]]
"""The verdict, and its violations and warnings with their places in the file."""


def verify(
    scenario: Scenario,
    schedule: Schedule,
    plan: str | None,
    recovery: str | None,
    disruption: str | None,
) -> Judgement:
    """Under what the schedule records, unless an argument names something else."""
    if not schedule.trains and scenario.trains:
        return _rejected(
            [Diagnostic(f"this file has no schedule; its status is {schedule.status}")]
        )
    try:
        if recovery or disruption or schedule.recovery or schedule.disruption:
            lowering, problem, *_ = recovery_of(scenario, schedule, plan, recovery, disruption)
            return _judge(problem, solution_of(scenario, lowering.frame, schedule.trains))
        brief = brief_of(scenario, choose_plan(scenario, plan or schedule.plan), schedule)
        solution = solution_of(scenario, brief.unpinned, schedule.trains)
        verdict, violations = _judge(brief.unpinned, solution)
        broken = tuple(brief.broken_pins(solution))
        return _rejected(violations + broken) if broken else (verdict, violations)
    except MismatchError as mismatch:
        return _rejected(mismatch.violations)


def verify_events(
    loaded: DisplibProblem, events: Sequence[Event], claimed: float | None
) -> Judgement:
    try:
        verdict, violations = _judge(loaded.problem, runs_of(loaded.problem, events))
    except MismatchError as mismatch:
        return _rejected(mismatch.violations)
    violations = violations or tuple(check_listing(loaded.problem, events))
    if violations:
        return _rejected(violations)
    if claimed in (None, verdict.objective[0]):
        return verdict, ()
    # As with a hand-edited schedule, it is valued afresh.
    message = f"its objective_value is {claimed}, but it costs {verdict.objective[0]}"
    return replace(verdict, warnings=(message,)), (Diagnostic(message, severity="warning"),)


def as_plan(scenario: Scenario, trains: Sequence[TrainRun]) -> Solution:
    """A schedule to start from. It may break a plan's rules, but must be one that can be run."""
    try:
        return _runnable(scenario, lower_timetable(scenario), trains)
    except MismatchError as mismatch:
        faults = "\n\n".join(map(str, mismatch.violations[:10]))
        raise NoScheduleError(f"the schedule to start from is not valid\n\n{faults}") from None


def _runnable(scenario: Scenario, timetable: Problem, trains: Sequence[TrainRun]) -> Solution:
    solution = solution_of(scenario, timetable, trains)
    workings = tuple(replace(working, cancellation=()) for working in timetable.workings)
    if violations := appraise(
        replace(timetable, workings=workings, connections=()), solution
    ).violations:
        raise MismatchError(violations)
    return solution


def recovery_of(
    scenario: Scenario,
    schedule: Schedule,
    plan: str | None = None,
    recovery: str | None = None,
    disruption: str | None = None,
) -> tuple[RecoveryLowering, Problem, Recovery, Disruption]:
    """The recovery to judge a schedule by, and what it is made from."""
    # A plan that is to be judged as a recovery is its own starting point.
    start = schedule.planned if schedule.recovery else schedule.trains
    if start is None and (plan or schedule.plan):
        message = f"this recovery does not carry the trains of plan {plan or schedule.plan}"
        raise InputError.at(None, message, "keep the key `planned` that `reschedule` writes")
    planned = None if start is None else _runnable(scenario, lower_timetable(scenario), start)
    if (
        plan
        and planned
        and (
            faults := appraise(
                lower_plan(scenario, choose_plan(scenario, plan)), planned
            ).violations
        )
    ):
        raise MismatchError(faults)

    upset = choose_disruption(scenario, disruption or schedule.disruption)
    if schedule.simulation and not disruption:
        incidents = choose_simulation(scenario, schedule.simulation).incidents
        upset = Disruption(
            None, schedule.delays or {}, tuple(c for i in incidents for c in i.disruption.closures)
        )
    chosen = choose_recovery(scenario, recovery or schedule.recovery)
    lowering = RecoveryLowering(scenario, chosen, upset, planned)
    problem = lowering.problem(upset.delays)
    if not schedule.simulation or not schedule.excused:
        return lowering, problem, chosen, upset
    closures = [
        replace(
            closure,
            spared=frozenset(
                (number, index)
                for number, working in enumerate(problem.workings)
                for index, operation in enumerate(working.operations)
                if problem.resources[closure.resource] in schedule.excused.get(operation.train, ())
            ),
        )
        for closure in problem.closures
    ]
    return lowering, replace(problem, closures=tuple(closures)), chosen, upset


def _judge(problem: Problem, solution: Solution) -> Judgement:
    appraisal = appraise(problem, solution)
    if appraisal.violations:
        return _rejected(appraisal.violations)
    objective = tuple(map(scaled, problem.objective, appraisal.levels))
    return Verdict(valid=True, objective=objective, terms=named_terms(appraisal.terms)), ()


def _rejected(violations: Sequence[Diagnostic]) -> Judgement:
    return Verdict(valid=False, violations=_worded(violations)), tuple(violations)


def _worded(violations: Iterable[Diagnostic]) -> tuple[str, ...]:
    return tuple(f"{v.message}: {v.hint}" if v.hint else v.message for v in violations)
