"""The variables that an expression may use, and what `where` has said about them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import prod

from msgspec import Struct
from msgspec.structs import replace

from stationlang.errors import InputError
from stationlang.scenario.expressions import (
    Each,
    Fact,
    Node,
    Subject,
    Who,
)
from stationlang.scenario.names import one_of
from stationlang.scenario.ranges import FALSE, Block, Range, range_of, read_data
from stationlang.scenario.vocabulary import OF_ONE_CALL, Vocabulary
from stationlang.syntax.tree import Clause, Name

MOST_BINDINGS = 10**9
MOST_VARIABLES = 8


class Scope(Struct, frozen=True):
    words: Vocabulary
    variables: dict[str, bool] = {}
    """Whether each ranges over calls."""
    conditions: tuple[Node, ...] = ()
    """Every `where` in force."""
    deferred: list[Fact] | None = None
    """Within a `where`: what was asked that can be judged only once all of it is known."""

    def entered(self, each: Clause | None) -> tuple[Scope, Each]:
        if each is None:
            return self, Each()
        of_calls = one_of(each.lists[1][0], "something to range over", "trains", "calls") == "calls"
        variables = dict(self.variables)
        for name in each.names:
            if len(name.parts) > 1 or not name.span.text[0].isalpha():
                hint = "write a word such as t"
                raise InputError.at(name.span, f"{name.span.text} cannot be a variable", hint)
            if name.text in variables:
                raise InputError.at(name.span, f"{name.text} is in use", "choose another letter")
            variables[name.text] = of_calls
        scope = replace(self, variables=variables, deferred=None)
        bindings = prod(len(scope._subjects(variable)) for variable in variables)
        if bindings > MOST_BINDINGS or len(variables) > MOST_VARIABLES:
            raise InputError.at(
                each.span,
                f"this makes {len(variables)} variables, with {bindings:,} bindings",
                f"the limits are {MOST_VARIABLES} and {MOST_BINDINGS:,}; use fewer variables",
            )
        own = tuple(name.text for name in each.names)
        return scope, Each(own, scope._subjects(own[0]))

    def selecting(self) -> Scope:
        return replace(self, deferred=[])

    def narrowed(self, condition: Node) -> Scope:
        scope = replace(self, conditions=(*self.conditions, condition), deferred=None)
        for fact in self.deferred or ():
            scope.ask_train(fact)
        return scope

    def who(self, name: Name) -> tuple[Who, bool]:
        """The owner of a field, and whether it is a call."""
        owner = name.parts[0]
        if owner in self.variables:
            return owner, self.variables[owner]
        return self.words.train(Name((owner,), name.span)), False

    def ask_train(self, fact: Fact) -> None:
        """Only a train with exactly one call has a platform and times."""
        if fact.field not in OF_ONE_CALL:
            return
        if isinstance(fact.who, str) and self.variables[fact.who]:
            hint = f"ask the call: {fact.who}.{fact.field}"
            raise InputError.at(fact.span, "a train may make several calls", hint)
        if self.deferred is not None:
            self.deferred.append(fact)
        elif train := next(self._possible(fact.who, lambda subject: subject.call is None), None):
            calls = len(self.words.trains.resolved[train.label].calls)
            raise InputError.at(
                fact.span,
                f"{train.label} makes {calls or 'no'} calls, so it has no single `{fact.field}`",
                "range over calls with `for c in calls`, or leave it out with `where`",
            )

    def station_of(self, node: Node) -> str | None:
        """Where a platform is known to be, so that plain names will do there."""
        if len(names := self.words.layout.stations.names) == 1:
            return names[0]
        if not isinstance(node, Fact):
            return None
        stations = (subject.data.get("station") for subject in self._possible(node.who, bool))
        first = next(stations, None)
        return str(first) if first and all(other == first for other in stations) else None

    def _subjects(self, variable: str) -> tuple[Subject, ...]:
        return self.words.each_call if self.variables[variable] else self.words.each_train

    def _possible(self, who: Who, wanted: Callable[[Subject], bool]) -> Iterator[Subject]:
        if isinstance(who, Subject):
            yield from filter(wanted, [who])
            return
        for subject in filter(wanted, self._subjects(who)):
            blocks = {who: Block([subject], _read)}
            if all(range_of(where, blocks, _read) != FALSE for where in self.conditions):
                yield subject


def _read(subject: Subject, field: str) -> Range:
    return None if field in OF_ONE_CALL and subject.call is None else read_data(subject, field)
