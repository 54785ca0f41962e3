"""The terminal: results on standard output; progress, messages and Ctrl-C on the side."""

import signal
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext

from msgspec.structs import replace
from rich.console import Console, RenderableType
from rich.text import Text

from stationlang.diagnostics import Diagnostic, printable
from stationlang.solving.budget import Budget

LOG_EVERY = 5.0
"""Seconds between lines of progress, where a line cannot be overwritten."""
PIPE_WIDTH = 100


def _console(stderr: bool) -> Console:
    console = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if console.no_color or not console.is_terminal:
        width = console.width if console.is_terminal else PIPE_WIDTH
        return Console(
            stderr=stderr,
            force_terminal=False,
            color_system=None,
            width=width,
            markup=False,
            emoji=False,
        )
    return console


def output_width() -> int:
    return _console(stderr=False).width


def show(parts: Iterable[RenderableType]) -> None:
    console = _console(stderr=False)
    for part in parts:
        console.print(part, soft_wrap=(isinstance(part, Text) and bool(part.no_wrap)) or None)


def write_bytes(content: bytes) -> None:
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def complain(diagnostics: Iterable[Diagnostic]) -> None:
    console = _console(stderr=True)
    for diagnostic in diagnostics:
        if not console.is_terminal:
            print(f"{diagnostic}\n", file=sys.stderr)
            continue
        text = Text(f"{diagnostic}\n")
        colour = "red" if diagnostic.severity == "error" else "yellow"
        text.highlight_regex(r"\A\w+:|(?m:(?<= )\^+$)", f"bold {colour}")
        text.highlight_regex(r"(?m)^ *(\d*│|┌─|=)", "dim")
        console.print(text, soft_wrap=True)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def watched(budget: Budget) -> Iterator[Budget]:
    """Shows the budget's progress. A first Ctrl-C asks for the best so far; a second gives up."""
    console, began = _console(stderr=True), time.monotonic()
    logged = -LOG_EVERY
    status = console.status("starting") if console.is_terminal else None

    def tell(message: str) -> None:
        nonlocal logged
        budget.tell(message)
        elapsed = time.monotonic() - began
        if status:
            status.update(Text(printable(message)))
        elif elapsed - logged >= LOG_EVERY:
            logged = elapsed
            say(f"{elapsed:5.1f}s {message}")

    def interrupt(*_: object) -> None:
        if budget.interrupt.is_set():
            raise KeyboardInterrupt
        budget.interrupt.set()

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        with status or nullcontext():
            yield replace(budget, tell=tell, announce=say)
    finally:
        signal.signal(signal.SIGINT, before)
