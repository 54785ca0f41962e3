"""Lowers a scenario's plan to a Problem. Recoveries build on the same parts."""

from collections.abc import Iterable
from math import lcm

from msgspec.structs import replace

from stationlang.clock import FOREVER
from stationlang.errors import InputError, unsupported
from stationlang.ir.delays import DELAY_TERMS, with_delay_costs
from stationlang.ir.operations import OperationMaker
from stationlang.ir.problem import (
    CANCELLATIONS,
    Charge,
    Closure,
    Connection,
    Level,
    Planning,
    Platform,
    Problem,
    Working,
)
from stationlang.scenario import model
from stationlang.scenario.model import EXPECTED_DELAY, HUNDREDTHS, Objective, Plan, Rule, Scenario
from stationlang.scenario.objectives import TERMS
from stationlang.scenario.workings import periods_until

_REWARDABLE = ("cancellations", "shift", "misplaced", "route_cost", "resources_used")


def lower_timetable(scenario: Scenario) -> Problem:
    """Every route of every train at its written times, with nothing to minimise."""
    infrastructure = scenario.infrastructure
    maker = OperationMaker(infrastructure.resources)
    workings = tuple(map(maker.working, scenario.workings))
    platforms = {
        name: Platform(
            place.short_name,
            tuple(maker.held(place.claims, 0, 0, True)),
            infrastructure.neighbours.get(name, ()),
        )
        for name, place in infrastructure.places.items()
        if place.claims
    }
    return Problem(
        infrastructure.resources,
        workings,
        (),
        lower_closures(infrastructure.resources, infrastructure.closures),
        _connections(scenario, workings),
        platforms=platforms,
        period=scenario.period,
    )


def check_plan(plan: Plan) -> None:
    own = (term.name for term in plan.objective.terms if term.name not in TERMS)
    refuse_terms(plan.objective, "a plan", (), (*_REWARDABLE, *own))


def lower_plan(scenario: Scenario, plan: Plan) -> Problem:
    check_plan(plan)
    problem = lower_timetable(scenario)
    problem = replace(
        problem,
        objective=lower_objective(plan.objective),
        rules=rules_of(scenario, plan.rules, plan.objective),
    )
    timed = not DELAY_TERMS.isdisjoint(problem.terms)
    workings = [
        cancellable(with_delay_costs(w, source, problem.terms, {}) if timed else w, source, problem)
        for w, source in zip(problem.workings, scenario.workings, strict=True)
    ]
    planning = Planning(plan.shifts, plan.backup, plan.disturbances)
    return replace(problem, workings=tuple(workings), planning=planning)


def lower_objective(objective: Objective) -> tuple[Level, ...]:
    levels = []
    for written in objective.levels:
        factors = {t: f / HUNDREDTHS if t == EXPECTED_DELAY else f for t, f in written.items()}
        scale = lcm(*(factor.denominator for factor in factors.values()))
        levels.append(Level({term: int(factor * scale) for term, factor in factors.items()}, scale))
    return tuple(levels)


def lower_closures(
    resources: Iterable[str], closures: Iterable[model.Closure]
) -> tuple[Closure, ...]:
    numbers = {name: number for number, name in enumerate(resources)}
    return tuple(
        Closure(numbers[resource], *(closure.interval or (-FOREVER, FOREVER)), closure.span)
        for closure in closures
        for resource in closure.resources
    )


def cancellable(working: Working, source: model.Working, problem: Problem) -> Working:
    if CANCELLATIONS not in problem.terms:
        return working
    weight = sum(duty.train.weight for duty in source.duties)
    return replace(working, cancellation=(Charge(CANCELLATIONS, weight),))


def rules_of(scenario: Scenario, rules: tuple[Rule, ...], objective: Objective) -> tuple[Rule, ...]:
    """With the parts of the users' terms that the objective has."""
    terms = (None, *objective.terms)
    return tuple(rule for rule in (*rules, *scenario.terms) if rule.term in terms)


def refuse_terms(
    objective: Objective, what: str, missing: tuple[str, ...], rewardable: tuple[str, ...]
) -> None:
    for level in objective.levels:
        for term, factor in level.items():
            if term.name in missing:
                hint = "take it out of the objective"
                raise unsupported(objective.span, f"the term {term.name} in {what}", hint)
            if factor < 0 and term.name not in rewardable:
                message = f"{what} cannot reward {term.name}"
                raise InputError.at(objective.span, message, "give it a factor of zero or more")


def _connections(scenario: Scenario, workings: tuple[Working, ...]) -> tuple[Connection, ...]:
    duties = {
        duty.train.name: (number, duty)
        for number, working in enumerate(scenario.workings)
        for duty in working.duties
    }
    lowered = []
    for connection in scenario.connections:
        (feeder, inward), (onward, outward) = duties[connection.feeder], duties[connection.onward]
        calls = (
            inward.first_call + connection.feeder_call,
            outward.first_call + connection.onward_call,
        )
        arriving = scenario.workings[feeder].calls[calls[0]]
        leaving = scenario.workings[onward].calls[calls[1]]
        lag = periods_until(leaving.departure, arriving.arrival, scenario.period)
        transfers = {
            pair: seconds - lag
            for pair, seconds in scenario.infrastructure.transfers.items()
            if connection.takes is None and pair[0] in arriving.places and pair[1] in leaving.places
        }
        lowered.append(
            Connection(
                feeder,
                workings[feeder].calls[calls[0]].arrival,
                onward,
                workings[onward].calls[calls[1]].departure,
                (connection.takes or 0) - lag,
                transfers,
                connection.cost,
                f"{connection.feeder} -> {connection.onward}",
                connection.span,
            )
        )
    return tuple(lowered)
