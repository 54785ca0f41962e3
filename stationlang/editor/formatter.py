"""The one layout of a `.station` file. Line breaks and comments stay where they are."""

from collections.abc import Iterator
from itertools import groupby

from lark import Token, Tree, UnexpectedInput
from msgspec import Struct

from stationlang.diagnostics import Source, width
from stationlang.errors import Findings, InternalError
from stationlang.scenario.files import check_size
from stationlang.syntax.build import Node, unquote
from stationlang.syntax.grammar import keywords, parser
from stationlang.syntax.parser import parse

WIDEST = 100
"""Only a timetable is aligned beyond this."""

_INDENT = "  "
_TIMETABLE = ("train", "at")
_SAME_COLUMN = {"pass": "arrive", "standing": "from", "stays": "to"}
_ALSO_ALIGNED = ("into", "with")
_OPERATORS = ("not", "minus", "each")
_AWAITING = {",", "(", "+", "-", "*", "==", "!=", "<", "<=", ">", ">=", "and", "or", "implies"}
_UNBROKEN = ("name", "value")


class _Word(Struct, gc=False):
    text: str
    start: int
    end: int
    joined: bool
    """To the word before it, with no space."""
    opens: str
    """The clause that it is the keyword of, if any."""
    awaits: bool = False
    """It is a comma or an operator, so a line that ends with it goes on."""


class _Line(Struct):
    depth: int = 0
    cells: list[tuple[str, str]] = []
    """The clauses that it holds, each after its keyword."""
    comment: str = ""
    kind: str = ""
    """Lines of one kind in a row are aligned. Blank for a line that is not a whole clause."""


def formatted(source: Source) -> str:
    """Raises an `InputError` for a mistake in the syntax. Names and units are not looked at."""
    check_size(source)
    try:
        tree = parser().parse(source.text)
    except UnexpectedInput:
        findings = Findings()
        parse(source, findings)
        findings.raise_errors()
        raise
    words = list(_words(tree))
    text = "".join(f"{line}\n" for line in _laid_out(_tidied(list(_lines(words, source.text)))))
    if text != source.text and _meaning(words) != _meaning_of(text):
        raise InternalError(f"formatting would change the meaning of {source.name}")
    return text


def _meaning(words: list[_Word]) -> list[tuple[str, str]]:
    return [(word.text, word.opens) for word in words if word.text != "\n"]


def _meaning_of(text: str) -> list[tuple[str, str]] | None:
    try:
        return _meaning(list(_words(parser().parse(text))))
    except UnexpectedInput:
        return None


def _words(tree: Node) -> Iterator[_Word]:
    """Without recursion, since an expression may be nested to any depth."""
    waiting: list[tuple[Node | Token, str, int]] = [(tree, "", 0)]
    after, last_end, reserved = False, 0, keywords()
    while waiting:
        node, rule, place = waiting.pop()
        if isinstance(node, Tree):
            waiting += [(child, node.data, n) for n, child in enumerate(node.children)][::-1]
            continue
        start, end = node.start_pos or 0, node.end_pos or 0
        keyword = node.type.lower() in reserved
        word = node.lower() if keyword else _straight(node) if node.type == "STRING" else str(node)
        joined = after or word in (",", ")", "..")
        joined |= word == "(" and rule in ("function", "aggregate")
        if place and rule in _UNBROKEN:
            # `1 . 2` is a name, but `1.2` would be a number.
            joined = rule == "value" or start == last_end
        begins = (place == 0 and rule not in _OPERATORS) or word in _ALSO_ALIGNED
        opens = word if (keyword and begins) or word == "=" else ""
        awaits = word in _AWAITING and (keyword or not word.isalpha())
        yield _Word(word, start, end, joined, opens, awaits)
        after, last_end = word in ("(", "..") or (rule == "minus" and place == 0), end


def _straight(string: str) -> str:
    return '"' + unquote(string).replace('"', '""') + '"'


