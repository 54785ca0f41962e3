"""What is reported of a plan, a recovery, and the timetable as written."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from stationlang.clock import duration
from stationlang.diagnostics import Diagnostic, listing
from stationlang.formats.displib import DisplibProblem
from stationlang.formats.displib_solutions import runs_of
from stationlang.formats.schedules import train_runs
from stationlang.report.distance import DistanceDiagram, journeys, lines_of
from stationlang.report.document import Column, Diagram, Document, Fact, Row, Table
from stationlang.report.front import front_parts
from stationlang.report.platforms import platform_diagram
from stationlang.report.plots import LAST_BIN, lateness_plot
from stationlang.report.schedule import figures, signed, subject, term_figures
from stationlang.report.stairways import stairway_diagrams
from stationlang.report.tables import count
from stationlang.report.timeline import Timeline
from stationlang.report.traffic import Traffic, traffic_of
from stationlang.report.visits import (
    Visit,
    bare_visits,
    entry_shifts,
    train_table,
    visits_of,
)
from stationlang.results import Schedule
from stationlang.scenario.model import Scenario


def schedule_document(
    scenario: Scenario, schedule: Schedule, uncorrected: Traffic | None
) -> Document:
    """`uncorrected` is what would have happened without a recovery."""
    traffic, planned = traffic_of(scenario, schedule)
    visits, entries = visits_of(scenario, schedule), entry_shifts(scenario, schedule)
    remarks = {train: f"enters {signed(shift)}" for train, shift in entries.items()}
    retimed, late = _retimed(visits) | set(entries), planned is not None
    parts: list[Diagram | Table] = [
        *_distance(scenario, traffic, retimed, planned, uncorrected),
        platform_diagram(_platforms(scenario), visits, traffic, late),
        *_change_tables(schedule),
        *front_parts(schedule),
        *_stairways(scenario, traffic, visits, retimed, "late" if late else "shifted", planned),
        *_lateness(schedule, visits),
        train_table(scenario, schedule, visits, remarks),
    ]
    return _document(schedule, scenario.name, _counts(schedule, visits, set(entries)), parts)


def bare_document(schedule: Schedule) -> Document:
    """All that can be said without the scenario."""
    if schedule.events is not None:
        return _document(schedule, "", [], [_events(schedule)])
    if not schedule.trains:
        why = schedule.reason or "no schedule was found in the time allowed"
        notes = [] if schedule.objective else [why]
        return Document(title=subject(schedule), verdict=schedule.status, notes=notes)
    visits = bare_visits(schedule)
    used = {(visit.call.station, visit.call.platform) for visit in visits}
    used |= {(visit.call.station, visit.call.backup) for visit in visits if visit.call.backup}
    platforms = sorted(used, key=lambda platform: (platform[0], len(platform[1]), platform[1]))
    parts: list[Diagram | Table] = [
        *[platform_diagram(platforms, visits, None, bool(schedule.recovery))] * bool(visits),
        train_table(None, schedule, visits, {}),
        *front_parts(schedule),
        *_change_tables(schedule),
    ]
    counts = _counts(schedule, visits, set())
    return _document(schedule, "", counts if schedule.planned else [counts[0], counts[-1]], parts)


def displib_document(loaded: DisplibProblem, schedule: Schedule) -> Document:
    traffic = Traffic(loaded.problem, runs_of(loaded.problem, schedule.events or ()))
    facts = [Fact("Trains", f"{len(loaded.problem.workings):,}")]
    parts: list[Diagram | Table] = [*stairway_diagrams(traffic, {}, "late"), _events(schedule)]
    return _document(schedule, loaded.name, facts, parts)


def check_document(
    scenario: Scenario,
    disruption: str | None,
    traffic: Traffic,
    warnings: Sequence[Diagnostic],
    conflicts: Sequence[Diagnostic],
) -> Document:
    runs = train_runs(scenario, traffic.problem, traffic.solution, nominal=True)
    schedule = Schedule(recovery="none", trains=runs)
    visits = visits_of(scenario, schedule, traffic.conflicts)
    parts: list[Diagram | Table] = [
        *_distance(scenario, traffic, _retimed(visits), None, None, "late"),
        platform_diagram(_platforms(scenario), visits, traffic, True),
        *_stairways(scenario, traffic, visits, _retimed(visits), "late"),
        *_findings(scenario, traffic, "Conflicts", conflicts),
        *_findings(scenario, traffic, "Warnings", warnings),
        train_table(scenario, schedule, visits, {}),
    ]
    involved = {train for conflict in traffic.conflicts for train in conflict.trains}
    return Document(
        title=f"Forecast after {disruption}" if disruption else "The timetable as written",
        source=scenario.name,
        verdict=count(len(conflicts), "conflict") if conflicts else "no conflicts",
        good=not conflicts,
        facts=[
            Fact("Trains", f"{len(runs):,}"),
            Fact("Trains in conflict", f"{len(involved):,}", "conflict"),
            Fact("Warnings", f"{len(warnings):,}"),
        ],
        notes=["Every train is on its default route, and none waits for another."],
        parts=parts,
    )


def _findings(
    scenario: Scenario, traffic: Traffic, title: str, found: Sequence[Diagnostic]
) -> Iterator[Table]:
    times = {frozenset(conflict.trains): conflict.time for conflict in reversed(traffic.conflicts)}
    rows = []
    for finding in found:
        trains = tuple(phrase for phrase in _phrases(finding.message) if phrase in scenario.trains)
        cells = finding.message, finding.hint, PurePath(finding.file or "").name, finding.line
        rows.append(Row(cells, trains, times.get(frozenset(trains))))
    if rows:
        columns = [Column("What"), Column("Detail"), Column("File"), Column("Line", "number")]
        yield Table(title, columns, rows)


def _phrases(message: str) -> Iterator[str]:
    """What could be a train's name, which may be several words."""
    words = message.replace(", ", " ").split(" ")
    return (" ".join(words[n : n + more]) for more in range(1, 5) for n in range(len(words)))


