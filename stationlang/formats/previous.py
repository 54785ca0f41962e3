"""Reads an old schedule against a scenario that may have been edited since."""

from collections.abc import Iterator, Sequence
from typing import Protocol, TypeVar

from msgspec import Struct

from stationlang.ir.courses import Course, own_calls, timetabled, way_of
from stationlang.ir.problem import Problem, Working
from stationlang.results import Previous, TrainRun
from stationlang.scenario import model
from stationlang.scenario.model import Scenario


class _AtStation(Protocol):
    @property
    def station(self) -> str: ...


S = TypeVar("S", bound=_AtStation)
T = TypeVar("T", bound=_AtStation)


class Past(Struct, frozen=True):
    """What an old schedule still says of the trains. It has nothing on those that are new."""

    courses: dict[str, Course] = {}
    """That of a train whose timetable has been edited has no times."""
    cancelled: frozenset[str] = frozenset()

    def of(self, source: model.Working) -> Course | None:
        names = [duty.train.name for duty in source.duties]
        if self.cancelled.issuperset(names):
            return None
        course = Course()
        for name in names:
            course |= self.courses.get(name, Course())
        return course


def timetabled_times(scenario: Scenario, problem: Problem) -> dict[str, tuple[int, ...]]:
    """Kept with a plan, so that an edit of the timetable can later be told from a shift."""
    times = {
        duty.train.name: _on_own_clock(working, duty)
        for source, working in zip(scenario.workings, problem.workings, strict=True)
        for duty in source.duties
    }
    return {name: times[name] for name in scenario.trains}


def read_past(scenario: Scenario, problem: Problem, previous: Previous) -> Past:
    listed = {train.name: train for train in previous.trains}
    courses = {}
    for source, working in zip(scenario.workings, problem.workings, strict=True):
        for duty in source.duties:
            name, old = duty.train.name, listed.get(duty.train.name)
            if old is None or old.cancelled:
                continue
            places: dict[int, tuple[str, ...]] = {}
            times, backups = _border_times(working, duty, old), {}
            for position, _, call in same_calls(duty.train.calls, old.calls):
                index = own_calls(duty)[position]
                places[index] = (f"{call.station}.{call.platform}",)
                times[working.calls[index].arrival] = call.arrival + duty.lag
                times[working.calls[index].departure] = call.departure + duty.lag
                if call.backup:
                    backups[index] = f"{call.station}.{call.backup}"
            if previous.timetabled is not None and name in previous.timetabled:
                same = previous.timetabled[name] == _on_own_clock(working, duty)
            else:
                same = _within_reach(problem, working, times)
            ways = frozenset((move.origin, move.destination, move.via) for move in old.moves)
            courses[name] = Course(places, times if same else {}, {name: ways}, backups)
    cancelled = frozenset(train.name for train in previous.trains if train.cancelled)
    return Past(courses, cancelled)


def same_calls(calls: Sequence[S], old: Sequence[T]) -> Iterator[tuple[int, S, T]]:
    """A train's second call at a station is its second call there of old."""
    waiting: dict[str, list[T]] = {}
    for earlier in reversed(old):
        waiting.setdefault(earlier.station, []).append(earlier)
    for position, call in enumerate(calls):
        if waiting.get(call.station):
            yield position, call, waiting[call.station].pop()


def _on_own_clock(working: Working, duty: model.Duty) -> tuple[int, ...]:
    return tuple(time - duty.lag for time in timetabled(working, duty).values())


def _border_times(working: Working, duty: model.Duty, old: TrainRun) -> dict[int, int]:
    entry, leaving, times = duty.train.entry, duty.train.exit, {}
    if not old.moves:
        return {}
    first, last = old.moves[0], old.moves[-1]
    if entry and entry.time is not None and first.origin == entry.direction.name:
        times[0] = first.start
    if leaving and leaving.time is not None and last.destination == leaving.direction.name:
        for operation in working.operations:
            if operation.move and way_of(operation) == (last.origin, last.destination, last.via):
                times[len(working.points) - 1] = last.start + operation.takes + duty.lag
    return times


def _within_reach(problem: Problem, working: Working, times: dict[int, int]) -> bool:
    """For a schedule that does not say what its timetable was: could these be shifted times?"""
    assert problem.planning
    shifts = problem.planning.shifts
    for index, time in times.items():
        point = working.points[index]
        shift = time - (point.nominal or 0)
        after_timed = index > 0 and working.points[index - 1].nominal is not None
        may_be_early = point.kind in ("arrival", "exit") and after_timed
        if shift > shifts[-1] or (shift < shifts[0] and not may_be_early):
            return False
    return True
