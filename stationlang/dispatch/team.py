"""The default method. Every worker searches; the last also proves, and solves parts exactly."""

import math
import time
from collections.abc import Iterator
from random import Random

from msgspec.structs import replace

from stationlang.dispatch.incumbent import Incumbent
from stationlang.dispatch.search.cooling import cool
from stationlang.dispatch.search.network import build_network
from stationlang.dispatch.search.searcher import Searcher
from stationlang.solving.budget import POLL, Budget

FIRST_CYCLE, GROWTH = 40, 8
"""Moves for each working, and how much longer each cycle is than the last."""
OPENING_SHARE, PROVING_SHARE, SOLVING_SHARE = 0.05, 0.08, 0.05
CONFIRMATIONS, NEARLY = 3, 1.002
"""When so many cycles have ended nearly at the best cost, a proof is likelier than a gain."""
ATTEMPTS = 1000
"""How often the order of a first schedule is mended before starting afresh."""


class Team:
    def __init__(
        self, incumbent: Incumbent, backend: str | None, budget: Budget, proving: bool
    ) -> None:
        self._incumbent = incumbent
        self._backend = backend
        self._proving = proving
        self._solver_owed = proving and backend is not None
        self._budget = replace(budget, done=lambda: incumbent.settled and not self._solver_owed)
        self._offered: dict[Searcher, float] = {}
        self._endings: list[float] = []

    def run(self) -> None:
        problem, seeds = self._incumbent.problem, Random(self._budget.seed)
        network = build_network(problem)
        searchers = [
            Searcher(problem, network, seeds.getrandbits(32)) for _ in range(self._budget.workers)
        ]
        self._start(searchers[0])
        self._offer(searchers[0])
        # Each worker's last schedule has still to be verified, and the best of them written.
        self._budget = self._budget.longer(-(len(searchers) + 3) * self._incumbent.checking_time)
        prover = searchers[-1] if self._proving else None
        self._budget.each(lambda s: self._prove(s) if s is prover else self._search(s), searchers)

    def _search(self, searcher: Searcher) -> None:
        for _ in self._cycles(searcher):
            if searcher.cost <= searcher.floor:
                return

    def _prove(self, searcher: Searcher) -> None:
        budget, incumbent, cycles = self._budget, self._incumbent, self._cycles(searcher)
        opening = budget.share(OPENING_SHARE)
        while opening.left and not self._converged() and next(cycles, math.inf) < opening.left:
            if searcher.cost == math.inf or searcher.cost <= searcher.floor:
                break
        if not budget.left:
            return
        # Solvers take a moment to load, and many recoveries are over before that.
        from stationlang.dispatch.prover import Prover
        from stationlang.dispatch.subproblem import improve_exactly

        prover, random = Prover(incumbent, self._backend), Random(budget.seed)
        prover.work(self._for_proving(PROVING_SHARE))
        self._solver_owed = False
        for expected in cycles:
            parts = budget.share(SOLVING_SHARE * min(1, expected / max(POLL, budget.left)))
            # Fitting a part back in takes several times as long as verifying the whole.
            while parts.left > 5 * incumbent.checking_time and improve_exactly(
                incumbent, self._backend, parts, random
            ):
                searcher.start(dict(enumerate(incumbent.solution or ())), ATTEMPTS)
            prover.work(self._for_proving(0))

    def _for_proving(self, least: float) -> Budget:
        """At least this share, and more for as long as the search has nothing to add."""
        budget, certain = self._budget, self._budget.share(least)
        return replace(
            budget.share(1 if budget.workers > 1 else 0.7),
            done=lambda: budget.done() or not (certain.left or self._converged()),
        )

    def _converged(self) -> bool:
        best = min(self._offered.values(), default=math.inf)
        near = sum(cost <= NEARLY * best for cost in self._endings)
        return best == math.inf or near >= CONFIRMATIONS

    def _cycles(self, searcher: Searcher) -> Iterator[float]:
        """Ever longer ones, the last taking all the time left. Yields the next one's seconds."""
        moves: float = FIRST_CYCLE
        budget = self._budget.share(OPENING_SHARE)
        while self._budget.left:
            began = time.monotonic()
            self._cycle(searcher, moves, budget)
            expected, budget = GROWTH * (time.monotonic() - began), self._budget
            yield expected
            if searcher.cost < math.inf:
                moves = moves * GROWTH if 4 * expected < budget.left else math.inf

    def _start(self, searcher: Searcher) -> None:
        if not searcher.start({}, ATTEMPTS, jitter=600 if searcher in self._offered else 0):
            self._offered[searcher] = math.inf
            if solution := self._incumbent.solution:
                searcher.start(dict(enumerate(solution)), ATTEMPTS)

    def _cycle(self, searcher: Searcher, moves: float, budget: Budget) -> None:
        if budget.left and searcher.cost == math.inf:
            self._start(searcher)
        if searcher.cost == math.inf:
            time.sleep(POLL)  # There may be no schedule at all; let the prover find out.
            return
        last_offer = time.monotonic()
        for _ in cool(searcher, moves * len(self._incumbent.problem.workings), budget):
            if time.monotonic() - last_offer > max(0.3, 40 * self._incumbent.checking_time):
                self._offer(searcher)
                last_offer = time.monotonic()
        self._offer(searcher)
        self._endings.append(searcher.cost)

    def _offer(self, searcher: Searcher) -> None:
        if searcher.best_cost < min(self._offered.values(), default=math.inf):
            self._offered[searcher] = searcher.best_cost
            self._incumbent.offer(searcher.best())
