"""Conflicts, their remedies and lists of changes, for the terminal."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.text import Text

from stationlang.diagnostics import printable
from stationlang.report.tables import MOST_ROWS, count
from stationlang.results import Cause, Change, Conflict

MOST_SUSPECTS = 12


def line(text: str, style: str = "", indent: int = 0) -> Text:
    """Never wrapped, so that an address or a source line can be copied."""
    return Text(" " * indent + printable(text), style, no_wrap=True, overflow="ignore")


def describe_conflict(conflict: Conflict) -> Iterator[Text]:
    yield line("No schedule exists. These cannot hold together:")
    yield from describe_causes(conflict.causes, MOST_ROWS if conflict.minimal else MOST_SUSPECTS)
    yield minimality(conflict)
    if not conflict.remedies:
        yield line("No change that would do was found in the time allowed.")
        return
    yield Text()
    several = len(conflict.remedies) > 1
    yield line(f"{'Any one of these changes' if several else 'This change'} would do:", "bold")
    for remedy in conflict.remedies:
        yield line(remedy.text + " (less may do)" * (not remedy.minimal), indent=2)


def minimality(conflict: Conflict) -> Text:
    if not conflict.minimal:
        return line("Time ran out before this was proven minimal: some of these may be blameless.")
    if len(conflict.causes) == 1:
        return line("It cannot hold even by itself.")
    return line("Without any one of them, the rest can.")


def describe_causes(causes: Sequence[Cause], most: int = MOST_ROWS) -> Iterator[Text]:
    for (file, number, source), own in groupby(
        causes[:most], lambda cause: (cause.file, cause.line, cause.source)
    ):
        yield from (line(cause.text, "bold", 2) for cause in own)
        if file:
            yield line(f"{file}:{number}: {source}", "dim", 4)
    yield from _more(len(causes) - most)


def describe_changes(changes: Sequence[Change]) -> Iterator[Text]:
    yield Text()
    if not changes:
        yield line("Nothing has changed from the old schedule.", "bold")
        return
    trains = count(len({change.train for change in changes}), "train")
    yield line(f"Changed from the old schedule: {trains}", "bold")
    yield from list_changes(changes)


def list_changes(changes: Sequence[Change]) -> Iterator[Text]:
    yield from (line(change.text, indent=2) for change in changes[:MOST_ROWS])
    yield from _more(len(changes) - MOST_ROWS)


def _more(left_out: int) -> Iterator[Text]:
    if left_out > 0:
        yield line(f"and {left_out} more; --json lists them all", indent=2)
