"""Users' rules in the disjunctive model of a recovery."""

from collections.abc import Iterator

from stationlang.clock import FOREVER, LAST_SECOND
from stationlang.dispatch.bounds import windows_of
from stationlang.dispatch.disjunctive import Timing
from stationlang.dispatch.reach import least_charges
from stationlang.ir.conditions import (
    AllOf,
    AnyOf,
    Condition,
    Formula,
    Linear,
    NotPositive,
    Quantity,
    Takes,
    Time,
    Truth,
    atoms,
)
from stationlang.ir.grounding import ground
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import within
from stationlang.solving.budget import Budget
from stationlang.solving.encoding import Affine, Encoder
from stationlang.solving.model import ones


def timing_of(
    problem: Problem, worst: int | None, budget: Budget, trial: bool = False
) -> tuple[Timing, bool]:
    """The model, rules and all, of the schedules whose first level costs `worst` or less.

    A `trial` may leave out those that wait very long. The flag says that none is left out.
    """
    if not problem.rules:
        return Timing(problem, windows_of(problem, worst), budget), True
    if worst is not None:
        worst -= least_charges(problem)[0]
    prospects = list(map(within, problem.workings, windows_of(problem, worst, FOREVER // 2)))
    conditions = []
    for condition in ground(problem, prospects):
        budget.check()
        conditions.append(condition)
    end, certain = _held_until(problem, conditions)
    end = end if certain or trial else max(end, LAST_SECOND)
    timing = Timing(problem, windows_of(problem, worst, end), budget)
    encoder = _TimingEncoder(timing)
    for condition in conditions:
        budget.check()
        encoder.add(condition, problem.objective)
    return timing, certain or not trial


def _held_until(problem: Problem, conditions: list[Condition]) -> tuple[int, bool]:
    """A gap between two times can hold each up once more, and a fixed time holds up everything.

    Where times are combined in any other way, that is only a guess, and the flag is false.
    """
    gaps, fixed, certain = dict[Quantity, int](), 0, True
    for amount in (a for condition in conditions for a in _timed_amounts(condition.content)):
        factors = sorted(int(factor) for _, factor in amount.terms)
        seconds = abs(int(amount.constant)) // abs(factors[0]) + 2
        if not all(isinstance(quantity, Time) for quantity, _ in amount.terms):
            certain = False
        elif len(factors) == 1:
            fixed = max(fixed, seconds)
        elif factors == [-factors[1], factors[1]]:
            gaps |= {time: max(seconds, gaps.get(time, 0)) for time, _ in amount.terms}
        else:
            certain = False
    ready = [closure.end for closure in problem.closures if closure.end < FOREVER]
    ready += (w.operations[index].earliest for w in problem.workings for index in w.usable())
    return max([fixed, *ready]) + sum(gaps.values()), certain


def _timed_amounts(part: Formula | Linear) -> Iterator[Linear]:
    match part:
        case AllOf() | AnyOf():
            for inner in part.parts:
                yield from _timed_amounts(inner)
        case NotPositive():
            yield from _timed_amounts(part.amount)
        case Linear():
            others = [q for q, _ in part.terms if not isinstance(q, Truth)]
            if any(isinstance(atom, Time) for quantity in others for atom in atoms(quantity)):
                yield part
            for quantity, _ in part.terms:
                if isinstance(quantity, Truth):
                    yield from _timed_amounts(quantity.formula)


class _TimingEncoder(Encoder):
    def __init__(self, timing: Timing) -> None:
        super().__init__(timing.model)
        self._timing = timing

    def exactly(self, quantity: Quantity) -> Affine | None:
        match quantity:
            case Time():
                return self._time(quantity)
            case Truth(formula=Takes(wanted=True) as takes):
                return self._takes(takes)
            case Truth(formula=Takes() as takes):
                flags, certain = self._takes(takes)
                return dict.fromkeys(flags, -1), 1 - certain
        return None

    def _time(self, time: Time) -> Affine:
        moments = list(self._timing.moments(time.working, time.point))
        if len(moments) == 1:
            return {moments[0][0].variable: 1}, moments[0][0].offset
        ends = [end for moment, _ in moments for end in self._timing.range_of(moment)]
        variable = self.integer(min(ends), max(ends))
        for moment, when in moments:
            self.model.require({variable: 1, moment.variable: -1}, "==", moment.offset, when)
        return {variable: 1}, 0

    def _takes(self, takes: Takes) -> Affine:
        own, indices = self._timing.workings[takes.working], sorted(takes.operations)
        flags = own.when(*indices)
        if len(flags) < len(indices):
            return {}, 1
        if len(flags) == 1 or all(own.working.operations[i].call is not None for i in indices):
            return ones(flags), 0  # No route has two of them.
        either = self.flag()
        self.model.require(ones(flags) | {either: -1}, ">=", 0)
        for flag in flags:
            self.model.require({flag: 1, either: -1}, "<=", 0)
        return {either: 1}, 0
