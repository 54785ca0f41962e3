"""The restricted master: the patterns found so far, and the inequalities needed so far."""

import sys
from collections.abc import Hashable, Iterator, Mapping

from stationlang.ir.problem import PREFERENCES, Problem
from stationlang.ir.solution import Solution
from stationlang.planning.pieces import Choice, Closed, backup_needs, join
from stationlang.planning.pricing import cuts
from stationlang.planning.pricing.pricer import Pricer
from stationlang.planning.pricing.probes import CANCELLED, Inequality, Pattern, Probe, Shares, share
from stationlang.planning.reach import Reach
from stationlang.planning.scope import Scope
from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.solving.columns import Column, Cut, Values

WORTHWHILE = 1e-5
"""The least saving for which a pattern is added."""

Choices = dict[int, Choice | None]


class PatternMaster:
    """Its first cuts are the equations (2), one for each working."""

    def __init__(self, problem: Problem, start: Choices, rounds: float, budget: Budget) -> None:
        """It starts from these patterns, and gives up after so many rounds of pricing."""
        assert problem.planning
        self.best: Solution | None = None
        self._problem = problem
        self._start = start
        self._rounds = rounds
        self._budget = budget
        members = self._members = range(len(problem.workings))
        self._closed = Closed(problem)
        self._reach = Reach(problem, budget)
        scope = Scope(tuple(sorted(problem.planning.shifts, key=abs)), sys.maxsize)
        self._pricers = {n: Pricer(problem, n, scope, self._closed, budget) for n in members}
        self._costs: list[int] = []
        self._patterns: dict[int, Pattern] = {}
        self._columns: dict[int, dict[Hashable, int]] = {number: {} for number in members}
        """By working, identity and cost: a first fit may charge more shift than it need."""
        self._rows: list[Inequality] = []
        self._known: set[Inequality] = set()
        self._probes: dict[int, list[tuple[int, Probe, int]]] = {number: [] for number in members}
        """By working: a cut, a probe of it, and that one's weight."""
        self._bans: dict[Probe, int] = {}

        factors = problem.objective[0].factors
        self._penalties = [
            (pair, term.window, self._column(factor))
            for term, factor in factors.items()
            if term.name == "crowding" and factor
            for pair in self._reach.pairs(term.window)
        ]
        self._links = [
            (c, None if c.cost is None else self._column(c.cost * factors.get(PREFERENCES, 0)))
            for c in problem.connections
        ]
        self._backups: dict[tuple[int, int, str], tuple[int, int, int]] = {}
        """By working, call and platform: a column, and from when until when it is needed."""

    def start(self) -> tuple[list[Column], list[Cut]]:
        needs = list(self._backup_needs())
        for number, pricer in self._pricers.items():
            self._budget.check()
            if self._problem.workings[number].cancellation is not None:
                self._add(pricer.pattern([]))
            if choice := self._start.get(number):
                self._add(pricer.pattern(choice[0]))
        equations = [
            Cut(dict.fromkeys(own.values(), 1), 1, equal=True) for own in self._columns.values()
        ]
        self._rows += [Inequality((), 1)] * len(equations)
        return [Column(cost, {}) for cost in self._costs], equations + list(map(self._cut, needs))

    def price(self, duals: Values, costed: bool) -> tuple[list[Column], float]:
        self._rounds -= 1
        if self._rounds < 0:
            raise OutOfTimeError
        tolls: dict[int, dict[Probe, float]] = {number: {} for number in self._members}
        for cut, dual in duals.items():
            for probe, weight in self._rows[cut].probes if dual < 0 else ():
                own = tolls[probe.working]
                own[probe] = own.get(probe, 0.0) - weight * dual
        columns, saving = [], 0.0
        for equation, (number, pricer) in enumerate(self._pricers.items()):
            worth = duals.get(equation, 0.0)
            found, least = pricer.cheaper(worth - WORTHWHILE, tolls[number], costed)
            saving += worth - least
            for pattern in found:
                if (pattern.identity, pattern.cost) not in self._columns[number]:
                    columns.append(Column(pattern.cost, {equation: 1} | self._entries(pattern)))
                    self._add(pattern)
        return columns, saving

    def separate(self, values: Values) -> list[Cut]:
        shares = self._shares(values)
        broken = [row for row in self._broken(shares, values) if row not in self._known]
        if not broken and all(len(own) == 1 for own in shares.values()):
            broken = list(cuts.swaps(self._problem, [own[0][0] for own in shares.values()]))
        self._known.update(broken)
        return list(map(self._cut, dict.fromkeys(broken)))

    def branch(self, values: Values) -> list[Cut | int]:
        """A feature of one working's pattern is at most some value, or is above it.

        The best split is an even one, between patterns whose costs are far apart.
        """
        shares, best, chosen = self._shares(values), 0.0, []
        for number, own in shares.items():
            costs = [pattern.cost for pattern, _ in own]
            for split in _splits(number, [pattern for pattern, _ in own]):
                sides = sorted((share(shares, probe), probe) for probe in split)
                if (stake := sides[0][0] * (1 + max(costs) - min(costs))) > best:
                    best, chosen = stake, sides
        return [self._ban(probe) for _, probe in chosen]

    def accept(self, values: Values) -> None:
        runs = []
        for number, ((pattern, _),) in self._shares(values).items():
            backups = {}
            for call, piece in enumerate(pattern.pieces):
                spares = self._spares(number, call, piece.place)
                if spares:
                    backups[call] = max(spares, key=lambda other: values.get(spares[other], 0))
            working = self._problem.workings[number]
            runs.append(join(working, pattern.pieces, backups) if pattern.pieces else None)
        self.best = tuple(runs)

    def _broken(self, shares: Shares, values: Values) -> Iterator[Inequality]:
        holders = cuts.Holders(shares)
        for row in cuts.conflicts(holders, self._reach):
            self._budget.check()
            yield row
        for pair, window, column in self._penalties:
            self._budget.check()
            yield from cuts.crowding(holders, pair, window, (column, values.get(column, 0)))
        for link, broken in self._links:
            excuse = None if broken is None else (broken, values.get(broken, 0))
            yield from cuts.missed(self._problem, shares, link, excuse)
        for (number, _, platform), (column, start, end) in self._backups.items():
            for hold in self._problem.platforms[platform].holds if column in values else ():
                need, spare = (hold.resource, start, end + hold.margin), (column, values[column])
                yield from cuts.backup_conflicts(holders, self._reach, number, need, spare)

    def _backup_needs(self) -> Iterator[Inequality]:
        """Inequalities (6): a train on a platform has one of its neighbours as a backup."""
        problem = self._problem
        extra = problem.planning.backup if problem.planning else None
        for number in self._members if extra is not None else ():
            operations = problem.workings[number].operations
            for call, start, end, usable in backup_needs(problem, number, extra or 0, self._closed):
                for platform in usable:
                    self._backups[number, call, platform] = self._column(0), start, end
                for place in dict.fromkeys(op.place for op in operations if op.call == call):
                    spares = self._spares(number, call, place or "").values()
                    there = Probe(number, ("arrival", call, place))
                    yield Inequality(((there, 1),), 0, tuple((spare, -1) for spare in spares))

    def _spares(self, number: int, call: int, place: str) -> dict[str, int]:
        """The column of each platform that could back this one up."""
        platform = self._problem.platforms.get(place)
        return {
            other: self._backups[number, call, other][0]
            for other in (platform.neighbours if platform else ())
            if (number, call, other) in self._backups
        }

    def _shares(self, values: Values) -> Shares:
        shares: Shares = {number: [] for number in self._members}
        for column, value in values.items():
            if column in self._patterns and value > cuts.SLIGHT / 10:
                shares[self._patterns[column].working].append((self._patterns[column], value))
        return shares

    def _column(self, cost: int) -> int:
        self._costs.append(cost)
        return len(self._costs) - 1

    def _add(self, pattern: Pattern) -> None:
        column = self._column(pattern.cost)
        self._columns[pattern.working][pattern.identity, pattern.cost] = column
        self._patterns[column] = pattern

    def _entries(self, pattern: Pattern) -> dict[int, int]:
        entries: dict[int, int] = {}
        for cut, probe, weight in self._probes[pattern.working]:
            if probe.subject in pattern.spans and pattern.answers(probe):
                entries[cut] = entries.get(cut, 0) + weight
        return entries

    def _ban(self, probe: Probe) -> Cut | int:
        if probe in self._bans:
            return self._bans[probe]
        self._bans[probe] = len(self._rows)
        return self._cut(Inequality(((probe, 1),), 0))

    def _cut(self, row: Inequality) -> Cut:
        self._budget.check()
        entries = dict(row.columns)
        for probe, weight in row.probes:
            self._probes[probe.working].append((len(self._rows), probe, weight))
            for column in self._columns[probe.working].values():
                if self._patterns[column].answers(probe):
                    entries[column] = entries.get(column, 0) + weight
        self._rows.append(row)
        return Cut(entries, row.bound)


def _splits(number: int, patterns: list[Pattern]) -> Iterator[tuple[Probe, Probe]]:
    """By the first feature in which the patterns differ."""
    features: Mapping[Hashable, object] = patterns[0].spans if len(patterns) > 1 else {}
    for feature in features:
        if feature == CANCELLED or (isinstance(feature, tuple) and len(feature) == 2):
            found = sorted({pattern.spans[feature][0][0] for pattern in patterns})
            for value in found[:-1]:
                yield Probe(number, feature, by=value), Probe(number, feature, beyond=value + 1)
            if len(found) > 1:
                return
