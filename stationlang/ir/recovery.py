"""Lowers a recovery: the trains of a plan or a bare timetable, late, and what may be changed."""

from collections.abc import Mapping

from msgspec.structs import replace

from stationlang.clock import FOREVER
from stationlang.ir.delays import first_timed, with_delay_costs, with_earliest_times
from stationlang.ir.lower import (
    cancellable,
    lower_objective,
    lower_timetable,
    refuse_terms,
    rules_of,
)
from stationlang.ir.problem import Charge, Dispatching, Problem, Queue, Working
from stationlang.ir.ranks import Ranks, ranked, ranks_of
from stationlang.ir.situation import has_left, situate
from stationlang.ir.solution import Run, Solution
from stationlang.ir.timetable import (
    as_written,
    closed_for_good,
    default_run,
    first_route,
    only_open,
)
from stationlang.scenario import model
from stationlang.scenario.model import Disruption, Recovery, Scenario, Term

REPLATFORMED = Term("replatformed")


def lower_recovery(
    scenario: Scenario, recovery: Recovery, disruption: Disruption, plan: Solution | None
) -> Problem:
    return RecoveryLowering(scenario, recovery, disruption, plan).problem(disruption.delays)


class RecoveryLowering:
    """All of a recovery that does not depend on the delays, so that many days can share it."""

    def __init__(
        self, scenario: Scenario, recovery: Recovery, disruption: Disruption, plan: Solution | None
    ) -> None:
        check_recovery(recovery)
        self._scenario = scenario
        self._recovery = recovery
        self._now = disruption.now
        timetable = lower_timetable(scenario)
        self.planned = plan if plan is not None else as_written(scenario, timetable)
        self.timetable = _as_planned(scenario, timetable, recovery, plan)
        """Every route, with the plan's times as the nominal ones. `planned` runs on this."""
        dispatching = Dispatching(
            rule_of(recovery), candidates=recovery.candidates, branches=recovery.branches
        )
        self.frame = replace(
            situate(scenario, self.timetable, self.planned, disruption, recovery.skippable),
            objective=lower_objective(recovery.objective),
            rules=rules_of(scenario, recovery.rules, recovery.objective),
            dispatching=dispatching
            if recovery.window is None
            else replace(dispatching, window=recovery.window),
        )
        """Every route that is left. Schedules are read against this."""
        self.expected = tuple(
            self._expected(number, plan is not None) for number in range(len(self.planned))
        )
        """What each working would do if it were on time and left alone."""
        self.frame = replace(
            self.frame, usual=tuple(run.operations if run else () for run in self.expected)
        )
        ranks = ranks_of(self.frame, self.expected) if recovery.order == "keep" else {}
        self._allowed = [self._restricted(number, ranks) for number in range(len(self.planned))]

    def problem(self, delays: Mapping[str, int]) -> Problem:
        workings = tuple(self.working(number, delays) for number in range(len(self.planned)))
        return replace(self.frame, workings=workings, queues=self._queues(workings))

    def working(self, number: int, delays: Mapping[str, int]) -> Working:
        source, allowed = self._scenario.workings[number], self._allowed[number]
        if self.planned[number] is None:
            return allowed
        priced = with_delay_costs(
            self.frame.workings[number],
            source,
            self.frame.terms,
            delays,
            self._now,
            late_is_shift=True,
        )
        allowed = replace(allowed, points=priced.points, costs=priced.costs)
        return with_earliest_times(allowed, source, delays, self._now)

    def _expected(self, number: int, from_plan: bool) -> Run | None:
        working, run = self.frame.workings[number], self.planned[number]
        if run is None or (
            from_plan and working.operations is self.timetable.workings[number].operations
        ):
            return run
        if from_plan and (rest := _rest_of(working, self.timetable.workings[number], run)):
            return rest
        return default_run(working, self._scenario.workings[number], closed_for_good(self.frame))

    def _queues(self, workings: tuple[Working, ...]) -> tuple[Queue, ...]:
        lines: dict[str, list[tuple[int, int]]] = {}
        for number, (working, run) in enumerate(zip(workings, self.expected, strict=True)):
            if run and working.points[0].kind == "entry" and 0 in run.times(working):
                expected = working.points[first_timed(working)].earliest
                turn = run.starts[1] if self._recovery.order == "keep" else expected
                lines.setdefault(working.points[0].where, []).append((turn, number))
        return tuple(
            Queue(direction, tuple(number for _, number in sorted(line)))
            for direction, line in lines.items()
            if len(line) > 1
        )

    def _restricted(self, number: int, ranks: Ranks) -> Working:
        """The working with only the routes that the recovery allows."""
        working, source = self.frame.workings[number], self._scenario.workings[number]
        planned, expected = self.planned[number], self.expected[number]
        if planned is None or expected is None:
            return replace(working.restricted(()), cancellation=())
        platforms = planned.places(self.timetable.workings[number])
        if REPLATFORMED in self.frame.terms:
            working = _charging_changes(working, source, platforms)
        allowed = still_open = only_open(working, closed_for_good(self.frame))
        if self._recovery.routes == "keep":
            allowed = still_open.along(expected.operations)
        elif self._recovery.routes == "backup":
            allowed = still_open.restricted(
                index
                for index, op in enumerate(working.operations)
                if op.call is None
                or op.latest < FOREVER
                or op.place in (platforms[op.call], planned.backups.get(op.call))
            )
        if still_open.has_route and not allowed.has_route:
            allowed = working.along(first_route(still_open, source))
        under_way = working.operations[expected.operations[1]].latest < FOREVER or has_left(working)
        allowed = allowed if under_way else cancellable(allowed, source, self.frame)
        return ranked(allowed, number, expected, ranks) if ranks else allowed


def rule_of(recovery: Recovery) -> str | None:
    return recovery.order if recovery.order in ("fcfs", "priority") else None


def check_recovery(recovery: Recovery) -> None:
    missing = ("occupation", "expected_delay", "resources_used", "crowding", "retimed")
    refuse_terms(recovery.objective, "a recovery", missing, ())


def _as_planned(
    scenario: Scenario, timetable: Problem, recovery: Recovery, plan: Solution | None
) -> Problem:
    kept = [
        lowered
        for lowered, connection in zip(timetable.connections, scenario.connections, strict=True)
        if recovery.passenger_connections or connection.kind != "passengers"
    ]
    workings = list(timetable.workings)
    for number, run in enumerate(plan or ()):
        times = run.times(workings[number]) if run else {}
        points = [
            point
            if point.nominal is None
            else replace(point, nominal=times.get(index, point.nominal))
            for index, point in enumerate(workings[number].points)
        ]
        workings[number] = replace(workings[number], points=tuple(points))
    return replace(timetable, workings=tuple(workings), connections=tuple(kept))


def _rest_of(working: Working, original: Working, run: Run) -> Run | None:
    """What is left of the planned run, for a train that stands somewhere on it."""
    first = working.operations[0].successors[0]
    if first not in run.operations[1:-1] or len(working.operations) != len(original.operations):
        return None
    position = run.operations.index(first)
    path, since = (0, *run.operations[position:]), working.operations[first].earliest
    same = all(working.operations[index] == original.operations[index] for index in path[2:])
    return Run(path, (since, since, *run.starts[position + 1 :])) if same else None


def _charging_changes(
    working: Working, source: model.Working, platforms: dict[int, str]
) -> Working:
    operations = [
        op
        if op.call is None or op.place == platforms[op.call]
        else replace(op, charges=(*op.charges, Charge(REPLATFORMED, source.calls[op.call].weight)))
        for op in working.operations
    ]
    return replace(working, operations=tuple(operations))
