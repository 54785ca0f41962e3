"""Separation: the inequalities of the pattern model that an LP solution breaks."""

from collections.abc import Hashable, Iterator
from itertools import product

from stationlang.ir.handover import DeadlockError, step_order
from stationlang.ir.occupation import occupations
from stationlang.ir.problem import Connection, Problem
from stationlang.planning.cliques import Demand, cliques
from stationlang.planning.pieces import join
from stationlang.planning.pricing.probes import Inequality, Pattern, Probe, Shares, share
from stationlang.planning.reach import Reach

SLIGHT = 1e-4
"""A smaller violation may be the LP's rounding."""


class Holders:
    """Who holds what in an LP solution."""

    def __init__(self, shares: Shares) -> None:
        self.shares = shares
        self.values: list[float] = []
        self.demands: dict[int, list[Demand]] = {}
        """By resource. Their one flag is an index of `values`."""
        self.of: dict[int, dict[int, list[Demand]]] = {number: {} for number in shares}
        """The same, by working first."""
        for pattern, value in (item for own in shares.values() for item in own):
            for block in (block for piece in pattern.pieces for block in piece.blocks):
                demand = Demand(
                    block.start, block.clear, pattern.working, 0, 0, (len(self.values),)
                )
                self.demands.setdefault(block.resource, []).append(demand)
                self.of[pattern.working].setdefault(block.resource, []).append(demand)
            self.values.append(value)

    def weight(self, demands: list[Demand]) -> float:
        return sum(self.values[flag] for flag in {demand.flags[0] for demand in demands})


def conflicts(holders: Holders, reach: Reach) -> Iterator[Inequality]:
    """The cliques (3): of the patterns that hold a resource at one instant, one at most."""
    for resource, demands in holders.demands.items():
        for clique in cliques(demands):
            if holders.weight(clique) > 1 + SLIGHT:
                time, last = max(demand.start for demand in clique), clique[-1]
                probes = [Probe(n, resource, time, time) for n in reach.at(resource, time)]
                if last.start == last.clear:  # It meets only those that span its instant.
                    probes = [
                        p._replace(beyond=time - 1)
                        if p.working == last.working
                        else p._replace(by=time - 1)
                        for p in probes
                    ]
                yield _at_most_one(probes)


def backup_conflicts(
    holders: Holders,
    reach: Reach,
    number: int,
    need: tuple[int, int, int],
    spare: tuple[int, float],
) -> Iterator[Inequality]:
    """Inequalities (8): no other train holds a resource while it is needed for a backup."""
    (resource, start, end), (column, value) = need, spare
    others = [
        demand
        for demand in holders.demands.get(resource, ())
        if demand.working != number and demand.start < end and start < demand.clear
    ]
    for clique in cliques(demand for demand in others if demand.start < demand.clear):
        time = max(start, *(demand.start for demand in clique))
        if time < end and value + holders.weight(clique) > 1 + SLIGHT:
            probes = [
                Probe(n, resource, time, time) for n in reach.at(resource, time) if n != number
            ]
            yield _at_most_one(probes, (column, 1))
    for other in dict.fromkeys(demand.working for demand in others):
        probe = Probe(other, resource, end - 1, start)
        if value + share(holders.shares, probe) > 1 + SLIGHT:
            yield _at_most_one([probe], (column, 1))


def crowding(
    holders: Holders, pair: tuple[int, int], window: int, penalty: tuple[int, float]
) -> Iterator[Inequality]:
    """The quadratic term of (5), from below: a column pays for each second of gap that is lacking.

    Two trains are no further apart than g if their holds, each lengthened by g + 1, meet.
    """
    one, other = (holders.of[number] for number in pair)
    gaps: dict[int, set[int]] = {}
    for resource in one.keys() & other.keys():
        for a, b in product(one[resource], other[resource]):
            if (gap := max(0, a.start - b.clear, b.start - a.clear)) < window:
                gaps.setdefault(resource, set()).add(gap)
    levels = sorted(set[int]().union(*gaps.values()))
    probes, owed, seconds = list[tuple[Probe, int]](), 0.0, 0
    for gap, wider in zip(levels, [*levels[1:], window], strict=False):
        together, resource, time = max(
            (holders.weight([d for d in both if d.start <= time <= d.clear + gap]), resource, time)
            for resource in gaps
            for both in [one[resource] + other[resource]]
            for time in {demand.start for demand in both}
        )
        if together > 1 + SLIGHT:
            probes += [(Probe(n, resource, time, time - gap - 1), wider - gap) for n in pair]
            owed += (together - 1) * (wider - gap)
            seconds += wider - gap
    if owed > penalty[1] + SLIGHT * window:
        yield Inequality(tuple(probes), seconds, ((penalty[0], -1),))


def missed(
    problem: Problem, shares: Shares, link: Connection, broken: tuple[int, float] | None
) -> Iterator[Inequality]:
    """Whenever the feeder arrives, it rules out the departures too soon after."""
    inward = problem.workings[link.feeder].call_of(link.arrival)
    outward = problem.workings[link.onward].call_of(link.departure)
    for (feeder, _), (onward, _) in product(shares[link.feeder], shares[link.onward]):
        if feeder.pieces and onward.pieces:
            one, other = feeder.pieces[inward], onward.pieces[outward]
            gap = link.transfers.get((one.place, other.place), link.gap)
            arrival: Hashable = ("arrival", inward, one.place)
            departure: Hashable = ("departure", outward, other.place)
            if not link.transfers:
                arrival, departure = ("arrival", inward), ("departure", outward)
            probes = [
                Probe(link.feeder, arrival, beyond=one.arrival),
                Probe(link.onward, departure, by=one.arrival + gap - 1),
            ]
            if sum(share(shares, p) for p in probes) > 1 + SLIGHT + (broken[1] if broken else 0):
                yield _at_most_one(probes, *([(broken[0], -1)] if broken else []))


def swaps(problem: Problem, plan: list[Pattern]) -> Iterator[Inequality]:
    """Trains that deadlock in a whole solution cannot all keep their patterns."""
    if ring := _deadlocked(problem, plan):
        guilty = ring if _deadlocked(problem, ring) else plan
        yield Inequality(tuple((Probe(p.working, p.identity), 1) for p in guilty), len(guilty) - 1)


def _deadlocked(problem: Problem, plan: list[Pattern]) -> list[Pattern]:
    running = [pattern for pattern in plan if pattern.pieces]
    part = problem.only({p.working: problem.workings[p.working] for p in running})
    runs = tuple(join(problem.workings[p.working], p.pieces, {}) for p in running)
    try:
        step_order(part, runs, occupations(part, runs))
    except DeadlockError as deadlock:
        return [running[position] for position in deadlock.workings]
    return []


def _at_most_one(probes: list[Probe], *columns: tuple[int, int]) -> Inequality:
    return Inequality(tuple((probe, 1) for probe in probes), 1, columns)
