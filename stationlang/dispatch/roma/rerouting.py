"""ROMA's loop, its Figure 7: sequence the trains, reroute one, and sequence them again."""

from collections.abc import Mapping
from typing import NamedTuple

from stationlang.clock import FOREVER
from stationlang.diagnostics import Diagnostic
from stationlang.dispatch.incumbent import Incumbent
from stationlang.dispatch.roma.detours import Detour, detours, nearest_path
from stationlang.dispatch.roma.graph import AlternativeGraph
from stationlang.dispatch.roma.sequencing import Sequence, Sequenced, branch_and_bound, by_rule
from stationlang.ir.problem import MAX_CONSECUTIVE_DELAY, Problem
from stationlang.ir.solution import Run, Solution
from stationlang.solving.budget import Budget
from stationlang.verifier import appraise

BRANCHES = 500
"""For each rerouting, unless the recovery says."""
RULE_CANDIDATES = 5
"""ψ, where a rule's routes are chosen for an objective other than ROMA's own."""


def _with_detour(graph: AlternativeGraph, detour: Detour) -> AlternativeGraph:
    paths = list(graph.paths)
    paths[detour.working] = detour.path
    return AlternativeGraph(graph.problem, paths)


class _Schedule(NamedTuple):
    value: tuple[int, ...]
    graph: AlternativeGraph
    sequence: Sequence

    @property
    def solution(self) -> Solution:
        return self.graph.solution(self.sequence.heads)


def roma(
    incumbent: Incumbent,
    current: Mapping[int, Run | None],
    as_published: bool,
    budget: Budget,
    trials: int = FOREVER,
) -> None:
    """As published it minimises maximum, then average, consecutive delay, and nothing else."""
    budget.each(_Roma(incumbent, as_published, budget, trials).run, [current])


def graph_near(problem: Problem, current: Mapping[int, Run | None]) -> AlternativeGraph:
    """On the current routes, or the usual ones, as far as the problem allows them."""
    usual = dict(enumerate(problem.usual)) | {
        n: run.operations for n, run in current.items() if run
    }
    paths = [
        ()
        if current.get(n, True) is None and w.cancellation is not None
        else nearest_path(w, usual.get(n, ()))
        for n, w in enumerate(problem.workings)
    ]
    return AlternativeGraph(problem, paths)


class _Roma:
    def __init__(
        self, incumbent: Incumbent, as_published: bool, budget: Budget, trials: int
    ) -> None:
        self._incumbent = incumbent
        self._problem = problem = incumbent.problem
        self._as_published = as_published
        self._budget = budget
        self._trials = trials
        self._fixed_routes = all(
            len(op.successors) < 2 for w in problem.workings for op in w.operations
        )
        self._branches = problem.dispatching.branches or BRANCHES
        self._first_branches: int | None = self._branches
        if trials == FOREVER and not problem.dispatching.branches:
            # Every rerouting is measured against the first schedule, so that one is worth more.
            self._first_branches = None if self._fixed_routes else 10 * BRANCHES

    def run(self, current: Mapping[int, Run | None]) -> None:
        problem = self._problem
        graph = graph_near(problem, current)
        sequenced = self._sequence(graph, FOREVER)
        if self._fixed_routes and all(
            w.cancellation is None or not w.has_route for w in problem.workings
        ):
            self._conclude(sequenced)
        best = sequenced.best and self._valued(graph, sequenced.best)
        while best:
            self._incumbent.offer(best.solution, insist=True)
            best = self._reroute(best) if any(best.value) and not self._fixed_routes else None

    def _conclude(self, sequenced: Sequenced) -> None:
        """With nothing but orders to choose, what holds of all orders holds of the problem."""
        first = self._problem.objective[0]
        if sequenced.exhausted and not sequenced.best:
            hint = "let the recovery change routes"
            self._incumbent.impossible = Diagnostic(
                "on these routes every order deadlocks", None, hint
            )
        elif list(first.factors) == [MAX_CONSECUTIVE_DELAY]:
            bound = sequenced.bound * first.factors[MAX_CONSECUTIVE_DELAY]
            self._incumbent.raise_bound((bound, *self._incumbent.alone[1:]))

    def _sequence(self, graph: AlternativeGraph, worst: int) -> Sequenced:
        """`worst` is the largest maximum delay that is still of interest."""
        dispatching, budget = self._problem.dispatching, self._budget
        patience = None if worst == FOREVER else len(graph.holds)
        if dispatching.rule:
            return by_rule(graph, dispatching.rule, dispatching.window, budget, patience)
        # The rules give a first bound. Once there is a schedule to beat, that is a better one.
        rules = ("fcfs", "priority") if worst == FOREVER else ()
        found = [
            by_rule(graph, rule, dispatching.window, budget, len(graph.holds)).best
            for rule in rules
        ]
        first = min(filter(None, found), default=None)
        branches = self._branches if not rules else self._first_branches if first else None
        searched = branch_and_bound(graph, first.maximum if first else worst + 1, budget, branches)
        return searched._replace(best=searched.best or first)

    def _valued(self, graph: AlternativeGraph, sequence: Sequence) -> _Schedule:
        if self._as_published:
            return _Schedule((sequence.maximum, sequence.total), graph, sequence)
        return _Schedule(
            appraise(self._problem, graph.solution(sequence.heads)).levels, graph, sequence
        )

    def _reroute(self, current: _Schedule) -> _Schedule | None:
        """The best of the first ψ reroutings among which any is an improvement."""
        options = detours(current.graph, current.sequence, self._as_published)
        usual = len(options) if self._as_published else RULE_CANDIDATES
        candidates, best = self._problem.dispatching.candidates or usual, current
        for tried, detour in enumerate(options):
            if (
                not self._budget.left
                or not self._trials
                or (tried % candidates == 0 and best is not current)
            ):
                break
            self._trials -= 1
            graph = _with_detour(current.graph, detour)
            if sequence := self._sequence(graph, best.sequence.maximum).best:
                best = min(best, self._valued(graph, sequence), key=lambda schedule: schedule.value)
        return None if best is current else best
