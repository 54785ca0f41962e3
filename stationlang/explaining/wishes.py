"""What a train did not get: its run, its platform or its times."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from msgspec.structs import replace

from stationlang.clock import clock, duration
from stationlang.diagnostics import listing
from stationlang.ir.courses import Course, course_of, early_points, own_calls, preferred, timetabled
from stationlang.ir.problem import Problem, Working
from stationlang.ir.solution import Run
from stationlang.scenario import model


class Wish(NamedTuple):
    kind: Literal["cancelled", "shifted", "misplaced", "replatformed", "retimed"]
    text: str
    forced: str
    course: Course
    """What is forced."""
    rest: Course
    """The train's other choices, as they are."""


def wishes(
    problem: Problem,
    number: int,
    source: model.Working,
    duty: model.Duty,
    run: Run | None,
    former: Course | None,
) -> Iterator[Wish]:
    """`former` is the train's course in the old schedule, or in the plan that is recovered."""
    working, name = problem.workings[number], duty.train.name
    if run is None:
        yield Wish("cancelled", f"{name} is cancelled", f"{name} running", Course(), Course())
        return
    now = course_of(working, run)
    times, places = Course(times=now.times), Course(now.places)
    wanted = preferred(source, duty) if problem.planning else {}
    before = {n: p for n, p in former.places.items() if n in own_calls(duty)} if former else {}
    for kind, platforms in (("misplaced", wanted), ("replatformed", before)):
        for call, own in platforms.items():
            if call not in now.places or now.places[call][0] in own:
                continue
            if kind == "replatformed" and wanted.get(call) == own:
                continue  # That has been asked.
            where = f" at {source.calls[call].station}" * (len(source.calls) > 1)
            prefix = len(source.calls[call].station) + 1
            here, there = now.places[call][0][prefix:], " or ".join(p[prefix:] for p in own)
            usual = "prefers" if kind == "misplaced" else "was planned on"
            yield Wish(
                "misplaced" if kind == "misplaced" else "replatformed",
                f"{name} is on platform {here}{where}, but {usual} {there}",
                f"{name} on platform {there}{where}",
                Course({call: own}),
                replace(times, places={n: p for n, p in now.places.items() if n != call}),
            )
    if not problem.planning:
        return
    due = timetabled(working, duty)
    if off := list(_deviations(working, run, duty, due)):
        text = f"{name} is shifted: it {listing(off, 4)}"
        yield Wish("shifted", text, f"{name} at its timetabled times", Course(times=due), places)
    old = {point: time for point, time in former.times.items() if point in due} if former else {}
    if old and old != due and (off := list(_deviations(working, run, duty, old))):
        text = f"{name} is retimed: against the old schedule it {listing(off, 4)}"
        yield Wish("retimed", text, f"{name} at its old times", Course(times=old), places)


_VERBS = {"entry": "enters from", "arrival": "reaches", "departure": "leaves", "exit": "exits to"}


def _deviations(working: Working, run: Run, duty: model.Duty, due: dict[int, int]) -> Iterable[str]:
    early = early_points(working, run.operations)
    for index, time in run.times(working).items():
        off, point = time - due.get(index, time), working.points[index]
        if off > 0 or (off < 0 and index not in early):
            how = f"{duration(abs(off))} {'late' if off > 0 else 'early'}"
            yield f"{_VERBS[point.kind]} {point.where} {how} ({clock(time - duty.lag)})"
