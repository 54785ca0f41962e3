"""What stands in the way of a wish, and the best schedule that grants it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

from msgspec.structs import replace

from stationlang.clock import duration, interval
from stationlang.explaining.conditions import Condition, Conditions
from stationlang.explaining.conflicts import find_conflict
from stationlang.explaining.wishes import Wish
from stationlang.ir.courses import Course, held_to
from stationlang.ir.occupation import Occupation, occupations
from stationlang.ir.problem import Problem, Working
from stationlang.ir.solution import Run, Solution
from stationlang.planning.greedy import meet
from stationlang.planning.legs import conditions_of
from stationlang.planning.pieces import Closed, list_pieces
from stationlang.planning.scope import choose_scope
from stationlang.planning.stretches import stretches
from stationlang.results import Cause
from stationlang.scenario.model import CAPACITY_TERMS
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.verifier.rules import Judge
from stationlang.verifier.traffic import shortfall

MOST_PIECES = 300_000
MOST_HOLDS = 3
"""That are named for one train in the way."""


def forced(problem: Problem, number: int, course: Course) -> Problem:
    workings = list(problem.workings)
    workings[number] = held_to(workings[number], course)
    return replace(problem, workings=tuple(workings))


def frozen(problem: Problem, solution: Solution, free: Collection[int]) -> Problem:
    """All other workings stay exactly as they are."""
    workings = (
        working if number in free else _fixed(working, run)
        for number, (working, run) in enumerate(zip(problem.workings, solution, strict=True))
    )
    return replace(problem, workings=tuple(workings))


def _fixed(working: Working, run: Run | None) -> Working:
    if run is None:
        return working.restricted(())
    return replace(working.pinned(run.operations, run.starts), cancellation=None)


def within_reach(problem: Problem, number: int, budget: Budget) -> Collection[int]:
    """The workings that a change to this one could make a difference to."""
    if problem.planning and not set(problem.terms) & set(CAPACITY_TERMS):
        scope, whole = choose_scope(problem, MOST_PIECES)
        closed = Closed(problem)
        with suppress(OutOfTimeError):
            legs = {
                n: list_pieces(problem, working, scope, closed, budget)
                for n, working in enumerate(problem.workings if whole else ())
            }
            for members in stretches(problem, legs, conditions_of(problem, budget) if legs else ()):
                if number in members:
                    return set(members)
    return range(len(problem.workings))


def obstacles(
    problem: Problem,
    solution: Solution,
    number: int,
    wish: Wish,
    as_conditions: Callable[[Problem], Conditions],
    budget: Budget,
) -> tuple[Cause, ...] | None:
    """A minimal set that rules the wish out while all else stays as it is; None if unknown.

    The train itself is among them only if nothing else is.
    """
    still = forced(frozen(problem, solution, {number}), number, wish.course | wish.rest)
    conditions = as_conditions(still)
    if (holds := conditions.hold([*conditions.trains, *conditions.others], budget)) is not False:
        return () if holds else None
    found = find_conflict(conditions, budget)
    if not found.minimal:
        return None
    others = [c for c in found.conditions if (c.kind, c.numbers) != ("train", (number,))]
    if not others:
        name = problem.workings[number].name
        text = f"{name}'s own routes, running times and least stays"
        return (replace(found.conditions[0].cause, text=text),)
    met = _holds_met(still, solution, number, budget)
    return tuple(_described(still, condition, met) for condition in others)


def _described(problem: Problem, condition: Condition, met: Counter[Occupation]) -> Cause:
    own = [use for use, _ in met.most_common() if condition.numbers == (use.working,)]
    if condition.kind != "train" or not own:
        return condition.cause
    holds = (
        f"{problem.resources[use.hold.resource]} {interval(use.start, use.end)}"
        for use in sorted(own[:MOST_HOLDS], key=lambda use: use.start)
    )
    return replace(condition.cause, text=f"{condition.name}, which holds {', '.join(holds)}")


def _holds_met(
    problem: Problem, solution: Solution, number: int, budget: Budget
) -> Counter[Occupation]:
    """How many of the working's options each hold of another train is in the way of."""
    met: Counter[Occupation] = Counter()
    uses, period = occupations(problem, solution), problem.period
    with suppress(OutOfTimeError):
        for (resource, start, clear), options in Counter(_wants(problem, number, budget)).items():
            for use in uses.get(resource, ()):
                if (
                    meet((start, clear), (use.start, use.clear), period)
                    if period
                    else start < use.clear and use.start < clear
                ):
                    met[use] += options
    return met


def _wants(problem: Problem, number: int, budget: Budget) -> Iterator[tuple[int, int, int]]:
    alone = problem.only({number: problem.workings[number]})
    if alone.planning:
        scope, _ = choose_scope(alone, MOST_PIECES)
        for leg in list_pieces(alone, alone.workings[0], scope, Closed(alone), budget):
            yield from (block[:3] for piece in leg for block in piece.blocks)
        return
    working = alone.workings[0]
    for operation in map(working.operations.__getitem__, working.usable()):
        onward = min((working.operations[s].earliest for s in operation.successors), default=0)
        for hold in operation.holds:
            end = (onward if hold.to_next else operation.earliest) + hold.release
            yield hold.resource, operation.earliest + hold.take, end + hold.margin


def newly_broken(problem: Problem, before: Solution, after: Solution) -> tuple[Cause, ...]:
    """Of what may be broken at a price."""
    already = set(_broken(problem, before))
    return tuple(broken.cause for broken in _broken(problem, after) if broken not in already)


def _broken(problem: Problem, solution: Solution) -> Iterator[Condition]:
    judge = Judge(problem, solution)
    for rule in problem.rules_in_force:
        for breach in judge.breaches(rule) if rule.cost else ():
            yield Condition("rule", rule.name, breach.message, rule.span)
    for link in problem.connections:
        if link.cost and shortfall(problem, solution, link):
            text = f"the connection {link.name} is broken, at a price of {duration(link.cost)}"
            yield Condition("connection", link.name, text, link.span)
