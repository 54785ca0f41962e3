"""Random rules and terms, each as `.station` text and as a Python function of a day."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from oracle.running import holds
from oracle.worlds import EIGHT, _time


class Stay(NamedTuple):
    """A call as it is made. Each time is a second, and the event that it is tied to."""

    train: object
    call: object
    platform: str | None = None
    times: dict | None = None
    used: frozenset = frozenset()


@dataclass
class Day:
    stays: list
    compared: list = field(default_factory=list)
    """Each `later - earlier >= gap` that was tried, by events; no earlier one means midnight."""


def day_of(world, runs):
    """`runs` has each running train's route and starts, by its place in the world."""
    stays = []
    for key, train in enumerate(world.trains):
        if key not in runs:
            stays += [Stay(train, call) for call in train.calls]
            continue
        route, starts = runs[key]
        used = {hold.resource for hold in holds(world, train, route)}
        for n, (way, call) in enumerate(route):
            if call is not None:
                times = {
                    "arrival": (starts[n] + way.takes, (key, n)),
                    "departure": (starts[n + 1], (key, n + 1)),
                }
                stays.append(Stay(train, train.calls[call], way.destination, times, used))
    return Day(stays)


class Part(NamedTuple):
    text: str
    value: Callable  # of a day and a binding
    asks: frozenset = frozenset()


class Rule(NamedTuple):
    text: str
    name: str
    kind: str  # require, prefer or term
    outcomes: Callable  # for each binding: its price or None if it is barred, and what it compared


def price(rules, day):
    """None if a rule is broken."""
    prices = [own for rule in rules for own, _ in rule.outcomes(day)]
    return None if None in prices else sum(prices)


