"""A schedule as a planner reads it: how good it is, what changed, and who stands where."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from rich.console import RenderableType
from rich.text import Text

from stationlang.clock import FOREVER, clock, duration
from stationlang.diagnostics import listing, printable
from stationlang.report.chart import Stay, platform_chart
from stationlang.report.reasons import describe_changes, describe_conflict
from stationlang.report.recovery import describe_front, describe_recovery
from stationlang.report.tables import MOST_ROWS, count, table
from stationlang.results import Call, Number, Schedule, TrainRun
from stationlang.scenario import model
from stationlang.scenario.model import Scenario


class Change(NamedTuple):
    train: str
    call: Call
    expected: tuple[str, ...]
    """The platforms that it should be on, if it is on another."""
    arrival: int
    departure: int
    """Seconds later than it should be."""


def figures(values: Iterable[Number | None]) -> str:
    return " then ".join("unknown" if value is None else f"{value:.15g}" for value in values)


def term_figures(terms: Mapping[str, Number]) -> str:
    return ", ".join(f"{name} {round(value, 2):.15g}" for name, value in terms.items())


def subject(schedule: Schedule) -> str:
    heading = f"Plan {schedule.plan}" if schedule.plan else "Schedule"
    if schedule.recovery:
        start = (
            f"plan {schedule.plan}"
            if schedule.plan
            else "the timetable"
            if schedule.planned is None
            else "a schedule"
        )
        cause = f" after {schedule.disruption}" if schedule.disruption else ""
        heading = f"Recovery {schedule.recovery} from {start}{cause}"
    return heading


def headline(schedule: Schedule) -> Iterator[Text]:
    colour = {"optimal": "green", "feasible": "yellow"}.get(schedule.status, "red")
    yield Text.assemble(
        (printable(subject(schedule)), "bold"), ": ", (schedule.status, f"bold {colour}")
    )
    if schedule.conflict:
        yield from describe_conflict(schedule.conflict)
    elif schedule.status == "infeasible":
        yield Text(printable(f"No schedule exists: {schedule.reason}."))
    elif schedule.status == "unknown":
        yield Text("No schedule was found in the time allowed; try a longer --time-limit.")
    else:
        yield Text(f"objective {figures(schedule.objective)}, bound {figures(schedule.bound)}")
        yield Text(term_figures(schedule.terms))
    if search := schedule.routecare:
        pairs = count(search.conflicts, "conflicting pair")
        routes = f"{count(search.routes, 'route')} ({search.dominated} dominated, {pairs})"
        yield Text(f"RouteCare: {count(len(search.trace), 'iteration')} over {routes}")


def details(
    scenario: Scenario, schedule: Schedule, closures: Iterable[model.Closure], width: int
) -> Iterator[RenderableType]:
    if schedule.changes is not None:
        yield from describe_changes(schedule.changes)
    changes = list(changes_of(scenario, schedule))
    retimed = {c.train for c in changes if c.arrival or c.departure}
    retimed |= {train.name for train in schedule.trains if entry_shift(scenario, schedule, train)}
    cancelled = [train.name for train in schedule.trains if train.cancelled]
    word = "late" if schedule.recovery else "shifted"
    moved = len({change.train for change in changes if change.expected})
    yield Text(
        f"\n{count(len(schedule.trains), 'train')}: "
        f"{moved} moved, {len(retimed)} {word}, {len(cancelled)} cancelled"
    )
    if cancelled:
        yield Text(printable(f"Cancelled: {listing(cancelled, MOST_ROWS)}"), "red")
    entries = [
        f"{t.name} {signed(s)}"
        for t in schedule.trains
        if (s := entry_shift(scenario, schedule, t))
    ]
    if entries:
        yield Text(printable(f"Shifted at entry: {listing(entries, MOST_ROWS)}"))
    if changes:
        yield ""
        yield _table(scenario, schedule, changes)
    if len(changes) > MOST_ROWS:
        yield Text(f"and {len(changes) - MOST_ROWS} more; --out FILE.csv lists every call")
    yield from describe_recovery(schedule)
    yield from describe_front(schedule)
    stays = _stays(scenario, schedule, changes, [*scenario.infrastructure.closures, *closures])
    for station, platforms in stays.items():
        if chart := list(platform_chart(station, platforms, width, f"moved or {word}")):
            yield ""
            yield from chart


def changes_of(scenario: Scenario, schedule: Schedule) -> Iterator[Change]:
    planned = {train.name: train.calls for train in schedule.planned or ()}
    runs = {train.name: train for train in schedule.trains}
    for working in scenario.workings:
        for position, duty in enumerate(working.duties):
            run = runs[duty.train.name]
            for index, call in _numbered(duty.train, run):
                if position and not index:
                    continue  # The train that turns into it has reported this call.
                own = working.calls[duty.first_call + index]
                wanted = tuple(scenario.infrastructure.places[p].short_name for p in own.prefer)
                if planned.get(run.name):
                    wanted = (planned[run.name][index].platform,)
                arrival, departure = (
                    call.arrival + duty.lag - own.arrival,
                    call.departure + duty.lag - own.departure,
                )
                if call.nominal_arrival is not None and call.nominal_departure is not None:
                    arrival = max(0, call.arrival - call.nominal_arrival)
                    departure = max(0, call.departure - call.nominal_departure)
                elif duty.first_call + index or (working.entry and working.entry.time is not None):
                    arrival = max(0, arrival)  # Running early between two timed points is no shift.
                expected = () if call.platform in wanted else wanted
                if expected or arrival or departure:
                    yield Change(run.name, call, expected, arrival, departure)


def _numbered(train: model.Train, run: TrainRun) -> Iterator[tuple[int, Call]]:
    """Each call made, with its place in the timetable: some may be past, or skipped."""
    due = list(enumerate(train.calls))
    made = []
    for call in reversed(run.calls):
        while due[-1][1].station != call.station:
            due.pop()
        made.append((due.pop()[0], call))
    return reversed(made)


def entry_shift(scenario: Scenario, schedule: Schedule, train: TrainRun) -> int:
    entry = scenario.trains[train.name].entry
    if schedule.recovery or not train.moves or not entry or entry.time is None:
        return 0
    return train.moves[0].start - entry.time


def signed(seconds: int) -> str:
    return f"{'+' if seconds > 0 else ''}{duration(seconds)}" if seconds else ""


def _table(scenario: Scenario, schedule: Schedule, changes: list[Change]) -> RenderableType:
    several = len(scenario.infrastructure.stations) > 1
    wish = "prefers" if schedule.planned is None else "planned"
    rows = [
        (
            change.train,
            *[change.call.station] * several,
            change.call.platform
            + (f" ({wish} {', '.join(change.expected)})" if change.expected else ""),
            f"{clock(change.call.arrival)} {signed(change.arrival)}",
            f"{clock(change.call.departure)} {signed(change.departure)}",
        )
        for change in sorted(changes, key=lambda change: change.call.arrival)[:MOST_ROWS]
    ]
    return table(("train", *["station"] * several, "platform", "arrives", "departs"), rows)


def _stays(
    scenario: Scenario, schedule: Schedule, changes: list[Change], closures: list[model.Closure]
) -> dict[str, dict[str, list[Stay]]]:
    stays: dict[str, dict[str, list[Stay]]] = {}
    for place in scenario.infrastructure.places.values():
        if place.station and place.claims:
            held = {claim.resource for claim in place.claims}
            stays.setdefault(place.station, {})[place.short_name] = [
                Stay(*(closure.interval or (-FOREVER, FOREVER)), "", "closed")
                for closure in closures
                if not held.isdisjoint(closure.resources)
            ]
    changed = {(change.train, change.call) for change in changes}
    formed = {duty.train.name for working in scenario.workings for duty in working.duties[1:]}
    for run in schedule.trains:
        train = scenario.trains[run.name]
        for index, call in _numbered(train, run):
            start = -FOREVER if train.standing and index == 0 else call.arrival
            end = FOREVER if train.stays and index == len(train.calls) - 1 else call.departure
            kind = "changed" if (run.name, call) in changed else "planned"
            if index or run.name not in formed:
                stays[call.station][call.platform].append(Stay(start, end, run.name, kind))
    return stays
