"""What each working could still do, and so the least and most that a formula could come to."""

from collections.abc import Mapping, Sequence

from msgspec import Struct

from stationlang.clock import FOREVER
from stationlang.ir.conditions import (
    AllOf,
    AnyOf,
    Condition,
    Exact,
    Formula,
    Largest,
    Linear,
    NotPositive,
    Quantity,
    Takes,
    Time,
    Truth,
)
from stationlang.ir.problem import Level, Problem, Working
from stationlang.ir.solution import Run, Solution

Interval = tuple[int, int]


class Prospect(Struct, frozen=True):
    possible: frozenset[int] = frozenset()
    certain: frozenset[int] = frozenset()
    """Both are operations. With none possible, it is cancelled."""
    times: Mapping[int, Interval] = {}
    """By point."""


Prospects = Sequence[Prospect] | Mapping[int, Prospect]


def decided(working: Working, run: Run | None) -> Prospect:
    if run is None:
        return Prospect()
    path = frozenset(run.operations)
    return Prospect(path, path, {point: (t, t) for point, t in run.times(working).items()})


def all_decided(problem: Problem, solution: Solution) -> list[Prospect]:
    return list(map(decided, problem.workings, solution))


def open_prospects(problem: Problem) -> list[Prospect]:
    """Before anything is decided."""
    if problem.planning:
        return [_shifted(working, problem.planning.shifts) for working in problem.workings]
    return [
        within(w, {i: (w.operations[i].earliest, w.operations[i].latest) for i in w.usable()})
        for w in problem.workings
    ]


def within(working: Working, windows: Mapping[int, Interval]) -> Prospect:
    """From the earliest and latest start of each usable operation."""
    times: dict[int, Interval] = {}
    for index, (earliest, latest) in windows.items():
        for point, offset in working.operations[index].marks:
            least, most = times.get(point, (FOREVER, -FOREVER))
            times[point] = min(least, earliest + offset), max(most, latest + offset)
    return _on_any_route(working, times)


def _shifted(working: Working, shifts: range) -> Prospect:
    times: dict[int, Interval] = {}
    for call in working.calls:
        arrival, departure = (
            working.points[p].nominal or 0 for p in (call.arrival, call.departure)
        )
        departure = arrival + call.least_stay if call.rigid else departure
        before = working.points[call.arrival - 1].nominal if call.arrival else None
        # With no place to wait at since its last timed point, a train arrives early.
        soonest = arrival if before is None else min(arrival, before)
        stays = call is working.calls[-1] and call.rigid
        times[call.arrival] = soonest + shifts[0], arrival + shifts[-1]
        times[call.departure] = (
            (soonest if stays else departure) + shifts[0],
            departure + shifts[-1],
        )
    return _on_any_route(working, times)


def _on_any_route(working: Working, times: Mapping[int, Interval]) -> Prospect:
    possible = frozenset(working.usable())
    return Prospect(
        possible, possible & {0} if working.cancellation is None else frozenset(), times
    )


def verdict(formula: Formula, prospects: Prospects) -> bool | None:
    """None if it could go either way."""
    match formula:
        case Takes():
            prospect = prospects[formula.working]
            if not formula.operations.isdisjoint(prospect.certain):
                return formula.wanted
            return not formula.wanted if formula.operations.isdisjoint(prospect.possible) else None
        case AllOf() | AnyOf():
            decisive = isinstance(formula, AnyOf)
            result: bool | None = not decisive
            for part in formula.parts:
                if (own := verdict(part, prospects)) is decisive:
                    return decisive
                result = None if own is None else result
            return result
        case NotPositive():
            least, most = extent(formula.amount, prospects)
            return True if most <= 0 else False if least > 0 else None
    return formula


def extent(amount: Linear, prospects: Prospects) -> tuple[Exact, Exact]:
    least = most = amount.constant
    for quantity, factor in amount.terms:
        low, high = _extent(quantity, prospects)
        least += factor * (low if factor > 0 else high)
        most += factor * (high if factor > 0 else low)
    return least, most


def _extent(quantity: Quantity, prospects: Prospects) -> tuple[Exact, Exact]:
    match quantity:
        case Time():
            return prospects[quantity.working].times.get(quantity.point, (0, 0))
        case Truth():
            holds = verdict(quantity.formula, prospects)
            return (0, 1) if holds is None else (int(holds), int(holds))
        case Largest():
            options = [
                (holds, *extent(amount, prospects))
                for guard, amount in quantity.options
                if (holds := verdict(guard, prospects)) is not False
            ] or [(True, 0, 0)]
            sure = [least for holds, least, _ in options if holds]
            least = max(sure) if sure else min(least for _, least, _ in options)
            return least, max(most for _, _, most in options)
    return quantity.least, quantity.most


def is_broken(condition: Condition, prospects: Prospects) -> bool:
    return verdict(condition.holds, prospects) is False


def least_price(
    conditions: Sequence[Condition], levels: Sequence[Level], prospects: Prospects
) -> tuple[int, ...]:
    """By level. It is the price itself once all is decided."""
    amounts = [(c.rule.term, extent(c.amount, prospects)) for c in conditions if c.rule.term]
    return tuple(
        int(sum(min(level.factors.get(term, 0) * end for end in ends) for term, ends in amounts))
        for level in levels
    )
