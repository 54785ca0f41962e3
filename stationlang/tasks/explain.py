"""`explain`: why one train runs as it does, in a plan or in a recovery."""

from collections.abc import Callable

from msgspec import Struct
from msgspec.structs import replace

from stationlang.clock import duration, interval
from stationlang.diagnostics import listing
from stationlang.dispatch.engine import recover
from stationlang.errors import InputError, NoScheduleError
from stationlang.explaining.chains import Chains
from stationlang.explaining.conditions import Conditions, Solver
from stationlang.explaining.conflicts import find_conflict
from stationlang.explaining.forcing import forced, frozen, newly_broken, obstacles, within_reach
from stationlang.explaining.wishes import Wish, wishes
from stationlang.formats.changes import changes_between
from stationlang.formats.schedules import (
    MismatchError,
    named_terms,
    scaled,
    solution_of,
    train_runs,
)
from stationlang.ir.courses import Course, course_of
from stationlang.ir.problem import Problem
from stationlang.ir.solution import Outcome, Solution
from stationlang.results import Choice, Explanation, Schedule, TrainRun
from stationlang.scenario import model
from stationlang.scenario.model import Scenario
from stationlang.solving.budget import Budget
from stationlang.tasks.blame import conflict_of, plan_conditions, recovery_conditions
from stationlang.tasks.options import plan_method, recovery_method
from stationlang.tasks.outcomes import verified
from stationlang.tasks.replanning import Brief
from stationlang.tasks.solve import nearest_plan
from stationlang.tasks.verify import recovery_of
from stationlang.verifier import appraise


class _Case(Struct, frozen=True):
    """A valid schedule, and the means to ask what else could have been."""

    scenario: Scenario
    schedule: Schedule
    problem: Problem
    unpinned: Problem
    solution: Solution
    solver: Solver
    conditions_of: Callable[[Problem], Conditions]


