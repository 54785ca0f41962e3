"""Says why a plan or a recovery has no schedule."""

from msgspec.structs import replace

from stationlang.dispatch.engine import recover
from stationlang.explaining.conditions import Conditions
from stationlang.explaining.conflicts import Pared, find_conflict, look_for_conflict
from stationlang.explaining.remedies import Remedies
from stationlang.explaining.wording import sentence
from stationlang.ir.problem import Problem
from stationlang.planning.planner import make_plan
from stationlang.results import Conflict, Remedy, Schedule
from stationlang.solving.budget import Budget
from stationlang.tasks.replanning import Brief


def plan_conditions(brief: Brief, backend: str | None, unpinned: Problem) -> Conditions:
    """Whether a plan exists does not depend on the method, so the default one is asked."""
    return Conditions(
        unpinned,
        lambda problem, budget: make_plan(problem, backend, budget),
        brief.pins,
        brief.scenario.infrastructure.closures,
        brief.plan,
    )


def recovery_conditions(method: str, backend: str | None, problem: Problem) -> Conditions:
    """Closures have shaped the routes that a recovery has left, so they cannot be left out."""
    proving = "exact" if method == "exact" else "default"
    return Conditions(problem, lambda posed, budget: recover(posed, proving, backend, budget))


def with_plan_conflict(
    schedule: Schedule, brief: Brief, backend: str | None, budget: Budget
) -> Schedule:
    """The schedule is `infeasible`, or `unknown` and may yet be shown to be."""
    conditions = plan_conditions(brief, backend, brief.unpinned)
    search = find_conflict if schedule.status == "infeasible" else look_for_conflict
    if not (found := search(conditions, budget)):
        return schedule
    weights = [sum(duty.train.weight for duty in w.duties) for w in brief.scenario.workings]
    return _with(schedule, found, Remedies(conditions, found.conditions, budget).of_plan(weights))


def with_recovery_conflict(
    schedule: Schedule, problem: Problem, method: str, backend: str | None, budget: Budget
) -> Schedule:
    """Unless a rule is to blame, the method's own reason says more."""
    conditions = recovery_conditions(method, backend, problem)
    unruled = [*conditions.trains, *(c for c in conditions.others if c.kind != "rule")]
    if not any(c.kind == "rule" for c in conditions.others) or not conditions.hold(unruled, budget):
        return schedule
    found = find_conflict(conditions, budget)
    return _with(schedule, found, Remedies(conditions, found.conditions, budget).of_recovery())


def conflict_of(found: Pared, remedies: tuple[Remedy, ...] = ()) -> Conflict:
    return Conflict(tuple(c.cause for c in found.conditions), found.minimal, remedies)


def _with(schedule: Schedule, found: Pared, remedies: tuple[Remedy, ...]) -> Schedule:
    conflict = conflict_of(found, remedies)
    return replace(
        schedule, status="infeasible", bound=(), conflict=conflict, reason=sentence(conflict)
    )
