"""What a choice of candidates is worth, and the least that a part of one can come to."""

import math
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache, reduce
from operator import le, or_
from typing import NamedTuple

from msgspec.structs import replace

from stationlang.analysis.cycles import Compressed
from stationlang.analysis.footprints import Footprint, ties
from stationlang.analysis.propagation import DelayModel, mean_total
from stationlang.ir.occupation import occupations
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, PREFERENCES, Level
from stationlang.ir.prospects import least_price, open_prospects
from stationlang.ir.solution import Solution
from stationlang.planning.candidates import Candidates, Picks
from stationlang.planning.greedy import Price
from stationlang.scenario.model import (
    CAPACITY_TERMS,
    EXPECTED_DELAY,
    HUNDREDTHS,
    OCCUPATION,
    RESOURCES_USED,
)
from stationlang.verifier import appraise, value

_REMEMBERED_PLANS = 5_000


class Worth(NamedTuple):
    levels: Price
    others: Price
    """The part of each level that is not from the three terms of capacity."""
    occupation: int
    delay: int
    resources: int
    received: dict[int, float]
    """Each working's expected delay."""

    @property
    def criteria(self) -> tuple[int, int, int]:
        """Of the Pareto front: less is better."""
        return self.occupation, self.delay, -self.resources


class Valuer:
    """Terms that are neither in the objective nor wanted for a front are left at 0."""

    def __init__(self, candidates: Candidates, pareto: bool) -> None:
        problem = candidates.problem
        assert problem.planning
        self.candidates = candidates
        self.terms = {term for term in CAPACITY_TERMS if pareto or term in problem.terms}
        self._ties = ties(problem)
        self._delays = None
        if EXPECTED_DELAY in self.terms:
            self._delays = DelayModel(problem, problem.planning.disturbances)
        breakable = any(connection.cost for connection in problem.connections)
        shared = {
            term: 1
            for term in problem.terms
            if term.name == "crowding"
            or term == MAX_CONSECUTIVE_DELAY
            or (term == PREFERENCES and breakable)
        }
        self._shared = replace(problem, objective=(Level(shared),)) if shared else None
        self._priced = [condition for condition in candidates.conditions if condition.rule.term]
        self._open = open_prospects(problem) if self._priced else []
        self._delay_alone = cache(self._find_delay_alone)
        self.worth = lru_cache(_REMEMBERED_PLANS)(self._worth)

    def footprints(self, chosen: Iterable[int]) -> list[Footprint]:
        return [own for pick in sorted(chosen) if (own := self.candidates.all[pick].footprint)]

    def compressed(self, chosen: Iterable[int]) -> Compressed:
        return Compressed(self.footprints(chosen), self._ties, self.candidates.problem.period)

    def is_valid(self, picks: Picks) -> bool:
        """Candidates with no conflict may yet swap places, or leave no backup platform free."""
        problem = replace(self.candidates.problem, objective=())
        return not appraise(problem, self.candidates.solution(picks)).violations

    def _worth(self, picks: Picks) -> Worth:
        return self.bound(picks, ())

    def bound(self, chosen: Sequence[int], choices: Sequence[Sequence[int]]) -> Worth:
        """The best that the chosen can lead to, with one more from each of the `choices`.

        Another train never lowers occupation, delay or crowding.
        """
        every, levels = self.candidates.all, self.candidates.problem.objective
        occupation = math.ceil(self.compressed(chosen).time) if OCCUPATION in self.terms else 0
        received = self._received(chosen)
        total = sum(received.values()) + sum(min(map(self._delay_alone, own)) for own in choices)
        delay = (math.floor if choices else round)(HUNDREDTHS * total)
        fewest, most = self._resources(chosen, choices)
        others = tuple(
            shared
            + sum(every[pick].price[rank] for pick in chosen)
            + sum(min(every[pick].price[rank] for pick in own) for own in choices)
            for rank, shared in enumerate(self._shared_price(chosen))
        )
        totals = tuple(
            other
            + level.factors.get(OCCUPATION, 0) * occupation
            + level.factors.get(EXPECTED_DELAY, 0) * delay
            + min(level.factors.get(RESOURCES_USED, 0) * used for used in (fewest, most))
            for level, other in zip(levels, others, strict=True)
        )
        return Worth(totals, others, occupation, delay, most, received)

    def _received(self, chosen: Sequence[int]) -> dict[int, float]:
        delays = self._delays.delays(self.footprints(chosen)) if self._delays else {}
        return {number: mean_total(own) for number, own in delays.items()}

    def _find_delay_alone(self, pick: int) -> float:
        own = self.candidates.all[pick].footprint
        return mean_total(self._delays.alone(own)) if self._delays and own else 0.0

    def _resources(
        self, chosen: Sequence[int], choices: Sequence[Sequence[int]]
    ) -> tuple[int, int]:
        every = self.candidates.all
        used = reduce(or_, (every[pick].resources for pick in chosen), 0)
        new = [[every[pick].resources & ~used for pick in own] for own in choices]
        within_reach = reduce(or_, (bits for own in new for bits in own), 0).bit_count()
        one_each = sum(max(map(int.bit_count, own)) for own in new)
        return used.bit_count(), used.bit_count() + min(within_reach, one_each)

    def _shared_price(self, chosen: Sequence[int]) -> Price:
        """The other terms that depend on several trains at once."""
        terms = {}
        if problem := self._shared:
            runs = {c.working: c.run for c in map(self.candidates.all.__getitem__, chosen)}
            solution = tuple(map(runs.get, range(len(problem.workings))))
            terms = value.terms(problem, solution, occupations(problem, solution), 0)
        levels, prospects = self.candidates.problem.objective, list(self._open)
        for pick in chosen if self._priced else ():
            prospects[self.candidates.all[pick].working] = self.candidates.prospects[pick]
        return tuple(
            ruled + sum(level.factors.get(term, 0) * amount for term, amount in terms.items())
            for level, ruled in zip(
                levels, least_price(self._priced, levels, prospects), strict=True
            )
        )


