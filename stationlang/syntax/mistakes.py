"""Syntax errors in the user's terms rather than the parser's."""

import re

from lark import UnexpectedInput, UnexpectedToken

from stationlang.diagnostics import Diagnostic, Span, closest, listing
from stationlang.syntax.grammar import OTHER_SPELLINGS, parser, spelling

_KINDS = {"WORD": "a name", "VALUE": "a value", "STRING": "a file name in quotes"}
_FOUND = re.compile(r'\w[\w:]*|"[^"\n]*"|<?->|\.\.|.')
_LAST_WORD = re.compile(r"\b([^\W\d]\w*)[ \t]*\Z")
_LOOKALIKES = {"–": "-", "—": "-", "−": "-", "→": "->", "↔": "<->", "…": "..", "×": "*"}
_VALUE_EXAMPLES = {
    ("arrive", "depart", "pass", "until"): "a time such as 08:05",
    ("length",): "a length such as 400m",
    ("weight", "priority", "replications", "seed"): "a whole number",
    ("shift",): "a range such as -1min..2min",
    ("error",): "a share such as 30%",
}


def explain(error: UnexpectedInput, text: str, declaration: Span) -> tuple[int, Diagnostic]:
    """The mistake in `text`, which stands at `declaration`, and its place in that text."""
    error = _before_any_constant(error, text, declaration)
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    position = len(text) if at_end else error.pos_in_stream or 0
    accepted = set(error.interactive_parser.accepts()) - {"$END"}
    words = sorted(filter(None, map(spelling, accepted)))
    before = text[:position].rpartition("\n")[2]
    match = _FOUND.match(text, position)
    found = match[0] if match else ""
    if not found:
        before = before.partition("#")[0].rstrip()
        position = text.rfind("\n", 0, position) + 1 + len(before)
    start = declaration.start + position
    span = Span(declaration.source, start, start + len(found))
    if found in ('"', "“", "„"):
        return position, Diagnostic("this quote is never closed", span, "close it on the same line")
    message = f"unexpected `{found}`" if found else "this line ends too soon"
    hint = _slip(found, before, words) or f"expected {_expected(accepted, words, before)}"
    return position, Diagnostic(message, span, hint)


def _before_any_constant(error: UnexpectedInput, text: str, declaration: Span) -> UnexpectedInput:
    """A misspelt keyword can pass for a constant, and the parser then stumbles a word too late."""
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    end = len(text) if at_end else error.pos_in_stream or 0
    word = _LAST_WORD.search(text, max(0, end - 200), end)
    if not word or re.search(rf"(?i:let)\s+{word[1]}\s*=", declaration.source.text):
        return error
    try:
        parser().parse(f"{text[: word.start()]}?")
    except UnexpectedInput as earlier:
        accepted = earlier.interactive_parser.accepts()
        if "CONSTANT" in accepted and word[1].upper() not in accepted:
            return earlier
    return error


def _slip(found: str, before: str, expected: list[str]) -> str | None:
    """Advice for the slips that are common enough to recognise."""
    previous = before.split()[-1] if before.strip() else ""
    if found in ("s", "min", "h", "m", "km", "%") and previous[-1:].isdigit():
        return f"write the unit with no space before it: {previous}{found}"
    if found == "{" and not previous:
        return "put the opening brace at the end of the line before"
    if found in _LOOKALIKES:
        return f"a word processor may have changed it; type {_LOOKALIKES[found]}"
    if len(found) == 1 and not found.isprintable():
        return f"it is the invisible character U+{ord(found[0]):04X}; delete it"
    if found in ("'", "‘") and not before[-1:].isalnum():
        return 'names and paths go in double quotes: "like this"'
    if found == "=" and "==" in expected:
        return "compare with =="
    if found in ("-", "/", "'", "&") and before[-1:].isalnum():
        return 'a name with such a sign in it goes in quotes: "IC-10"; a range is written 1..4'
    if found in ("/", ";") and not previous:
        return "a comment starts with #"
    if match := closest(found, filter(str.isalpha, expected)):
        return f"did you mean `{match}`?"
    return None


def _expected(accepted: set[str], words: list[str], before: str) -> str:
    keywords = [word for word in words if word.isalpha() and word not in OTHER_SPELLINGS]
    kind = next((_KINDS[terminal] for terminal in _KINDS if terminal in accepted), None)
    if kind == "a value" and not keywords:
        previous = before.lower().split()[-1]
        examples = (text for after, text in _VALUE_EXAMPLES.items() if previous in after)
        return next(examples, "a value such as 2min or 08:05")
    if kind and not keywords:
        return kind
    choices = listing((f"`{word}`" for word in keywords or words if word != "."), most=24)
    return f"one of {choices}" if "," in choices.strip("`") else choices or "the end of the line"
