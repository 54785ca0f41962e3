"""Where and when a train should run: holding a working to that, or charging it for straying."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from stationlang.diagnostics import Span
from stationlang.ir.problem import Charge, DelayCost, Operation, Problem, Working
from stationlang.ir.solution import Run
from stationlang.ir.timetable import first_route
from stationlang.scenario import model
from stationlang.scenario.model import Term

Way = tuple[str, str | None, tuple[str, ...]]
"""An itinerary's origin, destination and sections."""


class Course(Struct, frozen=True):
    """All or part of a run. It means something even after the track or the timetable is edited."""

    places: dict[int, tuple[str, ...]] = {}
    """The platforms that will do, by call."""
    times: dict[int, int] = {}
    """By point, of those that the timetable times."""
    ways: dict[str, frozenset[Way]] = {}
    """The itineraries of each train whose route matters."""
    backups: dict[int, str] = {}
    """By call. They are kept where they can be, but bind nothing."""

    def __or__(self, later: "Course") -> "Course":
        """`later` fills in what this leaves open."""
        return Course(
            later.places | self.places,
            later.times | self.times,
            later.ways | self.ways,
            later.backups | self.backups,
        )

    def off_platform(self, operation: Operation) -> bool:
        return operation.call in self.places and operation.place not in self.places[operation.call]

    def off_route(self, operation: Operation) -> bool:
        ways = self.ways.get(operation.train)
        return ways is not None and operation.move is not None and way_of(operation) not in ways


class Pin(Struct, frozen=True):
    train: str
    working: int
    course: Course
    span: Span | None


def way_of(operation: Operation) -> Way:
    assert operation.move
    return operation.move.origin, operation.place, operation.move.via


def course_of(working: Working, run: Run) -> Course:
    places: dict[int, tuple[str, ...]]
    places = {call: (place,) for call, place in run.places(working).items()}
    times = {p: t for p, t in run.times(working).items() if working.points[p].nominal is not None}
    return Course(places, times, _ways(working, run.operations), run.backups)


def own_calls(duty: model.Duty) -> range:
    """The call of a turn belongs to both of its trains."""
    return range(duty.first_call, duty.first_call + len(duty.train.calls))


def own_points(working: Working, duty: model.Duty) -> list[int]:
    calls = (working.calls[index] for index in own_calls(duty))
    return [
        *[0] * bool(duty.train.entry),
        *(point for call in calls for point in (call.arrival, call.departure)),
        *[len(working.points) - 1] * bool(duty.train.exit),
    ]


def timetabled(working: Working, duty: model.Duty) -> dict[int, int]:
    """A train's written and derived times, by point."""
    times = ((point, working.points[point].nominal) for point in own_points(working, duty))
    return {point: time for point, time in times if time is not None}


def preferred(source: model.Working, duty: model.Duty) -> dict[int, tuple[str, ...]]:
    return {n: source.calls[n].prefer for n in own_calls(duty) if source.calls[n].prefer}


def favoured_ways(
    working: Working, source: model.Working, train: model.Train
) -> dict[str, frozenset[Way]]:
    """Those of its first `route`, through nothing else if that can be."""
    if not train.routes or not working.has_route:
        return {}
    exact = working.restricted(
        index
        for index, op in enumerate(working.operations)
        if op.train != train.name or not op.move or train.routes[0].issuperset(op.move.via)
    )
    ways = _ways(working, first_route(exact if exact.has_route else working, source))
    return {train.name: ways.get(train.name, frozenset())}


def _ways(working: Working, path: Sequence[int]) -> dict[str, frozenset[Way]]:
    moves = [op for index in path if (op := working.operations[index]).move]
    return {
        train: frozenset(way_of(op) for op in moves if op.train == train)
        for train in dict.fromkeys(op.train for op in moves)
    }


def held_to(working: Working, course: Course) -> Working:
    """The working, bound to run on a course. Itineraries that lead nowhere now are not kept to."""
    operations = tuple(_timed(working, n, course.times) for n in range(len(working.operations)))
    placed = replace(working, operations=operations, cancellation=None).restricted(
        index for index, op in enumerate(operations) if not course.off_platform(op)
    )
    routed = placed.restricted(i for i, op in enumerate(operations) if not course.off_route(op))
    return routed if routed.has_route else placed


def with_pins(problem: Problem, pins: Collection[Pin]) -> Problem:
    workings = list(problem.workings)
    for pin in pins:
        workings[pin.working] = held_to(workings[pin.working], pin.course)
    return replace(problem, workings=tuple(workings))


def early_points(working: Working, path: Iterable[int]) -> set[int]:
    """A move straight from one timed point to the next has nowhere to wait, so it may be early."""
    timed = (
        [p for p, _ in working.operations[index].marks if working.points[p].nominal is not None]
        for index in path
    )
    return {point for points in timed for point in points[1:]}


def _timed(working: Working, index: int, times: Mapping[int, int]) -> Operation:
    operation = working.operations[index]
    earliest, latest = operation.earliest, operation.latest
    for point, offset in operation.marks:
        if point in times:
            latest = min(latest, times[point] - offset)
            if point not in early_points(working, [index]):
                earliest = max(earliest, times[point] - offset)
    return replace(operation, earliest=earliest, latest=latest)


def charging_platforms(
    working: Working, source: model.Working, course: Course, term: Term, price: int = 1
) -> Working:
    operations = (
        replace(op, charges=(*op.charges, Charge(term, price * source.calls[op.call].weight)))
        if op.call is not None and course.off_platform(op)
        else op
        for op in working.operations
    )
    return replace(working, operations=tuple(operations))


def charging_routes(working: Working, course: Course, term: Term) -> Working:
    operations = (
        replace(op, charges=(*op.charges, Charge(term, 1))) if course.off_route(op) else op
        for op in working.operations
    )
    return replace(working, operations=tuple(operations))


def charging_times(working: Working, course: Course, term: Term) -> Working:
    """Weighted as `shift` is, so only written times count."""
    costs = (
        DelayCost(term, point, time, weight, early=weight)
        for point, time in course.times.items()
        if (weight := working.points[point].shift_weight)
    )
    return replace(working, costs=(*working.costs, *costs))


def charging_cancellation(working: Working, charge: Charge) -> Working:
    if working.cancellation is None:
        return working
    return replace(working, cancellation=(*working.cancellation, charge))