def explain_plan(
    brief: Brief,
    schedule: Schedule,
    train: str,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> Explanation:
    method = plan_method(brief.plan, method)
    solution = _valid(brief.scenario, brief.unpinned, brief.problem, schedule)
    present = [
        course_of(working, run) if run else None
        for working, run in zip(brief.problem.workings, solution, strict=True)
    ]

    def solver(problem: Problem, share: Budget) -> Outcome:
        return nearest_plan(brief, problem, present, method, backend, share)[0]

    case = _Case(
        brief.scenario,
        schedule,
        brief.problem,
        brief.unpinned,
        solution,
        solver,
        lambda problem: plan_conditions(brief, backend, problem),
    )
    return _explanation(case, train, brief.past.courses.get(train), budget)


def explain_recovery(
    scenario: Scenario,
    schedule: Schedule,
    train: str,
    method: str | None,
    backend: str | None,
    budget: Budget,
) -> Explanation:
    try:
        lowering, problem, recovery, disruption = recovery_of(scenario, schedule)
    except MismatchError as mismatch:
        raise _invalid(mismatch) from None
    method = recovery_method(recovery, method)
    solution = _valid(scenario, lowering.frame, problem, schedule)
    number, duty = _duty(scenario, train)
    if (planned := lowering.planned[number]) is None:
        hint = "leave out the recovery and the disruption, to have the plan explained"
        raise InputError.at(None, f"{train} is cancelled in the plan, and so stays cancelled", hint)
    # Of two equal schedules, the one nearer to this is to be taken.
    usual = tuple(run.operations if run else () for run in solution)

    def solver(posed: Problem, share: Budget) -> Outcome:
        return recover(replace(posed, usual=usual), method, backend, share)

    case = _Case(
        scenario,
        schedule,
        problem,
        problem,
        solution,
        solver,
        lambda posed: recovery_conditions(method, backend, posed),
    )
    former = course_of(lowering.timetable.workings[number], planned)
    explanation = _explanation(case, train, former, budget)
    chains = Chains(problem, solution, disruption)
    if not (worst := chains.worst(number, duty)):
        return replace(explanation, delay=0)
    point = problem.workings[number].points[worst[1]]
    late = f". Its worst delay is {duration(worst[0])}, on {point.kind} at {point.where}"
    chain = tuple(chains.behind(number, worst[1]))
    return replace(explanation, text=explanation.text + late, delay=worst[0], chain=chain)


def _duty(scenario: Scenario, train: str) -> tuple[int, model.Duty]:
    duties = ((n, duty) for n, working in enumerate(scenario.workings) for duty in working.duties)
    return next((number, duty) for number, duty in duties if duty.train.name == train)


def _valid(scenario: Scenario, frame: Problem, problem: Problem, schedule: Schedule) -> Solution:
    try:
        solution = solution_of(scenario, frame, schedule.trains)
        if violations := appraise(problem, solution).violations:
            raise MismatchError(violations)
    except MismatchError as mismatch:
        raise _invalid(mismatch) from None
    return solution


def _invalid(mismatch: MismatchError) -> NoScheduleError:
    faults = "\n\n".join(map(str, mismatch.violations[:10]))
    return NoScheduleError(f"the schedule to explain is not valid\n\n{faults}")


def _explanation(case: _Case, train: str, former: Course | None, budget: Budget) -> Explanation:
    schedule, (number, duty) = case.schedule, _duty(case.scenario, train)
    source, run = case.scenario.workings[number], case.solution[number]
    wanted = list(wishes(case.unpinned, number, source, duty, run, former))
    choices = tuple(
        _choice(case, number, wish, budget.share(1 / (len(wanted) - done)))
        for done, wish in enumerate(wanted)
    )
    return Explanation(
        train=train,
        plan=schedule.plan,
        recovery=schedule.recovery,
        disruption=schedule.disruption,
        objective=verified(case.problem, Outcome("feasible", case.solution)).objective,
        text=_run_text(next(t for t in schedule.trains if t.name == train)),
        choices=choices,
    )


def _run_text(train: TrainRun) -> str:
    if train.cancelled:
        return f"{train.name} does not run"
    calls = [
        f"{call.station}.{call.platform} {interval(call.arrival, call.departure)}"
        for call in train.calls
    ]
    return f"{train.name} " + (f"calls at {listing(calls)}" if calls else "makes no call")


def _choice(case: _Case, number: int, wish: Wish, budget: Budget) -> Choice:
    budget.tell(f"trying {wish.forced}")
    in_the_way = obstacles(
        case.unpinned, case.solution, number, wish, case.conditions_of, budget.share(0.4)
    )
    # Far trains stay put, so that a schedule which is not optimal is not mended at the same time.
    near = within_reach(case.problem, number, budget.share(0.2))
    problem = forced(frozen(case.problem, case.solution, near), number, wish.course)
    outcome = case.solver(problem, budget) if budget.left else Outcome("unknown")
    choice = Choice(wish.kind, wish.text, wish.forced, in_the_way, outcome.status)
    if outcome.status == "infeasible":
        found = find_conflict(
            case.conditions_of(forced(case.unpinned, number, wish.course)), budget
        )
        return replace(choice, conflict=conflict_of(found))
    if outcome.solution is None:
        return choice
    verified(problem, replace(outcome, status="feasible"))
    before, after = (appraise(case.problem, s) for s in (case.solution, outcome.solution))
    cost = (
        scaled(level, new - old)
        for level, old, new in zip(problem.objective, before.levels, after.levels, strict=True)
    )
    terms = {term: round(after.terms[term] - old, 2) for term, old in before.terms.items()}
    trains = train_runs(case.scenario, case.problem, outcome.solution, nominal=False)
    return replace(
        choice,
        cost=tuple(cost),
        terms={name: amount for name, amount in named_terms(terms).items() if amount},
        changes=changes_between(case.scenario, case.schedule.trains, trains),
        breaks=newly_broken(case.problem, case.solution, outcome.solution),
    )
