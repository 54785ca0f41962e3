"""The formatter keeps comments and meaning, and has nothing to add a second time."""

import json
import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from support import EXAMPLES, ROOT, SEEDS

from stationlang.diagnostics import Source, Span
from stationlang.editor.formatter import formatted
from stationlang.editor.glossary import KEYWORDS, TERMS
from stationlang.editor.highlighting import textmate_grammar
from stationlang.errors import Findings
from stationlang.scenario import objectives
from stationlang.syntax.grammar import OTHER_SPELLINGS, keywords, parser
from stationlang.syntax.parser import parse

FILES = sorted(EXAMPLES.glob("*.station"))
UNTIDY = """

#Winter   timetable\t
DIRECTION west,east   # both ends
station “Saint Élie”{   # the terminus

\tplatform 1 .. 4 LENGTH 400m
      # not yet built:
  itinerary west<->1,
  2 takes 1min via w1 - 10s..25s,w2



  itinerary east->Moor . 1 takes 1min

}
train IC10 as intercity from west arrive 8:00 depart 8:04 prefer 1 to east # daily
# Fridays only
train 東京 from west pass 8:09 to east   # too
train at standing depart 9:00 on as,on

rule r{for a,b in trains where not(a.name<b.name)
require abs (a.departure -b.departure)>=- 4min and
   count(t.platform not in(1..2)for t in trains)<2*3}
plan p{shift -1min..2min   MINIMIZE cost+crowding( 4min )}"""


def fmt(text):
    return formatted(Source("test", text))


def meaning(text):
    """The clauses that the resolver gets, without their places."""

    def bare(node):
        if isinstance(node, tuple | list):
            return [bare(part) for part in node]
        fields = getattr(node, "__struct_fields__", None)
        return (
            None
            if isinstance(node, Span)
            else [bare(getattr(node, f)) for f in fields]
            if fields
            else node
        )

    findings = Findings()
    parsed = parse(Source("test", text), findings)
    findings.raise_errors()
    return bare(parsed.declarations)


def comments(text):
    return [found.rstrip() for found in re.findall(r'"[^"\n]*"|(#.*)', text) if found]


def test_layout(snapshot):
    assert fmt(UNTIDY) == snapshot
    assert fmt("") == fmt(" \n\n") == ""


@settings(max_examples=20)
@given(SEEDS)
def test_spacing_and_case_make_no_difference(seed):
    dice = random.Random(seed)
    text = dice.choice(
        [UNTIDY] * 3 + [file.read_text() for file in FILES if file.stat().st_size < 5000]
    )
    noted = "\n".join(
        line + dice.choice(["", "", "", ' # a "note" {', "\n", "\n# alone"])
        for line in text.split("\n")
    )
    untidy = noted
    for token in reversed(list(parser().parse(noted).scan_values(lambda _: True))):
        start, end = token.start_pos, token.end_pos
        word = token.upper() if token.type.lower() in keywords() else token
        space = dice.choice(["", "\t", "   "]) if noted[start - 1].isspace() else ""
        untidy = untidy[:start] + space + word + untidy[end:]
    tidy = fmt(untidy)
    assert tidy == fmt(noted) == fmt(tidy)
    assert meaning(tidy) == meaning(text)
    assert comments(tidy) == comments(noted)


def test_the_command(cli):
    Path("sub").mkdir()
    Path("sub/a.station").write_text("direction a,b")
    Path("sub/broken.station").write_text("direction a,b\nplatfrom 1")
    assert cli("fmt --check sub/a.station") == (1, "", "would reformat sub/a.station\n")
    assert Path("sub/a.station").read_text() == "direction a,b"
    ran = cli("fmt sub")
    assert ran.code == 2
    assert "broken.station:2:1" in ran.err
    assert Path("sub/broken.station").read_text() == "direction a,b\nplatfrom 1"
    assert Path("sub/a.station").read_text() == "direction a, b\n"
    assert cli("fmt --check sub/a.station") == (0, "", "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1250"])
def test_a_file_keeps_its_encoding_line_ends_and_mode(cli, encoding):
    file = Path("a.station")
    file.write_bytes("direction Główny,b\r\n".encode(encoding))
    file.chmod(0o640)
    assert cli("fmt a.station").code == 0
    assert file.read_bytes() == "direction Główny, b\r\n".encode(encoding)
    assert file.stat().st_mode & 0o777 == 0o640


def test_the_textmate_grammar_is_in_step_with_the_parser():
    kept = (ROOT / "grammars" / "station.tmLanguage.json").read_text()
    assert kept == textmate_grammar(), "python -m stationlang.editor.highlighting writes it"


def test_highlighting():
    patterns = json.loads(textmate_grammar())["patterns"]

    def scopes(line):
        """As TextMate does it: the earliest match, and of those the first pattern."""
        position = 0
        while found := [
            (m, p) for p in patterns if (m := re.compile(p["match"]).search(line, position))
        ]:
            match, pattern = min(found, key=lambda pair: pair[0].start())
            position = match.end()
            yield (
                match[0].strip(),
                (pattern.get("name") or pattern["captures"]["1"]["name"]).split(".")[0],
            )

    assert list(scopes(' Train IC10s FROM "a # to" 8:05 dwell 3min30s on Moor.1s, t.to # at')) == [
        ("Train", "storage"),
        ("FROM", "keyword"),
        ('"a # to"', "string"),
        ("8:05", "constant"),
        ("dwell", "keyword"),
        ("3min30s", "constant"),
        ("on", "keyword"),
        ("# at", "comment"),
    ]
    assert all(list(scopes(f"x {word}")) == [(word, "keyword")] for word in keywords())


def test_the_glossary_explains_words_of_the_language():
    assert KEYWORDS.keys() == keywords() - OTHER_SPELLINGS.keys()
    assert TERMS.keys() >= set(objectives.TERMS)


def test_constants_and_terms_line_up_at_their_signs():
    text = "LET a=80km/h\nlet long=- b*2\n\nterm x=count(t.cancelled for t in trains)\nmargin - a\n"
    assert fmt(text) == (
        "let a    = 80km/h\nlet long = -b * 2\n\nterm x = count(t.cancelled for t in trains)\nmargin -a\n"
    )
