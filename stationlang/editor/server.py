"""The language server: the protocol's requests, put to the workspace."""

import asyncio
import os
import re
import unicodedata
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from stationlang.diagnostics import Diagnostic, Span
from stationlang.editor.assistance import explanation, suggestions
from stationlang.editor.cursor import Cursor, cursor_at
from stationlang.editor.formatter import formatted
from stationlang.editor.symbols import meant
from stationlang.editor.workspace import Workspace, is_file
from stationlang.errors import InputError

PAUSE = 0.15
"""Seconds without typing before the files are checked."""

_LINE_END = re.compile(r"\r\n|\r|\n")
_ORIGIN = lsp.Range(lsp.Position(0, 0), lsp.Position(0, 0))
_ITEM_KINDS = {
    "keyword": lsp.CompletionItemKind.Keyword,
    "term": lsp.CompletionItemKind.Function,
    "function": lsp.CompletionItemKind.Function,
    "field": lsp.CompletionItemKind.Field,
    "let": lsp.CompletionItemKind.Constant,
    "choice": lsp.CompletionItemKind.EnumMember,
}


class Server(LanguageServer):
    def __init__(self) -> None:
        # Whole texts: pygls counts lines by Python's rule, which is not the protocol's.
        super().__init__("stationlang", version("stationlang"), lsp.TextDocumentSyncKind.Full)
        self.files = Workspace()
        self._pending: asyncio.TimerHandle | None = None

    def changed(self, uri: str) -> None:
        texts = (d.source for d in self.workspace.text_documents.values() if d.uri == uri)
        self.files.update(_path(uri), next(texts, None))
        if self._pending:
            self._pending.cancel()
        self._pending = asyncio.get_running_loop().call_later(PAUSE, self._publish)

    def _publish(self) -> None:
        """For every open file, since one may include another."""
        for document in self.workspace.text_documents.values():
            path = _path(document.uri)
            found = [self._diagnostic(path, d) for d in self.files.diagnostics(path)]
            self.text_document_publish_diagnostics(
                lsp.PublishDiagnosticsParams(document.uri, found, document.version)
            )

    def _diagnostic(self, path: Path, found: Diagnostic) -> lsp.Diagnostic:
        message = f"{found.message}\n{found.hint}" if found.hint else found.message
        where, related = _ORIGIN, None
        if found.span and is_file(found.span.source.name, path):
            where = self.range(found.span)
        elif found.span:  # It is in another file: shown where this one names it.
            name = Path(found.span.source.name)
            related = [lsp.DiagnosticRelatedInformation(self.location(found.span), found.message)]
            message = f"{str(found.span).replace(str(name), name.name, 1)}: {message}"
            source = self.files.source(path)
            if named := re.search(rf'{re.escape(name.name)}(?=["”“])', source.text):
                where = self.range(Span(source, *named.span()))
        severity = lsp.DiagnosticSeverity[found.severity.title()]
        return lsp.Diagnostic(
            where, message, severity, source=self.name, related_information=related
        )

    def cursor(self, uri: str, position: lsp.Position) -> Cursor | None:
        try:
            source = self.files.source(_path(uri))
        except InputError:
            return None
        line = self._typed_line(source.name, position.line)
        if line is None:
            return None
        units = self.workspace.position_codec.client_num_units
        column = used = 0
        while column < len(line) and used < position.character:
            column, used = column + 1, used + units(line[column])
        start = source.line_start(position.line + 1)
        return cursor_at(source, min(start + len(_as_read(line[:column])), len(source.text)))

    def range(self, span: Span) -> lsp.Range:
        return lsp.Range(self._position(span, span.start), self._position(span, span.end))

    def location(self, span: Span) -> lsp.Location:
        path = Path(os.path.normpath(Path(span.source.name).absolute()))
        open_uris = (document.uri for document in self.workspace.text_documents.values())
        uri = next((u for u in open_uris if is_file(str(_path(u)), path)), path.as_uri())
        return lsp.Location(uri, self.range(span))

    def _position(self, span: Span, offset: int) -> lsp.Position:
        """The editor counts in its own units, and in text whose accents we have not composed."""
        number, column = span.source.locate(offset)
        line = self._typed_line(span.source.name, number - 1) or span.source.line(number)
        typed = column - 1
        if _as_read(line) != line:
            while typed < len(line) and len(_as_read(line[: typed + 1])) < column:
                typed += 1
        return lsp.Position(
            number - 1, self.workspace.position_codec.client_num_units(line[:typed])
        )

    def _typed_line(self, file: str, index: int) -> str | None:
        text = self.files.unsaved.get(os.path.realpath(file))
        lines = [] if text is None else _LINE_END.split(text, index + 1)
        return lines[index] if index < len(lines) else None


