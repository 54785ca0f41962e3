"""Completion and hover, in terms that need no protocol."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from stationlang.editor.cursor import Cursor
from stationlang.editor.glossary import FIELDS, FUNCTIONS, KEYWORDS, TERMS
from stationlang.editor.symbols import Symbol, candidates, meant
from stationlang.scenario.strategies import PLAN_METHODS, RECOVERY_METHODS
from stationlang.scenario.timetable_rows import COLUMNS
from stationlang.syntax.grammar import OTHER_SPELLINGS
from stationlang.syntax.tree import Clause

_CHOICES = {
    ("plan", "method"): PLAN_METHODS,
    ("recovery", "method"): RECOVERY_METHODS,
    ("recovery", "routes"): ("keep", "backup", "free"),
    ("recovery", "order"): ("keep", "fcfs", "priority", "free"),
    ("recovery", "ignore"): ("connections",),
    ("connection", "of"): ("stock", "crew"),
    ("timetable", "column"): COLUMNS,
}
_LONGEST_EXCERPT = 20


class Suggestion(NamedTuple):
    text: str
    kind: str
    help: str = ""


def suggestions(cursor: Cursor, declared: list[Symbol]) -> list[Suggestion]:
    found = [
        Suggestion(word, "keyword", KEYWORDS.get(word, ""))
        for word in sorted(cursor.keywords - OTHER_SPELLINGS.keys())
    ]
    if cursor.takes_name or cursor.takes_constant:
        found += _names(cursor, declared)
    return list(dict.fromkeys(found))


def _names(cursor: Cursor, declared: list[Symbol]) -> Iterator[Suggestion]:
    if cursor.in_objective:
        yield from (Suggestion(term, "term", text) for term, text in TERMS.items())
    if cursor.ranging and cursor.clause == "in":
        yield from (Suggestion(word, "choice") for word in ("trains", "calls"))
    for word, text in _of_rules(cursor, declared).items():
        yield Suggestion(word, "field" if cursor.qualifier else "function", text)
    if not cursor.names_before:
        for word in _CHOICES.get((cursor.declaration, cursor.clause), ()):
            yield Suggestion(word, "choice")
    several_stations = sum(symbol.kind == "station" for symbol in declared) > 1
    for symbol in candidates(cursor, declared):
        name = _written(symbol.name)
        here = (None, cursor.station, cursor.qualifier)
        if several_stations and symbol.station and symbol.station not in here:
            name = f"{_written(symbol.station)}.{name}"
        yield Suggestion(name, symbol.kind)


def _of_rules(cursor: Cursor, declared: list[Symbol]) -> dict[str, str]:
    """The fields or functions that could stand here."""
    stations = {symbol.name for symbol in declared if symbol.kind == "station"}
    if not cursor.in_rule or cursor.qualifier in stations:
        return {}
    return FIELDS if cursor.qualifier else FUNCTIONS


def _written(name: str) -> str:
    return name if re.fullmatch(r"\w+", name) else '"' + name.replace('"', '""') + '"'


def explanation(cursor: Cursor, declared: list[Symbol]) -> str | None:
    """Markdown: what a keyword or a term means, or how a name is declared."""
    word = cursor.word.text.lower()
    if cursor.on_keyword:
        text = KEYWORDS.get(OTHER_SPELLINGS.get(word, word))
        return text and f"**{word}**: {text}"
    if cursor.in_objective and word in TERMS:
        return f"**{word}**: {TERMS[word]}"
    if text := _of_rules(cursor, declared).get(word):
        return f"**{word}**: {text}"
    symbol = meant(cursor, declared)
    if not symbol:
        return None
    # An indented block is code whatever it holds, so no name can turn into a link or a picture.
    lines = [*_excerpt(symbol.clause), f"# {symbol.span}"]
    return "".join(f"    {line}\n" for line in lines)


def _excerpt(clause: Clause) -> list[str]:
    source, last = clause.span.source, clause
    while last.clauses:
        last = last.clauses[-1]
    first_line, last_line = sorted((clause.span.line, source.locate(last.span.end)[0]))
    shown = range(first_line, min(last_line, first_line + _LONGEST_EXCERPT) + 1)
    lines = [" ".join(source.line(number).split()) for number in shown]
    closing = ["}"] * (lines[0].partition("#")[0].rstrip().endswith("{") and "}" not in lines[-1])
    more = ["  …"] * (shown[-1] < last_line)
    return [lines[0], *(f"  {line}" for line in lines[1:]), *more, *closing]