def _lines(words: list[_Word], text: str) -> Iterator[_Line]:
    depth, last_end, continued = 0, 0, False
    held: list[_Word] = []
    for word in [*words, _Word("\n", len(text), len(text), False, "")]:
        if word.text != "\n":
            held.append(word)
            last_end = word.end
            continue
        signs = [w.text for w in held]
        closes = signs[:1] == ["}"]
        line = _Line(depth - closes + continued, _cells(held), text[last_end : word.start].strip())
        if held:
            goes_on = held[-1].awaits
            if not (continued or goes_on or "{" in signs or "}" in signs):
                line.kind = held[0].opens
            depth += signs.count("{") - signs.count("}")
            continued = goes_on
        yield line
        held, last_end = [], word.end


def _cells(words: list[_Word]) -> list[tuple[str, str]]:
    cells: list[tuple[str, list[str]]] = []
    for word in words:
        if word.opens or not cells:
            cells.append((_SAME_COLUMN.get(word.opens, word.opens), [word.text]))
        else:
            cells[-1][1].append(word.text if word.joined else f" {word.text}")
    return [(keyword, "".join(parts)) for keyword, parts in cells]


def _tidied(lines: list[_Line]) -> list[_Line]:
    """At most one blank line in a row, and none at either end of the file or of a block."""
    kept: list[_Line] = []
    gap = False
    for line in lines:
        if not line.cells and not line.comment:
            gap = True
            continue
        if gap and kept and not (_edge(kept[-1], -1) == "{" or _edge(line, 0) == "}"):
            kept.append(_Line())
        kept.append(line)
        gap = False
    return kept


def _edge(line: _Line, end: int) -> str:
    return line.cells[end][1][end] if line.cells else ""


def _laid_out(lines: list[_Line]) -> Iterator[str]:
    for (kind, depth), group in groupby(
        _under_their_neighbours(lines), lambda x: (x.kind, x.depth)
    ):
        run, indent = list(group), _INDENT * depth
        texts = [" ".join(text for _, text in line.cells) for line in run]
        if kind:
            aligned = _aligned([line.cells for line in run])
            if kind in _TIMETABLE or len(indent) + max(map(width, aligned)) <= WIDEST:
                texts = aligned
        noted = [width(t) for t, line in zip(texts, run, strict=True) if kind and line.comment]
        for text, line in zip(texts, run, strict=True):
            if text and line.comment:
                text = _padded(text, max(noted, default=0)) + "  "
            yield indent + text + line.comment if text or line.comment else ""


def _under_their_neighbours(lines: list[_Line]) -> list[_Line]:
    """A comment between two trains does not end their table."""
    above = ""
    for line in lines:
        if line.comment and not line.cells:
            line.kind = above
        above = line.kind
    return lines


def _aligned(rows: list[list[tuple[str, str]]]) -> list[str]:
    """Each clause under the same clause of the other rows."""
    shapes = [tuple(keyword for keyword, _ in row) for row in rows]
    columns: list[str] = []
    for shape in sorted(dict.fromkeys(shapes), key=len, reverse=True):
        _place(shape, columns)
    places = {shape: _place(shape, columns) for shape in dict.fromkeys(shapes)}
    widths = [0] * len(columns)
    for row, shape in zip(rows, shapes, strict=True):
        for column, (_, text) in zip(places[shape], row[:-1], strict=False):
            widths[column] = max(widths[column], width(text) + 1)
    texts = []
    for row, shape in zip(rows, shapes, strict=True):
        cells = dict(zip(places[shape], (text for _, text in row), strict=True))
        texts.append("".join(_padded(cells.get(n, ""), w) for n, w in enumerate(widths)).rstrip())
    return texts


def _place(shape: tuple[str, ...], columns: list[str]) -> list[int]:
    """The column of each clause. One that has none gets a new one."""
    places: list[int] = []
    for keyword in shape:
        start = places[-1] + 1 if places else 0
        if keyword not in columns[start:]:
            columns.insert(start, keyword)
        places.append(columns.index(keyword, start))
    return places


def _padded(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))
