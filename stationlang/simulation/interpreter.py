"""Plays one day with a rolling horizon.

At each step the dispatcher sees the trains in the area and those expected soon, with the past
fixed. It re-schedules only when it has learned something, and starts from what it had.
"""

import time
from collections.abc import Callable, Mapping

from msgspec import Struct
from msgspec.structs import replace

from stationlang.clock import FOREVER, clock
from stationlang.dispatch.engine import replan
from stationlang.dispatch.propagate import is_settled, no_route, retime
from stationlang.errors import NoScheduleError
from stationlang.ir.absorbing import absorbed
from stationlang.ir.delays import first_timed
from stationlang.ir.problem import Operation, Problem
from stationlang.ir.recovery import RecoveryLowering
from stationlang.ir.solution import Outcome, Run, Solution
from stationlang.scenario.model import Scenario, Simulation
from stationlang.simulation.delays import draw_delays, forecast_bias
from stationlang.simulation.freeze import committed, frozen
from stationlang.simulation.remembering import Memory
from stationlang.simulation.window import Dependencies, first_moment, last_moment


class Strategy(Struct, frozen=True):
    """A plan, and how it is to be recovered."""

    lowering: RecoveryLowering
    method: str
    backend: str | None
    first_solution: bool = False


class RealisedDay(Struct, frozen=True):
    problem: Problem
    """The day as it really was."""
    solution: Solution
    delays: dict[str, int]
    call_times: list[float]


Watcher = Callable[[int, Mapping[int, Run | None]], None]
"""Is shown the time and the runs in view after each re-scheduling."""


