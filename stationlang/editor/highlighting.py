"""Prints `grammars/station.tmLanguage.json`, with its keywords taken from the parser's grammar."""

import json
import sys
from collections.abc import Iterable

from stationlang.syntax.grammar import keywords, parser

_LOGIC = {"and", "or", "not", "implies", "in"}
_NUMBER = r"\d+(?:\.\d+)?"
_NOT_IN_A_NAME = r"(?<![\w])(?<![\w\"]\.)"


def textmate_grammar() -> str:
    declarations = keywords() & {t.lower() for t in parser().parse_interactive("").accepts()}
    amount = rf"(?:{_NUMBER}(?:km/h|m/s2|min|km|[hms%‰]))+(?!\w)"
    patterns = [
        {"name": "comment.line.number-sign.station", "match": "#.*"},
        {"name": "string.quoted.double.station", "match": '"(?:[^"]|"")*"|[“„][^“”]*[”“]'},
        {
            "match": rf"(?i)^\s*({_any(declarations)})(?![\w.])",
            "captures": {"1": {"name": "storage.type.station"}},
        },
        {"name": "keyword.operator.word.station", "match": _whole_word(_LOGIC)},
        {"name": "keyword.other.station", "match": _whole_word(keywords() - _LOGIC)},
        {"name": "support.function.station", "match": r"\b[^\W\d]\w*(?=\()"},
        {"name": "constant.numeric.time.station", "match": r"\b\d+:\d\d(?::\d\d)?\b"},
        {"name": "constant.numeric.quantity.station", "match": rf"(?i){_NOT_IN_A_NAME}{amount}"},
        {"name": "keyword.operator.station", "match": r"<?->|\.\.|[=!<>]=|[-+*<>=]"},
    ]
    grammar = {
        "name": "Station",
        "scopeName": "source.station",
        "fileTypes": ["station"],
        "comment": f"Written by `python -m {__package__}.highlighting`.",
        "patterns": patterns,
    }
    return json.dumps(grammar, indent=2) + "\n"


def _any(words: Iterable[str]) -> str:
    return "|".join(sorted(words))


def _whole_word(words: Iterable[str]) -> str:
    return rf"(?i){_NOT_IN_A_NAME}(?:{_any(words)})(?![\w.])"


if __name__ == "__main__":
    sys.stdout.write(textmate_grammar())
