"""`check`: what stands in the way of the timetable, as written or as disrupted."""

from collections.abc import Iterator

from msgspec.structs import replace

from stationlang.clock import FOREVER, clock
from stationlang.diagnostics import Diagnostic, listing
from stationlang.dispatch.gridlock import Stuck, gridlocks
from stationlang.ir.lower import lower_timetable
from stationlang.ir.problem import Problem, Working
from stationlang.ir.recovery import RecoveryLowering
from stationlang.ir.solution import Run, Solution
from stationlang.ir.timetable import as_written
from stationlang.scenario.model import Disruption, Recovery, Scenario
from stationlang.scenario.objectives import DEFAULT_RECOVERY
from stationlang.verifier import appraise
from stationlang.verifier.rules import Judge


def forecast(
    scenario: Scenario, disruption: Disruption, plan: Solution | None = None
) -> tuple[Problem, Solution]:
    """Each train on its usual route as if it were alone: on time, or as late as it has to be."""
    timetable = lower_timetable(scenario)
    if disruption == Disruption():
        return timetable, as_written(scenario, timetable) if plan is None else plan
    lowering = RecoveryLowering(
        scenario, Recovery("", DEFAULT_RECOVERY, routes="keep"), disruption, plan
    )
    problem = lowering.problem(disruption.delays)
    runs = map(_delayed, problem.workings, lowering.expected)
    workings = tuple(w if w.has_route else replace(w, cancellation=()) for w in problem.workings)
    return replace(problem, workings=workings, queues=()), tuple(runs)


def _delayed(working: Working, run: Run | None) -> Run | None:
    if not run or not working.has_route:
        return None
    starts, ready = [], -FOREVER
    for index, start in zip(run.operations[1:], run.starts[1:], strict=True):
        operation = working.operations[index]
        starts.append(min(operation.latest, max(start, ready, operation.earliest)))
        ready = starts[-1] + operation.duration
    return Run(run.operations, (starts[0], *starts))


def conflicts(scenario: Scenario, disruption: Disruption) -> list[Diagnostic]:
    """Warnings only: mending them is what a plan or a recovery is for."""
    problem, solution = forecast(scenario, disruption)
    found = [working.blocked for working in problem.workings if working.blocked]
    for working, run in zip(problem.workings, solution, strict=True):
        found += _too_slow(working, run) if run and disruption == Disruption() else ()
    if violations := appraise(problem, solution).violations:
        found += [*violations, *(_deadlock(problem, ring) for ring in gridlocks(problem, solution))]
    found += _broken_rules(scenario, problem, solution)
    return [replace(conflict, severity="warning") for conflict in found]


def _deadlock(problem: Problem, ring: list[Stuck]) -> Diagnostic:
    names = [problem.workings[stuck.working].name for stuck in ring]
    steps = (
        f"{name} waits for {problem.resources[stuck.resource]}, held by {holder}"
        for stuck, name, holder in zip(ring, names, [*names[1:], names[0]], strict=True)
    )
    message = (
        f"left alone, {listing(names)} deadlock at {clock(max(stuck.since for stuck in ring))}"
    )
    return Diagnostic(message, problem.workings[ring[0].working].span, "; ".join(steps))


def _too_slow(working: Working, run: Run) -> Iterator[Diagnostic]:
    for index, time in sorted(run.times(working).items()):
        point = working.points[index]
        if point.nominal is not None and time > point.nominal:
            yield Diagnostic(
                f"{working.name} cannot make its {point.kind} at {point.where} "
                f"by {clock(point.nominal)}",
                working.span,
                f"on its default route, with its least stays, the earliest is {clock(time)}",
            )
            return


def _broken_rules(scenario: Scenario, problem: Problem, solution: Solution) -> list[Diagnostic]:
    """Whatever plans ignore, and those that may be broken at a price too."""
    judge = Judge(problem, solution)
    return [breach for rule in scenario.rules for breach in judge.breaches(rule)]