class Interpreter:
    def __init__(
        self, scenario: Scenario, simulation: Simulation, strategy: Strategy, replication: int
    ) -> None:
        self._scenario = scenario
        self._simulation = simulation
        self._strategy = strategy
        self._seed = simulation.seed * 1009 + replication
        self._delays = draw_delays(scenario, simulation, replication)
        self._truth = strategy.lowering.problem(self._delays)
        if reason := no_route(absorbed(self._truth)):
            raise NoScheduleError(reason.message)
        self._dependencies = Dependencies(self._truth)
        self._memory = Memory(self._truth)
        self._closures = list(self._truth.closures)
        self._unknown = _times_known(self._truth, simulation)
        self._due = {n: first_moment(w) for n, w in enumerate(self._truth.workings) if w.has_route}
        self._unseen = set(self._due)
        self._in_view: dict[int, Run | None] = {}
        self._absent = [n for n, w in enumerate(self._truth.workings) if not w.has_route]
        """Rules may count the trains that the plan cancels."""
        self._runs: dict[int, Run | None] = {}
        self._pinned: dict[int, int] = {}
        self._biases = {
            number: forecast_bias(simulation, replication, self._truth.workings[number].name)
            for number in (self._due if simulation.forecast else ())
        }
        self._errors: dict[int, int] = {}
        self._call_times: list[float] = []

    def play(self, watch: Watcher | None = None) -> RealisedDay:
        step, horizon = self._simulation.step, self._simulation.horizon
        moments = [due for due in self._due.values() if due > -FOREVER // 2]
        moments += [self._truth.workings[number].operations[0].earliest for number in self._due]
        now = (min(moments, default=0) - horizon) // step * step
        while now < FOREVER // 2:
            if self._step(now) and watch:
                watch(now, self._in_view)
            events = [self._due[number] - horizon for number in self._unseen] + list(
                self._unknown.values()
            )
            onward = now if self._biases else min(events, default=FOREVER)
            now = max(now + step, -(-onward // step) * step)
        problem = replace(self._truth, closures=tuple(self._closures))
        solution = tuple(self._runs.get(number) for number in range(len(problem.workings)))
        return RealisedDay(problem, solution, self._delays, self._call_times)

    def _step(self, now: int) -> bool:
        simulation = self._simulation
        self._forget(now)
        closed = self._learn_of_closures(now)
        errors = self._forecast_errors(now)
        horizon = now + simulation.horizon
        expected = [n for n in self._unseen if self._due[n] + errors.get(n, 0) <= horizon]
        new = self._dependencies.with_needed(expected, self._unseen)
        self._unseen.difference_update(new)
        moved = any(errors.get(number) != self._errors.get(number) for number in self._in_view)
        self._errors = errors
        changed = bool(new or (self._in_view and (closed or moved)))
        if changed:
            self._reschedule(now, new, stale=closed or moved)
        # No train sets off, or has another set off before it, on the strength of a forecast.
        while self._biases and (needed := self._needed_by(now + simulation.step)):
            for number in needed:
                del self._biases[number]
            if [self._errors.pop(number) for number in needed if number in self._errors]:
                self._reschedule(now, [], stale=True)
                changed = True
        return changed

    def _running(self) -> dict[int, Run]:
        return {number: run for number, run in self._in_view.items() if run}

    def _needed_by(self, moment: int) -> list[int]:
        counts = committed(self._truth, self._running(), moment)
        cancelled = [n for n, run in self._in_view.items() if not run and self._due[n] < moment]
        return [
            number
            for number in [n for n in counts if counts[n]] + cancelled
            if number in self._biases
        ]

    def _forget(self, now: int) -> None:
        """Drop the workings that have gone, unless they still bear on one that has not."""
        gone = {
            number
            for number, run in self._in_view.items()
            if (last_moment(self._truth.workings[number], run) if run else self._due[number]) < now
        }
        for connection in self._truth.connections:
            waiting = (
                connection.onward in self._unseen
                or connection.onward in self._in_view.keys() - gone
            )
            if waiting and self._in_view.get(connection.feeder):
                gone.discard(connection.feeder)
        if self._truth.rules:
            past = {n: run for n, run in self._runs.items() if n in gone or n not in self._in_view}
            gone -= self._memory.needed(gone, past)
        staying = self._in_view.keys() - gone
        for number in gone - self._dependencies.overtakers(gone, staying):
            del self._in_view[number]

    def _forecast_errors(self, now: int) -> dict[int, int]:
        """By how many seconds each working is misjudged. None is expected before its time."""
        forecast, errors = self._simulation.forecast, {}
        for number, bias in list(self._biases.items()):
            assert forecast
            working = self._truth.workings[number]
            point = working.points[first_timed(working)]
            if (
                point.earliest - now <= forecast.beyond
                or self._due[number] < now + self._simulation.step
            ):
                del self._biases[number]
            elif error := max(
                int(bias * forecast.error * (point.earliest - now)),
                (point.nominal or 0) - point.earliest,
            ):
                errors[number] = error
        return errors

    def _learn_of_closures(self, now: int) -> bool:
        news = [index for index, known in self._unknown.items() if known <= now]
        for index in news:
            del self._unknown[index]
        if news:
            self._spare(news, now)
        return bool(news)

    def _spare(self, closures: list[int], now: int) -> None:
        """Let the trains that are past stopping finish their moves."""
        counts = committed(self._truth, self._running(), now)
        self._pinned |= {n: max(count, self._pinned.get(n, 0)) for n, count in counts.items()}
        for index in closures:
            closure, spared = self._closures[index], set()
            for number, run in self._runs.items():
                done = run.operations[: counts.get(number)] if run else ()
                operations = self._truth.workings[number].operations
                spared |= {
                    (number, own) for own in done if _holds(operations[own], closure.resource)
                }
                if done and any(
                    h.to_next and h.resource == closure.resource for h in operations[done[-1]].holds
                ):
                    spared |= {(number, leaving) for leaving in operations[done[-1]].successors}
            self._closures[index] = replace(closure, spared=closure.spared | spared)

    def _reschedule(self, now: int, new: list[int], stale: bool) -> None:
        began = time.perf_counter()
        outcome = self._solve(now, new, stale)
        if outcome.solution is None and new:
            # Trains first seen within the freeze may have planned platforms that deadlock.
            outcome = self._solve(now, new, stale, announced=False)
        known = [index for index in range(len(self._closures)) if index not in self._unknown]
        if outcome.solution is None and known:
            # A train is trapped on a track that was always going to close. It has to overstay.
            self._spare(known, now)
            outcome = self._solve(now, new, stale)
        if outcome.solution is None:
            why = outcome.reason.message if outcome.reason else "none was found in time"
            raise NoScheduleError(f"there is no schedule at {clock(now)}: {why}")
        for number, run in zip([*self._in_view, *new], outcome.solution, strict=False):
            # Operation 0 is only the wait outside, and should not count as begun.
            self._in_view[number] = self._runs[number] = run and replace(
                run, starts=(run.starts[1], *run.starts[1:])
            )
        self._call_times.append(time.perf_counter() - began)

    def _solve(self, now: int, new: list[int], stale: bool, announced: bool = True) -> Outcome:
        workings = {}
        for number in [*self._in_view, *new]:
            working = self._truth.workings[number]
            if error := self._errors.get(number):
                name = self._scenario.workings[number].duties[0].train.name
                believed = self._delays | {name: self._delays.get(name, 0) + error}
                working = self._strategy.lowering.working(number, believed)
            run, usual = self._in_view.get(number), self._truth.usual[number] if announced else ()
            workings[number] = frozen(
                working, run, usual, now, self._simulation.freeze, self._pinned.get(number, 0)
            )
        if self._truth.rules:
            workings |= {number: self._truth.workings[number] for number in self._absent}
        closures = tuple(c for index, c in enumerate(self._closures) if index not in self._unknown)
        problem = replace(self._truth, closures=closures).only(workings)

        current: Solution = tuple(self._in_view.values())
        if stale and not is_settled(problem):
            earlier = problem.only(dict(enumerate(problem.workings[: len(current)])))
            current = retime(earlier, current) or ()
        seed = (self._seed * 100_003 + len(self._call_times)) % 2**31
        strategy, runs = self._strategy, dict(enumerate(current))
        return replan(
            problem, runs, strategy.method, strategy.backend, seed, strategy.first_solution
        )


def _holds(operation: Operation, resource: int) -> bool:
    return any(hold.resource == resource for hold in operation.holds)


def _times_known(problem: Problem, simulation: Simulation) -> dict[int, int]:
    """When each closure that is not known from the start becomes known."""
    notices = {
        c.span: i.notice for i in simulation.incidents for c in i.disruption.closures if c.interval
    }
    return {
        index: closure.start - notices[closure.span]
        for index, closure in enumerate(problem.closures)
        if closure.span in notices
    }
