"""A planned train as a `train` declaration that has the plan's times and platforms."""

import re
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from stationlang.clock import LAST_SECOND, clock, duration
from stationlang.errors import InputError
from stationlang.ir.courses import (
    Course,
    Way,
    course_of,
    early_points,
    favoured_ways,
    held_to,
    way_of,
)
from stationlang.ir.problem import Working
from stationlang.ir.solution import Run
from stationlang.scenario import model
from stationlang.scenario.model import Scenario
from stationlang.scenario.trains import Category
from stationlang.syntax.tree import Clause

_OWN_SETTINGS = ("weight", "priority", "length", "speed", "acceleration", "braking", "supplement")


def word(name: str) -> str:
    return name if re.fullmatch(r"\w+", name) else quoted(name)


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


class PlannedWorking:
    def __init__(self, scenario: Scenario, source: model.Working, working: Working, run: Run):
        self._scenario, self._source, self._working, self._run = scenario, source, working, run
        self._places = run.places(working)
        self._times = self._due_times()
        placed = held_to(working, Course({call: (p,) for call, p in self._places.items()}))
        self.has_other_routes = len(placed.usable()) > len(run.operations)
        """Even between the same platforms."""
        routed = self.has_other_routes or any(duty.train.routes for duty in source.duties)
        self._landmarks = self._find_landmarks(placed) if routed else {}

    def declaration(self, duty: model.Duty, category: Category, written: Clause | None) -> str:
        """`written` is its old declaration, unless it came from a table."""
        train = duty.train
        head = [f"train {word(train.name)}", *[f"as {word(category.name)}"] * bool(train.category)]
        if written:
            head += (clause.span.text for clause in written.every(*_OWN_SETTINGS))
        elif train.length != category.length:
            head.append(f"length {train.length:.15g}m")
        body = [
            *self._end("from", train.entry, 0, duty),
            *["standing"] * train.standing,
            *(self._call(duty, position, category) for position in range(len(train.calls))),
            *self._end("to", train.exit, len(self._working.points) - 1, duty),
            *["stays"] * train.stays,
            *self._routes(train),
        ]
        if len(train.calls) <= 1:
            return " ".join((*head, *body))
        return "\n  ".join((" ".join(head) + " {", *body)) + "\n}"

    def _due_times(self) -> dict[int, int]:
        """What to write for each point. A train that is merely early keeps its supplement."""
        working, times = self._working, self._run.times(self._working)
        early = early_points(working, self._run.operations)
        for point in early:
            times[point] = max(times[point], working.points[point].nominal or 0)
        for call in working.calls:
            if call.arrival in early and call.departure not in early:
                latest = times[call.departure] - call.least_stay
                times[call.arrival] = latest if call.rigid else min(times[call.arrival], latest)
        return times

    def _clock(self, point: int, duty: model.Duty) -> str:
        time = self._times[point] - duty.lag
        if not 0 <= time <= LAST_SECOND:
            raise InputError.at(
                duty.train.span,
                f"{duty.train.name} is shifted to {clock(time)}, which a timetable cannot say",
                "times run from 00:00 for 31 days; pin the train, or narrow the plan's `shift`",
            )
        return clock(time)

    def _end(
        self, keyword: str, border: model.Border | None, point: int, duty: model.Duty
    ) -> Iterator[str]:
        if border:
            time = "" if border.time is None else f" {self._clock(point, duty)}"
            yield f"{keyword} {self._full(border.direction.name)}{time}"

    def _call(self, duty: model.Duty, position: int, category: Category) -> str:
        call, index = duty.train.calls[position], duty.first_call + position
        points = self._working.calls[index]
        formed = position == 0 and duty is not self._source.duties[0]
        ending = position == len(duty.train.calls) - 1 and duty is not self._source.duties[-1]
        # Of a turn's call, the one train has the arrival and the other the departure.
        kind = "arrive" if ending else "depart" if formed else call.written
        times = {"arrive": points.arrival, "depart": points.departure}
        times = times if kind == "both" else {kind: times.get(kind, points.arrival)}
        several = len(self._scenario.infrastructure.stations) > 1 or len(duty.train.calls) > 1
        words = [f"at {word(call.station)}"] * several
        for keyword, point in times.items():
            keyword = "pass" if call.written == "pass" else keyword
            words.append(f"{keyword} {self._clock(point, duty)}")
        usual, stay = category.dwell or 0, 0 if formed and ending else call.least_stay
        if kind == "both":
            usual = self._times[points.departure] - self._times[points.arrival]
            usual = usual if category.dwell is None else min(usual, category.dwell)
        if call.written != "pass" and stay != usual and formed == ending:
            words.append(f"dwell {duration(stay)}")
        if call.restricted:
            words.append(f"on {', '.join(map(self._short, call.places))}")
        if not formed:
            words.append(f"prefer {self._short(self._places[index])}")
        return " ".join(words)

    def _routes(self, train: model.Train) -> Iterator[str]:
        """The one that it takes, and then those that it had."""
        taken = self._landmarks.get(train.name, [])
        for names in (taken, *(sorted(route) for route in train.routes if route != set(taken))):
            if names:
                yield f"route {', '.join(map(self._full, names))}"

    def _find_landmarks(self, placed: Working) -> dict[str, list[str]]:
        """For each train, few places and sections that single its route out as the first."""
        taken = course_of(self._working, self._run).ways
        path = [self._working.operations[index] for index in self._run.operations]
        passed = {
            name: self._names(way_of(op) for op in path if op.move and op.train == name)
            for name in taken
        }
        # The name of a platform says no more than `prefer`, but a `route` must name something.
        platforms = {
            d.train.name: [self._places[d.first_call]] for d in self._source.duties if d.train.calls
        }
        landmarks: dict[str, list[str]] = {name: [] for name in taken}
        while True:
            written = {n: own or platforms.get(n) or passed[n][:1] for n, own in landmarks.items()}
            duties = tuple(
                replace(
                    d, train=replace(d.train, routes=(frozenset(written.get(d.train.name, ())),))
                )
                for d in self._source.duties
            )
            for train in (duty.train for duty in duties if duty.train.name in taken):
                name = train.name
                first = favoured_ways(placed, replace(self._source, duties=duties), train)[name]
                if first != taken[name] and landmarks[name] != passed[name]:
                    known = {*self._names(first), *landmarks[name]}
                    missed = [n for n in passed[name] if n not in known]
                    landmarks[name] = [*landmarks[name], missed[0]] if missed else passed[name]
                    break
            else:
                return written

    def _names(self, ways: Iterable[Way]) -> list[str]:
        places = self._scenario.infrastructure.places
        names = dict.fromkeys(name for _, place, via in ways for name in (*via, place or ""))
        return [n for n in names if n not in places or places[n].kind != "direction"]

    def _short(self, place: str) -> str:
        return word(self._scenario.infrastructure.places[place].short_name)

    def _full(self, name: str) -> str:
        for station in self._scenario.infrastructure.stations:
            if name.startswith(f"{station}."):
                return f"{word(station)}.{word(name.removeprefix(f'{station}.'))}"
        return word(name)
