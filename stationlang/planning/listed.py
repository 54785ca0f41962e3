"""Plans by listing patterns: a first fit at once, then each stretch by the pattern model."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from operator import add

from msgspec import Struct
from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic, listing
from stationlang.ir.conditions import Condition
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import decided, is_broken, least_price, open_prospects
from stationlang.ir.solution import Outcome, Solution, Status
from stationlang.planning.greedy import FirstFit, Price, cheapest, price
from stationlang.planning.legs import conditions_of
from stationlang.planning.pieces import Choice, Closed, Legs, join, list_pieces
from stationlang.planning.scope import choose_scope
from stationlang.planning.stretches import stretches
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.verifier import appraise

MOST_PIECES = 300_000
"""Beyond this, larger shifts and later routes are left out, and nothing is proven."""
PIECES_A_SECOND = 10_000
"""How many can be listed in the share of a second that listing may take."""
LARGE_STRETCH = 12_000
"""A stretch with more pieces is improved window by window before it is tried whole."""
WINDOW = 2_000

Choices = dict[int, Choice | None]


class _Stretch(Struct):
    legs: dict[int, Legs]
    choices: Choices
    """Lacks the workings that must run and have found no place yet."""
    bound: Price
    size: int
    conditions: list[Condition]
    """Of the rules."""
    status: Status = "unknown"
    seconds: float = 0.0
    """The longest that it has been given."""

    @property
    def placed(self) -> bool:
        return len(self.choices) == len(self.legs)


class ListingPlanner:
    def __init__(self, problem: Problem, backend: str | None, budget: Budget) -> None:
        self._problem = problem
        self._budget = budget
        self._backend = backend
        self._stretches: list[_Stretch] = []
        self._open = open_prospects(problem) if problem.rules else []
        self._conditions = conditions_of(problem, budget)
        affordable = max(MOST_PIECES // 10, min(MOST_PIECES, budget.left * PIECES_A_SECOND))
        self._scope, self._whole = choose_scope(problem, int(affordable))

    def run(self) -> Outcome:
        if hopeless := next((c for c in self._conditions if is_broken(c, self._open)), None):
            return Outcome("infeasible", reason=_never_kept(hopeless))
        self._first_fit()
        for stretch in self._stretches if self._backend is None else ():
            if stretch.placed and self._value(stretch, stretch.choices) == stretch.bound:
                stretch.status = "optimal"  # No solver could do better than the first fit.
        self._stretches.sort(key=lambda stretch: stretch.size)
        # The small ones first, so that the time which they do not need goes to the large.
        for _ in range(2):
            pending = [stretch for stretch in self._stretches if stretch.status == "unknown"]
            if pending and self._budget.left:
                self._budget.each(partial(self._improve, pending), range(len(pending)))
        return self._outcome()

    def _first_fit(self) -> None:
        problem, closed = self._problem, Closed(self._problem)
        self._budget.tell("listing patterns")
        legs = {
            number: list_pieces(problem, working, self._scope, closed, self._budget)
            for number, working in enumerate(problem.workings)
        }
        fit, left_out = FirstFit(problem, closed, self._conditions), set()
        for number in sorted(
            legs, key=lambda n: -sum(c.amount for c in problem.workings[n].cancellation or ())
        ):
            self._budget.check()
            if not fit.add(number, legs[number]):
                left_out.add(number)
        led: dict[int, list[Condition]] = {}
        for condition in self._conditions:  # One that depends on no working can go with any.
            led.setdefault(min(condition.workings, default=0), []).append(condition)
        for members in stretches(problem, legs, self._conditions):
            conditions = [condition for number in members for condition in led.get(number, ())]
            least = [self._alone(number, legs[number]) for number in members]
            least.append(least_price(conditions, problem.objective, self._open))
            bound = tuple(map(sum, zip(*least, strict=True)))
            choices = {number: fit.choices[number] for number in members if number not in left_out}
            size = 1 + sum(len(leg) for number in members for leg in legs[number])
            self._stretches.append(
                _Stretch({n: legs[n] for n in members}, choices, bound, size, conditions)
            )

    def _alone(self, number: int, legs: Legs) -> Price:
        """For each level, the least that the working could cost with the railway to itself."""
        problem, cancellation = self._problem, self._problem.workings[number].cancellation
        least: list[int] = []
        for level in problem.objective:
            best = cheapest(legs, (level,), lambda *_: True)
            options = [best[0]] if best else []
            if cancellation is not None:
                options.append(price((level,), dict(cancellation)))
            least += min(options, default=(0,))
        return tuple(least)

    def _improve(self, pending: list[_Stretch], position: int) -> None:
        """Work on one of the pending stretches, for its share of the time."""
        stretch, work_left = pending[position], sum(other.size for other in pending[position:])
        budget = self._budget.share(self._budget.workers * stretch.size / work_left)
        if budget.left <= stretch.seconds or any(s.status == "infeasible" for s in self._stretches):
            return
        stretch.seconds = budget.left
        with suppress(OutOfTimeError):
            self._solve(stretch, budget)
        done = sum(other.status == "optimal" for other in self._stretches)
        self._budget.tell(f"{done} of {len(self._stretches)} stretches of the day proven")

    def _solve(self, stretch: _Stretch, budget: Budget) -> None:
        if stretch.size > LARGE_STRETCH:
            self._sweep(stretch, budget)
        # No hint: then a proof gives the same plan however much time went before it.
        status, bounds, choices = self._ask(
            self._problem, stretch.legs, stretch.conditions, {}, budget
        )
        if status in ("optimal", "infeasible"):
            stretch.status = status
        if choices and (
            status == "optimal"
            or not stretch.placed
            or self._value(stretch, choices) < self._value(stretch, stretch.choices)
        ):
            stretch.choices = choices
        stretch.bound = tuple(
            old if new is None else max(old, new)
            for old, new in zip(stretch.bound, bounds, strict=True)
        )

    def _ask(
        self,
        problem: Problem,
        legs: Mapping[int, Legs],
        conditions: list[Condition],
        start: Choices,
        budget: Budget,
    ) -> tuple[Status, list[int | None], Choices]:
        # Solvers take a second to load, which the first fit should not wait for.
        from stationlang.planning.exact import solve_patterns

        return solve_patterns(problem, legs, start, self._backend, budget, conditions)

    def _sweep(self, stretch: _Stretch, budget: Budget) -> None:
        """Plan a few workings at a time again, in order, around the others as they stand."""
        order = sorted(
            (n for n, legs in stretch.legs.items() if legs),
            key=lambda n: stretch.legs[n][0][0].arrival,
        )
        width = max(4, WINDOW * len(order) // stretch.size)
        for first in range(0, len(order), width // 2):
            free = set(order[first : first + width])
            legs = {n: [[p] for p in choice[0]] for n, choice in stretch.choices.items() if choice}
            legs |= {number: stretch.legs[number] for number in sorted(free)}
            problem, conditions = self._around(stretch, free)
            legs |= {n: [] for c in conditions for n in c.workings if n not in legs}
            groups = stretches(problem, legs, conditions)
            affected = [number for group in groups if free & set(group) for number in group]
            start = {n: stretch.choices[n] for n in affected if n in stretch.choices}
            budget.check()
            with suppress(OutOfTimeError):
                share = budget.share(max(0.1, width / (len(order) - first)))
                status, _, choices = self._ask(
                    problem, {n: legs[n] for n in affected}, conditions, start, share
                )
                if status == "optimal":
                    stretch.choices |= choices

    def _around(self, stretch: _Stretch, free: set[int]) -> tuple[Problem, list[Condition]]:
        """The conditions that the free workings could change, if no other may be cancelled."""
        if not stretch.conditions:
            return self._problem, []
        workings = tuple(
            replace(working, cancellation=None)
            if n not in free and stretch.choices.get(n)
            else working
            for n, working in enumerate(self._problem.workings)
        )
        conditions = [
            condition
            for condition in stretch.conditions
            if not free.isdisjoint(condition.workings)
            and all(number in free or number in stretch.choices for number in condition.workings)
        ]
        return replace(self._problem, workings=workings), conditions

    def _solution(self, choices: Choices) -> Solution:
        return tuple(
            join(working, *choice) if (choice := choices.get(number)) else None
            for number, working in enumerate(self._problem.workings)
        )

    def _value(self, stretch: _Stretch, choices: Choices) -> Price:
        """Of these workings alone."""
        part = self._problem.only({number: self._problem.workings[number] for number in choices})
        runs = [
            join(working, *choice) if choice else None
            for working, choice in zip(part.workings, choices.values(), strict=True)
        ]
        levels = appraise(replace(part, rules=()), tuple(runs)).levels
        if not stretch.conditions:
            return levels
        prospects = dict(zip(choices, map(decided, part.workings, runs), strict=True))
        return tuple(map(add, levels, least_price(stretch.conditions, part.objective, prospects)))

    def _outcome(self) -> Outcome:
        problem, parts = self._problem, self._stretches
        impossible = next((stretch for stretch in parts if stretch.status == "infeasible"), None)
        if impossible and self._whole:
            return Outcome("infeasible", reason=self._why(impossible))
        gains = least_price(self._conditions, problem.objective, self._open)
        bound: tuple[int | None, ...] = tuple(
            gain if min(level.factors.values()) >= 0 else None
            for level, gain in zip(problem.objective, gains, strict=True)
        )
        if self._whole and parts:
            bound = tuple(map(sum, zip(*(stretch.bound for stretch in parts), strict=True)))
        if not all(stretch.placed for stretch in parts):
            return Outcome("unknown", None, bound)
        proven = self._whole and all(stretch.status == "optimal" for stretch in parts)
        choices = {
            number: choice for stretch in parts for number, choice in stretch.choices.items()
        }
        return Outcome("optimal" if proven else "feasible", self._solution(choices), bound)

    def _why(self, stretch: _Stretch) -> Diagnostic:
        workings = self._problem.workings
        remedy = "allow larger shifts, or let trains be cancelled by minimising cancellations"
        for number, legs in stretch.legs.items():
            if blocked := workings[number].cancellation is None and workings[number].blocked:
                return blocked
            if not legs and workings[number].cancellation is None:
                message = (
                    f"{workings[number].name} cannot keep its times even with the railway to itself"
                )
                return Diagnostic(
                    message,
                    workings[number].span,
                    f"check its running times and the closures; {remedy}",
                )
        names = listing(workings[number].name for number in stretch.legs)
        if rules := dict.fromkeys(c.rule.name for c in stretch.conditions if not c.rule.term):
            remedy = f"loosen a rule ({listing(rules)}), {remedy}"
        return Diagnostic(f"these trains cannot all run: {names}", None, remedy)


def _never_kept(condition: Condition) -> Diagnostic:
    who = f" for {listing(condition.labels)}" if condition.labels else ""
    message = f"rule {condition.rule.name} cannot hold{who}"
    return Diagnostic(message, condition.rule.span, "allow larger shifts, or loosen the rule")
