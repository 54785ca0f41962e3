"""From a file or a text to a Scenario, reporting all of its errors together."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from stationlang.diagnostics import Source
from stationlang.errors import Findings
from stationlang.scenario import strategies
from stationlang.scenario.constants import Constants
from stationlang.scenario.files import LARGEST_STATION_FILE, Reader, as_source, read_source
from stationlang.scenario.itineraries import Interlocking
from stationlang.scenario.layout import Layout
from stationlang.scenario.model import Closure, Connection, Infrastructure, Scenario
from stationlang.scenario.names import Context, Names, Settings
from stationlang.scenario.routes import Router
from stationlang.scenario.rules import resolve_rule, resolve_term
from stationlang.scenario.simulations import SimulationResolver
from stationlang.scenario.trains import Category, Timetable, resolve_categories
from stationlang.scenario.vocabulary import Vocabulary
from stationlang.scenario.workings import Diagrams
from stationlang.syntax import units
from stationlang.syntax.tree import Clause

_LAYOUT_KEYWORDS = (
    "station",
    "direction",
    "platform",
    "track",
    "signal",
    "section",
    "itinerary",
    "line",
    "signalling",
)


def load_file(path: Path) -> Scenario:
    return _load(read_source(path, limit=LARGEST_STATION_FILE), path.parent, (path,))


def load_text(text: str, name: str, folder: Path) -> Scenario:
    return _load(as_source(name, text), folder, ())


def load_edited(path: Path, unsaved: Mapping[str, str]) -> Scenario:
    """Like `load_file`, with an editor's text for the files at these real paths."""
    source = as_source(str(path), unsaved[os.path.realpath(path)])
    return _load(source, path.parent, (path,), unsaved)


def _load(
    source: Source, folder: Path, chain: tuple[Path, ...], unsaved: Mapping[str, str] | None = None
) -> Scenario:
    findings = Findings()
    reader = Reader(findings, unsaved)
    reader.read(source, folder, chain)
    context = Context(findings, reader.gathered.unread, reader.missing)
    errors_in_syntax = findings.errors
    constants = Constants(context, reader.gathered.declarations)
    declarations = list(map(constants.written_out, reader.gathered.declarations))

    def every(keyword: str) -> list[Clause]:
        return [declaration for declaration in declarations if declaration.keyword == keyword]

    faulty_constants = findings.errors > errors_in_syntax
    categories = resolve_categories(context, declarations)
    errors_before = findings.errors
    layout = Layout(context, declarations)
    infrastructure = _infrastructure(layout, categories)
    # On a faulty layout, "no route" would be said of every train and mean nothing.
    sound = findings.errors == errors_before and not faulty_constants
    sound = sound and not context.skipped("let", *_LAYOUT_KEYWORDS)

    period = Settings(context, every("period")).value("period", units.positive_duration)
    timetable = Timetable(layout, categories, period)
    context.each(every("train"), timetable.add)
    diagrams = Diagrams(layout, timetable, period)
    context.each(every("turn"), diagrams.add_turn)
    workings = diagrams.workings(Router(infrastructure) if sound else None)
    connections: list[Connection] = []
    context.each(
        every("connection"), lambda clause: connections.append(diagrams.connection(clause))
    )

    trains = timetable.trains
    resolve_all = partial(strategies.resolve_all, context, declarations)
    words = Vocabulary(layout, categories, trains, workings, constants)
    rules = resolve_all("rule", "rules", partial(resolve_rule, words))
    terms = resolve_all("term", "terms", partial(resolve_term, words))
    plans = resolve_all(
        "plan", "plans", partial(strategies.resolve_plan, context, rules, terms, trains)
    )
    disruptions = resolve_all(
        "disruption", "disruptions", partial(strategies.resolve_disruption, layout, trains)
    )
    recoveries = resolve_all(
        "recovery", "recoveries", partial(strategies.resolve_recovery, layout, rules, terms)
    )
    experiments = SimulationResolver(
        context, categories, trains, plans, recoveries, disruptions, reader.open_table
    )
    simulations = resolve_all("simulation", "simulations", experiments.resolve)

    findings.raise_errors()
    return Scenario(
        source.name,
        findings.sorted(),
        infrastructure,
        period,
        trains.resolved,
        workings,
        tuple(connections),
        tuple(part for rule in rules.resolved.values() for part in rule),
        tuple(part for term in terms.resolved.values() for part in term),
        plans.resolved,
        disruptions.resolved,
        recoveries.resolved,
        simulations.resolved,
        sources=reader.folders,
    )


def _infrastructure(layout: Layout, categories: Names[Category]) -> Infrastructure:
    interlocking = Interlocking(layout, categories)
    closures: list[Closure] = []
    for station, clause in layout.declared("close"):
        with layout.context.findings.attempt():
            closures += layout.closures(clause, station)
    return Infrastructure(
        tuple(layout.stations.resolved),
        layout.places,
        (*layout.resources, *interlocking.locks),
        tuple(interlocking.itineraries),
        layout.neighbours(),
        layout.transfers(),
        tuple(closures),
    )