class Best:
    """The best plan so far."""

    def __init__(self, valuer: Valuer) -> None:
        self._valuer = valuer
        self.picks = valuer.candidates.start
        """The best among the candidates, which a solver's plan need not be."""
        self.solution: Solution = valuer.candidates.solution(self.picks)
        self.levels = valuer.worth(self.picks).levels

    def wants(self, worth: Worth) -> bool:
        return worth.levels < self.levels

    def offer(self, picks: Picks) -> bool:
        worth = self._valuer.worth(picks)
        if taken := self.wants(worth) and self._valuer.is_valid(picks):
            self.picks, self.levels = picks, worth.levels
            self.solution = self._valuer.candidates.solution(picks)
        return taken

    def adopt(self, solution: Solution) -> None:
        levels = appraise(self._valuer.candidates.problem, solution).levels
        if levels < self.levels:
            self.solution, self.levels = solution, levels
            self.picks = self._valuer.candidates.picks(solution) or self.picks

    def members(self) -> list[Picks]:
        return [self.picks]


class Front:
    """The plans that no other beats on all three terms, and that cost no more in the rest."""

    def __init__(self, valuer: Valuer, best: Picks) -> None:
        self._valuer = valuer
        self._allowance = valuer.worth(best).others
        self.points = {valuer.worth(best).criteria: best}

    def wants(self, worth: Worth) -> bool:
        criteria = worth.criteria
        beaten = any(all(map(le, point, criteria)) for point in self.points)
        return not beaten and all(map(le, worth.others, self._allowance))

    def offer(self, picks: Picks) -> bool:
        worth = self._valuer.worth(picks)
        if taken := self.wants(worth) and self._valuer.is_valid(picks):
            kept = (p for p in self.points.items() if not all(map(le, worth.criteria, p[0])))
            self.points = dict(kept) | {worth.criteria: picks}
        return taken

    def members(self) -> list[Picks]:
        return [picks for _, picks in sorted(self.points.items())]
