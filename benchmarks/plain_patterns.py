"""The baseline for plans: the pattern model as anyone would first write it, in native CP-SAT.

It lists every whole pattern, has a clique for each resource and instant, starts cold and solves the
day as one piece. It does have the two things without which it proves nothing in minutes: the full
LP, and `crowding` as a flag for each pair of trains and size of gap. It knows only one station's
plans, with margins, and no connections, rules or period.

    python -m benchmarks.plain_patterns FILE PLAN SECONDS
"""

import json
import sys
from bisect import bisect_left
from collections import defaultdict
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from ortools.sat.python import cp_model

from stationlang.ir.lower import lower_plan
from stationlang.ir.problem import Problem
from stationlang.planning.greedy import price
from stationlang.planning.pieces import Closed, Piece, backup_needs, join, list_pieces
from stationlang.planning.scope import choose_scope
from stationlang.scenario.loader import load_file
from stationlang.solving.budget import Budget, all_cores
from stationlang.tasks.options import new_budget
from stationlang.verifier import appraise


class Held(NamedTuple):
    start: int
    clear: int
    train: int
    flag: int


class PlainModel:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        assert problem.planning
        self.problem = problem
        self.model = cp_model.CpModel()
        self.flags: list[cp_model.IntVar] = []
        self.costs: list[int] = []
        self.patterns: list[dict[int, list[Piece]]] = []
        self.backups: dict[tuple[int, str], int] = {}
        self.holds: dict[int, list[Held]] = defaultdict(list)
        for train in range(len(problem.workings)):
            self.choose_pattern(train, budget)
        for holds in self.holds.values():
            for clique in cliques(holds):
                self.model.add_at_most_one(self.flags[flag] for flag in clique)
        for term, factor in problem.objective[0].factors.items():
            if term.name == "crowding":
                self.crowding(term.window, factor)
        if problem.planning.backup is not None:
            self.backup_platforms(problem.planning.backup)
        self.model.minimize(cp_model.LinearExpr.weighted_sum(self.flags, self.costs))

    def flag(self, cost: int) -> int:
        self.flags.append(self.model.new_bool_var(""))
        self.costs.append(cost)
        return len(self.flags) - 1

    def choose_pattern(self, train: int, budget: Budget) -> None:
        problem, working = self.problem, self.problem.workings[train]
        scope, _ = choose_scope(problem.only({train: working}), sys.maxsize)
        first, *rest = list_pieces(problem, working, scope, Closed(problem), budget)
        chains = [[piece] for piece in first]
        for leg in rest:
            chains = [[*chain, p] for chain in chains for p in leg if p.before == chain[-1].after]
        own = {self.flag(sum(price(problem.objective, p.terms)[0] for p in c)): c for c in chains}
        self.patterns.append(own)
        for flag, chain in own.items():
            for block in (block for piece in chain for block in piece.blocks):
                self.holds[block.resource].append(Held(block.start, block.clear, train, flag))
        options = list(own)
        if working.cancellation is not None:
            options.append(self.flag(price(problem.objective, dict(working.cancellation))[0]))
        self.model.add_exactly_one(self.flags[flag] for flag in options)

    def crowding(self, window: int, factor: int) -> None:
        shared: dict[tuple[int, int], list[list[Held]]] = defaultdict(list)
        gaps: dict[tuple[int, int], set[int]] = defaultdict(set)
        for holds in self.holds.values():
            own: dict[int, list[Held]] = defaultdict(list)
            for held in holds:
                own[held.train].append(held)
            times = {train: {held[:2] for held in own[train]} for train in own}
            for a, b in combinations(own, 2):
                apart = (max(s - d, t - c) for s, c in times[a] for t, d in times[b])
                if close := {gap for gap in apart if 0 <= gap < window}:
                    shared[a, b].append(own[a] + own[b])
                    gaps[a, b] |= close
        for pair, sizes in gaps.items():
            steps = sorted(sizes)
            for gap, wider in zip(steps, [*steps[1:], window], strict=True):
                crowded = self.flags[self.flag(factor * (wider - gap))]
                for holds in shared[pair]:
                    for clique in cliques([h._replace(clear=h.clear + gap + 1) for h in holds]):
                        self.model.add(sum(self.flags[flag] for flag in clique) <= 1 + crowded)

    def backup_platforms(self, extra: int) -> None:
        problem = self.problem
        for train, own in enumerate(self.patterns):
            for _, start, end, usable in backup_needs(problem, train, extra, Closed(problem)):
                for platform in usable:
                    spare = self.backups[train, platform] = self.flag(0)
                    for hold in problem.platforms[platform].holds:
                        others = [
                            held
                            for held in self.holds[hold.resource]
                            if held.train != train
                            and held.start < end + hold.margin
                            and start < held.clear
                        ]
                        for clique in cliques(others):
                            self.model.add_at_most_one(self.flags[f] for f in (spare, *clique))
                for platform in dict.fromkeys(chain[0].place for chain in own.values()):
                    there = [
                        self.flags[f] for f, chain in own.items() if chain[0].place == platform
                    ]
                    spares = [self.flags[flag] for flag in self.spares(train, platform).values()]
                    self.model.add(sum(there) <= sum(spares))

    def spares(self, train: int, platform: str) -> dict[str, int]:
        neighbours = self.problem.platforms[platform].neighbours
        return {n: self.backups[train, n] for n in neighbours if (train, n) in self.backups}

    def solve(self, budget: Budget) -> dict[str, object]:
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = budget.left
        solver.parameters.num_workers = all_cores()
        solver.parameters.subsolvers.append("max_lp")  # With few workers it is not among them.
        solver.parameters.linearization_level = 2
        status = solver.solve(self.model)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return {"status": "unknown", "objective": []}
        chosen = {number for number, flag in enumerate(self.flags) if solver.value(flag)}
        runs = []
        for train, own in enumerate(self.patterns):
            chain = next((own[flag] for flag in own if flag in chosen), [])
            spares = self.spares(train, chain[0].place) if chain else {}
            backups = dict(enumerate([p for p in spares if spares[p] in chosen][:1]))
            runs.append(join(self.problem.workings[train], chain, backups) if chain else None)
        appraisal = appraise(self.problem, tuple(runs))
        if appraisal.violations:
            sys.exit(f"the baseline's plan is invalid: {appraisal.violations[0]}")
        return {"status": solver.status_name(status).lower(), "objective": appraisal.levels}


def cliques(holds: list[Held]) -> list[set[int]]:
    """The flags that hold the resource at each instant at which one takes it."""
    instants = sorted({held.start for held in holds})
    present: list[set[int]] = [set() for _ in instants]
    for held in holds:
        for index in range(bisect_left(instants, held.start), bisect_left(instants, held.clear)):
            present[index].add(held.flag)
    return [flags for flags in present if len(flags) > 1]


def main() -> None:
    file, plan, seconds = sys.argv[1:4]
    budget, scenario = new_budget(float(seconds), None, 0), load_file(Path(file))
    problem = lower_plan(scenario, scenario.plans[plan])
    print(json.dumps(PlainModel(problem, budget).solve(budget)))


if __name__ == "__main__":
    main()
