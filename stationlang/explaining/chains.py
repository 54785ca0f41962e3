"""The chain of trains and resources behind a delay: the critical path that leads to it."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Literal, NamedTuple

from msgspec.structs import replace

from stationlang.clock import FOREVER, clock, duration, interval
from stationlang.diagnostics import Span
from stationlang.ir.courses import own_points
from stationlang.ir.occupation import near_pairs, occupations
from stationlang.ir.problem import Operation, Problem
from stationlang.ir.solution import Run, Solution
from stationlang.results import Holdup
from stationlang.scenario import model
from stationlang.scenario.model import Rule
from stationlang.verifier.rules import Judge
from stationlang.verifier.traffic import is_closed

Event = tuple[int, int]
"""A working, and the position in its run of an operation that it starts."""


class _Reason(NamedTuple):
    """Why an event can be no sooner."""

    kind: Literal["resource", "connection", "queue", "closure", "rule"]
    text: str
    span: Span | None
    after: Event | None = None
    blocker: str | None = None
    resource: str | None = None


class Chains:
    def __init__(self, problem: Problem, solution: Solution, delays: Mapping[str, int]) -> None:
        self._problem, self._solution, self._delays = problem, solution, delays
        self._points = {
            (number, point): (position, run.starts[position] + offset)
            for number, run in enumerate(solution)
            if run
            for position, index in enumerate(run.operations)
            for point, offset in problem.workings[number].operations[index].marks
        }
        self._reasons = dict([*self._queues(), *self._connections(), *self._resources()])

    def worst(self, number: int, duty: model.Duty) -> tuple[int, int] | None:
        """A train's largest delay, and the first point at which it has it."""
        working = self._problem.workings[number]
        late = [
            (self._points[number, point][1] - nominal, point)
            for point in own_points(working, duty)
            if (number, point) in self._points
            and (nominal := working.points[point].nominal) is not None
        ]
        seconds, point = max(late, key=lambda pair: pair[0], default=(0, 0))
        return (seconds, point) if seconds > 0 else None

    def behind(self, number: int, point: int) -> Iterator[Holdup]:
        """Back from a point, for as long as each train that is waited for is late itself."""
        event: Event | None = number, self._points[number, point][0]
        seen = set()
        while event and event not in seen:
            seen.add(event)
            number, position = event
            ready = self._ready(event)
            if position > 1 and self._run(number).starts[position] == ready >= self._due(event):
                event = number, position - 1
            elif self._start(event) <= self._operation(event).earliest:
                yield from self._own_doing(event)
                return
            elif reason := self._reasons.get(event) or self._ruled(event):
                late = reason.after is not None and self._is_late(reason.after)
                yield self._waiting(event, reason, late)
                event = reason.after if late else None
            else:
                text = f"{self._waits(event)} though nothing is in its way"
                yield self._holdup(event, text, None)
                return

    def _run(self, number: int) -> Run:
        run = self._solution[number]
        assert run
        return run

    def _operation(self, event: Event) -> Operation:
        number, position = event
        return self._problem.workings[number].operations[self._run(number).operations[position]]

    def _start(self, event: Event) -> int:
        return self._run(event[0]).starts[event[1]]

    def _train(self, event: Event) -> str:
        number, position = event
        return self._operation(event).train or self._operation((number, position - 1)).train

    def _ready(self, event: Event) -> int:
        """When its own run so far would let it start."""
        before = event[0], event[1] - 1
        return self._start(before) + self._operation(before).duration if before[1] else -FOREVER

    def _due(self, event: Event) -> int:
        """The second after the last at which the timetable and its own delay hold it back."""
        points = self._problem.workings[event[0]].points
        marks = self._operation(event).marks
        return 1 + max((points[p].earliest - offset for p, offset in marks), default=-FOREVER)

    def _is_late(self, event: Event) -> bool:
        """At the nearest timed point from there on, or failing that at the last."""
        number, position = event
        points = self._problem.workings[number].points
        late = [
            (reached[0], reached[1] > point.nominal)
            for index, point in enumerate(points)
            if point.nominal is not None and (reached := self._points.get((number, index)))
        ]
        nearest = next((at for at, _ in late if at >= position), late[-1][0] if late else 0)
        return any(is_late for at, is_late in late if at == nearest)

    def _place(self, event: Event) -> str:
        """Where the train stands until the event."""
        operation, before = self._operation(event), self._operation((event[0], event[1] - 1))
        return before.place or (operation.move.origin if operation.move else "the yard")

    def _holdup(self, event: Event, text: str, span: Span | None) -> Holdup:
        span = span or self._problem.workings[event[0]].span
        file, line = (span.source.name, span.line) if span else (None, None)
        train, place = self._train(event), self._place(event)
        return Holdup(train, "slack", place, self._start(event), text, file=file, line=line)

    def _waits(self, event: Event) -> str:
        seconds = self._start(event) - max(self._ready(event), self._operation(event).earliest)
        where = f"{'in' if self._place(event) == 'the yard' else 'at'} {self._place(event)}"
        until = clock(self._start(event))
        return f"{self._train(event)} waits {duration(seconds)} {where}, until {until},"

    def _waiting(self, event: Event, reason: _Reason, blocker_late: bool) -> Holdup:
        text = f"{self._waits(event)} {reason.text}"
        text += f"; {reason.blocker} is on time" if reason.after and not blocker_late else ""
        holdup = self._holdup(event, text, reason.span)
        return replace(holdup, kind=reason.kind, blocker=reason.blocker, resource=reason.resource)

    def _own_doing(self, event: Event) -> Iterator[Holdup]:
        """It starts as soon as it may, whatever other trains do."""
        train, operation = self._train(event), self._operation(event)
        points = self._problem.workings[event[0]].points
        put_off = (points[p].earliest > (points[p].nominal or 0) for p, _ in operation.marks)
        if self._delays.get(train) and (event[1] == 1 or any(put_off)):
            text = f"{train} is delayed by {duration(self._delays[train])} in the disruption"
        elif operation.earliest == operation.latest:
            text = f"{train} stands at {operation.place} since {clock(self._start(event))}"
        else:
            text = (
                f"{train} leaves {self._place(event)} as soon as it may, at "
                f"{clock(self._start(event))}, but its route and stops take longer than is left"
            )
            yield replace(self._holdup(event, text, None), kind="route")
            return
        yield replace(self._holdup(event, text, None), kind="delay")

    def _ruled(self, event: Event) -> _Reason | None:
        """A rule that a second sooner would break, or make dearer, and with which other train."""
        if not self._problem.rules_in_force:
            return None
        running = [number for number, run in enumerate(self._solution) if run]
        if not (rule := self._harmed(running, [event])):
            return None
        text = f"{'for the sake of' if rule.term else 'to keep'} rule {rule.name}"
        own = event[0]
        for other in () if self._harmed([own], [event]) else running:
            if other != own and self._harmed([own, other], [event]) is rule:
                # What it waits for is the last event of the other's that would have to move too.
                later = reversed(range(1, len(self._run(other).starts)))
                events = ((other, position) for position in later)
                after = next(
                    (e for e in events if not self._harmed([own, other], [event, e])), None
                )
                blocker = self._train(after or (other, 1))
                return _Reason("rule", f"{text} with {blocker}", rule.span, after, blocker)
        return _Reason("rule", text, rule.span)

    def _harmed(self, numbers: list[int], sooner: list[Event]) -> Rule | None:
        """Among these workings, if each of these events, and all after it, came a second sooner."""
        part = self._problem.only({n: self._problem.workings[n] for n in numbers})
        runs = {number: self._run(number) for number in numbers}
        before = Judge(part, tuple(runs.values()))
        for number, position in sooner:
            starts = (start - (n >= position) for n, start in enumerate(runs[number].starts))
            runs[number] = replace(runs[number], starts=tuple(starts))
        after = Judge(part, tuple(runs.values()))
        for rule in part.rules_in_force:
            if after.amount(rule) > before.amount(rule) if rule.term else after.breaches(rule):
                return rule
        return None

    def _resources(self) -> Iterator[tuple[Event, _Reason]]:
        problem, uses = self._problem, occupations(self._problem, self._solution)
        for closure in problem.closures:
            name = problem.resources[closure.resource]
            text = f"for {name}, which is closed {interval(closure.start, closure.end)}"
            for use in uses.get(closure.resource, ()):
                if is_closed(closure, use.start - 1, use.end, problem.period):
                    reason = _Reason("closure", text, closure.span, resource=name)
                    yield (use.working, use.taken.position), reason
        for resource, on_resource in uses.items():
            name = problem.resources[resource]
            for ahead, behind in near_pairs(on_resource, problem.period, 1):
                ahead = ahead.later(-behind.lap, problem.period or 0)
                after = ahead.working, ahead.released.position
                # A platform is left by the train that a turn has formed.
                blocker = self._train(after)
                text = f"for {name}, which {blocker} holds until {clock(ahead.end)}"
                text += f", plus {duration(ahead.hold.margin)} of margin" * bool(ahead.hold.margin)
                reason = _Reason("resource", text, None, after, blocker, name)
                yield (behind.working, behind.taken.position), reason

    def _connections(self) -> Iterator[tuple[Event, _Reason]]:
        for link in self._problem.connections:
            feeder = self._points.get((link.feeder, link.arrival))
            onward = self._points.get((link.onward, link.departure))
            if feeder and onward:
                after, event = (link.feeder, feeder[0]), (link.onward, onward[0])
                platforms = self._operation(after).place or "", self._place(event)
                if onward[1] - feeder[1] == link.transfers.get(platforms, link.gap):
                    blocker = self._train(after)
                    text = f"for its connection from {blocker}, which arrives {clock(feeder[1])}"
                    yield event, _Reason("connection", text, link.span, after, blocker)

    def _queues(self) -> Iterator[tuple[Event, _Reason]]:
        for queue in self._problem.queues:
            running = [(number, 1) for number in queue.workings if self._solution[number]]
            for ahead, behind in pairwise(running):
                if self._start(ahead) == self._start(behind):
                    text = f"in the queue behind {self._train(ahead)}"
                    yield behind, _Reason("queue", text, None, ahead, self._train(ahead))
