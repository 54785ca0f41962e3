"""What a file and its includes declare, and which of it may be named where."""

from collections.abc import Iterator

from msgspec import Struct

from stationlang.diagnostics import Span
from stationlang.editor.cursor import Cursor
from stationlang.errors import Findings
from stationlang.scenario.directory import BERTHS, PLACES, RESOURCES
from stationlang.scenario.lines import Lines
from stationlang.scenario.names import Context
from stationlang.syntax.tree import Clause

_DECLARING = (
    *("station", "section", *PLACES, "category", "train"),
    *("plan", "rule", "term", "let", "disruption", "recovery", "simulation"),
)
_NAMED_AFTER = {
    **dict.fromkeys(("itinerary", "line", "route"), (*PLACES, "section")),
    **dict.fromkeys(("on", "prefer", "neighbours", "neighbors", "transfer"), BERTHS),
    **dict.fromkeys(("via", "close"), RESOURCES),
    **dict.fromkeys(("covers", "blocks"), ("section",)),
    **dict.fromkeys(("from", "to"), ("direction",)),
    **dict.fromkeys(("as", "for"), ("category",)),
    **dict.fromkeys(("turn", "into", "connection", "delay", "position", "pin"), ("train",)),
    **dict.fromkeys(("ignore", "obey"), ("rule",)),
    **dict.fromkeys(("incompatible", "named"), ("named",)),
    "at": ("station",),
    "compare": ("plan",),
    "with": ("recovery",),
}


class Symbol(Struct, frozen=True):
    kind: str
    name: str
    station: str | None
    span: Span
    clause: Clause


def symbols(declarations: list[Clause]) -> list[Symbol]:
    findings = Findings()
    lines = Lines(Context(findings, (), set()))
    found: list[Symbol] = []
    for outer in declarations:
        station = outer.name.text if outer.keyword == "station" else None
        inside = [(station, inner) for inner in outer.clauses] if station else []
        for where, clause in [(None, outer), *inside]:
            with findings.attempt():
                for _, spelled in lines.spelled_out(where, clause):
                    found += _declared(spelled, where)
    return found


def _declared(clause: Clause, station: str | None) -> Iterator[Symbol]:
    if clause.keyword in _DECLARING:
        for name in clause.names:
            yield Symbol(clause.keyword, name.text, station, name.span, clause)
    for named in clause.every("named"):
        yield Symbol("named", named.name.text, station, named.name.span, clause)


def candidates(cursor: Cursor, declared: list[Symbol]) -> list[Symbol]:
    """What may be named at the cursor; first what a plain name means there."""
    kinds = (*(_kinds(cursor) if cursor.takes_name else ()), *["let"] * cursor.takes_constant)
    found = [symbol for symbol in declared if symbol.kind in kinds]
    if cursor.qualifier:
        return [symbol for symbol in found if symbol.station == cursor.qualifier]
    if cursor.declaration == "train" and kinds == BERTHS and cursor.station:
        return [symbol for symbol in found if symbol.station == cursor.station]
    return sorted(found, key=lambda s: (s.station != cursor.station, s.station is not None))


def meant(cursor: Cursor, declared: list[Symbol]) -> Symbol | None:
    if cursor.on_keyword or not (cursor.takes_name or cursor.takes_constant):
        return None
    own = [symbol for symbol in declared if symbol.span.text == cursor.word.text]
    choices = [s for s in own if _same_place(s.span, cursor.word)] + candidates(cursor, declared)
    if cursor.qualifies:
        choices = [symbol for symbol in declared if symbol.kind in ("station", "train")]
    return next((symbol for symbol in choices if symbol.name == cursor.name), None)


def _same_place(one: Span, other: Span) -> bool:
    return (one.source.name, one.start) == (other.source.name, other.start)


def _kinds(cursor: Cursor) -> tuple[str, ...]:
    declaration, clause = cursor.declaration, cursor.clause
    if cursor.in_rule:
        return ("train", "category", "station", "section", *PLACES, "let")
    if cursor.in_objective:
        return ("term", "let")
    if declaration in ("rule", "term", "let"):
        return ("let",) if cursor.defining else ()
    if clause == "extends":
        return (declaration,)
    if (declaration, clause) == ("simulation", "disruption"):
        return ("disruption",)
    if (declaration, clause) == ("disruption", "at"):
        return (*PLACES, "section")
    return _NAMED_AFTER.get(clause, ())
