"""`simulate`: solves the plans, plays the days and sums them up."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from msgspec.structs import replace

from stationlang.diagnostics import suggest
from stationlang.dispatch.engine import check_method, check_rules, searches
from stationlang.errors import InputError, unsupported
from stationlang.formats.documents import to_json
from stationlang.formats.output import make_folder, write_atomically
from stationlang.formats.spreadsheets import delays_csv
from stationlang.ir.lower import check_plan
from stationlang.ir.recovery import RecoveryLowering, check_recovery, rule_of
from stationlang.results import Schedule, SimulationReport
from stationlang.scenario.model import Disruption, Scenario, Simulation
from stationlang.simulation.experiment import Experiment, Played
from stationlang.simulation.interpreter import Strategy
from stationlang.simulation.replications import Job, play_all
from stationlang.simulation.summary import differences, summarise
from stationlang.solving.backend import check_backend
from stationlang.solving.budget import Budget
from stationlang.tasks.options import plan_method, recovery_method
from stationlang.tasks.solve import needed_plan
from stationlang.tasks.verify import as_plan


def simulate(
    scenario: Scenario,
    simulation: Simulation,
    given: Mapping[str, Schedule],
    trace: Path | None,
    scheduler: str | None,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> SimulationReport:
    """The time left in the budget is for each plan that has to be solved."""
    _check(scenario, simulation, given, method, backend, budget.first_solution)
    if trace:
        make_folder(trace)
    seconds, schedules = budget.left, dict(given)
    for plan, _ in simulation.comparisons:
        if plan.name not in schedules:
            schedules[plan.name] = needed_plan(scenario, plan, backend, budget.renewed(seconds))
    for name, schedule in schedules.items() if trace else ():
        assert trace
        write_atomically(trace / f"plan-{_file_name(name)}.json", to_json(schedule))

    # A backend is for the plans. With none to solve, it can only be meant for the recoveries.
    method = method or ("exact" if backend and len(given) == len(schedules) else None)
    experiment = _experiment(
        scenario, simulation, schedules, method, backend, budget.first_solution, traced=bool(trace)
    )
    if experiment.searches and not scheduler:
        from stationlang.dispatch.search.warmup import (
            warm_up,  # Once here, not in every worker at once.
        )

        warm_up(budget.announce)
    played: dict[Job, Played] = {}
    days = simulation.replications * len(simulation.comparisons)
    for job, day in play_all(experiment, scheduler, budget):
        if trace and day.schedule:
            _keep(trace, day.schedule, job[1], simulation.replications)
        played[job] = replace(day, schedule=None)
        budget.tell(f"{len(played)} of {days} days simulated")
    return _report(simulation, schedules, played)


def _check(
    scenario: Scenario,
    simulation: Simulation,
    given: Mapping[str, Schedule],
    method: str | None,
    backend: str | None,
    first_solution: bool,
) -> None:
    """Everything that can be refused, before any time is spent."""
    check_backend(backend)
    if scenario.period:
        hint = "write the day out with `every` in place of `period`"
        raise unsupported(simulation.span, "simulating a periodic timetable", hint)
    plans = {plan.name: plan for plan, _ in simulation.comparisons}
    for name in given.keys() - plans.keys():
        message = f"simulation {simulation.name} compares no plan {name}"
        raise InputError.at(None, message, suggest(name, plans, "its plans"))
    for name in plans.keys() - given.keys():
        plan_method(plans[name], None)
        check_plan(plans[name])
    for _, recovery in simulation.comparisons:
        check_recovery(recovery)
        unused = None if plans.keys() - given.keys() else backend
        chosen = recovery_method(recovery, method, first_solution)
        check_method(rule_of(recovery), False, chosen, unused)


def _experiment(
    scenario: Scenario,
    simulation: Simulation,
    schedules: Mapping[str, Schedule],
    method: str | None,
    backend: str | None,
    first_solution: bool,
    traced: bool,
) -> Experiment:
    plans = {name: as_plan(scenario, schedule.trains) for name, schedule in schedules.items()}
    closures = tuple(
        closure for incident in simulation.incidents for closure in incident.disruption.closures
    )
    strategies = tuple(
        Strategy(
            RecoveryLowering(scenario, recovery, Disruption(closures=closures), plans[plan.name]),
            recovery_method(recovery, method),
            backend,
            first_solution,
        )
        for plan, recovery in simulation.comparisons
    )
    for strategy in strategies:
        check_rules(strategy.lowering.problem({}), strategy.method)
    compiled = any(searches(s.lowering.problem({}), s.method) for s in strategies)
    return Experiment(scenario, simulation, strategies, traced, compiled)


def _keep(trace: Path, day: Schedule, replication: int, replications: int) -> None:
    number = f"{replication:0{len(str(replications))}}"
    names = "-".join(_file_name(name or "") for name in (day.plan, day.recovery))
    write_atomically(trace / f"day-{number}-{names}.json", to_json(day))
    write_atomically(trace / f"delays-{number}.csv", delays_csv(day))


def _file_name(name: str) -> str:
    """Safe on any system, and different for different names."""
    return re.sub(r"\W", lambda sign: f"%{ord(sign[0]):02X}", name)[:100]


def _report(
    simulation: Simulation, schedules: Mapping[str, Schedule], played: Mapping[Job, Played]
) -> SimulationReport:
    numbers = range(len(simulation.comparisons))
    whole = sorted({r for _, r in played if all((number, r) in played for number in numbers)})
    results = []
    for number, (plan, recovery) in enumerate(simulation.comparisons if whole else ()):
        days = [played[number, replication] for replication in whole]
        results.append(
            summarise(
                (plan.name, recovery.name),
                sum(not train.cancelled for train in schedules[plan.name].trains),
                [day.day for day in days],
                sum((day.arrivals for day in days), Counter()),
                sum((day.knock_on for day in days), Counter()),
                [seconds for day in days for seconds in day.call_times],
            )
        )
    return SimulationReport(
        simulation=simulation.name,
        seed=simulation.seed,
        replications=len(whole),
        plans={name: schedule.status for name, schedule in schedules.items()},
        results=tuple(results),
        differences=differences(results),
    )
