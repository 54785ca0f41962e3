"""Declaring and looking up names, with one mistake reported once."""

import re
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from stationlang.diagnostics import Span, closest, suggest
from stationlang.errors import Findings, InputError
from stationlang.syntax.tree import Clause, Name, Value

S = TypeVar("S")
T = TypeVar("T")


class Context:
    """What every part of the resolver shares."""

    def __init__(self, findings: Findings, unread: Iterable[str], missing: set[str]) -> None:
        """`unread` is text with syntax errors; `missing` the kinds of file that did not open."""
        self.findings = findings
        self._missing = missing
        self._unread = [text for text in unread if text.strip()]

    def unknown(self, kind: str, name: Name, message: str, hint: Callable[[], str]) -> InputError:
        """The error for a name not found, unless text that we could not read may declare it."""
        if "include" in self._missing or ("timetable" in self._missing and kind == "train"):
            return InputError(())
        mention = re.compile(rf"(?<!\w){re.escape(name.parts[-1])}(?!\w)")
        in_range = name.parts[-1][-1].isdigit()
        for text in self._unread:
            if mention.search(text) or (in_range and re.search(r"\d *\.\. *\w*\d\b(?!:)", text)):
                return InputError(())
        return InputError.at(name.span, message, hint())

    def skipped(self, *keywords: str) -> bool:
        """Whether something that we could not read may have held one of these declarations."""
        return "include" in self._missing or any(
            closest(text.split()[0], keywords) for text in self._unread
        )

    def each(self, items: Iterable[T], resolve: Callable[[T], object]) -> None:
        for item in items:
            with self.findings.attempt():
                resolve(item)


class Names(Generic[T]):
    """The declared things of one kind."""

    def __init__(self, context: Context, kind: str, plural: str) -> None:
        self._context = context
        self._kind = kind
        self._plural = plural
        self._spans: dict[str, Span] = {}
        self.resolved: dict[str, T] = {}

    def declare(self, name: str, span: Span) -> None:
        if name in self._spans:
            raise InputError.at(
                span,
                f"{self._kind} {name} is declared twice",
                f"the first is at {self._spans[name]}; rename or remove one",
            )
        self._spans[name] = span

    @property
    def names(self) -> list[str]:
        """Those with an error too."""
        return list(self._spans)

    def __contains__(self, name: str) -> bool:
        return name in self._spans

    def __getitem__(self, name: Name) -> T:
        if name.text in self.resolved:
            return self.resolved[name.text]
        if name.text in self._spans:
            raise InputError(())  # Its declaration has an error of its own.
        raise self._context.unknown(
            self._kind,
            name,
            f"there is no {self._kind} {name.text}",
            lambda: suggest(name.text, self._spans, f"the {self._plural}"),
        )


class Settings:
    """The clauses of one declaration, each of which may stand once.

    A faulty clause is reported and read as absent, so that its neighbours are still checked;
    `finish` then gives up on the declaration.
    """

    def __init__(self, context: Context, clauses: Iterable[Clause], *repeatable: str) -> None:
        self._findings = context.findings
        self._faulty = False
        self.clauses: dict[str, Clause] = {}
        for clause in clauses:
            if clause.keyword in self.clauses and clause.keyword not in repeatable:
                self._faulty = True
                message = f"`{clause.keyword}` is given twice here"
                self._findings.error(clause.span, message, "keep one")
            self.clauses.setdefault(clause.keyword, clause)

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.clauses

    def read(self, keyword: str, resolve: Callable[[Clause], T]) -> T | None:
        if keyword not in self.clauses:
            return None
        return self.guard(resolve, self.clauses[keyword])

    def value(self, keyword: str, unit: Callable[[Value], T]) -> T | None:
        return self.read(keyword, lambda clause: unit(clause.value))

    def guard(self, resolve: Callable[[S], T], syntax: S) -> T | None:
        with self._findings.attempt():
            return resolve(syntax)
        self._faulty = True
        return None

    def finish(self) -> None:
        if self._faulty:
            raise InputError(())


def first_given(*choices: T | None, default: T) -> T:
    return next((choice for choice in choices if choice is not None), default)


def one_of(name: Name, what: str, *choices: str) -> str:
    """A word from a fixed list, such as the `keep` of `routes keep`."""
    if name.text.lower() not in choices:
        hint = suggest(name.text, choices, "the choices")
        raise InputError.at(name.span, f"{name.text} is not {what}", hint)
    return name.text.lower()
