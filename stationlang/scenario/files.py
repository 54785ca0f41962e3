"""Reads users' files, and follows `include` and `timetable` from one to the next."""

import codecs
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from pathlib import Path

from stationlang.diagnostics import Source, Span, closest, listing
from stationlang.errors import Findings, InputError
from stationlang.scenario.cell_times import Calendar
from stationlang.scenario.decoding import accented_words, decode, decode_or_guess
from stationlang.scenario.decoding import as_source as as_source
from stationlang.scenario.names import Context, Settings
from stationlang.scenario.tables import MissingColumnError, Table
from stationlang.scenario.timetable_rows import headers_of, too_many_trains, train_declarations
from stationlang.scenario.trains import MOST_TRAINS
from stationlang.syntax.parser import ParsedFile, parse
from stationlang.syntax.tree import Clause, Name, Value

LARGEST_STATION_FILE = 50_000_000
LARGEST_DATA_FILE = 1_000_000_000
DEEPEST_INCLUDE = 32

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TRAIN = re.compile(r"^[ \t]*+train[ \t]", re.I | re.M)


def read_source(path: Path, asked_at: Span | None = None, limit: int = LARGEST_DATA_FILE) -> Source:
    content = read_bytes(path, asked_at, limit)
    if path.suffix.lower() == ".json":  # Its standard allows only Unicode.
        return decode(str(path), content)
    return decode_or_guess(str(path), content, set(), "save the file as UTF-8")


