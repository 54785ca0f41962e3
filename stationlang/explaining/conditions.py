"""A problem as conditions that the user wrote, any of which may be left out."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from stationlang.clock import duration, interval
from stationlang.diagnostics import Span
from stationlang.ir.courses import Pin, with_pins
from stationlang.ir.problem import SHIFT, Level, Problem, Working
from stationlang.ir.solution import Outcome
from stationlang.results import Cause
from stationlang.scenario.model import Closure, Plan
from stationlang.solving.budget import Budget

Solver = Callable[[Problem, Budget], Outcome]

LONGEST_SOURCE = 160


class Condition(Struct, frozen=True):
    kind: Literal["train", "rule", "closure", "connection", "pin", "backup"]
    name: str
    text: str
    span: Span | None
    numbers: tuple[int, ...] = ()
    """Its place among the problem's workings, rules, closures or connections, or the pins."""

    @property
    def cause(self) -> Cause:
        if not (span := self.span):
            return Cause(self.kind, self.name, self.text)
        line = " ".join(_declaration(span).split())
        line = line if len(line) <= LONGEST_SOURCE else line[: LONGEST_SOURCE - 1] + "…"
        return Cause(self.kind, self.name, self.text, span.source.name, span.line, line)


class Conditions:
    """Leaving one out never makes a schedule harder to find."""

    def __init__(
        self,
        problem: Problem,
        solver: Solver,
        pins: Iterable[Pin] = (),
        closures: Iterable[Closure] = (),
        plan: Plan | None = None,
    ) -> None:
        """`problem` is without its pins. Of its closures, only those given may be left out."""
        self._pins, self._solver = tuple(pins), solver
        self.whole = replace(
            problem,
            workings=tuple(replace(working, costs=()) for working in problem.workings),
            objective=(Level({SHIFT: 0}),),
            connections=tuple(c for c in problem.connections if c.cost is None),
            rules=tuple(rule for rule in problem.rules if rule.term is None),
        )
        in_order = sorted(enumerate(problem.workings), key=lambda pair: _first_time(pair[1]))
        self.trains = [
            Condition("train", w.name, f"train {w.name}", w.span, (n,)) for n, w in in_order
        ]
        """In order of time."""
        self.others = [*self._closures(closures), *self._others(plan)]
        self._closable = set(_numbers(self.others, "closure"))

    def problem(self, kept: Collection[Condition]) -> Problem:
        """With nothing to minimise."""
        whole, closed = self.whole, set(_numbers(kept, "closure"))
        planning = whole.planning
        if planning and not any(condition.kind == "backup" for condition in kept):
            planning = replace(planning, backup=None)
        problem = replace(
            with_pins(whole, [self._pins[n] for n in _numbers(kept, "pin")]),
            closures=tuple(
                c for n, c in enumerate(whole.closures) if n in closed or n not in self._closable
            ),
            connections=tuple(whole.connections[n] for n in _numbers(kept, "connection")),
            rules=tuple(whole.rules[n] for n in _numbers(kept, "rule")),
            planning=planning,
        )
        return problem.only({n: problem.workings[n] for n in _numbers(kept, "train")})

    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        """No one question may take all of the time that is left."""
        quiet = replace(budget.share(0.3), tell=lambda _: None, announce=lambda _: None)
        return self._solver(problem, quiet) if budget.left else Outcome("unknown")

    def solvable(self, problem: Problem, budget: Budget) -> bool | None:
        """None if the time did not suffice to tell."""
        status = self.solve(problem, budget).status
        return None if status == "unknown" else status != "infeasible"

    def hold(self, kept: Collection[Condition], budget: Budget) -> bool | None:
        return self.solvable(self.problem(kept), budget) if budget.left else None

    def _closures(self, written: Iterable[Closure]) -> Iterator[Condition]:
        """`written` are the problem's first closures, before they were cut up by resource."""
        first = 0
        for closure in written:
            numbers = tuple(range(first, first + len(closure.resources)))
            when = f" {interval(*closure.interval)}" if closure.interval else ""
            text = f"the closure of {closure.name}{when}"
            yield Condition("closure", closure.name, text, closure.span, numbers)
            first += len(numbers)

    def _others(self, plan: Plan | None) -> Iterator[Condition]:
        rules = self.whole.rules
        for name in dict.fromkeys(rule.name for rule in rules):
            parts = tuple(n for n, rule in enumerate(rules) if rule.name == name)
            yield Condition("rule", name, f"rule {name}", rules[parts[0]].span, parts)
        for n, link in enumerate(self.whole.connections):
            yield Condition("connection", link.name, f"the connection {link.name}", link.span, (n,))
        for n, pin in enumerate(self._pins):
            yield Condition("pin", pin.train, f"the pin on {pin.train}", pin.span, (n,))
        if plan and plan.backup is not None:
            text = f"the backups of {duration(plan.backup)}"
            yield Condition("backup", plan.name, text, plan.span)


def _declaration(span: Span) -> str:
    """Its line, and if that only opens a block, what is in the block."""
    line = span.source.line(span.line)
    if not line.rstrip().endswith("{"):
        return line
    start = span.source.line_start(span.line)
    block = span.source.text[start : start + 10 * LONGEST_SOURCE]
    return "".join(re.sub(r"(?m)(^|\s)#.*", "", block).partition("}")[:2])


def _numbers(conditions: Iterable[Condition], kind: str) -> list[int]:
    return sorted(n for c in conditions if c.kind == kind for n in c.numbers)


def _first_time(working: Working) -> int:
    return next((point.nominal for point in working.points if point.nominal is not None), 0)
