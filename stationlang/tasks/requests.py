"""From the names and files that a user gives to the task that they ask for."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from msgspec.structs import replace

from stationlang.errors import InputError, NoScheduleError
from stationlang.formats.displib import DisplibProblem
from stationlang.formats.displib_solutions import read_solution
from stationlang.formats.documents import read_schedule, to_json
from stationlang.ir.recovery import lower_recovery
from stationlang.results import Assessment, Explanation, Schedule, SimulationReport
from stationlang.scenario.choices import (
    choose_disruption,
    choose_plan,
    choose_recovery,
    choose_simulation,
)
from stationlang.scenario.model import Plan, Scenario
from stationlang.solving.backend import check_backend
from stationlang.solving.budget import Budget
from stationlang.tasks import assess as assessing
from stationlang.tasks import explain as explaining
from stationlang.tasks import reschedule as rescheduling
from stationlang.tasks import simulate as simulating
from stationlang.tasks import solve as solving
from stationlang.tasks import verify as verifying
from stationlang.tasks.compile import compile_problem
from stationlang.tasks.options import only_scenario
from stationlang.tasks.replanning import Brief, brief_of, check_train

Loaded = Scenario | DisplibProblem


def solve(
    loaded: Loaded,
    plan: str | None,
    schedule: Schedule | Path | None,
    pinned: Sequence[str],
    pareto: bool,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> Schedule:
    if isinstance(loaded, DisplibProblem):
        _refuse_names(
            loaded, plan=plan, schedule=schedule, pins=pinned or None, front=pareto or None
        )
        return rescheduling.dispatch(loaded, method, backend, budget)
    old = None if schedule is None else _read(schedule)
    if plan is None and old and old.plan in loaded.plans:
        plan = old.plan
    chosen = choose_plan(loaded, plan)
    return solving.solve(loaded, chosen, method, backend, budget, pareto, old, pinned)


def explain(
    loaded: Loaded,
    train: str,
    plan: str | None,
    schedule: Schedule | Path | None,
    recovery: str | None,
    disruption: str | None,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> Explanation:
    """A recovery or disruption that is named is solved first, unless the schedule is of it."""
    scenario = only_scenario(loaded, "an explanation")
    check_train(scenario, train)
    check_backend(backend)
    given = None if schedule is None else _read(schedule)
    if given and given.recovery:
        _refuse_others(given, plan=plan, recovery=recovery, disruption=disruption)
        return explaining.explain_recovery(scenario, given, train, method, backend, budget)
    if given and not (recovery or disruption):
        brief = brief_of(scenario, choose_plan(scenario, plan or given.plan), given)
        return explaining.explain_plan(brief, given, train, method, backend, budget)
    if recovery or disruption:
        share = budget.share(0.6)
        made = reschedule(
            scenario, recovery, disruption, plan, given, False, method, backend, share
        )
        if made.status not in ("optimal", "feasible"):
            why = made.reason or "none was found in the time allowed"
            raise NoScheduleError(f"recovery {made.recovery} has no schedule: {why}")
        found = explaining.explain_recovery(scenario, made, train, method, backend, budget)
    else:
        chosen = choose_plan(scenario, plan)
        made = solving.needed_plan(scenario, chosen, backend, budget.share(0.5), method)
        brief = Brief(scenario, chosen)
        found = explaining.explain_plan(brief, made, train, method, backend, budget)
    return replace(found, status="optimal" if made.status == "optimal" else "feasible")


def _refuse_others(recovered: Schedule, **names: str | None) -> None:
    for kind, name in names.items():
        if name not in (None, getattr(recovered, kind)):
            message = f"this schedule is a recovery that was not made with {kind} {name}"
            raise InputError.at(None, message, f"leave out the {kind}, or the schedule")


def assess(
    loaded: Loaded,
    plan: str | None,
    schedule: Schedule | Path | None,
    window: tuple[int, int] | None,
    threshold: float | None,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> Assessment:
    scenario = only_scenario(loaded, "an assessment")
    if plan is not None and schedule is not None:
        raise InputError.at(
            None, "an assessment is of a plan or of a schedule", "give only one of them"
        )
    given = None if schedule is None else _read(schedule)
    chosen = choose_plan(scenario, given.plan if given else plan)
    return assessing.assess(scenario, chosen, given, window, threshold, method, backend, budget)


def reschedule(
    loaded: Loaded,
    recovery: str | None,
    disruption: str | None,
    plan: str | None,
    schedule: Schedule | Path | None,
    pareto: bool,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> Schedule:
    if isinstance(loaded, DisplibProblem):
        _refuse_names(
            loaded,
            recovery=recovery,
            disruption=disruption,
            plan=plan,
            schedule=schedule,
            front=pareto or None,
        )
        return rescheduling.dispatch(loaded, method, backend, budget)
    chosen = choose_recovery(loaded, recovery), choose_disruption(loaded, disruption)
    return rescheduling.reschedule(
        loaded, *chosen, _starting_point(loaded, plan, schedule), pareto, method, backend, budget
    )


def _starting_point(
    scenario: Scenario, plan: str | None, schedule: Schedule | Path | None
) -> Plan | Schedule | None:
    if plan is not None and schedule is not None:
        raise InputError.at(
            None, "a recovery starts from a plan or from a schedule", "give only one of them"
        )
    return (
        choose_plan(scenario, plan) if plan is not None else _read(schedule) if schedule else None
    )


def simulate(
    loaded: Loaded,
    simulation: str | None,
    schedules: Mapping[str, Schedule | Path],
    seed: int | None,
    trace: Path | None,
    scheduler: str | None,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> SimulationReport:
    scenario = only_scenario(loaded, "a simulation")
    chosen = choose_simulation(scenario, simulation)
    chosen = chosen if seed is None else replace(chosen, seed=seed)
    given = {plan: _read(schedule) for plan, schedule in schedules.items()}
    return simulating.simulate(scenario, chosen, given, trace, scheduler, method, backend, budget)


def verify(
    loaded: Loaded,
    schedule: Schedule | Path,
    plan: str | None,
    recovery: str | None,
    disruption: str | None,
) -> verifying.Judgement:
    if isinstance(loaded, Scenario):
        return verifying.verify(loaded, _read(schedule), plan, recovery, disruption)
    _refuse_names(loaded, plan=plan, recovery=recovery, disruption=disruption)
    if isinstance(schedule, Schedule):
        return verifying.verify_events(loaded, schedule.events or (), None)
    solution = read_solution(schedule)
    return verifying.verify_events(loaded, solution.events, solution.objective_value)


def compile_stage(
    loaded: Loaded,
    stage: str,
    plan: str | None,
    recovery: str | None,
    disruption: str | None,
    schedule: Path | None,
    budget: Budget,
) -> bytes:
    """A recovery if anything of one is named or the stage needs one; else a plan."""
    if isinstance(loaded, DisplibProblem):
        _refuse_names(
            loaded, plan=plan, recovery=recovery, disruption=disruption, schedule=schedule
        )
        return (
            to_json(loaded.document)
            if stage == "displib"
            else compile_problem(loaded.problem, stage, budget)
        )
    if not (recovery or disruption or schedule or (stage == "displib" and not plan)):
        return compile_problem(Brief(loaded, choose_plan(loaded, plan)).problem, stage, budget)
    chosen = choose_recovery(loaded, recovery), choose_disruption(loaded, disruption)
    start = _starting_point(loaded, plan, schedule)
    given = solving.needed_plan(loaded, start, None, budget) if isinstance(start, Plan) else start
    planned = verifying.as_plan(loaded, given.trains) if given else None
    return compile_problem(lower_recovery(loaded, *chosen, planned), stage, budget)


def _refuse_names(loaded: DisplibProblem, **options: object) -> None:
    for option, value in options.items():
        if value is not None:
            raise InputError.at(
                None, f"{loaded.name} is a DISPLIB problem, which has no {option}", "leave it out"
            )


def _read(schedule: Schedule | Path) -> Schedule:
    return schedule if isinstance(schedule, Schedule) else read_schedule(schedule)
