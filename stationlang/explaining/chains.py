"""The chain of trains and resources behind a delay: the critical path that leads to it."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from msgspec.structs import replace

from stationlang.clock import FOREVER, clock, duration, interval
from stationlang.diagnostics import Span, listing
from stationlang.ir.courses import own_points
from stationlang.ir.delays import lead
from stationlang.ir.occupation import near_pairs, occupations
from stationlang.ir.problem import Operation, Problem
from stationlang.ir.solution import Run, Solution
from stationlang.ir.timetable import closed_for_good
from stationlang.results import Holdup
from stationlang.scenario import model
from stationlang.scenario.model import Disruption, Rule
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


class _Link(NamedTuple):
    event: Event
    holdup: Holdup
    reason: _Reason | None = None
    """None where the chain ends."""
    blocker_on_time: bool = False


class Chains:
    def __init__(self, problem: Problem, solution: Solution, disruption: Disruption) -> None:
        self._problem, self._solution = problem, solution
        self._delays, self._now = disruption.delays, disruption.now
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
        """A train that follows another down the line is one link, not one at each signal."""
        links = self._links((number, self._points[number, point][0]))
        for _, group in groupby(
            links, lambda k: (k.holdup.train, k.holdup.blocker or (k.event, k.holdup.kind))
        ):
            latest, *earlier = group
            text = latest.holdup.text
            if earlier:
                more = duration(sum(self._seconds_waited(link.event) for link in earlier))
                text += f", after {more} more behind it since {earlier[-1].holdup.place}"
            if (latest, *earlier)[-1].blocker_on_time:
                text += f"; {latest.holdup.blocker} is on time"
            yield replace(latest.holdup, text=text)

    def _links(self, event: Event) -> Iterator[_Link]:
        """On to the train that is waited for, or if it is on time, back along the own run."""
        link, seen = self._last_link(event), set[Event]()
        while link and link.event not in seen:
            seen.add(event := link.event)
            if not link.reason:
                yield link
                return
            earlier = self._last_link(link.reason.after) if link.reason.after else None
            yield link._replace(blocker_on_time=bool(link.reason.after and not earlier))
            if not earlier and self._is_held_by_own_run(event):
                earlier = self._last_link((event[0], event[1] - 1))
            elif not earlier and (own := self._own_delay(event)):
                yield _Link(event, own)
            link = earlier

    def _last_link(self, event: Event) -> _Link | None:
        """The last thing that held a train up before an event; None if it ran to time."""
        number, reached = event
        while self._start(event) == self._ready(event) and self._is_held_by_own_run(event):
            event = number, event[1] - 1
        if self._start(event) <= self._operation(event).earliest:
            own = self._own_delay(event) or self._slow_route(event, reached)
            return _Link(event, own) if own else None
        if not (reason := self._reasons.get(event) or self._ruled(event)):
            text = f"{self._waits(event)} though nothing is in its way"
            return _Link(event, self._holdup(event, text, None))
        holdup = self._holdup(event, f"{self._waits(event)} {reason.text}", reason.span)
        holdup = replace(holdup, kind=reason.kind, blocker=reason.blocker, resource=reason.resource)
        return _Link(event, holdup, reason)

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

    def _is_held_by_own_run(self, event: Event) -> bool:
        """Rather than by the timetable, or by a delay that falls on this very event."""
        points = self._problem.workings[event[0]].points
        marks, ready = self._operation(event).marks, self._ready(event)
        return event[1] > 1 and all(ready + offset > points[p].earliest for p, offset in marks)

    def _place(self, event: Event) -> str:
        """Where the train stands until the event."""
        operation, before = self._operation(event), self._operation((event[0], event[1] - 1))
        return before.place or (operation.move.origin if operation.move else "the yard")

    def _holdup(self, event: Event, text: str, span: Span | None) -> Holdup:
        span = span or self._problem.workings[event[0]].span
        file, line = (span.source.name, span.line) if span else (None, None)
        train, place = self._train(event), self._place(event)
        return Holdup(train, "slack", place, self._start(event), text, file=file, line=line)

    def _seconds_waited(self, event: Event) -> int:
        return self._start(event) - max(self._ready(event), self._operation(event).earliest)

    def _waits(self, event: Event) -> str:
        seconds = self._seconds_waited(event)
        where = f"{'in' if self._place(event) == 'the yard' else 'at'} {self._place(event)}"
        until = clock(self._start(event))
        return f"{self._train(event)} waits {duration(seconds)} {where}, until {until},"

    def _own_delay(self, event: Event) -> Holdup | None:
        train, operation = self._train(event), self._operation(event)
        points = self._problem.workings[event[0]].points
        put_off = (points[p].earliest > (points[p].nominal or 0) for p, _ in operation.marks)
        delay, first = self._delays.get(train, 0), self._operation((event[0], 1))
        placed = first.earliest == first.latest
        overdue = self._now is not None and operation.earliest == (
            self._now + delay * placed + lead(operation)
        )
        if overdue:
            text = f"{train} is still at {self._place(event)} now, at {clock(self._now or 0)}"
            text += f", and is delayed by {duration(delay)} more" * bool(delay and placed)
        elif delay and (event[1] == 1 or any(put_off)):
            text = f"{train} is delayed by {duration(delay)} in the disruption"
        else:
            return None
        return replace(self._holdup(event, text, None), kind="delay")

    def _slow_route(self, event: Event, reached: int) -> Holdup | None:
        """If, waiting nowhere from this event on, it is late where it is next timed."""
        number, position = event
        working, time = self._problem.workings[number], self._start(event)
        for later, index in enumerate(self._run(number).operations[position:], position):
            operation = working.operations[index]
            due = [(offset, working.points[p].nominal) for p, offset in operation.marks]
            late = [time + offset > nominal for offset, nominal in due if nominal is not None]
            if late and later >= reached:
                break
            time += operation.duration
        if not any(late):
            return None
        train, first, start = self._train(event), self._operation(event), clock(self._start(event))
        if first.earliest == first.latest:
            text = f"{train} has stood at {first.place} since {start}"
            return replace(self._holdup(event, text, None), kind="delay", place=first.place or "")
        text = (
            f"{train} leaves {self._place(event)} as soon as it may, at {start}, "
            "but its route and stops take longer than is left"
        )
        legs = range(first.leg, operation.leg + 1)
        ways = {h.resource for op in working.operations if op.leg in legs for h in op.holds}
        if closed := sorted(ways & closed_for_good(self._problem)):
            text += f", with {listing(self._problem.resources[r] for r in closed)} closed"
        return replace(self._holdup(event, text, None), kind="route")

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
