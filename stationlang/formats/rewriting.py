"""A scenario's files as one text with other trains in it. All else stays as its author wrote it."""

import os
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from lark import Tree

from stationlang.diagnostics import Diagnostic, Source, printable
from stationlang.errors import InputError
from stationlang.formats.train_text import quoted, word
from stationlang.scenario.loader import load_text
from stationlang.scenario.model import Scenario, Train
from stationlang.syntax.build import Node, TreeBuilder
from stationlang.syntax.grammar import parser
from stationlang.syntax.tree import Clause, Value

_NAMING = {"delay": "train", "position": "train", "pin": "train", "ignore": "rule", "obey": "rule"}
"""Clauses that list names, and lose nothing else by losing one."""
_ESSENTIAL = ("train", "station")


class Declaration(NamedTuple):
    clause: Clause
    start: int
    end: int


Edit = tuple[int, int, str]


def declarations(source: Source) -> list[Declaration]:
    builder = TreeBuilder(source, 0)
    nodes = (node for node in parser().parse(source.text).children if isinstance(node, Tree))
    return [Declaration(c := builder.clause(node), c.span.start, _end(node)) for node in nodes]


def _end(node: Node) -> int:
    last = node.children[-1]
    return _end(last) if isinstance(last, Tree) else last.end_pos or 0


def _edited(text: str, edits: Iterable[Edit]) -> str:
    pieces, position = [], 0
    for start, end, replacement in sorted(edits):
        pieces += [text[position:start], replacement]
        position = end
    return "".join(pieces) + text[position:]


class Flattening:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        """The text is to stand in `folder`."""
        self._scenario, self._folder = scenario, folder
        self.declarations = {source: declarations(source) for source in scenario.sources}

    def text(self, declare: Callable[[Train, Clause | None], str]) -> str:
        """Trains keep their order, which breaks ties in queues."""
        first, *included = self._scenario.sources
        unread = {source.name: source for source in included}
        trains = deque(self._scenario.trains.values())

        def listed(clause: Clause) -> Iterator[str]:
            if clause.keyword == "train":
                while trains and trains[0].span == clause.name.span:
                    yield declare(trains.popleft(), clause)
            elif trains and (table := trains[0].span.source) not in self.declarations:
                while trains and trains[0].span.source is table:
                    yield declare(trains.popleft(), None)

        def edits(source: Source) -> Iterator[Edit]:
            for clause, start, end in self.declarations[source]:
                if clause.keyword == "include":
                    inner = unread.pop(str(self._path(clause.value)), None)
                    yield start, end, _edited(inner.text, edits(inner)).strip() if inner else ""
                elif clause.keyword in ("train", "timetable"):
                    yield start, end, "\n".join(listed(clause))
                for path in _data_files(clause, "observed", "replay"):
                    yield path.span.start, path.span.end, quoted(self._from_folder(path))

        return _edited(first.text, edits(first))

    def _path(self, written: Value) -> Path:
        return self._scenario.sources[written.span.source] / written.text.replace("\\", "/")

    def _from_folder(self, written: Value) -> str:
        if Path(written.text).is_absolute():
            return written.text
        path = os.path.realpath(self._path(written))
        try:
            return Path(os.path.relpath(path, os.path.realpath(self._folder))).as_posix()
        except ValueError:  # It is on another drive.
            return path


def _data_files(clause: Clause, *kinds: str) -> Iterator[Value]:
    for delays in clause.every("delays"):
        yield from (model.value for model in delays.every(*kinds))


def without_mentions(
    text: str, name: str, folder: Path, cancelled: Collection[str]
) -> tuple[str, Scenario, list[str]]:
    """A text that loads though its cancelled trains are gone, and what had to go with them."""
    gone, notes = {"train": set(cancelled), "rule": set[str]()}, list[str]()
    while True:
        try:
            return text, load_text(text, name, folder), notes
        except InputError as error:
            faults = [d for d in error.diagnostics if d.severity == "error" and d.span]
            edits: list[Edit] = []
            for declaration in declarations(Source(name, text)) if cancelled else ():
                clause, start, end = declaration
                if clause.keyword in _ESSENTIAL or not _at_fault(declaration, faults, name, folder):
                    continue
                shorter = list(_shortened(clause, gone))
                edits += shorter or [(start, end, commented(text[start:end]))]
                if not shorter and clause.keyword not in ("turn", "connection"):
                    gone.setdefault(clause.keyword, set()).add(clause.name.text)
                    notes.append(
                        f"{clause.keyword} {clause.name.text} needs a cancelled train, "
                        "so it is commented out"
                    )
            if not edits:
                raise
            text = _edited(text, edits)


def commented(text: str) -> str:
    return "\n".join(f"# {printable(line)}".rstrip() for line in text.split("\n"))


def _at_fault(declaration: Declaration, faults: list[Diagnostic], name: str, folder: Path) -> bool:
    tables = {str(folder / path.text) for path in _data_files(declaration.clause, "replay")}
    return any(
        fault.file in tables
        or (fault.file == name and declaration.start <= fault.span.start < declaration.end)
        for fault in faults
        if fault.span
    )


def _shortened(declaration: Clause, gone: dict[str, set[str]]) -> Iterator[Edit]:
    for clause in declaration.every(*_NAMING):
        names = [name.text for name in clause.names]
        kept = [word(name) for name in names if name not in gone[_NAMING[clause.keyword]]]
        if len(kept) < len(names):
            words = (clause.keyword, ", ".join(kept), *(value.text for value in clause.values))
            yield clause.span.start, clause.span.end, " ".join(words) if kept else ""
