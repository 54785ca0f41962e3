"""What a plan must solve, once its pins and an old schedule are taken into account."""

from collections import Counter
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic, Span, suggest
from stationlang.errors import InputError
from stationlang.formats.previous import Past, read_past
from stationlang.ir.courses import (
    Course,
    Pin,
    favoured_ways,
    held_to,
    preferred,
    timetabled,
    with_pins,
)
from stationlang.ir.lower import lower_plan
from stationlang.ir.occupation import occupations
from stationlang.ir.problem import Problem
from stationlang.ir.replanning import Former, minimising_change
from stationlang.ir.solution import Solution
from stationlang.results import Previous, Schedule
from stationlang.scenario import model
from stationlang.scenario.model import Plan, Scenario
from stationlang.verifier.plans import check_backups
from stationlang.verifier.runs import check_run


class Brief:
    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        previous: Previous | None = None,
        pinned: Iterable[str] = (),
    ) -> None:
        """`pinned` adds to the plan's own pins."""
        self.scenario, self.plan, self.previous = scenario, plan, previous
        self.pinned = tuple(dict.fromkeys(pinned))
        problem = lower_plan(scenario, plan)
        self.past = read_past(scenario, problem, previous) if previous else Past()
        self.former = [self.past.of(source) for source in scenario.workings]
        self.unpinned = minimising_change(scenario, problem, self.former) if previous else problem
        self.pins = tuple(self._pins(dict.fromkeys(self.pinned) | plan.pinned))
        self.problem = with_pins(self.unpinned, self.pins)

    def broken_pins(self, solution: Solution) -> Iterator[Diagnostic]:
        for pin in self.pins:
            working, run = self.unpinned.workings[pin.working], solution[pin.working]
            if run is None:
                yield Diagnostic(f"{pin.train} is pinned, but cancelled", pin.span or working.span)
            elif fault := next(check_run(held_to(working, pin.course), run), None):
                message = f"{pin.train} is pinned, but is not where and when it should be"
                yield Diagnostic(message, pin.span or working.span, fault.message)

    def _pins(self, spans: dict[str, Span | None]) -> Iterator[Pin]:
        for name in spans:
            check_train(self.scenario, name)
        for number, source in enumerate(self.scenario.workings):
            for duty in source.duties:
                if (name := duty.train.name) in spans:
                    yield Pin(name, number, self._course(number, duty, spans[name]), spans[name])

    def _course(self, number: int, duty: model.Duty, span: Span | None) -> Course:
        """As in the old schedule, and where that says nothing, as in the timetable."""
        working, source = self.unpinned.workings[number], self.scenario.workings[number]
        name = duty.train.name
        old = self.past.courses.get(name, Course())
        course = old | Course(
            preferred(source, duty), {} if old.times else timetabled(working, duty)
        )
        placed = held_to(working, course)
        if not placed.has_route:
            usable = {(op.call, op.place) for op in working.operations}
            lost = [p for n, own in course.places.items() for p in own if (n, p) not in usable]
            raise InputError.at(
                span or duty.train.span,
                f"{name} is pinned to {', '.join(lost) or 'platforms'} that it has no route to",
                "unpin it, or let it use that again" if old.places else "change its `prefer`",
            )
        return course | Course(ways=favoured_ways(placed, source, duty.train))


def check_train(scenario: Scenario, name: str) -> None:
    if name not in scenario.trains:
        hint = suggest(name, scenario.trains, "its trains")
        raise InputError.at(None, f"{scenario.name} has no train {name}", hint)


def previous_of(scenario: Scenario, old: Schedule) -> Previous:
    names = Counter(train.name for train in old.trains)
    if scenario.trains and not names.keys() & scenario.trains.keys():
        message = f"the schedule to start from has none of the trains of {scenario.name}"
        raise InputError.at(None, message, "give one that `solve --out` wrote for this timetable")
    if twice := [name for name, times in names.items() if times > 1]:
        raise InputError.at(None, f"the schedule to start from lists {twice[0]} twice", "keep one")
    return Previous(old.trains, old.timetabled)


def brief_of(scenario: Scenario, plan: Plan, schedule: Schedule) -> Brief:
    """The one that a schedule was made to. A pin on a train that has since gone holds nothing."""
    pinned = (name for name in schedule.pinned or () if name in scenario.trains)
    return Brief(scenario, plan, schedule.previous, pinned)


def with_former_backups(problem: Problem, solution: Solution, former: Former) -> Solution:
    """Backups do not hinder each other, so each may go back to what it was if that is free."""
    if not problem.planning or problem.planning.backup is None:
        return solution
    uses, runs = occupations(problem, solution), list(solution)
    for number, course in enumerate(former):
        for call, backup in course.backups.items() if course else ():
            if (run := runs[number]) and run.backups.get(call, backup) != backup:
                trial = replace(run, backups=run.backups | {call: backup})
                alone = tuple(trial if n == number else None for n in range(len(runs)))
                if not any(check_backups(problem, alone, uses, problem.planning.backup)):
                    runs[number] = trial
    return tuple(runs)
