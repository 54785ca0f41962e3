"""The least changes that give an impossible problem a schedule. Each is tried on all trains."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from msgspec.structs import replace

from stationlang.clock import duration
from stationlang.diagnostics import listing
from stationlang.explaining.conditions import Condition, Conditions
from stationlang.explaining.conflicts import Pared, pare
from stationlang.explaining.mending import Mending
from stationlang.ir.problem import CANCELLATIONS, Charge, Level, Problem
from stationlang.planning.scope import choose_scope
from stationlang.results import Remedy
from stationlang.solving.budget import Budget

MOST_WIDENING = 16 * 60
"""At either end. A timetable that needs more is another timetable."""
FINEST_WIDENING = 30
MOST_PIECES = 30_000
"""Of the trains in the conflict. More would take long, mostly to show that no shift helps."""

_VERBS = {"rule": "drop", "closure": "lift", "connection": "drop", "backup": "drop", "pin": "unpin"}


class Remedies:
    def __init__(
        self, conditions: Conditions, conflict: Sequence[Condition], budget: Budget
    ) -> None:
        self._conditions = conditions
        self._conflict = conflict
        self._all = [*conditions.trains, *conditions.others]
        self._budget = budget
        self._mending: Mending | None = None

    def of_recovery(self) -> tuple[Remedy, ...]:
        return tuple(self._drops())

    def of_plan(self, weights: Sequence[int]) -> tuple[Remedy, ...]:
        """`weights` are the workings'. Cancelling goes first, as its schedule helps the others."""
        cancels = list(self._cancels(weights, ()))
        drops = list(self._drops())
        found = (*self._wider_shift(), *drops, *cancels)
        if found or not self._conditions.others or not self._budget.left:
            return found
        # It takes both: something stands in the way even of cancelling.
        needed = pare(self._conditions.others, self._suffice_with_cancelling, self._budget)
        return tuple(self._cancels(weights, needed.conditions))

    def _suffice_with_cancelling(self, dropped: Sequence[Condition]) -> bool | None:
        problem = self._without(dropped)
        free = _cancellable(problem, [0] * len(problem.workings))
        return self._conditions.solvable(free, self._budget)

    def _without(self, dropped: Sequence[Condition]) -> Problem:
        gone = set(dropped)
        return self._conditions.problem([c for c in self._all if c not in gone])

    def _drops(self) -> Iterator[Remedy]:
        """Any one condition that will do must be in the conflict. Else several are dropped."""
        self._budget.tell("trying what could be dropped")
        others, found = self._conditions.others, False
        blamed = [condition for condition in self._conflict if condition.kind != "train"]
        for kind in dict.fromkeys(condition.kind for condition in blamed):
            alike = [condition for condition in others if condition.kind == kind]
            singles = [[c] for c in blamed if c.kind == kind and self._suffice([c])]
            if singles or (len(alike) > 1 and self._suffice(alike)):
                found = True
                least = [Pared(single, True) for single in singles]
                yield from map(_dropping, least or [pare(alike, self._suffice, self._budget)])
        several_kinds = len({condition.kind for condition in others}) > 1
        if blamed and several_kinds and not found and self._suffice(others):
            yield _dropping(pare(others, self._suffice, self._budget))

    def _suffice(self, dropped: Sequence[Condition]) -> bool | None:
        if set(dropped).isdisjoint(self._conflict):
            return False
        return self._solvable(self._without(dropped), self._budget)

    def _solvable(self, whole: Problem, budget: Budget) -> bool | None:
        verdict = self._mending.solvable(whole, budget) if self._mending else None
        return self._conditions.solvable(whole, budget) if verdict is None else verdict

    def _cancels(self, weights: Sequence[int], dropped: Sequence[Condition]) -> Iterator[Remedy]:
        problem = self._without(dropped)
        if all(working.cancellation is not None for working in problem.workings) and not dropped:
            return
        self._budget.tell("trying which trains could be cancelled")
        outcome = self._conditions.solve(_cancellable(problem, weights), self._budget)
        if outcome.solution is None:
            return
        cancelled = [
            train
            for train in self._conditions.trains
            if outcome.solution[number := train.numbers[0]] is None
            and problem.workings[number].cancellation is None
        ]
        self._mending = Mending(self._conditions, outcome.solution, cancelled)
        steps = [_dropping(Pared(list(dropped), False)).text] if dropped else []
        steps += [f"cancel {listing(train.name for train in cancelled)}"] * bool(cancelled)
        causes = tuple(condition.cause for condition in (*dropped, *cancelled))
        minimal = outcome.status == "optimal" and not dropped
        yield Remedy("cancel", " and ".join(steps), minimal, causes)

    def _wider_shift(self) -> Iterator[Remedy]:
        conditions, budget = self._conditions, self._budget.share(0.5)
        budget.tell("trying wider shifts")
        core, whole = conditions.problem(self._conflict), self._without(())
        assert whole.planning
        shifts = whole.planning.shifts
        step = 60 if shifts == range(1) and shifts.step == 1 else shifts.step  # It has no `shift`.
        unit = step * -(-FINEST_WIDENING // step)
        doubts = [] if unit == step else ["finer steps were not tried"]

        def ends(earlier: int, later: int) -> tuple[int, int]:
            return shifts[0] - earlier * unit, shifts[-1] + later * unit

        @cache
        def works(earlier: int, later: int) -> bool:
            low, high = ends(earlier, later)
            for problem in (core, whole):  # The few trains say no much sooner.
                assert problem.planning
                planning = replace(problem.planning, shifts=range(low, high + 1, step))
                wider = replace(problem, planning=planning)
                if problem is whole:
                    verdict = self._solvable(wider, budget)
                else:
                    small = choose_scope(wider, MOST_PIECES)[1]
                    verdict = conditions.solvable(wider, budget) if small else None
                if verdict is None:
                    doubts.append("too large, or out of time")
                if not verdict:
                    return False
            return True

        if widening := _least_widening(works, max(1, MOST_WIDENING // unit)):
            low, high = ends(*widening)
            text = f"widen the plan's shift to {_bound(low)}..{_bound(high)}"
            yield Remedy("shift", text, not doubts, shift=(low, high))


def _least_widening(works: Callable[[int, int], bool], most: int) -> tuple[int, int] | None:
    """Steps earlier and later, neither of which could be fewer. Later alone is tried first."""
    reach = 1
    while not works(reach, reach):
        if reach >= most:
            return None
        reach = min(most, 2 * reach)
    reach = _least(lambda both: works(both, both), reach // 2 + 1, reach)
    earlier = _least(lambda steps: works(steps, reach), 0, reach)
    later = _least(lambda steps: works(earlier, steps), 0 if earlier else 1, reach)
    if earlier and works(0, earlier + later):
        return 0, _least(lambda steps: works(0, steps), reach + 1, earlier + later)
    return earlier, later


def _least(works: Callable[[int], bool], low: int, high: int) -> int:
    """`high` works."""
    return low + bisect_left(range(low, high), True, key=works)


def _bound(seconds: int) -> str:
    return duration(seconds) if seconds else "0min"


def _cancellable(problem: Problem, weights: Sequence[int]) -> Problem:
    """The fewest trains, and of those the lightest. What could be cancelled already is free."""
    a_train = sum(weights) + 1 if any(weights) else 0
    workings = (
        replace(w, cancellation=(Charge(CANCELLATIONS, a_train + weight),))
        if w.cancellation is None
        else replace(w, cancellation=())
        for w, weight in zip(problem.workings, weights, strict=True)
    )
    return replace(problem, workings=tuple(workings), objective=(Level({CANCELLATIONS: 1}),))


def _dropping(dropped: Pared) -> Remedy:
    things: dict[str, list[str]] = {}
    for c in dropped.conditions:
        things.setdefault(_VERBS[c.kind], []).append(c.name if c.kind == "pin" else c.text)
    steps = [f"{verb} {listing(own)}" for verb, own in things.items()]
    causes = tuple(condition.cause for condition in dropped.conditions)
    return Remedy("drop", " and ".join(steps), dropped.minimal, causes)