def _as_read(text: str) -> str:
    return unicodedata.normalize("NFC", text.removeprefix("\ufeff"))


def _path(uri: str) -> Path:
    """A text that was never saved is taken to be in the current folder."""
    name = to_fs_path(uri) if uri.startswith("file:") else None
    return Path(name or quote(uri, safe="")[-200:]).absolute()


server = Server()


@server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
def _opened(params: lsp.DidOpenTextDocumentParams) -> None:
    server.changed(params.text_document.uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
def _edited(params: lsp.DidChangeTextDocumentParams) -> None:
    server.changed(params.text_document.uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
def _saved(params: lsp.DidSaveTextDocumentParams) -> None:
    server.changed(params.text_document.uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: lsp.DidCloseTextDocumentParams) -> None:
    uri = params.text_document.uri
    server.changed(uri)
    server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))


@server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["."]))
def _complete(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    uri = params.text_document.uri
    cursor = server.cursor(uri, params.position)
    if not cursor:
        return []
    replaced = server.range(cursor.word)
    return [
        lsp.CompletionItem(
            found.text,
            kind=_ITEM_KINDS.get(found.kind, lsp.CompletionItemKind.Variable),
            detail=found.kind,
            documentation=_markdown(found.help) if found.help else None,
            filter_text=found.text if cursor.word.text[:1] == '"' else found.text.lstrip('"'),
            text_edit=lsp.TextEdit(replaced, found.text),
        )
        for found in suggestions(cursor, server.files.symbols(_path(uri)))
    ]


@server.feature(lsp.TEXT_DOCUMENT_HOVER)
def _hover(params: lsp.HoverParams) -> lsp.Hover | None:
    uri = params.text_document.uri
    cursor = server.cursor(uri, params.position)
    if cursor and (text := explanation(cursor, server.files.symbols(_path(uri)))):
        return lsp.Hover(_markdown(text), server.range(cursor.word))
    return None


@server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def _definition(params: lsp.DefinitionParams) -> lsp.Location | None:
    path = _path(params.text_document.uri)
    cursor = server.cursor(params.text_document.uri, params.position)
    if cursor and cursor.takes_path:
        named = os.path.normpath(path.parent / cursor.name.replace("\\", "/"))
        exists = os.path.isfile(named)  # noqa: PTH113 (Path's raises on a name that is too long)
        return lsp.Location(Path(named).as_uri(), _ORIGIN) if exists else None
    symbol = meant(cursor, server.files.symbols(path)) if cursor else None
    return server.location(symbol.span) if symbol else None


@server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
def _format(params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit] | None:
    uri = params.text_document.uri
    try:
        source = server.files.source(_path(uri))
        text = formatted(source)
    except InputError:
        return None  # The mistake is already underlined.
    if text == source.text:
        return []
    if "\r\n" in server.workspace.get_text_document(uri).source:
        text = text.replace("\n", "\r\n")
    return [lsp.TextEdit(server.range(Span(source, 0, len(source.text))), text)]


def _markdown(text: str) -> lsp.MarkupContent:
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, text)


def serve() -> None:
    server.start_io()