def _document(
    schedule: Schedule, source: str, counts: Sequence[Fact], parts: Sequence[Diagram | Table]
) -> Document:
    facts = [*counts, *[Fact("Objective", figures(schedule.objective))] * bool(schedule.objective)]
    if schedule.status != "optimal" and schedule.bound:
        facts.append(Fact("Bound", figures(schedule.bound)))
    notes = [f"Terms of the objective: {term_figures(schedule.terms)}."] * bool(schedule.terms)
    if cancelled := [train.name for train in schedule.trains if train.cancelled]:
        notes.insert(0, f"Cancelled: {listing(cancelled, 40)}.")
    return Document(
        title=subject(schedule),
        source=source,
        verdict="optimal" if schedule.status == "optimal" else "feasible, not proven optimal",
        good=schedule.status == "optimal",
        facts=facts,
        notes=notes,
        parts=parts,
    )


def _counts(schedule: Schedule, visits: Sequence[Visit], entries: set[str]) -> list[Fact]:
    """As on the terminal, a turn counts once."""
    moved = {visit.trains[0] for visit in visits if visit.wanted}
    retimed = entries | {visit.trains[0] for visit in visits if visit.late_in or visit.late_out}
    worst = max((max(visit.late_in, visit.late_out) for visit in visits), default=0)
    return [
        Fact("Trains", f"{len(schedule.trains):,}"),
        Fact("Moved", f"{len(moved):,}", "moved"),
        Fact("Late" if schedule.recovery else "Shifted", f"{len(retimed):,}", "retimed"),
        *[Fact("Longest delay", duration(worst))] * bool(schedule.recovery),
        Fact("Cancelled", f"{sum(train.cancelled for train in schedule.trains):,}"),
    ]


def _retimed(visits: Sequence[Visit]) -> set[str]:
    return {t for visit in visits if visit.late_in or visit.late_out for t in visit.trains}


def _platforms(scenario: Scenario) -> list[tuple[str, str]]:
    places = scenario.infrastructure.places.values()
    return [(place.station, place.short_name) for place in places if place.station and place.claims]


def _stairways(
    scenario: Scenario,
    traffic: Traffic,
    visits: Sequence[Visit],
    retimed: set[str],
    word: str,
    planned: Traffic | None = None,
) -> list[Timeline]:
    """With nothing held but platforms, they would only repeat the platform diagram."""
    held = {traffic.problem.resources[resource] for resource in traffic.uses}
    sections = held - scenario.infrastructure.places.keys()
    looks = dict.fromkeys(retimed, "retimed")
    if (
        len(scenario.infrastructure.stations) == 1
    ):  # On a line, a platform is a small part of a run.
        looks |= {train: "moved" for visit in visits if visit.wanted for train in visit.trains}
    return stairway_diagrams(traffic, looks, word, planned=planned) if sections else []


def _distance(
    scenario: Scenario,
    traffic: Traffic,
    retimed: set[str],
    planned: Traffic | None,
    uncorrected: Traffic | None,
    word: str = "shifted",
) -> Iterator[Timeline]:
    known = [j for t in (traffic, planned) if t for j in journeys(scenario, t).values()]
    for line in lines_of(known):
        diagram = DistanceDiagram(scenario, line)
        if uncorrected:
            title = f"{diagram.name}, before: with no dispatching"
            yield diagram.timeline(title, uncorrected, uncorrected.late(), "late", planned)
        title = f"{diagram.name}, after" if planned else f"Time and distance, {diagram.name}"
        yield diagram.timeline(title, traffic, retimed, "late" if planned else word, planned)


def _lateness(schedule: Schedule, visits: Sequence[Visit]) -> Iterator[Diagram]:
    if schedule.recovery and any(visit.late_in for visit in visits):
        minutes = Counter(min(LAST_BIN, visit.late_in // 60) for visit in visits)
        yield lateness_plot([("", [minutes[n] for n in range(max(minutes) + 1)])])


def _change_tables(schedule: Schedule) -> Iterator[Table]:
    if schedule.changes:
        rows = [Row((c.train, c.text), (c.train,)) for c in schedule.changes]
        yield Table("Changed from the old schedule", [Column("Train"), Column("Change")], rows)
    if schedule.actions:
        columns = [Column("Time", "time"), Column("Train"), Column("Action")]
        rows = [Row((a.time, a.train, a.text), (a.train,), a.time) for a in schedule.actions]
        yield Table("What to do", columns, rows)
    if (impact := schedule.impact) and impact.overall.maximum:
        columns = [Column("Where"), Column("Longest", "span"), Column("Average", "span")]
        places = [*impact.stations.items(), ("at the border", impact.border)]
        places = [place for place in places if place[1]]
        places += [("overall", impact.overall)] * (len(places) > 1)
        rows = [Row((name, late.maximum, late.average)) for name, late in places if late]
        yield Table("Knock-on delay", columns, rows, "Delay beyond what a train would have alone.")


def _events(schedule: Schedule) -> Table:
    columns = [Column(heading, "number") for heading in ("Time", "Train", "Operation")]
    return Table(
        "Events", columns, [Row((e.time, e.train, e.operation)) for e in schedule.events or ()]
    )
