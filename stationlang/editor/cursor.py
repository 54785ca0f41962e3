"""What the parser makes of a place in a file that may be half written."""

import re

from lark import Token, UnexpectedInput
from msgspec import Struct

from stationlang.diagnostics import Source, Span
from stationlang.syntax.build import unquote
from stationlang.syntax.grammar import keywords, parser
from stationlang.syntax.parser import enclosing

_PART = r'(?:"(?:[^"\n]|"")*"|[“„][^“”\n]*[”“]|\w[\w\u0300-\u036f\u0900-\u0e7f]*)'
_WORD_OR_COMMENT = re.compile(rf"{_PART}|#.*")


class Cursor(Struct, frozen=True):
    word: Span
    """The word that it touches, which may be empty."""
    keywords: frozenset[str]
    """Those that could stand here."""
    takes_name: bool
    takes_path: bool
    declaration: str
    clause: str
    """The last keyword before it."""
    names_before: int
    """Since that keyword."""
    qualifier: str | None
    """The `Moor` of `Moor.1`."""
    station: str | None
    """The one that it is inside, or whose call it is in."""
    qualifies: bool
    takes_constant: bool
    defining: bool
    """Whether it is past the `=` of a `let` or a `term`."""
    ranging: bool
    """Whether it is in the `for … in …` of a rule or a sum."""

    @property
    def in_rule(self) -> bool:
        """In the expression of a rule or a term."""
        begun = self.declaration == "rule" and self.clause not in ("rule", "costs")
        return not self.ranging and (begun or (self.declaration == "term" and self.defining))

    @property
    def in_objective(self) -> bool:
        return self.clause in ("minimise", "minimize", "then")

    @property
    def name(self) -> str:
        return unquote(self.word.text) if self.word.text else ""

    @property
    def on_keyword(self) -> bool:
        return self.word.text.lower() in self.keywords and not self.qualifies


def cursor_at(source: Source, offset: int) -> Cursor | None:
    """None in a comment, or after a mistake on the same line."""
    text = source.text
    line_start = text.rfind("\n", 0, offset) + 1
    word = Span(source, offset, offset)
    for found in _WORD_OR_COMMENT.finditer(text[line_start:].partition("\n")[0]):
        start, end = line_start + found.start(), line_start + found.end()
        if start <= offset <= end:
            if found[0][0] != "#":
                word = Span(source, start, end)
            elif start < offset:
                return None
    start, brace = enclosing(text, word.start)
    attempts = [text[start : word.start]]
    if brace is not None:  # An earlier line of the block may have a mistake.
        opening = text[text.rfind("\n", 0, brace) + 1 : brace + 1]
        attempts.append(f"{opening}\n{text[line_start : word.start]}")
    attempts.append(text[line_start : word.start])
    for before in attempts:
        try:
            parsing = parser().parse_interactive(before)
            tokens = parsing.exhaust_lexer()
        except UnexpectedInput:
            continue
        return _cursor(word, tokens, parsing.accepts())
    return None


def _cursor(word: Span, tokens: list[Token], accepted: set[str]) -> Cursor:
    said: list[tuple[str, list[str]]] = []
    for token in tokens:
        if token.type.lower() in keywords():
            said.append((token.lower(), []))
        elif token.type in ("WORD", "STRING"):
            said[-1][1].append(unquote(token))
    stations = [names[0] for keyword, names in said if keyword in ("station", "at") and names]
    clause, names = said[-1] if said else ("", [])
    return Cursor(
        word,
        keywords() & {terminal.lower() for terminal in accepted},
        "WORD" in accepted,
        "STRING" in accepted and "WORD" not in accepted,
        said[0][0] if said else "",
        clause,
        len(names),
        names[-1] if names and tokens[-1] == "." else None,
        stations[-1] if stations else None,
        bool(re.match(r"\.(?!\.)", word.source.text[word.end : word.end + 2])),
        "CONSTANT" in accepted,
        "=" in tokens,
        clause == "for" or ([keyword for keyword, _ in said[-2:]] == ["for", "in"] and not names),
    )
