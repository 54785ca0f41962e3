"""Preprocessing, as in section 3.1 of Bešinović and Goverde: routes, dominance and conflicts.

A candidate is one whole run of a working. Sets of candidates are the bits of an integer.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from heapq import heappop, heappush
from itertools import combinations, count, islice, product
from operator import add, le, or_

from msgspec import Struct
from msgspec.structs import replace

from stationlang.analysis.footprints import EVER, Footprint, Held, footprint
from stationlang.ir.conditions import Takes, atoms
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, SHIFT, Level, Problem
from stationlang.ir.prospects import decided, is_broken
from stationlang.ir.solution import Run, Solution
from stationlang.planning.cliques import Demand, cliques, meeting, one_period
from stationlang.planning.greedy import Price, meet, price
from stationlang.planning.legs import conditions_of
from stationlang.planning.pieces import Closed, Joint, Legs, Piece, backup_needs, join
from stationlang.scenario.model import EXPECTED_DELAY, RESOURCES_USED, Term
from stationlang.solving.budget import Budget
from stationlang.verifier import value
from stationlang.verifier.plans import check_times
from stationlang.verifier.traffic import shortfall

MOST_CANDIDATES = 20_000
MOST_OF_ONE_WORKING = 1_000
"""Beyond these the dearer runs are left out, and nothing is proven."""

Picks = tuple[int, ...]
"""A candidate for each working."""


class Candidate(Struct, frozen=True):
    working: int
    run: Run | None
    """None cancels the working."""
    footprint: Footprint | None
    terms: dict[Term, int]
    """Those that it costs whatever other trains do."""
    price: Price
    running: int = 0
    resources: int = 0
    """A bit for each that it holds."""


class Candidates:
    def __init__(
        self,
        problem: Problem,
        legs: Mapping[int, Legs],
        start: Solution,
        pareto: bool,
        budget: Budget,
    ) -> None:
        """`start` is among the candidates. With `pareto`, all three terms of capacity count."""
        self.problem = problem
        self.conditions = conditions_of(problem, budget)
        self.all: list[Candidate] = []
        self.of: list[range] = []
        """By working. The first of each is its run in `start`."""
        self.whole = True
        self.dominated = 0
        self._delay_counts = pareto or EXPECTED_DELAY in problem.terms
        self._more_is_better = pareto or any(
            level.factors.get(RESOURCES_USED, 0) < 0 for level in problem.objective
        )
        self._watched: dict[int, list[Takes]] = {}
        for atom in dict.fromkeys(a for c in self.conditions for a in atoms(c.content)):
            if isinstance(atom, Takes):
                self._watched.setdefault(atom.working, []).append(atom)
        for number, run in enumerate(start):
            listed = self._undominated(self._listed(number, legs[number], run, budget), budget)
            self.of.append(range(len(self.all), len(self.all) + len(listed)))
            self.all += listed
        self.start: Picks = tuple(own[0] for own in self.of)
        self.conflicts = [0] * len(self.all)
        """For each candidate, those that it rules out."""
        self._demands = self._all_demands()
        self._find_conflicts(budget)
        self._find_missed_connections(budget)
        self.prospects = [
            decided(problem.workings[c.working], c.run) for c in self.all if problem.rules
        ]
        """Of each candidate, where there are rules."""
        self._find_broken_rules(budget)

    @property
    def routes(self) -> int:
        return sum(candidate.run is not None for candidate in self.all)

    @property
    def conflicting_pairs(self) -> int:
        return sum(map(int.bit_count, self.conflicts)) // 2

    def picks(self, solution: Solution) -> Picks | None:
        """None if it has a run that is not listed."""
        found = [
            next((n for n in own if self.all[n].run == _without_backups(run)), None)
            for own, run in zip(self.of, solution, strict=True)
        ]
        return None if None in found else tuple(n for n in found if n is not None)

    def solution(self, picks: Picks) -> Solution:
        """With a backup platform for each stop, where the plan wants one and one is free."""
        problem, runs = self.problem, [self.all[pick].run for pick in picks]
        if not problem.planning or problem.planning.backup is None:
            return tuple(runs)
        closed = Closed(problem)
        for number, run in enumerate(runs):
            if run:
                places, backups = run.places(problem.workings[number]), {}
                for call, *span, usable in backup_needs(
                    problem, number, problem.planning.backup, closed
                ):
                    for other in reversed(problem.platforms[places[call]].neighbours):
                        if other in usable and self._is_free(other, span, number, picks):
                            backups[call] = other
                runs[number] = replace(run, backups=backups)
        return tuple(runs)

    def _is_free(self, platform: str, span: list[int], number: int, picks: Picks) -> bool:
        return not any(
            picks[demand.working] in demand.flags and (demand.working != number or demand.lap)
            for hold in self.problem.platforms[platform].holds
            for demand in meeting(
                self._demands.get(hold.resource, ()),
                self.problem.period,
                span[0],
                span[1] + hold.margin,
            )
        )

    def _listed(
        self, number: int, legs: Legs, start: Run | None, budget: Budget
    ) -> list[Candidate]:
        problem, working = self.problem, self.problem.workings[number]
        most = max(8, min(MOST_OF_ONE_WORKING, MOST_CANDIDATES // len(problem.workings)))
        chains = list(islice(_cheapest_first(legs, problem.objective), most + 1))
        self.whole &= len(chains) <= most
        runs: list[Run | None] = [join(working, chain, {}) for chain in chains[:most]]
        runs += [None] * (working.cancellation is not None)
        first, listed = _without_backups(start), []
        own = [condition for condition in self.conditions if condition.workings == (number,)]
        for run in (first, *(run for run in runs if run != first)):
            budget.check()
            if any(is_broken(condition, {number: decided(working, run)}) for condition in own):
                continue
            candidate = self._candidate(number, run)
            if not _meets_itself(candidate.footprint, problem.period):
                listed.append(candidate)
        return listed

    def _candidate(self, number: int, run: Run | None) -> Candidate:
        problem, working = self.problem, self.problem.workings[number]
        assert problem.planning
        shifted = check_times(working, run, problem.planning.shifts)[0] if run else 0
        terms = value.own_terms(working, run) | {SHIFT: shifted}
        cost = price(problem.objective, terms)
        if run is None:
            return Candidate(number, None, None, terms, cost)
        own = footprint(number, working, run)
        moves = (working.operations[index].move for index in run.operations)
        running = sum(move.takes for move in moves if move)
        resources = reduce(or_, (1 << held.resource for held in own.holds), 0)
        return Candidate(number, run, own, terms, cost, running, resources)

    def _undominated(self, listed: list[Candidate], budget: Budget) -> list[Candidate]:
        """Of two that are as good as each other, the earlier stays."""
        beaten = set()
        rivals: dict[object, list[int]] = {}
        for index, candidate in enumerate(listed):
            rivals.setdefault(self._outline(candidate), []).append(index)
        for group in rivals.values():
            budget.check()
            for one, other in combinations(group, 2):
                if one in beaten or other in beaten:
                    continue
                if self._dominates(listed[one], listed[other]):
                    beaten.add(other)
                elif one and self._dominates(listed[other], listed[one]):
                    beaten.add(one)
        self.dominated += len(beaten)
        return [candidate for index, candidate in enumerate(listed) if index not in beaten]

    def _outline(self, candidate: Candidate) -> object:
        """What two candidates must have in common for one to stand in for the other."""
        if not (own := candidate.footprint):
            return None
        calls, path = (
            self.problem.workings[own.working].calls,
            (candidate.run or Run((), ())).operations,
        )
        return (
            *(takes.operations.isdisjoint(path) for takes in self._watched.get(own.working, ())),
            *own.places.values(),
            *((own.times[call.arrival], own.times[call.departure]) for call in calls),
            candidate.terms.get(MAX_CONSECUTIVE_DELAY, 0),
            self._delay_counts and (own.times, own.least),
            self._more_is_better and candidate.resources,
        )

    def _dominates(self, one: Candidate, other: Candidate) -> bool:
        """It costs no more, and holds nothing that the other does not hold at the same time."""
        assert one.footprint and other.footprint
        if one.resources & ~other.resources or not all(map(le, one.price, other.price)):
            return False
        return all(
            any(self._within(held, wider) for wider in other.footprint.holds)
            for held in one.footprint.holds
        )

    def _within(self, held: Held, wider: Held) -> bool:
        # Other times may tie a hold to other events, or, with no margin, make trains swap places.
        if self._delay_counts or held.end == held.clear:
            return held == wider
        inside = wider.start <= held.start and held.end <= wider.end and held.clear <= wider.clear
        return held.resource == wider.resource and inside

    def _all_demands(self) -> dict[int, list[Demand]]:
        alike: dict[tuple[int, int, int, int], list[int]] = {}
        for index, (number, run) in enumerate((c.working, c.run) for c in self.all):
            working = self.problem.workings[number]
            for held in footprint(number, working, run, EVER).holds if run else ():
                alike.setdefault((held.resource, held.start, held.clear, number), []).append(index)
        demands: dict[int, list[Demand]] = {}
        for (resource, start, clear, number), indices in alike.items():
            demand = Demand(start, clear, number, 0, 0, tuple(indices))
            demands.setdefault(resource, []).append(demand)
        return demands

    def _find_conflicts(self, budget: Budget) -> None:
        for demands in self._demands.values():
            bits = {demand.flags: sum(1 << n for n in demand.flags) for demand in demands}
            met = dict.fromkeys(bits, 0)
            for clique in cliques(one_period(demands, self.problem.period)):
                budget.check()
                together = reduce(or_, (bits[demand.flags] for demand in clique))
                for demand in clique:
                    met[demand.flags] |= together
            for indices, others in met.items():
                for index in indices:
                    self.conflicts[index] |= others
        for own in self.of:
            for index in own:
                self.conflicts[index] &= ~((1 << own.stop) - (1 << own.start))

    def _find_missed_connections(self, budget: Budget) -> None:
        for link in self.problem.connections:
            if link.cost is None and link.feeder != link.onward:
                pair = self.problem.only(
                    {n: self.problem.workings[n] for n in (link.feeder, link.onward)}
                )
                renumbered = replace(link, feeder=0, onward=1)
                for one, other in product(self.of[link.feeder], self.of[link.onward]):
                    budget.check()
                    if shortfall(pair, (self.all[one].run, self.all[other].run), renumbered):
                        self.conflicts[one] |= 1 << other
                        self.conflicts[other] |= 1 << one

    def _find_broken_rules(self, budget: Budget) -> None:
        """Those of two workings. The verifier turns down a plan that breaks one of more."""
        for condition in self.conditions:
            if condition.rule.term is None and len(condition.workings) == 2:
                first, second = condition.workings
                for one, other in product(self.of[first], self.of[second]):
                    budget.check()
                    if is_broken(
                        condition, {first: self.prospects[one], second: self.prospects[other]}
                    ):
                        self.conflicts[one] |= 1 << other
                        self.conflicts[other] |= 1 << one


def _without_backups(run: Run | None) -> Run | None:
    return run and Run(run.operations, run.starts)


def _meets_itself(own: Footprint | None, period: int | None) -> bool:
    if not own or not period:
        return False
    return any(
        one.resource == other.resource
        and meet((one.start, one.clear), (other.start, other.clear), period, laps_apart=True)
        for one, other in product(own.holds, repeat=2)
    )


def _cheapest_first(legs: Legs, levels: tuple[Level, ...]) -> Iterator[list[Piece]]:
    """Every chain of pieces, by A*: each start knows the cheapest way on to the end."""
    onward: list[dict[Joint | None, list[tuple[Price, Piece]]]] = []
    least: dict[Joint | None, Price] = {}
    for index, leg in reversed(list(enumerate(legs))):
        options: dict[Joint | None, list[tuple[Price, Piece]]] = {}
        for piece in leg:
            own = price(levels, piece.terms)
            total = tuple(map(add, own, least[piece.after])) if onward else own
            options.setdefault(piece.before if index else None, []).append((total, piece))
        least = {joint: min(total for total, _ in ways) for joint, ways in options.items()}
        onward.insert(0, options)

    order = count()
    nothing = price(levels, {})
    pending = [(nothing, 0, 0, nothing, list[Piece]())] if legs else []
    while pending:
        *_, spent, chain = heappop(pending)
        if len(chain) == len(legs):
            yield chain
            continue
        for rest, piece in onward[len(chain)][chain[-1].after if chain else None]:
            total, paid = (tuple(map(add, spent, p)) for p in (rest, price(levels, piece.terms)))
            heappush(pending, (total, -len(chain), next(order), paid, [*chain, piece]))