def read_bytes(path: Path, asked_at: Span | None, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            content = bytearray()
            # In pieces: a pipe has no size, and one read would set aside all of the limit.
            while max(size, len(content)) <= limit and (piece := file.read(2**22)):
                content += piece
    except (OSError, ValueError) as error:
        raise unreadable(path, error, asked_at) from None
    if max(size, len(content)) > limit:
        raise _too_large(str(path), asked_at, limit)
    return bytes(content)


def unreadable(path: Path, error: Exception, asked_at: Span | None = None) -> InputError:
    reason = (getattr(error, "strerror", None) or str(error)).lower()
    return InputError.at(asked_at, f"cannot read {path}: {reason}", _near(path))


def check_size(source: Source) -> None:
    """The limits that can be told at once, without the minutes that parsing so much would take."""
    if len(source.text) > LARGEST_STATION_FILE:
        raise _too_large(source.name, None, LARGEST_STATION_FILE)
    if beyond := next(islice(_TRAIN.finditer(source.text), MOST_TRAINS, None), None):
        raise too_many_trains(Span(source, *beyond.span()))


def _too_large(name: str, asked_at: Span | None, limit: int) -> InputError:
    return InputError.at(asked_at, f"{name} is too large", f"the limit is {limit // 10**6} MB")


def _near(path: Path) -> str:
    try:
        match = closest(path.name, (other.name for other in path.parent.iterdir()))
    except (OSError, ValueError):
        match = None
    return (
        f"did you mean {path.with_name(match)}?"
        if match and match != path.name
        else "check the path"
    )


class Reader:
    """Gathers the declarations of a file and of all that it includes, in reading order."""

    def __init__(self, findings: Findings, unsaved: Mapping[str, str] | None = None) -> None:
        """`unsaved` is an editor's text for some files, by their real paths."""
        self._unsaved = unsaved or {}
        self.gathered = ParsedFile()
        self.missing: set[str] = set()
        """`include` or `timetable`, once such a file could not be read."""
        self._findings = findings
        self.folders: dict[Source, Path] = {}
        self._included: set[str] = set()
        self._vocabulary: set[str] = set()
        self._calendar = Calendar()

    def read(self, source: Source, folder: Path, chain: tuple[Path, ...]) -> None:
        """`chain` is the files being read, from the outermost to this one."""
        check_size(source)
        self.folders[source] = folder
        self._vocabulary |= accented_words(source.text)
        if source.doubt:
            self._findings.add(source.doubt)
        parsed = parse(source, self._findings)
        self.gathered.unread += parsed.unread
        for declaration in parsed.declarations:
            if declaration.keyword not in ("include", "timetable"):
                self.gathered.declarations.append(declaration)
            elif not self._follow(declaration, chain):
                self.missing.add(declaration.keyword)

    def open_table(self, path: Value, columns: tuple[str, ...]) -> Table:
        return self._table(path, {column: column for column in columns}, columns, None)

    def _table(
        self,
        path: Value,
        headers: dict[str, str],
        required: tuple[str, ...],
        settings: Settings | None,
    ) -> Table:
        """`settings` are those of a `timetable`, which alone can name a sheet or an encoding."""
        clauses = settings.clauses if settings else {}
        name = str(self._path(path))
        content = read_bytes(self._path(path), path.span, LARGEST_DATA_FILE)
        read = partial(Table, findings=self._findings, headers=headers, required=required)
        if content.startswith(_OLD_OFFICE):
            message = f"{name} is an old .xls workbook, or has a password"
            raise InputError.at(path.span, message, "save it as .xlsx or CSV, with no password")
        workbook = content.startswith(_ZIP)
        if misplaced := clauses.get("encoding" if workbook else "sheet"):
            message = f"{name} is {'a workbook' if workbook else 'text, which has no sheets'}"
            raise InputError.at(misplaced.span, message, f"remove `{misplaced.keyword}`")
        if workbook:
            sheet = clauses["sheet"].name if "sheet" in clauses else None
            remedy = "choose one with `sheet`" if settings else "save the one you mean as CSV"
            return _only_table(name, content, sheet, path.span, read, remedy)
        if "encoding" in clauses:
            return read(decode(name, content, _codec(clauses["encoding"].name)))
        remedy = 'save the file as "CSV UTF-8"'
        remedy += ', or add the like of `encoding "windows-1250"`' if settings else ""
        source = decode_or_guess(name, content, self._vocabulary, remedy)
        if source.doubt:
            self._findings.add(source.doubt)
        return read(source)

    def _path(self, written: Value) -> Path:
        # Backslashes, so that a file written on Windows opens anywhere.
        return self.folders[written.span.source] / written.text.replace("\\", "/")

    def _follow(self, clause: Clause, chain: tuple[Path, ...]) -> bool:
        with self._findings.attempt():
            if clause.keyword == "include":
                self._include(clause, chain)
            else:
                self._timetable(clause)
            return True
        return False

    def _timetable(self, clause: Clause) -> None:
        context = Context(self._findings, (), set())
        settings = Settings(context, clause.clauses, "column")
        settings.finish()
        table = self._table(clause.value, *headers_of(clause), settings)
        self.gathered.declarations += train_declarations(table, self._calendar, self._findings)

    def _include(self, clause: Clause, chain: tuple[Path, ...]) -> None:
        path, span = self._path(clause.value), clause.value.span
        identity = os.path.realpath(path)
        outer = [os.path.realpath(link) for link in chain]
        if identity in outer:
            circle = " includes ".join(
                link.name for link in (*chain[outer.index(identity) :], path)
            )
            self._findings.error(span, f"{circle}, in a circle", "remove one `include`")
            return
        if identity in self._included:
            return  # Two files may both include a third.
        self._included.add(identity)
        if len(chain) > DEEPEST_INCLUDE:
            raise InputError.at(
                span, "includes are nested too deep", f"the limit is {DEEPEST_INCLUDE}"
            )
        if identity in self._unsaved:
            source = as_source(str(path), self._unsaved[identity])
        else:
            source = read_source(path, span, LARGEST_STATION_FILE)
        self.read(source, path.parent, (*chain, path))


def _only_table(
    file: str,
    content: bytes,
    sheet: Name | None,
    asked_at: Span,
    read: Callable[[Source], Table],
    remedy: str,
) -> Table:
    """Unless a sheet is named, exactly one must have the headers."""
    from stationlang.scenario.workbooks import read_sheets

    tables, failures = {}, []
    for source in sorted(read_sheets(file, content, sheet, asked_at), key=lambda s: not s.text):
        try:
            tables[source.title] = read(source)
        except MissingColumnError as error:
            failures.append(error)
    if not tables:
        raise failures[0]
    if len(tables) > 1:
        message = f"several sheets of {file} have such a table: {listing(tables)}"
        raise InputError.at(asked_at, message, remedy)
    return tables.popitem()[1]


def _codec(name: Name) -> str:
    try:
        if b"train\xff".decode(name.text, errors="replace"):
            return codecs.lookup(name.text).name
    except (LookupError, ValueError):
        pass
    hint = 'name one like "windows-1252", "iso-8859-2" or "shift_jis"'
    raise InputError.at(name.span, f"there is no encoding {name.text}", hint)
