"""The language server, in a process of its own, spoken to as an editor would."""

import json
import queue
import subprocess
import sys
import threading
import unicodedata
from itertools import count

import pytest
from support import EXAMPLES

pytest.importorskip("pygls")

from stationlang.scenario.vocabulary import CALL_FIELDS

LINE = """direction west, east
station Moor {
  platform 1, 2 length 400m
  section w1
  itinerary west -> 1, 2 takes 1min via w1
}
station "Saint Élie" { platform 1..3 }
line Moor.1, Moor.2 -> "Saint Élie".1 blocks b1..b3 takes 1min
category east dwell 1min
plan basic
recovery full
"""


class Editor:
    def __init__(self, folder):
        self.folder = folder
        self.process = subprocess.Popen(
            [sys.executable, "-m", "stationlang", "lsp", "--stdio"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._inbox, self._numbers, self._open = queue.Queue(), count(1), set()
        threading.Thread(target=self._listen, daemon=True).start()
        self.offers = self.ask("initialize", processId=None, rootUri=None, capabilities={})
        self.tell("initialized")

    def _listen(self):
        while header := self.process.stdout.readline():
            while self.process.stdout.readline().strip():
                pass
            self._inbox.put(json.loads(self.process.stdout.read(int(header.split(b":")[1]))))

    def _send(self, **message):
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def _wait(self, wanted):
        while not wanted(message := self._inbox.get(timeout=60)):
            assert message.get("method") != "window/showMessage", message
        return message

    def tell(self, method, **params):
        self._send(method=method, **({"params": params} if method != "exit" else {}))

    def ask(self, method, **params):
        number = next(self._numbers)
        self._send(id=number, method=method, **({"params": params} if params else {}))
        answer = self._wait(lambda message: message.get("id") == number)
        assert "error" not in answer, answer
        return answer["result"]

    def uri(self, name):
        return name if ":" in name else (self.folder / name).as_uri()

    def type(self, text, name="main.station"):
        document = {"uri": self.uri(name), "version": next(self._numbers)}
        if name in self._open:
            self.tell(
                "textDocument/didChange", textDocument=document, contentChanges=[{"text": text}]
            )
        else:
            self._open.add(name)
            self.tell(
                "textDocument/didOpen",
                textDocument=document | {"languageId": "station", "text": text},
            )
        return document

    def published(self, document):
        message = self._wait(lambda m: document.items() <= m.get("params", {}).items())
        return message["params"]["diagnostics"]

    def errors(self, text, name="main.station"):
        return self.published(self.type(text, name))

    def at(self, request, text, name="main.station"):
        """Asks at the `|` in the text."""
        before, _, after = text.partition("|")
        self.type(before + after, name)
        last = before.rpartition("\n")[2]
        position = {"line": before.count("\n"), "character": len(last.encode("utf-16-le")) // 2}
        return self.ask(
            f"textDocument/{request}", textDocument={"uri": self.uri(name)}, position=position
        )

    def close_all(self):
        while self._open:
            self.tell("textDocument/didClose", textDocument={"uri": self.uri(self._open.pop())})


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("editor"))
    try:
        yield editor
        editor.ask("shutdown")
        editor.tell("exit")
        assert editor.process.wait(timeout=30) == 0
    finally:
        editor.process.kill()


@pytest.fixture
def editor(running, tmp_path):
    running.folder = tmp_path / "my día"
    running.folder.mkdir()
    yield running
    running.close_all()


def place(found):
    start, end = found["range"]["start"], found["range"]["end"]
    return start["line"], start["character"], end["character"]


def test_errors_come_and_go_while_typing(editor):
    (error,) = editor.errors(LINE + "train A at Moor arrive 8:00 prefer 7")
    assert place(error) == (11, 35, 36)
    assert error["severity"] == 1
    assert error["message"] == "station Moor has no platform 7\nits platforms are 1, 2"
    assert editor.errors(LINE + "train A at Moor arrive 8:00 prefer 2") == []
    assert editor.errors("station S { platform 1 }", "untitled:Untitled-1") == []
    assert place(editor.errors("station S\n\0")[0]) == (1, 0, 1)


def test_places_are_counted_as_the_editor_counts(editor):
    line = unicodedata.normalize("NFD", 'train "🚆é" at "Saint Élie" arrive 8:00 on 9')
    (error,) = editor.errors((LINE + "# \x0c\u2028\n" + line).replace("\n", "\r\n"))
    end = len(line.encode("utf-16-le")) // 2
    assert place(error) == (12, end - 1, end)
    assert place(editor.at("definition", LINE + line[:-1] + "|2")) == (6, 32, 36)


def test_an_error_in_a_table_is_shown_where_the_table_is_named(editor):
    (editor.folder / "t.csv").write_text("train,station,arrive\nA,Moor,8:99\nB,Moor,9:00\n")
    (error,) = editor.errors(LINE + 'timetable "t.csv"')
    assert place(error) == (11, 11, 16)
    assert error["message"].startswith("t.csv:2:8: 8:99 is not a time")
    assert error["relatedInformation"][0]["location"]["uri"] == editor.uri("t.csv")
    row = editor.at("definition", LINE + 'timetable "t.csv"\ndisruption d delay B| 1min')
    assert (row["uri"], place(row)) == (editor.uri("t.csv"), (2, 0, 1))
    assert editor.at("definition", LINE + 'timetable "t.|csv"')["uri"] == editor.uri("t.csv")


def test_an_included_file_is_read_unsaved_and_in_its_context(editor):
    (editor.folder / "main.station").write_text(LINE + 'include "trains.station"')
    assert editor.errors("train A at Moor arrive 8:00", "trains.station") == []
    assert editor.errors(LINE + 'include "trains.station"\ndisruption d delay A 1min') == []
    (error,) = editor.errors("train A at Mor arrive 8:00", "trains.station")
    assert "did you mean Moor?" in error["message"]
    assert editor.at("definition", "train A at Mo|or", "trains.station")["uri"] == editor.uri(
        "main.station"
    )


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("train A from |", {"west", "east"}),
        ("train A as |", {"east"}),
        ("train A at |", {"Moor", '"Saint Élie"'}),
        ("train A at Moor arrive 8:00 prefer |", {"1", "2"}),
        ('train A {\n  at "Saint Élie"\n  on 1, |', {"1", "2", "3"}),
        ("train A {\n  arive 8:00\n  from w|\n}", {"west", "east"}),
        ("close Moor.|", {"1", "2", "w1"}),
        ("neighbours |", {"Moor.1", "Moor.2", *(f'"Saint Élie".{n}' for n in "123")}),
        ("recovery r routes |", {"keep", "backup", "free"}),
        ("plan p extends |", {"basic"}),
        ("simulation s compare basic with |", {"full"}),
        ('timetable "t.csv" |', {"column", "sheet", "encoding"}),
        ("turn A |", {"into"}),
        ("train A arrive |", set()),
        ("let gap = 1min\nmargin |", {"gap"}),
        ("let gap = 1min\nlet wide = 2 * |", {"gap"}),
        ("term x = count(t.cancelled for t in |", {"trains", "calls"}),
        ("rule r for c in calls require c.|", set(CALL_FIELDS)),
        ("rule r require A.platform == Moor.|", {"1", "2", "w1"}),
        ("# train A from |", set()),
    ],
)
def test_completion_offers_what_may_stand_there(editor, typed, offered):
    assert {item["label"] for item in editor.at("completion", LINE + typed)} == offered