class Author:
    """With `differences`, times meet only as `x - y >= gap`, and no term falls as they grow."""

    def __init__(self, dice, world, differences):
        self.dice, self.world, self.differences = dice, world, differences
        single = len(world.platforms) == 1
        self.range = dice.choice(["trains", "calls"]) if single else "calls"
        self.named = [train.name for train in world.trains] if single else []

    def rules(self):
        count = self.dice.choice([1, 1, 2, 3])
        return [self.dice.choice([self._rule] * 3 + [self._term])(f"r{n}") for n in range(count)]

    def _rule(self, name):
        variables = self.dice.choice([[], ["a"], ["a"], ["a", "b"], ["a", "b"]])
        where = self._where(variables)
        body = self._condition(self._owners(variables), 2)
        cost = self.dice.choice([None, None, 25, 150])
        ask = f"prefer {body.text} costs {cost}s" if cost else f"require {body.text}"

        def outcomes(day):
            for value, compared in _bindings(day, {}, variables, where, body):
                yield 0 if value else cost, [] if value else compared

        text = f"rule {name} {self._heading(variables, where)} {ask}"
        return Rule(text, name, "prefer" if cost else "require", outcomes)

    def _term(self, name):
        variables = self.dice.choice([["a"], ["a"], ["a", "b"]])
        where, fold = self._where(variables), self.dice.choice([sum, sum, max])
        counted = self._count_of(self._condition(variables, 1), self.dice.choice([20, 70]))
        body = self.dice.choice([counted, self._lateness(variables[0])])
        if not self.differences and self.dice.random() < 0.5:
            body, fold = self._duration(variables, 1), self.dice.choice([sum, min, max])

        def outcomes(day):
            found = list(_bindings(day, {}, variables, where, body))
            total = fold(value for value, _ in found) if found else 0
            yield total, [pair for value, compared in found if value for pair in compared]

        text = f"term {name} = {fold.__name__}({body.text} {self._heading(variables, where)})"
        return Rule(text, name, "term", outcomes)

    def _heading(self, variables, where):
        each = f"for {', '.join(variables)} in {self.range}" if variables else ""
        return each + (f" where {where.text}" if where else "")

    def _owners(self, variables):
        extra = self.named and (not variables or self.dice.random() < 0.2)
        return variables + (self.dice.sample(self.named, 2) if extra else [])

    def _where(self, variables):
        if not variables:
            return None
        x, y, limit = variables[0], variables[-1], EIGHT + 60 * self.dice.randint(1, 6)
        options = [
            None,
            Part(f"{x}.from == west", lambda _, b: b[x].train.origin == "west"),
            Part(f"{y}.to != east", lambda _, b: b[y].train.destination != "east"),
            Part(f"{x}.weight in (2..3)", lambda _, b: b[x].train.weight > 1),
            Part(f"{y}.depart > {_time(limit)}", lambda _, b: b[y].call.departure > limit),
        ]
        pairs = [
            Part(f"{x}.name < {y}.name", lambda _, b: b[x].train.name < b[y].train.name),
            Part(f"{x}.arrive < {y}.arrive", lambda _, b: b[x].call.arrival < b[y].call.arrival),
            Part(
                f"{x}.to == {y}.to",
                lambda _, b: b[x].train.destination == b[y].train.destination is not None,
            ),
        ]
        return self.dice.choice(options + pairs * 2 * (x != y))

    def _condition(self, owners, depth):
        dice = self.dice
        if not owners or (depth and dice.random() < 0.15):
            return self._counting(owners)
        if depth <= 0 or dice.random() < 0.55:
            return self._atom(owners)
        p, q = (self._condition(owners, depth - 1) for _ in range(2))
        word, join = dice.choice(
            [
                ("and", lambda x, y: x and y),
                ("or", lambda x, y: x or y),
                ("implies", lambda x, y: y or not x),
                ("or not", lambda x, y: x or not y),
                ("!=", lambda x, y: x != y),
            ]
        )
        return _joined(f"({p.text}) {word} ({q.text})", join, p, q)

    def _counting(self, owners):
        variable = f"v{len(owners)}"
        inner = [variable, *self.dice.sample(owners, min(len(owners), self.dice.randint(0, 1)))]
        where, body = self._where([variable]), self._atom(inner)
        sign, limit = self.dice.choice(["<=", "<=", ">=", "=="]), self.dice.randint(1, 2)

        def value(day, binding):
            own = body._replace(asks=body.asks & {variable})
            count = sum(v for v, _ in _bindings(day, binding, [variable], where, own))
            return {"<=": count <= limit, ">=": count >= limit, "==": count == limit}[sign]

        text = f"count({body.text} {self._heading([variable], where)}) {sign} {limit}"
        return Part(text, value, body.asks - {variable})

    def _atom(self, owners):
        dice, world = self.dice, self.world
        x, y = dice.sample(owners, 2) if len(owners) > 1 else owners * 2
        every = [platform for own in world.platforms.values() for platform in own]
        some, section = dice.sample(every, (len(every) + 1) // 2), dice.choice(world.sections)
        e, f = dice.choice(["arrival", "departure"]), dice.choice(["arrival", "departure"])
        gap, limit = dice.choice([0, 45, 120, 200]), EIGHT + 30 * dice.randint(2, 16)
        one, both = frozenset([x]), frozenset([x, y])

        def neighbours(_, b):
            return b[x].call.station == b[y].call.station and b[x].platform != b[y].platform

        def apart(day, b):
            ends = b[x].times[e], b[y].times[f]
            return _after(day, *ends, gap) | _after(day, *ends[::-1], gap)

        options = [
            Part(f"{x}.platform in ({', '.join(some)})", lambda _, b: b[x].platform in some, one),
            Part(f"{some[0]} != {x}.platform", lambda _, b: b[x].platform != some[0], one),
            Part(f"not uses({x}, {section})", lambda _, b: section not in b[x].used),
            Part(f"uses({x}, {section})", lambda _, b: section in b[x].used),
            Part(f"not {x}.cancelled", lambda _, b: b[x].platform is not None),
            Part(f"{x}.{e} >= {_time(limit)}", lambda d, b: _after(d, b[x].times[e], (0, None), limit), one),
            Part(f"{x}.{e} < {_time(limit + 300)}", lambda d, b: not _after(d, b[x].times[e], (0, None), limit + 300), one),
            Part(f"{x}.departure - {x}.arrival >= {gap}s", lambda d, b: _after(d, b[x].times["departure"], b[x].times["arrival"], gap), one),
        ]  # fmt: skip
        pairs = [
            Part(f"{x}.platform == {y}.platform", lambda _, b: b[x].platform == b[y].platform, both),
            Part(f"neighbours({x}.platform, {y}.platform)", neighbours, both),
            Part(f"abs({x}.{e} - {y}.{f}) >= {gap}s", apart, both),
            Part(f"abs({x}.{e} - {y}.{f}) >= {gap}s", apart, both),
            Part(f"{x}.{e} <= {y}.{f} + {gap}s", lambda d, b: _after(d, b[y].times[f], b[x].times[e], -gap), both),
        ]  # fmt: skip
        if not self.differences and dice.random() < 0.25:
            p, q = self._duration(owners, 2), self._duration(owners, 1, Fraction(3, 2))
            sign, test = dice.choice([("<", Fraction.__lt__), (">=", Fraction.__ge__), ("!=", lambda v, w: v != w)])  # fmt: skip
            return _joined(f"{p.text} {sign} {q.text}", lambda v, w: test(Fraction(v), w), p, q)
        return dice.choice(options + pairs * 2 * (x != y))

    def _count_of(self, condition, seconds):
        return _joined(f"{seconds}s * count({condition.text})", lambda v: seconds * v, condition)

    def _lateness(self, x):
        """Negative for a train that arrives early."""
        late = Part(
            f"{x}.arrival - {x}.arrive - 10s",
            lambda _, b: b[x].times["arrival"][0] - b[x].call.arrival - 10,
            frozenset([x]),
        )
        return self.dice.choice([late, _joined(f"max(0s, {late.text})", lambda v: max(0, v), late)])

    def _duration(self, owners, depth, factor=1):
        dice = self.dice
        if factor != 1:
            inner = self._duration(owners, depth)
            return _joined(f"{float(factor)} * ({inner.text})", lambda v: factor * v, inner)
        if not depth:
            x, y = dice.choice(owners), dice.choice(owners)
            between = Part(
                f"({x}.departure - {y}.arrival)",
                lambda _, b: b[x].times["departure"][0] - b[y].times["arrival"][0],
                frozenset([x, y]),
            )
            weighted = Part(f"{x}.weight * 40s", lambda _, b: b[x].train.weight * 40)
            return dice.choice([between, between, weighted, self._lateness(x)])
        p, q = (self._duration(owners, depth - 1) for _ in range(2))
        return dice.choice(
            [
                _joined(f"min({p.text}, {q.text})", min, p, q),
                _joined(f"max({p.text}, {q.text})", max, p, q),
                _joined(f"abs({p.text}) - 2 * ({q.text})", lambda v, w: abs(v) - 2 * w, p, q),
                _joined(f"-abs({p.text}) + abs({q.text})", lambda v, w: abs(w) - abs(v), p, q),
            ]
        )


def _joined(text, function, *parts):
    def value(day, binding):
        return function(*[part.value(day, binding) for part in parts])

    return Part(text, value, frozenset().union(*(part.asks for part in parts)))


def _after(day, later, earlier, gap):
    held = later[0] - earlier[0] >= gap
    day.compared.append((later, earlier, gap, held))
    return held


def _bindings(day, outer, variables, where, body):
    named = {stay.train.name: stay for stay in day.stays}
    for chosen in permutations(day.stays, len(variables)):
        binding = named | outer | dict(zip(variables, chosen, strict=True))
        selected = not where or where.value(day, binding)
        if selected and all(binding[owner].platform for owner in body.asks):
            before = len(day.compared)
            yield body.value(day, binding), day.compared[before:]