def test_completion_replaces_the_word_begun(editor):
    items = {item["label"]: item for item in editor.at("completion", LINE + "plan p minimise cro|")}
    assert place(items["crowding"]["textEdit"]) == (11, 16, 19)
    assert {"train", "station"} < {item["label"] for item in editor.at("completion", "|")}


@pytest.mark.parametrize(
    ("typed", "declared"),
    [
        ("train A as ea|st to east", (8, 9, 13)),
        ("train A as east to ea|st", (0, 16, 20)),
        ("train A at Moor arrive 8:00 on |1", (2, 11, 12)),
        ('train A at "Saint Élie" arrive 8:00 on 1|', (6, 32, 36)),
        ("close Mo|or.w1", (1, 8, 12)),
        ("close Moor.w|1", (3, 10, 12)),
        ("let gap = 1min\nmargin g|ap", (11, 4, 7)),
        ("let gap = 1min\nrule r require 0s < g|ap", (11, 4, 7)),
        ("term x = 1min\nplan p minimise |x", (11, 5, 6)),
        ("close b|2", (7, 45, 51)),
        ("train at at Moor pass 9:00\nrule r require a|t.platform == 1", (11, 6, 8)),
    ],
)
def test_definition(editor, typed, declared):
    assert place(editor.at("definition", LINE + typed)) == declared


def test_hover(editor):
    def hover(typed):
        found = editor.at("hover", LINE + typed)
        return found and found["contents"]["value"]

    assert "least stay" in hover("train A DWE|LL 1min")
    assert "platform 1, 2 length 400m" in hover("train A at Moor on 2|")
    assert "24h * cancellations" in hover("plan p minimize co|st")
    assert "    train dwell pass 9:00" in hover("train dwe|ll pass 9:00")
    assert "A decision" in hover("rule r require A.depar|ture > 8:00")
    assert "how many" in hover("term x = cou|nt(A.cancelled)")
    assert "let gap = 1min" in hover("let gap = 1min\nplan p step ga|p")
    assert hover("train A from nowh|ere") is None


def test_formatting(editor):
    def edits(text):
        document = editor.type(text)
        options = {"tabSize": 8, "insertSpaces": False}
        return editor.ask(
            "textDocument/formatting", textDocument={"uri": document["uri"]}, options=options
        )

    (edit,) = edits("STATION S{\r\n\tplatform 1,2 #é\r\n}")
    assert edit["newText"] == "station S {\r\n  platform 1, 2  #é\r\n}\r\n"
    assert edit["range"] == {
        "start": {"line": 0, "character": 0},
        "end": {"line": 2, "character": 1},
    }
    assert edits(edit["newText"]) == []
    assert edits("station S {") is None


def test_no_place_in_a_half_written_file_breaks_it(editor):
    text = (EXAMPLES / "terminus.station").read_text()
    for cut in range(0, len(text), 41):
        assert isinstance(editor.at("completion", f"{text[:cut]}|"), list)
        for request in ("hover", "definition"):
            editor.at(request, f"{text[:cut]}|{text[cut + 3 :]}")
